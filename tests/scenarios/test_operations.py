"""An operator's day from end to end, with the real solvers."""

import shutil
from pathlib import Path

import pandas as pd
import plans
import pytest
from helpers import SOLVERS, TLE, at, write

import pipeline as eosn

UNTIL = "2021-01-30T23:08:00Z"
QUICK = ("--no-pictures", "--iterations", 2000)


def past_lines(folder, until=UNTIL):
    rows = Path(folder, "schedule.csv").read_text("utf-8").splitlines()[1:]
    return [row for row in rows if pd.Timestamp(row.split(",")[3]) < pd.Timestamp(until)]


@pytest.fixture(scope="module")
def first(xband):
    return eosn.solve(xband.problem(num_tasks=60), "search", iterations=5000)


@pytest.mark.slow
def test_a_day_on_the_command_line(cli):
    cli("init", "day")
    assert cli("run", "day/scenario.toml", "--out", "first", *QUICK).status == 0
    write("down.csv", "start,end,station\n2021-01-30T23:10Z,2021-01-31T03:00Z,Miyun\n")
    outcome = cli("run", "--keep", "first", "--keep-until", UNTIL, "--outages", "down.csv", "--out", "second", *QUICK)
    assert (outcome.status, "warning" in outcome.err) == (0, False), outcome.err
    assert past_lines("second") == past_lines("first") != []
    second = eosn.load_result("second")
    assert "Miyun" not in set(second.schedule.station[second.schedule.start >= UNTIL])
    assert set(second.changes.old_station) == {"Miyun"}
    assert second.tasks_sent == 6

    later = "2021-01-31T01:00Z"
    write("urgent.csv", "task,satellite,size_mbit,weight\nwildfire,32382,20000,9\n")
    assert cli("run", "second", "--keep-until", later, "--tasks", "urgent.csv", "--out", "third", *QUICK).status == 0
    assert past_lines("third", later) == past_lines("second", later)
    changes = eosn.load_result("third").changes
    assert list(changes.task[changes.change != "dropped"]) == ["wildfire"]

    for folder in ("day", "first", "second"):
        shutil.rmtree(folder)
    assert cli("check", "third").status == 0
    assert cli("run", "third", "--out", "again", "--no-pictures").status == 0
    for name in ("schedule.csv", "contacts.csv", "changes.csv", "kept.csv", "tasks.csv", "scenario.toml"):
        assert Path("again", name).read_bytes() == Path("third", name).read_bytes(), name


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.filterwarnings("ignore:an outage covers")
def test_every_solver_keeps_the_past_through_new_elements_and_an_outage(xband, first, solver):
    newer = [one.replace(mean_anomaly_deg=one.mean_anomaly_deg + 2) for one in eosn.read_elements(TLE)]
    down = pd.DataFrame({"start": ["2021-01-30T20:00Z"], "end": ["2021-01-31T01:00Z"], "station": ["GS2"]})
    problem = xband.problem(tle=newer, tasks=first.problem.tasks, outages=down, keep=first, keep_until=UNTIL)
    second = eosn.solve(problem, solver, iterations=20, gap=0.05)
    is_new = second.schedule.start >= UNTIL
    pd.testing.assert_frame_equal(second.schedule[~is_new], problem.replan.past, check_exact=True)
    assert is_new.any()
    assert not (is_new & (second.schedule.station == "GS2") & (second.schedule.start < down.end[0])).any()
    assert eosn.load_result(plans.saved(second, "second")).objective == second.objective


@pytest.mark.parametrize("seed", [2, 3])
def test_search_leaves_alone_what_it_cannot_improve(xband, first, seed):
    problem = xband.problem(tasks=first.problem.tasks, keep=first, keep_until=UNTIL)
    second = eosn.solve(problem, "search", seed=seed, iterations=100)
    assert second.objective >= first.objective
    assert second.changes.empty or second.objective > first.objective + 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_past_on_a_lost_station_still_holds_its_satellite(solver):
    scenario = plans.scenario([("A", "X", 0, 100), ("B", "X", 0, 100)], "A1 A2 A3 B1", lam=0)
    first = plans.plan(scenario.problem(), ("B1", "X", 0), ("A1", "X", 10, 1, 20))
    problem = scenario.problem(windows=plans.windows(("A", "Y", 0, 40)), keep=first, keep_until=at(15))
    second = eosn.solve(problem, solver)
    assert plans.seconds(second.schedule.start) == [0, 10, 30]
    assert eosn.load_result(plans.saved(second, "second")).weight == 3


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.filterwarnings("ignore:keep_until leaves nothing")
def test_a_plan_that_is_all_past_stays_whole(xband, first, solver):
    second = eosn.solve(xband.problem(num_tasks=60, keep=first, keep_until=first.problem.grid.end), solver)
    pd.testing.assert_frame_equal(second.schedule, first.schedule, check_exact=True)
    assert second.status == "optimal"


@pytest.mark.filterwarnings("ignore:an outage covers")
def test_a_sweep_tells_outages_and_times_apart(xband, first):
    down = pd.DataFrame({"start": ["2021-01-30T00:00Z"], "end": ["2021-02-01T00:00Z"], "station": ["GS2"]})
    vary = {"outages": {"none": None, "GS2": down}, "keep_until": ["2021-01-30T15:00Z", "2021-01-31T02:55Z"]}
    table = eosn.sweep(xband.replace(num_tasks=60, keep=first, iterations=100), vary, solvers="search", jobs=1)
    early, late, early_down, _ = table.objective
    assert early_down < late <= early
