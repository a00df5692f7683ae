"""One entry to every solver: run it, bound the problem, and check the schedule."""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import pandas as pd

from pipeline.engine.plan import Plan
from pipeline.engine.rows import tidy, with_past
from pipeline.engine.run import Run, is_better
from pipeline.engine.solver import FunctionSolver, Solver, solver_name
from pipeline.model.checker import check, check_figures
from pipeline.model.problem import Problem
from pipeline.model.result import Result, relative_gap
from pipeline.model.rules import TOLERANCE, Method
from pipeline.paper.baselines import Random
from pipeline.paper.edo import EDO, GA
from pipeline.solvers.bound import quick_proof
from pipeline.solvers.exact import Exact
from pipeline.solvers.greedy import EDF, Greedy
from pipeline.solvers.searching import Search
from pipeline.tools.budget import Budget, cores
from pipeline.tools.errors import InputError, ScheduleError, expect, warn

Function = Callable[[Problem, float, int], Any]  # (problem, lam, seed) → the rows of a schedule
BUILT_IN = {kind.name: kind for kind in (EDO, GA, Random, Exact, Search, Greedy, EDF)}
_FINISH_S = 8e-6  # for each task: the time to tabulate and check a schedule


def solve(
    problem: Problem,
    solver: str | Solver | Function | None = None,
    *,
    lam: float | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    gap: float | None = None,
    threads: int | None = None,
    initial: Any = None,
) -> Result:
    """Schedule a problem's tasks. Each argument that is left out follows the scenario.

    Args:
        problem: What `scenario.problem()` returned.
        solver: "edo", "ga", "random", "search", "exact", "greedy" or "edf"; a `Solver`, such as `EDO(population=30)`
            or one of your own; or a function of (problem, lam, seed), which returns the rows of a schedule.
        lam: λ, from 0 to below 1: how much energy counts against weight.
        seed: Drives the solver's random choices. The problem already has its tasks.
        time_limit: Seconds, not counting the first run's compilation.
        iterations: Moves of `search`, generations of `edo` and `ga`, or calls of `run.going()`. Unlike a time limit,
            it gives the same result every time. Either limit replaces both of the scenario's.
        gap: `search` and `exact` stop once they prove this relative gap.
        threads: Every core by default. Only a run with a time limit depends on it.
        initial: The rows of a valid schedule, or a `Plan`, to start from. The result is never worse.

    Returns:
        The checked schedule, with its objective and a bound that no schedule can pass. Where data flows, it is a
        `FlowResult`.

    Raises:
        InputError: If an argument is out of range, or the problem is too large for the solver.
        ScheduleError: If `initial` or your own solver's schedule breaks a rule.
    """
    expect(problem, Problem, "scenario.problem()")
    method, own = method_and_solver(problem, solver, time_limit, iterations, lam=lam, seed=seed, gap=gap)
    if threads is not None and not (isinstance(threads, int) and threads >= 1):
        raise InputError(f"threads = {threads!r}: it must be a whole number, 1 or more")
    return solve_as(problem, method, own, threads or cores(), initial=initial)


def method_and_solver(
    problem: Problem, solver: Any, time_limit: float | None, iterations: int | None, **asked: Any
) -> tuple[Method, Solver | Function | None]:
    """The problem's method with those arguments of `solve()` that are given; and the solver, unless it is a name."""
    own = solver if isinstance(solver, Solver) or callable(solver) else None
    asked["solver"] = solver if own is None else None
    changes = {name: value for name, value in asked.items() if value is not None}
    if time_limit is not None or iterations is not None:
        changes |= {"time_limit": time_limit, "iterations": iterations}
    return problem.method.replace(**changes), own


def solve_as(
    problem: Problem,
    method: Method,
    own: Solver | Function | None,
    threads: int,
    *,
    tighten: bool = True,
    initial: Any = None,
) -> Result:
    """Solve by the solver that a validated method names, or by an object or a function if one is given.

    Without `tighten`, a solver that proves no bound gets only the one in which every task is alone, which is instant.
    """
    solver = _as_object(BUILT_IN[method.solver]() if own is None else own)
    method = solver._settings(method)
    problem.require_unedited()
    budget = Budget(method.time_limit, threads, reserve_s=_FINISH_S * len(problem.tasks))
    with budget.running(catch_interrupt=solver._catches_interrupt):
        if problem.rules.delivery != "whole":
            if initial is not None:
                problem.require_whole("initial=")
            return solver._solve_flow(problem, method, budget)

        solver._require_fit(problem, method)
        schedules = [] if initial is None else [_checked(problem, initial)]
        run = _new_run(problem, method, budget, *schedules)
        if tighten and not solver._proves_bound:
            run.bound, run.scarcity = quick_proof(problem, method.lam, budget)
        found = solver.solve(run)

        schedules = [_checked(problem, one) for one in (found, run.best) if one is not None] + schedules
        if not schedules:
            raise InputError(f"the solver {solver_name(solver)} found no plan; call run.record(plan) in its solve()")
        return _result(problem, run, solver_name(solver), schedules)


def _as_object(solver: Solver | Function) -> Solver:
    if isinstance(solver, type) and issubclass(solver, Solver):
        raise InputError(f"{solver.__name__} is a class; give an object of it, as in {solver.__name__}()")
    return solver if isinstance(solver, Solver) else FunctionSolver(solver)


def _new_run(problem: Problem, method: Method, budget: Budget, initial: pd.DataFrame | None = None) -> Run:
    """A run on a copy of the problem, so that a solver cannot change what it is checked against."""
    alone = float(problem.best_values(method.lam).sum())  # this also builds the arrays, which the copy then shares
    twin = problem.copy(method)
    has_plan = initial is not None and not problem.term_tables.others  # a Plan can keep only caps
    run = Run(twin, method, budget, Plan(twin, method.lam, initial) if has_plan else None)
    run.has_start = initial is not None
    run.bound = alone
    return run


def _checked(problem: Problem, found: Any) -> pd.DataFrame:
    """The whole schedule of a plan or of some rows, in order of start."""
    if isinstance(found, Plan) and found.problem.memo is problem.memo:
        schedule = found.schedule
    else:
        schedule = with_past(problem, tidy(problem, found.schedule if isinstance(found, Plan | Result) else found))
        schedule = schedule.sort_values(["start", "station", "antenna"], ignore_index=True)
    if violations := check(problem, schedule):
        raise ScheduleError(violations)
    return schedule


def _result(problem: Problem, run: Run, name: str, schedules: list[pd.DataFrame]) -> Result:
    """The result of the best of some valid schedules."""
    budget = run.budget
    schedule, *others = schedules
    figures = problem.figures(schedule, run.lam)
    for other in others:
        its_figures = problem.figures(other, run.lam)
        if is_better(SimpleNamespace(**its_figures), SimpleNamespace(**figures)):
            schedule, figures = other, its_figures
    objective = figures["objective"]

    past_value = problem.past_value(run.lam)  # the solvers count only what is new
    steps = [(seconds, value + past_value) for seconds, value in budget.history]
    history = pd.DataFrame(steps or [(budget.elapsed_s, objective)], columns=["seconds", "objective"])
    history.insert(0, "step", range(len(history)))

    bound = run.bound + past_value
    if (problem.costs or problem.limits) and objective > bound + TOLERANCE * abs(bound):
        warn(
            f"the schedule of {name} is worth more than any at the cheapest powers, so there is no bound: an own cost "
            "or limit falls as the power rises. See docs/extending.md for the terms that the bound holds for"
        )
        bound = math.inf
    if violations := check_figures(problem, schedule, run.lam, figures | {"bound": bound}):
        raise ScheduleError(violations)
    bound = max(bound, objective)  # they may differ by rounding
    return Result(
        problem=problem,
        method=run.method,
        solver=name,
        schedule=schedule,
        bound=bound,
        status=_status(relative_gap(objective, bound), budget),
        solve_s=budget.elapsed_s,
        history=history,
        scarcity=run.scarcity,
        objective=objective,
        weight=figures["weight"],
        energy_j=figures["energy_j"],
    )


def _status(gap: float, budget: Budget) -> str:
    if gap <= TOLERANCE:
        return "optimal"
    if budget.interrupted:
        return "interrupted"
    return "time_limit" if budget.ran_out else "feasible"
