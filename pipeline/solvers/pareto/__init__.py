"""Every best trade of weight against energy: the Pareto front.

1. `search` runs at several λ, and the subsets of its schedules give each independent part a first front.
2. MILPs complete and prove each part's front (`part.py`).
3. The whole front is made of the best sums of one point from each part (`knapsack.py`). The same sums of the parts'
   bounds show which of its points are proven.
"""

import dataclasses
from collections import deque

import numpy as np
import pandas as pd

from pipeline.arrays.columns import find_columns, least_energies_of, list_columns, tabulate
from pipeline.arrays.network import columns
from pipeline.arrays.parts import independent_parts
from pipeline.engine.rows import no_rows
from pipeline.model.checker import check
from pipeline.model.problem import Problem
from pipeline.solvers.pareto.knapsack import TIE, Menu, best_sums, ideal_sums
from pipeline.solvers.pareto.part import TOLERANCE, PartFront, Point
from pipeline.solvers.solve import solve_as
from pipeline.tools import limits
from pipeline.tools.budget import Budget, cores
from pipeline.tools.compiled import Array
from pipeline.tools.errors import InputError, ScheduleError, expect
from pipeline.tools.progress import listening

_SEARCHES = 12  # values of λ; the MILPs fill in between them
_MOVES_PER_TASK = 200  # of each search, which need only come close
_SEARCH_SHARE = 1 / (2 * _SEARCHES)  # of the time limit for each, so that at least half is left for the MILPs
_MILP_SHARES = (1 / 8, 1)  # of the time that is left, in a first and second round, so that no one point takes it all
_OFF_THE_TIE = 1.01  # at the very λ that values two points alike, a task may be worth 0 but for rounding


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
        InputError: If the problem has too many tasks, data that flows, or a limit with `at_least`.

    Example:
        >>> pareto(load_scenario("xband").problem(num_tasks=4)).plot(x="energy_j", y="weight", marker="o")
    """
    expect(problem, Problem, "scenario.problem()")
    problem.require_unedited()
    problem.require_whole("pareto")
    problem = dataclasses.replace(problem, costs=()) if problem.costs else problem
    problem.require_caps("pareto")
    limits.require(len(problem.tasks), limits.EXACT_TASKS, "too large for pareto; tasks", "sweep over lam")
    budget = Budget(problem.method.replace(time_limit=time_limit).time_limit, cores())
    with budget.running():
        front = _Front(problem, budget)
        front.search()
        front.prove()
    return front.table(schedules=schedules)


class _Front:
    """The fronts of a problem's independent parts. They leave out a replan's past."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem = problem
        self._budget = budget
        self._net = problem.network(0)
        self._weight = problem.tasks.weight.to_numpy(float)
        self._part_of_task = independent_parts(self._net).of_task
        tasks = np.flatnonzero(np.isfinite(problem.least_energy_j) & (self._weight > 0))
        weight_step = problem.value_step(0) * problem.max_weight
        self._parts = {
            part: PartFront(problem, self._net, own.to_numpy(), weight_step)
            for part, own in pd.Series(tasks).groupby(self._part_of_task[tasks])
        }

    def search(self) -> None:
        """Make a first front. Each λ values two points alike, and so looks between them (Aneja and Nair's method)."""
        spans = deque([(Point(0, 0, columns(0)), self._search_at(0.0))])
        for _ in range(_SEARCHES - 1):
            if not spans or self._budget.over():
                break
            light, heavy = spans.popleft()
            gain = (heavy.weight - light.weight) / self._problem.max_weight
            cost = _OFF_THE_TIE * (heavy.energy_j - light.energy_j) / self._problem.max_energy_j
            if gain > 0 and cost > TIE * gain:
                middle = self._search_at(gain / (gain + cost))
                if light.weight < middle.weight and middle.energy_j < heavy.energy_j:
                    spans += [(light, middle), (middle, heavy)]

    def _search_at(self, lam: float) -> Point:
        problem, budget = self._problem, self._budget
        limit_s = _SEARCH_SHARE * budget.limit_s if budget.timed else None
        moves = _MOVES_PER_TASK * len(problem.tasks)
        method = problem.method.replace(solver="search", lam=lam, time_limit=limit_s, iterations=moves, gap=0)
        with listening(None):
            result = solve_as(problem, method, None, budget.threads)
        sent, _ = find_columns(problem.tables, self._net, result.schedule)
        for part, own in self._by_part(sent):
            part.add_subsets(own)
            if lam == 0:  # no part can gain more weight than the whole can
                gap = (result.bound - result.objective) * problem.max_weight
                part.most_weight = min(part.most_weight, self._weight_of(own) + gap)
        return Point(self._weight_of(sent), least_energies_of(self._net, sent).sum(), sent)

    def _weight_of(self, sent: Array) -> float:
        return self._weight[self._net.options["task"][sent["option"]]].sum()

    def _by_part(self, listed: Array) -> list[tuple[PartFront, Array]]:
        part = self._part_of_task[self._net.options["task"][listed["option"]]]
        rows = pd.Series(part).groupby(part).indices
        return [(front, listed[rows.get(number, np.zeros(0, int))]) for number, front in self._parts.items()]

    def prove(self) -> None:
        """Complete the parts' fronts. The smallest go first, so that the time they leave goes to the large ones."""
        budget = self._budget
        if budget.over() or all(part.is_proven() for part in self._parts.values()):
            return
        try:
            jobs = sorted(self._by_part(list_columns(self._net)), key=lambda job: len(job[1]))
        except InputError:  # there are too many columns for MILPs
            return
        for share in _MILP_SHARES:
            budget.map(lambda job: PartFront.prove(*job), [(part, own, budget, share) for part, own in jobs])

    def table(self, *, schedules: bool) -> pd.DataFrame:
        """What `pareto()` returns. A replan's past is part of every point."""
        problem = self._problem
        past = no_rows(problem) if problem.replan is None else problem.replan.past
        parts = list(self._parts.values())
        found, choices = best_sums([part.found() for part in parts])
        sent = [[part.points[choice].sent for part, choice in zip(parts, row, strict=True)] for row in choices.tolist()]
        table = pd.DataFrame(
            {
                "weight": found.weight + self._weight[problem.tasks.task.isin(past.task)].sum(),
                "energy_j": found.cost + past.energy_j.sum(),
                "tasks_sent": [len(past) + sum(map(len, of_parts)) for of_parts in sent],
                "proven": _proven(found, ideal_sums(part.ideal() for part in parts)),
            }
        )
        if schedules:
            table["schedule"] = pd.Series([self._schedule(of_parts, past) for of_parts in sent], dtype=object)
        return table

    def _schedule(self, of_parts: list[Array], past: pd.DataFrame) -> pd.DataFrame:
        sent = np.concatenate([columns(0), *of_parts], dtype=columns(0).dtype)
        schedule = pd.concat([past, tabulate(self._problem.tables, self._net, sent)], ignore_index=True)
        if violations := check(self._problem, schedule):
            raise ScheduleError(violations)
        return schedule.sort_values(["start", "station", "antenna"], ignore_index=True)


def _proven(found: Menu, ideal: Menu) -> Array:
    """A point is proven if no less energy can pass the point before it, and no heavier schedule is as cheap."""
    rounding = 2 * TIE * (ideal.weight[-1] or 1)
    to_pass_j = np.array([ideal.least_cost(weight + rounding) for weight in found.weight])
    is_settled = to_pass_j >= np.append(found.cost[1:], np.inf) * (1 - TOLERANCE)
    is_heaviest = is_settled | (to_pass_j > found.cost)
    is_heaviest[-1] = is_settled[-1]  # the last row also answers for all that is heavier
    return np.append(True, is_settled[:-1]) & is_heaviest
