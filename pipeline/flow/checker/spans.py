"""Which windows hold some spans of time, and which outages touch them."""

import numpy as np
import pandas as pd

from pipeline.model.checker.intervals import group_numbers, last_to_end, previous_in_group
from pipeline.model.checker.rows import Rows, ticks
from pipeline.model.problem import Problem
from pipeline.tools.compiled import Array

_STANDS_FOR_ALL = {"station": "", "antenna": 0, "satellite": ""}  # in a row of outages


def holding_window(problem: Problem, rows: Rows, start: Array, end: Array) -> Array:
    """For each row, the number of a window of its satellite and station that holds the span, or −1."""
    windows = problem.windows
    closes = ticks(problem, windows.end)
    window = last_to_end(
        keys=[windows.satellite.to_numpy(object), windows.station.to_numpy(object)],
        starts=ticks(problem, windows.start),
        ends=closes,
        asked_keys=[rows["satellite"], rows["station"]],
        times=start,
    )
    return np.where(end <= closes[window], window, -1)


def overlaps(others: Rows, columns: list[str], rows: Rows, start: Array, end: Array) -> Array:
    """Whether each span overlaps any of the others that agree with its row in some columns."""
    other = last_to_end(
        keys=[others[column] for column in columns],
        starts=others["start"],
        ends=others["end"],
        asked_keys=[rows[column] for column in columns],
        times=end - 1,  # the span's last tick
    )
    return np.append(others["end"], -np.inf)[other] > start


def in_outage(problem: Problem, rows: Rows, start: Array, end: Array) -> Array:
    """Whether each span overlaps an outage of its row's station, antenna, satellite or pass."""
    touched = np.zeros(len(start), bool)
    if problem.outages is None:
        return touched
    names_one = [problem.outages[column] != value for column, value in _STANDS_FOR_ALL.items()]
    for kind, outages in problem.outages.groupby(names_one):
        columns = [column for column, named in zip(_STANDS_FOR_ALL, kind, strict=True) if named]
        touched |= overlaps(spans_of(problem, outages), columns, rows, start, end)
    return touched


def spans_of(problem: Problem, table: pd.DataFrame) -> Rows:
    """One of the problem's tables as arrays, with its times in ticks."""
    names = {column: table[column].to_numpy() for column in _STANDS_FOR_ALL}
    return names | {"start": ticks(problem, table.start), "end": ticks(problem, table.end)}


def idle_before(rows: Rows, resource: list[str]) -> tuple[Array, Array]:
    """For each row, the ticks for which its resource has been idle, and the row that held that resource last."""
    groups = group_numbers([rows[column] for column in resource])
    previous = previous_in_group(groups, rows["start"], rows["end"])
    return np.where(previous >= 0, rows["start"] - rows["end"][previous], np.inf), previous
