"""A schedule as plain arrays, and the way in which a rule reports the rows that break it."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pipeline.model.problem import Problem
from pipeline.tools.compiled import Array

SLACK = 1e-9  # relative, for rounding in powers, rates and sums
TICKS_PER_S = 1e6  # times are counted in microseconds, which floats hold exactly over any horizon
COLUMNS = ("task", "satellite", "station", "start", "end", "power_w", "energy_j")

Rows = dict[str, Array]  # an array for each field, with an entry for each transmission
Finding = tuple[Array, str]  # which rows break a rule, and a message with their fields in braces


def typed(schedule: pd.DataFrame) -> pd.DataFrame:
    """The columns that the checker reads, as text, times and numbers. Raises TypeError or ValueError if it cannot."""
    columns = {name: schedule[name].astype(str).array for name in ("task", "satellite", "station")}
    columns |= {name: _as_utc(schedule[name]).array for name in ("start", "end")}
    columns |= {name: schedule[name].to_numpy(float) for name in ("power_w", "energy_j")}
    columns["antenna"] = schedule.antenna.to_numpy(float) if "antenna" in schedule else np.ones(len(schedule))
    if "coding" in schedule:
        columns["coding"] = schedule.coding.astype(object).where(schedule.coding.notna(), "").astype(str).array
    return pd.DataFrame(columns)


def _as_utc(times: pd.Series) -> pd.Series:
    if isinstance(times.dtype, pd.DatetimeTZDtype):
        return times.dt.tz_convert("UTC")
    return pd.to_datetime(times, utc=True)


def ticks(problem: Problem, times: pd.Series) -> Array:
    """Microseconds into the horizon, and NaN for no time."""
    origin = np.datetime64(problem.grid.start.replace(tzinfo=None), "us")
    return (times.to_numpy("datetime64[us]") - origin) / np.timedelta64(1, "us")


def as_rows(problem: Problem, schedule: pd.DataFrame) -> Rows:
    """A typed schedule with its times in ticks, and `task_row`: each task's place in the problem's, or −1."""
    rows = {name: schedule[name].to_numpy() for name in schedule if name not in ("start", "end")}
    rows["start"] = ticks(problem, schedule.start)
    rows["end"] = ticks(problem, schedule.end)
    rows["task_row"] = pd.Index(problem.tasks.task).get_indexer(schedule.task)
    return rows


def select(rows: Rows, wanted: Array) -> Rows:
    """The rows where `wanted` is true."""
    return {name: values[wanted] for name, values in rows.items()}


def messages(rows: Rows, findings: Iterable[Finding]) -> list[str]:
    """A message for each row of each finding. A rule may add fields to `rows` before it yields their message."""
    found = []
    for broken, message in findings:
        for row in np.flatnonzero(broken):
            fields = {name: values[row] for name, values in rows.items()}
            found.append(message.format(**fields))
    return found
