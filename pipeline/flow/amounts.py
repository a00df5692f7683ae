"""How much data has come, has been recorded and has been sent, at each slot boundary.

The checker and the result's tables rest on these sums. The planner keeps its own accounts.
Times here are counted in slots from the horizon's start, so that boundary b is the time b.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.model.levels import Level, fleet, in_slots
from pipeline.model.problem import Problem
from pipeline.model.spacecraft import MBIT_PER_GBIT
from pipeline.tools.compiled import Array

# Pieces end on whole milliseconds and sizes are stored as decimals, so a sum of sizes may pass its limit by this share
# of the limit, and by this many Mbit.
SIZE_SLACK = 1e-6


def with_slack(limit_mbit: Array | float) -> Array:
    """The most that a size, or a sum of sizes, may be under a limit."""
    return np.asarray(limit_mbit) * (1 + SIZE_SLACK) + SIZE_SLACK


class Arrivals(NamedTuple):
    """How the data of each task comes within the horizon: some at once at `start`, and some evenly until `end`.

    A task has both only if its recording began before the horizon. What comes after the horizon is in neither.
    """

    start: Array
    end: Array
    at_once_mbit: Array
    evenly_mbit: Array


def arrivals(problem: Problem) -> Arrivals:
    """When the data of each of a problem's tasks comes."""
    tasks = problem.tasks
    grid = problem.grid
    size_mbit = tasks.size_mbit.to_numpy(float)
    begins = in_slots(grid, tasks.earliest)
    ends = in_slots(grid, tasks.recorded_until) if "recorded_until" in tasks else begins
    is_even = ends > begins  # never where either time is missing

    def share_by(time: float) -> Array:
        return np.clip((time - begins) / np.where(is_even, ends - begins, 1), 0, 1)

    boundary = grid.after(tasks.earliest)
    is_in_horizon = ~(begins > grid.slots)
    return Arrivals(
        start=np.where(is_even, begins.clip(0, grid.slots), boundary),
        end=np.where(is_even, ends.clip(0, grid.slots), boundary),
        at_once_mbit=size_mbit * np.where(is_even, share_by(0), is_in_horizon),
        evenly_mbit=size_mbit * np.where(is_even, share_by(grid.slots) - share_by(0), 0),
    )


def task_rows(problem: Problem, table: pd.DataFrame) -> Array:
    """For each row of a table, the place of its task among the problem's, or −1."""
    return pd.Index(problem.tasks.task).get_indexer(table.task)


def by_task(problem: Problem, table: pd.DataFrame) -> Array:
    """The sum of a table's sizes for each of the problem's tasks."""
    return np.bincount(task_rows(problem, table), table.size_mbit.to_numpy(float), len(problem.tasks)).astype(float)


class Course(NamedTuple):
    """The data that each group holds, at the boundaries where its course changes; in order of group and of time.

    From one of these boundaries to the next, it changes by the same amount in every slot.
    """

    group: Array
    boundary: Array
    held_mbit: Array
    just_come_mbit: Array  # the part of that which came at once, at this very boundary


def course(group: Array, start: Array, end: Array, change_mbit: Array) -> Course:
    """Sum up changes by group, each spread evenly from `start` to `end`, or made at once if those are one boundary."""
    is_even = end > start
    per_slot = change_mbit[is_even] / (end - start)[is_even]
    # An even change turns the slope up where it starts, and down again where it ends. Seen only at boundaries, a turn
    # between two of them is the same as a share of it at each.
    turn_time = np.concatenate([start[is_even], end[is_even]])
    turn = np.concatenate([per_slot, -per_slot])
    late_share = turn_time % 1
    turn_group = np.tile(group[is_even], 2)
    opening = np.repeat([1, -1], len(per_slot))

    at_once = ~is_even
    steps_up = at_once & (change_mbit != 0)
    # Each has a group, a boundary, a change of slope, a sudden change, and one in the count of even changes under way.
    events: list[tuple[Array | int, ...]] = [
        (turn_group, np.floor(turn_time), turn * (1 - late_share), 0, np.maximum(opening, 0)),
        (turn_group, np.ceil(turn_time), turn * late_share, 0, np.minimum(opening, 0)),
        (group[at_once], start[at_once], 0, change_mbit[at_once], 0),
        (group[steps_up], np.maximum(start[steps_up] - 1, 0), 0, 0, 0),  # so that the step is not drawn out
    ]
    groups, boundaries, *changes = np.concatenate([np.broadcast_arrays(*event) for event in events], axis=1)
    stride = int(boundaries.max(initial=0)) + 1
    keys, point = np.unique(groups.astype(int) * stride + boundaries.astype(int), return_inverse=True)
    turns, steps, openings = (np.bincount(point, change, len(keys)) for change in changes)
    groups, boundaries = np.divmod(keys, stride)

    def running_sum(values: Array) -> Array:
        return pd.Series(values, dtype=float).groupby(groups).cumsum().to_numpy()

    # Where nothing is under way, as at each group's last point, the slope is zero and not what rounding has left over.
    slope = np.where(np.cumsum(openings) > 0, running_sum(turns), 0.0)
    gain = np.roll(slope, 1) * np.diff(boundaries, prepend=0)
    return Course(groups, boundaries, running_sum(gain + steps), steps)


def on_board(problem: Problem, recordings: pd.DataFrame, schedule: pd.DataFrame) -> Iterator[Level]:
    """The Gbit on board each satellite, linear between the level's boundaries. No limit is an infinite capacity."""
    grid = problem.grid
    equipment = dict(fleet(problem))
    satellites = pd.Index(list(equipment))
    everyone = np.arange(len(satellites))
    edges = np.repeat([0, grid.slots], len(satellites))  # a change of nothing gives each level both ends of the horizon
    tables = (recordings, schedule)
    held = course(
        group=np.concatenate([everyone, everyone, *(satellites.get_indexer(table.satellite) for table in tables)]),
        start=np.concatenate([edges, *(in_slots(grid, table.start) for table in tables)]),
        end=np.concatenate([edges, *(in_slots(grid, table.end) for table in tables)]),
        change_mbit=np.concatenate([0.0 * edges, recordings.size_mbit, -schedule.size_mbit]),
    )
    first_point = np.searchsorted(held.group, np.arange(len(satellites) + 1))
    for number, satellite in enumerate(satellites):
        points = slice(first_point[number], first_point[number + 1])
        capacity = equipment[satellite].storage_gbit or np.inf
        yield Level(satellite, capacity, held.boundary[points], held.held_mbit[points] / MBIT_PER_GBIT)
