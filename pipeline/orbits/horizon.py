"""A horizon mask: the elevation of the skyline at each azimuth, linear between its points and wrapping at 360°."""

from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from pipeline.tools.compiled import Array
from pipeline.tools.validated import Number

Points = tuple[tuple[float, float], ...]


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
    """The mask as rows of azimuth and elevation over several turns, so that no lookup within ±540° has to wrap."""
    turn = np.array(points, float)
    return np.concatenate([turn + np.array([360.0 * turns, 0.0]) for turns in range(-3, 3)])


def skyline_deg(points: Points, azimuth_deg: Array) -> Array:
    """The mask's elevation at the given azimuths."""
    return np.interp(azimuth_deg, *unrolled(points).T)
