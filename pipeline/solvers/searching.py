"""`search` as a solver object. `exact` begins and ends in the same way."""

from typing import Any

import numpy as np

from pipeline.arrays.columns import find_columns
from pipeline.engine.plan import Plan
from pipeline.engine.run import Run
from pipeline.engine.solver import BuiltIn
from pipeline.engine.transmissions import at_cheapest
from pipeline.model.problem import Problem
from pipeline.model.rules import Method
from pipeline.solvers.bound import Bound
from pipeline.solvers.search import search
from pipeline.solvers.search.incumbent import Incumbent
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array


class Search(BuiltIn):
    """The solver "search": simulated annealing, guided by the dual prices of the bound."""

    name = "search"
    _proves_bound = True

    def solve(self, run: Run) -> Any:
        """Raise a schedule and lower a bound, until they meet or a limit is reached."""
        plan = Plan(run.problem, run.lam)
        if not len(plan.net.options):
            run.bound = 0.0
            return plan
        bound = Bound(run.problem, run.lam, run.budget)
        is_replan = run.initial is None and run.problem.replan is not None
        best = Incumbent(plan.net, bound.parts, _start(run), continues=is_replan)
        self._improve(run, bound, best)
        run.bound = bound.value
        run.scarcity = bound.scarcity()
        plan.take(at_cheapest(run.problem, plan.net, best.columns()))
        return plan

    def _improve(self, run: Run, bound: Bound, best: Incumbent) -> None:
        search(bound, best, run.method, run.budget, run.budget.left_s, run.iterations)

    def _solve_flow(self, problem: Problem, method: Method, budget: Budget) -> Any:
        from pipeline.flow.solve import solve_flow  # the paper's path loads nothing of flowing data

        return solve_flow(problem, method, budget)


def _start(run: Run) -> Array | None:
    """The columns of a given start, or else of an earlier plan, that can stay. Of two that clash, the better stays."""
    problem = run.problem
    net = problem.network(run.lam)
    if run.initial is not None:
        given = run.initial.transmissions.columns
    elif problem.replan is not None:
        given, _ = find_columns(problem.tables, net, problem.replan.future)
    else:
        return None
    offered = at_cheapest(problem, net, given)
    value = offered.columns["value"]
    plan = Plan(problem, run.lam)
    plan.take(offered.select(np.argsort(-value, kind="stable")[: np.count_nonzero(value >= 0)]))
    return plan.transmissions.columns
