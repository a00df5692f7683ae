"""Walker constellations, for satellites that do not fly yet."""

import math
from datetime import UTC, datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator
from sgp4.earth_gravity import wgs72

from pipeline.orbits.satellite import Satellite
from pipeline.tools import limits
from pipeline.tools.validated import Number, Utc, Validated, Whole

DEFAULT_EPOCH = datetime(2026, 1, 1, tzinfo=UTC)


class Walker(Validated):
    """The pattern i: t/p/f, as the `[walker]` table of a scenario."""

    total: Annotated[Whole, Field(ge=1, le=limits.SATELLITES)]
    planes: Annotated[Whole, Field(ge=1)]
    phasing: Annotated[Whole, Field(ge=0)] = 0
    altitude_km: Annotated[Number, Field(ge=120, le=400_000)]
    inclination_deg: Annotated[Number, Field(ge=0, le=180)]
    pattern: Literal["delta", "star"] = "delta"
    epoch: Utc = DEFAULT_EPOCH
    first_number: Annotated[Whole, Field(ge=0)] = 900_001

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.total % self.planes:
            raise ValueError(f"total ({self.total}) must be a multiple of planes ({self.planes})")
        if self.phasing >= self.planes:
            raise ValueError(f"phasing ({self.phasing}) must be less than planes ({self.planes})")
        return self

    def satellites(self) -> list[Satellite]:
        """Its satellites, plane by plane."""
        per_plane = self.total // self.planes
        radius_km = wgs72.radiusearthkm + self.altitude_km
        node_spread_deg = 360 if self.pattern == "delta" else 180
        return [
            Satellite(
                number=self.first_number + plane * per_plane + place,
                name=f"WALKER {plane + 1}-{place + 1}",
                epoch=self.epoch,
                mean_motion_rev_day=math.sqrt(wgs72.mu / radius_km**3) * 86400 / math.tau,
                eccentricity=0.0,
                inclination_deg=self.inclination_deg,
                raan_deg=node_spread_deg * plane / self.planes,
                arg_perigee_deg=0.0,
                mean_anomaly_deg=360 * (place / per_plane + self.phasing * plane / self.total) % 360,
            )
            for plane in range(self.planes)
            for place in range(per_plane)
        ]


def walker(
    total: int,
    planes: int,
    phasing: int = 0,
    *,
    altitude_km: float,
    inclination_deg: float,
    pattern: Literal["delta", "star"] = "delta",
    epoch: datetime = DEFAULT_EPOCH,
    first_number: int = 900_001,
) -> list[Satellite]:
    """Make a Walker constellation of circular orbits without drag.

    Args:
        total: The number of satellites, a multiple of `planes`.
        planes: The number of orbital planes.
        phasing: From 0 to `planes` − 1. Each plane's satellites lead the last one's by 360° · phasing / total.
        altitude_km: The height above the equator.
        inclination_deg: The inclination of every plane.
        pattern: "delta" spreads the planes' nodes over 360°, and "star" over 180°.
        epoch: The time at which the first satellite crosses the equator northwards.
        first_number: The first satellite's catalogue number; the others count on from it.

    Returns:
        The satellites, plane by plane, for a scenario's `tle`.
    """
    return Walker(
        total=total,
        planes=planes,
        phasing=phasing,
        altitude_km=altitude_km,
        inclination_deg=inclination_deg,
        pattern=pattern,
        epoch=epoch,
        first_number=first_number,
    ).satellites()
