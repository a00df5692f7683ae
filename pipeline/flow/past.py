"""The history with which a replan begins: what was flown of the earlier plan, less what failed."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pipeline.flow.amounts import SIZE_SLACK, arrivals, on_board
from pipeline.flow.tables import RECORDING, FlowPlan, empty_plan, seconds_of, tidy
from pipeline.model.levels import in_slots
from pipeline.model.problem import Problem
from pipeline.model.replan import first_open_slot
from pipeline.model.spacecraft import MBIT_PER_GBIT
from pipeline.tools.compiled import Array
from pipeline.tools.grid import Grid
from pipeline.tools.records import spread

__all__ = ["between", "first_open_slot", "flown", "recorded_late"]

_AMOUNTS = ["size_mbit", "energy_j"]  # these are spread evenly over a row, so a part of the row has a part of them
_SLACK = SIZE_SLACK / 2  # rounding is not taken for a loss, and what is left of it still passes the checker


def flown(problem: Problem) -> FlowPlan:
    """What every plan of a problem begins with. It has no rows unless the problem continues an earlier plan.

    This is the earlier plan up to `first_open_slot()`, with the rows that reach past that cut there. The pieces of a
    failed contact are struck out, and what the recorder could then not have held is neither recorded nor sent.
    """
    replan = problem.replan
    if replan is None or replan.contacts is None or replan.recordings is None:
        return empty_plan(problem)
    grid = problem.grid
    tables = (replan.contacts, replan.schedule, replan.recordings)
    contacts, schedule, recordings = (between(grid, table, 0, first_open_slot(problem)) for table in tables)

    if problem.bookings is not None:
        failed = problem.bookings[problem.bookings.status == "failed"]
        for (satellite, station), failures in failed.groupby(["satellite", "station"]):
            is_theirs = (schedule.satellite == satellite) & (schedule.station == station)
            spans = zip(grid.before(failures.start), grid.after(failures.end), strict=True)
            schedule = pd.concat([schedule[~is_theirs], _outside(grid, schedule[is_theirs], spans)], ignore_index=True)
        for satellite in failed.satellite.unique():
            recordings, schedule = _as_far_as_held(problem, satellite, recordings, schedule)
    return tidy(problem, FlowPlan(contacts, schedule, recordings))


def between(grid: Grid, table: pd.DataFrame, first: int, end: int) -> pd.DataFrame:
    """The parts of a table's rows that lie between two boundaries. A row of no length at `end` is not among them."""
    opens, closes = grid.times(np.array([first, end]))
    rows = table[(table.start < closes) & ((table.end > opens) | (table.start == opens))]
    return _parts(rows, rows.start.clip(lower=opens), rows.end.clip(upper=closes))


def recorded_late(problem: Problem, is_new: Array) -> pd.DataFrame:
    """Recordings for the data that came before a replan, of the tasks that the earlier plan did not know.

    History keeps its room in the recorder, and these tasks share what it left, the most weight per Mbit first.

    Args:
        problem: A problem that continues an earlier plan.
        is_new: Whether each of its tasks is such a task.

    Returns:
        Rows to add to the earlier plan's recordings.
    """
    grid = problem.grid
    now = first_open_slot(problem)
    history = flown(problem)
    levels = {level.satellite: level for level in on_board(problem, history.recordings, history.schedule)}
    comes = arrivals(problem)
    tasks = problem.tasks.reset_index(drop=True)
    early = tasks[is_new & (comes.start < now)]
    early = early.iloc[np.argsort(-(early.weight / early.size_mbit).to_numpy(), kind="stable")]

    taken_mbit: dict[str, float] = defaultdict(float)
    found = []
    for row, task, satellite in zip(early.index, early.task, early.satellite, strict=True):
        start, end = comes.start[row], comes.end[row]
        spans = [(start, start, comes.at_once_mbit[row])]
        if end > start:
            per_slot = comes.evenly_mbit[row] / (end - start)
            spans.append((start, min(end, now), per_slot * (min(end, now) - start)))
        came_mbit = sum(size for *_, size in spans)

        level = levels[satellite]
        since = np.append(level.boundaries[level.boundaries > start], np.floor(start))
        fullest_gbit = np.interp(since, level.boundaries, level.values).max()
        room_mbit = (level.capacity - fullest_gbit) * MBIT_PER_GBIT - taken_mbit[satellite]
        if room_mbit <= _SLACK or (problem.rules.delivery == "split" and room_mbit < came_mbit * (1 - _SLACK)):
            continue
        share = min(1.0, room_mbit / came_mbit)
        taken_mbit[satellite] += share * came_mbit
        found += [(task, satellite, first, last, share * size) for first, last, size in spans if size > 0]

    rows = pd.DataFrame(found, columns=list(RECORDING))
    for column in ("start", "end"):
        rows[column] = pd.Timestamp(grid.start) + pd.to_timedelta(rows[column].astype(float) * grid.slot_s, "s")
        rows[column] = rows[column].dt.round("ms")
    return _outside_contacts(problem, rows.astype(RECORDING), history.contacts)


def _outside_contacts(problem: Problem, recordings: pd.DataFrame, contacts: pd.DataFrame) -> pd.DataFrame:
    """The recordings, less what a satellite that cannot record while it sends would have missed."""
    grid = problem.grid
    parts = [recordings.iloc[:0]]
    for satellite, rows in recordings.groupby("satellite"):
        if not problem.rules.spacecraft.of(str(satellite)).records_while_sending:
            own = contacts[contacts.satellite == satellite]
            rows = _outside(grid, rows, zip(grid.before(own.start), grid.after(own.end), strict=True))
        parts.append(rows)
    return pd.concat(parts, ignore_index=True)


def _outside(grid: Grid, table: pd.DataFrame, spans: Iterable[tuple[int, int]]) -> pd.DataFrame:
    """The parts of a table's rows that lie outside some spans of slots."""
    for first, end in spans:
        opens, closes = grid.times(np.array([first, end]))
        is_hit = (table.start < closes) & (table.end > opens)
        if is_hit.any():
            hit = table[is_hit]
            remains = [between(grid, hit, 0, first), between(grid, hit, end, grid.slots)]
            table = pd.concat([table[~is_hit], *remains], ignore_index=True)
    return table


def _parts(rows: pd.DataFrame, start: Any, end: Any) -> pd.DataFrame:
    """The part of each row between two times, with its share of the row's amounts."""
    parts = rows.assign(start=start, end=end)
    whole_s = seconds_of(rows)
    share = np.divide(seconds_of(parts), whole_s, out=np.ones(len(rows)), where=whole_s > 0)
    for column in parts.columns.intersection(_AMOUNTS):
        parts[column] = parts[column] * share
    return parts


def _as_far_as_held(
    problem: Problem, satellite: str, recordings: pd.DataFrame, schedule: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fly one satellite's history again, slot by slot. It records only what fits, and sends only what it has."""
    storage_gbit = problem.rules.spacecraft.of(satellite).storage_gbit
    if storage_gbit is None:
        return recordings, schedule
    capacity_mbit = storage_gbit * MBIT_PER_GBIT
    coming = _by_slot(problem.grid, recordings[recordings.satellite == satellite])
    going = _by_slot(problem.grid, schedule[schedule.satellite == satellite])
    tasks = [*coming.task, *going.task]
    sizes = [*coming.size_mbit, *going.size_mbit]  # these are lowered as the flight goes on
    steps = pd.Series([*coming.step, *going.step], dtype=float)

    held: dict[str, float] = defaultdict(float)
    recorded: dict[str, float] = defaultdict(float)
    total_mbit = 0.0
    for _, parts in sorted(steps.groupby(steps).indices.items()):
        recording_parts = parts[parts < len(coming)]
        for part in recording_parts:
            held[tasks[part]] += sizes[part]
            recorded[tasks[part]] += sizes[part]
            total_mbit += sizes[part]
        for part in parts[parts >= len(coming)]:
            task = tasks[part]
            if sizes[part] > held[task] + _SLACK * (recorded[task] + 1):
                sizes[part] = held[task] if held[task] > _SLACK else 0.0
            held[task] -= sizes[part]
            total_mbit -= sizes[part]
        if total_mbit > capacity_mbit + _SLACK * (capacity_mbit + 1):
            for part in recording_parts[::-1]:  # the newest data is lost first
                task = tasks[part]
                lost_mbit = max(0.0, min(total_mbit - capacity_mbit, sizes[part], held[task]))
                sizes[part] = sizes[part] - lost_mbit if sizes[part] - lost_mbit > _SLACK else 0.0
                held[task] -= lost_mbit
                recorded[task] -= lost_mbit
                total_mbit -= lost_mbit

    def with_rows(table: pd.DataFrame, parts: pd.DataFrame, sizes_mbit: list[float]) -> pd.DataFrame:
        rows = _joined(parts, np.array(sizes_mbit))[table.columns]
        return pd.concat([table[table.satellite != satellite], rows], ignore_index=True)

    return with_rows(recordings, coming, sizes[: len(coming)]), with_rows(schedule, going, sizes[len(coming) :])


def _by_slot(grid: Grid, table: pd.DataFrame) -> pd.DataFrame:
    """Each row cut at every boundary. A part has its `row`, and its `step`: b at boundary b, or b + ½ in slot b."""
    first = np.floor(in_slots(grid, table.start)).astype(int)
    slots = np.ceil(in_slots(grid, table.end)).astype(int) - first
    row, slot = spread(first, np.maximum(slots, 1))
    rows = table.iloc[row].reset_index(drop=True)
    start = rows.start.clip(lower=pd.Series(grid.times(slot)))
    end = rows.end.clip(upper=pd.Series(grid.times(slot + 1)))
    return _parts(rows, start, end).assign(row=row, step=slot + 0.5 * (slots[row] > 0))


def _joined(parts: pd.DataFrame, size_mbit: Array) -> pd.DataFrame:
    """The parts with new sizes, joined again where neighbours of one row kept the same share. Empty ones go."""
    share = (size_mbit / parts.size_mbit).round(9)
    begins_run = (parts.row.diff() != 0) | (share.diff() != 0)
    sums = dict.fromkeys(parts.columns.intersection(_AMOUNTS), "sum")
    rules = dict.fromkeys(parts.columns, "first") | {"end": "last"} | sums
    rows = parts.assign(size_mbit=size_mbit).groupby(begins_run.cumsum()).agg(rules)
    return rows[rows.size_mbit > 0]
