"""Solve a problem in which data flows."""

import numpy as np
import pandas as pd

from pipeline.flow.earlier_plan import no_worse_than_earlier
from pipeline.flow.planner.ladders import Spacing
from pipeline.flow.planner.network import build_network
from pipeline.flow.planner.scarcity import scarcity_table
from pipeline.flow.planner.search import ROUNDS, Planner
from pipeline.flow.planner.whole_start import WholeSolver
from pipeline.flow.planner.writing import write_plan
from pipeline.flow.result import FlowResult, flow_result
from pipeline.model.problem import Problem
from pipeline.model.rules import Method
from pipeline.tools import limits
from pipeline.tools.budget import Budget

_COARSE = Spacing(step=0.2, most_rungs=12)  # wastes at most 0.5 % of the radiated energy, if the rungs suffice
_FINEST_STEP = 0.005
_EXACT_COLUMNS = 30_000  # `exact` spaces its rungs as finely as about so many columns allow
_EXACT_SLOTS = 200_000
_FINISH_S = 1.5e-7  # for each slot of a window, to write and check the plan and to say what is scarce


def solve_flow(problem: Problem, method: Method, budget: Budget, solve_whole: WholeSolver) -> FlowResult:
    """Plan with `search` or `exact`, and check the plan.

    Args:
        problem: One whose `delivery` is "split" or "partial".
        method: The solver's name and settings.
        budget: The time and the cores.
        solve_whole: The search for whole tasks, whose contacts are a good start for some problems.

    Returns:
        The checked plan and its bound.

    Raises:
        InputError: If the problem is too large for `exact`.
    """
    slots = int(problem.grid.owned(problem.windows)[1].sum())
    budget.limit_s = max(budget.limit_s - _FINISH_S * slots, budget.limit_s / 2)
    is_exact = method.solver == "exact"
    spacing = _COARSE
    if is_exact:
        limits.require(slots, _EXACT_SLOTS, "slots of windows for the solver exact", "use the solver search")
        spacing = Spacing(_FINEST_STEP, max(_COARSE.most_rungs, _EXACT_COLUMNS // max(slots, 1)))

    net = build_network(problem, method.lam, spacing)
    planner = Planner(net, budget, method.gap, solve_whole)
    if is_exact:
        planner.exact()
    else:
        planner.search(method.iterations or ROUNDS)

    rotas = planner.best.timetable.rotas
    plan = no_worse_than_earlier(problem, write_plan(net, rotas), method.lam)
    scarcity = scarcity_table(net, planner.auction, rotas, budget)
    history = pd.DataFrame(budget.history, columns=["seconds", "objective"])
    history.insert(0, "step", np.arange(len(history)))
    stopped = "interrupted" if budget.interrupted else "time_limit" if budget.ran_out else "feasible"
    return flow_result(
        problem,
        method,
        method.solver,
        plan,
        bound=net.objective(planner.best.bound),
        solve_s=budget.elapsed_s,
        history=history,
        stopped=stopped,
        scarcity=scarcity,
    )
