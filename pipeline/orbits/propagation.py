"""Where a satellite is, as seen from a station and on the map. Times are POSIX seconds."""

import numpy as np

from pipeline.orbits.frames import instants
from pipeline.orbits.orbit import Orbit
from pipeline.orbits.station import Station
from pipeline.tools.compiled import Array


def look(orbit: Orbit, station: Station, times: Array) -> tuple[Array, Array]:
    """The slant range in km and the elevation in degrees at each time; NaN where the orbit is not known."""
    sight = _earth_fixed(orbit, times) - station.position_km()
    range_km = np.linalg.norm(sight, axis=1)
    up = station.axes()[2]
    return range_km, np.degrees(np.arcsin(np.clip(sight @ up / range_km, -1, 1)))


def sky_track(orbit: Orbit, station: Station, times: Array) -> tuple[Array, Array]:
    """The azimuth, clockwise from north, and the elevation at each time, both in degrees."""
    sight = _earth_fixed(orbit, times) - station.position_km()
    east, north, up = station.axes() @ sight.T
    return np.degrees(np.arctan2(east, north)) % 360, np.degrees(np.arctan2(up, np.hypot(east, north)))


def ground_track(orbit: Orbit, times: Array) -> tuple[Array, Array, Array]:
    """Longitude and geocentric latitude in degrees, and distance from the Earth's centre in km; NaN where not known."""
    x, y, z = _earth_fixed(orbit, times).T
    radius_km = np.sqrt(x * x + y * y + z * z)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z / radius_km)), radius_km


def _earth_fixed(orbit: Orbit, times: Array) -> Array:
    return instants(times).earth_fixed(orbit.teme(times))
