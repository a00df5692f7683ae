"""Whether what is on board stays within its range: `on board`, `storage` and `battery`."""

from collections.abc import Iterator

import numpy as np

from pipeline.flow.amounts import by_task, course, on_board, task_rows, with_slack
from pipeline.flow.past import flown
from pipeline.flow.tables import FlowPlan
from pipeline.model.checker.onboard import battery_faults, overflow_fault
from pipeline.model.levels import boundary_time, in_slots
from pipeline.model.problem import Problem
from pipeline.model.spacecraft import MBIT_PER_GBIT


def violations(problem: Problem, plan: FlowPlan) -> Iterator[str]:
    """The first fault of each task, recorder and battery of a typed plan, history included."""
    yield from _sent_unrecorded(problem, plan)
    spacecraft = problem.rules.spacecraft
    if spacecraft.has_storage:
        for level in on_board(problem, plan.recordings, plan.schedule):
            too_full = level.values * MBIT_PER_GBIT > with_slack(level.capacity * MBIT_PER_GBIT)
            if too_full.any():
                yield overflow_fault(problem, level, level.boundaries[too_full.argmax()])
    if spacecraft.has_battery:
        yield from battery_faults(problem, plan.schedule, flown(problem).schedule)


def _sent_unrecorded(problem: Problem, plan: FlowPlan) -> Iterator[str]:
    tables = (plan.recordings, plan.schedule)
    held = course(
        group=np.concatenate([task_rows(problem, table) for table in tables]),
        start=np.concatenate([in_slots(problem.grid, table.start) for table in tables]),
        end=np.concatenate([in_slots(problem.grid, table.end) for table in tables]),
        change_mbit=np.concatenate([plan.recordings.size_mbit, -plan.schedule.size_mbit]),
    )
    # What comes at once at a boundary cannot have been sent in the slot before it.
    ahead_mbit = held.just_come_mbit - held.held_mbit
    recorded_mbit = by_task(problem, plan.recordings)[held.group]
    faults = np.flatnonzero(recorded_mbit + ahead_mbit > with_slack(recorded_mbit))
    _, firsts = np.unique(held.group[faults], return_index=True)
    for point in faults[firsts]:
        task = problem.tasks.task.iloc[held.group[point]]
        time = boundary_time(problem.grid, held.boundary[point])
        yield f"on board: by {time}, task {task!r} has sent {ahead_mbit[point]:.10g} Mbit more than was recorded"
