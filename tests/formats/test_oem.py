"""Ephemerides against the elements that Skyfield made them from, real files, and their faults."""

import re
from datetime import timedelta
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import TIMESCALE, TLE, write
from skyfield.api import EarthSatellite
from skyfield.framelib import ICRS, ICRS_to_J2000, itrs
from skyfield.sgp4lib import TEME
from windows import assert_match

import pipeline as eosn

SATELLITE = eosn.read_elements(TLE)[0]
START = eosn.load_scenario().start
DAY = np.arange(-600, 13 * 3600, 120.0)
AHEAD_OF_UTC_S = {"UTC": 0, "TAI": 37, "GPS": 18, "TT": 69.184}
HEADER = "CCSDS_OEM_VERS = 2.0\nCREATION_DATE = 2021-01-30T00:00:00\nORIGINATOR = TEST\n"


def rows(seconds, frame="TEME", system="UTC", satellite=SATELLITE):
    """Times and states as text, by Skyfield."""
    times = TIMESCALE.utc(*START.timetuple()[:5], np.asarray(seconds, float))
    where = EarthSatellite.from_satrec(satellite.satrec(), TIMESCALE).at(times)
    position, velocity = where.frame_xyz_and_velocity({"TEME": TEME, "ITRF2014": itrs}.get(frame, ICRS))
    bias = ICRS_to_J2000 if frame == "EME2000" else np.eye(3)
    states = np.vstack([bias @ position.km, bias @ velocity.km_per_s]).T
    clock = [START + timedelta(seconds=float(second) + AHEAD_OF_UTC_S[system]) for second in seconds]
    return [
        [f"{time:%Y-%m-%dT%H:%M:%S.%f}", *(f"{x:.7f}" for x in state)]
        for time, state in zip(clock, states, strict=True)
    ]


def metadata(frame="TEME", system="UTC", name="Sat", **more):
    return {"OBJECT_NAME": name, "CENTER_NAME": "EARTH", "REF_FRAME": frame, "TIME_SYSTEM": system} | more


def segment(states, **values):
    keys = "".join(f"{key} = {value}\n" for key, value in metadata(**values).items())
    return f"META_START\n{keys}META_STOP\n" + "".join(" ".join(state) + "\n" for state in states)


def xml(states):
    tags = ["EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"]

    def elements(pairs):
        return "".join(f"<{tag}>{value}</{tag}>" for tag, value in pairs)

    vectors = "".join(f"<stateVector>{elements(zip(tags, state, strict=True))}</stateVector>\n" for state in states)
    body = f"<segment><metadata>{elements(metadata().items())}</metadata>\n<data>\n{vectors}</data></segment>"
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<oem xmlns="urn:ccsds" version="2.0"><body>{body}</body></oem>'


def scenario(text, base="paper", **changes):
    return eosn.load_scenario(base, **{"tle": write("orbit.oem", text), "start": START} | changes)


def assert_as_by_elements(found, within_s=0.002):
    assert_match(found.windows.assign(satellite="31113"), found.replace(tle=[SATELLITE]).windows, within_s)


@pytest.fixture(scope="module")
def day():
    return rows(DAY)


@pytest.mark.parametrize(
    ("frame", "system"), [("EME2000", "UTC"), ("GCRF", "TAI"), ("ICRF", "UTC"), ("TEME", "GPS"), ("ITRF2014", "TT")]
)
def test_an_ephemeris_gives_the_windows_and_eclipses_of_its_elements(frame, system):
    seconds = np.cumsum(np.random.default_rng(1).uniform(1, 240, 400).round(3)) - 900
    found = scenario(HEADER + segment(rows(seconds, frame, system), frame=frame, system=system))
    assert_as_by_elements(found)
    expected = found.replace(tle=[SATELLITE]).eclipses
    assert_match(found.eclipses.assign(satellite="31113", station=""), expected.assign(station=""), 0.02)
    posix = START.timestamp() + np.arange(0, 40_000, 77.0)
    assert abs(found.satellites[0].teme(posix) - SATELLITE.teme(posix)).max() < 0.001


def test_every_spelling_gives_one_ephemeris(day):
    plain = HEADER + segment(day)
    covariance = "COVARIANCE_START\nEPOCH = 2021-01-30T15:00:00\n1e-4\n1e-5 1e-4\nCOVARIANCE_STOP\n"
    spellings = [
        xml(day),
        re.sub(r"2021-01-(\d\d)(T\S+)", r"2021-0\1\2Z", plain),
        HEADER + segment([[*state, "0.0", "0.0", "0.0"] for state in day]) + covariance,
        plain.replace("META_STOP\n", "META_STOP\n\n  COMMENT A = 1\n").replace("EARTH", "Earth").replace(" ", "\t"),
        HEADER + segment([day[0], *day]),
        plain + segment(day[-1:]),
    ]
    expected = eosn.read_elements(write("plain.oem", plain))
    assert isinstance(expected[0], eosn.Ephemeris) and expected[0].name == "Sat"
    assert [eosn.read_elements(write("other.oem", text)) for text in spellings] == [expected] * len(spellings)


@pytest.mark.parametrize("marked_by", ["a new segment", "a repeated time"])
def test_nothing_is_interpolated_across_a_manoeuvre(marked_by):
    moved = SATELLITE.replace(mean_anomaly_deg=SATELLITE.mean_anomaly_deg + 0.3)
    before, after = rows(np.arange(0, 3601, 120)), rows(np.arange(3600, 7201, 120), satellite=moved)
    text = segment(before) + segment(after) if marked_by == "a new segment" else segment(before + after)
    (ephemeris,) = eosn.read_elements(write("orbit.oem", HEADER + text))
    for seconds, truth in ((np.arange(3000, 3600.0, 7), SATELLITE), (np.arange(3601, 4200.0, 7), moved)):
        posix = START.timestamp() + seconds
        assert abs(ephemeris.teme(posix) - truth.teme(posix)).max() < 0.001


def test_a_window_or_eclipse_across_two_segments_or_files_stays_whole(paper):
    window = paper.windows.query("satellite == '31113'").iloc[0]
    eclipse = paper.eclipses.query("satellite == '31113'").iloc[1]
    cuts = sorted((row.start - START).seconds + 100 for row in (window, eclipse))
    parts = [rows(np.linspace(*ends, 201)) for ends in zip([0, *cuts], [*cuts, 43_200], strict=True)]
    first = eosn.read_elements(write("first.oem", HEADER + segment(parts[0]) + segment(parts[1])))
    second = eosn.read_elements(write("second.oem", HEADER + segment(parts[2])))
    found = paper.replace(tle=second + first)
    assert (found.start, len(found.satellites)) == (START, 1)
    assert_as_by_elements(found.replace(start=START))
    assert len(found.eclipses) == (paper.eclipses.satellite == "31113").sum()


def test_a_leap_second_does_not_jolt_the_orbit():
    midnight = START.replace(year=2017, month=1, day=1, hour=0)
    elapsed_s = np.arange(-1200, 1201, 60.0)  # since 23:59:60 began
    states = rows(elapsed_s)
    for state, second in zip(states, elapsed_s, strict=True):
        state[0] = f"{midnight + timedelta(seconds=second - (second > 0)):%Y-%m-%dT%H:%M:%S}"
    states[20][0] = "2016-12-31T23:59:60"
    (ephemeris,) = eosn.read_elements(write("orbit.oem", HEADER + segment(states)))
    seconds = np.arange(-300, 300, 7.0)
    truth = SATELLITE.teme(START.timestamp() + seconds + (seconds >= 0))
    assert abs(ephemeris.teme(midnight.timestamp() + seconds) - truth).max() < 0.001


@pytest.mark.parametrize(
    ("spans_h", "more", "message"),
    [
        ([(0, 9)], {}, "line 280: the ephemeris of Sat ends at 2021-01-31 00:00:00"),
        ([(9, 12)], {}, "line 10: the ephemeris of Sat begins at 2021-01-31 00:00:00"),
        ([(0, 9), (11, 12)], {}, "line 280: .* no states from 2021-01-31 00:00:00 UTC to 2021-01-31 02:00:00"),
        ([(0, 12)], {"USEABLE_STOP_TIME": "2021-01-31T00:00:00"}, "ends at 2021-01-31 00:00:00"),
    ],
)
def test_nothing_is_extrapolated(spans_h, more, message):
    text = "".join(segment(rows(np.arange(first * 3600, last * 3600 + 1, 120)), **more) for first, last in spans_h)
    with pytest.warns(eosn.InputWarning, match=f"orbit.oem.*{message}.*nothing is extrapolated"):
        windows = scenario(HEADER + text, min_elevation_deg=-89.9).windows
    covered_h = 9 if more else sum(last - first for first, last in spans_h)
    assert windows.query("station == 'GS1'").duration_s.sum() == covered_h * 3600


def test_an_ephemeris_that_ends_before_the_horizon_begins_is_named(cli, day):
    write("orbit.oem", HEADER + segment(day))
    status, _, err = cli("run", "--orbits", "orbit.oem", "--start", "2021-02-05")
    assert status == 2
    assert re.search(f"error: .*orbit.oem, line {len(day) + 9}: .*ends at 2021-01-31.*; change start", err)


def test_a_mistyped_state_and_a_second_satellite_of_one_name_are_pointed_out(day):
    mistyped = [list(state) for state in day]
    mistyped[90][1] = str(float(day[90][1]) + 900)
    with pytest.warns(eosn.InputWarning, match=r"line (9[6-9]|10[0-4]): .* km off"):
        assert len(scenario(HEADER + segment(mistyped)).windows)
    other = rows(DAY, satellite=eosn.read_elements(TLE)[1])
    with pytest.warns(eosn.InputWarning, match="give each its own OBJECT_NAME"):
        assert len(scenario(HEADER + segment(day) + segment(other)).windows)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("EARTH", "MARS BARYCENTER", "line 6: CENTER_NAME 'MARS BARYCENTER' is not the Earth"),
        ("TEME", "RTN", "line 7: REF_FRAME 'RTN' is not handled"),
        ("TEME", "TEMEOFEPOCH", "line 7: .* an epoch that the file does not give"),
        ("TEME", "TEME\nREF_FRAME_EPOCH = 2020-001T00:00:00", "line 7: .* an epoch far from the states"),
        ("UTC", "MET", "line 8: TIME_SYSTEM 'MET' is not handled"),
        ("OBJECT_NAME = Sat\n", "", "line 4: this segment has no OBJECT_NAME"),
        ("META_STOP\n", "", "line 9: .*is META_STOP missing"),
        (r"(14:52:00\S+) \S+", r"\1", "line 11: .*is not a state"),
        (r"(14:52:00\S+) \S+", r"\1 nan", "line 11: .*not a number"),
        (r"(14:52:00\S+) \S+ \S+ \S+", r"\1 1 0 0", "line 11: .*inside the Earth"),
        (r"(?<= )(-?\d+)\.(\d{3})", r"\1\2.", "line 10: .*not metres"),
        ("14:52:00", "14:42:00", "line 11: this state is earlier"),
        ("01-30T14:52", "02-30T14:52", "line 11: '2021-02-30T14:52:00.000000' is not a time"),
        (r"(?s)2021-01-30T14:52.*", "", "Sat has no states to interpolate"),
        (r"\Z", TLE.read_text().split("\n", 1)[1], "line 15: .*is part of a TLE"),
    ],
)
def test_a_bad_ephemeris_is_refused_with_its_line(day, old, new, message):
    with pytest.raises(eosn.InputError, match=f"orbit.oem.*{message}"):
        scenario(re.sub(old, new, HEADER + segment(day[:5])))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<X>", '<X units="m">', "line 4: X is in 'm'"),
        ("<Z_DOT>[^<]*</Z_DOT>", "", "line 4: this stateVector has no Z_DOT"),
        ("</data>.*", "", "line 9: not valid XML"),
        ("<oem", '<!DOCTYPE oem [<!ENTITY a "b">]><oem', "line 2: XML entities"),
        ("EARTH", "MOON", "line 2: CENTER_NAME 'MOON'"),
    ],
)
def test_bad_xml_is_refused_with_its_line(day, old, new, message):
    with pytest.raises(eosn.InputError, match=f"orbit.oem, {message}"):
        scenario(re.sub(old, new, xml(day[:5])))


def test_the_link_by_range_is_that_of_the_elements(day):
    found = scenario(HEADER + segment(day, name="31113"), "xband", hours=12)
    ours, expected = (one.problem(num_tasks=3).candidates() for one in (found, found.replace(tle=[SATELLITE])))
    assert len(ours) and list(ours.power_w) == pytest.approx(list(expected.power_w), rel=1e-5)


def test_an_ephemeris_replaces_the_elements_whose_number_it_bears(day):
    (ephemeris,) = eosn.read_elements(write("orbit.oem", HEADER + segment(day, name="031113")))
    with pytest.warns(eosn.InputWarning, match="both elements and an ephemeris for 31113"):
        assert eosn.load_scenario(tle=[SATELLITE, ephemeris]).satellites == [ephemeris]


def test_elements_and_an_ephemeris_go_through_a_run_its_folder_a_sweep_and_the_pictures(cli):
    write("orbit.oem", HEADER + segment(rows(DAY, "GCRF", "TT"), frame="GCRF", system="TT", name="=Sat, one"))
    write("others.tle", TLE.read_text().split("\n", 3)[3])
    flags = "--orbits", "orbit.oem,others.tle", "--start", START, "--hours", 12, "--num-tasks", 20
    assert cli("run", "xband", *flags, "--solver", "random", "--no-pictures").status == 0
    original = eosn.load_scenario("xband", tle="orbit.oem,others.tle", start=START, hours=12)
    Path("orbit.oem").unlink()
    stored = eosn.load_scenario("results")
    assert stored.satellites == original.satellites and stored.windows.equals(original.windows)
    result = eosn.load_result("results")
    assert {"=Sat, one", "32382"} <= set(result.schedule.satellite)
    assert eosn.sweep(stored, {"lam": [result.lam]}, seeds=1, jobs=1).objective[0] == result.objective
    own = result.problem.windows.index[result.problem.windows.satellite == "=Sat, one"][0]
    assert "=Sat, one" in eosn.plots.pass_profile(result.problem, own).get_title("left")
    assert "=Sat, one" in [text.get_text() for text in eosn.plots.ground_tracks(stored).get_legend().texts]
    plt.close("all")


def test_nasas_two_files_give_the_same_windows(shared):
    files = (shared / "references" / "oem" / f"ISS.OEM_J2K_EPH.{form}" for form in ("txt", "xml"))
    text, marked_up = (eosn.load_scenario(tle=file, hours=360).windows for file in files)
    assert len(text) > 200 and text.equals(marked_up)


def test_orekits_files(shared):
    folder = shared / "references" / "oem"
    inertial, fixed = (eosn.load_scenario(tle=folder / f"OEMExample5{end}.txt") for end in ("", "ITRF"))
    with pytest.warns(eosn.InputWarning, match="so far apart"):  # half an hour
        assert_match(inertial.windows, fixed.windows, 0.2)  # Orekit took UT1 as UTC, which turns the Earth by 200 m
    with pytest.raises(eosn.InputError, match="line 10: CENTER_NAME 'MARS BARYCENTER'"):
        eosn.read_elements(folder / "OEMExample3.txt")
