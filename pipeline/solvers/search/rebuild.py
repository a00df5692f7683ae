"""The move of whole contacts: clear a stretch of one to three antennas, and fill each again by its best path.

Where antennas need minutes to turn, no single task can pay for a new contact, so moving tasks one by one gets stuck.
"""

import math

import numpy as np

from pipeline.arrays.network import Network
from pipeline.arrays.occupancy import FREE, antenna_cell
from pipeline.solvers.search.paths import Index, Scratch, fill_stretch, nearby_tracks, serves
from pipeline.solvers.search.repair import Accounts, book_changes, repair
from pipeline.solvers.search.state import NO_TASK, Plan, Workspace, end_move, lift, undo
from pipeline.tools.compiled import Array, Record, between, inlined, kernel, uniform

_SHORTEST = 0.2  # as a share of the longest stretch
_LOOKS = 8  # for a related stretch
_SPAN = 2.0


def longest_stretch(net: Network) -> int:
    """The slots of a few typical contacts with their set-ups: about 25 minutes for satellites in low orbit."""
    window = np.median(net.tracks["closes"] - net.tracks["opens"])
    contact = min(window, 20 * np.median(net.options["shortest"]))  # a satellite may be in view all day
    return int(_SPAN * (contact + net.setup))


@kernel
def rebuild_contacts(
    net: Network,
    plan: Plan,
    work: Workspace,
    accounts: Accounts | None,
    index: Index,
    scratch: Scratch,
    tasks: Array,
    temperature: float,
) -> None:
    """Make moves, each around a place that one of the tasks could use. A loss is accepted as in simulated annealing."""
    span = len(scratch.within) - 1
    stretches = scratch.stretches
    for task in tasks:
        option = between(work.random, net.first_option[task], net.first_option[task + 1])
        antenna = between(work.random, net.options[option].first_antenna, net.options[option].end_antenna)
        slot = between(work.random, net.options[option].first, net.options[option].last + 1)
        cleared = 0
        for _ in range(between(work.random, 1, len(stretches) + 1)):
            if cleared > 0:
                rival = _related_task(net, plan, work, index, stretches[between(work.random, 0, cleared)])
                if rival == NO_TASK:
                    break
                option = plan.sent[rival].option
                antenna = plan.sent[rival].antenna
                slot = plan.sent[rival].start
            stretch = stretches[cleared]
            length = between(work.random, int(_SHORTEST * span), span + 1)
            stretch.track = net.options[option].track
            stretch.antenna = antenna
            first = slot - between(work.random, 0, length)
            stretch.first = max(first, work.move[0].first)
            stretch.end = min(first + length, work.move[0].end)
            if stretch.first < stretch.end:
                _clear(net, plan, work, index, stretch)
                cleared += 1

        first_filled = between(work.random, 0, cleared)
        for turn in range(cleared):
            fill_stretch(net, plan, work, index, scratch, stretches[(first_filled + turn) % cleared])

        least_gain = temperature * math.log(1 - uniform(work.random))
        is_valid = work.move[0].gain >= least_gain and repair(net, plan, work, accounts, NO_TASK)
        if not is_valid or work.move[0].gain < least_gain:
            undo(net, plan, work)
            book_changes(net, plan, work, accounts)
        end_move(plan, work)


@inlined
def _clear(net: Network, plan: Plan, work: Workspace, index: Index, stretch: Record) -> None:
    """Lift the tasks that lie wholly within a stretch."""
    first, end = nearby_tracks(net, index, stretch)
    cleared_to = stretch.first
    for place in range(first, end):
        track = net.tracks[index.tracks[place]]
        if not serves(track, stretch):
            continue
        antenna = antenna_cell(net, track, stretch.antenna)
        for slot in range(max(track.opens, cleared_to), min(track.closes, stretch.end)):
            task = plan.holder[antenna + slot]
            if task != FREE and plan.sent[task].piece == work.move[0].piece:
                column = plan.sent[task]
                if stretch.first <= column.start and column.start + column.slots <= stretch.end:
                    lift(net, plan, work, task)
        cleared_to = max(cleared_to, track.closes)


@inlined
def _related_task(net: Network, plan: Plan, work: Workspace, index: Index, stretch: Record) -> int:
    """A task that is sent elsewhere, but could use a stretch; or NO_TASK if a few looks find none."""
    first, end = nearby_tracks(net, index, stretch)
    for _ in range(_LOOKS):
        track = index.tracks[between(work.random, first, end)] if first < end else stretch.track
        if uniform(work.random) < 0.5:
            track = stretch.track
        if index.first_option[track] < index.first_option[track + 1]:
            number = index.options[between(work.random, index.first_option[track], index.first_option[track + 1])]
            task = net.options[number].task
            if plan.sent[task].piece == work.move[0].piece and plan.sent[task].slots:
                return task
    return NO_TASK
