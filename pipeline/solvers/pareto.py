"""Every best trade of weight against energy: the Pareto front, by the ε-constraint method.

1. `search` runs at several λ. Every subset of a valid schedule is valid, and the best subsets give a first front.
2. For each point in turn, a MILP finds the least energy that sends more weight than the point before.

Most MILPs are spared, or made small, by a lower bound on the energy in which every task is alone.
"""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack

from pipeline.arrays.columns import find_columns, least_energies_of, list_columns, tabulate
from pipeline.arrays.network import columns
from pipeline.arrays.occupancy import keep_in_turn
from pipeline.model.checker import check
from pipeline.model.problem import Problem
from pipeline.solvers.highs import Packing, maximise
from pipeline.solvers.knapsack import best_subsets, efficient, least_costs
from pipeline.solvers.packing import packing_model
from pipeline.solvers.shortlist import Shortlist
from pipeline.solvers.solve import solve_as
from pipeline.tools import limits
from pipeline.tools.budget import Budget, cores
from pipeline.tools.compiled import Array
from pipeline.tools.errors import InputError, ScheduleError, expect
from pipeline.tools.progress import listening

_TOLERANCE = 1e-7  # a bound within this share of a point's energy proves it; HiGHS is no more exact
_FINEST_WEIGHT = 1e-5  # of all weight: HiGHS cannot be relied on to tell closer weights apart
_SEARCHES = 12  # more values of λ hardly move the first front
_MOVES_PER_TASK = 200  # of each search, which is then within about 1 % of its optimum
_SEARCH_SHARE = 1 / 24  # of the time limit for each search, so that at least half is left for the MILPs
_MILP_SHARES = (1 / 8, 1)  # of the time that is left, in a first and second round, so that no one point takes it all
_OFF_THE_TIE = 1.01  # at the very λ that values two points alike, a task may be worth 0 but for rounding
_WIDEST_RATIO = 100  # HiGHS's tolerances follow the dearest column, so after a larger gain it runs again


class _Point(NamedTuple):
    weight: float
    energy_j: float
    sent: Array  # its columns


def pareto(problem: Problem, time_limit: float | None = 60, *, schedules: bool = False) -> pd.DataFrame:
    """Find every best trade of weight against energy, including those that no λ finds.

    Args:
        problem: What `scenario.problem()` returned. Its λ and own costs play no part; its own limits do.
        time_limit: Seconds, or None to go on until all is proven. Ctrl-C also stops it, with what it has.
        schedules: Whether to add the column `schedule`, with each point's schedule.

    Returns:
        A row for each point, in rising order from the empty schedule: `weight`, `energy_j`, `tasks_sent` and `proven`.
        A point is proven if no schedule beats it, and none is missing between it and the row before. If all are, the
        front is complete.

    Raises:
        InputError: If the problem has too many tasks, or data that flows.

    Example:
        >>> pareto(load_scenario("xband").problem(num_tasks=4)).plot(x="energy_j", y="weight", marker="o")
    """
    expect(problem, Problem, "scenario.problem()")
    problem.require_unedited()
    if problem.rules.delivery != "whole":
        raise InputError('pareto takes whole tasks; set delivery = "whole", or sweep over lam')
    limits.require(len(problem.tasks), limits.EXACT_TASKS, "too large for pareto; tasks", "sweep over lam")
    budget = Budget(problem.method.replace(time_limit=time_limit).time_limit, cores())
    with budget.running():
        front = _Front(problem, budget)
        front.search()
        for share in _MILP_SHARES:
            front.prove(share)
    return front.table(schedules=schedules)


class _Front:
    """The best points so far, and lower bounds on the energy that each weight needs. A replan's past is left out."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem = problem
        self._budget = budget
        self._net = problem.network(0)
        self._weight = problem.tasks.weight.to_numpy(float)
        step = problem.value_step(0) * problem.max_weight
        self._more = max(step / 2, _FINEST_WEIGHT * self._weight.sum())  # what it takes to be heavier
        self._points = [_Point(0.0, 0.0, columns(0))]

        fits = np.isfinite(problem.least_energy_j) & (self._weight > 0)
        self._alone = least_costs(self._weight[fits], problem.least_energy_j[fits])
        self._most_weight = self._weight[fits].sum()  # no schedule sends more
        self._proofs: dict[float, float] = {}  # from MILPs: so much weight or more needs at least so much energy
        self._listed: tuple[Array, Array] | None = None

    def search(self) -> None:
        """Make a first front. Each λ values two points alike, and so looks between them (Aneja and Nair's method)."""
        problem = self._problem
        spans = deque([(self._points[0], self._solve(0.0, "search", _SEARCH_SHARE))])
        for _ in range(_SEARCHES - 1):
            if not spans or self._budget.over():
                break
            light, heavy = spans.popleft()
            gain = (heavy.weight - light.weight) / problem.max_weight
            cost = _OFF_THE_TIE * (heavy.energy_j - light.energy_j) / problem.max_energy_j
            if gain > 0 and cost > 0 and gain / (gain + cost) < 1:
                middle = self._solve(gain / (gain + cost), "search", _SEARCH_SHARE)
                if light.weight < middle.weight and middle.energy_j < heavy.energy_j:
                    spans += [(light, middle), (middle, heavy)]

    def prove(self, share: float) -> None:
        """Go up the front, with a MILP for each point that is not settled. Each may take a share of the time left."""
        if self._may_be_heavier(self._points[-1]) and self._candidates() and not self._budget.over():
            self._solve(0.0, "exact", share / 2 * self._budget.left_s / self._budget.limit_s)
        lighter = self._points[0]
        while not self._budget.over():
            need = lighter.weight + self._more
            point = next((point for point in self._points if point.weight >= need), None)
            if point is None:
                return
            if not self._is_settled(need, point):
                self._minimise(need, point, share)
            lighter = next(point for point in self._points if point.weight >= need)

    def _solve(self, lam: float, solver: str, share: float) -> _Point:
        """Solve at one λ within a share of the time limit, and add the schedule's best subsets to the front."""
        problem, budget = self._problem, self._budget
        limit_s = share * budget.limit_s if budget.timed else None
        moves = _MOVES_PER_TASK * max(1, len(problem.tasks))
        method = problem.method.replace(solver=solver, lam=lam, time_limit=limit_s, iterations=moves, gap=0)
        with listening(None):
            result = solve_as(problem, method, None, budget.threads)
        sent, _ = find_columns(problem.tables, self._net, result.schedule)
        whole = self._point(sent)
        if lam == 0:
            self._most_weight = min(
                self._most_weight, whole.weight + (result.bound - result.objective) * problem.max_weight
            )
        weight, energy_j = self._weight[self._net.options["task"][sent["option"]]], least_energies_of(self._net, sent)
        self._add(
            _Point(weight[held].sum(), energy_j[held].sum(), sent[held]) for held in best_subsets(weight, energy_j)
        )
        return whole

    def _point(self, sent: Array) -> _Point:
        weight = self._weight[self._net.options["task"][sent["option"]]]
        return _Point(weight.sum(), least_energies_of(self._net, sent).sum(), sent)

    def _add(self, more: Iterable[_Point]) -> None:
        points = [*self._points, *more]
        weight, energy_j = np.array([point[:2] for point in points]).T
        self._points = [points[number] for number in efficient(weight, energy_j)]

    def _candidates(self) -> tuple[Array, Array] | None:
        """Every column and its energy, or None if there are too many to list."""
        if self._listed is None:
            try:
                listed = list_columns(self._net)
            except InputError:
                return None
            self._listed = listed, least_energies_of(self._net, listed)
        return self._listed

    def _minimise(self, need: float, incumbent: _Point, share: float) -> None:
        """Find the least energy that sends a weight of `need` or more, which the incumbent does."""
        net, budget = self._net, self._budget
        if (candidates := self._candidates()) is None:
            return
        listed, energy_j = candidates
        task = net.options["task"][listed["option"]]
        # A schedule passes the bound by at least as much as any of its columns passes its task's cheapest.
        slack_j = incumbent.energy_j * (1 + _TOLERANCE) - self._alone.at(need)
        is_useful = (energy_j - self._problem.least_energy_j[task] <= slack_j) & (
            energy_j <= incumbent.energy_j * (1 + _TOLERANCE)
        )
        listed, energy_j, task = listed[is_useful], energy_j[is_useful], task[is_useful]
        if 2 * listed["slots"].sum() > limits.MILP_ENTRIES:
            return

        model = packing_model(net, Shortlist(listed, -energy_j))
        enough = np.zeros((1, len(model.value)))
        enough[0, : len(listed)] = -self._weight[task] / self._more  # in units that are far above HiGHS's tolerance
        model = Packing(
            model.value, vstack([model.matrix, csr_array(enough)]), np.append(model.upper, -need / self._more)
        )
        x, ceiling = maximise(model, _TOLERANCE / 10, share * budget.left_s, lambda: budget.interrupted)
        if x is not None:
            chosen = listed[x[: len(listed)] > 0.5]
            found = self._point(chosen[keep_in_turn(net, chosen, least_energies_of(net, chosen))])
            self._add([found])
            if found.weight >= need and found.energy_j < incumbent.energy_j / _WIDEST_RATIO:
                self._minimise(need, found, share)
                return
        self._proofs[need] = max(self._proofs.get(need, 0), -ceiling)

    def _least_energy_j(self, need: float) -> float:
        """No schedule that sends a weight of `need` or more takes less."""
        if need > self._most_weight:
            return math.inf
        return max(
            [
                self._alone.at(need),
                *(energy_j for weight, energy_j in self._proofs.items() if weight <= need + self._more / 2),
            ]
        )

    def _is_settled(self, need: float, point: _Point) -> bool:
        return self._least_energy_j(need) >= point.energy_j * (1 - _TOLERANCE)

    def _may_be_heavier(self, point: _Point) -> bool:
        return point.weight + self._more <= self._most_weight

    def _proven(self) -> list[bool]:
        """A point is proven if no less energy passes the point before it, and no heavier schedule is as cheap."""
        points = self._points
        needs = [point.weight + self._more for point in points]
        is_cheapest = [True, *map(self._is_settled, needs, points[1:]), not self._may_be_heavier(points[-1])]
        is_heaviest = [self._least_energy_j(need) > point.energy_j for need, point in zip(needs, points, strict=True)]
        is_heaviest[-1] = False  # the last row also answers for all that is heavier
        return [is_cheapest[n] and (is_cheapest[n + 1] or is_heaviest[n]) for n in range(len(points))]

    def table(self, *, schedules: bool) -> pd.DataFrame:
        """What `pareto()` returns. A replan's past is part of every point."""
        problem = self._problem
        past = tabulate(problem.tables, self._net, columns(0)) if problem.replan is None else problem.replan.past
        past_weight = problem.tasks.weight[problem.tasks.task.isin(past.task)].sum()
        rows = [
            (past_weight + p.weight, past.energy_j.sum() + p.energy_j, len(past) + len(p.sent)) for p in self._points
        ]
        table = pd.DataFrame(rows, columns=["weight", "energy_j", "tasks_sent"]).assign(proven=self._proven())
        if schedules:
            table["schedule"] = pd.Series([self._schedule(point, past) for point in self._points], dtype=object)
        return table

    def _schedule(self, point: _Point, past: pd.DataFrame) -> pd.DataFrame:
        schedule = pd.concat([past, tabulate(self._problem.tables, self._net, point.sent)])
        if violations := check(self._problem, schedule):
            raise ScheduleError(violations)
        return schedule.sort_values(["start", "station", "antenna"], ignore_index=True)
