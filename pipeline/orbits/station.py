"""A ground station."""

from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from skyfield.toposlib import wgs84

from pipeline.orbits.horizon import Horizon
from pipeline.tools import limits
from pipeline.tools.compiled import Array
from pipeline.tools.validated import Number, Validated, Whole

Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=360)]
Height = Annotated[Number, Field(ge=-1_000, le=50_000)]
Seconds = Annotated[Number, Field(ge=0, le=86_400)]
Mask = Annotated[Number, Field(gt=-90, lt=90)]
Antennas = Annotated[Whole, Field(ge=1, le=limits.ANTENNAS)]
Price = Annotated[Number, Field(ge=0, le=1e12)]


class Station(Validated):
    """A site on the WGS 84 ellipsoid.

    Attributes:
        name: What tables call it.
        lat_deg: Geodetic latitude, north positive.
        lon_deg: Longitude, east positive.
        alt_m: Height above the ellipsoid. It is 0 where none is given, which `has_height` tells apart.
        min_elevation_deg: The lowest elevation that it works at; by default, the scenario's.
        antennas: How many satellites it can serve at once; by default, the scenario's number.
        horizon_file: A file of its horizon mask, which a scenario reads into `horizon`.
        horizon: Its horizon mask, as pairs of azimuth and elevation in degrees.
        min_contact_s: The shortest contact that it takes, where data flows.
        price_per_contact: What each contact costs, in any one currency, where data flows.
        price_per_minute: What each minute of a contact costs on top of that.
    """

    name: Annotated[str, Field(min_length=1)]
    lat_deg: Latitude
    lon_deg: Longitude
    alt_m: Height = 0.0
    min_elevation_deg: Mask | None = None
    antennas: Antennas | None = None
    horizon_file: Path | None = None
    horizon: Horizon | None = None
    min_contact_s: Seconds = 0.0
    price_per_contact: Price = 0.0
    price_per_minute: Price = 0.0

    @model_validator(mode="after")
    def _one_horizon(self) -> Self:
        if self.horizon_file and self.horizon:
            raise ValueError("horizon_file and horizon are both given; set one of them to None")
        return self

    @property
    def has_height(self) -> bool:
        """Whether `alt_m` was given."""
        return "alt_m" in self.model_fields_set

    @property
    def has_prices(self) -> bool:
        """Whether a contact costs anything."""
        return self.price_per_contact > 0 or self.price_per_minute > 0

    def mask_deg(self, default: float) -> float:
        """Its minimum elevation, or `default` if it has none of its own."""
        return default if self.min_elevation_deg is None else self.min_elevation_deg

    def position_km(self) -> Array:
        """Its place in the Earth-fixed frame."""
        return wgs84.latlon(self.lat_deg, self.lon_deg, self.alt_m).itrs_xyz.km

    def axes(self) -> Array:
        """Three rows: the unit vectors that point east, north and up from it, in the Earth-fixed frame."""
        lat, lon = np.radians([self.lat_deg, self.lon_deg])
        east = [-np.sin(lon), np.cos(lon), 0.0]
        north = [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
        up = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        return np.array([east, north, up])
