"""Keeping a satellite on one antenna of a station through a pass, wherever that costs nothing.

A station's antennas are alike, so a solver takes whichever is free. Here they are dealt out afresh in order of time, as
in the greedy colouring of an interval graph. If there are antennas enough for every pass to have its own, each gets
one. No transmission changes its time or its power, so the objective stays the same.
"""

import numpy as np

from pipeline.arrays.levels import has_limits
from pipeline.arrays.network import Network
from pipeline.arrays.occupancy import FREE, cells_of, empty, hold, is_free
from pipeline.tools.compiled import Array, Record, inlined, kernel
from pipeline.tools.records import records

# For each window: the antenna of its latest transmission so far, and the slot in which its last transmission ends.
_PASS = {"antenna": np.int64, "end": np.int64}


def keep_to_one_antenna(net: Network, chosen: Array, fixed: Array | None = None) -> Array:
    """The same transmissions, with fewer changes of antenna within a pass if that can be done.

    Args:
        net: The network.
        chosen: The columns of a valid schedule.
        fixed: Whether each must keep its antenna, as the bookings of an earlier plan should.

    Returns:
        The columns, in the same order.
    """
    changes = _changes_of_antenna(net, chosen)
    if not changes:
        return chosen
    fixed = np.zeros(len(chosen), bool) if fixed is None else fixed.copy()
    while True:  # a transmission that is left without an antenna keeps its old one in the next try
        dealt, stranded = _deal_out(net, chosen, fixed)
        if not stranded.any():
            return dealt if _changes_of_antenna(net, dealt) < changes else chosen
        fixed |= stranded


def _window_of(net: Network, chosen: Array) -> Array:
    return net.tracks["window"][net.options["track"][chosen["option"]]]


def _changes_of_antenna(net: Network, chosen: Array) -> int:
    window = _window_of(net, chosen)
    order = np.lexsort((chosen["start"], window))
    return int(np.count_nonzero((np.diff(window[order]) == 0) & (np.diff(chosen["antenna"][order]) != 0)))


def _deal_out(net: Network, chosen: Array, fixed: Array) -> tuple[Array, Array]:
    """The columns with new antennas, and whether each has found none."""
    window = _window_of(net, chosen)
    passes = records(int(net.tracks["window"].max()) + 1, **_PASS)
    passes["antenna"] = FREE
    passes["antenna"][window[fixed]] = chosen["antenna"][fixed]
    np.maximum.at(passes["end"], window, chosen["start"] + chosen["slots"])

    holder = empty(net)
    place, cell = cells_of(net, chosen[fixed])
    holder[cell] = net.options["task"][chosen["option"][fixed][place]]
    # An outage splits a window into tracks by antenna. So does an own term, but such tracks are not alike.
    may_change_track = not len(net.own_cost) and not has_limits(net.levels)
    dealt = chosen.copy()
    stranded = np.zeros(len(chosen), bool)
    by_start = np.argsort(chosen["start"], kind="stable")
    kept_until = np.zeros(len(net.antenna_shift), np.int64)
    _deal_in_turn(net, dealt, by_start, fixed, may_change_track, holder, passes, kept_until, stranded)
    return dealt, stranded


@kernel
def _deal_in_turn(
    net: Network,
    chosen: Array,
    order: Array,
    fixed: Array,
    may_change_track: bool,
    holder: Array,
    passes: Array,
    kept_until: Array,
    stranded: Array,
) -> None:
    """`kept_until` is, for each antenna, the slot up to which it is kept for the passes that have used it."""
    for row in order:
        column = chosen[row]
        option = net.options[column.option]
        own_pass = passes[net.tracks[option.track].window]
        if not fixed[row]:
            stranded[row] = not _choose_antenna(net, column, may_change_track, holder, own_pass, kept_until)
            if stranded[row]:
                continue
            hold(net, holder, column, option.task)
        own_pass.antenna = column.antenna
        kept_until[column.antenna] = max(kept_until[column.antenna], own_pass.end + net.setup)


@inlined
def _choose_antenna(
    net: Network, column: Record, may_change_track: bool, holder: Array, own_pass: Record, kept_until: Array
) -> bool:
    """Give a column its pass's antenna, or else the one that other passes need least. Return whether any is free."""
    given = column.option
    task = net.options[given].task
    window = net.tracks[net.options[given].track].window
    best_option = best_antenna = FREE
    least_trouble = np.inf
    for number in range(net.first_option[task], net.first_option[task + 1]):
        option = net.options[number]
        track = net.tracks[option.track]
        holds_column = option.first <= column.start and column.start + column.slots <= option.closes
        if number != given and not (may_change_track and track.window == window and holds_column):
            continue
        column.option = number
        for antenna in range(option.first_antenna, option.end_antenna):
            # The slots for which another pass still wants this antenna, or this pass would have to do without it.
            trouble = max(0, kept_until[antenna] - column.start) + max(0, own_pass.end - track.closes)
            if antenna == own_pass.antenna:
                trouble = -1
            column.antenna = antenna
            if trouble < least_trouble and is_free(net, holder, column):
                least_trouble = trouble
                best_option = number
                best_antenna = antenna
    column.option = best_option
    column.antenna = best_antenna
    return best_option != FREE
