"""What each satellite would pay for a slot, given the dual prices of its own programme."""

from typing import NamedTuple

import numpy as np

from pipeline.flow.planner.network import Network, Rungs
from pipeline.flow.planner.periods import Periods
from pipeline.flow.planner.tracks import slots_of
from pipeline.tools.compiled import Array, Record, inlined, kernel
from pipeline.tools.records import records


class Bids(NamedTuple):
    """The prices that hold for satellite s in slot t are `prices[period[s, t]]`.

    They are the worth of a unit of `data` sent, the cost of a unit of `energy`, and the cost of a `pause` of one slot.
    """

    period: Array
    prices: Array
    first_period: Array  # of each satellite, and then the count of all
    transmitter: Array  # the price of each satellite's own time in each slot, as it can hold only one contact
    qualities: Array
    data: Array
    energy: Array
    money_cost: float

    def on(self, rungs: Rungs) -> "Bids":
        """The same prices on other rungs."""
        return self._replace(data=rungs.data, energy=rungs.energy)

    def of(self, satellite: int) -> Array:
        """A satellite's prices, which can be changed in place."""
        return self.prices[self.first_period[satellite] : self.first_period[satellite + 1]]


def new_bids(net: Network, periods: list[Periods]) -> Bids:
    """Prices of zero for each satellite's periods."""
    first_period = np.cumsum([0] + [len(own.is_open) for own in periods])
    period = np.zeros((len(periods), net.slots), np.int32)
    for row, first, own in zip(period, first_period, periods, strict=False):
        row[net.now :] = np.repeat(first + np.arange(len(own.is_open)), own.lengths)
    prices = records(first_period[-1], **dict.fromkeys(["data", "energy", "pause", "quota", "quota_before"], float))
    transmitter = np.zeros(period.shape, np.float32)
    return Bids(period, prices, first_period, transmitter, net.qualities, *net.safe, net.money_cost)


@inlined
def quality_of(bids: Bids, track: Record, slot: int) -> int:
    return bids.qualities[track.quality_at + slot * track.varies]


@inlined
def bid(bids: Bids, track: Record, slot: int) -> float:
    """What a slot of a track gains, at its best rate or in idleness, less what holding it costs."""
    prices = bids.prices[bids.period[track.satellite, slot]]
    quality = quality_of(bids, track, slot)
    best = 0.0
    for rung in range(bids.data.shape[1]):
        best = max(best, prices.data * bids.data[quality, rung] - prices.energy * bids.energy[quality, rung])
    return best - prices.pause - bids.money_cost * track.slot_price


@kernel
def _fill_gains(gains: Array, tracks: Array, bids: Bids) -> None:
    cell = 0
    for number in range(len(tracks)):
        track = tracks[number]
        for slot in range(track.opens, track.closes):
            gains[cell] = bid(bids, track, slot) - bids.transmitter[track.satellite, slot]
            cell += 1


def net_gains(tracks: Array, bids: Bids) -> Array:
    """For each slot of each track in turn, the satellite's bid less the price of its transmitter."""
    gains = np.empty((tracks["closes"] - tracks["opens"]).sum())
    _fill_gains(gains, tracks, bids)
    return gains


def wanted_slots(net: Network, bids: Bids, contacts: dict[int, Array]) -> Array:
    """By antenna and slot: whether one of some satellites bids for it, and has none of its given contacts then."""
    is_wanted = np.zeros((len(net.antennas), net.slots), bool)
    for number, own in contacts.items():
        is_idle = np.ones(net.slots, bool)
        is_idle[slots_of(own)[1]] = False
        tracks = net.satellites[number].tracks
        track, slot = slots_of(tracks)
        wants = is_idle[slot] & (net_gains(tracks, bids) > 0)
        is_wanted[tracks["antenna"][track[wants]], slot[wants]] = True
    return is_wanted
