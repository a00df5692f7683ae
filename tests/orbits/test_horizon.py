"""Horizon masks against STK and Skyfield's densely sampled view, and their files."""

import io
import json
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import START, TIMESCALE, write
from skyfield.api import EarthSatellite, wgs84
from windows import ORBITS, assert_match, table

import pipeline as eosn
from pipeline.orbits import windows as finding

POINTS = ((0.0, 3.0), (90.0, 18.5), (180.0, -1.0), (270.0, 25.0))
PAIRS = "0 3\n90 18.5\n180 -1\n270 25\n"
STK = "stk.v.11.0\n\nBEGIN AzElMask\nNumberOfPoints 4\nBEGIN AzElMaskData\n{}\nEND AzElMaskData\nEND AzElMask\n"
FILES = {
    "table": "azimuth_deg,elevation_deg\n" + PAIRS.replace(" ", ","),
    "other headings": "El (deg),Az (deg)\n3,0\n18.5,90\n-1,180\n25,270\n",
    "lined up": "Azimuth (deg)   Elevation (deg)\n" + PAIRS.replace(" ", "     "),
    "bare": "# surveyed in May\n" + PAIRS.replace(" ", ", "),
    "bare, tabs": PAIRS.replace(" ", "\t"),
    "bare, decimal commas": PAIRS.replace(" ", ";").replace(".", ","),
    "anticlockwise": "270 25\n180 -1\n90 18.5\n0 3\n",
    "from the south": "180 -1\n270 25\n0 3\n90 18.5\n",
    "STK": STK.format(PAIRS),
    "STK in full": "# terrain\nFullMask\nNumPoints\t4\nBegin AzElMaskData\n"
    + PAIRS.replace("\n", "\t2\n -2.5e+000\t9.2e-001\n 1.0e+000\t4.0e+002\n"),
    "GMAT": "$ GMAT CustomFOV Mask file\n    AzimuthElevationAngles \n" + PAIRS,
}


def masked(scenario, **mask):
    return scenario.replace(stations=[scenario.stations[0].replace(**mask), *scenario.stations[1:]])


def skyfield_view(satellite, station, seconds):
    """Azimuth and elevation in degrees."""
    times = TIMESCALE.utc(*START.timetuple()[:5], seconds)
    times._nutation_angles_radians = (0 * times.tt, 0 * times.tt)  # slow to compute, and it cancels in this view
    site = wgs84.latlon(station.lat_deg, station.lon_deg, station.alt_m)
    elevation, azimuth, _ = (EarthSatellite.from_satrec(satellite.satrec(), TIMESCALE) - site).at(times).altaz()
    return azimuth.degrees, elevation.degrees


def windows_s(satellite, station, hours, minimum_deg):
    found = finding.find_windows([satellite], [station], START, hours, minimum_deg)
    return found, *((found[edge] - START).dt.total_seconds().to_numpy() for edge in ("start", "end"))


def under(satellite, seconds, miss_deg):
    """A station that the satellite passes at that time, so many degrees of latitude from overhead."""
    body = EarthSatellite.from_satrec(satellite.satrec(), TIMESCALE)
    lat, lon = wgs84.latlon_of(body.at(TIMESCALE.utc(*START.timetuple()[:5], seconds)))
    return eosn.Station(name="Site", lat_deg=np.clip(lat.degrees + miss_deg, -90, 90), lon_deg=lon.degrees)


def test_stks_thirty_windows(cli, shared, monkeypatch):
    total = 0
    for folder in (shared / "references").glob("horizon-*"):
        monkeypatch.chdir(folder)
        status, out, err = cli(*shlex.split(json.loads(Path("case.json").read_text())["command"])[1:])
        assert (status, err) == (0, "")
        assert_match(table(io.StringIO(out)), table("windows.csv"), 0.05)
        total += out.count("\n") - 1
    assert total == 30


@pytest.mark.parametrize(
    ("kind", "miss_deg"), [("LEO", 0.0), ("LEO", 0.05), ("LEO", 1.0), ("LEO", 9.0), ("transfer", 2.0), ("MEO", 0.1)]
)
def test_a_forest_of_masts_agrees_with_skyfield_at_every_sample(kind, miss_deg):
    random = np.random.default_rng(int(miss_deg * 100))
    motion, eccentricity = (random.uniform(*ends) for ends in ORBITS[kind])
    shape = {"mean_motion_rev_day": motion, "eccentricity": eccentricity, "inclination_deg": random.uniform(20, 60)}
    satellite = eosn.Satellite(number=1, epoch=START, raan_deg=10, arg_perigee_deg=80, mean_anomaly_deg=0, **shape)
    points = []
    for left in np.arange(0, 360, 6) + random.uniform(0, 4, 60):
        width, slope = random.choice([0.1, 1]), random.choice([1e-9, 0.2])
        ground, top = random.uniform(-2, 15), random.choice([random.uniform(15, 90), 90])
        points += [(left, ground), (left + slope, top), (left + slope + width, top), (left + 2 * slope + width, ground)]
    station = under(satellite, 450, miss_deg).replace(horizon=points)
    found, starts, ends = windows_s(satellite, station, 0.25, minimum_deg=4)
    assert len(found) > (5 if miss_deg else 0)  # a pass right overhead keeps to two azimuths

    seconds = np.concatenate([np.arange(0.01, 900, 0.05), (starts + ends) / 2, (starts[1:] + ends[:-1]) / 2])
    azimuth, elevation = skyfield_view(satellite, station, seconds)
    clear = elevation >= np.maximum(4, np.interp(azimuth, *np.transpose(points), period=360))
    window = np.searchsorted(starts, seconds, side="right") - 1
    listed = (window >= 0) & (seconds <= ends[window])
    from_an_edge_s = abs(seconds[listed != clear, None] - np.concatenate([starts, ends])).min(axis=1)
    assert from_an_edge_s.max(initial=0) < 0.005
    peaks = pd.Series(elevation[listed]).groupby(window[listed]).max()
    assert list(found.peak_elevation_deg) == pytest.approx(list(peaks), abs=0.06)


def test_a_mast_one_degree_wide_splits_a_pass_in_two():
    (satellite,) = eosn.walker(1, 1, altitude_km=500, inclination_deg=40, epoch=START)
    station = under(satellite, 1400, miss_deg=1.5)
    _, (rise,), (end,) = windows_s(satellite, station, 0.6, 10)
    behind = skyfield_view(satellite, station, np.array([1400.0]))[0][0]
    mast = [(behind - 0.5, 0), (behind - 0.5, 85), (behind + 0.5, 85), (behind + 0.5, 0)]
    _, starts, ends = windows_s(satellite, station.replace(horizon=mast), 0.6, 10)
    assert (starts[0], ends[1]) == pytest.approx((rise, end), abs=0.002)
    assert 0.2 < starts[1] - ends[0] < 1
    azimuths = skyfield_view(satellite, station, np.array([ends[0], starts[1]]))[0]
    assert sorted(azimuths) == pytest.approx([behind - 0.5, behind + 0.5], abs=0.003)


def test_compiled_code_and_plain_python_find_the_same_windows(paper, monkeypatch):
    scenario = masked(paper, horizon=POINTS)
    found = []
    for most_samples in (0, 10**9):
        monkeypatch.setattr(finding, "_PLAIN_PYTHON_SAMPLES", most_samples)
        found.append(finding.find_windows(scenario.satellites, scenario.stations, scenario.start, 12, 10))
    assert found[0].equals(found[1]) and not found[0].end.equals(paper.windows.end)


@pytest.mark.parametrize(("level_deg", "minimum_deg"), [(20, 5), (5, 20), (-3, -10)])
def test_the_higher_of_a_level_mask_and_the_minimum_holds(paper, level_deg, minimum_deg):
    found = masked(paper, horizon=[(77, level_deg)], min_elevation_deg=minimum_deg).windows
    assert_match(found, masked(paper, min_elevation_deg=max(level_deg, minimum_deg)).windows, 0.001)


@pytest.mark.parametrize("form", FILES)
def test_every_form_of_file_gives_the_same_mask(paper, form):
    assert masked(paper, horizon_file=write("mask.txt", FILES[form])).stations[0].horizon == POINTS


def test_gmats_own_mask(paper, shared):
    scenario = masked(paper, horizon_file=shared / "references" / "gmat" / "gmat_mask.txt")
    assert scenario.stations[0].horizon == ((0, 3), (90, 8), (180, 6), (200, 4), (270, 5), (360, 3))


def test_a_wall_listed_anticlockwise_stays_a_wall(paper):
    scenario = masked(paper, horizon_file=write("mask.txt", "300 2\n60 2\n60 40\n20 40\n20 2\n"))
    assert scenario.stations[0].horizon == ((20, 2), (20, 40), (60, 40), (60, 2), (300, 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("azimuth,elevation\n0,5\n400,5\n", "line 3: azimuth_deg '400' is not between 0 and 360; give"),
        (STK.format("0 5\n90 5\n-90 5\n180 5"), "line 8: azimuth_deg '-90'"),
        ("5 0\n5 120\n", "line 2: elevation_deg '120' .*swapped"),
        ("0 5\n90\n", "line 2: '90' is not a pair"),
        ("0 5\n90 high\n", "line 2: elevation_deg 'high' is not an angle"),
        ("name,lat,lon\nA,1,2\n", "line 1: no azimuth_deg.*GMAT"),
        ("station,az,el\nA,0,1\nB,0,2\n", "line 1: .*a file of its own"),
        ("$ mask\nConeClockAngles\n80 0\n", "line 2: ConeClockAngles is not read"),
        (STK.format(""), "no points"),
        ("stk.v.11.0\nBEGIN Ephemeris\n", "no BEGIN AzElMaskData"),
    ],
)
def test_a_bad_mask_is_refused_with_its_line(paper, text, message):
    with pytest.raises(eosn.InputError, match=f"mask.txt.*{message}"):
        masked(paper, horizon_file=write("mask.txt", text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1\n10 2\n200 3\n30 4\n40 5\n", "line 4: the azimuths are out of order"),
        ("0 0.1\n1.57 0.2\n3.14 0.1\n4.71 0.3\n", "radians"),
        (STK.format("0 5\n90 5"), "line 4: 4 points are announced, but there are 2"),
    ],
)
def test_a_doubtful_mask_is_pointed_out(paper, text, message):
    with pytest.warns(eosn.InputWarning, match=message):
        masked(paper, horizon_file=write("mask.txt", text))


def test_a_mask_is_found_beside_the_file_that_names_it_and_read_again_when_edited():
    Path("site").mkdir()
    write("site/hills.aem", FILES["STK"])
    write("site/stations.csv", "name,lat_deg,lon_deg,horizon_file\nA,40,116,hills.aem\nB,18,109,\n")
    write("site/own.toml", 'base = "paper"\n[[stations]]\nname="A"\nlat_deg=40\nlon_deg=116\nhorizon_file="hills.aem"')
    scenario = eosn.load_scenario(stations="site/stations.csv")
    assert [station.horizon for station in scenario.stations] == [POINTS, None]
    assert eosn.load_scenario("site/own.toml").stations == scenario.stations[:1]
    write("site/hills.aem", "0 40\n")
    assert scenario.replace(seed=2).stations[0].horizon == ((0, 40),)
    Path("site/hills.aem").unlink()
    with pytest.raises(eosn.InputError, match=r"hills\.aem, the horizon_file of 'A', does not exist"):
        eosn.load_scenario(stations="site/stations.csv")


def test_a_mask_file_is_never_overwritten(cli):
    write("hills.csv", FILES["table"])
    write("stations.csv", "name,lat_deg,lon_deg,horizon_file\nA,40,116,hills.csv\n")
    assert "is an input" in cli("windows", "--stations", "stations.csv", "--out", "hills.csv").err
    assert Path("hills.csv").read_text() == FILES["table"]


def test_a_result_folder_keeps_the_masks(paper):
    scenario = masked(paper, horizon_file=write("hills.aem", FILES["STK"]))
    eosn.save_result(eosn.solve(scenario.problem(num_tasks=10), "random"), "saved", pictures=False)
    Path("hills.aem").unlink()
    Path("saved").rename("moved")
    assert list(eosn.load_result("moved").problem.stations) == scenario.stations
    assert eosn.load_scenario("moved").windows.equals(scenario.windows)


def test_a_mask_on_imported_windows_is_pointed_out(paper):
    with pytest.warns(eosn.InputWarning, match="horizon mask of 'GS1' has no effect"):
        eosn.load_scenario(windows=paper.windows, stations=masked(paper, horizon=POINTS).stations)


def test_the_sky_plot_draws_each_window_from_mask_to_mask(paper):
    scenario = masked(paper, horizon=POINTS)
    ax = eosn.plots.sky_plot(scenario)
    tracks = [track for lines in ax.collections[1:] for track in lines.get_segments()]
    assert len(tracks) == (scenario.windows.station == "GS1").sum() > 0
    east, north = np.concatenate([track[[0, -1]] for track in tracks]).T
    skyline = np.interp(np.degrees(np.arctan2(east, north)), *np.transpose(POINTS), period=360)
    assert 90 - np.hypot(east, north) == pytest.approx(np.maximum(skyline, 10), abs=0.01)
    with pytest.raises(eosn.InputError, match="did you mean 'GS2'"):
        eosn.plots.sky_plot(scenario, "gs2")
    plt.close("all")
