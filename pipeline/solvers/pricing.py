"""The compiled steps of the Lagrangian bound: what each task would do at given slot prices, and how prices respond."""

import math
from typing import NamedTuple

import numpy as np

from pipeline.arrays.network import Network, value_at, worst_loss
from pipeline.tools.compiled import Array, Record, inlined, kernel

_CUTOFF = 6.0  # columns this many temperatures below a task's best get no share of its demand
_LEAST_WARMTH = 0.05  # as a share of the reward: what a task that gives up nothing is taken to give up
_MOMENTUM = 0.9
_TABULATED = 8  # durations whose least price is worked out exactly


class Tariff(NamedTuple):
    """Cell prices, summed along each track. Both arrays are laid out like `Network.loss`."""

    running: Array  # the price of all slots before this one
    least: Array  # at lane + opens + p: no p slots in a row cost less


@inlined
def price_of(tariff: Tariff, option: Record, start: int, slots: int) -> float:
    return tariff.running[option.lane + start + slots] - tariff.running[option.lane + start]


@kernel
def fill_tariff(tracks: Array, price: Array, tariff: Tariff) -> None:
    for track in tracks:
        length, head = track.closes - track.opens, track.lane + track.opens
        running, least = tariff.running[head : head + length + 1], tariff.least[head : head + length + 1]
        for step in range(length):
            slot = track.opens + step
            running[step + 1] = running[step] + price[track.antenna_cell + slot] + price[track.satellite_cell + slot]
        for slots in range(1, min(length, _TABULATED) + 1):
            lowest = np.inf
            for step in range(length - slots + 1):
                lowest = min(lowest, running[step + slots] - running[step])
            least[slots] = lowest
        for slots in range(_TABULATED + 1, length + 1):
            least[slots] = least[slots - _TABULATED] + least[_TABULATED]


@inlined
def _surplus(net: Network, tariff: Tariff, task: int, favourite: Record) -> float:
    """The task's best value less price, or 0. `favourite` is a guess at that column, and is updated."""
    best = 0.0
    if favourite.slots:
        price = price_of(tariff, net.options[favourite.option], favourite.start, favourite.slots)
        best = max(best, favourite.value - price)
    for number in range(net.first_option[task], net.first_option[task + 1]):
        option = net.options[number]
        for slots in range(option.shortest, option.longest + 1):
            least_price = tariff.least[option.lane + option.opens + slots]
            if net.reward[task] - least_price <= best:
                break
            ceiling = value_at(net, option, slots, option.least_loss)
            if ceiling - least_price <= best:
                continue
            for start in range(option.first, min(option.last, option.closes - slots) + 1):
                price = price_of(tariff, option, start, slots)
                if ceiling - price > best:
                    value = value_at(net, option, slots, worst_loss(net, option, start, slots))
                    if value - price > best:
                        best = value - price
                        favourite.option, favourite.start = number, start
                        favourite.slots, favourite.value = slots, value
    return best


@inlined
def _columns_above(net: Network, tariff: Tariff, task: int, level: float, stride: int, out: Array) -> int:
    """List, while there is room, the task's columns whose value less price is at least `level`, with that figure.

    Only one start in `stride` is looked at.
    """
    found = 0
    for number in range(net.first_option[task], net.first_option[task + 1]):
        option = net.options[number]
        for slots in range(option.shortest, option.longest + 1):
            least_price = tariff.least[option.lane + option.opens + slots]
            if net.reward[task] - least_price < level:
                break
            ceiling = value_at(net, option, slots, option.least_loss)
            if ceiling - least_price < level:
                continue
            last = min(option.last, option.closes - slots)
            for start in range(option.first + (task + slots) % stride, last + 1, stride):
                price = price_of(tariff, option, start, slots)
                if ceiling - price >= level and found < len(out):
                    column = out[found]
                    column.option, column.start, column.slots = number, start, slots
                    column.value = value_at(net, option, slots, worst_loss(net, option, start, slots)) - price
                    found += column.value >= level
    return found


@kernel
def add_demand(
    net: Network, tariff: Tariff, tasks: Array, softness: float, sample: int, bids: Array, scratch: Array, demand: Array
) -> None:
    """Update the tasks' bids, and spread each task over about `sample` of its near-best columns by a softmax.

    The temperature is `softness` times what the task gives up, so cheap and dear regions settle at the same pace.
    `demand` gets differences along each lane of the load, and of how fast that falls as prices rise.
    """
    for task in tasks:
        bid = bids[task]
        bid.surplus = _surplus(net, tariff, task, bid)
        temperature = softness * (net.reward[task] * (1 + _LEAST_WARMTH) - bid.surplus)
        found = _columns_above(net, tariff, task, bid.surplus - _CUTOFF * temperature, bid.stride, scratch[1:])
        best = scratch[0]  # the sample may miss the best column, so it always gets a place
        best.option, best.start, best.slots = bid.option, bid.start, bid.slots
        best.value = (bid.surplus > 0) * (bid.stride - 1) / bid.stride**2
        total = best.value + math.exp(-bid.surplus / temperature) / bid.stride
        for column in scratch[1 : found + 1]:
            column.value = math.exp((column.value - bid.surplus) / temperature)
            total += column.value
        for column in scratch[0 if best.value else 1 : found + 1]:
            share, first = column.value / total, net.options[column.option].lane + column.start
            stiffness = share * column.slots / temperature
            demand[first, 0] += share
            demand[first, 1] += stiffness
            demand[first + column.slots, 0] -= share
            demand[first + column.slots, 1] -= stiffness
        if not sample // 2 <= found <= 2 * sample:
            bid.stride = 1 + found * bid.stride // sample


@kernel
def gather_demand(tracks: Array, demands: Array, load: Array) -> None:
    """Sum the lanes' differences, from every thread, into `load` by cell, and clear them."""
    for track in tracks:
        share = stiffness = 0.0
        for slot in range(track.opens, track.closes + 1):
            for demand in demands:
                share += demand[track.lane + slot, 0]
                stiffness += demand[track.lane + slot, 1]
                demand[track.lane + slot, 0] = demand[track.lane + slot, 1] = 0.0
            for cell in (track.antenna_cell + slot, track.satellite_cell + slot):
                load[cell, 0] += share
                load[cell, 1] += stiffness


@kernel
def move_prices(cells: Array, capacity: Array, load: Array, velocity: Array, price: Array) -> None:
    """A Newton step, with momentum, towards a load that just fills each cell."""
    for cell in cells:
        share, stiffness = load[cell, 0], load[cell, 1]
        wanted = share > 1e-6 and stiffness > 0
        step = math.log(share / capacity[cell]) * share / stiffness if wanted else -0.1 * price[cell]
        if step * velocity[cell] < 0:
            velocity[cell] *= 0.5
        velocity[cell] = max(_MOMENTUM * velocity[cell] + step, -price[cell])
        price[cell] += velocity[cell]
