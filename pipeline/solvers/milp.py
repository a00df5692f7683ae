"""The whole problem as one MILP: for other solvers to read, and for the limits that only a MILP can keep."""

import re
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays.columns import list_columns, tabulate
from pipeline.arrays.levels import with_shares
from pipeline.arrays.shares import new_shares
from pipeline.formats.export.write import replacing
from pipeline.model.problem import Problem
from pipeline.model.terms import Limit, with_task_columns
from pipeline.solvers.packing import Packing
from pipeline.tools.compiled import Array
from pipeline.tools.errors import InputError, expect
from pipeline.tools.sparse_model import write_model

_LONGEST_NAME = 120  # of the user's part of a name; LP allows 255 characters in all


class WholeModel(NamedTuple):
    """Every column that a best schedule may need, as a row of a schedule and as a variable."""

    columns: Array
    rows: pd.DataFrame
    packing: Packing


def whole_model(problem: Problem, lam: float, found: Array | None = None) -> WholeModel:
    """The MILP with every rule, of some columns or of all. Own limits are rows in the user's own units."""
    net = problem.network(lam)
    if found is None:  # a transmission that is worth nothing may still be needed to reach a least sum
        found = list_columns(net, above=-np.inf if problem.term_tables.others else 0.0)
    rows = tabulate(problem.tables, net, found)
    packing = Packing(net._replace(levels=with_shares(net.levels, new_shares(1, 0))), found)
    for name, limit in zip(_plain([limit.name for limit in problem.limits]), problem.limits, strict=True):
        _add_limit(packing, f"limit_{name}", problem, limit, with_task_columns(problem.tasks, rows))
    return WholeModel(found, rows, packing)


def _add_limit(packing: Packing, name: str, problem: Problem, limit: Limit, transmissions: pd.DataFrame) -> None:
    group, groups = limit.groups(transmissions).factorize()
    names = list(dict.fromkeys([*groups, *limit.known_groups(problem.tasks, problem.windows)]))
    flown = {} if problem.replan is None else limit.sums(with_task_columns(problem.tasks, problem.replan.past))
    past = np.array([flown.get(name, 0.0) for name in names])
    lower = np.array([limit.least(name) for name in names]) - past
    upper = np.array([limit.most(name) for name in names]) - past
    upper = np.where(past != 0, np.maximum(upper, 0), upper)  # the past is never itself at fault

    is_bounded = np.isfinite(lower) | np.isfinite(upper)
    column = np.flatnonzero(is_bounded[group])
    entries = ((np.cumsum(is_bounded) - 1)[group[column]], column, limit.amounts(transmissions)[column])
    packing.add_rows(name, int(is_bounded.sum()), [entries], lower=lower[is_bounded], upper=upper[is_bounded])


def write_milp(problem: Problem, path: str | PathLike[str], lam: float | None = None) -> pd.DataFrame:
    """Write a problem as a MILP, with every rule and own term, for a solver such as Gurobi, CPLEX or HiGHS.

    The model maximises the problem's objective. Its variable `send_TASK_STATION_aANTENNA_tSLOT_nSLOTS` is 1 if that
    transmission is made. docs/extending.md lists the other names.

    Args:
        problem: What `scenario.problem()` returned.
        path: A file whose name ends in `.mps` or `.lp`. It is replaced.
        lam: λ. By default it is the scenario's.

    Returns:
        The transmissions, as `Problem.candidates()` gives them, indexed by the names of their variables. The rows whose
        variables are 1 in a solution are its schedule.

    Raises:
        InputError: If the name has another ending, or there are too many transmissions to list.

    Examples:
        >>> variables = eosn.write_milp(problem, "model.mps", lam=0.3)
    """
    expect(problem, Problem, "scenario.problem()")
    problem.require_whole("write_milp")
    problem.require_unedited()
    if not isinstance(path, str | PathLike) or Path(path).suffix not in (".mps", ".lp"):
        raise InputError(f"{path}: give the name of a file that ends in .mps or .lp")
    path = Path(path).expanduser()
    lam = problem.valid_lam(lam)
    found, rows, packing = whole_model(problem, lam)
    if not len(found):
        raise InputError(f"no task is worth sending at λ = {lam:g}, so the MILP has no variable; solve() says why")

    rows = rows.assign(slot=found["start"], slots=found["slots"], value=found["value"])
    rows.index = pd.Index(_variable_names(rows), name="variable")
    variables, constraints = packing.names()
    variables[: len(rows)] = rows.index
    with replacing(path) as draft:
        write_model(packing.model(found["value"]), problem.past_value(lam), variables, constraints, draft)
    return rows


def _variable_names(rows: pd.DataFrame) -> list[str]:
    pair, pairs = pd.MultiIndex.from_frame(rows[["task", "station"]]).factorize()
    names = _plain([f"{task}_{station}" for task, station in pairs])
    places = zip(pair.tolist(), rows.antenna.tolist(), rows.slot.tolist(), rows.slots.tolist(), strict=True)
    return [f"send_{names[number]}_a{antenna}_t{slot}_n{slots}" for number, antenna, slot, slots in places]


def _plain(names: list[str]) -> list[str]:
    """Names in the characters that every reader takes. If two would become the same, all are numbered."""
    plain = [re.sub(r"[^A-Za-z0-9]", "_", name)[:_LONGEST_NAME] for name in names]
    return plain if len(set(plain)) == len(plain) else [f"{name}_{number}" for number, name in enumerate(plain)]
