"""`search` as a solver object. `exact` begins and ends in the same way."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays.columns import find_columns, places_in
from pipeline.arrays.network import columns
from pipeline.arrays.parts import independent_parts
from pipeline.engine.plan import Plan, plan_of
from pipeline.engine.run import Run
from pipeline.engine.solver import BuiltIn
from pipeline.engine.transmissions import at_cheapest
from pipeline.model.problem import Problem
from pipeline.model.rules import Method
from pipeline.solvers.bound import Bound, can_price, scarcity_s
from pipeline.solvers.search import search
from pipeline.solvers.search.antennas import keep_to_one_antenna
from pipeline.solvers.search.construct import construct_roughly
from pipeline.solvers.search.incumbent import Incumbent
from pipeline.solvers.ties import move_to_cheaper
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array

_TIES_SHARE = 0.02  # of the time limit, kept at λ = 0 for lowering the energy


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
        bound = Bound(run.problem, run.lam, run.budget) if can_price(plan.net, run.budget.left_s) else None
        is_replan = run.initial is None and run.problem.replan is not None
        start = _start(run)
        parts = independent_parts(plan.net) if bound is None else bound.parts
        best = Incumbent(plan.net, parts, start if len(start) or is_replan else None, continues=is_replan)
        if bound is None:
            best.offer(construct_roughly(plan.net, run.problem.best_values(run.lam), best.sent, run.budget))
            return plan_of(run.problem, run.lam, best.columns())
        has_ties = run.lam == 0
        self._improve(run, bound, best, run.budget.left_s * (1 - _TIES_SHARE * has_ties) - scarcity_s(plan.net))
        run.bound = bound.value
        run.scarcity = bound.scarcity()
        plan = plan_of(run.problem, run.lam, best.columns())
        if not has_ties:
            return plan

        sent = plan.transmissions.columns
        is_booked = np.zeros(len(plan.net.reward), bool)  # a replan moves no booking for energy alone
        if is_replan:
            is_booked[plan.net.options["task"][sent["option"][places_in(sent, start)]]] = True
        sent = self._break_ties(run, plan, bound, ~is_booked).transmissions.columns
        sent = keep_to_one_antenna(plan.net, sent, is_booked[plan.net.options["task"][sent["option"]]])
        return plan_of(run.problem, run.lam, sent)

    def _improve(self, run: Run, bound: Bound, best: Incumbent, seconds: float) -> None:
        search(bound, best, run.method, run.budget, seconds, run.iterations)

    def _break_ties(self, run: Run, plan: Plan, bound: Bound, may_move: Array) -> Plan:
        move_to_cheaper(run, plan, may_move)
        return plan

    def _solve_flow(self, problem: Problem, method: Method, budget: Budget) -> Any:
        from pipeline.flow.solve import solve_flow  # the paper's path loads nothing of flowing data

        def solve_whole(whole: Problem, seconds: float) -> pd.DataFrame:
            with budget.aside(seconds):
                return Search().solve(Run(whole, method.replace(iterations=None), budget, None)).schedule

        return solve_flow(problem, method, budget, solve_whole)


def _start(run: Run) -> Array:
    """The columns of a given start, or else of an earlier plan, that can stay. Of two that clash, the better stays."""
    problem = run.problem
    net = problem.network(run.lam)
    if run.initial is not None:
        given = run.initial.transmissions.columns
    elif problem.replan is not None:
        given, _ = find_columns(problem.tables, net, problem.replan.future)
    else:
        return columns(0)
    offered = at_cheapest(problem, net, given)
    value = offered.columns["value"]
    plan = Plan(problem, run.lam)
    plan.take(offered.select(np.argsort(-value, kind="stable")[: np.count_nonzero(value >= 0)]))
    return plan.transmissions.columns
