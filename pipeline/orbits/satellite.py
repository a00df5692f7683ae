"""A satellite: its catalogue number, name and SGP4 mean elements."""

import math
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Annotated

from pydantic import Field
from sgp4.api import WGS72, Satrec

from pipeline.tools.validated import Number, Utc, Validated, Whole

Angle = Annotated[Number, Field(ge=-360, le=360)]
_SGP4_EPOCH = datetime(1949, 12, 31, tzinfo=UTC)


class Satellite(Validated):
    """One element set, as `read_elements()` and `walker()` give it."""

    number: Annotated[Whole, Field(ge=0, le=999_999_999)]
    name: str = ""
    epoch: Utc
    mean_motion_rev_day: Annotated[Number, Field(gt=0, lt=100)]
    eccentricity: Annotated[Number, Field(ge=0, lt=1)]
    inclination_deg: Annotated[Number, Field(ge=0, le=180)]
    raan_deg: Angle
    arg_perigee_deg: Angle
    mean_anomaly_deg: Angle
    bstar: Number = 0.0

    @property
    def label(self) -> str:
        return f"{self.number} ({self.name})" if self.name else str(self.number)

    def satrec(self) -> Satrec:
        """The sgp4 propagator, which `skyfield.api.EarthSatellite.from_satrec` also takes."""
        record = Satrec()
        record.sgp4init(
            WGS72,
            "i",
            0,  # sgp4 refuses numbers above 339999, and does not use them
            (self.epoch - _SGP4_EPOCH) / timedelta(days=1),
            self.bstar,
            0.0,  # nor does it use the derivatives of the mean motion
            0.0,
            self.eccentricity,
            math.radians(self.arg_perigee_deg),
            math.radians(self.inclination_deg),
            math.radians(self.mean_anomaly_deg),
            self.mean_motion_rev_day * math.tau / 1440,
            math.radians(self.raan_deg),
        )
        return record


def default_start(satellites: Iterable[Satellite]) -> datetime:
    """The newest epoch, rounded up to the hour."""
    newest = max(satellite.epoch for satellite in satellites)
    return datetime.fromtimestamp(math.ceil(newest.timestamp() / 3600) * 3600, UTC)


def nearest_epochs(satellites: Sequence[Satellite], start: datetime) -> list[Satellite]:
    """One element set for each catalogue number: the one whose epoch is nearest the start."""
    chosen: dict[int, Satellite] = {}
    for satellite in satellites:
        rival = chosen.setdefault(satellite.number, satellite)
        if abs(satellite.epoch - start) <= abs(rival.epoch - start):
            chosen[satellite.number] = satellite
    return list(chosen.values())
