"""Problems of unusual shapes: gaps between codings, windows without end, equal tasks, and spare antennas."""

import numpy as np
import pandas as pd
import pytest
from helpers import at, made_up

import pipeline as eosn

LINK = {"bandwidth_mhz": 70, "tx_gain_db": 0, "rx_gain_db": 0, "free_space_factor": 1, "noise_w": 0.25}


@pytest.mark.parametrize("solver", ["search", "exact"])
def test_a_duration_with_no_coding_leaves_the_battery_in_range(solver):
    modem = pd.DataFrame({"name": ["m0", "m1"], "rate_mbps": [189.1, 301.7], "snr_db": [6.52, 11.62]})
    problem = made_up(
        [("A", "X", 105, 198)],
        [("A", 3384, 4.159, 10, 270), ("A", 7665, 2, 20, 360), ("A", 4704, 3)],  # T2 takes 3 or 5 slots, but not 4
        hours=0.1,
        setup_s=40,
        lam=0,
        link=LINK | {"required_rate_mbps": 61.5, "max_power_w": 5, "coding": modem},
        spacecraft={"battery_wh": 0.0389, "solar_w": 1.41, "bus_w": 0.083, "final_charge": 1},
        eclipses=pd.DataFrame({"satellite": ["A"], "start": [at(110)], "end": [at(203)]}),
    )
    for seed in range(1435, 1438):
        result = eosn.solve(problem, solver, seed=seed, iterations=1000)
        assert not eosn.check(problem, result.schedule)
        assert result.objective >= result.history.objective.iloc[-1] - 1e-9  # so no row had to be dropped


def test_a_modem_of_two_rates_gives_a_valid_day(shared):
    scenario = eosn.load_scenario(shared / "instances/cubesat-500/scenario.toml", setup_s=120)
    problem = scenario.problem(**{"link.coding": shared / "faults/two-rate-modem/modem.csv"})
    result = eosn.solve(problem, "search", iterations=10_000)
    assert not eosn.check(problem, result.schedule)
    assert result.gap < 0.2


@pytest.mark.slow
def test_satellites_that_are_always_in_view_fill_their_station():
    random = np.random.default_rng(0)
    tasks = [("ABC"[n % 3], random.uniform(5e4, 3.5e5), 1 + n % 5) for n in range(25)]
    problem = made_up(
        [(satellite, "X", 0, 6 * 3600) for satellite in "ABC"],
        tasks,
        hours=6,
        slot_s=1,
        lam=0.1,
        link=LINK | {"required_rate_mbps": 50, "max_power_w": 2},
    )
    result = eosn.solve(problem, "search", iterations=200)
    assert len(result.schedule) >= 20
    assert result.gap < 0.05


def test_the_bound_of_equal_tasks_is_the_number_of_slots_in_view():
    windows = [("A", "X", 0, 600), ("A", "Y", 400, 900), ("A", "X", 3000, 3500)]
    result = eosn.solve(made_up(windows, [("A", 1000, 1)] * 170, lam=0, max_weight=1), "search", iterations=2000)
    assert result.objective == result.bound == 140


@pytest.mark.parametrize("solver", ["search", "exact"])
def test_a_satellite_keeps_to_one_antenna_through_a_pass(solver):
    windows = [("A", "X", 0, 300), ("B", "X", 100, 400), ("C", "X", 350, 600)]
    tasks = [(satellite, 100_000 * size, 1) for satellite in "ABC" for size in range(1, 9)]
    result = eosn.solve(made_up(windows, tasks, antennas=3, setup_s=20, lam=0.3), solver, iterations=2000, gap=0.01)
    assert len(result.schedule) == len(tasks)
    assert (result.schedule.groupby("satellite").antenna.nunique() == 1).all()
    assert len(result.contacts) == len(windows)


@pytest.mark.parametrize("solver", ["search", "edf"])
def test_a_schedule_comes_first_where_prices_would_take_all_the_time(solver, monkeypatch):
    monkeypatch.setattr("pipeline.solvers.bound._PRICING_S", 1.0)
    monkeypatch.setattr("pipeline.solvers.greedy._STARTS_AT_ONCE", 1)
    link = LINK | {"required_rate_mbps": 50, "max_power_w": 2}
    tasks = [("AB"[n % 2], 20_000, 1) for n in range(12)]  # at their slowest, only 9 would fit
    problem = made_up([("A", "X", 0, 3600), ("B", "X", 0, 3600)], tasks, hours=1, slot_s=1, lam=0.1, link=link)
    result = eosn.solve(problem, solver, time_limit=600)
    assert result.tasks_sent == 12
    assert result.scarcity is None
    assert result.bound == pytest.approx(problem.best_values(0.1).sum())
