"""Whether each transmission is of a real task, at a time and place where it may be: C3, C4, `due` and `outage`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.model.checker.intervals import last_to_end
from pipeline.model.checker.rows import TICKS_PER_S, Finding, Rows, ticks
from pipeline.model.problem import Problem
from pipeline.tools.compiled import Array

_STANDS_FOR_ALL = {"station": "", "antenna": 0, "satellite": ""}  # in a row of outages


def identity(problem: Problem, rows: Rows) -> Iterator[Finding]:
    """Each row sends one of the problem's tasks from its own satellite, and no task is sent twice."""
    known = rows["task_row"] >= 0
    yield ~known, "C3: task {task!r} is not among the tasks"
    owner = problem.tasks.satellite.to_numpy(object)[rows["task_row"]]
    yield known & ~rows["past"] & (owner != rows["satellite"]), "C3: task {task!r} is not on {satellite!r}"
    yield pd.Index(rows["task"]).duplicated(), "C4: task {task!r} is sent more than once"


def windows_of(problem: Problem, rows: Rows) -> Array:
    """The row number of a window that holds each transmission, or −1."""
    windows = problem.windows
    closes = ticks(problem, windows.end)
    window = last_to_end(
        keys=[windows.satellite.to_numpy(object), windows.station.to_numpy(object)],
        starts=ticks(problem, windows.start),
        ends=closes,
        asked_keys=[rows["satellite"], rows["station"]],
        times=rows["start"],
    )
    inside = (rows["start"] < rows["end"]) & (rows["end"] <= closes[window])
    return np.where(inside, window, -1)


def timing(problem: Problem, rows: Rows) -> Iterator[Finding]:
    """Each row lies on slot boundaries, in a window and within its task's times, on an antenna that exists."""
    start = rows["start"]
    end = rows["end"]
    slot = round(problem.rules.slot_s * TICKS_PER_S)
    yield (start % slot != 0) | (end % slot != 0), "C3: task {task!r} is not on slot boundaries"
    yield rows["window"] < 0, "C3: task {task!r} lies in no window of {satellite!r} at {station!r}"

    def task_time(column: str) -> Array:
        """NaN where the task is unknown or sets no such time, so that no comparison holds."""
        times = ticks(problem, problem.tasks[column])[rows["task_row"]]
        return np.where(rows["task_row"] >= 0, times, np.nan)

    yield start < task_time("earliest"), "C3: task {task!r} starts too early"
    if "recorded_until" in problem.tasks:
        yield start < task_time("recorded_until"), "C3: task {task!r} starts before all of it has been recorded"
    yield start > task_time("latest"), "C3: task {task!r} starts too late"
    if "due" in problem.tasks:
        rows["late_s"] = (end - task_time("due")) / TICKS_PER_S
        yield rows["late_s"] > 0, "due: task {task!r} ends {late_s:g} s after it is due"
    if problem.replan is not None:
        (until,) = ticks(problem, pd.Series([problem.replan.until]))
        yield start < until, "past: task {task!r} starts before keep_until, but not as in the earlier plan"

    antenna = rows["antenna"]
    installed = np.array([problem.antennas.get(station, np.inf) for station in rows["station"]])
    exists = (antenna % 1 == 0) & (antenna >= 1) & (antenna <= installed)
    yield ~exists, "C5: task {task!r} uses antenna {antenna:g}, which {station!r} does not have"


def outages(problem: Problem, rows: Rows) -> Iterator[Finding]:
    """No row overlaps an outage of its station, its antenna, its satellite or its pass."""
    if problem.outages is None:
        return
    touched = np.zeros(len(rows["task"]), bool)
    names_one = [problem.outages[column] != value for column, value in _STANDS_FOR_ALL.items()]
    for kind, same_kind in problem.outages.groupby(names_one):
        columns = [column for column, named in zip(_STANDS_FOR_ALL, kind, strict=True) if named]
        ends = ticks(problem, same_kind.end)
        outage = last_to_end(
            keys=[np.zeros(len(same_kind)), *(same_kind[column].to_numpy() for column in columns)],
            starts=ticks(problem, same_kind.start),
            ends=ends,
            asked_keys=[np.zeros(len(touched)), *(rows[column] for column in columns)],
            times=rows["end"] - 1,  # the transmission's last tick
        )
        touched |= (outage >= 0) & (ends[outage] > rows["start"])
    yield touched, "outage: task {task!r} of {satellite!r} is sent in an outage, on antenna {antenna:g} of {station!r}"
