"""A satellite: its catalogue number, name and SGP4 mean elements."""

import math
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Annotated

from pydantic import Field
from sgp4.api import WGS72, Satrec

from pipeline.tools.display import clock
from pipeline.tools.errors import some, warn
from pipeline.tools.validated import Number, Utc, Validated, Whole

Angle = Annotated[Number, Field(ge=-360, le=360)]
_SGP4_EPOCH = datetime(1949, 12, 31, tzinfo=UTC)
# Satellites that are not catalogued yet are given all zeros or all nines, in a field of five to nine digits.
PLACEHOLDERS = frozenset({0, 99_999, 999_999, 9_999_999, 99_999_999, 999_999_999})


def id_from_name(name: str) -> str:
    """A name as tables hold it. One of digits alone loses its leading zeros, as it would on being read back."""
    name = name.strip()
    return str(int(name)) if name.isdecimal() else name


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
    def id(self) -> str:
        """What tables call it: its catalogue number, or its name where the number is a placeholder."""
        if self.number in PLACEHOLDERS and self.name:
            return id_from_name(self.name)
        return str(self.number)

    @property
    def label(self) -> str:
        """What messages and pictures call it."""
        if self.number in PLACEHOLDERS and self.name:
            return self.name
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
    """One element set for each satellite: the one whose epoch is nearest the start."""
    sets: dict[str, list[Satellite]] = {}
    for satellite in satellites:
        sets.setdefault(satellite.id, []).append(satellite)
    chosen, renamed = [], []
    for rivals in sets.values():
        nearest = min(reversed(rivals), key=lambda rival: abs(rival.epoch - start))
        chosen.append(nearest)
        names = dict.fromkeys(rival.name for rival in rivals if rival.name)
        if len(names) > 1:
            used = f"{nearest.name!r} of {clock(nearest.epoch)}"
            renamed.append(f"{nearest.id} is called {some(map(repr, names), ' and ')}, and the set used is {used}")
    if renamed:
        warn(
            f"one number under several names is taken as a renamed satellite: {some(renamed, '; ')}; "
            "if they are different satellites, give each its own number, or all the placeholder 99999"
        )
    return chosen
