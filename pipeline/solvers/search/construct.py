"""A first schedule, made greedily."""

import numpy as np

from pipeline.arrays.ledger import book_if_it_fits, new_ledger
from pipeline.arrays.network import Network, least_energy, value_at, worst_loss
from pipeline.arrays.occupancy import hold, measure_room, occupied
from pipeline.solvers.bound import Bound
from pipeline.solvers.bound.demand import BATCH_COLUMNS
from pipeline.solvers.bound.prices import least_slot_price, profit, slot_price, value_ceiling
from pipeline.solvers.search.incumbent import Incumbent
from pipeline.solvers.search.state import Plan
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array, Record, inlined, kernel


def construct(bound: Bound, best: Incumbent, budget: Budget) -> None:
    """Offer the incumbent a schedule that is made in one pass, by falling reward. An earlier plan is only added to."""
    net = bound.net
    sent = best.sent.copy() if best.continues else np.zeros_like(best.sent)
    unsent = np.flatnonzero(bound.worthwhile & (sent["slots"] == 0))
    tasks = np.concatenate([np.flatnonzero(sent["slots"]), unsent[np.argsort(-net.reward[unsent], kind="stable")]])
    plan = Plan(sent, occupied(net, sent), *bound.guide())
    ledger = new_ledger(net)
    room = np.zeros((net.tracks["closes"] - net.tracks["opens"]).max(), np.int64)
    for batch in np.array_split(tasks, int(bound.demand.columns // BATCH_COLUMNS) + 1):
        _send_in_turn(net, plan, ledger, batch, room)
        if budget.over():
            break
    best.offer(sent)
    budget.record(best.value)


@kernel
def _send_in_turn(net: Network, plan: Plan, ledger: Array, tasks: Array, room: Array) -> None:
    """Give each unsent task its most profitable free column, if it has one and the levels allow it."""
    for task in tasks:
        column = plan.sent[task]
        best = -np.inf
        if not column.slots:
            for number in range(net.first_option[task], net.first_option[task + 1]):
                option = net.options[number]
                for antenna in range(option.first_antenna, option.end_antenna):
                    best = _try_antenna(net, plan, number, antenna, room, best, column)
        if not column.slots:
            continue
        if book_if_it_fits(net.levels, ledger, net.options[column.option], column, least_energy(net, column)):
            hold(net, plan.holder, column, task)
        else:
            column.slots = 0
            column.value = 0.0


@inlined
def _try_antenna(
    net: Network, plan: Plan, number: int, antenna: int, room: Array, best: float, column: Record
) -> float:
    """Put an option's best free column on one antenna in `column`, if it beats `best`. Return the best profit."""
    option = net.options[number]
    most_room = -1  # not measured yet: most options are ruled out by their prices alone
    for slots in range(option.shortest, option.longest + 1):
        least_price = least_slot_price(plan.prices, option, slots)
        if net.reward[option.task] - least_price <= best or 0 <= most_room < slots:
            break
        ceiling = value_ceiling(net, plan.prices, option, slots)
        if ceiling - least_price <= best:
            continue
        if most_room < 0:
            end = min(option.closes, option.last + option.longest)
            measure_room(net, plan.holder, option, antenna, option.first, end, room)
            for start in range(option.first, option.last + 1):
                most_room = max(most_room, room[start - option.first])
        for start in range(option.first, option.last + 1):
            if room[start - option.first] < slots or ceiling - slot_price(plan.prices, option, start, slots) <= best:
                continue
            value = value_at(net, option, slots, worst_loss(net, option, start, slots))
            gain = profit(net, plan.prices, number, start, slots)
            if value > 0 and gain > best:
                best = gain
                column.option = number
                column.antenna = antenna
                column.start = start
                column.slots = slots
                column.value = value
    return best
