"""`Plan` against brute force's own list of ways and its own judge of the rules."""

import copy

import numpy as np
import pandas as pd
import pytest
from brute_force import FEATURES, Judge, all_ways, as_schedule, random_valid_ways, tiny_problem
from helpers import made_up

import pipeline as eosn

EVERY_RULE = dict.fromkeys(FEATURES, True) | {"antennas": 2, "setup_slots": 1}
KINDS = [{"setup_slots": 2}, {"link": "range", "antennas": 2}, {"battery": True, "storage": True}, EVERY_RULE]


def place(way):
    return way.station, way.antenna, way.start, way.end


def places(rows):
    return list(zip(rows.station, rows.antenna, rows.slot, rows.slot + rows.slots, strict=True))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_options_add_remove_and_fill_agree_with_brute_force(kind, seed):
    problem = tiny_problem(seed, **kind)
    random = np.random.default_rng(seed)
    judge, ways = Judge(problem), sorted(all_ways(problem))  # the best of one place is last
    plan = eosn.Plan(problem)
    chosen = list(judge.past)
    for task in random.choice(problem.tasks.task, 10):
        if task in plan.tasks:
            plan.remove(task)
            chosen = [way for way in chosen if way.task != task]
        fitting = {place(way): way for way in ways if way.task == task and judge.may_join(way, chosen)}
        options = plan.options(task)
        assert sorted(places(options)) == sorted(fitting)
        assert list(options.value) == pytest.approx(sorted((way.value for way in fitting.values()), reverse=True))
        best = max([0, *options.value])
        assert plan.copy().fill([task]).objective == pytest.approx(plan.objective + best)
        if fitting:
            row = random.integers(len(options))
            plan.add(options.iloc[row])
            chosen.append(fitting[places(options)[row]])
        assert plan.objective == pytest.approx(sum(way.value for way in chosen))
    assert eosn.check(problem, plan.schedule) == []
    assert plan.energy_j == pytest.approx(sum(way.energy_j for way in chosen))
    assert plan.weight == problem.tasks.weight[problem.tasks.task.isin(plan.schedule.task)].sum()


@pytest.mark.parametrize("seed", range(3))
def test_a_plan_starts_from_any_valid_schedule_and_improving_it_loses_nothing(seed):
    problem = tiny_problem(seed, **EVERY_RULE)
    ways = random_valid_ways(np.random.default_rng(seed), problem)
    rows = as_schedule(problem, ways)
    plan = eosn.Plan(problem, schedule=rows)
    pd.testing.assert_frame_equal(plan.schedule, rows, check_dtype=False)
    assert plan.objective == pytest.approx(sum(way.value for way in ways))
    assert plan.copy().improve().objective >= plan.objective
    assert eosn.check(problem, plan.improve().schedule) == []


def test_a_schedule_at_other_powers_is_kept_as_it_is(paper):
    result = eosn.solve(paper.problem(num_tasks=20), "ga", iterations=2)
    plan = eosn.Plan(result.problem, schedule=result.schedule)
    assert plan.schedule.equals(result.schedule)
    assert plan.objective == pytest.approx(result.objective)
    assert plan.improve().energy_j < result.energy_j


@pytest.fixture
def rivals():
    """Each of two tasks takes the one antenna for two slots at full power, and may take all six."""
    windows = [("A", "X", 0, 60), ("B", "X", 0, 60)]
    return made_up(windows, [("A", 500_000, 2), ("B", 500_000, 1)], **{"link.required_rate_mbps": 1})


def test_rows_that_do_not_all_fit_change_nothing(rivals):
    plan = eosn.Plan(rivals)
    first, second = plan.options("T1").iloc[0], plan.options("T2").iloc[0]
    with pytest.raises(eosn.ScheduleError, match="C5"):
        plan.add(pd.DataFrame([first, second]))
    with pytest.raises(eosn.ScheduleError, match="energy"):
        plan.add(dict(first) | {"energy_j": 0.0})
    with pytest.raises(eosn.ScheduleError, match="no column"):
        plan.add({"task": "T1"})
    assert (plan.objective, plan.tasks) == (0, [])
    plan.add(first)
    with pytest.raises(eosn.ScheduleError, match="C4"):
        plan.add(first)
    assert ("T1" in plan, "T2" in plan, len(plan.options("T1"))) == (True, False, 0)


def test_speed_trades_energy_for_room(rivals):
    def seconds(speed):
        rows = eosn.Plan(rivals).fill(["T1", "T2"], speed).schedule
        return dict(zip(rows.task, (rows.end - rows.start).dt.total_seconds(), strict=True))

    assert seconds(0) == {"T1": 60}
    assert seconds(1) == {"T1": 20, "T2": 20}
    assert seconds([1, 0]) == seconds({"T1": 1}) == {"T1": 20, "T2": 40}
    assert seconds([0.5, 1]) == {"T1": 40, "T2": 20}


def test_copies_are_independent(rivals):
    plan = eosn.Plan(rivals).fill(["T1"])
    for twin in (plan.copy(), copy.copy(plan), copy.deepcopy(plan)):
        twin.remove("T1")
        assert (twin.fill(["T2"]).tasks, plan.tasks, len(plan.options("T2"))) == (["T2"], ["T1"], 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda plan: plan.fill(["T3"]), "no task 'T3'"),
        (lambda plan: plan.fill([0, 1]), "give names"),
        (lambda plan: plan.fill("T1"), "list of tasks"),
        (lambda plan: plan.fill(speed=2), "from 0 to 1"),
        (lambda plan: plan.fill(speed=[0, 0, 0]), "each of the 2 tasks"),
        (lambda plan: plan.remove("T1"), "not in the plan"),
        (lambda plan: eosn.Plan(plan.problem, 1.0), "lambda"),
    ],
)
def test_a_wrong_argument_is_named(rivals, call, message):
    with pytest.raises(eosn.InputError, match=message):
        call(eosn.Plan(rivals))
