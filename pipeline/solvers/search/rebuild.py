"""The move of whole contacts: clear a stretch of one to three antennas, and fill each again by its best path.

Where antennas need minutes to turn, no single task can pay for a new contact, so moving tasks one by one gets stuck.
"""

import math

from pipeline.arrays.network import Network
from pipeline.arrays.occupancy import FREE, antenna_cell
from pipeline.solvers.search.accounts import Accounts, book_changes
from pipeline.solvers.search.refill import fill_stretch
from pipeline.solvers.search.repair import repair
from pipeline.solvers.search.state import NO_TASK, State, Workspace, end_move, lift, undo
from pipeline.solvers.search.stretches import Index, Scratch, nearby_tracks, serves
from pipeline.tools.compiled import Array, Record, inlined, kernel
from pipeline.tools.random_numbers import between, uniform

_SHORTEST = 0.2  # stretch, as a share of the longest: about one set-up and one task
_CAREFUL = 0.7  # the chance that a move stays within the levels; the others may push out the tasks of other contacts
# Tasks that the relaxed solution leaves out are most of those that wait, and seldom come in. So few moves offer them.
_IN_USE = 0.02
_OFFERS_ALL = 0.1
_LOOKS = 8  # for a related stretch. Most tasks are sent, so the first or second look usually finds one


@kernel
def rebuild_contacts(
    net: Network,
    state: State,
    work: Workspace,
    accounts: Accounts | None,
    index: Index,
    scratch: Scratch,
    options: Array,
    temperature: float,
    price_weight: float,
) -> None:
    """Make a move around a random start of each of the options. A loss is accepted as in simulated annealing.

    `price_weight` is the share of the dual prices that counts: the levels' prices, and each task's surplus. A task that
    is left out costs only its value less that surplus, since a later move may send it elsewhere.
    """
    move = work.move[0]
    move.level_weight = price_weight
    move.surplus_weight = price_weight
    for number in options:
        move.checks_levels = accounts is not None and uniform(work.random) < _CAREFUL
        move.least_use = 0.0 if uniform(work.random) < _OFFERS_ALL else _IN_USE
        cleared = _clear_stretches(net, state, work, index, scratch, net.options[number])
        first_filled = between(work.random, 0, cleared)
        for turn in range(cleared):
            stretch = scratch.stretches[(first_filled + turn) % cleared]
            fill_stretch(net, state, work, accounts, index, scratch, stretch)

        least_gain = temperature * math.log(1 - uniform(work.random))
        is_valid = move.gain >= least_gain and repair(net, state, work, accounts, NO_TASK)
        if not is_valid or move.gain < least_gain:
            undo(net, state, work)
            book_changes(net, state, work, accounts)
        end_move(state, work)


@inlined
def _clear_stretches(
    net: Network, state: State, work: Workspace, index: Index, scratch: Scratch, option: Record
) -> int:
    """Clear a stretch that an option could use, and perhaps others whose tasks could use the last. Return how many."""
    move = work.move[0]
    longest = len(scratch.within) - 1
    track = option.track
    antenna = between(work.random, option.first_antenna, option.end_antenna)
    slot = between(work.random, option.first, option.last + 1)
    if not move.first <= slot < move.end:
        return 0
    count = between(work.random, 1, len(scratch.stretches) + 1)
    for number in range(count):
        if number > 0:
            related = _related_task(net, state, work, index, scratch.stretches[number - 1])
            if related == NO_TASK:
                return number
            track = net.options[state.sent[related].option].track
            antenna = state.sent[related].antenna
            slot = state.sent[related].start
        length = between(work.random, int(_SHORTEST * longest), longest) + 1
        first = slot - between(work.random, 0, length)
        stretch = scratch.stretches[number]
        stretch.track = track
        stretch.antenna = antenna
        stretch.first = max(first, move.first)
        stretch.end = min(first + length, move.end)
        _clear(net, state, work, index, stretch)
    return count


@inlined
def _clear(net: Network, state: State, work: Workspace, index: Index, stretch: Record) -> None:
    """Lift the tasks that lie wholly within a stretch."""
    first, end = nearby_tracks(net, index, stretch)
    cleared_to = stretch.first
    for position in range(first, end):  # only the slots of tracks have cells
        track = net.tracks[index.tracks[position]]
        if not serves(track, stretch):
            continue
        antenna = antenna_cell(net, track, stretch.antenna)
        for slot in range(max(track.opens, cleared_to), min(track.closes, stretch.end)):
            task = state.holder[antenna + slot]
            if task != FREE and state.sent[task].segment == work.move[0].segment:
                column = state.sent[task]
                if stretch.first <= column.start and column.start + column.slots <= stretch.end:
                    lift(net, state, work, task)
        cleared_to = max(cleared_to, track.closes)


@inlined
def _related_task(net: Network, state: State, work: Workspace, index: Index, stretch: Record) -> int:
    """A task that is sent elsewhere, but could use a track of a stretch; or NO_TASK if a few looks find none."""
    first, end = nearby_tracks(net, index, stretch)
    for _ in range(_LOOKS):
        track = stretch.track if uniform(work.random) < 0.5 else index.tracks[between(work.random, first, end)]
        if index.first_option[track] < index.first_option[track + 1]:
            task = index.tasks[between(work.random, index.first_option[track], index.first_option[track + 1])]
            if state.sent[task].segment == work.move[0].segment and state.sent[task].slots:
                return task
    return NO_TASK
