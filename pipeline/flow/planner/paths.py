"""The best contacts of one antenna, given what each slot of each track gains: a longest path, by dynamic programming.

A contact pays a fee and has a shortest length, and set-up lies between those of two satellites. The work is linear in
the slots of the tracks.
"""

from typing import NamedTuple

import numpy as np

from pipeline.flow.planner.tracks import FRESH, narrowed
from pipeline.tools.compiled import Array, Record, inlined, kernel
from pipeline.tools.records import records

NONE = -1
BARRED = -np.inf  # the gain of a slot that cannot be held
_LONG_AGO = -(2**30)


class Trellis(NamedTuple):
    """Room to work in. A *lane* is the part of a track that is being planned, and has a *cell* for each slot."""

    lanes: Array
    cells: Array
    active: Array  # the lanes that hold the present slot
    by_time: Array  # for each boundary, the best path that has ended by then
    by_satellite: Array  # the best path whose last contact is of that satellite
    path: Array  # the contacts that are found, the last one first


def new_trellis(tracks: int, cells: int, slots: int, satellites: int) -> Trellis:
    """Room for so many tracks, slots of tracks, slots of time and satellites."""
    whole = dict.fromkeys(["track", "first", "end", "cell", "free_since", "start"], np.int64)
    links = dict.fromkeys(["before", "start", "lane"], np.int32)
    return Trellis(
        lanes=records(tracks, gained=float, best_entry=float, **whole),
        cells=records(cells, gain=float, entry=float, **links),
        active=np.zeros(tracks, np.int64),
        by_time=records(slots + 1, value=float, cell=np.int64),
        by_satellite=records(satellites, value=float, cell=np.int64),
        path=new_contacts(slots),
    )


def new_contacts(count: int) -> Array:
    """Room for contacts, each of which names its track."""
    return records(count, track=np.int32, start=np.int32, end=np.int32)


def as_tracks(tracks: Array, contacts: Array) -> Array:
    """Such contacts as parts of their tracks."""
    return narrowed(tracks, contacts["track"], contacts["start"], contacts["end"])


def contact_of_the_past(tracks: Array, first_number: int = 0) -> Array:
    """An array of one contact: that which one of the tracks can go on with, or else one that ended long ago."""
    last = new_contacts(1)
    last[0] = (NONE, _LONG_AGO, _LONG_AGO)
    for track in np.flatnonzero(tracks["begun"] != FRESH)[:1]:
        last[0] = (first_number + track, tracks["begun"][track], tracks["opens"][track])
    return last


@inlined
def lay_lanes(trellis: Trellis, tracks: Array, first_track: int, end_track: int, first: int, end: int) -> int:
    """Give a lane to each of a range of tracks, in order of time, that reaches between two boundaries. Counts them.

    Slot t of a lane is the cell `lane.cell + t`.
    """
    count = 0
    cells = 0
    for number in range(first_track, end_track):
        track = tracks[number]
        if track.opens >= end:
            break
        if track.closes > max(track.opens, first):
            lane = trellis.lanes[count]
            lane.track = number
            lane.first = max(track.opens, first)
            lane.end = min(track.closes, end)
            lane.cell = cells - lane.first
            cells += lane.end - lane.first
            count += 1
    return count


class Terms(NamedTuple):
    """What contacts cost."""

    setup: int
    money_cost: float  # the value of a unit of money
    penalty: float  # a value that each contact costs beside its fee, so that they are few and long


@inlined
def find_path(trellis: Trellis, tracks: Array, lanes: int, first: int, end: int, terms: Terms, last: Record) -> int:
    """Find the best path through lanes whose cells have their gains. Returns how many contacts it has.

    Its value is `by_time[end - first].value`. `last` is the antenna's contact before `first`. If that ends there, the
    path may go on with it at no fee.
    """
    by_time = trellis.by_time
    _begin(trellis, tracks, lanes, last)
    opened = 0
    active = 0
    for slot in range(first, end):
        while opened < lanes and trellis.lanes[opened].first == slot:
            trellis.active[active] = opened
            active += 1
            opened += 1
        turned_value = 0.0 if slot >= last.end + terms.setup else BARRED
        turned_cell = NONE
        if slot - terms.setup >= first:
            turned_value = by_time[slot - terms.setup - first].value
            turned_cell = by_time[slot - terms.setup - first].cell
        best = by_time[slot + 1 - first]
        best.value = by_time[slot - first].value
        best.cell = by_time[slot - first].cell

        place = 0
        while place < active:
            number = trellis.active[place]
            lane = trellis.lanes[number]
            trellis.cells[lane.cell + slot].lane = number
            value = _hold(trellis, tracks[lane.track], lane, slot, turned_value, turned_cell, terms, last)
            if value > best.value:
                best.value = value
                best.cell = lane.cell + slot
            if slot + 1 == lane.end:
                active -= 1
                trellis.active[place] = trellis.active[active]
            else:
                place += 1
    return _trace(trellis, by_time[end - first].cell)


@inlined
def _begin(trellis: Trellis, tracks: Array, lanes: int, last: Record) -> None:
    trellis.by_time[0].value = 0.0
    trellis.by_time[0].cell = NONE
    for number in range(lanes):
        lane = trellis.lanes[number]
        lane.gained = 0.0
        lane.best_entry = BARRED
        lane.free_since = lane.first
        satellite = tracks[lane.track].satellite
        was_last = last.track != NONE and tracks[last.track].satellite == satellite
        trellis.by_satellite[satellite].value = 0.0 if was_last else BARRED
        trellis.by_satellite[satellite].cell = NONE


@inlined
def _hold(
    trellis: Trellis,
    track: Record,
    lane: Record,
    slot: int,
    turned_value: float,
    turned_cell: int,
    terms: Terms,
    last: Record,
) -> float:
    """The value of the best path whose last contact ends with this slot of this lane."""
    cell = trellis.cells[lane.cell + slot]
    if cell.gain == BARRED:
        lane.best_entry = BARRED
        lane.free_since = slot + 1
        return BARRED

    # A contact that begins here follows either a turn of the antenna, or a contact of the same satellite.
    own = trellis.by_satellite[track.satellite]
    stays = terms.setup > 0 and own.value > turned_value
    cell.before = own.cell if stays else turned_cell
    cell.entry = (own.value if stays else turned_value) - terms.money_cost * track.fee - terms.penalty - lane.gained
    goes_on = lane.track == last.track and lane.first == last.end
    if goes_on and slot == lane.first:
        cell.before = NONE
        cell.entry = 0.0
    lane.gained += cell.gain

    # One more start is now long enough ago.
    start = slot + 1 - track.shortest
    if goes_on and last.start <= start < lane.first:
        start = lane.first
    if start >= lane.free_since and trellis.cells[lane.cell + start].entry > lane.best_entry:
        lane.best_entry = trellis.cells[lane.cell + start].entry
        lane.start = start
    cell.start = lane.start
    value = lane.best_entry + lane.gained
    if value > own.value:
        own.value = value
        own.cell = lane.cell + slot
    return value


@inlined
def _trace(trellis: Trellis, last_cell: int) -> int:
    count = 0
    while last_cell != NONE:
        lane = trellis.lanes[trellis.cells[last_cell].lane]
        contact = trellis.path[count]
        contact.track = lane.track
        contact.start = trellis.cells[last_cell].start
        contact.end = last_cell - lane.cell + 1
        last_cell = trellis.cells[lane.cell + contact.start].before
        count += 1
    return count


@kernel
def _path_over_all(trellis: Trellis, tracks: Array, slots: int, terms: Terms, last: Array) -> int:
    first = max(0, last[0].end)
    return find_path(
        trellis, tracks, lay_lanes(trellis, tracks, 0, len(tracks), first, slots), first, slots, terms, last[0]
    )


def best_contacts(tracks: Array, gains: Array, terms: Terms) -> tuple[Array, float]:
    """The best contacts in some tracks, and their value.

    Args:
        tracks: In order of time. No two contacts are held at once, so they are of one antenna or of one satellite.
        gains: For each slot of each track in turn.
        terms: What contacts cost.
    """
    slots = int(tracks["closes"].max(initial=0))
    trellis = new_trellis(len(tracks), len(gains), slots, int(tracks["satellite"].max(initial=0)) + 1)
    trellis.cells["gain"] = gains
    last = contact_of_the_past(tracks)
    count = _path_over_all(trellis, tracks, slots, terms, last)
    return as_tracks(tracks, trellis.path[:count][::-1]), float(
        trellis.by_time["value"][slots - max(0, last["end"][0])]
    )
