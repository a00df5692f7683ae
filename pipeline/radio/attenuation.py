"""What the atmosphere takes from the signal: a built-in gaseous loss, or a table for each station."""

from collections.abc import Iterable
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline.tools.compiled import Array
from pipeline.tools.validated import Number, Validated

MOST_LOSS_DB = 1_000  # heavy rain at a grazing angle takes hundreds of dB; this much still leaves β above zero
_EARTH_OVER_AIR = 6371 / 6  # the Earth's radius over the height of an equivalent uniform shell of air


class AttenuationRow(Validated):
    """A row of a table of attenuation: the loss at one station and elevation."""

    station: Annotated[str, Field(min_length=1)]
    elevation_deg: Annotated[Number, Field(ge=-90, le=90)]
    loss_db: Annotated[Number, Field(ge=0, le=MOST_LOSS_DB)]


class LossCurve(NamedTuple):
    """One station's losses, by rising elevation."""

    elevation_deg: tuple[float, ...]
    loss_db: tuple[float, ...]

    def at(self, elevation_deg: ArrayLike) -> Array:
        """The loss in dB: linear between two rows, and that of the nearest row beyond them."""
        return np.interp(np.asarray(elevation_deg, float), self.elevation_deg, self.loss_db)


def loss_curves(rows: Iterable[AttenuationRow]) -> dict[str, LossCurve]:
    """The rows of a table, in any order, as a curve for each station."""
    points: dict[str, list[tuple[float, float]]] = {}
    for row in rows:
        points.setdefault(row.station, []).append((row.elevation_deg, row.loss_db))
    curves = {}
    for station, pairs in points.items():
        elevations, losses = zip(*sorted(pairs), strict=True)
        curves[station] = LossCurve(elevations, losses)
    return curves


def air_mass(elevation_deg: ArrayLike) -> Array:
    """The path through the air over that at the zenith. It is close to 1 / sin(elevation), but finite at 0°."""
    rise = _EARTH_OVER_AIR * np.sin(np.radians(elevation_deg))
    return np.sqrt(rise**2 + 2 * _EARTH_OVER_AIR + 1) - rise
