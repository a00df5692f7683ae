"""Whether a plan's tables can be read at all, and name real tasks at possible times: `form` and `task`."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from pipeline.flow.amounts import task_rows
from pipeline.flow.tables import CONTACT, RECORDING, FlowPlan, empty_plan, piece_columns
from pipeline.model.checker.rows import TICKS_PER_S, Finding, Rows, messages, ticks
from pipeline.model.problem import Problem

TOTALS = ("tasks", "data_mbit", "energy_j", "cost")  # the columns that sum up a contact

# How a message names a row of each table.
A_CONTACT = "the contact of {satellite!r} at {station!r} from {at}"
A_PIECE = "the piece of task {task!r} from {at}"
A_RECORDING = "the recording of task {task!r} from {at}"

_TICKS_PER_MS = TICKS_PER_S / 1000


def typed_plan(problem: Problem, plan: FlowPlan) -> FlowPlan:
    """The columns that the checker reads, as text, times and numbers. Raises TypeError or ValueError if it cannot."""
    totals = {name: "float64" for name in TOTALS if name in plan.contacts}
    layouts = (CONTACT | totals, piece_columns(problem), RECORDING)
    tables = zip(plan._fields, plan, layouts, empty_plan(problem), strict=True)
    return FlowPlan(*(_typed(name, table, columns) if len(table) else empty for name, table, columns, empty in tables))


def _typed(name: str, table: pd.DataFrame, columns: Mapping[str, str]) -> pd.DataFrame:
    if missing := [column for column in columns if column not in table]:
        raise ValueError(f"the table {name} has no column {', '.join(missing)}")
    typed = {}
    for column, kind in columns.items():
        values = table[column].reset_index(drop=True)
        try:
            if kind == "str":
                typed[column] = values.fillna("").astype(str)
            elif column in ("start", "end"):
                is_typed = isinstance(values.dtype, pd.DatetimeTZDtype)
                typed[column] = (values if is_typed else pd.to_datetime(values, utc=True)).astype(kind)
            else:
                typed[column] = values.astype(float)  # an antenna too, so that a fraction is seen
        except (TypeError, ValueError) as error:
            raise ValueError(f"{column} of the table {name} cannot be read ({error})") from None
    return pd.DataFrame(typed)


def as_rows(problem: Problem, table: pd.DataFrame) -> Rows:
    """A typed table as arrays, with its times in ticks. `at` is the start for messages, and `task_row` the task."""
    rows = {name: table[name].to_numpy() for name in table if name not in ("start", "end")}
    rows["start"] = ticks(problem, table.start)
    rows["end"] = ticks(problem, table.end)
    rows["at"] = table.start.to_numpy("datetime64[ms]")
    if "task" in table:
        rows["task_row"] = task_rows(problem, table)
    return rows


def slot_ticks(problem: Problem) -> int:
    """The length of a slot."""
    return round(problem.grid.slot_s * TICKS_PER_S)


def identities(problem: Problem, plan: FlowPlan) -> list[str]:
    """The rows that are not of a real task, or whose times or amounts are impossible."""
    found = []
    for table, subject in zip(plan, (A_CONTACT, A_PIECE, A_RECORDING), strict=True):
        rows = as_rows(problem, table)
        found += messages(rows, _findings(problem, rows, subject))
    return found


def _findings(problem: Problem, rows: Rows, subject: str) -> Iterator[Finding]:
    start = rows["start"]
    end = rows["end"]
    runs_forwards = start <= end if subject == A_RECORDING else start < end
    yield ~runs_forwards, f"form: {subject} does not end after it starts"
    yield (start < 0) | (end > problem.grid.slots * slot_ticks(problem)), f"form: {subject} is outside the horizon"
    yield (start % _TICKS_PER_MS > 0) | (end % _TICKS_PER_MS > 0), f"form: {subject} is not on whole milliseconds"
    if "task" not in rows:
        return
    for column in ("size_mbit", "power_w", "energy_j"):
        if column in rows:
            yield ~(np.isfinite(rows[column]) & (rows[column] >= 0)), f"form: {subject} has {column} {{{column}:g}}"

    is_known = rows["task_row"] >= 0
    yield ~is_known, f"task: {subject} is of none of the problem's tasks"
    owner = np.append(problem.tasks.satellite.to_numpy(object), "")[rows["task_row"]]
    yield is_known & (owner != rows["satellite"]), f"task: {subject} is not on its task's satellite"
