"""SGP4 positions in the Earth-fixed frame, on Skyfield's time scales. Times are POSIX seconds."""

from functools import cache
from typing import NamedTuple

import numpy as np
from sgp4.api import Satrec
from skyfield.api import load
from skyfield.sgp4lib import theta_GMST1982

from pipeline.orbits.satellite import Satellite
from pipeline.orbits.station import Station
from pipeline.tools.compiled import Array

_POSIX_JD = 2440587.5
_timescale = cache(load.timescale)  # Skyfield's built-in tables: nothing is downloaded


class Instants(NamedTuple):
    """Times, with the Earth's rotation worked out once for every satellite."""

    day: Array
    fraction: Array
    cos: Array
    sin: Array


def _julian(times: Array) -> tuple[Array, Array]:
    days, seconds = np.divmod(times, 86400.0)
    return days + _POSIX_JD, seconds / 86400


def instants(times: Array) -> Instants:
    day, fraction = _julian(times)
    time = _timescale().utc(1970, 1, 1 + (day - _POSIX_JD).astype(int), 0, 0, fraction * 86400)
    angle, _ = theta_GMST1982(time.whole, time.ut1_fraction)
    return Instants(day, fraction, np.cos(angle), np.sin(angle))


def inertial(satrec: Satrec, times: Array) -> tuple[Array, Array, Array]:
    """SGP4's error codes, and its TEME positions (km) and velocities (km/s)."""
    return satrec.sgp4_array(*_julian(times))


def earth_fixed(satrec: Satrec, at: Instants) -> tuple[Array, Array]:
    """SGP4's error codes, and positions in km, a row for each time. As in Skyfield, the pole is fixed."""
    errors, position, _ = satrec.sgp4_array(at.day, at.fraction)
    x, y, z = position.T
    return errors, np.column_stack([at.cos * x + at.sin * y, at.cos * y - at.sin * x, z])


def look(satellite: Satellite, station: Station, times: Array) -> tuple[Array, Array]:
    """Slant range (km) and elevation (degrees)."""
    satrec = satellite if isinstance(satellite, Satrec) else satellite.satrec()
    sight = earth_fixed(satrec, instants(times))[1] - station.position_km()
    range_km = np.linalg.norm(sight, axis=1)
    return range_km, np.degrees(np.arcsin(np.clip(sight @ station.zenith() / range_km, -1, 1)))


def ground_track(satellite: Satellite, times: Array) -> tuple[Array, Array, Array]:
    """Longitude and geocentric latitude (degrees), and distance from the Earth's centre (km). NaN where SGP4 fails."""
    satrec = satellite if isinstance(satellite, Satrec) else satellite.satrec()
    errors, position = earth_fixed(satrec, instants(times))
    x, y, z = np.where(errors == 0, position.T, np.nan)
    radius_km = np.sqrt(x * x + y * y + z * z)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z / radius_km)), radius_km
