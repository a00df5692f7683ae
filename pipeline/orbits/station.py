"""A ground station."""

from typing import Annotated

import numpy as np
from pydantic import Field
from skyfield.toposlib import wgs84

from pipeline.tools import limits
from pipeline.tools.compiled import Array
from pipeline.tools.validated import Number, Validated, Whole

Mask = Annotated[Number, Field(gt=-90, lt=90)]
Antennas = Annotated[Whole, Field(ge=1, le=limits.ANTENNAS)]


class Station(Validated):
    """A WGS 84 site. A mask or a count of antennas that is left out follows the scenario's."""

    name: Annotated[str, Field(min_length=1)]
    lat_deg: Annotated[Number, Field(ge=-90, le=90)]
    lon_deg: Annotated[Number, Field(ge=-180, le=360)]
    alt_m: Annotated[Number, Field(ge=-1_000, le=50_000)] = 0.0
    min_elevation_deg: Mask | None = None
    antennas: Antennas | None = None

    def mask_deg(self, default: float) -> float:
        return default if self.min_elevation_deg is None else self.min_elevation_deg

    def position_km(self) -> Array:
        return wgs84.latlon(self.lat_deg, self.lon_deg, self.alt_m).itrs_xyz.km

    def zenith(self) -> Array:
        lat, lon = np.radians([self.lat_deg, self.lon_deg])
        return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
