"""The charge of each battery and the data in each recorder over time, simulated from a schedule.

The checker and the result's tables rest on this simulation. The solvers keep their own accounts, and never use it.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.model.problem import Problem
from pipeline.model.replan import first_open_slot
from pipeline.model.spacecraft import JOULES_PER_WH, MBIT_PER_GBIT, Equipment
from pipeline.tools.compiled import Array
from pipeline.tools.display import clock
from pipeline.tools.errors import InputError
from pipeline.tools.grid import Grid

LEVEL_SLACK = 1e-9  # the share of its capacity by which rounding may carry a level out of its range
_NO_ROWS = np.zeros(0, int)


class Level(NamedTuple):
    """One satellite's charge (Wh) or stored data (Gbit), at the slot boundaries where its course changes.

    Both ends of the horizon are among them. Charge is linear between two boundaries, and so is data that flows. The
    data of whole tasks holds until the next boundary.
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

    def first_overflow(self, slack: float = LEVEL_SLACK) -> int | None:
        """The first slot boundary at which stored data passes the capacity, if there is one."""
        above = np.flatnonzero(self.values > self.capacity * (1 + slack))
        return int(self.boundaries[above[0]]) if len(above) else None


def charge_levels(problem: Problem, schedule: pd.DataFrame | None) -> Iterator[Level]:
    """The charge of each satellite that has a battery. With no schedule, all stay idle."""
    if not problem.rules.spacecraft.has_battery:
        return
    grid = problem.grid
    shadows = _slots_touched(problem.eclipses, grid)
    sending, draw_w = _draws(schedule, grid)
    for satellite, equipment in fleet(problem):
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


def _draws(schedule: pd.DataFrame | None, grid: Grid) -> tuple["_Spans", Array]:
    """Spans of slots, and the watts that each adds to the mean draw in those slots.

    A row draws its power in every slot that it touches. Where it starts or ends inside a slot, a span of that one slot
    takes back the share in which it is idle.
    """
    touched = _slots_touched(schedule, grid)
    if schedule is None or schedule.empty:
        return touched, np.zeros(0)
    draw_w = (schedule.energy_j / (schedule.end - schedule.start).dt.total_seconds()).to_numpy(float)
    first, end = touched.slots.T
    spans = np.concatenate([touched.slots, np.column_stack([first, first + 1]), np.column_stack([end - 1, end])])
    idle_shares = [in_slots(grid, schedule.start) % 1, -in_slots(grid, schedule.end) % 1]
    shares = np.concatenate([np.ones(len(schedule)), -np.concatenate(idle_shares)])
    counts = shares != 0
    satellites = pd.Series(np.tile(schedule.satellite.to_numpy(), 3)[counts])
    return _Spans(spans[counts], satellites.groupby(satellites).indices), (np.tile(draw_w, 3) * shares)[counts]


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
    """The whole tasks on board each satellite that has a recorder.

    Only the tasks that are sent count as recorded, but for those that came on board before a replan.
    """
    if not problem.rules.spacecraft.has_storage:
        return
    grid = problem.grid
    tasks = problem.tasks.iloc[pd.Index(problem.tasks.task).get_indexer(schedule.task)]
    sizes_mbit = tasks.size_mbit.to_numpy(float)
    satellites = schedule.satellite.to_numpy()
    sending = _slots_touched(schedule, grid).slots
    # A task is on board while it is sent, even if a new plan has moved its earliest start past that.
    on_board = np.column_stack([np.minimum(grid.after(tasks.earliest), sending[:, 0]), sending[:, 1]])

    if problem.replan is not None and (history := problem.replan.on_board) is not None:
        # The history has these tasks up to the replan, so the schedule answers for them only from then on.
        has_history = ~np.isnan(history_ends(problem, schedule))
        on_board[has_history] = np.maximum(on_board[has_history], first_open_slot(problem))
        on_board = np.concatenate([on_board, _slots_touched(history, grid).slots])
        sizes_mbit = np.concatenate([sizes_mbit, history.size_mbit])
        satellites = np.concatenate([satellites, history.satellite])

    lasts = on_board[:, 0] < on_board[:, 1]
    rows_of = pd.Series(satellites).groupby(satellites).indices
    for satellite, equipment in fleet(problem):
        if equipment.storage_gbit is None:
            continue
        rows = rows_of.get(satellite, _NO_ROWS)
        rows = rows[lasts[rows]]
        boundaries = np.unique(np.concatenate([[0, grid.slots], on_board[rows].ravel()]))
        stored_gbit = _sum_over(boundaries, on_board[rows], sizes_mbit[rows] / MBIT_PER_GBIT)
        yield Level(satellite, equipment.storage_gbit, boundaries, stored_gbit)


def history_ends(problem: Problem, table: pd.DataFrame) -> Array:
    """For each row's task, the boundary up to which it waited on board before a replan; NaN if that is not history."""
    if problem.replan is None or (history := problem.replan.on_board) is None:
        return np.full(len(table), np.nan)
    history = history[~history.task.isin(problem.replan.past.task)]
    ends = history[["task", "satellite"]].assign(boundary=problem.grid.after(history.end))
    ends = ends.groupby(["task", "satellite"]).boundary.max()
    return ends.reindex(pd.MultiIndex.from_frame(table[["task", "satellite"]])).to_numpy(float)


def is_gone(problem: Problem, table: pd.DataFrame) -> Array:
    """Whether the task of each row was declined, lost or deleted before a replan, and so can no longer be sent.

    A task whose `earliest` has been moved to the replan or later is a new observation.
    """
    if problem.replan is None or problem.replan.on_board is None:
        return np.zeros(len(table), bool)
    now = first_open_slot(problem)
    earliest = problem.tasks.set_index("task").earliest.reindex(table.task)
    return (history_ends(problem, table) < now) & (problem.grid.after(earliest) < now)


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


def require_charge(problem: Problem, past: pd.DataFrame | None) -> None:
    """Refuse a problem that has no valid plan, since a battery runs flat even if nothing but the past is sent."""
    for level in charge_levels(problem, past):
        if (boundary := level.first_shortage()) is not None:
            has_past = past is not None and (past.satellite == level.satellite).any()
            activity = "with only the transmissions that are kept" if has_past else "even while idle"
            raise InputError(
                f"satellite {level.satellite!r} runs flat by {boundary_time(problem.grid, boundary)} {activity}; "
                "raise spacecraft.battery_wh, solar_w or initial_charge, or lower bus_w"
            )


def require_room(problem: Problem, levels: Iterable[Level], slack: float = LEVEL_SLACK) -> None:
    """Refuse a problem that has no valid plan, since the levels of its history pass the size of a recorder."""
    for level in levels:
        if (boundary := level.first_overflow(slack)) is not None:
            raise InputError(
                f"the transmissions that are kept overfill the recorder of satellite {level.satellite!r} at "
                f"{boundary_time(problem.grid, boundary)}; raise spacecraft.storage_gbit to {level.values.max():.10g}"
            )


def require_levels_in_range(problem: Problem) -> None:
    """Refuse a problem of whole tasks in which a level leaves its range even if nothing new is sent."""
    past = past_rows(problem)
    require_charge(problem, past)
    if past is not None:
        require_room(problem, storage_levels(problem, past))


def in_slots(grid: Grid, times: pd.Series) -> Array:
    """Times in slots from the horizon's start, with their fractions. A missing time is NaN."""
    origin = np.datetime64(grid.start.replace(tzinfo=None), "us")
    return (times.to_numpy("datetime64[us]") - origin) / np.timedelta64(round(grid.slot_s * 1e6), "us")


def boundary_time(grid: Grid, boundary: int) -> str:
    """A slot boundary as a time, for a message."""
    return clock(grid.times(np.array([boundary]))[0])


def fleet(problem: Problem) -> Iterator[tuple[str, Equipment]]:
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
