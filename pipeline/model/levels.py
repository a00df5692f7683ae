"""The charge of each battery and the data in each recorder over time, simulated from a schedule.

The checker and the result's tables rest on this simulation. The solvers keep their own accounts, and never use it.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.model.problem import Problem
from pipeline.model.spacecraft import JOULES_PER_WH, MBIT_PER_GBIT, Equipment
from pipeline.tools.compiled import Array
from pipeline.tools.display import clock
from pipeline.tools.errors import InputError
from pipeline.tools.grid import Grid

LEVEL_SLACK = 1e-9  # the share of its capacity by which rounding may carry a level out of its range
_NO_ROWS = np.zeros(0, int)


class Level(NamedTuple):
    """One satellite's charge (Wh) or stored data (Gbit), at the slot boundaries where its course changes.

    Both ends of the horizon are among them. Charge is linear between two boundaries, and data holds until the next.
    """

    satellite: str
    capacity: float
    boundaries: Array
    values: Array

    def first_shortage(self) -> int | None:
        """The first slot boundary at which a charge is negative, if there is one."""
        floor = -LEVEL_SLACK * self.capacity
        below = np.flatnonzero(self.values < floor)
        if not len(below):
            return None
        after = below[0]  # never the first point, as a charge starts within its range
        before = after - 1
        fall_per_slot = (self.values[before] - self.values[after]) / (self.boundaries[after] - self.boundaries[before])
        slots_left = int((self.values[before] - floor) / fall_per_slot)
        return int(min(self.boundaries[before] + slots_left + 1, self.boundaries[after]))

    def first_overflow(self) -> int | None:
        """The first slot boundary at which stored data passes the capacity, if there is one."""
        above = np.flatnonzero(self.values > self.capacity * (1 + LEVEL_SLACK))
        return int(self.boundaries[above[0]]) if len(above) else None


def charge_levels(problem: Problem, schedule: pd.DataFrame | None) -> Iterator[Level]:
    """The charge of each satellite that has a battery. With no schedule, all stay idle."""
    if not problem.rules.spacecraft.has_battery:
        return
    grid = problem.grid
    shadows = _slots_touched(problem.eclipses, grid)
    sending = _slots_touched(schedule, grid)
    draw_w = np.zeros(0)
    if schedule is not None and len(schedule):
        draw_w = (schedule.energy_j / (schedule.end - schedule.start).dt.total_seconds()).to_numpy(float)
    for satellite, equipment in _fleet(problem):
        if equipment.battery_wh is None:
            continue
        dark = shadows.slots[shadows.rows.get(satellite, _NO_ROWS)]
        rows = sending.rows.get(satellite, _NO_ROWS)
        busy = sending.slots[rows]

        # Between two of these boundaries, every slot adds or takes the same energy.
        boundaries = np.unique(np.concatenate([[0, grid.slots], dark.ravel(), busy.ravel()]))
        lit = _sum_over(boundaries, dark, np.ones(len(dark)))[:-1] == 0
        net_w = equipment.solar_w * lit - equipment.bus_w - _sum_over(boundaries, busy, draw_w[rows])[:-1]
        gains_wh = net_w * grid.slot_s / JOULES_PER_WH
        initial_wh = equipment.initial_charge * equipment.battery_wh
        points = _run_battery(initial_wh, equipment.battery_wh, boundaries, gains_wh)
        yield Level(satellite, equipment.battery_wh, np.array(list(points)), np.array(list(points.values())))


def _run_battery(charge: float, capacity: float, boundaries: Array, gains: Array) -> dict[int, float]:
    """The charge at each boundary, given the gain of each slot up to the next, and around each moment that it fills."""
    points = {0: charge}
    for start, end, gain in zip(boundaries[:-1].tolist(), boundaries[1:].tolist(), gains.tolist(), strict=True):
        unlimited = charge + gain * (end - start)
        if charge < capacity < unlimited:
            whole_slots = min(int((capacity - charge) / gain), end - start - 1)
            points[start + whole_slots] = min(capacity, charge + gain * whole_slots)
            points[start + whole_slots + 1] = capacity
        charge = min(capacity, unlimited)
        points[end] = charge
    return points


def storage_levels(problem: Problem, schedule: pd.DataFrame) -> Iterator[Level]:
    """The data on board each satellite that has a recorder. Only the tasks that are sent count as recorded."""
    if not problem.rules.spacecraft.has_storage:
        return
    grid = problem.grid
    tasks = problem.tasks.iloc[pd.Index(problem.tasks.task).get_indexer(schedule.task)]
    sizes_gbit = tasks.size_mbit.to_numpy(float) / MBIT_PER_GBIT
    sending = _slots_touched(schedule, grid)
    # A task is on board while it is sent, even if a new plan has moved its earliest start past that.
    recorded = np.minimum(grid.after(tasks.earliest), sending.slots[:, 0])
    on_board = np.column_stack([recorded, sending.slots[:, 1]])
    for satellite, equipment in _fleet(problem):
        if equipment.storage_gbit is None:
            continue
        rows = sending.rows.get(satellite, _NO_ROWS)
        boundaries = np.unique(np.concatenate([[0, grid.slots], on_board[rows].ravel()]))
        stored_gbit = _sum_over(boundaries, on_board[rows], sizes_gbit[rows])
        yield Level(satellite, equipment.storage_gbit, boundaries, stored_gbit)


def level_table(levels: Iterable[Level], grid: Grid, column: str) -> pd.DataFrame:
    """The levels of a valid schedule as rows of `satellite`, `time` and the given column."""
    levels = list(levels)
    satellites = [level.satellite for level in levels for _ in level.boundaries]
    boundaries = np.concatenate([_NO_ROWS, *(level.boundaries for level in levels)])
    values = np.concatenate([np.zeros(0), *(level.values.clip(0, level.capacity) for level in levels)])
    return pd.DataFrame({"satellite": pd.Series(satellites, dtype=str), "time": grid.times(boundaries), column: values})


def past_rows(problem: Problem) -> pd.DataFrame | None:
    """The transmissions that every schedule must hold, if the problem continues an earlier plan."""
    return None if problem.replan is None else problem.replan.past


def require_levels_in_range(problem: Problem) -> None:
    """Refuse a problem that has no valid schedule, since a level leaves its range even if nothing new is sent."""
    past = past_rows(problem)
    for level in charge_levels(problem, past):
        if (boundary := level.first_shortage()) is not None:
            has_past = past is not None and (past.satellite == level.satellite).any()
            activity = "with only the transmissions that are kept" if has_past else "even while idle"
            raise InputError(
                f"satellite {level.satellite!r} runs flat by {boundary_time(problem.grid, boundary)} {activity}; "
                "raise spacecraft.battery_wh, solar_w or initial_charge, or lower bus_w"
            )
    if past is None:
        return
    for level in storage_levels(problem, past):
        if (boundary := level.first_overflow()) is not None:
            raise InputError(
                f"the transmissions that are kept overfill the recorder of satellite {level.satellite!r} at "
                f"{boundary_time(problem.grid, boundary)}; raise spacecraft.storage_gbit to {level.values.max():.10g}"
            )


def boundary_time(grid: Grid, boundary: int) -> str:
    """A slot boundary as a time, for a message."""
    return clock(grid.times(np.array([boundary]))[0])


def _fleet(problem: Problem) -> Iterator[tuple[str, Equipment]]:
    """Every satellite of the problem, whether or not it has a window, with its equipment."""
    ids = {satellite.id for satellite in problem.satellites}
    ids.update(problem.windows.satellite.unique(), problem.tasks.satellite.unique())
    for satellite in sorted(ids):
        yield satellite, problem.rules.spacecraft.of(satellite)


class _Spans(NamedTuple):
    slots: Array  # for each row of a table, its first slot and the one after its last
    rows: dict[str, Array]  # each satellite's rows


def _slots_touched(table: pd.DataFrame | None, grid: Grid) -> _Spans:
    """The slots of the horizon that lie wholly or partly between each row's `start` and `end`."""
    if table is None or table.empty:
        return _Spans(np.zeros((0, 2), int), {})
    first = np.maximum(grid.before(table.start), 0)
    return _Spans(np.column_stack([first, grid.after(table.end)]), table.groupby("satellite").indices)


def _sum_over(boundaries: Array, spans: Array, amounts: Array) -> Array:
    """For the slot that begins at each boundary, the sum of the amounts whose span holds it."""
    opens, closes = np.searchsorted(boundaries, spans).T

    def running_sum(weights: Array) -> Array:
        added = np.bincount(opens, weights, len(boundaries))
        removed = np.bincount(closes, weights, len(boundaries))
        return np.cumsum(added - removed)

    # Where no span is open, the sum is exactly zero and not what rounding has left over.
    return np.where(running_sum(np.ones(len(spans))) > 0, running_sum(amounts), 0.0)
