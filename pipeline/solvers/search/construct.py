"""A first schedule, made greedily in one pass."""

import numpy as np

from pipeline.arrays.ledger import book_if_it_fits, new_ledger
from pipeline.arrays.network import Network, column_counts, least_energy, value_of
from pipeline.arrays.occupancy import hold, is_free, measure_room, occupied
from pipeline.solvers.bound import Bound
from pipeline.solvers.bound.demand import BATCH_COLUMNS
from pipeline.solvers.bound.prices import Prices, least_slot_price, profit, slot_price, value_ceiling
from pipeline.solvers.bound.strides import next_duration, stride
from pipeline.solvers.bound.uniform_prices import rough_prices
from pipeline.solvers.search.state import State
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array, Record, inlined, kernel

# An option with more starts than this, which is more than any pass in low orbit has, is searched a block of starts at a
# time. The first block that has room is taken, so the work does not grow with the length of a window.
_BLOCK = 2_000
_MOST_BATCHES = 50  # between which the clock is read


def construct(net: Network, bound: Bound, given: Array, budget: Budget) -> Array:
    """Add tasks to a schedule by falling reward, each where the bound's prices favour it.

    Args:
        net: The bound's network, perhaps with less set-up time.
        bound: Gives the prices.
        given: The schedule to add to, as a column for each task. It is not changed.
        budget: If its time runs out, the schedule is returned as it is.
    """
    return _construct(net, bound.guide(), bound.worthwhile, bound.demand.columns, given, budget)


def construct_roughly(net: Network, values: Array, given: Array, budget: Budget) -> Array:
    """The same without a bound, given the value of each task's best column. All slots then have one price."""
    return _construct(net, (rough_prices(net, values), values), values > 0, column_counts(net).sum(), given, budget)


def _construct(
    net: Network, guide: tuple[Prices, Array], worthwhile: Array, columns: float, given: Array, budget: Budget
) -> Array:
    sent = given.copy()
    unsent = np.flatnonzero(worthwhile & (sent["slots"] == 0))
    last_start = net.options["last"][net.first_option[unsent + 1] - 1]
    by_reward = unsent[np.lexsort((last_start, -net.reward[unsent]))]  # and among equals, the most urgent first
    tasks = np.concatenate([np.flatnonzero(sent["slots"]), by_reward])
    state = State(sent, occupied(net, sent), *guide)
    ledger = new_ledger(net)
    rooms = np.zeros((2, (net.tracks["closes"] - net.tracks["opens"]).max()), np.int64)
    for batch in np.array_split(tasks, int(min(columns // BATCH_COLUMNS + 1, _MOST_BATCHES))):
        _send_in_turn(net, state, ledger, batch, rooms)
        if budget.over():
            break
    return sent


@kernel
def _send_in_turn(net: Network, state: State, ledger: Array, tasks: Array, rooms: Array) -> None:
    """Give each unsent task its most profitable free column, if it has one and the levels allow it."""
    for task in tasks:
        column = state.sent[task]
        if not column.slots:
            best = -np.inf
            for number in range(net.first_option[task], net.first_option[task + 1]):
                option = net.options[number]
                block = max(_BLOCK, 4 * option.longest)  # so that little is measured twice
                for first in range(option.first, option.last + 1, block):
                    best = _try_starts(
                        net, state, number, first, min(first + block - 1, option.last), rooms, best, column
                    )
                    if column.slots and column.option == number:
                        break
            if not column.slots:
                continue
            while not is_free(net, state.holder, column):  # the first antenna that has the room
                column.antenna += 1
        if book_if_it_fits(net.levels, ledger, net.options[column.option], column, least_energy(net, column)):
            hold(net, state.holder, column, task)
        else:
            column.slots = 0
            column.value = 0.0


@inlined
def _try_starts(
    net: Network, state: State, number: int, first: int, last: int, rooms: Array, best: float, column: Record
) -> float:
    """Set `column` to an option's best free one in a range of starts, if that beats `best`. Return the best profit."""
    option = net.options[number]
    room = rooms[0]
    most_room = -1  # not measured yet: many options are ruled out by their prices alone
    packs_tightly = option.last - option.first >= _BLOCK  # scattered over a long window, tasks would leave gaps
    longer = option.shortest
    while longer <= option.longest:
        slots = longer
        longer = next_duration(net, option, slots)
        least_price = least_slot_price(state.prices, option, slots)
        if net.reward[option.task] - least_price <= best or 0 <= most_room < slots:
            break
        ceiling = value_ceiling(net, state.prices, option, slots)
        if ceiling - least_price <= best:
            continue
        if most_room < 0:
            most_room = _room_on_any_antenna(net, state, option, first, last, room, rooms[1])
        next_start = first
        for start in range(first, last + 1 if most_room >= slots else first):
            if room[start - first] < slots or start < next_start:
                continue
            next_start = start + stride(slots)
            if not packs_tightly and ceiling - slot_price(state.prices, option, start, slots) <= best:
                continue
            value = value_of(net, option, start, slots)
            if value <= 0:
                continue
            gain = profit(net, state.prices, number, start, slots)
            if gain > best:
                best = gain
                column.option = number
                column.antenna = option.first_antenna
                column.start = start
                column.slots = slots
                column.value = value
            if packs_tightly:
                break
    return best


@inlined
def _room_on_any_antenna(
    net: Network, state: State, option: Record, first: int, last: int, room: Array, scratch: Array
) -> int:
    """For each start in a range, the most open slots in a row on one antenna. Return the most of all."""
    starts = last - first + 1
    end = min(option.closes, last + option.longest)
    for nth in range(starts):
        room[nth] = 0
    most_room = 0
    for antenna in range(option.end_antenna - 1, option.first_antenna - 1, -1):  # the last ones are the least used
        measure_room(net, state.holder, option, antenna, first, end, scratch)
        for nth in range(starts):
            room[nth] = max(room[nth], scratch[nth])
            most_room = max(most_room, room[nth])
        if most_room == end - first:
            break
    return most_room
