"""Any solver on a rolling horizon: it plans the tasks that have arrived, and plans again when more do."""

import dataclasses
import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pipeline.engine.rows import no_rows
from pipeline.engine.solver import solver_name
from pipeline.model.origin import Origin
from pipeline.model.problem import Problem
from pipeline.model.replan import Replan, first_open_slot
from pipeline.model.result import Result
from pipeline.online.arrivals import Recorders
from pipeline.online.hindsight import judged, require_online
from pipeline.solvers.solve import method_and_solver, solve_as
from pipeline.tools.budget import cores
from pipeline.tools.compiled import Array
from pipeline.tools.errors import InputError
from pipeline.tools.progress import listening, report


def simulate(
    problem: Problem,
    solver: Any = None,
    *,
    every_s: float = 300,
    lam: float | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
) -> Result:
    """Fly a problem whose tasks are unknown until their `earliest`.

    At each decision, if tasks have arrived since the last one, the solver plans the rest of the horizon for those that
    are on board. A transmission that has begun stays as it is.

    Args:
        problem: What `scenario.problem()` returned.
        solver: Anything that `solve()` takes. By default, the scenario's.
        every_s: The seconds between decisions. The first is at the start of the horizon.
        lam: λ. By default, the scenario's.
        seed: Drives the solver's random choices.
        time_limit: Seconds for each decision.
        iterations: The solver's steps for each decision.

    Returns:
        What was flown, checked. Its `bound` has hindsight: no schedule passes it even if it knows every task from the
        start. `solve_s` is the sum over the decisions.

    Example:
        >>> simulate(load_scenario("heavy").problem(num_tasks=50), "greedy", every_s=600).gap
    """
    require_online(problem, "simulate")
    if isinstance(every_s, bool) or not isinstance(every_s, Real) or not 0 < every_s < math.inf:
        raise InputError(f"every_s = {every_s!r}: it must be a number of seconds above 0")
    method, own = method_and_solver(problem, solver, time_limit, iterations, lam=lam, seed=seed)

    recorders = Recorders(problem, problem.network(method.lam))
    plan = no_rows(problem) if problem.replan is None else problem.replan.past
    is_seen = np.zeros(len(problem.tasks), bool)
    solve_s = 0.0
    for slot in _decisions(problem, recorders.arrives, float(every_s)):
        report("Simulating", slot / problem.grid.slots)
        _fly(problem, plan, recorders, slot)
        if not (recorders.is_waiting & ~is_seen).any():
            continue
        is_seen |= recorders.is_waiting
        with listening(None):
            result = solve_as(_as_known(problem, plan, recorders, slot), method, own, cores(), tighten=False)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        plan = result.schedule
        solve_s += result.solve_s
    name = f"online {solver_name(method.solver if own is None else own)}"
    return judged(problem, method, name, plan, solve_s)


def _decisions(problem: Problem, arrives: Array, every_s: float) -> list[int]:
    """The slots of those decisions that are the first to know of some task."""
    grid = problem.grid
    slots_between = max(1.0, every_s / grid.slot_s)
    slots = np.ceil(np.arange(first_open_slot(problem), grid.slots, slots_between).round(6)).astype(int)
    first_to_know = np.unique(np.searchsorted(slots, arrives))
    return slots[first_to_know[first_to_know < len(slots)]].tolist()


def _fly(problem: Problem, plan: pd.DataFrame, recorders: Recorders, until: int) -> None:
    """Follow a plan, whose rows are in order of start, up to the beginning of a slot."""
    task = pd.Index(problem.tasks.task).get_indexer(plan.task)
    start = problem.grid.after(plan.start)
    end = problem.grid.after(plan.end)
    for row in np.flatnonzero((start < until) & recorders.is_waiting[task]):
        recorders.advance_to(start[row])
        recorders.send(task[row], end[row])
    recorders.advance_to(until)


def _as_known(problem: Problem, plan: pd.DataFrame, recorders: Recorders, slot: int) -> Problem:
    """The problem at a decision: the tasks that are on board or have been sent, on the whole problem's scales."""
    now = problem.grid.times(np.array([slot]))[0]
    replan = Replan(plan, now)
    tasks = problem.tasks[recorders.is_waiting | problem.tasks.task.isin(replan.past.task)].reset_index(drop=True)
    rules = problem.rules.model_copy(update={"max_weight": problem.max_weight, "max_energy_j": problem.max_energy_j})
    return dataclasses.replace(problem, tasks=tasks, rules=rules, replan=replan, origin=Origin())
