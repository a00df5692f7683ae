"""Walker constellations, for satellites that do not fly yet."""

import math
import re
from datetime import UTC, datetime, time, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator
from sgp4.api import jday
from sgp4.earth_gravity import wgs72
from sgp4.propagation import gstime

from pipeline.orbits.satellite import Satellite
from pipeline.tools import limits
from pipeline.tools.validated import Number, Utc, Validated, Whole

DEFAULT_EPOCH = datetime(2026, 1, 1, tzinfo=UTC)
_MINUTES_A_DAY = 1440
_SUN_RAD_PER_MINUTE = math.tau / (365.2422 * _MINUTES_A_DAY)  # the mean Sun goes round once in a tropical year
_CLOCK = re.compile(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?")


def _clock_time(value: Any) -> str:
    """A time of day as text. TOML reads 10:30:00 without quotation marks as a `time`."""
    text = f"{value:%H:%M:%S}" if isinstance(value, time) else str(value).strip()
    if not _CLOCK.fullmatch(text):
        raise ValueError('give a time of day from "00:00" to "23:59", as "10:30"')
    return text


class Walker(Validated):
    """The pattern i: t/p/f, as the `[walker]` table of a scenario."""

    total: Annotated[Whole, Field(ge=1, le=limits.SATELLITES)]
    planes: Annotated[Whole, Field(ge=1)]
    phasing: Annotated[Whole, Field(ge=0)] = 0
    altitude_km: Annotated[Number, Field(ge=120, le=400_000)]
    inclination_deg: Annotated[Number, Field(ge=0, le=180)] | None = None
    pattern: Literal["delta", "star"] = "delta"
    epoch: Utc = DEFAULT_EPOCH
    first_number: Annotated[Whole, Field(ge=0)] = 900_001
    raan_deg: Annotated[Number, Field(ge=-360, le=360)] | None = None
    ltan: Annotated[str, BeforeValidator(_clock_time)] | None = None

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.total % self.planes:
            raise ValueError(f"total ({self.total}) must be a multiple of planes ({self.planes})")
        if self.phasing >= self.planes:
            raise ValueError(f"phasing ({self.phasing}) must be less than planes ({self.planes})")
        if self.raan_deg is not None and self.ltan is not None:
            raise ValueError("raan_deg and ltan are both given, but each replaces the other; keep one")
        if self.inclination_deg is None and self.ltan is None:
            raise ValueError("inclination_deg is missing; add it, or give ltan for a sun-synchronous orbit")
        if self.inclination_deg is None and self._node_rate(180) < _SUN_RAD_PER_MINUTE:
            raise ValueError(
                f"no orbit at {self.altitude_km:,g} km is sun-synchronous; lower altitude_km, or give inclination_deg"
            )
        return self

    def satellites(self) -> list[Satellite]:
        """Its satellites, plane by plane."""
        per_plane = self.total // self.planes
        inclination_deg = self._sun_synchronous_deg() if self.inclination_deg is None else self.inclination_deg
        first = self._first_satellite(inclination_deg)
        first_node_deg = self._first_node_deg()
        node_spread_deg = 360 if self.pattern == "delta" else 180
        return [
            first.replace(
                number=self.first_number + plane * per_plane + place,
                name=f"WALKER {plane + 1}-{place + 1}",
                raan_deg=(first_node_deg + node_spread_deg * plane / self.planes) % 360,
                mean_anomaly_deg=360 * (place / per_plane + self.phasing * plane / self.total) % 360,
            )
            for plane in range(self.planes)
            for place in range(per_plane)
        ]

    def _first_satellite(self, inclination_deg: float) -> Satellite:
        """A satellite on the pattern's circle, at a node of 0°."""
        radius_km = wgs72.radiusearthkm + self.altitude_km
        return Satellite(
            number=self.first_number,
            epoch=self.epoch,
            mean_motion_rev_day=math.sqrt(wgs72.mu / radius_km**3) * 86400 / math.tau,
            eccentricity=0.0,
            inclination_deg=inclination_deg,
            raan_deg=0.0,
            arg_perigee_deg=0.0,
            mean_anomaly_deg=0.0,
        )

    def _node_rate(self, inclination_deg: float) -> float:
        """How fast the Earth's flattening turns the orbit's plane in SGP4, in radians a minute."""
        return self._first_satellite(inclination_deg).satrec().nodedot

    def _sun_synchronous_deg(self) -> float:
        """The inclination at which the plane turns as fast as the mean Sun moves."""
        from scipy.optimize import brentq  # slow to import

        return round(brentq(lambda degrees: self._node_rate(degrees) - _SUN_RAD_PER_MINUTE, 90, 180), 4)

    def _first_node_deg(self) -> float:
        """The right ascension of the first plane's ascending node, at the epoch."""
        if self.ltan is None:
            return self.raan_deg or 0.0
        hours, minutes, seconds = map(int, [*self.ltan.split(":"), "0"][:3])
        midnight = self.epoch.replace(hour=0, minute=0, second=0, microsecond=0)
        # Mean local time is ahead of UTC by the longitude, at 360° a day.
        ahead = timedelta(hours=hours, minutes=minutes, seconds=seconds) - (self.epoch - midnight)
        longitude_deg = 360 * ahead / timedelta(days=1)
        greenwich_deg = math.degrees(gstime(sum(jday(*self.epoch.timetuple()[:6]))))
        return greenwich_deg + longitude_deg


def walker(
    total: int,
    planes: int,
    phasing: int = 0,
    *,
    altitude_km: float,
    inclination_deg: float | None = None,
    pattern: Literal["delta", "star"] = "delta",
    epoch: datetime = DEFAULT_EPOCH,
    first_number: int = 900_001,
    raan_deg: float | None = None,
    ltan: str | None = None,
) -> list[Satellite]:
    """Make a Walker constellation of circular orbits without drag.

    Args:
        total: The number of satellites, a multiple of `planes`.
        planes: The number of orbital planes.
        phasing: From 0 to `planes` − 1. Each plane's satellites lead the last one's by 360° · phasing / total.
        altitude_km: The height above the equator.
        inclination_deg: The inclination of every plane. With `ltan`, it is by default the sun-synchronous one.
        pattern: "delta" spreads the planes' nodes over 360°, and "star" over 180°.
        epoch: The time at which the first satellite crosses the equator northwards.
        first_number: The first satellite's catalogue number; the others count on from it.
        raan_deg: The right ascension of the first plane's ascending node, at the epoch. By default it is 0.
        ltan: In place of `raan_deg`, the mean local time at which that plane crosses the equator northwards, as
            "10:30". It decides how long the satellites are in the Earth's shadow.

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
        raan_deg=raan_deg,
        ltan=ltan,
    ).satellites()
