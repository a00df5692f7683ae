"""One run of a solver: what it is given, when it must stop, and what it has found."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pipeline.engine.plan import Plan
from pipeline.model.problem import Problem
from pipeline.model.rules import Method
from pipeline.tools.budget import Budget

DEFAULT_ITERATIONS = 1_000  # with no limit of either kind: about a second of `Plan.fill` on a few hundred tasks
_TIE = 1e-13  # relative: sums of the same values in another order differ by less


def is_better(one: Any, other: Any) -> bool:
    """Whether one plan or result has the higher objective, or the same for less energy."""
    if math.isclose(one.objective, other.objective, rel_tol=_TIE):
        return bool(one.energy_j < other.energy_j)
    return bool(one.objective > other.objective)


class Run:
    """What `solve()` gives to a solver's own `solve`. Ask `going()` in a loop, and `record()` each plan that is found.

    Attributes:
        problem: The problem.
        lam: λ.
        seed: The seed.
        time_limit: In seconds, or None.
        iterations: The most times that `going()` is true, or None.
        initial: The plan to start from that `solve(initial=...)` was given, or None. The result is never worse.
        best: The best plan so far, or None. Change only a `copy()` of it.
    """

    def __init__(self, problem: Problem, method: Method, budget: Budget, initial: Plan | None = None) -> None:
        self.problem = problem
        self.lam = method.lam
        self.seed = method.seed
        self.time_limit = method.time_limit
        self.iterations = method.iterations
        self.initial = initial
        self.best = None if initial is None else initial.copy()
        self._calls = 0

        # For the built-in solvers.
        self.method = method
        self.budget = budget
        self.has_start = initial is not None  # also true for a start that no Plan can hold
        self.bound = math.inf  # on the value of the new transmissions
        self.scarcity: pd.DataFrame | None = None

    @cached_property
    def rng(self) -> np.random.Generator:
        """NumPy's random generator, started from the seed."""
        return np.random.default_rng([self.seed, 1])  # another stream than the one that drew the tasks

    @property
    def elapsed_s(self) -> float:
        """The seconds since the run began, less those spent on compiling."""
        return self.budget.elapsed_s

    def going(self) -> bool:
        """Whether to go on: false at the time limit, after `iterations` calls, or on Ctrl-C.

        It is true the first time, so that there is an answer. With neither limit, it is true 1,000 times.
        """
        self._calls += 1
        most = self.iterations or (math.inf if self.budget.timed else DEFAULT_ITERATIONS)
        return self._calls == 1 or (self._calls <= most and not self.budget.over())

    def record(self, plan: Plan | Any) -> bool:
        """Keep a copy of a plan if it is the best so far, and add a step to the history.

        Args:
            plan: A `Plan`, or the rows of a schedule.

        Returns:
            Whether it was the best so far.

        Raises:
            ScheduleError: If the rows break a rule.
        """
        is_best = self.keep(plan)
        assert self.best is not None
        self.budget.record(self.best.objective - self.problem.past_value(self.lam))
        return is_best

    def keep(self, plan: Plan | Any) -> bool:
        """As `record`, but with no step in the history."""
        if not isinstance(plan, Plan):
            plan = Plan(self.problem, self.lam, plan)
        elif plan.problem.memo is not self.problem.memo or plan.lam != self.lam:
            plan = Plan(self.problem, self.lam, plan.schedule)  # it was made for another problem or λ
        is_best = self.best is None or is_better(plan, self.best)
        if is_best:
            self.best = plan.copy()
        return is_best
