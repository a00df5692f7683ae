"""At λ = 0, energy is no part of the objective. Of two schedules that are worth the same, we want the cheaper."""

import numpy as np

from pipeline.arrays.columns import least_energies_of, list_columns, places_in
from pipeline.arrays.network import antenna_counts, column_counts
from pipeline.arrays.parts import Parts
from pipeline.engine.plan import Plan, plan_of
from pipeline.engine.run import Run
from pipeline.solvers.packing import Packing
from pipeline.tools.compiled import Array
from pipeline.tools.highs import maximise
from pipeline.tools.records import concatenated

_TASKS_AT_ONCE = 200  # between two looks at the clock
_PASSES = 3  # a task that has moved may free a better place for another; further passes gain next to nothing
_ROUNDING = 1e-9  # relative

# The objective is already proved, so the MILP for the energy must not cost much more than that did.
_MOST_COLUMNS = 5_000  # of a part
_MOST_NODES = 200
_LEAST_SECONDS = 1.0  # under a time limit it may take this long, or as long as the run so far


def move_to_cheaper(run: Run, plan: Plan, may_move: Array) -> None:
    """Move each of some tasks, in turn, to its cheapest way that fits."""
    names = run.problem.tasks.task.to_numpy(object)[may_move]
    for _ in range(_PASSES):
        before_j = plan.energy_j
        for batch in np.array_split(names, len(names) // _TASKS_AT_ONCE + 1):
            plan.improve(batch)
            if run.budget.over():
                return
        if plan.energy_j == before_j:
            return


def least_energy(run: Run, plan: Plan, parts: Parts) -> Plan:
    """In each small independent part, find the least energy at which it is worth as much, by a MILP."""
    net = plan.net
    budget = run.budget
    ends_s = min(budget.limit_s, budget.elapsed_s + max(_LEAST_SECONDS, budget.elapsed_s)) if budget.timed else np.inf
    part_of_option = parts.of_task[net.options["task"]]
    size = np.bincount(part_of_option, column_counts(net) * antenna_counts(net), parts.size)
    sent = plan.transmissions.columns
    for part in np.flatnonzero((size > 0) & (size <= _MOST_COLUMNS)):
        if budget.interrupted or budget.elapsed_s >= ends_s:
            break
        is_own = part_of_option[sent["option"]] == part
        options = np.flatnonzero(part_of_option == part)
        cheaper = _cheapest_equal(run, plan, sent[is_own], options, ends_s - budget.elapsed_s)
        if cheaper is None:
            continue
        trial = plan_of(run.problem, run.lam, concatenated([sent[~is_own], cheaper]))
        if trial.objective >= plan.objective - _ROUNDING * abs(plan.objective) and trial.energy_j < plan.energy_j:
            plan = trial
            sent = plan.transmissions.columns
    return plan


def _cheapest_equal(run: Run, plan: Plan, sent: Array, options: Array, seconds: float) -> Array | None:
    """Columns of some options that are worth as much as those that are `sent`, or None if none can be cheaper."""
    net = plan.net
    sent_j = least_energies_of(net, sent).sum()
    tasks = np.unique(net.options["task"][options])
    least_j = run.problem.least_energy_j[tasks].sum()
    if not len(sent) or (len(sent) == len(tasks) and sent_j <= least_j * (1 + _ROUNDING)):
        return None
    listed = list_columns(net._replace(options=net.options[options]))
    listed["option"] = options[listed["option"]]
    listed = listed[least_energies_of(net, listed) <= sent_j * (1 + _ROUNDING)]

    packing = Packing(net, listed)
    share = listed["value"] / sent["value"].sum() * 1e3  # so that HiGHS's tolerance of 1e-6 is our rounding
    packing.add_rows("worth", 1, [(np.zeros(len(listed), int), np.arange(len(listed)), share)], lower=1e3)
    model = packing.model(-least_energies_of(net, listed))
    start = packing.start(places_in(listed, sent))
    limit = {"mip_max_nodes": _MOST_NODES}
    x, _ = maximise(model, _ROUNDING, seconds, lambda: run.budget.interrupted, start, options=limit)
    return None if x is None else listed[x[: len(listed)] > 0.5]
