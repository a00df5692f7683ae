"""Windows against STK, published cases and Skyfield's own elevation."""

import io
import json
import math
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, START, TLE, skyfield_look
from hypothesis import given, settings
from hypothesis import strategies as st
from windows import ORBITS, assert_match, table

import pipeline as eosn
from pipeline.formats.export.write import write_csv
from pipeline.orbits import parallel
from pipeline.orbits.refinement import Refiner


def run_case(cli, folder, within_s):
    case = json.loads((folder / "case.json").read_text())
    files = "--tle", folder / "elements.tle", "--stations", folder / "stations.csv"
    horizon = "--start", case["start"], "--hours", case["hours"], "--min-elevation", case["min_elevation_deg"]
    status, out, err = cli("windows", *files, *horizon)
    assert status == 0
    found = table(io.StringIO(out))
    assert_match(found, table(folder / "windows.csv"), within_s)
    return case, found, err


def test_the_papers_thirty_windows(cli):
    status, out, err = cli("windows")
    assert (status, err, out.count("\n")) == (0, "", 31)
    assert_match(table(io.StringIO(out)), table(DATA / "windows-2021-01-30.csv"), 0.05)


@pytest.mark.parametrize("folder", sorted((DATA / "cases").iterdir()), ids=lambda folder: folder.name)
def test_cases_from_bug_reports(cli, folder):
    case, _, err = run_case(cli, folder, 0.1)
    assert case["warns_about"] in err if "warns_about" in case else not err


def test_stk_windows(cli, shared):
    assert sum(len(run_case(cli, folder, 0.03)[1]) for folder in (shared / "stk" / "windows").iterdir()) == 35


@pytest.mark.parametrize("kind", ORBITS)
@settings(max_examples=6)
@given(
    seed=st.integers(0, 2**32),
    lat=st.sampled_from([-90, 90]) | st.floats(-90, 90),
    lon=st.sampled_from([-180, 180]) | st.floats(-180, 180),
)
def test_random_orbits_agree_with_skyfield_at_every_sample(kind, seed, lat, lon):
    random = np.random.default_rng(seed)
    motion, eccentricity = (random.uniform(*ends) for ends in ORBITS[kind])
    angles = dict(zip(["raan_deg", "arg_perigee_deg", "mean_anomaly_deg"], random.uniform(0, 360, 3), strict=True))
    inclination = random.uniform(0, 10 if kind == "GEO" else 120)
    shape = {"mean_motion_rev_day": motion, "eccentricity": eccentricity, "inclination_deg": inclination}
    satellite = eosn.Satellite(number=1, epoch=START, **shape, **angles)
    station = eosn.Station(name="Site", lat_deg=lat, lon_deg=lon, alt_m=random.uniform(0, 3000))
    seconds = np.arange(0, 12 * 3600 + 1.0, 2)
    elevation = skyfield_look(satellite, station, START, seconds)[0]
    mask = np.quantile(elevation, random.choice([0.001, 0.5, 0.9, 0.999]))  # so that there are short passes and dips

    windows = eosn.load_scenario(tle=[satellite], stations=[station], start=START, min_elevation_deg=mask).windows
    inside = np.zeros(len(seconds), bool)
    for window in windows.itertuples():
        inside |= ((window.start - START).total_seconds() <= seconds) & (
            seconds <= (window.end - START).total_seconds()
        )
    blur = 1e-3 * abs(np.gradient(elevation, seconds)) + 1e-5  # edges are to the millisecond
    assert np.all((inside == (elevation > mask)) | (abs(elevation - mask) < blur))
    assert windows.peak_elevation_deg.max() == pytest.approx(elevation.max(), abs=0.3)


@pytest.mark.parametrize("sign", [1, -1], ids=["pass", "dip"])
def test_a_pass_or_dip_of_one_second(paper, sign):
    satellite, station = paper.satellites[1], paper.stations[1]
    coarse = np.arange(0, 12 * 3600.0, 5)
    seconds = coarse[(sign * skyfield_look(satellite, station, paper.start, coarse)[0]).argmax()]
    fine = seconds + np.arange(-10, 10, 0.01)
    mask = sign * np.sort(sign * skyfield_look(satellite, station, paper.start, fine)[0])[-100]
    windows = paper.replace(tle=[satellite], stations=[station], start=paper.start, min_elevation_deg=mask).windows
    assert len(windows) == (1 if sign > 0 else 2)
    assert windows.duration_s.sum() == pytest.approx(1 if sign > 0 else 12 * 3600 - 1, abs=0.05)


def test_a_station_keeps_its_own_mask(paper):
    stations = [paper.stations[0].replace(min_elevation_deg=30), *paper.stations[1:]]
    mixed, high = paper.replace(stations=stations).windows, paper.replace(min_elevation_deg=30).windows
    assert list(mixed.query("station == 'GS1'").end) == list(high.query("station == 'GS1'").end)
    assert list(mixed.query("station != 'GS1'").end) == list(paper.windows.query("station != 'GS1'").end)


def test_a_window_owns_only_whole_slots(paper):
    for window in paper.windows.itertuples():
        first, last = ((edge - paper.start).total_seconds() / 10 for edge in (window.start, window.end))
        assert window.slots == math.floor(last) - math.ceil(first)


def test_a_re_entry_before_the_horizon_leaves_no_windows_and_stops_nobody_else(paper):
    (fallen,) = eosn.read_elements(DATA / "cases" / "decay-in-horizon" / "elements.tle")
    days = next(day for day in range(8, 200) if not fallen.satrec().sgp4_tsince(day * 1440.0)[0])
    start = (fallen.epoch + timedelta(days=days)).replace(microsecond=0)  # SGP4 reports no error here
    healthy = paper.satellites[0].replace(epoch=start)
    with pytest.warns(eosn.InputWarning) as warnings:
        windows = paper.replace(tle=[fallen, healthy], start=start, min_elevation_deg=-80).windows
    assert set(windows.satellite) == {"31113"}
    assert any("SGP4 fails for 55897" in str(warning.message) for warning in warnings)


def test_many_stale_satellites_make_one_warning(paper):
    satellites = eosn.walker(40, 4, altitude_km=700, inclination_deg=98, epoch=START)
    with pytest.warns(eosn.InputWarning, match="more than 14 days.*and 35 more") as warnings:
        assert len(paper.replace(tle=satellites, start=START + timedelta(days=15), hours=1).windows)
    assert len(warnings) == 1


def test_a_repeated_satellite_uses_the_epoch_nearest_the_start(paper):
    both = [*eosn.read_elements(TLE.with_name("elements-2016-04-18.tle")), *eosn.read_elements(TLE)]
    for elements in (both, both[::-1]):
        assert {s.epoch.year for s in paper.replace(tle=elements, start="2016-04-19").satellites} == {2016}
        assert {s.epoch.year for s in paper.replace(tle=elements).satellites} == {2021}


def test_walker_pattern():
    satellites = eosn.walker(24, 3, 1, altitude_km=23_222, inclination_deg=56)  # Galileo's 56°: 24/3/1
    assert len({s.number for s in satellites}) == 24
    assert sorted({s.raan_deg for s in satellites}) == [0, 120, 240]
    assert [satellites[n].mean_anomaly_deg for n in (0, 1, 8, 16)] == pytest.approx([0, 45, 15, 30])
    assert 24 / satellites[0].mean_motion_rev_day == pytest.approx(14.08, abs=0.01)
    with pytest.raises(eosn.InputError, match="multiple of planes"):
        eosn.walker(10, 3, altitude_km=500, inclination_deg=50)


def test_refined_positions_are_sgp4s_own_to_a_tenth_of_a_millimetre(paper):
    grid = paper.start.timestamp() + 60.0 * np.arange(1441)
    round_orbit = paper.satellites[0]
    others = [round_orbit.replace(eccentricity=value) for value in (0, 2e-6, 0.02, 0.029, 0.1)]
    errors_km = []
    for satellite in [*paper.satellites, *others, round_orbit.replace(mean_motion_rev_day=1.0027, inclination_deg=0)]:
        errors_km.append(abs(Refiner(grid).propagate(satellite.satrec())[1] - satellite.teme(grid)).max())
    assert errors_km[0] > 0 and max(errors_km) < 1e-7


@pytest.mark.slow
@pytest.mark.parametrize("cores", [2, 3], ids=["threads", "processes"])
def test_sharing_the_work_changes_no_window(paper, monkeypatch, cores):
    monkeypatch.setattr(parallel.joblib, "cpu_count", lambda: cores)
    for name in ("_BATCH_SAMPLES", "_PROCESS_SAMPLES", "_PROCESS_BATCH_SAMPLES"):
        monkeypatch.setattr(parallel, name, 100)
    assert eosn.load_scenario("paper").windows.equals(paper.windows)


def test_only_an_orbit_that_drag_brings_down_is_called_a_re_entry(paper):
    (falling,) = eosn.read_elements(DATA / "cases" / "decay-in-horizon" / "elements.tle")
    start = falling.epoch.replace(microsecond=0)
    with pytest.warns(eosn.InputWarning, match="SGP4 fails for 55897.*most likely a re-entry"):
        assert len(paper.replace(tle=[falling], start=start, hours=300).windows)
    far = falling.replace(mean_motion_rev_day=0.3, eccentricity=0.95, mean_anomaly_deg=180, bstar=0)
    with pytest.warns(
        eosn.InputWarning, match=r"SGP4 fails for 55897.*\(its position lies below the Earth's surface\)"
    ):
        assert len(paper.replace(tle=[far], start=start, hours=100).windows)


def test_a_renamed_satellite_is_one_and_the_set_used_is_named(paper):
    new = paper.satellites[0]
    old = new.replace(name="OBJECT A", epoch=new.epoch - timedelta(days=3))
    with pytest.warns(eosn.InputWarning, match="'OBJECT A' and 'HAIYANG-1B'.*used is 'HAIYANG-1B' of 2021-01-30 08:30"):
        assert paper.replace(tle=[old, new]).satellites == [new]


def test_tables_are_written_as_pandas_writes_them():
    random = np.random.default_rng(0)
    times = pd.Series(pd.to_datetime(random.integers(-(10**11), 4 * 10**12, 8), unit="ms", utc=True)).dt.as_unit("us")
    columns = {
        "a,b": ["x", "", 'say "so"', "a,b", "two\nlines", None, " é ", "1"],
        "real": [0.0, -0.0, 1e-7, 1e16, 0.1 + 0.2, np.nan, np.inf, 3.0],
        "whole": pd.array([1, None, -3, 10**17, 0, 1, 1, 2], dtype="Int64"),
        "flag": [True, False] * 4,
        "time": times.where(times.index != 2),
    }
    frame = pd.DataFrame(columns)
    expected = frame.assign(time=frame.time.dt.strftime("%Y-%m-%dT%H:%M:%S.%f").str[:-3] + "Z")
    for names, rows in ((list(frame), 8), (list(frame), 0), (["real"], 8)):
        write_csv(frame[names].head(rows), written := io.StringIO())
        assert written.getvalue() == expected[names].head(rows).to_csv(index=False, lineterminator="\n")
