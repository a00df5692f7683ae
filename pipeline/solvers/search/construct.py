"""A schedule made greedily, in one pass."""

import numpy as np

from pipeline.arrays.ledger import book_if_it_fits, new_ledger
from pipeline.arrays.network import Network, least_energy, value_at, worst_loss
from pipeline.arrays.occupancy import hold, is_free, measure_room, occupied
from pipeline.solvers.bound import Bound
from pipeline.solvers.bound.demand import BATCH_COLUMNS
from pipeline.solvers.bound.prices import least_slot_price, profit, slot_price, value_ceiling
from pipeline.solvers.search.state import Plan
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array, Record, inlined, kernel


def construct(net: Network, bound: Bound, given: Array, budget: Budget) -> Array:
    """Add tasks to a schedule by falling reward, each where the bound's prices favour it.

    Args:
        net: The bound's network, perhaps with less set-up time.
        bound: Gives the prices.
        given: The schedule to add to, as a column for each task. It is not changed.
        budget: If its time runs out, the schedule is returned as it is.
    """
    sent = given.copy()
    unsent = np.flatnonzero(bound.worthwhile & (sent["slots"] == 0))
    last_start = net.options["last"][net.first_option[unsent + 1] - 1]
    by_reward = unsent[np.lexsort((last_start, -net.reward[unsent]))]  # and among equals, the most urgent first
    tasks = np.concatenate([np.flatnonzero(sent["slots"]), by_reward])
    plan = Plan(sent, occupied(net, sent), *bound.guide())
    ledger = new_ledger(net)
    rooms = np.zeros((2, (net.tracks["closes"] - net.tracks["opens"]).max()), np.int64)
    for batch in np.array_split(tasks, int(bound.demand.columns // BATCH_COLUMNS) + 1):
        _send_in_turn(net, plan, ledger, batch, rooms)
        if budget.over():
            break
    return sent


@kernel
def _send_in_turn(net: Network, plan: Plan, ledger: Array, tasks: Array, rooms: Array) -> None:
    """Give each unsent task its most profitable free column, if it has one and the levels allow it."""
    for task in tasks:
        column = plan.sent[task]
        if not column.slots:
            best = -np.inf
            for number in range(net.first_option[task], net.first_option[task + 1]):
                best = _try_option(net, plan, number, rooms, best, column)
            if not column.slots:
                continue
            while not is_free(net, plan.holder, column):  # the first antenna that has the room
                column.antenna += 1
        if book_if_it_fits(net.levels, ledger, net.options[column.option], column, least_energy(net, column)):
            hold(net, plan.holder, column, task)
        else:
            column.slots = 0
            column.value = 0.0


@inlined
def _try_option(net: Network, plan: Plan, number: int, rooms: Array, best: float, column: Record) -> float:
    """Put an option's best free start and duration in `column`, if it beats `best`. Return the best profit."""
    option = net.options[number]
    room = rooms[0]
    most_room = -1  # not measured yet: many options are ruled out by their prices alone
    for slots in range(option.shortest, option.longest + 1):
        least_price = least_slot_price(plan.prices, option, slots)
        if net.reward[option.task] - least_price <= best or 0 <= most_room < slots:
            break
        ceiling = value_ceiling(net, plan.prices, option, slots)
        if ceiling - least_price <= best:
            continue
        if most_room < 0:
            most_room = _room_on_any_antenna(net, plan, option, room, rooms[1])
        for start in range(option.first, option.last + 1):
            if room[start - option.first] < slots or ceiling - slot_price(plan.prices, option, start, slots) <= best:
                continue
            value = value_at(net, option, slots, worst_loss(net, option, start, slots))
            gain = profit(net, plan.prices, number, start, slots)
            if value > 0 and gain > best:
                best = gain
                column.option = number
                column.antenna = option.first_antenna
                column.start = start
                column.slots = slots
                column.value = value
    return best


@inlined
def _room_on_any_antenna(net: Network, plan: Plan, option: Record, room: Array, scratch: Array) -> int:
    """For each of an option's starts, the most open slots in a row on one antenna. Return the most of all."""
    starts = option.last - option.first + 1
    end = min(option.closes, option.last + option.longest)
    room[:starts] = 0
    most_room = 0
    for antenna in range(option.end_antenna - 1, option.first_antenna - 1, -1):  # the last ones are the least used
        measure_room(net, plan.holder, option, antenna, option.first, end, scratch)
        for nth in range(starts):
            room[nth] = max(room[nth], scratch[nth])
            most_room = max(most_room, room[nth])
        if most_room == end - option.first:
            break
    return most_room
