"""Eclipses against Orekit, a closed form, and rays cast at the ellipsoid."""

import io
import json
import math
import shlex
from datetime import timedelta
from pathlib import Path

import erfa
import numpy as np
import pandas as pd
import pytest
from helpers import START, TIMESCALE, at, made_up, write
from scipy.optimize import brentq
from skyfield.api import EarthSatellite
from skyfield.framelib import itrs

import pipeline as eosn

BATTERY = {"battery_wh": 500, "solar_w": 200, "bus_w": 10}
EQUATOR_KM, POLE_KM, SUN_KM = 6378.137, 6356.752, 695_700
SHAPES = {  # revolutions a day, eccentricity, inclination
    "polar": (15.2, 0.001, 97.5),
    "oval": (14.0, 0.009, 51.6),
    "eccentric": (12.0, 0.15, 30),
    "Molniya": (2.006, 0.72, 63.4),
    "geosynchronous": (1.0027, 0.0, 23.4),
}


def satellite(shape, raan_deg=100.0):
    motion, eccentricity, inclination = SHAPES[shape]
    orbit = {"mean_motion_rev_day": motion, "eccentricity": eccentricity, "inclination_deg": inclination}
    return eosn.Satellite(number=7, epoch=START, raan_deg=raan_deg, arg_perigee_deg=40, mean_anomaly_deg=0, **orbit)


def eclipses_s(orbit, hours):
    found = eosn.load_scenario(tle=[orbit], start=START, hours=hours).eclipses
    return np.column_stack([(found[edge] - START).dt.total_seconds() for edge in ("start", "end")])


def hidden(orbit, seconds):
    """Whether a ray to any of 360 points on the Sun's rim meets the ellipsoid, in Skyfield's frames."""
    times = TIMESCALE.utc(*START.timetuple()[:5], seconds)
    rotation = itrs.rotation_at(times)
    place = EarthSatellite.from_satrec(orbit.satrec(), TIMESCALE).at(times).frame_xyz(itrs).km.T
    sun = np.einsum("ijn,nj->ni", rotation, -erfa.epv00(times.whole, times.tdb_fraction)[0]["p"] * erfa.DAU / 1e3)
    across = np.cross(sun - place, [0, 0, 1.0])
    upward = np.cross(sun - place, across)
    across, upward = (axis / np.linalg.norm(axis, axis=1, keepdims=True) for axis in (across, upward))
    angle = np.radians(np.arange(360))[:, None, None]
    rim = sun + SUN_KM * (np.cos(angle) * across + np.sin(angle) * upward)
    axes_km = np.array([EQUATOR_KM, EQUATOR_KM, POLE_KM])
    origin, ray = place / axes_km, (rim - place) / axes_km
    along = np.vecdot(origin, ray)
    return ((along < 0) & (along**2 >= np.vecdot(ray, ray) * (np.vecdot(origin, origin) - 1))).any(axis=0)


@pytest.mark.parametrize("name", ["eclipse-leo", "eclipse-geo"])
def test_orekits_eclipses(cli, shared, monkeypatch, name):
    monkeypatch.chdir(shared / "references" / name)
    case = json.loads(Path("case.json").read_text())
    status, out, err = cli(*shlex.split(case["command"])[1:])
    found, expected = (
        pd.read_csv(source, parse_dates=["start", "end"]) for source in (io.StringIO(out), "eclipses.csv")
    )
    assert (status, err, list(found), list(found.satellite)) == (0, "", list(expected), list(expected.satellite))
    for edge in ("start", "end"):
        assert (found[edge] - expected[edge]).abs().max().total_seconds() <= 0.1


@pytest.mark.parametrize("shape", SHAPES)
def test_eclipses_agree_with_rays_cast_at_the_ellipsoid(shape):
    orbit = satellite(shape, raan_deg=0 if shape == "geosynchronous" else 100)
    hours = 3 * 24 / orbit.mean_motion_rev_day
    found = eclipses_s(orbit, hours)
    edges = found[(found > 0) & (found < hours * 3600 - 1)]
    assert len(edges) >= 4
    seconds = np.concatenate([edges - 0.05, edges + 0.05, np.linspace(1, hours * 3600 - 1, 100)])
    listed = ((found[:, :1] <= seconds) & (seconds <= found[:, 1:])).any(axis=0)
    assert list(listed) == list(hidden(orbit, seconds))


def test_an_eclipse_far_briefer_than_a_step_is_found():
    def seconds_in_shadow(raan_deg):
        return np.diff(eclipses_s(satellite("polar", raan_deg), hours=1.6)).sum()

    grazing = satellite("polar", brentq(lambda raan_deg: seconds_in_shadow(raan_deg) - 20, 11, 100, xtol=1e-4))
    ((entry, leaving),) = eclipses_s(grazing, hours=1.6)
    assert leaving - entry == pytest.approx(20, abs=3)
    assert list(hidden(grazing, np.array([entry - 5, (entry + leaving) / 2, leaving + 5]))) == [False, True, False]


def test_a_geostationary_eclipse_at_the_equinox_lasts_as_the_closed_form_says():
    equinox = START + timedelta(days=78, hours=3)
    orbit = satellite("geosynchronous").replace(inclination_deg=0, epoch=equinox)
    found = eosn.load_scenario(tle=[orbit], start=equinox, hours=48).eclipses
    half_angle = math.asin(EQUATOR_KM / 42_164) + SUN_KM / 149e6
    assert (found.end - found.start).max().total_seconds() == pytest.approx(86_400 * half_angle / math.pi, abs=3)


def test_a_problem_has_eclipses_only_with_a_battery(paper):
    assert paper.problem(num_tasks=5).eclipses is None
    eclipses = paper.problem(num_tasks=5, spacecraft=BATTERY).eclipses
    assert eclipses.equals(paper.eclipses)
    assert eclipses.start.is_monotonic_increasing and "31113" in set(eclipses.satellite)


def test_a_result_folder_keeps_its_eclipses_and_a_longer_rerun_finds_its_own(paper):
    result = eosn.solve(paper.problem(num_tasks=5, spacecraft=BATTERY), "random")
    eosn.save_result(result, "saved", pictures=False)
    assert eosn.load_result("saved").problem.eclipses.equals(paper.eclipses)
    assert eosn.load_scenario("saved", hours=24).eclipses.equals(paper.replace(hours=24).eclipses)


def test_the_commands_table_serves_imported_windows(cli, paper):
    assert cli("windows", "--out", "windows.csv").status == cli("eclipses", "--out", "eclipses.csv").status == 0
    imported = eosn.load_scenario(windows="windows.csv", start=paper.start, hours=12, spacecraft=BATTERY)
    with pytest.raises(eosn.InputError, match="set eclipses to a file"):
        imported.problem()
    with pytest.warns(eosn.InputWarning, match="no eclipse of 32382, 32289"):  # as their orbits stay in sunlight
        result = eosn.solve(imported.problem(eclipses="eclipses.csv", num_tasks=5), "random")
        eosn.save_result(result, "saved", pictures=False)
        assert eosn.load_scenario("saved").eclipses.equals(paper.eclipses)
    assert paper.replace(eclipses="eclipses.csv").eclipses.equals(paper.eclipses)


def test_listed_eclipses_are_named_joined_and_cut(paper):
    rows = [("haiyang-1b", -600, 60), ("31113", 30, 90), ("031113", 3000, 4000), ("32382", 100, 200)]
    table = pd.DataFrame(
        [(name, *(paper.start + timedelta(seconds=edge) for edge in edges)) for name, *edges in rows],
        columns=["satellite", "start", "end"],
    )
    found = paper.replace(satellites="31113", start=paper.start, hours=1, eclipses=table).eclipses
    assert list(found.satellite) == ["31113", "31113"]
    assert [(edge - paper.start).seconds for edge in (*found.start, *found.end)] == [0, 3000, 90, 3600]


@pytest.mark.parametrize(
    ("name", "starts_s", "warning"),
    [
        ("B", [0, 6000, 12_000, 18_000, 24_000, 30_000], "no eclipse of A.*lists 'B'"),
        ("A", [0, 6000], "rest of the horizon is taken as sunlit"),
        ("A", [90_000], "rest of the horizon is taken as sunlit"),
    ],
)
def test_a_table_that_would_leave_the_satellite_sunlit_by_mistake_is_pointed_out(name, starts_s, warning):
    write("dark.csv", "satellite,start,end\n" + "".join(f"{name},{at(s)},{at(s + 2000)}\n" for s in starts_s))
    with pytest.warns(eosn.InputWarning, match=f"dark.csv.*{warning}"):
        made_up([("A", "G", 0, 600)], [("A", 10, 1)], hours=10, eclipses="dark.csv", spacecraft=BATTERY)
