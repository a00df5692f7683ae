"""Every solver against brute force, known optima and its own promises."""

import os
import signal
import threading

import numpy as np
import pandas as pd
import pytest
from brute_force import FEATURES, optimum, tiny_problem
from helpers import SOLVERS, START, made_up, slow
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pipeline as eosn
from pipeline.arrays.columns import list_columns
from pipeline.solvers import exact
from pipeline.solvers.packing import recorder_model
from pipeline.solvers.shortlist import Shortlist
from pipeline.tools import highs
from pipeline.tools.progress import listening

SETTINGS = {
    "plain": {},
    "range": {"link": "range"},
    "antennas": {"antennas": 2},
    "set-up": {"setup_slots": 2},
    "all": {"link": "range", "antennas": 2, "setup_slots": 1},
}
FLOWN = {feature: {feature: True} for feature in FEATURES} | {
    "radio": {"link": "range", "draw": True, "coding": True},
    "draw by range": {"link": "range", "draw": True},
    "levels": {"link": "range", "battery": True, "storage": True, "setup_slots": 1},
    "operations": {"antennas": 3, "setup_slots": 2, "outages": True, "replan": True},
    "everything": {"link": "range", "antennas": 2, "setup_slots": 1} | dict.fromkeys(FEATURES, True),
}
SEEDS = st.integers(0, 2**32)


def close(value):
    return pytest.approx(value, rel=2e-6, abs=1e-12)


@pytest.fixture(scope="module")
def heavy():
    return eosn.load_scenario("heavy").problem()


@pytest.mark.parametrize("billing", ["slots", "seconds"])
@pytest.mark.parametrize("kind", SETTINGS)
@settings(max_examples=5)
@given(seed=SEEDS)
def test_exact_equals_brute_force_and_no_schedule_beats_any_bound(billing, kind, seed):
    assert_true_to_brute_force(tiny_problem(seed, billing=billing, **SETTINGS[kind]))


@pytest.mark.parametrize("kind", ["everything", *slow(FLOWN.keys() - {"everything"})])
@settings(max_examples=6)
@given(seed=SEEDS, billing=st.sampled_from(["slots", "seconds"]))
def test_so_it_is_with_each_rule_of_a_flown_plan(kind, seed, billing):
    assert_true_to_brute_force(solvable(seed, billing=billing, **FLOWN[kind]))


def solvable(seed, **rules):
    """A tiny problem, unless no coding of its modem reaches the required rate."""
    try:
        problem = tiny_problem(seed, **rules)
        problem.network(0)
    except eosn.InputError as error:
        assume("no power reaches the required rate" not in str(error))
        raise
    return problem


def assert_true_to_brute_force(problem):
    best = optimum(problem)
    for solver in SOLVERS:
        result = eosn.solve(problem, solver, iterations=5 if solver in ("edo", "ga") else 300)  # which checks it
        assert result.objective - 1e-7 <= best <= result.bound + 1e-7
        if solver == "exact":
            assert (result.status, result.objective) == ("optimal", close(best))


@pytest.mark.parametrize("kind", ["all", *slow(["plain", "range", "antennas", "set-up", "levels", "operations"])])
@settings(max_examples=8)
@given(seed=SEEDS)
def test_the_milp_finds_the_optimum_with_no_help_from_the_search(kind, seed):
    problem = tiny_problem(seed, tasks=6, **(SETTINGS | FLOWN)[kind])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(exact, "search", lambda *_: None)
        result = eosn.solve(problem, "exact")
    assert (result.status, result.objective) == ("optimal", close(optimum(problem)))


def test_the_milp_in_its_own_process(monkeypatch):
    monkeypatch.setattr(highs, "_IN_PROCESS_ENTRIES", 0)
    monkeypatch.setattr(exact, "search", lambda *_: None)
    problem = made_up([("A", "X", 0, 40), ("B", "X", 0, 40)], [("A", 1000, 2), ("B", 1000, 3)], setup_s=30)
    result = eosn.solve(problem, "exact")
    assert (result.status, list(result.schedule.task)) == ("optimal", ["T2"])


def test_a_milp_too_large_is_not_called_optimal(monkeypatch, heavy):
    monkeypatch.setattr(exact.limits, "MILP_ENTRIES", 0)
    with pytest.warns(eosn.InputWarning, match="too large"):
        assert eosn.solve(heavy, "exact", iterations=500).status == "feasible"


def instance(shared, name, start="2021-01-30T15:00Z", hours=12):
    folder = shared / "instances" / name
    return eosn.load_scenario(windows=folder / "windows.csv", start=start, hours=hours).problem(
        tasks=folder / "tasks.csv"
    )


@pytest.mark.slow
def test_known_optimum(shared):
    result = eosn.solve(instance(shared, "light-600"), "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(3.008250, abs=1e-6))


@pytest.mark.slow
def test_search_stays_within_known_values(shared):
    result = eosn.solve(instance(shared, "heavy-200"), "search")
    assert 1.021 < result.objective <= 1.022247
    assert 1.021548 <= result.bound < 1.0225


def test_the_papers_optimum_sends_at_the_least_power(paper):
    problem = paper.problem()
    low, high = (eosn.solve(problem, "exact", lam=lam) for lam in (0.3, 0.9))
    assert low.weight == high.weight
    assert low.energy_j == pytest.approx(len(low.schedule) * 10 * 2.668e-5, rel=1e-3)


@pytest.mark.slow
def test_search_proves_one_percent_on_xband(xband):
    assert eosn.solve(xband.problem(), "search", iterations=60_000).gap < 0.01


@pytest.mark.parametrize("solver", ["edo", "ga", "random", "search"])
def test_a_seed_repeats_on_any_number_of_threads(heavy, solver):
    moves = 5000 if solver == "search" else 20
    one, again, other = (
        eosn.solve(heavy, solver, seed=seed, iterations=moves, threads=threads)
        for seed, threads in ((1, 1), (1, 3), (2, 1))
    )
    assert one.schedule.equals(again.schedule)
    assert one.bound == again.bound
    assert not one.schedule.equals(other.schedule)


def test_edo_and_ga_keep_to_the_power_grid_and_never_get_worse(paper):
    problem, least = paper.problem(), 2.668e-5
    for solver, low in (("edo", least), ("ga", 0)):
        result = eosn.solve(problem, solver)
        level = (result.schedule.power_w - low) / ((100 - low) / 10)
        assert np.allclose(level, level.round(), atol=1e-8)
        assert (level.min().round(), level.max() < 9.5) == (0 if solver == "edo" else 1, True)
        assert list(result.history.step) == list(range(201))
        assert result.history.objective.is_monotonic_increasing
        assert result.history.objective.iloc[0] < result.history.objective.iloc[-1] == close(result.objective)


def test_search_stops_when_it_meets_its_bound_or_the_asked_gap(paper, heavy):
    assert eosn.solve(paper.problem(), "search", time_limit=600).status == "optimal"
    loose = eosn.solve(heavy, "search", time_limit=600, gap=0.02)
    assert (loose.status, loose.gap <= 0.02) == ("feasible", True)


@pytest.mark.parametrize("solver", ["edo", "exact", "search"])
def test_no_time_at_all_still_gives_a_schedule_and_a_valid_bound(heavy, solver):
    result = eosn.solve(heavy, solver, time_limit=1e-6)
    assert (result.status, result.objective > 0) == ("time_limit", True)
    assert result.bound >= eosn.solve(heavy, "search", iterations=5000).objective


@pytest.mark.parametrize("solver", ["exact", "search"])
def test_ctrl_c_returns_the_best_so_far(heavy, solver):
    pressed = threading.Event()

    def press(_, fraction):
        if fraction > 0.001 and threading.current_thread() is threading.main_thread() and not pressed.is_set():
            pressed.set()
            os.kill(os.getpid(), signal.SIGINT)

    with listening(press):
        result = eosn.solve(heavy, solver, time_limit=300)
    assert (result.status, result.objective > 0) == ("interrupted", True)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("tasks", [[("A", 1e9, 1)], [("A", 1000, 1, 500, 600)], [("A", 1000, 0)]])
def test_nothing_worth_sending(solver, tasks):
    result = eosn.solve(made_up([("A", "X", 0, 100)], tasks), solver)
    assert result.bound == 0
    assert result.objective <= 0
    assert len(result.schedule) + len(result.unscheduled) == 1


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_satellite_that_is_always_in_view(solver, xband):
    relay = eosn.walker(2, 1, altitude_km=35_786, inclination_deg=0, epoch=START)
    relay[1] = relay[1].replace(mean_anomaly_deg=10)
    site = eosn.Station(name="Site", lat_deg=0, lon_deg=-100)
    problem = xband.replace(tle=relay, stations=[site], hours=3, link={"tx_gain_db": 36}).problem(num_tasks=25)
    assert list(problem.windows.duration_s) == [3 * 3600] * 2
    result = eosn.solve(problem, solver, iterations=300, gap=0.01)
    assert 0 < result.objective <= result.bound


@pytest.mark.parametrize("solver", ["edo", "exact"])
def test_too_large_a_problem_points_to_search(paper, solver):
    with pytest.raises(eosn.InputError, match=f"too large for {solver}.*--solver search"):
        eosn.solve(paper.problem(num_tasks=20_000), solver)


@pytest.mark.parametrize("slot_s", [7.3, 10.1, 30.2])
def test_a_range_link_on_slots_that_are_not_whole_seconds(xband, slot_s):
    assert len(eosn.solve(xband.problem(slot_s=slot_s), "search", iterations=1000).schedule) > 100


@pytest.mark.parametrize("power_w", [0.3, 7, 50, 100])
def test_a_task_that_needs_exactly_full_power(paper, power_w):
    link = paper.settings.link
    size = 10 * float(link.shannon_mbps(power_w * link.snr_per_watt(72)))
    problem = made_up([("A", "X", 0, 10)], [("A", size, 5)], link={"max_power_w": power_w})
    assert list(eosn.solve(problem, "exact").schedule.power_w) == pytest.approx([power_w])


def test_an_edit_of_a_problem_is_refused_not_missed(paper):
    problem = paper.problem(num_tasks=5)
    problem.tasks["note"] = "mine"
    assert eosn.solve(problem).status == "optimal"
    problem.tasks.loc[0, "size_mbit"] = 1e9
    with pytest.raises(eosn.InputError, match="tasks was edited"):
        eosn.solve(problem)


@pytest.mark.parametrize("name", ["paper", "xband"])
def test_the_advice_on_an_edit_gives_the_problem_that_was_meant(name):
    scenario = eosn.load_scenario(name)

    def follow_advice(problem, **known):
        with pytest.raises(eosn.InputError, match="was edited") as refusal:
            eosn.solve(problem, "greedy")
        advice = str(refusal.value)
        meant = eval(advice[advice.index("scenario.problem(") :], {"scenario": scenario, "problem": problem, **known})
        assert meant.grid == problem.grid
        assert meant.tasks.equals(problem.tasks)
        return meant

    problem = scenario.problem(num_tasks=20, seed=3)
    station = eosn.solve(problem, "greedy").schedule.station[0]
    problem.antennas[station] = 2
    assert follow_advice(problem).antennas == problem.antennas

    problem = scenario.problem(num_tasks=20, seed=3)
    dropped = problem.windows[problem.windows.station == station]
    problem.windows.loc[dropped.index, "end"] = dropped.start + pd.Timedelta(seconds=1)
    assert station not in set(eosn.solve(follow_advice(problem, table=dropped), "greedy").schedule.station)


def test_an_own_solvers_problem_carries_the_runs_lambda(paper):
    def send_nothing(problem, lam, seed):
        assert problem.candidates().equals(problem.candidates(0.9))
        return []

    assert eosn.solve(paper.problem(num_tasks=2), send_nothing, lam=0.9).objective == 0


def test_an_own_solver_gets_the_bound_and_cannot_cheat(paper):
    def best_one(problem, lam, seed):
        return problem.candidates(lam).nlargest(1, "value")

    def everything(problem, lam, seed):
        return problem.candidates(lam).drop_duplicates("task")

    def forger(problem, lam, seed):
        rows = best_one(problem, lam, seed)
        problem.tasks["weight"] = 1000
        return rows

    problem = paper.problem(num_tasks=40)
    result = eosn.solve(problem, best_one)
    assert (result.solver, result.weight) == ("best_one", 5)
    assert result.bound >= eosn.solve(problem, "exact").objective
    assert eosn.solve(problem, forger).weight == 5
    assert eosn.solve(problem, lambda *_: []).objective == 0
    with pytest.raises(eosn.ScheduleError, match="C5"):
        eosn.solve(problem, everything)
    with pytest.raises(eosn.ScheduleError, match="returned None"):
        eosn.solve(problem, lambda *_: None)


@pytest.mark.parametrize("seed", range(4))
def test_the_recorders_alone_give_a_valid_bound(seed):
    problem = tiny_problem(seed, tasks=6, storage=True)
    net = problem.network(problem.method.lam)
    listed = list_columns(net)
    model = recorder_model(net, Shortlist(listed, listed["value"]))
    relaxed = highs.maximise(model, 0, np.inf, lambda: False).bound
    assert optimum(problem) - 1e-9 <= relaxed <= problem.best_values(problem.method.lam).sum() + 1e-9


@pytest.mark.slow
def test_exact_proves_a_recorder_that_holds_one_or_two_tasks(shared):
    path = shared / "faults" / "small-recorder" / "scenario.toml"
    result = eosn.solve(eosn.load_scenario(path, spacecraft={"storage_gbit": 9}).problem(), "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.0139345, abs=1e-7))
