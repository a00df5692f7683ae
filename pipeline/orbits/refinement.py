"""SGP4 positions on an even grid at a third of the cost, where that loses nothing.

SGP4 holds Python's global lock, so it cannot be shared among threads. But a near-circular orbit is so smooth that a
polynomial through every fourth position gives the others as closely as SGP4 solves Kepler's equation: to about ten
micrometres. Each orbit's own differences say whether that holds, and otherwise it is propagated in full.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sgp4.api import Satrec

from pipeline.orbits.frames import julian
from pipeline.tools.compiled import Array

_EVERY = 4
_NODES = 32  # enough for the first five harmonics of a low orbit, at steps of 240 s
_MOST_ECCENTRICITY = 0.03  # beyond this, a low orbit's higher harmonics are too strong to be worth trying
_LONGEST_STEP_S = 60.0
_MOST_ERROR_KM = 5e-9  # a few times what SGP4's own rounding leaves in the highest difference


def _weights() -> Array:
    """A row of Lagrange weights for each grid time from the middle node to the next, and a row for the error."""
    nodes = range(1 - _NODES // 2, 1 + _NODES // 2)
    rows = [
        [math.prod((part / _EVERY - other) / (node - other) for other in nodes if other != node) for node in nodes]
        for part in range(_EVERY)
    ]
    highest_difference = [(-1) ** node * math.comb(_NODES - 1, node) / 2 ** (_NODES - 1) for node in range(_NODES)]
    return np.array([*rows, highest_difference])


_WEIGHTS = _weights()


class Refiner:
    """Propagates orbits over one grid of POSIX times."""

    def __init__(self, grid: Array) -> None:
        self._count = len(grid)
        self._julian = julian(grid)
        step_s = grid[1] - grid[0]
        nodes = np.arange(1 - _NODES // 2, math.ceil(len(grid) / _EVERY) + _NODES // 2)
        self._nodes = julian(grid[0] + nodes * _EVERY * step_s)
        is_even = (np.diff(grid) == step_s).all()  # most steps that are not whole seconds are made uneven by rounding
        self._applies = is_even and step_s <= _LONGEST_STEP_S and 2 * len(nodes) < len(grid)

    def propagate(self, satrec: Satrec) -> tuple[Array, Array]:
        """SGP4's error code and its TEME position in km, for each time of the grid."""
        if self._applies and satrec.ecco < _MOST_ECCENTRICITY:
            errors, position, _ = satrec.sgp4_array(*self._nodes)
            intervals = len(position) - _NODES + 1
            shifted = sliding_window_view(position.ravel(), 3 * intervals)[::3]  # row n: every interval's nth node
            weighted = _WEIGHTS @ shifted.copy()
            if not errors.any() and abs(weighted[_EVERY]).max() < _MOST_ERROR_KM:
                in_order = weighted[:_EVERY].reshape(_EVERY, -1, 3).swapaxes(0, 1).reshape(-1, 3)
                return np.zeros(self._count, errors.dtype), in_order[: self._count]
        errors, position, _ = satrec.sgp4_array(*self._julian)
        return errors, position
