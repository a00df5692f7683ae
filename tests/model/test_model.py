"""The link, the tasks and the conflict graph."""

import gc
import math
import weakref
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from helpers import made_up, skyfield_look
from scipy.optimize import minimize_scalar

import pipeline as eosn
from pipeline.radio.link import Link


def test_the_papers_constants(paper):
    link = paper.settings.link
    beta = link.snr_per_watt(72)
    assert beta == pytest.approx(3071.5, abs=0.05)
    assert link.snr_for(250) / beta == pytest.approx(2.668e-5, rel=2e-4)
    assert link.shannon_mbps(100 * beta) == pytest.approx(2200 * math.log2(1 + 307_150), rel=1e-5)


def test_g_falls_everywhere_so_the_least_power_is_the_best():
    y = np.geomspace(0.01, 1e4, 5000)
    assert np.all(np.diff(y * np.expm1(math.log(2) / y)) < 0)

    def energy(log_power):
        return math.exp(log_power) * 1000 / (2200 * math.log2(1 + 3071.5 * math.exp(log_power)))

    least = (2 ** (250 / 2200) - 1) / 3071.5
    found = minimize_scalar(energy, bounds=(math.log(least), math.log(100)), options={"xatol": 1e-9})
    sent = eosn.solve(made_up([("A", "X", 0, 100)], [("A", 1000, 1)], billing="seconds"), "exact").schedule
    assert (sent.power_w[0], sent.energy_j[0]) == pytest.approx((math.exp(found.x), found.fun), rel=1e-4)


def test_a_worked_link_budget():
    """8.2 GHz over 1,500 km at 30°, as a table in decibels."""
    eirp_dbw = 10 * math.log10(20) + 6
    free_space_db = 92.45 + 20 * math.log10(1500) + 20 * math.log10(8.2)
    gas_db = 0.05 / math.sin(math.radians(30))
    noise_dbw = -228.6 + 10 * math.log10(200) + 10 * math.log10(300e6)
    snr_db = eirp_dbw + 53 - free_space_db - gas_db - 6 - noise_dbw
    link = Link(model="range", frequency_ghz=8.2, bandwidth_mhz=300, noise_temperature_k=200, margin_db=6)
    assert 10 * math.log10(20 * link.snr_per_watt(6 + 53, 1500, 30)) == pytest.approx(snr_db, abs=0.01)
    assert np.all(np.diff(link.snr_per_watt(59, 1500, np.arange(0, 91))) > 0)


def test_a_transmission_holds_its_rate_throughout_and_prefers_mid_pass(xband):
    tasks = pd.DataFrame({"task": ["only"], "satellite": [32382], "size_mbit": [20_000], "weight": [1]})
    problem = xband.problem(tasks=tasks)
    sent = eosn.solve(problem, "exact").schedule.iloc[0]
    station = next(s for s in xband.stations if s.name == sent.station)
    seconds = (sent.end - sent.start).total_seconds()
    elevation, km = skyfield_look(xband.satellites[1], station, sent.start, np.linspace(0, seconds, 500))
    rate = problem.rules.link.shannon_mbps(sent.power_w * problem.rules.link.snr_per_watt(59, km, elevation))
    assert rate.min() == pytest.approx(max(100, 20_000 / seconds), rel=1e-6)
    highest = problem.windows.query("satellite == '32382'").peak_elevation_deg.max()
    assert elevation.max() == pytest.approx(highest, abs=0.1)


def test_gains_and_limits_differ_by_satellite_and_station():
    link = {
        "satellites": {"A": {"tx_gain_db": 39, "max_power_w": 7}},
        "stations": {"Y": {"rx_gain_db": 26, "required_rate_mbps": 500}},
    }
    problem = made_up([("A", "X", 0, 10), ("B", "Y", 0, 10)], [("A", 1000, 1), ("B", 1000, 1)], link=link)
    power = eosn.solve(problem, "exact").schedule.set_index("task").power_w
    assert power["T1"] == pytest.approx((2 ** (250 / 2200) - 1) / 3071.5 / 10**0.3, rel=1e-4)
    assert power["T2"] == pytest.approx((2 ** (500 / 2200) - 1) / 3071.5 * 10, rel=1e-4)
    too_large = made_up([("A", "X", 0, 10), ("B", "Y", 0, 10)], [("A", 350_000, 1)], link=link)  # it needs 10 W
    assert list(eosn.solve(too_large, "exact").unscheduled.reason) == ["too large for any window"]


def test_normalisers_follow_their_definitions():
    tasks = [("A", 1000, 2), ("A", 500_000, 3)]  # one slot and two, at full power
    problem = made_up([("A", "X", 0, 100)], tasks, max_weight="auto", max_energy_j="auto")
    assert (problem.max_weight, problem.max_energy_j) == (5, 100 * 30)


def test_generated_tasks(paper):
    problem = paper.problem(num_tasks=2000, seed=4)
    tasks, windows = problem.tasks, problem.windows
    assert tasks.equals(paper.problem(num_tasks=2000, seed=4).tasks)
    assert tasks.head(50).equals(paper.problem(num_tasks=50, seed=4).tasks)
    assert not tasks.equals(paper.problem(num_tasks=2000, seed=5).tasks)
    assert set(tasks.weight) == {1, 2, 3, 4, 5}
    assert tasks.size_mbit.between(500, 1500).all()
    assert tasks.satellite.value_counts().between(430, 570).all()
    clear_of_the_ends = (tasks.earliest > paper.start) & (tasks.latest < paper.start + pd.Timedelta(hours=12))
    assert (tasks.latest - tasks.earliest)[clear_of_the_ends].dt.total_seconds().between(1800, 7200).all()
    pairs = tasks.merge(windows, on="satellite")
    first = pairs[["earliest", "start"]].max(axis=1).dt.ceil("10s")
    assert set(pairs.task[(first <= pairs.latest) & (first + pd.Timedelta(seconds=10) <= pairs.end)]) == set(tasks.task)


def test_generated_due_times_leave_the_rest_as_it_was(paper):
    tasks = paper.problem(num_tasks=500, generator={"due_minutes": [20, 50]}).tasks
    assert tasks.drop(columns="due").equals(paper.problem(num_tasks=500).tasks)
    assert tasks.head(50).equals(paper.problem(num_tasks=50, generator={"due_minutes": [20, 50]}).tasks)
    minutes = (tasks.due - tasks.earliest).dt.total_seconds() / 60
    assert (minutes.min(), minutes.mean(), minutes.max()) == pytest.approx((20, 35, 50), abs=1)


def test_each_reason_for_leaving_a_task_out():
    tasks = [("A", 1000, 5), ("A", 1000, 4), ("A", 1000, 5, 500, 600), ("A", 5e6, 5), ("A", 400_000, 0.001)]
    result = eosn.solve(made_up([("A", "X", 0, 10)], tasks), "exact")
    assert dict(zip(result.unscheduled.task, result.unscheduled.reason, strict=True)) == {
        "T2": "crowded out",
        "T3": "no window in range",
        "T4": "too large for any window",
        "T5": "not worth its energy",
    }


@pytest.mark.parametrize("seed", range(3))
def test_an_edge_joins_exactly_the_pairs_that_the_checker_rejects(seed):
    windows = [("A", "X", 0, 50), ("B", "X", 20, 80), ("B", "Y", 40, 70)]
    tasks = [("A", 1000, 1), ("A", 500_000, 2), ("B", 1000, 3), ("B", 500_000, 4)]
    problem = made_up(windows, tasks, antennas=1 + seed % 2, setup_s=10 * seed)
    graph = eosn.conflict_graph(problem, power_w=50)
    pairs = list(combinations(range(len(graph.vertices)), 2))
    pairs = pairs[:: len(pairs) // 120]
    clashes = [bool(eosn.check(problem, graph.vertices.iloc[list(pair)])) for pair in pairs]
    assert [bool(graph.matrix[pair]) for pair in pairs] == clashes
    assert len(set(clashes)) == 2
    assert (graph.matrix != graph.matrix.T).nnz == 0


def test_a_solved_problem_is_freed_without_the_garbage_collector(xband):
    """A sweep's workers seldom collect garbage, and go through hundreds of problems."""
    problem = xband.problem(num_tasks=5).expect_many_runs()
    eosn.solve(problem, "edo", iterations=1)  # compiling leaves garbage of its own
    gc.disable()
    try:
        problem = xband.problem(num_tasks=5).expect_many_runs()
        eosn.solve(problem, "edo", iterations=1)
        arrays = weakref.ref(problem.network(0).options)
        del problem
        assert arrays() is None
    finally:
        gc.enable()
