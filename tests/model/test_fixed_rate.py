"""A modem with one rate, data that takes time to record, and what the link carries in each slot."""

import math
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from helpers import SOLVERS, at, made_up, skyfield_look

import pipeline as eosn
from pipeline.model import capacity
from pipeline.tools.records import spread

MODEM = [{"name": "slow", "rate_mbps": 300, "snr_db": 0}, {"name": "fast", "rate_mbps": 900, "snr_db": 50}]
RATES = {"rate_mbps": 100, "satellites": {"B": {"rate_mbps": 400}}, "stations": {"Y": {"rate_mbps": 200}}}
BY_PAIR = {("A", "X"): 100, ("A", "Y"): 100, ("B", "X"): 400, ("B", "Y"): 200}


def optimum(windows, tasks, billing, objective):
    """The best objective by trying everything, at 100 W and with a draw of 20 W."""
    ways = []
    for satellite, size_mbit, weight, recorded_s in tasks:
        ways.append([None])
        for owner, station, opens, closes in windows:
            seconds = size_mbit / BY_PAIR[satellite, station]
            held_s = 10 * math.ceil(seconds / 10)
            value = objective(weight, 120 * (held_s if billing == "slots" else seconds))
            starts = [start for start in range(opens, closes - held_s + 1, 10) if start >= recorded_s]
            ways[-1] += [(value, satellite, station, s, s + held_s) for s in starts if owner == satellite]

    def clash(one, other):
        return (one[1] == other[1] or one[2] == other[2]) and one[3] < other[4] and other[3] < one[4]

    choices = ([way for way in choice if way] for choice in product(*ways))
    return max(sum(way[0] for way in sent) for sent in choices if not any(clash(*two) for two in combinations(sent, 2)))


@pytest.mark.parametrize(("seed", "billing"), list(product(range(3), ["slots", "seconds"])))
def test_fixed_rates_and_recording_times_give_the_optimum(seed, billing):
    random = np.random.default_rng(seed)
    windows = [(*pair, 10 * int(random.integers(3)), 10 * int(random.integers(4, 7))) for pair in BY_PAIR]
    tasks = [(name, random.uniform(500, 3500), random.integers(1, 5), int(random.integers(35))) for name in "AABB"]
    plain = made_up(windows, [(*task[:3], 0, 100) for task in tasks])
    table = plain.tasks.assign(recorded_until=[at(task[3]) for task in tasks])
    problem = made_up(
        windows, [], tasks=table, link=RATES, billing=billing, spacecraft={"transmitter_w": 20}, max_energy_j=5e5
    )
    best = optimum(windows, tasks, billing, lambda weight, energy_j: 0.7 * weight / 400 - 0.3 * energy_j / 5e5)
    result = eosn.solve(problem, "exact")
    assert result.objective == pytest.approx(best)
    assert best > 0
    assert set(result.schedule.power_w) == {100}


@pytest.mark.parametrize(("solver", "coding"), list(product(SOLVERS, ["shannon", MODEM])))
def test_one_satellite_may_have_a_fixed_rate_while_another_follows_the_budget(solver, coding):
    link = {"coding": coding, "satellites": {"A": {"rate_mbps": 40}}}  # below the required rate, which does not apply
    problem = made_up(
        [("A", "X", 0, 60), ("B", "Y", 0, 60)], [("A", 1000, 5), ("B", 1000, 5)], link=link, billing="seconds"
    )
    sent = eosn.solve(problem, solver, iterations=20).schedule.set_index("satellite")
    assert (sent.end - sent.start).dt.total_seconds().to_dict() == {"A": 30, "B": 10}
    assert (sent.power_w["A"], sent.energy_j["A"]) == (100, pytest.approx(2500))
    assert sent.power_w["B"] < 100
    assert coding == "shannon" or sent.coding["A"] == ""


def test_the_checker_knows_the_rate_the_power_and_the_recording():
    tasks = made_up([("A", "X", 0, 100)], [("A", 2500, 5, 0, 100)]).tasks.assign(recorded_until=at(15))
    problem = made_up([("A", "X", 0, 100)], [], tasks=tasks, link={"rate_mbps": 100}, spacecraft={"storage_gbit": 3})

    def faults(start, end, power_w):
        row = {"task": "T1", "satellite": "A", "station": "X", "start": at(start), "end": at(end), "power_w": power_w}
        return eosn.check(problem, pd.DataFrame([row | {"energy_j": power_w * (end - start)}]))

    assert faults(20, 50, 100) == []
    assert "before all of it has been recorded" in faults(10, 40, 100)[0]
    assert "needs 2.5" in faults(20, 40, 100)[0]
    assert "the fixed rate takes 100 W" in faults(20, 50, 99)[0]

    result = eosn.solve(problem, "exact")
    assert result.mean_latency_s == (result.schedule.end[0] - at(15)).total_seconds()
    assert (result.storage.time[0], result.storage.stored_gbit[0]) == (at(0), 2.5)
    eosn.save_result(result, "out", pictures=False)
    assert eosn.load_result("out").objective == result.objective


def test_a_station_cannot_raise_the_rate():
    with pytest.warns(eosn.InputWarning, match="no satellite sends faster than 100"):
        made_up([("A", "X", 0, 60)], [("A", 1, 1)], link={"rate_mbps": 100, "stations": {"X": {"rate_mbps": 200}}})


def test_a_slot_carries_the_rate_of_its_worse_end(xband):
    problem = xband.problem(num_tasks=1, hours=3, link={"required_rate_mbps": 1100})
    link = problem.rules.link
    window, slot = spread(*problem.grid.owned(problem.windows))
    row = problem.windows.iloc[problem.windows.slots.argmax()]
    satellite = next(orbit for orbit in problem.satellites if orbit.id == row.satellite)
    station = next(site for site in problem.stations if site.name == row.station)
    own = slot[window == row.name]
    elevation, km = skyfield_look(satellite, station, problem.grid.start, 10.0 * np.append(own, own[-1] + 1))
    at_ends = 300 * np.log2(1 + 20 * link.snr_per_watt(59, km, elevation))
    worse = np.minimum(at_ends[:-1], at_ends[1:])
    expected = np.where(worse >= 1100, worse, 0)

    assert 0 < np.count_nonzero(expected) < len(expected)
    assert capacity.full_rate_mbps(problem, window, slot)[window == row.name] == pytest.approx(expected, rel=1e-3)
    scattered = capacity.full_rate_mbps(problem, np.full(len(own), row.name)[::-3], own[::-3])
    assert scattered == pytest.approx(expected[::-3], rel=1e-3)
    assert capacity.window_capacity_mbit(problem)[row.name] == pytest.approx(10 * expected.sum(), rel=1e-3)


def test_the_energy_scale_of_flowing_data_is_all_of_it_at_each_satellites_mean_rate():
    windows = [("A", "X", 0, 50), ("B", "X", 0, 10), ("B", "Y", 100, 130)]
    spacecraft = {"amplifier_efficiency": 0.5, "transmitter_w": 20}
    settings = {"link": RATES, "spacecraft": spacecraft, "delivery": "split", "max_energy_j": "auto"}
    problem = made_up(windows, [("A", 9000, 1), ("B", 1000, 1)], **settings)
    assert problem.max_energy_j == pytest.approx(220 * (9000 / 100 + 1000 / 250))
