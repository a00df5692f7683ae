"""Fly one satellite's contacts slot by slot: cut its data into pieces of whole milliseconds, and record what fits.

The linear programme has chosen what to keep, and how fast to go. It knows only sums over periods, so here every rule
is kept again, and what a plan is worth is taken from here.
"""

from typing import NamedTuple

import numpy as np

from pipeline.flow.amounts import SIZE_SLACK
from pipeline.flow.planner.network import Battery, Network, Satellite
from pipeline.flow.planner.offers import Offers, slot_qualities
from pipeline.tools.compiled import Array, Record, inlined, kernel
from pipeline.tools.records import records, spread

_NOTHING = 1e-9  # an amount of data, or a share, that is only the rounding of the linear programme
_ROUNDING = SIZE_SLACK / 4  # the share by which a piece or a recorder may be too full; the checker allows more


class Flight(NamedTuple):
    """What a satellite does in its contacts.

    Attributes:
        pieces: `task`, `contact`, `quality`, `rung`, `start_ms`, `end_ms` and `size`.
        recordings: `portion`, `start`, `end` and `size`, of the data that is to be sent.
        portions: All the data that comes.
        room: For each portion, the least free space in the recorder from then on; 0 if a contact makes it pause.
    """

    pieces: Array
    recordings: Array
    portions: Array
    room: Array


class _Craft(NamedTuple):
    """What the flight reads and changes."""

    state: Array  # one record
    tasks: Array  # `deadline`, and the data that `waits`
    coming: Array  # the portions that are kept, in order of time
    under_way: Array  # those of them that are coming evenly now
    turns: Array  # the slots that are held, in order
    data: Array  # the rungs, by the millisecond
    energy: Array
    gain: Array  # of the battery, in each slot
    reserve: Array  # at each boundary, the least charge from which idleness is safe
    level: Array  # at each boundary, all that is on board
    pieces: Array
    recordings: Array


def fly(offers: Offers, x: Array) -> Flight:
    """Carry out a solution of the programme of some contacts."""
    net, satellite, portions = offers.onboard.net, offers.onboard.satellite, offers.onboard.portions
    share = x[offers.onboard.share].clip(0, 1)
    share = np.where(share > 1 - _NOTHING, 1, np.where(share < _NOTHING, 0, share))
    kept = np.flatnonzero((share > 0) & ~portions["is_old"])
    coming = records(len(kept), portion=np.int64, task=np.int64, row=np.int64, start=float, end=float, size=float)
    for field in ("task", "start", "end"):
        coming[field] = portions[field][kept]
    coming["portion"], coming["row"], coming["size"] = kept, -1, (share * portions["size"])[kept]

    tasks = records(len(satellite.tasks), deadline=np.int64, waits=float)
    tasks["deadline"] = satellite.tasks["deadline"]
    tasks["waits"][portions["task"][portions["is_old"]]] = (share * portions["size"])[portions["is_old"]]

    slot_ms = round(1000 * net.problem.grid.slot_s)
    battery = satellite.battery or Battery(np.inf, np.inf, 0.0, np.zeros(net.slots))
    counters = dict.fromkeys(["slot_ms", "front", "pieces", "recordings", "next", "under_way"], np.int64)
    state = records(
        1, is_piece_full=bool, **counters, **dict.fromkeys(["held", "storage", "charge", "capacity", "sent"], float)
    )
    state["slot_ms"], state["charge"], state["capacity"] = slot_ms, battery.initial, battery.capacity
    state["held"] = satellite.tasks["on_board"].sum()
    state["storage"] = np.maximum(satellite.storage, state["held"])

    turns = _turns(offers, x, slot_ms)
    arrivals = int((np.ceil(coming["end"]) - np.floor(coming["start"]) + 1).sum())  # each may end a piece or a row
    whole = dict.fromkeys(["task", "contact", "quality", "rung", "start_ms", "end_ms"], np.int64)
    craft = _Craft(
        state=state,
        tasks=tasks,
        coming=coming,
        under_way=np.zeros(len(coming), np.int64),
        turns=turns,
        data=net.safe.data / slot_ms,
        energy=net.safe.energy / slot_ms,
        gain=battery.gain,
        reserve=battery.reserve(),
        level=np.zeros(net.slots + 1),
        pieces=records(2 * len(turns) + arrivals + len(tasks), size=float, **whole),
        recordings=records(arrivals, portion=np.int64, start=float, end=float, size=float),
    )
    _fly(craft, net.now, net.slots)
    room = _room(net, satellite, portions, craft.level, turns["slot"])
    return Flight(
        craft.pieces[: state["pieces"][0]].copy(), craft.recordings[: state["recordings"][0]].copy(), portions, room
    )


def _turns(offers: Offers, x: Array, slot_ms: int) -> Array:
    """For each slot that is held: the two rungs that it mixes, and how much may have been sent by its end."""
    net = offers.onboard.net
    data = offers.rungs.data
    time = x[offers.time].clip(0)
    busy = time.sum(axis=1)
    sent = (time * data).sum(axis=1)
    rate = np.divide(sent, busy, out=np.zeros(len(busy)), where=busy > _NOTHING)
    parts = np.arange(len(busy))
    fast = np.minimum((data < rate[:, None] * (1 - _NOTHING)).sum(axis=1), data.shape[1] - 1)
    slow = np.maximum(fast - 1, 0)
    spread_of_rates = data[parts, fast] - data[parts, slow]
    slow_share = np.divide(
        data[parts, fast] - rate, spread_of_rates, out=np.zeros(len(busy)), where=spread_of_rates > 0
    )

    part, slot = spread(offers.start, offers.length)
    turns = records(
        len(slot), limit=float, **dict.fromkeys(["slot", "contact", "quality", "slow", "fast", "slow_ms"], np.int64)
    )
    turns["slot"], turns["contact"], turns["slow"], turns["fast"] = slot, offers.track[part], slow[part], fast[part]
    turns["quality"] = slot_qualities(net, offers.tracks, offers.track[part], slot)
    # The slow rung comes first, which spares a battery that is being charged.
    turns["slow_ms"] = (((slow_share * busy)[part] - (slot - offers.start[part])) * slot_ms).clip(0, slot_ms)
    sending_is_free = net.energy_cost == 0 and offers.onboard.satellite.battery is None
    turns["limit"] = np.inf if sending_is_free else np.cumsum(sent)[part]
    return turns


def _room(net: Network, satellite: Satellite, portions: Array, level: Array, held_slots: Array) -> Array:
    first_slot = portions["start"].astype(int)
    is_even = portions["end"] > portions["start"]
    room = satellite.storage - np.maximum.accumulate(level[::-1])[::-1][first_slot + is_even]
    if satellite.pauses:
        is_held = np.zeros(net.slots + 1, bool)
        is_held[held_slots] = True
        is_held[net.now - 1] = satellite.was_sending
        room[is_held[first_slot] & (is_even | is_held[first_slot - 1])] = 0
    return room


@kernel
def _fly(craft: _Craft, now: int, slots: int) -> None:
    state = craft.state[0]
    turn = 0
    for slot in range(now, slots + 1):
        _take_at_once(craft, slot)
        craft.level[slot] = state.held
        if slot == slots:
            break
        _take_evenly(craft, slot)
        state.charge += craft.gain[slot]
        if turn < len(craft.turns) and craft.turns[turn].slot == slot:
            _send(craft, craft.turns[turn])
            turn += 1
        state.charge = min(state.charge, state.capacity)
        _write_down(craft, slot)


@inlined
def _store(craft: _Craft, task: int, size: float) -> None:
    state = craft.state[0]
    craft.tasks[task].waits += size
    state.held += size
    state.front = min(state.front, task)


@inlined
def _excess(state: Record) -> float:
    return state.held - state.storage if state.held > state.storage * (1 + _ROUNDING) else 0.0


@inlined
def _new_recording(craft: _Craft, portion: int, start: float, end: float, size: float) -> int:
    state = craft.state[0]
    row = craft.recordings[state.recordings]
    row.portion = portion
    row.start = start
    row.end = end
    row.size = size
    state.recordings += 1
    return state.recordings - 1


@inlined
def _take_at_once(craft: _Craft, boundary: int) -> None:
    state = craft.state[0]
    while state.next < len(craft.coming) and craft.coming[state.next].end == boundary:
        portion = craft.coming[state.next]
        state.next += 1
        _store(craft, portion.task, portion.size)
        lost = min(_excess(state), portion.size)
        _store(craft, portion.task, -lost)
        if portion.size - lost > _NOTHING:
            _new_recording(craft, portion.portion, portion.start, portion.end, portion.size - lost)


@inlined
def _comes_in(portion: Record, slot: int) -> float:
    return (
        portion.size * (min(portion.end, slot + 1.0) - max(portion.start, 1.0 * slot)) / (portion.end - portion.start)
    )


@inlined
def _take_evenly(craft: _Craft, slot: int) -> None:
    state = craft.state[0]
    while state.next < len(craft.coming) and craft.coming[state.next].start < slot + 1:
        craft.under_way[state.under_way] = state.next
        state.under_way += 1
        state.next += 1
    for place in range(state.under_way):
        portion = craft.coming[craft.under_way[place]]
        _store(craft, portion.task, _comes_in(portion, slot))


@inlined
def _write_down(craft: _Craft, slot: int) -> None:
    """Add what came evenly in a slot to the recordings, less what does not fit at the slot's end."""
    state = craft.state[0]
    for place in range(state.under_way - 1, -1, -1):
        portion = craft.coming[craft.under_way[place]]
        size = _comes_in(portion, slot)
        lost = max(0.0, min(_excess(state), min(size, craft.tasks[portion.task].waits)))
        _store(craft, portion.task, -lost)
        end = min(portion.end, slot + 1.0)
        if lost == 0 and portion.row >= 0:
            craft.recordings[portion.row].end = end
            craft.recordings[portion.row].size += size
        elif size > lost:
            portion.row = _new_recording(craft, portion.portion, max(portion.start, 1.0 * slot), end, size - lost)
        if lost > 0:
            portion.row = -1
        if portion.end <= slot + 1:
            state.under_way -= 1
            craft.under_way[place] = craft.under_way[state.under_way]


@inlined
def _send(craft: _Craft, turn: Record) -> None:
    """Fill a slot with the most urgent data, as far as the programme's plan and the battery allow."""
    state = craft.state[0]
    used_ms = 0
    while used_ms < state.slot_ms and state.front < len(craft.tasks):
        task = craft.tasks[state.front]
        if task.waits <= _NOTHING or task.deadline <= turn.slot:
            state.front += 1
            continue
        rung = turn.slow if used_ms < turn.slow_ms else turn.fast
        per_ms = craft.data[turn.quality, rung]
        wanted = min(task.waits, turn.limit - state.sent)
        if per_ms == 0 or wanted <= _NOTHING:
            return
        left_ms = (turn.slow_ms if used_ms < turn.slow_ms else state.slot_ms) - used_ms
        affordable_ms = (state.charge - craft.reserve[turn.slot + 1]) / craft.energy[turn.quality, rung] + 1e-6
        ms = int(min(np.ceil(wanted / per_ms / (1 + _ROUNDING)), min(1.0 * left_ms, affordable_ms)))
        if ms <= 0:
            return
        size = task.waits if task.waits <= per_ms * ms * (1 + _ROUNDING) else per_ms * ms
        _store(craft, state.front, -size)
        state.sent += size
        state.charge -= ms * craft.energy[turn.quality, rung]
        _add_piece(craft, turn, rung, turn.slot * state.slot_ms + used_ms, ms, size)
        used_ms += ms


@inlined
def _add_piece(craft: _Craft, turn: Record, rung: int, start_ms: int, ms: int, size: float) -> None:
    state = craft.state[0]
    piece = craft.pieces[max(0, state.pieces - 1)]
    is_alike = piece.task == state.front and piece.contact == turn.contact and piece.quality == turn.quality
    goes_on = state.pieces > 0 and is_alike and piece.rung == rung and piece.end_ms == start_ms and state.is_piece_full
    unused = craft.data[turn.quality, rung] * ms - size
    state.is_piece_full = unused <= _NOTHING

    # A piece is spread evenly. If its last millisecond is not full, a little more is on board all along it.
    if goes_on and not state.is_piece_full:
        boundaries = range(piece.start_ms // state.slot_ms + 1, turn.slot + 1)
        for boundary in boundaries:
            goes_on = goes_on and craft.level[boundary] + unused <= state.storage * (1 + _ROUNDING)
        for boundary in boundaries:
            craft.level[boundary] += unused * goes_on
    if not goes_on:
        piece = craft.pieces[state.pieces]
        state.pieces += 1
        piece.task = state.front
        piece.contact = turn.contact
        piece.quality = turn.quality
        piece.rung = rung
        piece.start_ms = start_ms
    piece.end_ms = start_ms + ms
    piece.size += size
