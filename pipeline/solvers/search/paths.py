"""The best contacts for a cleared stretch of one antenna, made of unsent tasks.

The tracks are taken one after another, roughly in order of time, and the tasks of each in order of their start ranges.
Dynamic programming then chooses which of them go, when, and for how long, and pays a set-up between two tracks. Noise
in both orders and in the tasks' worth makes each try different.
"""

from typing import NamedTuple

import numpy as np

from pipeline.arrays.network import Network, value_at, worst_loss
from pipeline.arrays.occupancy import measure_room
from pipeline.arrays.tracks import sort_key
from pipeline.solvers.bound.prices import level_price, slot_price
from pipeline.solvers.search.state import LINK, Plan, Workspace, place
from pipeline.tools.compiled import Array, Record, inlined, offsets, records, uniform

_MOST_STRETCHES = 3
_MOST_TRACKS = 24
_MOST_TASKS = 12  # of one track
_MOST_LOOKS = 100  # at the options of one track
_NOISE = 0.15
_TRACK_NOISE = 0.3
_STEER = 0.5
_LONG = 0.3
_NOTHING = -1

# The worth of the best packing up to some time, and its last transmission as a place in `Scratch.steps`.
_PACKING = {"value": np.float64, "step": np.int64}
_STEP = {"option": np.int32, "start": np.int32, "slots": np.int32, "previous": np.int32}
_STRETCH = {"track": np.int64, "antenna": np.int64, "first": np.int64, "end": np.int64}
_PICK = {"number": np.int64, "key": np.float64, "bonus": np.float64}


class Index(NamedTuple):
    """The tracks by station and time, and the options by track."""

    tracks: Array
    place_of_track: Array  # in `tracks`
    reach: Array  # for each place, the latest end of the station's tracks so far
    options: Array
    first_option: Array  # of each track, in `options`


class Scratch(NamedTuple):
    stretches: Array
    tracks: Array
    options: Array
    ready: Array  # for each time, the best packing after which the antenna can begin on any satellite
    within: Array  # for each time, the best packing after which it can go on with the current track
    steps: Array
    column: Array  # one link


def build_index(net: Network) -> Index:
    tracks = net.tracks
    by_time = np.lexsort((tracks["opens"], tracks["station"]))
    slot_zero = sort_key(tracks["station"][by_time], np.zeros(len(tracks), int))
    reach = np.maximum.accumulate(slot_zero + tracks["closes"][by_time]) - slot_zero
    by_track = np.argsort(net.options["track"], kind="stable")
    return Index(by_time, np.argsort(by_time), reach, by_track, offsets(net.options["track"], len(tracks)))


def new_scratch(span: int, setup: int) -> Scratch:
    """`span` is the longest stretch, in slots."""
    return Scratch(
        stretches=records(_MOST_STRETCHES, **_STRETCH),
        tracks=records(_MOST_TRACKS, **_PICK),
        options=records(_MOST_TASKS, **_PICK),
        ready=records(span + setup + 1, **_PACKING),
        within=records(span + 1, **_PACKING),
        steps=records(_MOST_TRACKS * _MOST_TASKS * (span + 1), **_STEP),
        column=records(1, **LINK),
    )


@inlined
def nearby_tracks(net: Network, index: Index, stretch: Record) -> tuple[int, int]:
    """A range of `index.tracks` that holds all of the station's tracks that meet a stretch."""
    station = net.tracks[stretch.track].station
    first = end = index.place_of_track[stretch.track]
    while (
        first > 0 and net.tracks[index.tracks[first - 1]].station == station and index.reach[first - 1] > stretch.first
    ):
        first -= 1
    while end < len(index.tracks):
        track = net.tracks[index.tracks[end]]
        if track.station != station or track.opens >= stretch.end:
            break
        end += 1
    return first, end


@inlined
def serves(track: Record, stretch: Record) -> bool:
    is_open = track.first_antenna <= stretch.antenna < track.end_antenna
    return is_open and track.opens < stretch.end and track.closes > stretch.first


@inlined
def _keep_lowest(picks: Array, count: int, number: int, key: float, bonus: float) -> int:
    """Insert into `count` picks that are sorted by key, and drop the last if they are too many. Return their count."""
    place = count
    while place > 0 and picks[place - 1].key > key:
        if place < len(picks):
            picks[place].number = picks[place - 1].number
            picks[place].key = picks[place - 1].key
            picks[place].bonus = picks[place - 1].bonus
        place -= 1
    if place < len(picks):
        picks[place].number = number
        picks[place].key = key
        picks[place].bonus = bonus
    return min(count + 1, len(picks))


@inlined
def fill_stretch(net: Network, plan: Plan, work: Workspace, index: Index, scratch: Scratch, stretch: Record) -> None:
    """Find the best path of contacts through a cleared stretch, and send its tasks."""
    ready = scratch.ready
    last_time = stretch.end - stretch.first + net.setup
    for time in range(last_time + 1):
        ready[time].value = 0.0
        ready[time].step = _NOTHING

    used_steps = 0
    for turn in range(_pick_tracks(net, work, index, scratch, stretch)):
        used_steps = _add_track(net, plan, work, index, scratch, stretch, scratch.tracks[turn].number, used_steps)

    column = scratch.column[0]
    number = ready[last_time].step
    while number != _NOTHING:
        step = scratch.steps[number]
        option = net.options[step.option]
        column.option = step.option
        column.antenna = stretch.antenna
        column.start = step.start
        column.slots = step.slots
        column.value = value_at(net, option, step.slots, worst_loss(net, option, step.start, step.slots))
        if not plan.sent[option.task].slots:  # two tracks of one satellite may both have chosen it
            place(net, plan, work, column)
        number = step.previous


@inlined
def _pick_tracks(net: Network, work: Workspace, index: Index, scratch: Scratch, stretch: Record) -> int:
    """List tracks that serve the stretch, in order of a random moment in each. If they are many, list a sample."""
    first, end = nearby_tracks(net, index, stretch)
    serving = 0
    for position in range(first, end):
        serving += serves(net.tracks[index.tracks[position]], stretch)
    count = 0
    for position in range(first, end):
        number = index.tracks[position]
        track = net.tracks[number]
        if not serves(track, stretch):
            continue
        if number == stretch.track or uniform(work.random) * serving < _MOST_TRACKS - count:
            opens = max(track.opens, stretch.first)
            closes = min(track.closes, stretch.end)
            moment = opens + (closes - opens) * (uniform(work.random) + uniform(work.random)) / 2
            count = _keep_lowest(scratch.tracks, count, number, moment, 0.0)
        serving -= 1
    return count


@inlined
def _pick_options(
    net: Network, plan: Plan, work: Workspace, index: Index, scratch: Scratch, track: int, first: int, end: int
) -> int:
    """List the unsent tasks that are worth most for their slots on a track, in order of a random start of each."""
    picks = scratch.options
    move = work.move[0]
    options = index.first_option[track + 1] - index.first_option[track]
    count = 0
    for nth in range(options):
        number = index.options[index.first_option[track] + nth]
        option = net.options[number]
        column = plan.sent[option.task]
        if (
            column.piece != move.piece
            or column.slots
            or max(option.first, first) > min(option.last, end - option.shortest)
        ):
            continue
        reward = net.reward[option.task]
        bonus = reward * _NOISE * (2 * uniform(work.random) - 1) - _STEER * plan.surplus[option.task]
        count = _keep_lowest(picks, count, number, -(reward + bonus) / option.shortest, bonus)
    for sorted_count in range(count):
        pick = picks[sorted_count]
        option = net.options[pick.number]
        low = max(option.first, first)
        moment = low + (min(option.last, end) - low) * uniform(work.random)
        _keep_lowest(picks, sorted_count, pick.number, moment, pick.bonus)
    return count


@inlined
def _add_track(
    net: Network,
    plan: Plan,
    work: Workspace,
    index: Index,
    scratch: Scratch,
    stretch: Record,
    number: int,
    used_steps: int,
) -> int:
    """Improve `ready` by ending packings with a contact on one track. Return how many steps are now in use."""
    track = net.tracks[number]
    ready = scratch.ready
    within = scratch.within
    first = max(track.opens, stretch.first)
    end = min(track.closes, stretch.end)
    count = _pick_options(net, plan, work, index, scratch, number, first, end)
    if count == 0:
        return used_steps
    measure_room(net, plan.holder, track, stretch.antenna, first, end, work.room)

    shift = first - stretch.first  # `within` and the room count time from `first`, and `ready` from the stretch's start
    luck = _TRACK_NOISE * net.reward[net.options[scratch.options[0].number].task] * (2 * uniform(work.random) - 1)
    for time in range(end - first + 1):
        within[time].value = ready[shift + time].value + luck
        within[time].step = ready[shift + time].step
    first_step = used_steps
    for turn in range(count):
        _add_task(net, plan, work, scratch, scratch.options[turn], first, end, used_steps)
        used_steps += end - first + 1

    for time in range(shift + net.setup, stretch.end - stretch.first + net.setup + 1):
        packing = within[min(time - shift - net.setup, end - first)]
        if packing.step >= first_step and packing.value > ready[time].value:
            ready[time].value = packing.value
            ready[time].step = packing.step
    return used_steps


@inlined
def _add_task(
    net: Network, plan: Plan, work: Workspace, scratch: Scratch, pick: Record, first: int, end: int, first_step: int
) -> None:
    """Improve `within` by ending packings with one task. Late starts go first, so that it cannot follow itself."""
    option = net.options[pick.number]
    within = scratch.within
    thrift = work.move[0].thrift
    longest = _longest_worthwhile(net, plan, option)
    for start in range(min(option.last, end - option.shortest), max(option.first, first) - 1, -1):
        before = within[start - first]
        room = min(work.room[start - first], option.closes - start)
        for slots in range(option.shortest, min(longest, room) + 1):
            value = value_at(net, option, slots, worst_loss(net, option, start, slots))
            value += (
                before.value + pick.bonus - thrift * level_price(net.levels, net, plan.prices, option, start, slots)
            )
            after = within[start - first + slots]
            if value > after.value:
                after.value = value
                after.step = first_step + start - first + slots
                step = scratch.steps[after.step]
                step.option = pick.number
                step.start = start
                step.slots = slots
                step.previous = before.step
    for time in range(1, end - first + 1):  # the antenna may also wait
        if within[time - 1].value > within[time].value:
            within[time].value = within[time - 1].value
            within[time].step = within[time - 1].step


@inlined
def _longest_worthwhile(net: Network, plan: Plan, option: Record) -> int:
    """The best duration if slots cost only a share of their mean price. Longer ones are not worth trying."""
    length = option.closes - option.opens
    per_slot = _LONG * slot_price(plan.prices, option, option.opens, length) / length
    loss = (option.least_loss + option.most_loss) / 2
    longest = option.longest
    best = -np.inf
    for slots in range(option.shortest, option.longest + 1):
        profit = value_at(net, option, slots, loss) - per_slot * slots
        if profit > best:
            best = profit
            longest = slots
    return longest
