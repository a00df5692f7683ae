"""The transmissions that could begin in a slot, given those that began before."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays.ledger import book, book_if_it_fits, new_ledger
from pipeline.arrays.network import Network, columns, copy_column, least_energy, longest_from, value_of
from pipeline.arrays.occupancy import empty, hold, is_free
from pipeline.tools.compiled import Array, Record, inlined, kernel

WAYS = 2  # for each task: the way with most value per slot, and then the way with most value


class Flown(NamedTuple):
    """What has begun to be sent."""

    holder: Array  # of each cell
    ledger: Array  # of the levels
    antenna: Array  # the one that each satellite used last
    sent: Array  # a column for each task, of no slots unless it is sent
    trial: Array  # room for one column


def nothing_flown(net: Network) -> Flown:
    """The state at the start of the horizon."""
    satellites = net.satellite.max(initial=0) + 1
    return Flown(empty(net), new_ledger(net), np.zeros(satellites, int), columns(len(net.reward)), columns(1))


@kernel
def begin(net: Network, flown: Flown, ways: Array, chosen: int) -> None:
    """Begin one of the ways that `next_offers` has found."""
    column = ways[chosen]
    option = net.options[column.option]
    hold(net, flown.holder, column, option.task)
    book(net.levels, flown.ledger, option, column, least_energy(net, column), 1)
    flown.antenna[option.satellite] = column.antenna
    copy_column(column, flown.sent[option.task])


@kernel
def next_offers(net: Network, flown: Flown, is_waiting: Array, slot: int, stop: int, ways: Array) -> tuple[int, int]:
    """Find the first slot from `slot` on, and before `stop`, in which some waiting task can start with a gain.

    Returns:
        That slot, or `stop`; and how many tasks can. `ways` then begins with the WAYS of each.
    """
    while slot < stop:
        found = 0
        following = stop  # the next slot that is worth a look
        for task in range(len(is_waiting)):
            if not is_waiting[task]:
                continue
            densest = ways[WAYS * found]
            best = ways[WAYS * found + 1]
            densest.value = best.value = 0.0
            densest.slots = 1
            for number in range(net.first_option[task], net.first_option[task + 1]):
                option = net.options[number]
                if slot < option.last:
                    following = min(following, max(option.first, slot + 1))
                if option.first <= slot <= option.last:
                    _try_option(net, flown, number, slot, densest, best)
            found += best.value > 0
        if found:
            return slot, found
        slot = following
    return slot, 0


@inlined
def _try_option(net: Network, flown: Flown, number: int, start: int, densest: Record, best: Record) -> None:
    """Replace a task's two ways by any better ones on this option."""
    option = net.options[number]
    column = flown.trial[0]
    column.option = number
    column.start = start
    column.slots = 1  # nothing is booked ahead, so an antenna that is free now stays free
    if not _find_antenna(net, flown, option, column):
        return
    for slots in range(option.shortest, longest_from(option, start) + 1):
        column.slots = slots
        column.value = value_of(net, option, start, slots)
        is_denser = column.value * densest.slots > densest.value * slots
        is_better = column.value > best.value
        if (is_denser or is_better) and _levels_allow(net, flown, option, column):
            if is_denser:
                copy_column(column, densest)
            if is_better:
                copy_column(column, best)


@inlined
def _find_antenna(net: Network, flown: Flown, option: Record, column: Record) -> bool:
    """Put a column on a free antenna, if there is one. That which its satellite used last is tried first."""
    antennas = option.end_antenna - option.first_antenna
    for turn in range(antennas):
        column.antenna = (
            option.first_antenna + (flown.antenna[option.satellite] - option.first_antenna + turn) % antennas
        )
        if is_free(net, flown.holder, column):
            return True
    return False


@inlined
def _levels_allow(net: Network, flown: Flown, option: Record, column: Record) -> bool:
    energy_j = least_energy(net, column)
    fits = book_if_it_fits(net.levels, flown.ledger, option, column, energy_j)
    if fits:
        book(net.levels, flown.ledger, option, column, energy_j, -1)
    return fits
