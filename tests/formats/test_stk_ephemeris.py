"""STK's .e files and the frames of date, against states that Skyfield made from elements."""

import numpy as np
import pytest
from helpers import TIMESCALE, TLE, write
from skyfield import framelib
from skyfield.api import EarthSatellite, wgs84
from skyfield.sgp4lib import TEME

import pipeline as eosn

SATELLITE = eosn.read_elements(TLE)[0]
SECONDS = np.arange(0, 3600, 60.0)
TIMES = TIMESCALE.utc(2021, 1, 30, 15, 0, SECONDS)
WHERE = EarthSatellite.from_satrec(SATELLITE.satrec(), TIMESCALE).at(TIMES)
TOD = framelib.true_equator_and_equinox_of_date
MOD = framelib.mean_equator_and_equinox_of_date


def metres(frame):
    position, velocity = WHERE.frame_xyz_and_velocity(frame)
    return np.vstack([position.m, velocity.m_per_s]).T


def lines(times, values):
    return "".join(f"{time} {' '.join(map(str, row))}\n" for time, row in zip(times, values, strict=True))


def stk(keywords, values, layout="TimePosVel", times=SECONDS):
    opening = f"stk.v.12.0\nBEGIN Ephemeris\nScenarioEpoch 30 Jan 2021 15:00:00.000\n{keywords}\nEphemeris{layout}\n"
    return f"{opening}{lines(times, values)}END Ephemeris\n"


def error_m(text):
    (ephemeris,) = eosn.read_elements(write("Scout.e", text))
    assert ephemeris.name == "Scout"
    posix = TIMES[0].utc_datetime().timestamp() + np.arange(0, 3500, 77.0)
    return 1000 * abs(ephemeris.teme(posix) - SATELLITE.teme(posix)).max()


@pytest.mark.parametrize(
    ("name", "frame"), [("ICRF", framelib.ICRS), ("Fixed", framelib.itrs), ("TrueOfDate", TOD), ("MeanOfDate", MOD)]
)
def test_each_coordinate_system(name, frame):
    assert error_m(stk(f"CoordinateSystem {name}", metres(frame))) < 5  # the theories of nutation differ by metres


@pytest.mark.parametrize(
    ("name", "frame"), [("TOD", TOD), ("MOD_EARTH", MOD), ("TEMEOFDATE", TEME), ("FIXED_EARTH", framelib.itrs)]
)
def test_the_same_frames_in_an_oem(name, frame):
    keys = f"OBJECT_NAME = Scout\nCENTER_NAME = EARTH\nREF_FRAME = {name}\nTIME_SYSTEM = UTC"
    assert (
        error_m(f"CCSDS_OEM_VERS = 2.0\nMETA_START\n{keys}\nMETA_STOP\n{lines(TIMES.utc_iso(), metres(frame) / 1e3)}")
        < 5
    )


def test_units_layouts_and_formats_of_time():
    teme, states = "CoordinateSystem TEMEOfDate\n", metres(TEME)
    lat, lon = wgs84.latlon_of(WHERE)
    spellings = [
        stk(teme + "DistanceUnit Kilometers", states / 1000),
        stk(teme, states[:, :3], "TimePos"),
        stk(teme, np.hstack([states, states[:, :3] * 0]), "TimePosVelAcc"),
        stk(teme + "TimeFormat UTCG", states, times=TIMES.utc_strftime("%d %b %Y %H:%M:%S.000")),
        stk(teme + "TimeFormat JDate", states, times=2459245.125 + SECONDS / 86400),
        stk("", np.column_stack([lat.degrees, lon.degrees, wgs84.height_of(WHERE).m]), "LLATimePos"),
    ]
    assert max(map(error_m, spellings)) < 1


def test_a_file_without_a_coordinate_system_is_earth_fixed():
    with pytest.warns(eosn.InputWarning, match="read as Fixed"):
        assert error_m(stk("", metres(framelib.itrs))) < 1


@pytest.mark.parametrize(
    "line", ["CentralBody Moon", "TimeScale 60", "TimeFormat TAIG", "DistanceUnit AU", "CoordinateSystem B1950"]
)
def test_an_option_that_is_not_handled_is_refused(line):
    with pytest.raises(eosn.InputError, match=f"Scout.e, line 4: {line.split()[0]} .* is not handled"):
        error_m(stk(line, metres(TEME)))
