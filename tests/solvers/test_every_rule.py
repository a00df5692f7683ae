"""`search` and `exact` under every combination of rules, with modems that cannot give every duration.

The problems are too large for brute force, so the checker judges each schedule, and each solver the other's bound.
For a long run, set DRAWS in the environment to some thousands.
"""

import os

import numpy as np
import pandas as pd
import pytest
from helpers import START, at

import pipeline as eosn

RULES = ("set-up", "antennas", "modem", "battery", "recorder", "draw", "seconds", "due", "outage", "rate", "recording")
DRAWS = int(os.environ.get("DRAWS", "20"))
LINK = {  # 4 of SNR for each watt, and 307 Mbit/s at full power
    "bandwidth_mhz": 70,
    "required_rate_mbps": 50,
    "max_power_w": 5,
    "tx_gain_db": 0,
    "rx_gain_db": 0,
    "free_space_factor": 1,
    "noise_w": 0.25,
}


def spans(random, names, shortest_s, longest_s):
    """One span of time for each row of names."""
    start = random.integers(0, 200, len(names))
    end = start + random.integers(shortest_s, longest_s, len(names))
    return names.assign(start=list(map(at, start)), end=list(map(at, end)))


def drawn_problem(number, **changes):
    """Any 2,048 numbers in a row give each combination of RULES once, and a few in a row differ in most of them."""
    combination = (number + 1) * 1267 % 2 ** len(RULES)
    on = {rule for bit, rule in enumerate(RULES) if combination >> bit & 1}
    random = np.random.default_rng(number)
    satellites = list("ABC"[: random.integers(1, 4)])
    pairs = pd.MultiIndex.from_product(
        [satellites, list("XY"[: random.integers(1, 3)])], names=["satellite", "station"]
    )
    count = random.integers(3, 9)
    earliest = random.integers(0, 150, count)
    tasks = pd.DataFrame(
        {
            "task": [f"T{n}" for n in range(count)],
            "satellite": random.choice(satellites, count),
            "size_mbit": random.uniform(2000, 9000, count),
            "weight": random.integers(1, 6, count),
            "earliest": list(map(at, earliest)),
        }
    )
    if "due" in on:
        tasks["due"] = list(map(at, earliest + random.integers(60, 250, count)))
    if "recording" in on:
        tasks["recorded_until"] = list(map(at, earliest + random.integers(1, 50, count)))
    link = dict(LINK)
    if "rate" in on:  # the other satellites keep the link budget
        link["satellites"] = {"A": {"rate_mbps": random.uniform(100, 300)}}
    if "modem" in on:  # two rates far apart, so that most tasks lack the durations in between
        rates = np.array([random.uniform(70, 190), random.uniform(250, 300)])
        snr_db = 10 * np.log10(2 ** (rates / LINK["bandwidth_mhz"]) - 1)
        link["coding"] = pd.DataFrame({"name": ["slow", "fast"], "rate_mbps": rates, "snr_db": snr_db})
    settings = {"spacecraft": {"transmitter_w": 2} if "draw" in on else {}}
    if "recorder" in on:
        settings["spacecraft"]["storage_gbit"] = random.uniform(6, 20)
    if "battery" in on:
        settings["spacecraft"] |= {
            "battery_wh": random.uniform(0.02, 0.1),
            "solar_w": random.uniform(0.5, 2),
            "bus_w": 0.1,
            "final_charge": random.choice([0, 1]),
        }
        settings["eclipses"] = spans(random, pd.DataFrame({"satellite": satellites}), 30, 120)
    if "outage" in on:
        settings["outages"] = spans(random, pd.DataFrame({"station": ["X"], "antenna": [1]}), 10, 60)
    scenario = eosn.load_scenario(
        windows=spans(random, pairs.to_frame(index=False), 60, 150),
        tasks=tasks,
        start=START,
        hours=0.1,
        setup_s=random.choice([20, 40]) if "set-up" in on else 0,
        antennas=2 if "antennas" in on else 1,
        billing="seconds" if "seconds" in on else "slots",
        lam=random.choice([0, 0.2]),
        max_weight=20,
        max_energy_j=1000,
        link=link,
        **settings | changes,
    )
    return scenario.problem()


@pytest.mark.filterwarnings("ignore::pipeline.tools.errors.InputWarning")
@pytest.mark.parametrize("number", range(DRAWS))
def test_every_schedule_is_valid_and_under_every_bound(number):
    problem = drawn_problem(number)
    search = eosn.solve(problem, "search", seed=number, iterations=400, threads=1)
    exact = eosn.solve(problem, "exact", seed=number, iterations=50, threads=1)
    assert not eosn.check(problem, search.schedule)
    assert not eosn.check(problem, exact.schedule)
    assert search.objective >= search.history.objective.iloc[-1] - 1e-9  # so no row had to be dropped
    assert exact.status == "optimal"
    assert search.objective - 1e-6 <= exact.objective <= search.bound + 1e-9


@pytest.mark.filterwarnings("ignore::pipeline.tools.errors.InputWarning")
@pytest.mark.parametrize(("number", "seconds"), [(19, 150), (1007, 100), (1016, 100)])
def test_a_replan_with_nothing_new_loses_no_task_that_needs_all_of_a_battery_or_a_recorder(number, seconds):
    first = eosn.solve(drawn_problem(number, delivery="split"), "search", threads=1)
    again = drawn_problem(number, delivery="split", keep=first, keep_until=at(seconds))
    assert eosn.solve(again, "search", threads=1).weight == first.weight > 0
