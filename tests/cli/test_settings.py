"""Layers of settings, hints, single stations, streams of data and local times."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, ROOT, TIMESCALE, at, made_up, write
from skyfield.api import EarthSatellite, wgs84

import pipeline as eosn

WINDOWS = DATA / "windows-2021-01-30.csv"


@pytest.mark.parametrize(
    ("key", "hint"),
    [
        ("walker.raan", "did you mean 'walker.raan_deg'?"),
        ("walker.eccentricity", "the keys there are total, planes"),
        ("walker.satellites", "the keys there are total, planes"),
        ("walker.altitude_m", "did you mean 'walker.altitude_km'? Mind its unit"),
        ("eccentricity", "docs/scenarios.md lists the settings"),
        ("bstar", "docs/scenarios.md lists the settings"),
        ("max_power", "did you mean 'link.max_power_w'?"),
        ("max_energy", "It scales the objective, and is no limit"),
        ("link.min_power_w", "docs/scenarios.md lists the settings"),
        ("link.setup_s", "setup_s belongs to no table"),
        ("spacecraft.max_energy_j", "the keys there are amplifier_efficiency, transmitter_w, battery_wh"),
        ("link.stations.Matera.max_energy_j", "the keys there are max_power_w"),
        ("link.stations.Matera.antennas", "did you mean 'stations.Matera.antennas'?"),
        ("stations.Matera.rx_gain_db", "did you mean 'link.stations.Matera.rx_gain_db'?"),
        ("stations.Matera.setup_s", "the keys there are antennas"),
        ("spacecraft.satellites.A.max_power_w", "did you mean 'link.satellites.A.max_power_w'?"),
        ("price_per_minute", "did you mean 'stations.NAME.price_per_minute'?"),
        ("stations.antennas", "write stations.NAME.KEY"),
        ("link.stations.max_power_w", "write link.stations.NAME.KEY"),
        ("stations.Matara.antennas", "no such station; did you mean 'Matera'?"),
        ("link", "give a table"),
    ],
)
def test_a_hint_leads_to_a_key_that_can_be_set_and_means_the_same(key, hint):
    with pytest.raises(eosn.InputError) as caught:
        eosn.load_scenario("sentinel", **{key: 1})
    assert hint in str(caught.value)


def test_a_listed_station_gets_no_hint_to_the_objectives_scale():
    with pytest.raises(eosn.InputError, match=r"'stations\.max_energy_j'; the keys there are name, lat_deg"):
        eosn.load_scenario(stations=[{"name": "A", "lat_deg": 1, "lon_deg": 2, "max_energy_j": 3}])


def test_none_clears_a_setting_in_a_flag_and_in_a_file(cli):
    flags = ["--set", "spacecraft.storage_gbit=none", "--solver", "random", "--no-pictures"]
    outcome = cli("run", "cubesats", "--hours", 3, "--num-tasks", 5, *flags)
    assert ("battery" in outcome.out, "recorder" in outcome.out) == (True, False)
    file = write("mine.toml", "base = 'cubesats'\ntime_limit = 'none'\n[spacecraft]\nstorage_gbit = 'none'\n")
    settings = eosn.load_scenario(file).settings
    assert (settings.time_limit, settings.spacecraft.storage_gbit, settings.spacecraft.battery_wh) == (None, None, 5)


def test_what_was_left_to_its_default_stays_so_through_every_layer(paper):
    assert not paper.replace(genetic={"population": 9}).settings.genetic.generations_given
    assert paper.replace(genetic={"generations": 200}).replace(genetic={"elites": 2}).settings.genetic.generations_given
    station = paper.stations[0]
    assert (station.alt_m, station.replace(antennas=2).has_height, station.replace(alt_m=0).has_height) == (0, 0, 1)


def test_tasks_come_from_several_files(cli):
    for name in "abc":
        write(f"{name}.csv", f"task,satellite,size_mbit,weight\n{name},31113,100,1\n")
    outcome = cli("run", "--tasks", "a.csv,b.csv", "--tasks", "c*.csv", "--no-pictures")
    assert "3 of 3 tasks" in outcome.out
    assert "warning" not in outcome.err


def test_flowing_data_goes_to_search_unless_a_solver_is_named(paper):
    assert paper.replace(delivery="split").settings.solver == "search"
    assert paper.replace(solver="exact").replace(delivery="partial").settings.solver == "exact"
    assert paper.replace(delivery="split", solver="edo").settings.solver == "edo"
    assert paper.replace(delivery="whole").settings.solver == "edo"


@pytest.mark.parametrize(
    "settings",
    [
        {"weight_worth": 5},
        {"spacecraft.satellites.31113.records_while_sending": False},
        {"stations.GS1.min_contact_s": 60},
        {"stations.GS1.price_per_minute": 3},
    ],
)
def test_whole_tasks_refuse_a_setting_of_flowing_data(paper, settings):
    key = next(iter(settings)).rpartition(".")[2]
    with pytest.raises(eosn.InputError, match=f'{key}.* has no meaning .*; set delivery = "split"'):
        paper.problem(**settings)


def test_a_sweep_closes_a_station_and_adds_antennas_for_the_same_tasks(cli, paper):
    problems = [paper.problem(**{"stations.GS4.antennas": antennas}) for antennas in (0, 1, 2)]
    assert [problem.antennas.get("GS4") for problem in problems] == [None, 1, 2]
    assert problems[0].windows.equals(paper.windows.query("station != 'GS4'").reset_index(drop=True))
    assert all(problem.tasks.equals(paper.problem().tasks) for problem in problems)

    cli("sweep", "--vary", "stations.GS4.antennas=0,1", "--solver", "random", "--num-tasks", 40, "--jobs", 1)
    table = pd.read_csv("results/sweep.csv")
    assert list(table["stations.GS4.antennas"]) == [0, 1]
    assert table.bound[0] < table.bound[1]


@pytest.mark.parametrize("geometry", [{}, {"windows": WINDOWS}])
def test_a_result_with_changed_stations_is_saved_and_run_again(geometry):
    outages = pd.DataFrame([{"station": "GS4", "start": "2021-01-30T16:00Z", "end": "2021-01-30T17:00Z"}])
    changes = {"stations.GS4.antennas": 0, "stations.GS2.antennas": 3, "outages": outages}
    problem = eosn.load_scenario(**geometry, **changes).problem(num_tasks=20)
    eosn.save_result(eosn.solve(problem, "random"), "out", pictures=False)
    for again in (eosn.load_result("out").problem, eosn.load_scenario("out").problem()):
        assert again.antennas == {"GS1": 1, "GS2": 3, "GS3": 1}
        assert len(again.windows) == len(problem.windows)


def test_a_file_changes_one_station_of_its_base(paper):
    scenario = eosn.load_scenario(write("mine.toml", "base = 'paper'\n[stations.GS1]\nmin_elevation_deg = 89\n"))
    assert set(scenario.windows.station) == {"GS2", "GS3", "GS4"}


def test_prices_join_imported_windows_and_a_name_may_hold_a_dot():
    windows = [("A", "St. John's", 0, 60)]
    settings = {"delivery": "split", "stations.St. John's.price_per_minute": 4}
    with pytest.raises(eosn.InputError, match="list it in a file of stations too"):
        made_up(windows, [("A", 1, 1)], **settings)
    stations = write("stations.csv", "name,lat_deg,lon_deg,price_per_contact\nSt. John's,47.6,-52.7,30\n")
    (station,) = made_up(windows, [("A", 1, 1)], stations=stations, **settings).stations
    assert (station.price_per_contact, station.price_per_minute) == (30, 4)


@pytest.mark.parametrize("sunlight_only", [False, True])
def test_a_stream_is_steady_and_adds_up_to_its_gbit_a_day(sunlight_only):
    generator = {"gbit_per_day": 800, "sunlight_only": sunlight_only, "task_minutes": 7, "due_minutes": [90, 90]}
    scenario = eosn.load_scenario("sentinel", hours=6, generator=generator)
    tasks = scenario.problem().tasks
    assert tasks.task.is_unique
    assert (tasks.due - tasks.earliest).dt.total_seconds().between(5400, 5410).sum() >= (0.7 * len(tasks))
    assert tasks.satellite.nunique() == 2
    for satellite, own in tasks.groupby("satellite"):
        seconds = (own.recorded_until - own.earliest).dt.total_seconds()
        dark = scenario.eclipses[(scenario.eclipses.satellite == satellite) & sunlight_only]
        assert own.size_mbit.sum() == pytest.approx(200_000)
        assert list(own.weight) == pytest.approx(list(own.size_mbit / 1000))
        assert list(own.size_mbit / seconds) == pytest.approx([200_000 / seconds.sum()] * len(own))
        assert seconds.max() <= 420
        spans = sorted([*zip(own.earliest, own.recorded_until, strict=True), *zip(dark.start, dark.end, strict=True)])
        starts, ends = zip(*spans, strict=True)
        assert (*starts, scenario.grid.end) == (scenario.start, *ends)


def test_a_stream_and_a_number_of_tasks_replace_each_other():
    random = eosn.load_scenario("sentinel", hours=2, num_tasks=7)
    assert len(random.problem().tasks) == 7
    own = random.replace(tasks=random.problem().tasks)
    assert len(own.problem(**{"generator.gbit_per_day": 1}).tasks) == 24


@pytest.mark.parametrize(("ltan", "hours", "altitude_km"), [("22:30", 22.5, 786), ("6:00:36", 6.01, 500)])
def test_the_ascending_node_keeps_its_local_time_for_a_year(ltan, hours, altitude_km):
    epoch = datetime(2027, 2, 11, 7, 20, tzinfo=UTC)  # when true solar time is 14 minutes from the mean
    (satellite,) = eosn.walker(1, 1, altitude_km=altitude_km, ltan=ltan, epoch=epoch)
    body = EarthSatellite.from_satrec(satellite.satrec(), TIMESCALE)
    for day in (0, 200, 365):
        seconds = day * 86_400 + np.arange(0, 6300, 30.0)
        latitude, longitude = wgs84.latlon_of(body.at(TIMESCALE.utc(2027, 2, 11, 7, 20, seconds)))
        crossing = np.flatnonzero(np.diff(np.sign(latitude.degrees)) > 0)[0]
        local_hours = (7 + 1 / 3 + seconds[crossing] / 3600 + longitude.degrees[crossing] / 15) % 24
        assert local_hours == pytest.approx(hours, abs=1.5 / 60)


def test_the_inclination_is_that_of_real_satellites_unless_one_is_set(paper):
    for real in paper.satellites:  # all four are sun-synchronous, though drifting with age
        altitude_km = (real.satrec().a - 1) * real.satrec().radiusearthkm
        (made,) = eosn.walker(1, 1, altitude_km=altitude_km, ltan="18:00")
        assert made.inclination_deg == pytest.approx(real.inclination_deg, abs=0.4)
    assert eosn.walker(1, 1, altitude_km=500, inclination_deg=53, ltan="18:00")[0].inclination_deg == 53
    assert [s.raan_deg for s in eosn.walker(2, 2, altitude_km=500, inclination_deg=53, raan_deg=200)] == [200, 20]
    turned = eosn.load_scenario("cubesats", **{"walker.raan_deg": 5}).replace(**{"walker.ltan": at(0).time()})
    assert (turned.settings.walker.raan_deg, turned.settings.walker.ltan) == (None, "00:00:00")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ltan": 10.3}, 'as "10:30"'),
        ({"ltan": "24:10"}, 'as "10:30"'),
        ({"ltan": "10:30", "raan_deg": 0}, "keep one"),
        ({"ltan": "10:30", "altitude_km": 8000}, "no orbit at 8,000 km is sun-synchronous"),
        ({"raan_deg": 3}, "inclination_deg is missing"),
    ],
)
def test_a_bad_orbit_says_what_to_give(arguments, message):
    with pytest.raises(eosn.InputError, match=message):
        eosn.walker(1, 1, **{"altitude_km": 500} | arguments)


def test_init_writes_the_notebooks_and_never_overwrites(cli):
    assert cli("init", "mine", "--notebooks").status == 0
    names = sorted(path.name for path in Path("mine").iterdir())
    assert names == sorted(path.name for path in (ROOT / "notebooks").glob("*.ipynb"))
    write(f"mine/{names[0]}", "edited")
    assert cli("init", "mine", "--notebooks").status == 2
    assert Path("mine", names[0]).read_text() == "edited"


def test_eclipses_of_one_plane_ask_for_its_node(paper):
    plane = paper.replace(walker={"total": 1, "planes": 1, "altitude_km": 550, "inclination_deg": 97.6}, start=at(0))
    with pytest.warns(eosn.InputWarning, match="node, taken as 0°; set walker.ltan"):
        assert plane.eclipses.empty  # at the new year, that plane faces the Sun
    assert len(plane.replace(**{"walker.ltan": "10:30"}).eclipses) >= 7


@pytest.mark.parametrize("need", ["[spacecraft]\nbattery_wh = 50\nsolar_w = 30\nbus_w = 5", ""])
def test_a_walker_of_many_planes_asks_for_its_node_where_eclipses_matter(need, recwarn):
    head = 'base = "paper"\nstart = 2026-01-01T00:00:00Z\nhours = 3\nnum_tasks = 5\n'
    pattern = "[walker]\ntotal = 4\nplanes = 4\naltitude_km = 550\n"
    eosn.load_scenario(write("node.toml", f"{head}{pattern}inclination_deg = 97.6\n{need}")).problem()
    assert any("node, taken as 0°" in str(warning.message) for warning in recwarn) == bool(need)
    recwarn.clear()
    problem = eosn.load_scenario(write("ltan.toml", f'{head}{pattern}ltan = "10:30"\n{need}')).problem()
    assert eosn.solve(problem, "greedy").tasks_sent
    assert not recwarn
