"""Two list schedulers, and the shortest examples of a solver."""

import numpy as np

from pipeline.engine.plan import Plan, plan_of
from pipeline.engine.run import Run
from pipeline.engine.solver import BuiltIn
from pipeline.solvers.search.antennas import keep_to_one_antenna
from pipeline.tools.compiled import Array

_TASKS_AT_ONCE = 200  # between two looks at the clock: milliseconds, and enough to hide the cost of a call
_STARTS_AT_ONCE = 2_000_000  # likewise; in a long window, one task has very many


class Greedy(BuiltIn):
    """The solver "greedy": most value per slot first.

    Each task in turn is sent as fast as it can be, which leaves most room for the rest. Then each is slowed down or
    moved, where that saves energy.
    """

    name = "greedy"

    def solve(self, run: Run) -> Plan:
        """Make the one plan."""
        options = run.problem.network(run.lam).options
        fewest_slots = np.full(len(run.problem.tasks), np.inf)
        np.minimum.at(fewest_slots, options["task"], options["shortest"].astype(float))
        return _in_order(run, np.argsort(-run.problem.best_values(run.lam) / fewest_slots, kind="stable"))


class EDF(BuiltIn):
    """The solver "edf": earliest deadline first. A deadline is a task's `latest` start, or its `due` time if earlier.

    The tasks are then placed as in `Greedy`.
    """

    name = "edf"

    def solve(self, run: Run) -> Plan:
        """Make the one plan."""
        tasks = run.problem.tasks
        deadline = tasks.latest.mask(tasks.due < tasks.latest, tasks.due) if "due" in tasks else tasks.latest
        return _in_order(run, np.lexsort((-tasks.weight.to_numpy(), deadline.rank(method="min").to_numpy())))


def in_batches(run: Run, rows: Array) -> list[Array]:
    """The names of some tasks, in batches that a `Plan` places in milliseconds."""
    names = run.problem.tasks.task.to_numpy(object)[rows]
    options = run.problem.network(run.lam).options
    starts = int((options["last"] - options["first"] + 1).sum())
    return np.array_split(names, max(len(names) // _TASKS_AT_ONCE, min(starts // _STARTS_AT_ONCE, len(names))) + 1)


def _in_order(run: Run, rows: Array) -> Plan:
    batches = in_batches(run, rows)
    plan = run.initial or Plan(run.problem, run.lam)
    for batch in batches:
        plan.fill(batch, speed=1)
        if run.budget.over():
            return plan
    for batch in batches:
        plan.improve(batch)
        if run.budget.over():
            return plan
    return plan_of(run.problem, run.lam, keep_to_one_antenna(plan.net, plan.transmissions.columns))
