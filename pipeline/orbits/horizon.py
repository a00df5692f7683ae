"""A horizon mask: the elevation of the skyline at each azimuth, linear between its points and wrapping at 360°."""

from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from pipeline.tools.compiled import Array
from pipeline.tools.validated import Number

Points = tuple[tuple[float, float], ...]
TURNS = 8  # of an unrolled mask: azimuths within ±540° are looked up, by a leap that may land a turn off
_BESIDE_DEG = 1e-3  # too little to see


def _once_around(points: Points) -> Points:
    azimuths = [azimuth for azimuth, _ in points]
    if any(later < earlier for earlier, later in pairwise(azimuths)):
        raise ValueError("list the points by rising azimuth")
    return points


_Azimuth = Annotated[Number, Field(ge=0, le=360)]
_Elevation = Annotated[Number, Field(ge=-90, le=90)]
# Two points at one azimuth make a vertical edge, such as a building's.
Horizon = Annotated[tuple[tuple[_Azimuth, _Elevation], ...], Field(min_length=1), AfterValidator(_once_around)]


def unrolled(points: Points) -> Array:
    """The mask as rows of azimuth and elevation over several turns, so that no lookup has to wrap."""
    turn = np.array(points, float)
    return np.concatenate([turn + np.array([360.0 * turns, 0.0]) for turns in range(-TURNS // 2, TURNS // 2)])


def skyline_deg(points: Points, azimuth_deg: Array) -> Array:
    """The mask's elevation at the given azimuths."""
    return np.interp(azimuth_deg, *unrolled(points).T)


def lowest_visible_deg(points: Points | None, minimum_deg: float, azimuth_deg: Array) -> Array:
    """The higher of a mask, if there is one, and the minimum elevation, at the given azimuths."""
    if not points:
        return np.full(len(azimuth_deg), minimum_deg)
    return np.maximum(skyline_deg(points, azimuth_deg), minimum_deg)


def outline_azimuths(points: Points | None) -> Array:
    """Azimuths from 0° to 360° at which to draw a mask: every other degree, and both sides of each of its points."""
    corners = np.array([azimuth for azimuth, _ in points or ()])
    sides = np.concatenate([corners - _BESIDE_DEG, corners + _BESIDE_DEG]) % 360
    return np.union1d(np.linspace(0, 360, 181), sides)
