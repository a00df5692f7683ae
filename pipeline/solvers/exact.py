"""`exact`: a short search, and then a MILP for each independent part that it did not prove optimal."""

from typing import Any

import numpy as np

from pipeline.arrays.columns import least_energies_of
from pipeline.arrays.network import antenna_counts, column_counts, columns
from pipeline.arrays.occupancy import keep_in_turn
from pipeline.engine.plan import Plan
from pipeline.engine.run import Run
from pipeline.model.problem import Problem
from pipeline.model.rules import Method
from pipeline.solvers.bound import Bound
from pipeline.solvers.floors import solve_with_floors
from pipeline.solvers.packing import Packing, recorder_model
from pipeline.solvers.search import DEFAULT_MOVES, search
from pipeline.solvers.search.incumbent import Incumbent
from pipeline.solvers.searching import Search
from pipeline.solvers.shortlist import Shortlist, shortlist
from pipeline.solvers.ties import least_energy
from pipeline.tools import limits
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array
from pipeline.tools.errors import warn
from pipeline.tools.highs import maximise
from pipeline.tools.progress import report

# The search's moves for each task, and its share of a time limit.
_SHORT_SEARCH = (DEFAULT_MOVES // 4, 0.3)  # this comes close enough for the MILP
_ROUNDED_SEARCH = (DEFAULT_MOVES, 0.7)  # a bound that is rounded down often meets the schedule, and then needs no MILP

_COARSENESS = 0.05  # dropped columns may be worth this share of a part's gap, so each MILP can shrink it twentyfold
_LEAST_GAP = 1e-9  # below this, a gap is rounding
_BUILDING_S = 3e-6  # for each slot of each column: about the time to build a MILP, which cannot be cut short
_RELAXATION_SHARE = 0.1  # of a part's time; the recorders' relaxation mostly needs milliseconds...
_RELAXATION_NODES = {"mip_max_nodes": 1_000}  # ...and where it does not, this keeps it short without a clock


class Exact(Search):
    """The solver "exact": a short search, and then a MILP that proves the optimum."""

    name = "exact"

    def solve(self, run: Run) -> Any:
        """Raise a schedule and lower a bound, until they meet or a limit is reached."""
        if run.problem.term_tables.others:
            return solve_with_floors(run, *_SHORT_SEARCH)
        return super().solve(run)

    def _improve(self, run: Run, bound: Bound, best: Incumbent, seconds: float) -> None:
        prove(bound, best, run.method, run.budget)

    def _break_ties(self, run: Run, plan: Plan, bound: Bound, may_move: Array) -> Plan:
        plan = super()._break_ties(run, plan, bound, may_move)
        return least_energy(run, plan, bound.parts) if may_move.all() else plan

    def _require_fit(self, problem: Problem, method: Method) -> None:
        net = problem.network(method.lam)
        fix = "use the solver search (--solver search)"
        limits.require(len(net.reward), limits.EXACT_TASKS, "too large for exact; tasks", fix)
        size = np.dot(column_counts(net), antenna_counts(net))
        limits.require(size, limits.EXACT_COLUMNS, "too large for exact; starts × durations", fix)


def prove(bound: Bound, best: Incumbent, method: Method, budget: Budget) -> None:
    """Lower the bound and raise the incumbent of each part until they meet, or time runs out."""
    moves_per_task, time_share = _ROUNDED_SEARCH if bound.value_step else _SHORT_SEARCH
    moves = method.iterations or moves_per_task * len(bound.net.reward)
    search(bound, best, method, budget, time_share * budget.left_s, moves)
    gap = max(method.gap, _LEAST_GAP)
    prover = _Prover(bound, best, budget, tolerance=gap / 2)
    while not bound.is_met(best.value, gap) and not budget.over():
        open_before = bound.of_part.sum() - best.value
        prover.round()
        budget.record(best.value)
        is_stuck = bound.of_part.sum() - best.value > 0.99 * open_before  # another round would end the same way
        if is_stuck and not bound.is_met(best.value, gap):
            if budget.timed:
                search(bound, best, method, budget, budget.left_s, None)
            elif not budget.interrupted:
                warn("the MILP is too large to close the gap; give a time limit, or use the solver search")
            return


class _Prover:
    def __init__(self, bound: Bound, best: Incumbent, budget: Budget, tolerance: float) -> None:
        self._bound = bound
        self._best = best
        self._budget = budget
        self._tolerance = tolerance
        net = bound.net
        part_of_option = bound.parts.of_task[net.options["task"]]
        self._size = np.bincount(part_of_option, column_counts(net), bound.parts.size).astype(int)

    def round(self) -> None:
        """One MILP for each open part. The smallest go first, so that the time they leave goes to the large ones."""
        budget = self._budget
        self._prices, self._surplus = self._bound.proof()
        parts = np.flatnonzero(self._bound.open_parts(self._best.of_part, self._tolerance))
        parts = parts[np.argsort(self._size[parts], kind="stable")]
        still_to_come = np.arange(len(parts), 0, -1)
        time_shares = np.minimum(1, budget.threads / still_to_come)
        if not budget.timed:
            report("Proving", self._best.value / self._bound.value)
        for chosen in budget.map(lambda job: self._solve_part(*job), zip(parts, time_shares, strict=True)):
            self._best.offer_columns(chosen)

    def _solve_part(self, part: int, time_share: float) -> Array:
        """Lower a part's bound within a share of the time that is left. Return the MILP's schedule, if it has one."""
        bound = self._bound
        budget = self._budget
        net = bound.net
        if budget.over():
            return columns(0)
        reached = self._best.of_part[part]
        tasks = np.flatnonzero((bound.parts.of_task == part) & bound.worthwhile)
        negligible = max(self._tolerance / 4 * reached, _COARSENESS * (bound.of_part[part] - reached)) / len(tasks)
        slack = bound.priced[part] - (reached + bound.value_step) * (1 - _LEAST_GAP)
        listed = shortlist(net, self._prices, tasks, self._surplus, slack, negligible, self._size[part])
        if not len(listed.columns):  # the prices rule out every better schedule
            bound.of_part[part] = min(bound.of_part[part], reached)
            return columns(0)
        if net.levels is not None and net.levels.stored[tasks].any():
            self._bound_by_recorders(part, listed, budget.left_s * time_share)
            if not bound.open_parts(self._best.of_part, self._tolerance)[part]:
                return columns(0)
        held_slots = listed.columns["slots"].sum()
        if 2 * held_slots > limits.MILP_ENTRIES or held_slots * _BUILDING_S > budget.left_s:
            return columns(0)

        # The incumbent's columns go last, as HiGHS's first solution.
        sent = self._best.sent[tasks]
        incumbent = sent[sent["slots"] > 0]
        listed = listed.plus(incumbent)
        packing = Packing(net, listed.columns)
        model = packing.model(listed.claimed)
        start = packing.start(np.arange(len(listed.columns) - len(incumbent), len(listed.columns)))
        seconds = budget.left_s * time_share
        x, ceiling = maximise(model, self._tolerance / 2, seconds, lambda: budget.interrupted, start, bound.value_step)
        bound.of_part[part] = min(bound.of_part[part], max(reached, ceiling))
        if x is None:
            return columns(0)
        chosen = listed.columns[x[: len(listed.columns)] > 0.5]
        if net.levels is None:
            return chosen
        return chosen[keep_in_turn(net, chosen, least_energies_of(net, chosen))]  # HiGHS may overdraw by its tolerance

    def _bound_by_recorders(self, part: int, listed: Shortlist, seconds: float) -> None:
        """Prices cannot see that a recorder holds whole tasks. Where it holds only a few, this often closes the gap."""
        bound = self._bound
        stop = (self._tolerance / 2, _RELAXATION_SHARE * seconds, lambda: self._budget.interrupted)
        relaxed = maximise(recorder_model(bound.net, listed), *stop, None, bound.value_step, _RELAXATION_NODES)
        bound.of_part[part] = min(bound.of_part[part], max(self._best.of_part[part], relaxed.bound))
