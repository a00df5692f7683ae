"""What a recorder held or declined before a replan of whole tasks is history."""

import itertools

import numpy as np
import pandas as pd
import plans
import pytest
from flow_plans import booking_rows, in_seconds, timed
from helpers import at

import pipeline as eosn

NOW = 300
ONE_TASK = {"storage_gbit": plans.SIZE_MBIT / 1000}


def tasks(*rows):
    """From rows of (task, weight, earliest)."""
    table = timed(rows, ["task", "weight", "earliest"], ["earliest"])
    return table.assign(satellite="A", size_mbit=plans.SIZE_MBIT)


def scenario(*rows, spacecraft=ONE_TASK, windows=((400, 500),)):
    spans = [("A", "X", *span) for span in windows]
    return plans.scenario(spans, "A1", tasks=tasks(*rows), spacecraft=spacecraft, lam=0)


def replan(first, solver="exact", until=NOW, **changes):
    """Through a folder, which must then pass its check and give the same problem."""
    folder = plans.saved(first, f"kept-{until}")
    result = eosn.solve(eosn.load_scenario(folder, keep=folder, keep_until=at(until), **changes).problem(), solver)
    again = eosn.load_result(plans.saved(result, "replan"))
    pd.testing.assert_frame_equal(again.storage, result.storage)
    pd.testing.assert_frame_equal(again.unscheduled[["task", "reason"]], result.unscheduled[["task", "reason"]])
    return result


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["edo", "exact", "search"])
def test_a_task_on_board_makes_no_room_in_the_past(solver):
    first = plans.plan(scenario(("old", 1, 100)).problem(), ("old", "X", 400))
    second = replan(first, solver, add_tasks=tasks(("new", 9, 200)))
    assert list(second.schedule.task) == ["old"]
    assert list(second.unscheduled.reason) == ["recorder full"]
    assert any(
        fault.startswith("storage")
        for fault in eosn.check(second.problem, plans.schedule(second.problem, ("new", "X", 400)))
    )


@pytest.mark.slow
def test_a_task_on_board_may_be_deleted_from_the_replan_on():
    first = plans.plan(scenario(("old", 1, 100)).problem(), ("old", "X", 400))
    second = replan(first, add_tasks=tasks(("new", 9, 350)))
    assert list(second.schedule.task) == ["new"]
    assert in_seconds(second.storage, "time", "stored_gbit")[:4] == [(0, 0), (100, 5), (300, 0), (350, 5)]

    third = replan(second, until=320, spacecraft={"storage_gbit": 100})
    assert in_seconds(third.unscheduled, "task", "reason") == [("old", "no longer on board")]


def test_a_declined_task_is_gone_unless_it_is_observed_anew():
    first = plans.plan(scenario(("kept", 1, 100), ("declined", 1, 200)).problem(), ("kept", "X", 400))
    larger = {"storage_gbit": 100}
    second = replan(first, spacecraft=larger)
    assert in_seconds(second.unscheduled, "task", "reason") == [("declined", "no longer on board")]
    (fault,) = eosn.check(second.problem, plans.schedule(second.problem, ("declined", "X", 400)))
    assert fault == "past: task 'declined' is sent, but was not on board at keep_until"
    assert replan(first, spacecraft=larger, tasks=tasks(("kept", 1, 100), ("declined", 1, 310))).tasks_sent == 2


def test_a_failed_task_stays_on_board_and_what_then_did_not_fit_is_lost():
    problem = scenario(("one", 1, 0), ("two", 1, 100), windows=[(50, 70), (400, 500)]).problem()
    first = plans.plan(problem, ("one", "X", 50), ("two", "X", 400))
    with pytest.warns(eosn.InputWarning, match="'two': lost before keep_until"):
        second = replan(first, bookings=booking_rows(("A", "X", 50, 70, "failed")))
    assert list(second.schedule.task) == ["one"]
    assert second.schedule.start[0] >= at(400)


@pytest.mark.parametrize("seed", range(6))
def test_a_replan_is_the_best_that_agrees_with_history(seed):
    """The one window has three slots, so a plan is an ordered choice of up to three tasks."""
    random = np.random.default_rng(seed)
    rows = [(f"T{n}", int(random.integers(1, 9)), 10 * int(random.integers(0, 43))) for n in range(8)]
    morning = scenario(*rows[:5], spacecraft={"storage_gbit": 10}, windows=[(400, 430)])
    first = eosn.solve(morning.problem(), "exact")
    recorded = {task for task, _, earliest in rows[:5] if earliest < NOW and task in set(first.schedule.task)}

    def is_valid(chosen):
        held = [(earliest, NOW) for task, _, earliest in rows if task in recorded]
        for start, row in zip((400, 410, 420), chosen, strict=True):
            if row is None:
                continue
            task, _, earliest = row
            if earliest > start or (row in rows[:5] and earliest < NOW and task not in recorded):
                return False
            held.append((NOW if task in recorded else earliest, start + 10))
        return all(sum(since <= time < until for since, until in held) <= 2 for time in range(0, 430, 10))

    choices = itertools.permutations([*rows, None, None], 3)
    best = max(sum(row[1] for row in chosen if row) for chosen in choices if is_valid(chosen))
    problem = morning.problem(keep=first, keep_until=at(NOW), add_tasks=tasks(*rows[5:]))
    assert eosn.solve(problem, "exact").weight == best
    assert eosn.solve(problem, "search", iterations=2000).weight == best
