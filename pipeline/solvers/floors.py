"""`exact` under own limits that sending less can break, such as a least share for each satellite.

The search and the bound leave those limits out. So the bound still holds, and one MILP of all columns does the rest.
"""

import numpy as np
import pandas as pd

from pipeline.arrays.columns import places_in, tabulate
from pipeline.arrays.network import columns
from pipeline.engine.rows import with_past
from pipeline.engine.run import Run
from pipeline.model.checker import check
from pipeline.model.problem import Problem
from pipeline.model.terms import EVERYTHING, with_task_columns
from pipeline.solvers.bound import Bound
from pipeline.solvers.milp import WholeModel, whole_model
from pipeline.solvers.search import search
from pipeline.solvers.search.incumbent import Incumbent
from pipeline.tools.compiled import Array
from pipeline.tools.errors import InputError, some
from pipeline.tools.highs import maximise

_CHECKERS_TOLERANCE = {"mip_feasibility_tolerance": 1e-9}  # no Plan can take back what HiGHS overdraws
_THINNING_SHARE = 0.3  # of the time that is left; it mostly needs milliseconds


def solve_with_floors(run: Run, moves_per_task: int, time_share: float) -> pd.DataFrame | None:
    """Search for so many moves and such a share of the time, and give HiGHS the best valid part of that to start from.

    Returns:
        The rows of the best schedule, or None if none was found but the run has a start of its own.
    """
    problem, budget = run.problem, run.budget
    searched = _searched(run, moves_per_task, time_share)
    start: Array | None = searched
    if not _is_valid(run, searched):
        start, _ = _best_of(run, whole_model(problem, run.lam, searched), _THINNING_SHARE * budget.left_s)
    if start is not None and start["value"].sum() >= run.bound * (1 - run.method.gap):
        return _rows(run, start)

    model = whole_model(problem, run.lam)
    _require_reachable(problem, model.rows)
    chosen, ceiling = _best_of(run, model, budget.left_s, start)
    budget.over()  # so that the result's status tells of the time limit
    run.bound = min(run.bound, ceiling)
    if chosen is not None:
        return _rows(run, chosen)
    names = some(repr(limit.name) for limit in problem.limits)
    if ceiling == -np.inf:
        raise InputError(f"no schedule keeps every limit of {names}; lower at_least, or raise at_most")
    if not run.has_start:
        raise InputError(f"no schedule that keeps {names} was found in time; raise time_limit, or give initial=")
    return None


def _searched(run: Run, moves_per_task: int, time_share: float) -> Array:
    """The columns of a good schedule that may break those limits. This also sets the run's bound."""
    budget = run.budget
    net = run.problem.network(run.lam)
    if not len(net.options):
        return columns(0)
    bound = Bound(run.problem, run.lam, budget)
    best = Incumbent(net, bound.parts)
    history = list(budget.history)
    search(bound, best, run.method, budget, time_share * budget.left_s, moves_per_task * len(net.reward))
    budget.history = history  # those schedules need not be valid
    run.bound = bound.value
    return best.columns()


def _best_of(run: Run, model: WholeModel, seconds: float, start: Array | None = None) -> tuple[Array | None, float]:
    """The best valid choice that HiGHS finds among a model's columns, if any, and its bound on all such choices."""
    listed, _, packing = model
    nothing = columns(0) if _is_valid(run, columns(0)) else None
    if not len(listed):
        return nothing, -np.inf if nothing is None else 0.0
    start = nothing if start is None else start
    first = None if start is None else packing.start(places_in(listed, start))
    stop = (run.method.gap / 2, seconds, lambda: run.budget.interrupted)
    x, ceiling = maximise(packing.model(listed["value"]), *stop, first, options=_CHECKERS_TOLERANCE)
    return start if x is None else listed[x[: len(listed)] > 0.5], ceiling


def _rows(run: Run, chosen: Array) -> pd.DataFrame:
    return tabulate(run.problem.tables, run.problem.network(run.lam), chosen)


def _is_valid(run: Run, chosen: Array) -> bool:
    return not check(run.problem, with_past(run.problem, _rows(run, chosen)))


def _require_reachable(problem: Problem, possible: pd.DataFrame) -> None:
    """Name a group that would fall short of its least sum even if no task were in another's way."""
    if problem.replan is not None:
        possible = pd.concat([problem.replan.past, possible], ignore_index=True)
    transmissions = with_task_columns(problem.tasks, possible)
    for limit in problem.limits:
        if limit.at_least is None:
            continue
        group, groups = limit.groups(transmissions).factorize()
        of_task = pd.Series(limit.amounts(transmissions).clip(0)).groupby([group, transmissions.task]).max()
        most = dict(zip(groups, of_task.groupby(level=0).sum(), strict=True))
        for name in limit.known_groups(problem.tasks, problem.windows):
            if most.get(name, 0) < limit.least(name) - 1e-9 * abs(limit.least(name)):
                whose = "the sum" if name == EVERYTHING else f"the sum for {name!r}"
                raise InputError(
                    f"no schedule keeps {limit}: {whose} can reach {most.get(name, 0):g} at most, "
                    f"but at_least is {limit.least(name):g}; lower it, or give a dict with a number for each group"
                )
