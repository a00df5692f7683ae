"""The checker names a break of each rule, and nothing else."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from brute_force import FEATURES, Judge, all_ways, as_schedule, random_valid_ways, tiny_problem
from helpers import at, made_up

import pipeline as eosn

WINDOWS = [("A", "X", 0, 205), ("A", "Y", 0, 200), ("B", "X", 0, 200)]
TASKS = [("A", 1000, 1, 10, 100), ("A", 1000, 2), ("B", 1000, 3)]


def row(task, satellite, station, start, end, power_w=1.0, **more):
    values = {"task": task, "satellite": satellite, "station": station, "start": at(start), "end": at(end)}
    return values | {"power_w": power_w, "energy_j": power_w * (end - start), "antenna": 1} | more


def broken(rows, **settings):
    return {message.split(":")[0] for message in eosn.check(made_up(WINDOWS, TASKS, **settings), pd.DataFrame(rows))}


@pytest.mark.parametrize(
    ("rule", "rows"),
    [
        ("C1", [row("T1", "A", "X", 10, 20, 100.01)]),
        ("C2", [row("T1", "A", "X", 10, 20, 2.6e-5)]),
        ("C3", [row("T1", "A", "X", 0, 10)]),
        ("C3", [row("T1", "A", "X", 110, 120)]),
        ("C3", [row("T1", "A", "X", 15, 25)]),
        ("C3", [row("T2", "A", "X", 200, 210)]),
        ("C3", [row("T3", "B", "Y", 10, 20)]),
        ("C3", [row("T3", "A", "X", 10, 20)]),
        ("C3", [row("T9", "A", "X", 10, 20)]),
        ("C4", [row("T2", "A", "X", 10, 20), row("T2", "A", "Y", 50, 60)]),
        ("C5", [row("T2", "A", "X", 10, 20), row("T3", "B", "X", 10, 20)]),
        ("C5", [row("T2", "A", "X", 10, 20, antenna=2)]),
        ("C6", [row("T1", "A", "X", 10, 20), row("T2", "A", "Y", 10, 20)]),
        ("duration", [row("T1", "A", "X", 10, 30)]),
        ("energy", [row("T1", "A", "X", 10, 20, energy_j=9.99)]),
        ("form", [{"task": "T1"}]),
    ],
)
def test_each_break_is_named(rule, rows):
    assert broken(rows) == {rule}


def test_the_limits_themselves_are_allowed():
    assert not broken([row("T1", "A", "X", 10, 20, 100), row("T2", "A", "Y", 20, 30), row("T3", "B", "X", 20, 30)])
    assert not broken([row("T1", "A", "X", 100, 110), row("T2", "A", "X", 190, 200)])


@pytest.mark.parametrize("field", ["power_w", "energy_j", "start", "end", "antenna"])
def test_a_missing_value_never_passes(field):
    assert broken([row("T1", "A", "X", 10, 20) | {field: None}])


def test_set_up_and_antennas():
    first = row("T1", "A", "X", 10, 20)
    assert broken([first, row("T3", "B", "X", 40, 50)], setup_s=25) == {"set-up"}
    assert not broken([first, row("T3", "B", "X", 50, 60)], setup_s=30)
    assert not broken([first, row("T2", "A", "X", 20, 30)], setup_s=30)
    assert not broken([first, row("T3", "B", "X", 10, 20, antenna=2)], setup_s=30, antennas=2)
    assert broken([first, row("T2", "A", "X", 10, 20, antenna=2)], antennas=2) == {"C6"}


def test_billing_in_seconds():
    assert broken([row("T1", "A", "X", 10, 20)], billing="seconds") == {"energy"}


def test_a_power_that_serves_mid_pass_fails_at_its_edge(xband):
    problem = xband.problem(num_tasks=1)
    ways = problem.candidates(0)
    ways = ways[ways.slots == ways.slots.max()].sort_values("power_w")
    assert not eosn.check(problem, ways.tail(1))
    cheap = ways.iloc[0]
    assert eosn.check(problem, ways.tail(1).assign(power_w=cheap.power_w, energy_j=cheap.energy_j))[0].startswith("C2")


@pytest.mark.parametrize(
    ("figure", "value"), [("objective", 9.0), ("weight", 1), ("energy_j", 1), ("bound", 0.01), ("status", "optimal")]
)
def test_check_catches_a_false_summary(cli, figure, value):
    assert cli("run", "--num-tasks", 30, "--solver", "random", "--no-pictures").status == 0
    assert cli("check", "results").status == 0
    path = Path("results/summary.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {figure: value}))
    status, _, err = cli("check", "results")
    assert status == 1
    assert err.startswith(f"{figure}:")


def test_check_catches_an_edited_schedule(cli):
    cli("run", "--num-tasks", 30, "--no-pictures")
    path = Path("results/schedule.csv")
    path.write_text(path.read_text() + path.read_text().splitlines()[-1] + "\n")
    status, _, err = cli("check", "results")
    assert status == 1
    assert {line[:2] for line in err.splitlines()[:-1]} == {"C4", "C5", "C6"}


ALL_ON = dict.fromkeys(FEATURES, True)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "settings",
    [
        {"battery": True, "draw": True, "billing": "seconds"},
        {"storage": True, "due": True, "setup_slots": 1},
        {"outages": True, "replan": True, "antennas": 2},
        {"battery": True, "coding": True, "link": "range"},
        ALL_ON,
    ],
    ids=lambda settings: "-".join(settings),
)
def test_the_checker_agrees_with_brute_force_on_one_more_transmission(settings, seed):
    problem = tiny_problem(seed, **settings)
    judge = Judge(problem)
    random = np.random.default_rng(seed)
    full = random_valid_ways(random, problem)
    assert not eosn.check(problem, as_schedule(problem, full))

    chosen = full[: max(len(judge.past), len(full) - 2)]
    ways = [way for way in all_ways(problem) if not any(judge.clash(way, other) for other in chosen)]
    for number in random.permutation(len(ways))[:5]:
        found = eosn.check(problem, as_schedule(problem, [*chosen, ways[number]]))
        assert judge.may_join(ways[number], chosen) == (not found), found
