"""What a contact earns: the price of each slot that it covers, and the fees of the options that it could serve.

A *short* contact has no room for all those options. It earns only the most fees that fit into its slots, which is a
knapsack problem. Without that limit, a contact of one slot would open a whole pass to every task.
"""

from typing import NamedTuple

import numpy as np

from pipeline.arrays.network import Network
from pipeline.solvers.bound.smoothing import share, soft_max
from pipeline.tools.compiled import Array, Record, inlined, kernel, unsigned
from pipeline.tools.records import offsets, records

_LONGEST_SHORT = 24  # slots. The work grows with this, and a longer contact earns its fees with no limit, which is safe

# For each slot of each track, laid out like `Network.loss`. The sums run along the track.
_TAKINGS = {
    "paid": np.float64,  # the prices of the slots before this one
    "reached": np.float64,  # the fees that a contact can earn if it lasts until this slot...
    "missed": np.float64,  # ...and those of them that it loses by beginning only here
}

# What the contacts need to know of an option. These stand in order of track, and so do the fees here, since reading the
# options themselves in that order would miss the processor's cache every time.
_OPTION = {"slots": np.int32, "fee_slot": np.int32, "last": np.int32}


class Earnings(NamedTuple):
    """All that is needed to tell what any contact earns."""

    takings: Array
    by_track: Array  # the options' numbers, in order of track
    options: Array  # an _OPTION for each of those
    first_option: Array  # of each track, in `options`
    payers: Array  # how many of each track's options have a fee
    short: Array  # for each track: a contact of up to so many slots may lack room
    most_fees: Array  # laid out like `Network.loss`: at offset + opens + n, the fees that fit into n slots


def new_earnings(net: Network) -> Earnings:
    track = net.options["track"]
    by_track = np.argsort(track, kind="stable")
    first, last, shortest = (net.options[field][by_track] for field in ("first", "last", "shortest"))
    options = records(len(track), **_OPTION)
    options["slots"] = shortest
    options["last"] = last
    # A contact can serve an option only if it lasts until this slot, and begins by the option's last start.
    options["fee_slot"] = np.minimum(first + shortest - 1, last)
    return Earnings(
        takings=records(len(net.loss), **_TAKINGS),
        by_track=by_track,
        options=options,
        first_option=offsets(track, len(net.tracks)),
        payers=np.zeros(len(net.tracks), np.int64),
        short=np.zeros(len(net.tracks), np.int64),
        most_fees=np.zeros(len(net.loss)),
    )


def new_knapsack(earnings: Earnings, tracks: Array) -> Array:
    """Scratch for any of some tracks. At [n, slots] are the fees that fit, of its first n options that have one."""
    most_options = np.diff(earnings.first_option)[tracks].max()
    return np.zeros((most_options + 1, _LONGEST_SHORT + 1))


@kernel
def set_earnings(
    net: Network, tracks: Array, price: Array, fee: Array, temperature: float, knapsack: Array, earnings: Earnings
) -> None:
    """Work out the earnings on some tracks from the prices and fees. They are exact at a temperature of 0."""
    for number in tracks:
        track = net.tracks[number]
        first = earnings.first_option[number]
        end = earnings.first_option[number + 1]
        _sum_takings(track, earnings.options[first:end], price, fee[first:end], earnings.takings)

        payers = 0
        slots_for_all = 0
        for option in range(first, end):
            if fee[option] > 0:
                payers += 1
                slots_for_all += earnings.options[option].slots
        short = min(max(0, slots_for_all - 1), track.closes - track.opens, _LONGEST_SHORT)
        earnings.payers[number] = payers
        earnings.short[number] = short

        _fill_knapsack(earnings.options[first:end], fee[first:end], short, temperature, knapsack)
        for slots in range(short + 1):
            earnings.most_fees[track.offset + track.opens + slots] = knapsack[payers, slots]


@inlined
def _sum_takings(track: Record, options: Array, price: Array, fee: Array, takings: Array) -> None:
    first = track.offset + track.opens
    last = track.offset + track.closes
    for entry in range(first, last + 1):
        takings[entry].reached = 0.0
        takings[entry].missed = 0.0
    for number in range(len(options)):
        if fee[number] > 0:
            option = options[number]
            takings[track.offset + option.fee_slot].reached += fee[number]
            takings[track.offset + option.last + 1].missed += fee[number]
    for entry in range(first, last):
        takings[entry + 1].paid = takings[entry].paid + price[entry]
        takings[entry + 1].reached += takings[entry].reached
        takings[entry + 1].missed += takings[entry].missed


@inlined
def _fill_knapsack(options: Array, fee: Array, short: int, temperature: float, knapsack: Array) -> None:
    row = 0
    for option in range(len(options)):
        if fee[option] > 0:
            needs = options[option].slots
            for slots in range(short + 1):
                fees = knapsack[unsigned(row), unsigned(slots)]
                if slots >= needs:
                    fees = soft_max(fees, knapsack[unsigned(row), unsigned(slots - needs)] + fee[option], temperature)
                knapsack[unsigned(row + 1), unsigned(slots)] = fees
            row += 1


@kernel
def share_room(
    net: Network,
    tracks: Array,
    fee: Array,
    temperature: float,
    knapsack: Array,
    earnings: Earnings,
    crowded: Array,
    served: Array,
) -> None:
    """Add how often each option of some tracks is `served` by a contact that has no room for all.

    `crowded` says how many such contacts there are of each length. It is used up: going back through the knapsack,
    the share of them that takes an option moves to the length that is left.
    """
    for number in tracks:
        head = net.tracks[number].offset + net.tracks[number].opens
        short = earnings.short[number]
        contacts = crowded[head : head + short + 1]
        total = 0.0
        for count in contacts:
            total += count
        if total == 0:
            continue
        first = earnings.first_option[number]
        end = earnings.first_option[number + 1]
        _fill_knapsack(earnings.options[first:end], fee[first:end], short, temperature, knapsack)
        row = earnings.payers[number]
        for option in range(end - 1, first - 1, -1):
            if fee[option] > 0:
                needs = earnings.options[option].slots
                for slots in range(needs, short + 1):
                    with_it = knapsack[row - 1, slots - needs] + fee[option]
                    taking = contacts[slots] * share(with_it, knapsack[row, slots], temperature)
                    served[option] += taking
                    contacts[slots] -= taking
                    contacts[slots - needs] += taking
                row -= 1
        for slots in range(short + 1):
            contacts[slots] = 0.0
