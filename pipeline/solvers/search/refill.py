"""The best contacts for a cleared stretch of one antenna, made of unsent tasks.

The tracks are taken one after another, roughly in order of time, and the tasks of each in order of their start ranges.
Dynamic programming then chooses which of them go, when and for how long, and pays a set-up between two tracks. Noise
in both orders and in the tasks' worth makes each try different.
"""

from typing import NamedTuple

import numpy as np

from pipeline.arrays.network import Network, value_at, worst_loss
from pipeline.arrays.occupancy import measure_room
from pipeline.arrays.tracks import sort_key
from pipeline.solvers.bound.prices import least_battery_price, level_price, slot_price
from pipeline.solvers.search.state import LINK, Plan, Workspace, place
from pipeline.tools.compiled import Array, Record, inlined, offsets, records, uniform

_STRETCHES = 3  # in one move, at most, so that antennas can trade tasks; more cost more time than they gain
_MOST_TRACKS = 24  # of one stretch, and...
_MOST_TASKS = 16  # ...of one track: more than a typical contact holds. Tasks beyond these come in by other moves
_NOISE = 0.05  # the most by which chance changes a task's worth, as a share of its reward
_CHEAP_SLOTS = 0.3  # durations are tried up to the one that is best if slots cost only this share of their price
_NOTHING = -1

_STRETCH = {"track": np.int64, "antenna": np.int64, "first": np.int64, "end": np.int64}  # `track` is any that meets it
_PICK = {"number": np.int64, "key": np.float64, "bonus": np.float64}  # a track or an option, and what it is sorted by
_PACKING = {"value": np.float64, "step": np.int64}  # its last transmission is a place in `Scratch.steps`
_STEP = {"option": np.int32, "start": np.int32, "slots": np.int32, "previous": np.int32}


class Index(NamedTuple):
    """The tracks by station and time, and the options by track."""

    tracks: Array
    position: Array  # of each track, in `tracks`
    reach: Array  # for each position, the latest end of the station's tracks so far
    options: Array
    first_option: Array  # of each track, in `options`


class Scratch(NamedTuple):
    """One thread's arrays for rebuilding contacts."""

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
        steps=records(_MOST_TRACKS * _MOST_TASKS * (span + 1), **_STEP),
        column=records(1, **LINK),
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
        number = scratch.tracks[turn].number
        first = max(net.tracks[number].opens, stretch.first)
        end = min(net.tracks[number].closes, stretch.end)
        tasks = _pick_options(net, plan, work, index, scratch, number, first, end)
        if tasks > 0:
            _add_contact(net, plan, work, scratch, stretch, net.tracks[number], tasks, used_steps)
            used_steps += tasks * (end - first + 1)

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
def _insert_sorted(picks: Array, count: int, number: int, key: float, bonus: float) -> int:
    """Insert into `count` picks that are sorted by key, and drop the last if they are too many. Return their count."""
    position = count
    while position > 0 and picks[position - 1].key > key:
        if position < len(picks):
            picks[position].number = picks[position - 1].number
            picks[position].key = picks[position - 1].key
            picks[position].bonus = picks[position - 1].bonus
        position -= 1
    if position < len(picks):
        picks[position].number = number
        picks[position].key = key
        picks[position].bonus = bonus
    return min(count + 1, len(picks))


@inlined
def _pick_tracks(net: Network, work: Workspace, index: Index, scratch: Scratch, stretch: Record) -> int:
    """List the tracks that serve a stretch, or a sample of them, in order of a random moment in each."""
    first, end = nearby_tracks(net, index, stretch)
    unseen = 0
    for position in range(first, end):
        unseen += serves(net.tracks[index.tracks[position]], stretch)
    count = 0
    for position in range(first, end):
        number = index.tracks[position]
        track = net.tracks[number]
        if not serves(track, stretch):
            continue
        if uniform(work.random) * unseen < _MOST_TRACKS - count:
            opens = max(track.opens, stretch.first)
            closes = min(track.closes, stretch.end)
            near_middle = (uniform(work.random) + uniform(work.random)) / 2
            count = _insert_sorted(scratch.tracks, count, number, opens + (closes - opens) * near_middle, 0.0)
        unseen -= 1
    return count


@inlined
def _pick_options(
    net: Network, plan: Plan, work: Workspace, index: Index, scratch: Scratch, track: int, first: int, end: int
) -> int:
    """List the unsent tasks that are worth most for their slots on a track, in order of a random start of each."""
    picks = scratch.options
    move = work.move[0]
    count = 0
    for position in range(index.first_option[track], index.first_option[track + 1]):
        number = index.options[position]
        option = net.options[number]
        column = plan.sent[option.task]
        fits = max(option.first, first) <= min(option.last, end - option.shortest)
        if column.piece == move.piece and not column.slots and fits:
            reward = net.reward[option.task]
            luck = reward * _NOISE * (2 * uniform(work.random) - 1)
            bonus = luck - move.surplus_weight * plan.surplus[option.task]
            count = _insert_sorted(picks, count, number, -(reward + bonus) / option.shortest, bonus)
    for already_sorted in range(count):
        pick = picks[already_sorted]
        option = net.options[pick.number]
        earliest = max(option.first, first)
        moment = earliest + (min(option.last, end) - earliest) * uniform(work.random)
        _insert_sorted(picks, already_sorted, pick.number, moment, pick.bonus)
    return count


@inlined
def _add_contact(
    net: Network, plan: Plan, work: Workspace, scratch: Scratch, stretch: Record, track: Record, tasks: int, step: int
) -> None:
    """Improve `ready` by ending packings with a contact on one track. Its steps are stored from `step` on."""
    ready = scratch.ready
    within = scratch.within
    first = max(track.opens, stretch.first)
    end = min(track.closes, stretch.end)
    measure_room(net, plan.holder, track, stretch.antenna, first, end, work.room)

    shift = first - stretch.first  # `within` counts time from `first`, and `ready` from the stretch's start
    for time in range(end - first + 1):
        within[time].value = ready[shift + time].value
        within[time].step = ready[shift + time].step
    for turn in range(tasks):
        _add_task(net, plan, work, scratch, scratch.options[turn], first, end, step + turn * (end - first + 1))
    for time in range(stretch.end - first + 1):
        packing = within[min(time, end - first)]
        after_setup = ready[shift + time + net.setup]
        if packing.value > after_setup.value:
            after_setup.value = packing.value
            after_setup.step = packing.step


@inlined
def _add_task(
    net: Network, plan: Plan, work: Workspace, scratch: Scratch, pick: Record, first: int, end: int, first_step: int
) -> None:
    """Improve `within` by ending packings with one task. Late starts go first, so that it cannot follow itself."""
    option = net.options[pick.number]
    within = scratch.within
    level_weight = work.move[0].level_weight
    longest = _longest_worthwhile(net, plan, option)
    for start in range(min(option.last, end - option.shortest), max(option.first, first) - 1, -1):
        before = within[start - first]
        room = min(work.room[start - first], option.closes - start)
        for slots in range(option.shortest, min(longest, room) + 1):
            after = within[start - first + slots]
            value = before.value + pick.bonus + value_at(net, option, slots, worst_loss(net, option, start, slots))
            value -= level_weight * level_price(net.levels, net, plan.prices, option, start, slots)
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
    length = option.closes - option.opens
    per_slot = _CHEAP_SLOTS * slot_price(plan.prices, option, option.opens, length) / length
    loss = (option.least_loss + option.most_loss) / 2
    longest = option.longest
    best = -np.inf
    for slots in range(option.shortest, option.longest + 1):
        profit = value_at(net, option, slots, loss) - per_slot * slots
        profit -= least_battery_price(net.levels, net, plan.prices, option, slots)
        if profit > best:
            best = profit
            longest = slots
    return longest
