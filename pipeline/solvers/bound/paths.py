"""The best path of contacts and set-ups for an antenna, by dynamic programming over time.

A contact earns the price of each slot that it covers, and the fees of the options that it could serve. At a
temperature of 0 the passes find the best path. Above 0 they sum over all paths, as the forward-backward algorithm
does, and tell how likely the antenna is to be in each contact.

One satellite's tracks on one antenna never overlap, and an antenna may stay on it from one to the next with no set-up.
"""

import math
from typing import NamedTuple

import numpy as np

from pipeline.arrays.network import Network
from pipeline.tools.compiled import Array, Record, inlined, kernel

_NEGLIGIBLE = 16.0  # in temperatures: the lesser of two sums then weighs a ten-millionth, and is left out
_UNLIKELY = 8.0  # in temperatures: a contact that far behind has a chance of 0.0003, which counts as none
_POINTS = 128  # for each temperature, in a table of log(1 + e⁻ˣ). Read linearly, it is good to a few millionths
_SOFT_PLUS = np.log1p(np.exp(-np.arange(_NEGLIGIBLE * _POINTS + 2) / _POINTS))

# For each slot of each track, laid out like `Network.loss`.
STAGE = {
    "earns": np.float64,  # by a contact that covers the slot
    "opening": np.float64,  # more, by a contact that begins in it
    "before": np.float64,  # the worth of the paths up to and including it
    "after": np.float64,  # the worth of going on from it
    "covered": np.float64,  # how many antennas are expected to cover it...
    "begun": np.float64,  # ...and to begin a contact in it
}
# For each cell of a station, the worth of the paths up to, and on from, being free to turn to any satellite there.
READY = {"before": np.float64, "after": np.float64}


class Group(NamedTuple):
    """Antennas of one station that are open on the same tracks."""

    antennas: int
    track: Array  # every slot of those tracks, in order of time
    slot: Array
    parked: Array  # scratch, for each satellite: the worth of staying on it from the end of one track to its next


@inlined
def _soft_max(one: float, other: float, temperature: float) -> float:
    """temperature · log(exp(one / temperature) + exp(other / temperature)), and at 0 the maximum."""
    higher = max(one, other)
    lead = higher - min(one, other)
    if not lead < _NEGLIGIBLE * temperature:  # also where both are −∞
        return higher
    position = lead * (_POINTS / temperature)
    point = int(position)
    slope = _SOFT_PLUS[point + 1] - _SOFT_PLUS[point]
    return higher + temperature * (_SOFT_PLUS[point] + slope * (position - point))


@inlined
def _cell(net: Network, group: Group, number: int) -> int:
    return net.tracks[group.track[number]].station_cell + group.slot[number]


@inlined
def _forward(net: Network, group: Group, stages: Array, ready: Array, temperature: float) -> float:
    """Fill in `before`, and return the worth of all paths."""
    cursor = _cell(net, group, 0)
    last_cell = _cell(net, group, len(group.slot) - 1) + 1 + net.setup
    for cell in range(cursor, last_cell + 1):
        ready[cell].before = -np.inf
    ready[cursor].before = 0.0
    group.parked[:] = -np.inf
    for number in range(len(group.slot)):
        track = net.tracks[group.track[number]]
        slot = group.slot[number]
        cell = track.station_cell + slot
        _wait(ready, cursor, cell, temperature)
        cursor = cell

        stage = stages[track.offset + slot]
        staying = group.parked[track.satellite] if slot == track.opens else stages[track.offset + slot - 1].before
        stage.before = _soft_max(staying, ready[cell].before + stage.opening, temperature) + stage.earns
        turned = ready[cell + 1 + net.setup]
        turned.before = _soft_max(turned.before, stage.before, temperature)
        if slot == track.closes - 1:
            group.parked[track.satellite] = stage.before
    _wait(ready, cursor, last_cell, temperature)
    return ready[last_cell].before


@inlined
def _wait(ready: Array, first: int, last: int, temperature: float) -> None:
    """An antenna that is ready stays so."""
    for cell in range(first + 1, last + 1):
        ready[cell].before = _soft_max(ready[cell].before, ready[cell - 1].before, temperature)


@inlined
def _backward(net: Network, group: Group, stages: Array, ready: Array, temperature: float, total: float) -> None:
    """Fill in `after`, and add the group's antennas to `covered` and `begun`."""
    cursor = _cell(net, group, len(group.slot) - 1) + 1 + net.setup
    ready[cursor].after = 0.0
    group.parked[:] = -np.inf
    for number in range(len(group.slot) - 1, -1, -1):
        track = net.tracks[group.track[number]]
        slot = group.slot[number]
        cell = track.station_cell + slot
        while cursor > cell:
            cursor -= 1
            ready[cursor].after = ready[cursor + 1].after

        stage = stages[track.offset + slot]
        following = stages[track.offset + slot + 1]
        staying = group.parked[track.satellite] if slot == track.closes - 1 else following.earns + following.after
        stage.after = _soft_max(staying, ready[cell + 1 + net.setup].after, temperature)
        beginning = stage.opening + stage.earns + stage.after
        ready[cell].after = _soft_max(ready[cell].after, beginning, temperature)
        if slot == track.opens:
            group.parked[track.satellite] = stage.earns + stage.after

        stage.covered += group.antennas * _chance(stage.before + stage.after - total, temperature)
        stage.begun += group.antennas * _chance(ready[cell].before + beginning - total, temperature)


@inlined
def _chance(shortfall: float, temperature: float) -> float:
    return math.exp(shortfall / temperature) if shortfall > -_UNLIKELY * temperature else 0.0


@kernel
def find_paths(net: Network, group: Group, stages: Array, ready: Array, temperature: float) -> float:
    """Add the group's likely contacts to the stages, and return what the best paths of all its antennas earn."""
    best = _forward(net, group, stages, ready, 0.0)
    total = _forward(net, group, stages, ready, temperature)
    _backward(net, group, stages, ready, temperature, total)
    return group.antennas * best


@inlined
def fee_slot(option: Record) -> int:
    """A contact can serve an option only if it covers this slot, or else begins after it and by the last start."""
    return min(option.first + option.shortest - 1, option.last)
