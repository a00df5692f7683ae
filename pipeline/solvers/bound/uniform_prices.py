"""Prices that are the same for many cells: where the steps begin, and a bound that needs no steps."""

import numpy as np

from pipeline.arrays.network import ROUNDING, Network
from pipeline.solvers.bound.prices import Prices, set_slot_prices, zero_prices
from pipeline.tools.compiled import Array
from pipeline.tools.records import spread

_SHARE_OF_GAIN = 0.4  # about halfway between an idle network and an overloaded one
_SAMPLE = 2_000  # tasks: enough to know the total demand within a few per cent
_USABLE = 0.7  # the share of the antennas' time that tasks can fill, as windows and start ranges rarely line up
_HALVINGS = 30  # of the price, at most: a billionth of the first guess is as good as none


def typical_price(net: Network, surplus: Array) -> float:
    """A share of what a typical task gains from a slot, given the tasks' surpluses with no prices."""
    worthwhile = surplus[surplus > 0]
    return _SHARE_OF_GAIN * worthwhile.mean() / net.options["shortest"].mean() if len(worthwhile) else 0.0


def clearing_price(net: Network, surplus: Array, antenna_slots: float) -> float:
    """The typical price, halved while the tasks would still not want more slots than the antennas have.

    A very large problem has time for only a few steps, so its prices must begin near their end.
    """
    price = typical_price(net, surplus)
    tasks = np.flatnonzero(surplus > 0)
    sample = tasks[:: len(tasks) // _SAMPLE + 1]
    if not len(sample):
        return price

    # Each duration of the middle option of each task, at its best moment.
    options = net.options[(net.first_option[sample] + net.first_option[sample + 1]) // 2]
    counts = options["longest"] - options["shortest"] + 1
    owner, slots = spread(options["shortest"], counts)
    modes = net.modes[options["mode"][owner] + slots]
    loss = options["least_loss"][owner]
    has_power = modes["snr"] * loss <= options["max_power"][owner] * ROUNDING
    energy_j = np.where(has_power, modes["energy"] * loss + modes["fixed_j"], 0)
    value = np.where(has_power, net.reward[sample][owner] - net.joule_cost * energy_j, -np.inf)

    def slots_wanted(cell_price: float) -> float:
        profit = value - 2 * cell_price * slots  # a slot has a station's cell and a satellite's
        best = np.maximum.reduceat(profit, np.cumsum(counts) - counts)[owner]
        return slots[(profit == best) & (profit > 0)].sum() * len(tasks) / len(sample)

    for _ in range(_HALVINGS):
        if slots_wanted(price / 2) > _USABLE * antenna_slots:
            break
        price /= 2
    return price


def rough_prices(net: Network, surplus: Array) -> Prices:
    """The clearing price on every cell. That guides a first schedule, and takes far less time than a `Bound`."""
    tracks = net.tracks
    antenna_slots = 0
    for station in np.unique(tracks["station"]):
        own = tracks[tracks["station"] == station]
        span = int(own["closes"].max() - own["opens"].min())
        antenna_slots += min(int((own["closes"] - own["opens"]).sum()), span * int(own["end_antenna"].max()))
    prices = zero_prices(net)
    cell_price = np.full(net.cells, clearing_price(net, surplus, antenna_slots))
    set_slot_prices(tracks, cell_price, np.zeros(len(net.loss)), prices)
    return prices


def knapsack_prices(net: Network, values: Array, cell: str, group: Array, capacity: Array) -> tuple[Array, Array]:
    """One price for all cells of each group, by Dantzig's bound on the knapsack problem.

    The tasks fill the group's cells by falling value per slot, and the first that does not fit sets the price. That
    is exact for a backlog of equal tasks, where demand jumps from all to nothing and gradient steps overshoot.

    Args:
        net: The network.
        values: The value of each task's best column.
        cell: The field of the options that names the cells to price: `satellite_cell` or `station_cell`.
        group: The group of each task. No two groups may share one of those cells.
        capacity: Of each cell.

    Returns:
        The price of each cell, and for each task a surplus that it cannot pass at those prices.
    """
    options = net.options
    groups = int(group.max()) + 1
    first = options[cell] + options["first"]
    end = options[cell] + np.minimum(options["last"] + options["longest"], options["closes"])

    # The group of each cell that some option covers: the mean of those options' groups, which are all the same.
    def over_cells(weights: Array | None) -> Array:
        return np.cumsum(np.bincount(first, weights, net.cells + 1) - np.bincount(end, weights, net.cells + 1))[:-1]

    covering = over_cells(None)
    covered = np.flatnonzero(covering)
    group_of_cell = over_cells(group[options["task"]])[covered].astype(int) // covering[covered]
    room = np.bincount(group_of_cell, capacity[covered], groups)

    slots = np.ones(len(values))
    has_options = np.diff(net.first_option) > 0
    slots[has_options] = np.minimum.reduceat(options["shortest"], net.first_option[:-1][has_options])
    density = values / slots
    order = np.lexsort((-density, group))
    wanted = np.bincount(group, slots, groups)
    filled = np.cumsum(slots[order]) - (np.cumsum(wanted) - wanted)[group[order]]
    left_out = order[filled > room[group[order]]]
    price = np.zeros(groups)
    np.maximum.at(price, group[left_out], density[left_out])

    cell_price = np.zeros(net.cells)
    cell_price[covered] = price[group_of_cell]
    return cell_price, np.maximum(0, values - price[group] * slots)
