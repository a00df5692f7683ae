"""Where the prices of the cells begin."""

import numpy as np

from pipeline.arrays.network import ROUNDING, Network
from pipeline.tools.compiled import Array
from pipeline.tools.records import spread

_SHARE_OF_GAIN = 0.4  # about halfway between an idle network and an overloaded one
_SAMPLE = 2_000  # tasks: enough to know the total demand within a few per cent
_USABLE = 0.7  # the share of the antennas' time that tasks can fill, as windows and start ranges rarely line up
_HALVINGS = 30  # of the price, at most: a billionth of the first guess is as good as none


def middling_price(net: Network, surplus: Array) -> float:
    """A share of what a typical task gains from a slot, given the tasks' surpluses with no prices."""
    worthwhile = surplus[surplus > 0]
    return _SHARE_OF_GAIN * worthwhile.mean() / net.options["shortest"].mean() if len(worthwhile) else 0.0


def clearing_price(net: Network, surplus: Array, antenna_slots: float) -> float:
    """The middling price, halved while the tasks would still not want more slots than the antennas have.

    A very large problem has time for only a few steps, so its prices must begin near their end.
    """
    price = middling_price(net, surplus)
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
