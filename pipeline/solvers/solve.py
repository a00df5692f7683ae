"""One entry to every solver: run it, bound the problem, and check the schedule."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from pipeline.arrays.columns import SCHEDULE, tabulate
from pipeline.arrays.network import columns
from pipeline.model.checker import check, check_figures
from pipeline.model.problem import Problem
from pipeline.model.result import Result, relative_gap
from pipeline.model.rules import TOLERANCE, Method
from pipeline.paper import edo
from pipeline.paper.baselines import random_schedule
from pipeline.solvers import exact
from pipeline.solvers.bound import Bound, quick_bound
from pipeline.solvers.search import search
from pipeline.tools.budget import Budget, cores
from pipeline.tools.errors import InputError, ScheduleError, expect

Solver = Callable[[Problem, float, int], Any]  # (problem, lam, seed) → the rows of a schedule
_FINISH_S = 8e-6  # for each task: the time to tabulate and check a schedule


def solve(
    problem: Problem,
    solver: str | Solver | None = None,
    *,
    lam: float | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    gap: float | None = None,
    threads: int | None = None,
) -> Result:
    """Schedule the problem's tasks. Whatever is left out follows the scenario.

    solver      "edo", "ga", "random", "exact", "search", or a function (problem, lam, seed) → schedule
    lam         λ in [0, 1): how much energy counts against weight
    time_limit  seconds, not counting the first run's compilation
    iterations  moves of `search` or generations of `edo` and `ga`; unlike a time limit, it is repeatable
    gap         `search` and `exact` stop once they prove this relative gap
    threads     every core by default; only a run with a time limit depends on it
    """
    expect(problem, Problem, "scenario.problem()")
    own = solver if callable(solver) else None
    asked = {"solver": None if own else solver, "lam": lam, "seed": seed, "gap": gap}
    changes: dict[str, Any] = {name: value for name, value in asked.items() if value is not None}
    if time_limit is not None or iterations is not None:  # either replaces both of the scenario's limits
        changes |= {"time_limit": time_limit, "iterations": iterations}
    if threads is not None and not (isinstance(threads, int) and threads >= 1):
        raise InputError(f"threads = {threads!r}: it must be a whole number, 1 or more")
    return solve_as(problem, problem.method.replace(**changes), own, threads or cores())


def solve_as(problem: Problem, method: Method, own: Solver | None, threads: int) -> Result:
    problem.require_unedited()
    budget = Budget(method.time_limit, threads, reserve_s=_FINISH_S * len(problem.tasks))
    with budget.running(catch_interrupt=not own):
        schedule, bound = _run_own(problem, own, method, budget) if own else _run(problem, method, budget)
        if violations := check(problem, schedule):
            raise ScheduleError(violations)
        name = solver_name(own or method.solver)
        return _result(problem, method, name, _tidy(schedule) if own else schedule, bound, budget)


def solver_name(solver: str | Solver) -> str:
    return solver if isinstance(solver, str) else getattr(solver, "__name__", type(solver).__name__)


def _run(problem: Problem, method: Method, budget: Budget) -> tuple[pd.DataFrame, float]:
    """A schedule and a bound."""
    if method.solver == "search":
        bound = Bound(problem, method.lam, budget)
        return tabulate(problem, search(bound, method, budget, budget.left_s).columns()), bound.value
    if method.solver == "exact":
        exact.require_small(problem.network(method.lam))
        bound = Bound(problem, method.lam, budget)
        return tabulate(problem, exact.prove(bound, method, budget).columns()), bound.value
    if method.solver == "random":
        return random_schedule(problem, method), quick_bound(problem, method.lam, budget)
    edo.require_small(problem.network(method.lam), method)
    ceiling = quick_bound(problem, method.lam, budget)
    return edo.evolve(problem, method, budget), ceiling


def _run_own(problem: Problem, own: Solver, method: Method, budget: Budget) -> tuple[pd.DataFrame, float]:
    ceiling = quick_bound(problem, method.lam, budget)
    rows = own(problem.copy(method), method.lam, method.seed)
    if not isinstance(rows, Iterable) or isinstance(rows, str):
        raise ScheduleError([f"form: {solver_name(own)} returned {rows!r:.60}; return the rows of a schedule"])
    schedule = pd.DataFrame(rows)
    return schedule if len(schedule) else tabulate(problem, columns(0)), ceiling


def _result(
    problem: Problem, method: Method, name: str, schedule: pd.DataFrame, bound: float, budget: Budget
) -> Result:
    schedule = schedule.sort_values(["start", "station", "antenna"], ignore_index=True)
    weight = math.fsum(problem.tasks.weight.to_numpy()[pd.Index(problem.tasks.task).get_indexer(schedule.task)])
    energy_j = math.fsum(schedule.energy_j.to_numpy())
    objective = float(problem.objective(weight, energy_j, method.lam))
    figures = {"objective": objective, "weight": weight, "energy_j": energy_j, "bound": bound}
    if violations := check_figures(problem, schedule, method.lam, figures):
        raise ScheduleError(violations)
    bound = max(bound, objective)  # they may differ by rounding
    if relative_gap(objective, bound) <= TOLERANCE:
        status = "optimal"
    else:
        status = "interrupted" if budget.interrupted else "time_limit" if budget.ran_out else "feasible"
    history = pd.DataFrame(budget.history or [(budget.elapsed_s, objective)], columns=["seconds", "objective"])
    history.insert(0, "step", range(len(history)))
    return Result(
        problem, method, name, schedule, objective, weight, energy_j, bound, status, budget.elapsed_s, history
    )


def _tidy(schedule: pd.DataFrame) -> pd.DataFrame:
    """A user's valid schedule, with our columns and types."""
    times = {name: pd.to_datetime(schedule[name], utc=True).dt.as_unit("us") for name in ("start", "end")}
    types = {"task": str, "satellite": str, "station": str, "power_w": float, "energy_j": float, "antenna": int}
    return schedule.assign(**times, antenna=schedule.get("antenna", 1))[SCHEDULE].astype(types)
