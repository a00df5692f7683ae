"""The checker names a break of each rule, and nothing else."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from brute_force import FEATURES, Judge, all_ways, as_schedule, random_valid_ways, tiny_problem
from helpers import at, made_up

import pipeline as eosn
from pipeline.model.replan import Replan

WINDOWS = [("A", "X", 0, 205), ("A", "Y", 0, 200), ("B", "X", 0, 200)]
TASKS = [("A", 1000, 1, 10, 100), ("A", 1000, 2), ("B", 1000, 3)]


def row(task, satellite, station, start, end, power_w=1.0, **more):
    values = {"task": task, "satellite": satellite, "station": station, "start": at(start), "end": at(end)}
    return values | {"power_w": power_w, "energy_j": power_w * (end - start), "antenna": 1} | more


def names(problem, rows):
    return {message.split(":")[0] for message in eosn.check(problem, pd.DataFrame(rows))}


def broken(rows, **settings):
    return names(made_up(WINDOWS, TASKS, **settings), rows)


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
    ("figure", "value"),
    [("objective", 9.0), ("p95_latency_s", 1), ("weight", 1), ("energy_j", 1), ("bound", 0.01), ("status", "optimal")],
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


def test_the_energy_counts_what_each_transmitter_draws():
    spacecraft = {"amplifier_efficiency": 0.25, "transmitter_w": 3, "satellites": {"B": {"transmitter_w": 0}}}
    rows = [row("T1", "A", "X", 10, 20, energy_j=70), row("T3", "B", "X", 20, 30, energy_j=40)]
    assert not broken(rows, spacecraft=spacecraft)
    assert broken([row("T1", "A", "X", 10, 20)], spacecraft=spacecraft) == {"energy"}


@pytest.mark.parametrize(
    ("rules", "sent"),
    [
        (set(), row("T1", "A", "X", 10, 30, 0.0326, coding="slow")),  # 20 dB takes 0.03256 W
        (set(), row("T1", "A", "X", 10, 20, 0.326, coding="fast")),
        ({"coding"}, row("T1", "A", "X", 10, 20, 0.325, coding="fast")),
        ({"coding"}, row("T1", "A", "X", 10, 20, coding="other")),
        ({"coding"}, row("T1", "A", "X", 10, 20, coding=None)),
        ({"duration"}, row("T1", "A", "X", 10, 20, coding="slow")),
        ({"C2"}, row("T1", "A", "X", 10, 50, coding="crawl")),
        ({"form"}, row("T1", "A", "X", 10, 20)),
    ],
)
def test_codings(rules, sent):
    codings = pd.DataFrame({"name": ["crawl", "slow", "fast"], "rate_mbps": [25, 60, 100], "snr_db": [0, 20, 30]})
    assert broken([sent], link={"coding": codings, "required_rate_mbps": 50}) == rules


def test_a_task_may_end_when_it_is_due():
    problem = made_up(WINDOWS, TASKS)
    problem = dataclasses.replace(problem, tasks=problem.tasks.assign(due=pd.to_datetime([at(30), None, None])))
    assert not names(problem, [row("T1", "A", "X", 20, 30), row("T2", "A", "X", 190, 200)])
    assert names(problem, [row("T1", "A", "X", 30, 40)]) == {"due"}


def battery(joules, **more):
    """A's battery gains 10 J in a lit slot, and loses 10 J in each from 50 s to 100 s, which its eclipse touches."""
    eclipses = pd.DataFrame({"satellite": ["A"], "start": [at(59)], "end": [at(91)]})
    own = {"battery_wh": joules / 3600, "solar_w": 2, "bus_w": 1} | more
    return {"spacecraft": {"satellites": {"A": own}}, "eclipses": eclipses, "hours": 210 / 3600}


@pytest.mark.parametrize(
    ("start", "most_j"),
    [
        (0, 100),  # sunlight pays 10 J at once, and 40 J more before the eclipse takes 50 J
        (40, 60),  # the battery was full, so the sunlight before was lost
        (50, 50),
        (100, 60),
        (150, 110),
    ],
)
def test_the_most_that_a_battery_can_give(start, most_j):
    assert not broken([row("T2", "A", "X", start, start + 10, most_j / 10)], **battery(100))
    assert broken([row("T2", "A", "X", start, start + 10, most_j / 10 + 1e-6)], **battery(100)) == {"battery"}


def test_the_final_charge_gives_way_to_that_of_an_idle_satellite():
    assert not broken([row("T2", "A", "X", 190, 200, 4)], **battery(100, final_charge=0.8))
    assert broken([row("T2", "A", "X", 190, 200, 4.001)], **battery(100, final_charge=0.8)) == {"battery"}
    never_full = battery(1000, initial_charge=0.5, final_charge=1)
    assert not broken([row("T3", "B", "X", 0, 10)], **never_full)
    assert broken([row("T2", "A", "X", 0, 10, 0.001)], **never_full) == {"battery"}


def test_a_recorder_holds_only_what_is_sent_and_is_free_at_once():
    one_task = {"spacecraft": {"storage_gbit": 1}}
    assert not broken([row("T2", "A", "X", 0, 10), row("T1", "A", "X", 10, 20)], **one_task)
    assert not broken([row("T2", "A", "X", 100, 110), row("T3", "B", "X", 110, 120)], **one_task)
    assert broken([row("T2", "A", "X", 10, 20), row("T1", "A", "X", 20, 30)], **one_task) == {"storage"}


@pytest.mark.parametrize(
    ("outage", "touches"),
    [
        ((19.999, 50, "X", 0, ""), True),
        ((20, 50, "X", 0, ""), False),
        ((0, 10, "X", 0, ""), False),
        ((12, 13, "X", 1, ""), True),
        ((12, 13, "X", 2, ""), False),
        ((12, 13, "", 0, "A"), True),
        ((12, 13, "X", 0, "A"), True),
        ((12, 13, "X", 0, "B"), False),
        ((12, 13, "Y", 0, "A"), False),
    ],
)
def test_outages(outage, touches):
    start, end, *named = outage
    outages = pd.DataFrame([(at(start), at(end), *named)], columns=["start", "end", "station", "antenna", "satellite"])
    assert broken([row("T1", "A", "X", 10, 20)], outages=outages, antennas=2) == ({"outage"} if touches else set())


def test_the_past_stays_as_it_was_and_is_not_judged_again():
    # Since it was flown, this row has lost its window and its antenna, and its power is no longer allowed.
    flown = row("T3", "B", "Y", 30, 60, 500, antenna=3)
    earlier = pd.DataFrame([flown, row("T1", "A", "X", 50, 60)])
    problem = dataclasses.replace(made_up(WINDOWS, TASKS), replan=Replan(earlier, at(45)))
    assert not names(problem, [flown, row("T1", "A", "X", 70, 80)])
    assert names(problem, [row("T1", "A", "X", 50, 60)]) == {"past"}
    assert "past" in names(problem, [flown | {"energy_j": 1}])
    assert names(problem, [flown, row("T1", "A", "X", 40, 50)]) == {"past"}
    assert names(problem, [flown, row("T3", "B", "X", 70, 80)]) == {"C4"}


def test_the_past_holds_its_antenna_and_its_battery():
    flown = row("T2", "A", "X", 40, 50, 5)
    replan = Replan(pd.DataFrame([flown]), at(45))
    problem = dataclasses.replace(made_up(WINDOWS, TASKS, setup_s=20, **battery(100)), replan=replan)
    assert not names(problem, [flown, row("T1", "A", "X", 50, 60, 1), row("T3", "B", "X", 80, 90)])
    assert names(problem, [flown, row("T3", "B", "X", 60, 70)]) == {"set-up"}
    assert names(problem, [flown, row("T1", "A", "X", 50, 60, 1.01)]) == {"battery"}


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
