"""Time scales and reference frames. Times are POSIX seconds, and nothing is downloaded.

Every orbit gives its positions in TEME, the inertial frame of SGP4, which turns into the Earth-fixed frame by one
rotation about the pole. As in Skyfield by default, the pole does not wander: that would move a station by about 10 m.
"""

import math
from typing import Literal, NamedTuple

import erfa
import numpy as np
from skyfield.api import load
from skyfield.sgp4lib import theta_GMST1982
from skyfield.timelib import Time

from pipeline.tools.compiled import Array

Frame = Literal["EME2000", "GCRF", "MOD", "TOD", "TEME", "ITRF"]
DAY_S = 86400.0
_POSIX_JD = 2440587.5  # the Julian date of 1970-01-01
_EARTH_SPIN_RAD_S = np.array([0.0, 0.0, 7.292115e-5])
_TIMESCALE = load.timescale()  # Skyfield's built-in tables of UT1 and leap seconds


class Instants(NamedTuple):
    """Times, with the Earth's rotation worked out once for every satellite."""

    posix: Array
    cos: Array  # of the sidereal angle
    sin: Array

    def earth_fixed(self, teme: Array) -> Array:
        """Turn TEME vectors, a row for each time, into the Earth-fixed frame."""
        return np.ascontiguousarray(self.earth_fixed_rows(teme).T)

    def earth_fixed_rows(self, teme: Array) -> Array:
        """Like `earth_fixed`, but it gives three rows of x, y and z, and also takes a stack of several tables."""
        x, y, z = np.moveaxis(teme, -1, 0)
        return np.stack([self.cos * x + self.sin * y, self.cos * y - self.sin * x, z], axis=-2)

    def teme(self, earth_fixed: Array) -> Array:
        """The reverse of `earth_fixed`."""
        return self._replace(sin=-self.sin).earth_fixed(earth_fixed)


def instants(posix: Array) -> Instants:
    """Work out the Earth's rotation at the given times."""
    time = _skyfield_time(posix)
    angle, _ = theta_GMST1982(time.whole, time.ut1_fraction)
    return Instants(posix, np.cos(angle), np.sin(angle))


def even_grid(first: float, last: float, step_s: float, fewest: int) -> Array:
    """At least `fewest` evenly spaced times from `first` to `last`, no more than `step_s` apart."""
    return np.linspace(first, last, max(fewest, math.ceil((last - first) / step_s) + 1))


def julian(posix: Array) -> tuple[Array, Array]:
    """UTC Julian dates as the day's start and a fraction, since one float would resolve only 40 µs."""
    days, seconds = np.divmod(posix, DAY_S)
    return days + _POSIX_JD, seconds / DAY_S


def tai_minus_utc(posix: Array) -> Array:
    """The seconds by which atomic time is ahead of UTC, which leap seconds raise."""
    leaps = (_TIMESCALE.leap_dates - _POSIX_JD) * DAY_S
    offsets = np.concatenate([[_TIMESCALE.leap_offsets[0] - 1], _TIMESCALE.leap_offsets])
    return offsets[np.searchsorted(leaps, posix, side="right")]


def to_teme(frame: Frame, posix: Array, position: Array, velocity: Array) -> tuple[Array, Array]:
    """Convert states to TEME.

    Args:
        frame: The frame that they are given in.
        posix: Their times.
        position: In km, a row for each time.
        velocity: In km/s, likewise.

    Returns:
        The positions and the velocities.
    """
    if frame == "TEME":
        return position, velocity
    if frame in ("MOD", "TOD"):
        rotation = _of_date_to_teme(frame, _skyfield_time(posix))
        return erfa.rxp(rotation, position), erfa.rxp(rotation, velocity)
    at = instants(posix)
    if frame == "ITRF":
        return at.teme(position), at.teme(velocity + np.cross(_EARTH_SPIN_RAD_S, position))
    rotation = _gcrf_to_earth_fixed(_skyfield_time(posix))
    if frame == "EME2000":
        frame_bias = erfa.bp00(erfa.DJ00, 0.0)[0]
        rotation = rotation @ frame_bias.T
    return at.teme(erfa.rxp(rotation, position)), at.teme(erfa.rxp(rotation, velocity))


def frozen_to_gcrf(frame: Frame, epoch: float) -> Array:
    """The matrix that turns vectors into GCRF from MOD, TOD or TEME as it stood at one POSIX time."""
    posix = np.full(3, epoch)
    own_axes = to_teme(frame, posix, np.eye(3), np.eye(3))[0]
    gcrf_axes = to_teme("GCRF", posix, np.eye(3), np.eye(3))[0]
    return gcrf_axes @ own_axes.T


def _of_date_to_teme(frame: Frame, time: Time) -> Array:
    """From the mean (MOD) or true (TOD) equator and equinox of date, by the IAU 1980 theory that defines them."""
    nutation = erfa.nutm80(time.whole, time.tt_fraction) if frame == "MOD" else np.eye(3)
    return erfa.rz(erfa.eqeq94(time.whole, time.tt_fraction), nutation)


def sun_position(posix: Array) -> Array:
    """The Sun's geometric position from the Earth's centre, in km in TEME, a row for each time."""
    time = _skyfield_time(posix)
    earth_from_sun, _, _ = erfa.ufunc.epv00(time.whole, time.tdb_fraction)  # its wrapper would warn after 2100
    gcrf = -earth_from_sun["p"] * erfa.DAU / 1000
    return instants(posix).teme(erfa.rxp(_gcrf_to_earth_fixed(time), gcrf))


def _gcrf_to_earth_fixed(time: Time) -> Array:
    """By the short IAU 2000B series, which is good to a milliarcsecond: 3 cm in low orbit."""
    return erfa.c2t00b(time.whole, time.tt_fraction, time.whole, time.ut1_fraction, 0.0, 0.0)


def _skyfield_time(posix: Array) -> Time:
    day, fraction = julian(posix)
    return _TIMESCALE.utc(1970, 1, 1 + (day - _POSIX_JD).astype(int), 0, 0, fraction * DAY_S)
