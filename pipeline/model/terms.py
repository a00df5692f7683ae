"""A user's own costs and limits: functions of a table of transmissions, which give a number for each row."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pipeline.tools import user_code
from pipeline.tools.compiled import Array
from pipeline.tools.errors import InputError, some, suggest

Function = Callable[[pd.DataFrame], Any]
Allowance = float | Mapping[Any, float] | None  # for every group, for each of some groups, or for none
EVERYTHING = "all"  # the one group of a limit without `by`
_SCHEDULE_COLUMNS = ("task", "satellite", "station", "start", "end", "power_w", "energy_j", "antenna", "coding")


def with_task_columns(tasks: pd.DataFrame, schedule: pd.DataFrame) -> pd.DataFrame:
    """The table that a term's function is given: rows of a schedule, each with the columns of its task."""
    rows = schedule[[name for name in _SCHEDULE_COLUMNS if name in schedule]].reset_index(drop=True)
    of_task = tasks.drop(columns=rows.columns, errors="ignore").take(pd.Index(tasks.task).get_indexer(rows.task))
    return pd.concat([rows, of_task.reset_index(drop=True)], axis=1)


def own_costs(costs: Iterable["Cost"], tasks: pd.DataFrame, schedule: pd.DataFrame) -> dict[str, float]:
    """The sum of each own cost over a schedule, by name."""
    return {cost.name: math.fsum(cost.amounts(with_task_columns(tasks, schedule))) for cost in costs}


@dataclass(frozen=True, eq=False)
class Term:
    """What costs and limits share: a name, and a function that gives a number for each transmission."""

    kind: ClassVar[str]
    name: str
    function: Function

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(
                f'a {self.kind} needs a name first, as in with_{self.kind}("energy", lambda t: t.energy_j)'
            )
        if not callable(self.function):
            raise InputError(f"{self} needs a function of a table of transmissions, such as lambda t: t.energy_j")

    def __str__(self) -> str:
        return f"the {self.kind} {self.name!r}"

    def amounts(self, transmissions: pd.DataFrame) -> Array:
        """The function's number for each row."""
        if not len(transmissions):
            return np.zeros(0)
        answer = self._for_each_row(self.function, transmissions)
        if answer.dtype.kind in "mM":
            raise self.fault("returned times; return numbers, such as (t.end - t.start).dt.total_seconds()")
        try:
            amounts = answer.to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError):
            raise self.fault(f"returned {answer.iloc[0]!r:.60}; return numbers") from None
        if len(bad := np.flatnonzero(~np.isfinite(amounts))):
            value = "NaN" if np.isnan(amounts[bad[0]]) else amounts[bad[0]]
            raise self.fault(f"gave {value} for task {transmissions.task.iloc[bad[0]]!r}; return finite numbers")
        return amounts

    def fault(self, complaint: str) -> InputError:
        """An error that names this term, and shows its function."""
        return user_code.fault(str(self), self.function, complaint)

    def _for_each_row(self, function: Function, transmissions: pd.DataFrame) -> pd.Series:
        """A function's answer, in the order of the rows. A single number holds for all of them."""
        rows = transmissions.index
        answer = user_code.call(str(self), function, transmissions.copy())
        if isinstance(answer, Real | np.bool_):
            return pd.Series(answer, rows)
        if np.ndim(answer) != 1 or len(answer) != len(rows):
            given = f"{len(answer):,} values" if np.ndim(answer) == 1 else f"a {type(answer).__name__}"
            complaint = f"returned {given} for {len(rows):,} transmissions, the wrong length; return one for each row"
            raise user_code.fault(str(self), function, complaint)
        if isinstance(answer, pd.Series) and not answer.index.equals(rows) and answer.index.sort_values().equals(rows):
            return answer.reindex(rows)  # the function has sorted the table
        return pd.Series(answer)


@dataclass(frozen=True, eq=False)
class Cost(Term):
    """An amount for each transmission, which is taken off the objective. `Problem.with_cost` makes one."""

    kind = "cost"


@dataclass(frozen=True, eq=False)
class Limit(Term):
    """A range for the sum of some amount over each group of transmissions. `Problem.with_limit` makes one."""

    kind = "limit"
    by: tuple[str, ...] | Function = ()
    at_most: Allowance = None
    at_least: Allowance = None

    def groups(self, transmissions: pd.DataFrame) -> pd.Index:
        """The group of each row. Where several columns make a group, it is a tuple."""
        if not self.by or not len(transmissions):
            return pd.Index([EVERYTHING]).repeat(len(transmissions))
        by = self.by
        groups = self._for_each_row(by, transmissions) if callable(by) else _keys(transmissions, by)
        if groups.isna().any():
            task = transmissions.task[groups.isna().to_numpy()].iloc[0]
            raise InputError(f"{self} has no group for task {task!r}, as `by` gives NaN; fill in the empty values")
        return pd.Index(groups, tupleize_cols=False)

    def sums(self, transmissions: pd.DataFrame) -> dict[Any, float]:
        """The sum over each group that has a row."""
        number, groups = self.groups(transmissions).factorize()
        return dict(zip(groups, np.bincount(number, self.amounts(transmissions)).tolist(), strict=True))

    def most(self, group: Any) -> float:
        """The most that a group's sum may be."""
        return _of_group(self.at_most, group, math.inf)

    def least(self, group: Any) -> float:
        """The least that a group's sum may be."""
        return _of_group(self.at_least, group, -math.inf)

    def known_groups(self, tasks: pd.DataFrame, windows: pd.DataFrame) -> list[Any]:
        """The groups that exist whatever is sent. A least sum also holds for those that get no transmission."""
        named = [group for end in (self.at_most, self.at_least) if isinstance(end, Mapping) for group in end]
        return list(dict.fromkeys(_groups_in_tables(self.by, tasks, windows) or named))


def new_limit(
    name: str, function: Function, by: Any, at_most: Any, at_least: Any, tasks: pd.DataFrame, windows: pd.DataFrame
) -> Limit:
    """A limit from the arguments of `Problem.with_limit`, which are validated against the problem's tables."""
    what = str(Limit(name, function))
    if not callable(by):
        by = () if by is None else tuple(by) if isinstance(by, list | tuple) else (by,)
        columns = [*_SCHEDULE_COLUMNS[:-1], *tasks.columns]
        for column in by:
            if not isinstance(column, str) or column not in (*columns, "coding"):
                raise InputError(f"{what}: by = {column!r:.60} is no column; {suggest(str(column), columns)}")
    if at_most is None and at_least is None:
        raise InputError(f"{what} limits nothing; give at_most or at_least")

    groups = _groups_in_tables(by, tasks, windows)
    ends = {"at_most": at_most, "at_least": at_least}
    limit = Limit(name, function, by, *(_allowance(f"{what}: {key}", end, groups) for key, end in ends.items()))
    if groups is None and isinstance(limit.at_least, float):
        raise InputError(f"{what}: the groups of this `by` are not known in advance; give at_least as a dict by group")
    for group in limit.known_groups(tasks, windows):
        if limit.least(group) > limit.most(group):
            raise InputError(f"{what}: at_least = {limit.least(group):g} is above at_most = {limit.most(group):g}")
    return limit


def _allowance(what: str, given: Any, groups: list[Any] | None) -> Allowance:
    if given is None:
        return None
    if not isinstance(given, Mapping | pd.Series):
        return _number(what, given)
    if groups is not None:
        known = set(groups)  # satellites are text, but a catalogue number is readily typed as a number
        given = {str(group) if str(group) in known else group: value for group, value in given.items()}
        if unknown := given.keys() - known:
            raise InputError(f"{what} names {some(map(repr, unknown))}, but the groups are {some(map(repr, groups))}")
    return {group: _number(f"{what}[{group!r}]", value) for group, value in given.items()}


def _number(what: str, value: Any) -> float:
    if not isinstance(value, Real) or isinstance(value, bool) or math.isnan(value):
        raise InputError(f"{what} = {value!r:.60}: give a number, or a dict with a number for each group")
    return float(value)


def _of_group(allowance: Allowance, group: Any, otherwise: float) -> float:
    if isinstance(allowance, Mapping):
        return allowance.get(group, otherwise)
    return otherwise if allowance is None else allowance


def _groups_in_tables(by: tuple[str, ...] | Function, tasks: pd.DataFrame, windows: pd.DataFrame) -> list[Any] | None:
    """All groups, if the tasks or the windows tell them."""
    if callable(by):
        return None
    if not by:
        return [EVERYTHING]
    for table in (tasks.drop(columns=list(_SCHEDULE_COLUMNS[2:]), errors="ignore"), windows[["satellite", "station"]]):
        if set(by) <= set(table):
            return _keys(table, by).dropna().unique().tolist()
    return None


def _keys(table: pd.DataFrame, columns: tuple[str, ...]) -> pd.Series:
    if missing := [column for column in columns if column not in table]:
        raise InputError(f"by = {missing[0]!r} is no column of this problem's transmissions")
    if len(columns) == 1:
        return table[columns[0]]
    return pd.Series(list(zip(*(table[column].tolist() for column in columns), strict=True)), dtype=object)
