"""Where a move tries to send a task: the most profitable of a few random places."""

import numpy as np

from pipeline.arrays.network import Network, longest_from, value_of
from pipeline.arrays.occupancy import FREE, antenna_cell
from pipeline.solvers.bound.prices import level_price, slot_price
from pipeline.solvers.bound.strides import next_duration
from pipeline.solvers.search.state import NO_TASK, SIDE, State, Workspace, worth
from pipeline.tools.compiled import Record, inlined
from pipeline.tools.random_numbers import between, uniform

_MOST_DRAWS = 24  # their number is random too, so that choices range from blind to greedy
_TRIES_HOLE = 0.6  # the chance that an ejected task is offered the hole, which makes the move a swap
_JOINS_CONTACT = 0.9  # with set-up, the chance that only existing contacts are tried, as a new one costs much
_ANY_ANTENNA = -1


@inlined
def is_near(column: Record, hole: Record) -> bool:
    """Whether a column is close enough to the hole for its neighbours to shift into it."""
    return hole.slots > 0 and column.antenna == hole.antenna and abs(column.start - hole.start) <= 2 * hole.slots


@inlined
def choose_place(net: Network, state: State, work: Workspace, task: int, hole: Record) -> bool:
    """Fill in the chain's middle member with a place for a task, and its profit as `value`. Return if there is one."""
    best = work.chain[SIDE]
    best.task = NO_TASK
    best.value = -np.inf
    first = net.first_option[task]
    end = net.first_option[task + 1]
    move = work.move[0]

    # First the options that reach the hole, perhaps, and then random ones unless one of those will do.
    for_hole = end - first if hole.slots and hole.task != task and uniform(work.random) < _TRIES_HOLE else 0
    joins_contact = net.setup > 0 and uniform(work.random) < _JOINS_CONTACT
    for draw in range(for_hole + between(work.random, 1, _MOST_DRAWS + 1)):
        if draw == for_hole and best.task != NO_TASK:
            break
        number = first + draw if draw < for_hole else between(work.random, first, end)
        option = net.options[number]
        low = max(option.first, move.first)
        high = min(option.last, move.end - option.shortest)
        antenna = _ANY_ANTENNA
        if draw < for_hole:
            if not option.first_antenna <= hole.antenna < option.end_antenna:
                continue
            antenna = hole.antenna
            low = max(low, hole.start - 2 * hole.slots)
            high = min(high, hole.start + 2 * hole.slots)
        if low > high:
            continue
        start = between(work.random, low, high + 1)
        if joins_contact and antenna == _ANY_ANTENNA:
            neighbour = _nearest_on_track(net, state, work, option, start)
            if neighbour == FREE:
                continue
            beside = state.sent[neighbour]
            antenna = beside.antenna
            start = min(max(start, beside.start - option.shortest), beside.start + beside.slots)
            start = min(max(start, low), high)
        _consider(net, state, work, number, antenna, start)

    if best.task == NO_TASK:
        return False
    option = net.options[best.option]
    if best.antenna == _ANY_ANTENNA:
        best.antenna = _idle_antenna(net, state, work, option, best.start + best.slots // 2)
    best.value = value_of(net, option, best.start, best.slots)
    best.value = worth(net, state, work, best) - slot_price(state.prices, option, best.start, best.slots)
    return True


@inlined
def _consider(net: Network, state: State, work: Workspace, number: int, antenna: int, start: int) -> None:
    """Make a start the middle member, if it is the most profitable so far at its best duration."""
    best = work.chain[SIDE]
    option = net.options[number]
    previous = -np.inf
    longer = option.shortest
    while longer <= min(longest_from(option, start), work.move[0].end - start):
        slots = longer
        longer = next_duration(net, option, slots)
        value = value_of(net, option, start, slots)
        if value <= 0:
            continue
        price = slot_price(state.prices, option, start, slots)
        profit = value - price - level_price(net.levels, net, state.prices, option, start, slots)
        if profit < previous and not len(net.own_cost):
            break  # each further slot saves less energy, so the profit has passed its peak
        previous = profit
        if profit > best.value:
            best.task = option.task
            best.option = number
            best.antenna = antenna
            best.start = start
            best.slots = slots
            best.value = profit


@inlined
def _nearest_on_track(net: Network, state: State, work: Workspace, option: Record, slot: int) -> int:
    """A task that is sent on the option's track near a slot, or FREE."""
    move = work.move[0]
    first = max(option.opens, move.first)
    end = min(option.closes, move.end)
    for distance in range(0, min(end - first, 4 * (option.longest + net.setup)), 2):
        for probe in (slot - distance, slot + distance):
            if first <= probe < end:
                task = state.holder[option.satellite_cell + probe]
                if task != FREE and net.options[state.sent[task].option].track == option.track:
                    return task
    return FREE


@inlined
def _idle_antenna(net: Network, state: State, work: Workspace, option: Record, slot: int) -> int:
    """One of the option's antennas that is idle in a slot, or else any."""
    count = option.end_antenna - option.first_antenna
    if count == 1:
        return option.first_antenna
    drawn = between(work.random, 0, count)
    for turn in range(count):
        antenna = option.first_antenna + (drawn + turn) % count
        if state.holder[antenna_cell(net, option, antenna) + slot] == FREE:
            return antenna
    return option.first_antenna + drawn
