"""Rows of a schedule as a user gives them, and as a result holds them."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from pipeline.arrays.columns import tabulate
from pipeline.arrays.network import columns
from pipeline.model.checker import check
from pipeline.model.problem import Problem
from pipeline.tools.errors import ScheduleError


def no_rows(problem: Problem) -> pd.DataFrame:
    """An empty schedule, with the problem's columns and their types."""
    return problem.remembered("no rows", lambda: tabulate(problem.tables, problem.network(0), columns(0))).copy()


def with_past(problem: Problem, schedule: pd.DataFrame) -> pd.DataFrame:
    """A schedule with the transmissions that have been flown, unless it has them already."""
    if problem.replan is None:
        return schedule
    past = problem.replan.past
    missing = past[~past.task.isin(schedule.task)]
    return schedule if missing.empty else pd.concat([missing, schedule], ignore_index=True)


def tidy(problem: Problem, rows: Any) -> pd.DataFrame:
    """One row or many, in any form that pandas reads, as a table with our columns and types."""
    if hasattr(rows, "_asdict"):
        rows = rows._asdict()
    if isinstance(rows, pd.Series | Mapping) and pd.api.types.is_scalar(rows.get("task", [])):
        rows = [dict(rows)]
    if not isinstance(rows, Iterable) or isinstance(rows, str):
        raise ScheduleError([f"form: {rows!r:.60} is not the rows of a schedule"])
    schedule = pd.DataFrame(rows)
    empty = no_rows(problem)
    if not len(schedule):
        return empty
    try:
        typed = {
            name: _as_type(schedule.get(name, 1) if name == "antenna" else schedule[name], empty[name])
            for name in empty
        }
    except (KeyError, TypeError, ValueError) as error:
        raise ScheduleError(check(problem, schedule) or [f"form: {error}"]) from None
    return pd.DataFrame(typed).reset_index(drop=True)


def _as_type(values: Any, like: pd.Series) -> Any:
    if not isinstance(values, pd.Series):
        return values
    if isinstance(like.dtype, pd.DatetimeTZDtype):
        return pd.to_datetime(values, utc=True).astype(like.dtype)
    if like.dtype.kind == "i" and (values.astype(float) % 1 != 0).any():
        raise ValueError("an antenna is a whole number")
    return values.astype(like.dtype if like.dtype.kind in "if" else str)


def new_rows(problem: Problem, rows: Any, may_repeat_past: bool = True) -> pd.DataFrame:
    """Some rows made tidy, less those that only repeat a replan's past."""
    schedule = tidy(problem, rows)
    if problem.replan is None or not may_repeat_past:
        return schedule
    is_past = schedule.task.isin(problem.replan.past.task)
    if is_past.any() and (violations := check(problem, with_past(problem, schedule))):
        raise ScheduleError(violations)
    return schedule[~is_past]
