"""One entry to every solver: run it, bound the problem, and check the schedule."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays.columns import find_columns, least_energies_of, set_values, tabulate
from pipeline.arrays.network import Network, columns
from pipeline.arrays.occupancy import keep_in_turn
from pipeline.model.checker import check, check_figures
from pipeline.model.problem import Problem
from pipeline.model.result import Result, relative_gap
from pipeline.model.rules import TOLERANCE, Method
from pipeline.paper import edo
from pipeline.paper.baselines import random_schedule
from pipeline.solvers import exact
from pipeline.solvers.bound import Bound, quick_bound
from pipeline.solvers.search import search
from pipeline.solvers.search.incumbent import Incumbent
from pipeline.tools.budget import Budget, cores
from pipeline.tools.compiled import Array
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
    """Schedule a problem's tasks. Each argument that is left out follows the scenario.

    Args:
        problem: What `scenario.problem()` returned.
        solver: "edo", "ga", "random", "search" or "exact"; or your own function of (problem, lam, seed), which returns
            the rows of a schedule.
        lam: λ, from 0 to below 1: how much energy counts against weight.
        seed: Drives the solver's random choices. The problem already has its tasks.
        time_limit: Seconds, not counting the first run's compilation.
        iterations: Moves of `search`, or generations of `edo` and `ga`. Unlike a time limit, it gives the same
            result every time. Either limit replaces both of the scenario's.
        gap: `search` and `exact` stop once they prove this relative gap.
        threads: Every core by default. Only a run with a time limit depends on it.

    Returns:
        The checked schedule, with its objective and a bound that no schedule can pass.

    Raises:
        InputError: If an argument is out of range, or the problem is too large for the solver.
        ScheduleError: If your own solver's schedule breaks a rule.
    """
    expect(problem, Problem, "scenario.problem()")
    own = solver if callable(solver) else None
    asked = {"solver": None if own else solver, "lam": lam, "seed": seed, "gap": gap}
    changes: dict[str, Any] = {name: value for name, value in asked.items() if value is not None}
    if time_limit is not None or iterations is not None:
        changes |= {"time_limit": time_limit, "iterations": iterations}
    if threads is not None and not (isinstance(threads, int) and threads >= 1):
        raise InputError(f"threads = {threads!r}: it must be a whole number, 1 or more")
    return solve_as(problem, problem.method.replace(**changes), own, threads or cores())


def solve_as(problem: Problem, method: Method, own: Solver | None, threads: int, *, tighten: bool = True) -> Result:
    """Solve by a validated method, or by a user's own solver if one is given.

    Without `tighten`, the paper's solvers get only the bound in which every task is alone, which takes no time.
    """
    problem.require_unedited()
    budget = Budget(method.time_limit, threads, reserve_s=_FINISH_S * len(problem.tasks))
    with budget.running(catch_interrupt=not own):
        schedule, bound = _run_own(problem, own, method, budget) if own else _run(problem, method, budget, tighten)
        schedule = _with_past(problem, schedule)
        if violations := check(problem, schedule):
            raise ScheduleError(violations)
        if own:
            schedule = _tidy(problem, schedule)
        return _result(problem, method, solver_name(own or method.solver), schedule, bound, budget)


def solver_name(solver: str | Solver) -> str:
    """What a solver is called in results."""
    return solver if isinstance(solver, str) else getattr(solver, "__name__", type(solver).__name__)


def _run(problem: Problem, method: Method, budget: Budget, tighten: bool) -> tuple[pd.DataFrame, float]:
    """The new transmissions, and a bound on what they can be worth."""
    net = problem.network(method.lam)
    if not len(net.options):
        return _no_rows(problem), 0.0
    if method.solver in ("edo", "ga", "random"):
        is_genetic = method.solver != "random"
        if is_genetic:
            edo.require_small(net, method)
        ceiling = quick_bound(problem, method.lam, budget) if tighten else problem.best_values(method.lam).sum()
        schedule = edo.evolve(problem, method, budget) if is_genetic else random_schedule(problem, method)
        return schedule, float(ceiling)

    if method.solver == "exact":
        exact.require_small(net)
    bound = Bound(problem, method.lam, budget)
    best = Incumbent(net, bound.parts, _still_valid(problem, net))
    if method.solver == "exact":
        exact.prove(bound, best, method, budget)
    else:
        search(bound, best, method, budget, budget.left_s, method.iterations)
    return tabulate(problem.tables, net, best.columns()), bound.value


def _run_own(problem: Problem, own: Solver, method: Method, budget: Budget) -> tuple[pd.DataFrame, float]:
    ceiling = quick_bound(problem, method.lam, budget)
    rows = own(problem.copy(method), method.lam, method.seed)
    if not isinstance(rows, Iterable) or isinstance(rows, str):
        raise ScheduleError([f"form: {solver_name(own)} returned {rows!r:.60}; return the rows of a schedule"])
    schedule = pd.DataFrame(rows)
    return schedule if len(schedule) else _no_rows(problem), ceiling


def _no_rows(problem: Problem) -> pd.DataFrame:
    return tabulate(problem.tables, problem.network(0), columns(0))


def _still_valid(problem: Problem, net: Network) -> Array | None:
    """The columns of an earlier plan that can stay as they are. Where they clash, the more valuable one stays."""
    if problem.replan is None:
        return None
    earlier, _ = find_columns(problem.tables, net, problem.replan.future)
    energy_j = least_energies_of(net, earlier)
    set_values(net, earlier, energy_j)
    order = np.argsort(-earlier["value"], kind="stable")
    order = order[earlier["value"][order] >= 0]
    return earlier[order][keep_in_turn(net, earlier[order], energy_j[order])]


def _with_past(problem: Problem, schedule: pd.DataFrame) -> pd.DataFrame:
    """A schedule with the transmissions that have been flown, unless it has them already."""
    if problem.replan is None or "task" not in schedule:
        return schedule
    past = problem.replan.past
    missing = past[~past.task.isin(schedule.task.astype(str))]
    if missing.empty:
        return schedule
    return pd.concat([missing, schedule.assign(antenna=schedule.get("antenna", 1))], ignore_index=True)


def _tidy(problem: Problem, schedule: pd.DataFrame) -> pd.DataFrame:
    """A user's valid schedule, with our columns and types."""
    types = _no_rows(problem).dtypes
    times = {name: pd.to_datetime(schedule[name], utc=True) for name in ("start", "end")}
    schedule = schedule.assign(**times, antenna=schedule.get("antenna", 1))
    return schedule[types.index].astype(types.to_dict() | dict.fromkeys(["task", "satellite", "station"], str))


def _weight_and_energy(problem: Problem, schedule: pd.DataFrame) -> tuple[float, float]:
    rows = pd.Index(problem.tasks.task).get_indexer(schedule.task)
    return math.fsum(problem.tasks.weight.to_numpy()[rows]), math.fsum(schedule.energy_j.to_numpy())


def _result(
    problem: Problem, method: Method, name: str, schedule: pd.DataFrame, bound: float, budget: Budget
) -> Result:
    schedule = schedule.sort_values(["start", "station", "antenna"], ignore_index=True)
    weight, energy_j = _weight_and_energy(problem, schedule)
    objective = float(problem.objective(weight, energy_j, method.lam))
    history = pd.DataFrame(budget.history or [(budget.elapsed_s, objective)], columns=["seconds", "objective"])
    history.insert(0, "step", range(len(history)))
    if problem.replan is not None:  # the solvers count only what is new
        flown = float(problem.objective(*_weight_and_energy(problem, problem.replan.past), method.lam))
        bound += flown
        if budget.history:
            history["objective"] += flown

    figures = {"objective": objective, "weight": weight, "energy_j": energy_j, "bound": bound}
    if violations := check_figures(problem, schedule, method.lam, figures):
        raise ScheduleError(violations)
    bound = max(bound, objective)  # they may differ by rounding
    status = _status(relative_gap(objective, bound), budget)
    return Result(
        problem, method, name, schedule, objective, weight, energy_j, bound, status, budget.elapsed_s, history
    )


def _status(gap: float, budget: Budget) -> str:
    if gap <= TOLERANCE:
        return "optimal"
    if budget.interrupted:
        return "interrupted"
    return "time_limit" if budget.ran_out else "feasible"
