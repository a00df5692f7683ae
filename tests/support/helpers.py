"""Paths, and small inputs that several test files use."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest
from skyfield.api import EarthSatellite, load, wgs84

import pipeline as eosn

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
TLE = ROOT / "data" / "tle" / "elements-2021-01-30.tle"
START = datetime(2026, 1, 1, tzinfo=UTC)
TIMESCALE = load.timescale()
SOLVERS = ("edo", "ga", "random", "exact", "search")
RECORD = {  # the first satellite of the TLE file
    "OBJECT_NAME": "HAIYANG-1B",
    "OBJECT_ID": "",
    "REF_FRAME": "TEME",
    "MEAN_ELEMENT_THEORY": "SGP4",
    "EPOCH": "2021-01-30T08:30:04.691808",
    "MEAN_MOTION": 14.30259927,
    "ECCENTRICITY": 0.0012703,
    "INCLINATION": 98.3762,
    "RA_OF_ASC_NODE": 70.812,
    "ARG_OF_PERICENTER": 260.731,
    "MEAN_ANOMALY": 99.2436,
    "NORAD_CAT_ID": 31113,
    "BSTAR": 1.0606e-5,
}
OMM = {
    "csv": lambda record: ",".join(record) + "\n" + ",".join(map(str, record.values())) + "\n",
    "json": lambda record: json.dumps([record], indent=1),
    "kvn": lambda record: "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in record.items()),
    "xml": lambda record: "<ndm><omm>\n" + "".join(f"<{k}>{v}</{k}>\n" for k, v in record.items()) + "</omm></ndm>",
}


def slow(cases):
    """Cases of a parametrised test that run only with `-m slow`."""
    return [pytest.param(case, marks=pytest.mark.slow) for case in sorted(cases)]


def write(name, content):
    path = Path(name)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def at(seconds):
    return START + timedelta(seconds=float(seconds))


def made_up(windows, tasks, /, **settings):
    """A problem from rows of (satellite, station, start, end) and (satellite, size, weight[, earliest, latest]).

    Times are in seconds. At 100 W, the paper's link sends about 400,000 Mbit in a slot.
    """
    windows = pd.DataFrame(
        [(satellite, station, at(start), at(end)) for satellite, station, start, end in windows],
        columns=["satellite", "station", "start", "end"],
    )
    tasks = pd.DataFrame(
        [(f"T{n}", *row[:3], *(map(at, row[3:]) if row[3:] else ("", ""))) for n, row in enumerate(tasks, 1)],
        columns=["task", "satellite", "size_mbit", "weight", "earliest", "latest"],
    )
    return eosn.load_scenario("paper", **{"windows": windows, "tasks": tasks, "start": START} | settings).problem()


def skyfield_look(satellite, station, start, seconds):
    """Elevation (degrees) and range (km), by Skyfield's own chain of frames."""
    body = EarthSatellite.from_satrec(satellite.satrec(), TIMESCALE)
    site = wgs84.latlon(station.lat_deg, station.lon_deg, station.alt_m)
    times = TIMESCALE.utc(*start.timetuple()[:5], start.second + start.microsecond / 1e6 + seconds)
    times._nutation_angles_radians = (0 * times.tt, 0 * times.tt)  # slow to compute, and it cancels in this view
    elevation, _, distance = (body - site).at(times).altaz()
    return elevation.degrees, distance.km
