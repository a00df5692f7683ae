"""What a column costs at the bound's prices, in the form that the hot loops read."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays.levels import Levels, draw, draw_count
from pipeline.arrays.network import Network, energy_at, has_power, value_at, value_of, worst_loss
from pipeline.tools.compiled import Array, Record, inlined, kernel, unsigned

MOMENTUM = 0.9  # prices keep this share of their last step, and so cross a flat stretch ten times as fast
_TABULATED = 8  # durations whose least price is worked out exactly; longer ones are put together from these


class Prices(NamedTuple):
    """`running` and `least` are laid out like `Network.loss`. The last three are empty where there are no levels."""

    running: Array  # the price of all of the track's slots before this one
    least: Array  # at offset + opens + p: no p slots in a row of the track cost less
    fee: Array  # for each option, paid if it is used at all
    level_running: Array  # the price of all steps before this one
    least_battery: Array  # for each track, the lowest price of its battery steps...
    most_recorder: Array  # ...and the highest of its recorder steps


def zero_prices(net: Network) -> Prices:
    steps = 0 if net.levels is None else len(net.levels.inflow) + 1
    tracks = 0 if net.levels is None else len(net.tracks)
    sizes = (len(net.loss), len(net.loss), len(net.options), steps, tracks, tracks)
    return Prices(*(np.zeros(size) for size in sizes))


@kernel
def set_slot_prices(tracks: Array, of_cell: Array, of_track_slot: Array, prices: Prices) -> None:
    """A slot of a track costs the prices of its two cells, plus any of its own."""
    for number in range(len(tracks)):
        track = tracks[number]
        for slot in range(track.opens, track.closes):
            entry = track.offset + slot
            total = prices.running[entry] + of_cell[track.station_cell + slot] + of_cell[track.satellite_cell + slot]
            prices.running[entry + 1] = total + of_track_slot[entry]

        head = track.offset + track.opens
        length = track.closes - track.opens
        for slots in range(1, min(length, _TABULATED) + 1):
            lowest = np.inf
            for entry in range(head, head + length - slots + 1):
                lowest = min(lowest, prices.running[entry + slots] - prices.running[entry])
            prices.least[head + slots] = lowest
        for slots in range(_TABULATED + 1, length + 1):
            prices.least[head + slots] = prices.least[head + slots - _TABULATED] + prices.least[head + _TABULATED]


@inlined
def varies_by_start(net: Network, option: Record) -> bool:
    """Whether columns of one option and duration can differ in value. If not, a hot loop works it out only once."""
    return option.least_loss < option.most_loss or len(net.own_cost) > 0


@inlined
def slot_price(prices: Prices, place: Record, start: int, slots: int) -> float:
    """The price of some slots of a track or an option."""
    return prices.running[unsigned(place.offset + start + slots)] - prices.running[unsigned(place.offset + start)]


@inlined
def least_slot_price(prices: Prices, place: Record, slots: int) -> float:
    return prices.least[place.offset + place.opens + slots]


@inlined
def level_price(levels: Levels | None, net: Network, prices: Prices, option: Record, start: int, slots: int) -> float:
    """The price of what a column draws from the battery, the recorder and any own limits."""
    if levels is None:
        return 0.0
    loss = worst_loss(net, option, start, slots)
    if not has_power(net, option, slots, loss):
        return 0.0
    price = 0.0
    energy_j = energy_at(net, option, slots, loss)
    for kind in range(draw_count(levels)):
        step, count, amount = draw(levels, kind, option, start, slots, energy_j)
        price += amount * (prices.level_running[unsigned(step + count)] - prices.level_running[unsigned(step)])
    return price


@inlined
def least_recorder_price(levels: Levels | None, prices: Prices, option: Record) -> float:
    """No column of the option pays less for the recorder."""
    if levels is None:
        return 0.0
    release = levels.release[option.task]
    at_release = prices.level_running[release + 1] - prices.level_running[release]
    return levels.stored[option.task] * (at_release - prices.most_recorder[option.track])


@inlined
def least_battery_price(levels: Levels | None, net: Network, prices: Prices, option: Record, slots: int) -> float:
    """No column of the option and duration pays less for the battery."""
    if levels is None:
        return 0.0
    if not has_power(net, option, slots, option.least_loss):
        return 0.0
    least_j = energy_at(net, option, slots, option.least_loss)
    return least_j * levels.per_joule[option.satellite] * prices.least_battery[option.track]


@inlined
def value_ceiling(net: Network, prices: Prices, option: Record, slots: int) -> float:
    """No column of the option and duration has a higher value less the price of its energy."""
    value = value_at(net, option, slots, option.least_loss)
    return value - least_battery_price(net.levels, net, prices, option, slots)


@inlined
def profit(net: Network, prices: Prices, number: int, start: int, slots: int) -> float:
    """The value of a column of option `number`, less all its prices. In linear programming, it is the reduced cost."""
    option = net.options[number]
    value = value_of(net, option, start, slots)
    other_prices = prices.fee[number] + level_price(net.levels, net, prices, option, start, slots)
    return value - slot_price(prices, option, start, slots) - other_prices


@inlined
def move_with_momentum(price: Array, velocity: Array, entry: int, step: float) -> None:
    """Move one price by a step, plus most of its last move. A price never goes below 0."""
    if step * velocity[entry] < 0:
        velocity[entry] *= 0.5  # it has overshot
    velocity[entry] = max(MOMENTUM * velocity[entry] + step, -price[entry])
    price[entry] += velocity[entry]
