"""A stretch of one antenna's time: the tracks that meet it, and the arrays in which it is filled."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays.network import Network, columns
from pipeline.arrays.tracks import sort_key
from pipeline.tools.compiled import Array, Record, inlined
from pipeline.tools.records import offsets, records

_STRETCHES = 3  # in one move, at most, so that antennas can trade tasks; more cost more time than they gain
_MOST_TRACKS = 24  # of one stretch, and...
_MOST_TASKS = 16  # ...of one track: more than a typical contact holds. Tasks beyond these come in by other moves

_STRETCH = {"track": np.int64, "antenna": np.int64, "first": np.int64, "end": np.int64}  # `track` is any that meets it
_PICK = {"number": np.int64, "key": np.float64, "bonus": np.float64}  # a track or an option, and what it is sorted by
_ON_BOARD = {"release": np.int64, "stored": np.float64, "spare": np.float64}  # `spare`: storage, from its release on
_PACKING = {"value": np.float64, "step": np.int64}  # its last transmission is a place in `Scratch.steps`
_STEP = {"option": np.int32, "start": np.int32, "slots": np.int32, "previous": np.int32}


class Index(NamedTuple):
    """The tracks by station and time, and the options by track."""

    tracks: Array
    position: Array  # of each track, in `tracks`
    reach: Array  # for each position, the latest end of the station's tracks so far
    options: Array
    tasks: Array  # the task of each of those
    first_option: Array  # of each track, in `options`
    track_use: Array  # how many tasks the relaxed solution sends on each track...
    task_use: Array  # ...and how much of each task


class Scratch(NamedTuple):
    """One thread's arrays for rebuilding contacts."""

    stretches: Array
    tracks: Array
    options: Array
    ready: Array  # for each time, the best packing after which the antenna can begin on any satellite
    within: Array  # for each time, the best packing after which it can go on with the current track
    before: Array  # the same, before the current task was added
    steps: Array
    on_board: Array  # for each of `options`
    column: Array  # one record


def build_index(net: Network, option_use: Array) -> Index:
    """`option_use` is the share of each option in the relaxed solution."""
    tracks = net.tracks
    by_time = np.lexsort((tracks["opens"], tracks["station"]))
    slot_zero = sort_key(tracks["station"][by_time], np.zeros(len(tracks), int))
    reach = np.maximum.accumulate(slot_zero + tracks["closes"][by_time]) - slot_zero
    by_track = np.argsort(net.options["track"], kind="stable")
    return Index(
        tracks=by_time,
        position=np.argsort(by_time),
        reach=reach,
        options=by_track,
        tasks=net.options["task"][by_track],
        first_option=offsets(net.options["track"], len(tracks)),
        track_use=np.bincount(net.options["track"], option_use, len(tracks)),
        task_use=np.bincount(net.options["task"], option_use, len(net.reward)),
    )


def longest_stretch(net: Network) -> int:
    """A typical window and four set-ups, in slots. That is room for a few contacts, whose order a move can change."""
    if not net.setup:
        return 0
    window = np.median(net.tracks["closes"] - net.tracks["opens"])
    full_contact = 2 * _MOST_TASKS * np.median(net.options["shortest"])  # a satellite may be in view all day
    return int(min(window, full_contact)) + 4 * net.setup


def new_scratch(net: Network, span: int) -> Scratch:
    """`span` is the longest stretch, in slots."""
    return Scratch(
        stretches=records(_STRETCHES, **_STRETCH),
        tracks=records(_MOST_TRACKS, **_PICK),
        options=records(_MOST_TASKS, **_PICK),
        ready=records(span + net.setup + 1, **_PACKING),
        within=records(span + 1, **_PACKING),
        before=records(span + 1, **_PACKING),
        steps=records(_MOST_TRACKS * _MOST_TASKS * (span + 1), **_STEP),
        on_board=records(_MOST_TASKS, **_ON_BOARD),
        column=columns(1),
    )


@inlined
def nearby_tracks(net: Network, index: Index, stretch: Record) -> tuple[int, int]:
    """A range of `index.tracks` that holds all of the station's tracks that meet a stretch."""
    station = net.tracks[stretch.track].station
    first = end = index.position[stretch.track]
    while first > 0 and index.reach[first - 1] > stretch.first:
        if net.tracks[index.tracks[first - 1]].station != station:
            break
        first -= 1
    while end < len(index.tracks):
        track = net.tracks[index.tracks[end]]
        if track.station != station or track.opens >= stretch.end:
            break
        end += 1
    return first, end


@inlined
def serves(track: Record, stretch: Record) -> bool:
    """Whether a track is open on a stretch's antenna during some of its slots."""
    is_open = track.first_antenna <= stretch.antenna < track.end_antenna
    return is_open and track.opens < stretch.end and track.closes > stretch.first
