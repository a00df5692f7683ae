"""A maximum that changes smoothly, and the share of it that each alternative has.

At a temperature of 0 the best alternative takes all. Above 0, one that is a temperature behind gets 1/e as much.
"""

import numpy as np

from pipeline.tools.compiled import inlined

_NEGLIGIBLE = 16.0  # in temperatures: the lesser of two sums then weighs a ten-millionth, and is left out
_POINTS = 128  # for each temperature, in a table of log(1 + e⁻ˣ). Read linearly, it is good to a few millionths
_SOFT_PLUS = np.log1p(np.exp(-np.arange(_NEGLIGIBLE * _POINTS + 2) / _POINTS))


@inlined
def soft_max(one: float, other: float, temperature: float) -> float:
    """temperature · log(exp(one / temperature) + exp(other / temperature)), and at 0 the maximum."""
    higher = max(one, other)
    lead = higher - min(one, other)
    if not lead < _NEGLIGIBLE * temperature:  # also where both are −∞
        return higher
    position = lead * (_POINTS / temperature)
    point = int(position)
    slope = _SOFT_PLUS[point + 1] - _SOFT_PLUS[point]
    return higher + temperature * (_SOFT_PLUS[point] + slope * (position - point))


@inlined
def share(one: float, of_all: float, temperature: float) -> float:
    """The share that one alternative has in the soft maximum of all: exp((one − of_all) / temperature).

    The library's exp() would take most of the time. This is the 256th power of the series for a 256th of the exponent,
    which is never off by more than a hundred-thousandth.
    """
    exponent = max(-0.25, min(0.0, (one - of_all) * (1 / (256 * temperature))))
    power = 1 + exponent * (1 + exponent / 2)
    for _ in range(8):
        power *= power
    return power
