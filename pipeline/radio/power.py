"""The signal-to-noise ratio at which a bit costs the least energy. docs/model.md derives it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import lambertw

from pipeline.tools.compiled import Array

# Below this ratio, rounding in (ratio − 1) / e costs more digits than three terms of the series leave out.
_SERIES_BELOW = 1e-6


def cheapest_snr(ratio: ArrayLike) -> Array:
    """The SNR of least energy per bit at Shannon's limit, for a transmitter with a fixed draw.

    Energy per bit is proportional to (SNR + ratio) / ln(1 + SNR). It is least where
    ln(1 + SNR) = 1 + W((ratio − 1) / e), and W is the principal branch of Lambert's function.

    Args:
        ratio: `transmitter_w` · `amplifier_efficiency` · β, as a number or an array.

    Returns:
        The linear SNR for each ratio. It is exactly 0 where there is no fixed draw.
    """
    ratio = np.asarray(ratio, float)
    argument = (np.maximum(ratio, _SERIES_BELOW) - 1) / np.e
    closed_form = np.expm1(1 + lambertw(argument).real)
    root = np.sqrt(2 * np.minimum(ratio, _SERIES_BELOW))
    series = root + root**2 / 6 - root**3 / 72
    return np.where(ratio < _SERIES_BELOW, series, closed_form)
