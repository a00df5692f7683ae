"""A satellite's best contacts at given prices of antenna time, by dynamic programming over its recorder and battery.

Unlike a linear programme, this never takes a fraction of a contact, so it sees what set-up really costs. It is rough in
other ways: both levels lie on a coarse grid, and each pass counts as one moment. So it only proposes contacts.
"""

from typing import NamedTuple

import numpy as np

from pipeline.flow.planner.day import DATA_LEVELS, DRAIN_LEVELS, Day
from pipeline.tools.compiled import Array, inlined, kernel, unsigned

_IMPOSSIBLE = -1e30
_ROUND_UP = 0.9  # of a level of drain. Rounded to the nearest, the best contacts would be those that gain from rounding


class Rent(NamedTuple):
    """What antenna time costs, by antenna and slot. A contact *claims* its own slots and the set-up after them."""

    prices: Array
    claims: Array
    penalty: float  # by which each claim raises the price


class Tables(NamedTuple):
    """Room to work in."""

    before: Array  # by pass, data and drain: the most value with which that pass can begin
    after: Array  # the same for the end of the pass before it
    paid: Array  # what the first so many slots of a track cost
    cheapest: Array  # by number of slots: the cost of the cheapest contact in the present pass,
    track: Array  # its track,
    start: Array  # and its first slot


def new_tables(days: list[Day]) -> Tables:
    """Room for one of some satellites at a time."""
    passes = max(len(day.passes) for day in days) + 1
    slots = max((day.tracks["closes"] - day.tracks["opens"]).max(initial=0) + day.setup for day in days) + 1
    before, after = np.empty((2, passes, DATA_LEVELS + 1, DRAIN_LEVELS), np.float32)
    return Tables(before, after, np.zeros(slots), np.zeros(slots), np.zeros(slots, np.int64), np.zeros(slots, np.int64))


@kernel
def choose_contacts(day: Day, tables: Tables, rent: Rent, chosen: Array) -> float:
    """Put a satellite's best contacts into `chosen`, which has the form of `day.held`. Return what they gain."""
    count = len(day.passes)
    for data in range(DATA_LEVELS + 1):
        for drain in range(DRAIN_LEVELS):
            tables.after[0, data, drain] = 0 if data == 0 and drain == 0 else _IMPOSSIBLE
    for number in range(count):
        _take_in(day, tables, number)
        _find_cheapest(day, tables, rent, number)
        _send(day, tables, number)

    data = drain = 0  # data counts when it is recorded, so none may be left at the end
    for other in range(DRAIN_LEVELS):
        if tables.after[count, 0, other] > tables.after[count, 0, drain]:
            drain = other
    best = tables.after[count, 0, drain]
    for number in range(count - 1, -1, -1):
        slots = 0
        if tables.after[number + 1, data, drain] > tables.before[number, data, drain]:
            _find_cheapest(day, tables, rent, number)
            slots, data, drain = _trace_contact(day, tables, number, data, drain)
        contact = chosen[number]
        contact.track, contact.start, contact.slots = tables.track[slots], tables.start[slots], slots
        data, drain = _trace_intake(day, tables, number, data, drain)
    return best


@inlined
def _add_up_prices(day: Day, tables: Tables, rent: Rent, number: int, place: int) -> None:
    """A slot costs its mean price as the claims on it rise by one, from those of the rivals."""
    track, held, earlier = day.tracks[place], day.held[number], day.held[max(number - 1, 0)]
    for slot in range(track.opens, track.closes + day.setup):
        is_own = held.slots > 0 and held.track == place and held.start <= slot < held.start + held.slots + day.setup
        rivals = rent.claims[track.antenna, slot] - is_own
        rivals += number > 0 and earlier.start <= slot < earlier.start + earlier.slots  # it has one transmitter
        high = max(0.0, rent.prices[track.antenna, slot] + rent.penalty * rivals)
        low = max(0.0, rent.prices[track.antenna, slot] + rent.penalty * (rivals - 1))
        tables.paid[slot - track.opens + 1] = tables.paid[slot - track.opens] + (high**2 - low**2) / (2 * rent.penalty)


@inlined
def _find_cheapest(day: Day, tables: Tables, rent: Rent, number: int) -> None:
    """Fill in the cheapest contact of each length in a pass."""
    this = day.passes[number]
    for slots in range(1, this.longest + 1):
        tables.cheapest[slots] = np.inf
    for place in range(this.first, this.end):
        track = day.tracks[place]
        _add_up_prices(day, tables, rent, number, place)
        for slots in range(track.shortest, this.longest + 1):
            money = day.money_cost * (track.fee + track.slot_price * slots)
            for wait in range(track.closes - track.opens - slots + 1):
                paid = tables.paid[unsigned(wait + slots + day.setup)] - tables.paid[unsigned(wait)]
                cost = 0.0 if track.is_booked else money + paid
                if cost < tables.cheapest[slots]:
                    tables.cheapest[slots], tables.track[slots], tables.start[slots] = cost, place, track.opens + wait


@inlined
def _energy(day: Day, number: int, sent: int, slots: int) -> float:
    """What it takes to send some levels within some slots of a pass, which is infinite if they are too few."""
    rate = sent / slots
    data_below, energy_below = 0.0, 0.0
    for rung in range(day.data.shape[1]):
        data, energy = day.data[number, rung], day.energy[number, rung]
        if rate <= data:
            return slots * (energy_below + (energy - energy_below) * (rate - data_below) / (data - data_below))
        data_below, energy_below = data, energy
    return np.inf


@inlined
def _cost_and_drain(day: Day, tables: Tables, slots: int, energy: float) -> tuple[float, int]:
    """Of the cheapest contact of some length in the present pass, if it takes so much energy."""
    return tables.cheapest[slots] + day.energy_cost * energy, int(energy * day.drain_rate + _ROUND_UP)


@inlined
def _take_in(day: Day, tables: Tables, number: int) -> None:
    """From the end of one pass to the start of the next: sunlight refills the battery, and data is recorded."""
    this, here = day.passes[number], unsigned(number)
    old, new = tables.after, tables.before
    for data in range(DATA_LEVELS + 1):
        for drain in range(DRAIN_LEVELS):
            new[here, data, drain] = _IMPOSSIBLE
    for data in range(this.room + 1):
        refilled = np.float32(_IMPOSSIBLE)
        for drain in range(this.refill + 1):
            refilled = max(refilled, old[here, data, drain])
        for kept in range(min(this.comes, this.room - data) + 1):
            gain, total = np.float32(day.gain[here, kept]), unsigned(data + kept)
            new[here, total, 0] = max(new[here, total, 0], refilled + gain)
            for drain in range(1, min(DRAIN_LEVELS - this.refill, this.spare + 1)):
                value = old[here, unsigned(data), unsigned(drain + this.refill)] + gain
                new[here, total, unsigned(drain)] = max(new[here, total, unsigned(drain)], value)


@inlined
def _send(day: Day, tables: Tables, number: int) -> None:
    """Through a pass, by no contact or by one of any length that sends any amount."""
    this, here, following = day.passes[number], unsigned(number), unsigned(number + 1)
    old, new = tables.before, tables.after
    for data in range(DATA_LEVELS + 1):
        for drain in range(DRAIN_LEVELS):
            new[following, data, drain] = old[here, data, drain]
    for sent in range(1, this.room + 1):
        last_cost, last_used = np.inf, DRAIN_LEVELS
        for slots in range(1, this.longest + 1):
            energy = _energy(day, number, sent, slots)
            if energy == np.inf or tables.cheapest[slots] == np.inf:
                continue
            cost, used = _cost_and_drain(day, tables, slots, energy)
            if cost >= last_cost and used >= last_used:  # a shorter contact is as good
                continue
            last_cost, last_used = cost, used
            for data in range(sent, this.room + 1):
                for drain in range(this.spare + 1 - used):
                    left, drained = unsigned(data - sent), unsigned(drain + used)
                    value = old[here, unsigned(data), unsigned(drain)] - np.float32(cost)
                    new[following, left, drained] = max(new[following, left, drained], value)


@inlined
def _trace_contact(day: Day, tables: Tables, number: int, data: int, drain: int) -> tuple[int, int, int]:
    """The slots of the contact that leads to a state after a pass, and the state before it."""
    this = day.passes[number]
    best, found = tables.before[number, data, drain], (0, data, drain)
    for sent in range(1, this.room - data + 1):
        for slots in range(1, this.longest + 1):
            energy = _energy(day, number, sent, slots)
            if energy == np.inf:
                continue
            cost, used = _cost_and_drain(day, tables, slots, energy)
            value = tables.before[number, data + sent, drain - used] - cost if used <= drain else -np.inf
            if value > best:
                best, found = value, (slots, data + sent, drain - used)
    return found


@inlined
def _trace_intake(day: Day, tables: Tables, number: int, data: int, drain: int) -> tuple[int, int]:
    """The state after the pass before that leads to a state at the start of this one."""
    this = day.passes[number]
    best, found = -np.inf, (0, 0)
    for kept in range(min(this.comes, data) + 1):
        for earlier in range(drain + this.refill if drain else 0, min(drain + this.refill + 1, DRAIN_LEVELS)):
            value = tables.after[number, data - kept, earlier] + day.gain[number, kept]
            if value > best:
                best, found = value, (data - kept, earlier)
    return found
