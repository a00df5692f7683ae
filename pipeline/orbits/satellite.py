"""A satellite: its catalogue number, name and SGP4 mean elements."""

import math
from datetime import UTC, datetime, timedelta
from typing import Annotated

import numpy as np
from pydantic import Field
from sgp4.api import WGS72, Satrec

from pipeline.orbits.frames import julian
from pipeline.tools.compiled import Array
from pipeline.tools.validated import Number, Utc, Validated, Whole

Angle = Annotated[Number, Field(ge=-360, le=360)]
_CATALOGUE_DIGITS = 5  # to which a TLE pads its number
_SGP4_EPOCH = datetime(1949, 12, 31, tzinfo=UTC)
# Satellites that are not catalogued yet are given all zeros or all nines, in a field of five to nine digits.
_PLACEHOLDERS = frozenset({0, 99_999, 999_999, 9_999_999, 99_999_999, 999_999_999})


def id_from_name(name: str) -> str:
    """A name as tables hold it. Five digits or more are a catalogue number, which loses its padding. 007 is a name."""
    name = name.strip()
    return (name.lstrip("0") or "0") if name.isdecimal() and len(name) >= _CATALOGUE_DIGITS else name


class Satellite(Validated):
    """One element set, as `read_elements()` and `walker()` give it.

    Attributes:
        number: The catalogue number.
        name: The name, which may be empty.
        epoch: The time at which the elements hold. One without a zone is taken as UTC.
        mean_motion_rev_day: Revolutions a day.
        eccentricity: From 0 to below 1.
        inclination_deg: From 0 to 180.
        raan_deg: The right ascension of the ascending node.
        arg_perigee_deg: The argument of perigee.
        mean_anomaly_deg: The mean anomaly.
        bstar: SGP4's drag term, per Earth radius.
        known_by_name: Whether tables call it by its name, as when it shares a placeholder number with others.
    """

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
    known_by_name: bool = False

    @property
    def has_placeholder(self) -> bool:
        """Whether its number, such as 00000 or 99999, only stands in for one that has yet to be given."""
        return self.number in _PLACEHOLDERS

    @property
    def id(self) -> str:
        """What tables call it: its catalogue number, or its name if it is known by that."""
        if self.known_by_name and self.name:
            return id_from_name(self.name)
        return str(self.number)

    @property
    def label(self) -> str:
        """What messages and pictures call it."""
        if self.known_by_name and self.name:
            return self.name
        return f"{self.number} ({self.name})" if self.name else str(self.number)

    def satrec(self) -> Satrec:
        """Make the satellite's propagator.

        Returns:
            A new `sgp4.api.Satrec`, which `skyfield.api.EarthSatellite.from_satrec` also takes.
        """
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

    def teme(self, posix: Array) -> Array:
        """Its positions in km in TEME, a row for each POSIX time; NaN where SGP4 fails."""
        errors, position, _ = self.satrec().sgp4_array(*julian(posix))
        position[errors != 0] = np.nan
        return position
