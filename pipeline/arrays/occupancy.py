"""Which task holds each cell of each antenna and satellite."""

import numpy as np

from pipeline.arrays.ledger import book_with_if_it_fits, new_ledger
from pipeline.arrays.levels import shares_of, with_shares
from pipeline.arrays.network import Network
from pipeline.tools.compiled import Array, Record, inlined, kernel
from pipeline.tools.records import spread

FREE = -1


def empty(net: Network) -> Array:
    """A `holder` array in which every cell is free."""
    return np.full(net.antenna_cells, FREE, np.int32)


def cells_of(net: Network, chosen: Array, margin: int = 0) -> tuple[Array, Array]:
    """The cells that some columns hold, with a margin on their antennas, as (place of the column, cell)."""
    option = chosen["option"]
    on_antenna = net.options["station_cell"][option] + net.antenna_shift[chosen["antenna"]] + chosen["start"]
    on_satellite = net.options["satellite_cell"][option] + chosen["start"]
    antenna_slots = np.where(chosen["slots"] > 0, chosen["slots"] + 2 * margin, 0)
    place, cell = spread(np.append(on_antenna - margin, on_satellite), np.append(antenna_slots, chosen["slots"]))
    return place % max(1, len(chosen)), cell


def occupied(net: Network, sent: Array) -> Array:
    """The `holder` array of a schedule, given as a column for each task."""
    holder = empty(net)
    task, cell = cells_of(net, sent)
    holder[cell] = task
    return holder


@inlined
def antenna_cell(net: Network, option: Record, antenna: int) -> int:
    """Add a slot to this to get the antenna's cell in that slot."""
    return option.station_cell + net.antenna_shift[antenna]


@inlined
def hold(net: Network, holder: Array, column: Record, task: int) -> None:
    """Give a column's cells to a task, or set them FREE."""
    option = net.options[column.option]
    antenna = antenna_cell(net, option, column.antenna)
    for slot in range(column.start, column.start + column.slots):
        holder[antenna + slot] = task
        holder[option.satellite_cell + slot] = task


@inlined
def is_free(net: Network, holder: Array, column: Record) -> bool:
    """Whether a column's cells are free, and no other satellite has its antenna within the set-up time."""
    option = net.options[column.option]
    antenna = antenna_cell(net, option, column.antenna)
    end = column.start + column.slots
    for slot in range(column.start, end):
        if holder[antenna + slot] != FREE or holder[option.satellite_cell + slot] != FREE:
            return False
    for slot in range(column.start - net.setup, end + net.setup):
        task = holder[antenna + slot]
        if task != FREE and net.satellite[task] != option.satellite:
            return False
    return True


@inlined
def measure_room(net: Network, holder: Array, place: Record, antenna: int, first: int, end: int, room: Array) -> None:
    """Set `room[k]` to how many slots in a row, from `first + k` up to `end`, are open to a track or option."""
    cell = antenna_cell(net, place, antenna)
    open_slots = 0
    closed_from = end  # the antenna must be turning to a later satellite from this slot on
    for slot in range(end + net.setup - 1, first - net.setup - 1, -1):
        task = holder[cell + slot]
        if task != FREE and net.satellite[task] != place.satellite:
            for later in range(max(slot + 1, first), min(slot + net.setup + 1, closed_from)):
                room[later - first] = 0
            closed_from = min(closed_from, slot - net.setup)
        if first <= slot < end:
            is_closed = slot >= closed_from or task != FREE or holder[place.satellite_cell + slot] != FREE
            open_slots = 0 if is_closed else open_slots + 1
            room[slot - first] = open_slots


def keep_in_turn(net: Network, offered: Array, energy_j: Array) -> Array:
    """Go through some columns, and keep each that breaks no rule beside those already kept.

    Args:
        net: The network.
        offered: The columns.
        energy_j: What each draws.

    Returns:
        The places in `offered` of the columns that are kept, in order of task.
    """
    shares = shares_of(net.levels, net.options, offered)
    is_sent = np.zeros(len(net.reward), bool)
    kept = np.flatnonzero(take_in_turn(net, offered, energy_j, shares, empty(net), new_ledger(net), is_sent))
    return kept[np.argsort(net.options["task"][offered["option"][kept]])]


def take_in_turn(
    net: Network, offered: Array, energy_j: Array, shares: Array, holder: Array, ledger: Array, is_sent: Array
) -> Array:
    """Enter each column that fits in a plan's `holder`, `ledger` and `is_sent`. Return whether each did."""
    taken = np.zeros(len(offered), bool)
    net = net._replace(levels=with_shares(net.levels, shares))
    _take_in_turn(net, offered, energy_j, holder, ledger, is_sent, taken)
    return taken


@kernel
def _take_in_turn(
    net: Network, offered: Array, energy_j: Array, holder: Array, ledger: Array, is_sent: Array, taken: Array
) -> None:
    for number in range(len(offered)):
        column = offered[number]
        option = net.options[column.option]
        if is_sent[option.task] or not is_free(net, holder, column):
            continue
        if book_with_if_it_fits(net.levels, ledger, option, column, energy_j[number], number):
            hold(net, holder, column, option.task)
            is_sent[option.task] = taken[number] = True
