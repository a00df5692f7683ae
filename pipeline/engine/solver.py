"""The base class of solvers."""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar

from pipeline.engine.plan import Plan
from pipeline.engine.run import Run
from pipeline.model.problem import Problem
from pipeline.model.rules import Method
from pipeline.tools.budget import Budget
from pipeline.tools.errors import ScheduleError


class Solver:
    """The base of every solver. Write `solve`, and pass an object of your class to `eosn.solve` or `eosn.sweep`.

    Results call it by its attribute `name`, if its own class sets one, or else by the name of its class.

    Examples:
        >>> class Restarts(eosn.Solver):
        ...     def solve(self, run):
        ...         while run.going():
        ...             order = run.rng.permutation(run.problem.tasks.task)
        ...             run.record(eosn.Plan(run.problem, run.lam).fill(order))
    """

    def solve(self, run: Run) -> Any:
        """Look for good plans.

        Args:
            run: Has the problem, λ, random numbers and the clock, and keeps the best plan that it is shown.

        Returns:
            Nothing, if `run.record()` has been called. A `Plan` or rows that are returned count as found too.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method solve(self, run)")

    # What follows is for the built-in solvers.

    _proves_bound: ClassVar[bool] = False  # whether `solve` sets `run.bound`. If not, a quick bound is worked out first
    _catches_interrupt: ClassVar[bool] = True  # whether it asks the run when to stop

    def _settings(self, method: Method) -> Method:
        """The settings that a result should name, given those of the scenario and of `solve()`."""
        return method

    def _require_fit(self, problem: Problem, method: Method) -> None:
        """Refuse a problem that this solver cannot take, before any time is spent on it."""
        problem.require_caps(f"the solver {solver_name(self)}")

    def _solve_flow(self, problem: Problem, method: Method, budget: Budget) -> Any:
        """Solve a problem in which data flows."""
        problem.require_whole(f"the solver {solver_name(self)}")


class BuiltIn(Solver):
    """A solver that a scenario can name."""

    name: str

    def _settings(self, method: Method) -> Method:
        built_in = next(kind for kind in type(self).__mro__ if kind.__module__.startswith("pipeline."))
        return method.replace(solver=built_in.name)  # type: ignore[attr-defined]

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class FunctionSolver(Solver):
    """A user's function of (problem, lam, seed), which returns the rows of a schedule or a `Plan`."""

    _catches_interrupt = False

    def __init__(self, function: Callable[[Problem, float, int], Any]) -> None:
        self.function = function
        self.name = solver_name(function)

    def solve(self, run: Run) -> Any:
        rows = self.function(run.problem, run.lam, run.seed)
        if not isinstance(rows, Iterable | Plan) or isinstance(rows, str):
            raise ScheduleError([f"form: {self.name} returned {rows!r:.60}; return the rows of a schedule"])
        return rows

    def _require_fit(self, problem: Problem, method: Method) -> None:
        """It may take any limit, as the checker has the last word."""


def solver_name(solver: Any) -> str:
    """What a solver is called in results. It may be a name, an object or a function."""
    if isinstance(solver, str):
        return solver
    if not isinstance(solver, Solver):
        return getattr(solver, "__name__", None) or type(solver).__name__
    has_own_name = "name" in vars(solver) or "name" in vars(type(solver))  # a subclass of EDO is not "edo"
    return str(solver.name) if has_own_name else type(solver).__name__  # type: ignore[attr-defined]
