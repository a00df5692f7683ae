"""What became of whole tasks before a replan: which were recorded, which declined, and which failed in flight."""

import dataclasses

import numpy as np
import pandas as pd

from pipeline.formats.inputs.kept import KeptPlan
from pipeline.model.levels import LEVEL_SLACK
from pipeline.model.problem import Problem
from pipeline.model.replan import Replan, first_open_slot
from pipeline.model.spacecraft import MBIT_PER_GBIT
from pipeline.tools.compiled import Array
from pipeline.tools.errors import some, warn

_COLUMNS = ["task", "satellite", "start", "end", "size_mbit"]


def failed_tasks(kept: KeptPlan, bookings: pd.DataFrame | None, replan: Replan) -> frozenset[str]:
    """The tasks whose transmission began before the replan, and overlaps a failed contact."""
    begun = replan.past
    failed = set(kept.failed.intersection(begun.task))
    if bookings is not None:
        pairs = begun.merge(bookings[bookings.status == "failed"], on=["satellite", "station"], suffixes=("", "_of"))
        failed.update(pairs.task[(pairs.start < pairs.end_of) & (pairs.start_of < pairs.end)])
    return frozenset(failed)


def with_recorder_history(
    problem: Problem, replan: Replan, kept: KeptPlan, earlier: Problem | None, *, is_stored: bool
) -> Replan:
    """Add to a replan what its recorders held before it.

    Args:
        problem: The new problem, with that replan.
        replan: The replan, which knows its failed tasks.
        kept: The earlier plan's tables.
        earlier: The problem that the earlier plan solved, if it is known.
        is_stored: Whether the tables come from the new problem's own folder, and so hold its history already.

    Returns:
        The replan with `on_board`. It has more failed tasks if some were lost to a recorder that a failure left full.
    """
    newly_failed = replan.failed - kept.failed
    if not problem.rules.spacecraft.has_storage or (is_stored and kept.on_board is None and not newly_failed):
        return replan  # the folders of earlier releases keep no history, and are checked as they were then
    grid = problem.grid
    now = grid.times(np.array([first_open_slot(problem)]))[0]
    schedule = replan.schedule

    # The history so far, in which a task that is still on board has no end.
    tasks = (earlier or problem).tasks
    came = tasks.assign(
        start=grid.times(grid.after(tasks.earliest)), end=pd.Series(pd.NaT, tasks.index, schedule.end.dtype)
    )
    came = came[_COLUMNS]
    known = kept.on_board if earlier is None else _carried_over(earlier, schedule)
    known = came.iloc[:0] if known is None else known

    is_planned = came.task.isin(schedule.task)
    is_recorded = is_planned & ~came.task.isin(known.task[known.end.isna()])
    if is_stored and kept.on_board is not None:
        is_recorded &= came.task.isin(replan.past.task) | came.task.isin(newly_failed)
    declined = came.iloc[:0]
    if earlier is not None:
        declined = came[~is_planned & ~came.task.isin(known.task) & _has_recorder(earlier, came)]
    rows = pd.concat([known, came[is_recorded], declined.assign(end=declined.start)], ignore_index=True)
    rows = rows[(rows.start < now) & _has_recorder(problem, rows)].reset_index(drop=True)

    # A task leaves when it has been sent. Until the new plan says otherwise, the others stay.
    sent_at = replan.past.set_index("task").end.reindex(rows.task).set_axis(rows.index)
    is_sent = rows.end.isna() & sent_at.notna()
    rows["end"] = rows.end.fillna(now).clip(upper=now).mask(is_sent, sent_at)

    is_lost = _overflows(problem, rows, is_sent.to_numpy(), set(schedule.satellite[schedule.task.isin(replan.failed)]))
    if is_lost.any():
        warn(f"{some(map(repr, rows.task[is_lost]))}: lost before keep_until, as the recorder would have been full")
    rows["end"] = rows.end.mask(is_lost, rows.start)
    on_board = rows[~is_sent | is_lost].sort_values(["start", "task"], ignore_index=True)
    return dataclasses.replace(replan, on_board=on_board, failed=replan.failed | set(rows.task[is_sent & is_lost]))


def _carried_over(earlier: Problem, schedule: pd.DataFrame) -> pd.DataFrame | None:
    """The history of a plan that was itself a replan. What it did not go on to send, it deleted at that time."""
    if earlier.replan is None or (rows := earlier.replan.on_board) is None:
        return None
    tasks = earlier.tasks
    not_observed_anew = tasks.task[earlier.grid.after(tasks.earliest) <= first_open_slot(earlier)]
    stays = (rows.end >= earlier.replan.until) & rows.task.isin(schedule.task) & rows.task.isin(not_observed_anew)
    return rows.assign(end=rows.end.mask(stays))


def _has_recorder(problem: Problem, rows: pd.DataFrame) -> pd.Series:
    spacecraft = problem.rules.spacecraft
    return rows.satellite.isin([name for name in rows.satellite.unique() if spacecraft.of(name).storage_gbit])


def _overflows(problem: Problem, rows: pd.DataFrame, is_sent: Array, failing: set[str]) -> Array:
    """Which rows the recorders cannot have held, after a failure or because `storage_gbit` is now smaller.

    After a failure, each task in turn is kept if it fits. Otherwise the tasks that were sent are sure to have fitted.
    """
    first = problem.grid.after(rows.start)
    end = problem.grid.after(rows.end)
    size_gbit = rows.size_mbit.to_numpy() / MBIT_PER_GBIT
    is_lost = np.zeros(len(rows), bool)
    for satellite, own in rows.groupby("satellite").indices.items():
        room_gbit = (problem.rules.spacecraft.of(str(satellite)).storage_gbit or np.inf) * (1 + LEVEL_SLACK)
        is_sure = is_sent & (satellite not in failing)
        starts = np.unique(first[own])  # a level rises only at these boundaries
        held_gbit = np.zeros(len(starts))
        for row in own[np.lexsort((first[own], ~is_sure[own]))]:
            span = held_gbit[slice(*np.searchsorted(starts, [first[row], end[row]]))]
            is_lost[row] = not is_sure[row] and len(span) > 0 and span.max() + size_gbit[row] > room_gbit
            if not is_lost[row]:
                span += size_gbit[row]
    return is_lost
