"""At λ = 0, energy is no part of the objective. Of two schedules that are worth the same, we want the cheaper."""

import numpy as np

from pipeline.arrays.columns import least_energies_of, list_columns, places_in
from pipeline.arrays.network import Network, antenna_counts, column_counts, columns
from pipeline.arrays.parts import Parts
from pipeline.engine.plan import Plan, plan_of
from pipeline.engine.run import Run
from pipeline.solvers.greedy import in_batches
from pipeline.solvers.packing import Packing
from pipeline.tools.compiled import Array
from pipeline.tools.highs import maximise
from pipeline.tools.records import concatenated

_PASSES = 3  # a task that has moved may free a better place for another; further passes gain next to nothing
_ROUNDING = 1e-9  # relative

# The objective is already proved, so the MILP for the energy must not cost much more than that did.
_MOST_LISTED = 200_000  # columns of a part, before those that are too dear are dropped
_FEW_COLUMNS = 5_000  # a part with no more than these is always solved...
_MORE_COLUMNS = 20_000  # ...and larger ones, smallest first, while they have no more than these in all
_MOST_NODES = 200
_LEAST_SECONDS = 3.0  # under a time limit it may take this long, or as long as the run so far


def move_to_cheaper(run: Run, plan: Plan, may_move: Array) -> None:
    """Move each of some tasks, in turn, to its cheapest way that fits."""
    batches = in_batches(run, np.flatnonzero(may_move))
    for _ in range(_PASSES):
        before_j = plan.energy_j
        for batch in batches:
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
    small = np.flatnonzero((size > 0) & (size <= _MOST_LISTED))
    allowance = _MORE_COLUMNS
    for part in small[np.argsort(size[small], kind="stable")]:
        if budget.interrupted or budget.elapsed_s >= ends_s:
            break
        is_own = part_of_option[sent["option"]] == part
        options = np.flatnonzero(part_of_option == part)
        listed = _useful_columns(run, net, sent[is_own], options)
        if not 0 < len(listed) <= max(_FEW_COLUMNS, allowance):
            continue
        allowance -= len(listed) * (len(listed) > _FEW_COLUMNS)
        cheaper = _cheapest_equal(run, net, sent[is_own], listed, ends_s - budget.elapsed_s)
        if cheaper is None:
            continue
        trial = plan_of(run.problem, run.lam, concatenated([sent[~is_own], cheaper]))
        if trial.objective >= plan.objective - _ROUNDING * abs(plan.objective) and trial.energy_j < plan.energy_j:
            plan = trial
            sent = plan.transmissions.columns
    return plan


def _useful_columns(run: Run, net: Network, sent: Array, options: Array) -> Array:
    """The columns of some options that may be in a schedule as good as `sent`, or none if it cannot be cheaper."""
    sent_j = least_energies_of(net, sent).sum()
    tasks = np.unique(net.options["task"][options])
    least_j = run.problem.least_energy_j[tasks].sum()
    if not len(sent) or (len(sent) == len(tasks) and sent_j <= least_j * (1 + _ROUNDING)):
        return columns(0)
    listed = list_columns(net._replace(options=net.options[options]))
    listed["option"] = options[listed["option"]]
    energy_j = least_energies_of(net, listed)

    # If every task were alone, the worth would be cheapest from those with the fewest joules for their value. The last
    # of them sets a price on value. A schedule passes that bound by at least the `excess_j` of any of its columns.
    task = np.searchsorted(tasks, net.options["task"][listed["option"]])
    worth = sent["value"].sum()
    value = np.zeros(len(tasks))
    np.maximum.at(value, task, listed["value"])
    joules_per_value = run.problem.least_energy_j[tasks][value > 0] / value[value > 0]
    order = np.argsort(joules_per_value)
    needed = np.searchsorted(np.cumsum(value[value > 0][order]), worth * (1 - _ROUNDING))
    price = joules_per_value[order[min(needed, len(order) - 1)]] if len(order) else 0.0
    net_j = energy_j - price * listed["value"]
    best_j = np.zeros(len(tasks))
    np.minimum.at(best_j, task, net_j)
    excess_j = net_j - best_j[task]
    slack_j = sent_j - (price * worth + best_j.sum())
    noise_j = _ROUNDING * (sent_j + price * abs(worth))
    if slack_j <= noise_j:
        return columns(0)
    return listed[(excess_j <= slack_j + noise_j) & (energy_j <= sent_j + noise_j)]


def _cheapest_equal(run: Run, net: Network, sent: Array, listed: Array, seconds: float) -> Array | None:
    """The cheapest of the listed columns that are worth as much as those that are `sent`, if HiGHS finds any."""
    packing = Packing(net, listed)
    share = listed["value"] / sent["value"].sum() * 1e3  # so that HiGHS's tolerance of 1e-6 is our rounding
    packing.add_rows("worth", 1, [(np.zeros(len(listed), int), np.arange(len(listed)), share)], lower=1e3)
    model = packing.model(-least_energies_of(net, listed))
    start = packing.start(places_in(listed, sent))
    limit = {"mip_max_nodes": _MOST_NODES}
    x, _ = maximise(model, _ROUNDING, seconds, lambda: run.budget.interrupted, start, options=limit)
    return None if x is None else listed[x[: len(listed)] > 0.5]
