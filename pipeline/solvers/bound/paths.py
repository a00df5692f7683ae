"""The best path of contacts and set-ups for an antenna, by dynamic programming over time.

At a temperature of 0, the forward pass finds what the best path earns. Above 0 it takes the soft maximum of all
paths. The backward pass then follows the antennas from the end of the horizon to its start, and splits them at each
choice by its share. That tells how many are expected in each contact.

One satellite's tracks on one antenna never overlap, and an antenna may stay on it from one to the next with no set-up.
"""

import math
from typing import NamedTuple

import numpy as np

from pipeline.arrays.network import Network
from pipeline.solvers.bound.earnings import Earnings
from pipeline.solvers.bound.smoothing import share, soft_max
from pipeline.tools.compiled import Array, Record, inlined, kernel, unsigned
from pipeline.tools.records import records

_UNLIKELY = 1e-4  # fewer antennas than this are not followed into a contact, and count as waiting
_HOPELESS = 10.0  # in temperatures: a path so far behind another gets fewer antennas than that

# For each slot of each track, laid out like `Network.loss`. First the worth of the paths...
_STAGE = {
    "entering": np.float64,  # ...that can begin a contact in this slot,
    "earlier": np.float64,  # ...that begin one by this slot, less the takings before it begins,
    "leaving": np.float64,  # ...and that end one with this slot.
    "beginners": np.float64,  # Then how many antennas begin a contact in this slot...
    "stayers": np.float64,  # ...and how many have begun a long one by then.
}
# For each cell of a station: the worth of being free to turn to any satellite, how many antennas are, and how many of
# those have just finished a set-up.
_READY = {"worth": np.float64, "antennas": np.float64, "fresh": np.float64}

# For each slot of each track: how many contacts are expected to begin in it and to end with it. Those that are
# `roomy` serve every option that they reach.
SUPPLY = {"begun": np.float64, "ended": np.float64, "roomy_begun": np.float64, "roomy_ended": np.float64}


class Paths(NamedTuple):
    """The arrays of both passes."""

    stages: Array
    ready: Array
    supply: Array
    crowded: Array  # how many contacts are not roomy, by track and length like `Earnings.most_fees`


class Group(NamedTuple):
    """Antennas of one station that are open on the same tracks."""

    antennas: int
    track: Array  # every slot of those tracks, in order of time
    slot: Array
    parked: Array  # scratch, for each satellite: what stays on it from the end of one track to its next


def new_paths(net: Network) -> Paths:
    slots = len(net.loss)
    return Paths(records(slots, **_STAGE), records(net.cells, **_READY), records(slots, **SUPPLY), np.zeros(slots))


@inlined
def _cell(net: Network, group: Group, number: int) -> int:
    return net.tracks[group.track[number]].station_cell + group.slot[number]


@inlined
def _last_cell(net: Network, group: Group) -> int:
    return _cell(net, group, len(group.slot) - 1) + 1 + net.setup


@kernel
def forward(net: Network, group: Group, earnings: Earnings, paths: Paths, temperature: float) -> float:
    """Fill in the worths, and return that of all paths of one antenna."""
    ready = paths.ready
    cursor = _cell(net, group, 0)
    last_cell = _last_cell(net, group)
    for cell in range(cursor, last_cell + 1):
        ready[cell].worth = -np.inf
        ready[cell].antennas = 0.0
        ready[cell].fresh = 0.0
    ready[cursor].worth = 0.0
    group.parked[:] = -np.inf
    best_leaving = 0.0
    for number in range(len(group.slot)):
        track = net.tracks[group.track[number]]
        slot = group.slot[number]
        cell = track.station_cell + slot
        _wait(ready, cursor, cell, temperature)
        cursor = cell

        entry = track.offset + slot
        stage = paths.stages[entry]
        stage.beginners = 0.0
        stage.stayers = 0.0
        if slot == track.opens:
            stage.entering = soft_max(ready[cell].worth, group.parked[track.satellite], temperature)
            stage.earlier = _long_from(earnings, paths, entry)
        else:
            stage.entering = ready[cell].worth
            stage.earlier = soft_max(paths.stages[entry - 1].earlier, _long_from(earnings, paths, entry), temperature)

        short = earnings.short[group.track[number]]
        stage.leaving = _best_leaving(earnings, paths, track, short, entry)
        may_park = slot == track.closes - 1
        if temperature and (may_park or stage.leaving > best_leaving - _HOPELESS * temperature):
            stage.leaving += temperature * math.log(_total_weight(earnings, paths, track, short, entry, temperature))
        best_leaving = max(best_leaving, stage.leaving)
        turned = ready[cell + 1 + net.setup]
        turned.worth = soft_max(turned.worth, stage.leaving, temperature)
        if may_park:
            group.parked[track.satellite] = stage.leaving
    _wait(ready, cursor, last_cell, temperature)
    return ready[last_cell].worth


@inlined
def _wait(ready: Array, first: int, last: int, temperature: float) -> None:
    """An antenna that is ready stays so."""
    for cell in range(first + 1, last + 1):
        ready[cell].worth = soft_max(ready[cell].worth, ready[cell - 1].worth, temperature)


@inlined
def _best_leaving(earnings: Earnings, paths: Paths, track: Record, short: int, last: int) -> float:
    """The most worth in ending a contact with the entry `last`: each short one, or the long ones taken together."""
    head = track.offset + track.opens
    best = _long_until(earnings, paths, last - short, last) if last - short >= head else -np.inf
    for extra in range(min(short, last + 1 - head)):
        best = max(best, _short_until(earnings, paths, head, last - extra, last))
    return best


@inlined
def _total_weight(earnings: Earnings, paths: Paths, track: Record, short: int, last: int, temperature: float) -> float:
    """The softmax weights of those alternatives, given the best in `leaving`, which weighs 1."""
    head = track.offset + track.opens
    best = paths.stages[last].leaving
    total = share(_long_until(earnings, paths, last - short, last), best, temperature) if last - short >= head else 0.0
    for extra in range(min(short, last + 1 - head)):
        total += share(_short_until(earnings, paths, head, last - extra, last), best, temperature)
    return total


@inlined
def _fees_reached(earnings: Earnings, first: int, last: int) -> float:
    return earnings.takings[unsigned(last)].reached - earnings.takings[unsigned(first)].missed


@inlined
def _short_until(earnings: Earnings, paths: Paths, head: int, first: int, last: int) -> float:
    """The worth of the paths that end with one short contact, on the track whose first entry is `head`."""
    fees = min(_fees_reached(earnings, first, last), earnings.most_fees[unsigned(head + last + 1 - first)])
    paid = earnings.takings[unsigned(last + 1)].paid - earnings.takings[unsigned(first)].paid
    return paths.stages[unsigned(first)].entering + paid + fees


@inlined
def _long_from(earnings: Earnings, paths: Paths, first: int) -> float:
    """A long contact's earnings are a part that depends on its beginning, which is this..."""
    return paths.stages[first].entering - earnings.takings[first].paid - earnings.takings[first].missed


@inlined
def _long_until(earnings: Earnings, paths: Paths, begun_by: int, last: int) -> float:
    """...and a part that depends on its end. So all its possible beginnings can be taken together."""
    return paths.stages[begun_by].earlier + earnings.takings[last + 1].paid + earnings.takings[last].reached


@kernel
def backward(net: Network, group: Group, earnings: Earnings, paths: Paths, temperature: float) -> None:
    """After `forward`, follow the group's antennas back in time, and add their contacts to the supply."""
    ready = paths.ready
    cursor = _last_cell(net, group)
    ready[cursor].antennas = group.antennas
    group.parked[:] = 0.0
    for number in range(len(group.slot) - 1, -1, -1):
        track = net.tracks[group.track[number]]
        slot = group.slot[number]
        cell = track.station_cell + slot
        while cursor > cell + 1 + net.setup:  # those that had not just turned were waiting
            ready[cursor - 1].antennas += max(0.0, ready[cursor].antennas - ready[cursor].fresh)
            cursor -= 1

        entry = track.offset + slot
        turned = ready[cursor]
        leavers = turned.antennas * share(paths.stages[entry].leaving, turned.worth, temperature)
        if leavers < _UNLIKELY:
            leavers = 0.0
        turned.fresh += leavers
        if slot == track.closes - 1:
            leavers += group.parked[track.satellite]
        if leavers > 0:
            _split_leavers(earnings, paths, track, earnings.short[group.track[number]], entry, leavers, temperature)

        beginners = _gather_beginners(earnings, paths, track, entry, temperature)
        if slot == track.opens:
            from_ready = beginners * share(ready[cell].worth, paths.stages[entry].entering, temperature)
            group.parked[track.satellite] = beginners - from_ready
            beginners = from_ready
        ready[cell].antennas += beginners


@inlined
def _split_leavers(
    earnings: Earnings, paths: Paths, track: Record, short: int, last: int, leavers: float, temperature: float
) -> None:
    """Share the antennas that end a contact with the entry `last` among the slots in which they began it."""
    head = track.offset + track.opens
    supply = paths.supply
    worth = paths.stages[last].leaving
    supply[last].ended += leavers
    if last - short >= head:
        stayers = leavers * share(_long_until(earnings, paths, last - short, last), worth, temperature)
        paths.stages[last - short].stayers += stayers
        supply[last].roomy_ended += stayers
    for first in range(max(head, last - short + 1), last + 1):
        of_length = head + last + 1 - first
        contacts = leavers * share(_short_until(earnings, paths, head, first, last), worth, temperature)
        paths.stages[first].beginners += contacts
        if earnings.most_fees[of_length] < _fees_reached(earnings, first, last):
            paths.crowded[of_length] += contacts
        else:
            supply[first].roomy_begun += contacts
            supply[last].roomy_ended += contacts


@inlined
def _gather_beginners(earnings: Earnings, paths: Paths, track: Record, entry: int, temperature: float) -> float:
    """How many antennas begin a contact of any length at an entry. The other stayers began earlier."""
    stage = paths.stages[entry]
    of_long = stage.stayers
    if of_long > 0 and entry > track.offset + track.opens:
        of_long *= share(_long_from(earnings, paths, entry), stage.earlier, temperature)
        paths.stages[entry - 1].stayers += stage.stayers - of_long
    paths.supply[entry].roomy_begun += of_long
    paths.supply[entry].begun += stage.beginners + of_long
    return stage.beginners + of_long
