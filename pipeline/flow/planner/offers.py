"""Tracks that a satellite may hold, added to the programme of its recorder and battery."""

import math

import numpy as np

from pipeline.flow.planner.network import Network, Rungs, Satellite
from pipeline.flow.planner.onboard import Onboard
from pipeline.flow.planner.periods import Periods, cut_periods
from pipeline.flow.planner.tracks import FRESH, fees, fewest_slots, slots_of
from pipeline.tools.compiled import Array
from pipeline.tools.records import spread


def slot_qualities(net: Network, tracks: Array, track: Array, slot: Array) -> Array:
    """The quality of each given slot of each given track."""
    return net.qualities[tracks["quality_at"][track] + slot * tracks["varies"][track]]


def mean_rungs(net: Network, rungs: Rungs, tracks: Array, track: Array, start: Array, end: Array) -> Rungs:
    """The mean ladder in each of some spans of tracks."""
    counts = np.where(tracks["varies"][track], end - start, 1)
    span, slot = spread(start, counts)
    quality = slot_qualities(net, tracks, track[span], slot)
    firsts = np.cumsum(counts) - counts
    return Rungs(*(np.add.reduceat(table[quality], firsts) / counts[:, None] for table in rungs))


def periods_of_offers(
    net: Network, satellite: Satellite, tracks: Array, most_changes: float = math.inf, is_wanted: Array | None = None
) -> Periods:
    """Periods that are also cut at the ends of tracks, and where their link changes, or at so many of those places.

    They are cut too where `is_wanted`, by antenna and slot, changes along a track.
    """
    track, slot = spread(tracks["opens"] + 1, (tracks["closes"] - tracks["opens"] - 1) * tracks["varies"])
    changes = slot[slot_qualities(net, tracks, track, slot) != slot_qualities(net, tracks, track, slot - 1)]
    thinned = changes[:: int(len(changes) // most_changes) + 1]
    cuts = [tracks["opens"], tracks["closes"], thinned]
    if is_wanted is not None:
        track, slot = slots_of(tracks)
        cuts.append(slot[1:][np.diff(is_wanted[tracks["antenna"][track], slot])])
    return cut_periods(net, satellite, tracks, np.concatenate(cuts))


def without_repeats(tracks: Array) -> Array:
    """The tracks, less those that lie within another of the same satellite and station."""
    pair = tracks["station"].astype(np.int64) * 2**20 + tracks["satellite"]
    order = np.lexsort([-tracks["closes"], tracks["opens"], pair])
    reach = pair[order] * 2**28 + tracks["closes"][order]
    is_new = np.zeros(len(tracks), bool)
    is_new[order] = reach > np.maximum.accumulate(np.append(-1, reach))[:-1]
    return tracks[is_new | (tracks["begun"] != FRESH)]


class Offers:
    """How long a satellite holds each of some tracks in each period. A *part* is one track in one period.

    Args:
        onboard: Its periods must be cut at the tracks' ends.
        tracks: The satellite's offers.
        rungs: The network's safe or hopeful ones.
        is_fixed: Whether each track is held throughout.
        whole_slots: Whether each part is held for a whole number of slots.

    Attributes:
        held: The column of each part.
        time: The columns of the time that it spends on each of its `rungs`.
        money: The columns that cost money, and how much each does.
    """

    def __init__(
        self, onboard: Onboard, tracks: Array, rungs: Rungs, is_fixed: Array, *, whole_slots: bool = False
    ) -> None:
        programme, net, periods = onboard.programme, onboard.net, onboard.periods
        self.onboard = onboard
        self.tracks = tracks
        self.is_fixed = is_fixed
        self.track, self.period, self.start, end = periods.overlaps(tracks["opens"], tracks["closes"])
        self.length = end - self.start
        self.is_wanted = np.zeros(len(end), bool)  # whether another satellite could use each part
        self.rungs = mean_rungs(net, rungs, tracks, self.track, self.start, end)

        slot_price = tracks["slot_price"][self.track]
        least = self.length * is_fixed[self.track]
        self.held = programme.columns(len(end), self.length, -net.money_cost * slot_price, least, whole_slots)
        self.money = (self.held, slot_price)
        self.time, time_row = onboard.add_sending(programme, self.period, self.rungs, self.length)
        programme.put(time_row, self.held, -1)
        programme.put(onboard.pause_row[self.period], self.held)

        shared = np.flatnonzero(np.bincount(self.period) > 1)
        one_at_a_time = np.full(len(periods.is_open), -1)
        one_at_a_time[shared] = programme.rows(len(shared), periods.lengths[shared])
        programme.put(one_at_a_time[self.period], self.held)

    def add_fees(self) -> None:
        """A track that is held at all pays its fee once, and is held for long enough.

        This is a relaxation, since the slots that are held need not follow each other.
        """
        programme, tracks = self.onboard.programme, self.tracks
        fee, fewest = fees(tracks), fewest_slots(tracks)
        optional = np.flatnonzero(((fee > 0) | (fewest > 1)) & ~self.is_fixed)
        taken = np.full(len(tracks), -1)
        taken[optional] = programme.columns(
            len(optional), 1, -self.onboard.net.money_cost * fee[optional], integer=True
        )
        self.money = (np.append(self.money[0], taken[optional]), np.append(self.money[1], fee[optional]))

        parts = np.flatnonzero(taken[self.track] >= 0)
        only_if_taken = programme.rows(len(parts))
        programme.put(only_if_taken, self.held[parts])
        programme.put(only_if_taken, taken[self.track[parts]], -self.length[parts])
        long_enough = np.full(len(tracks), -1)
        long_enough[optional] = programme.rows(len(optional))
        programme.put(long_enough, taken, fewest)
        programme.put(long_enough[self.track], self.held, -1)

    def add_starts(self) -> None:
        """Where every period is one slot: each start of a contact pays the fee, and is followed by enough slots."""
        programme, tracks = self.onboard.programme, self.tracks
        parts = np.flatnonzero(
            ((tracks["fee"] > 0) | (tracks["shortest"] > 1))[self.track] & ~self.is_fixed[self.track]
        )
        track, held = self.track[parts], self.held[parts]
        is_first = self.start[parts] == tracks["opens"][track]
        fee = np.where(is_first, fees(tracks)[track], tracks["fee"][track])
        fewest = np.where(is_first, fewest_slots(tracks)[track], tracks["shortest"][track])
        fits = self.start[parts] + fewest <= tracks["closes"][track]
        starts = programme.columns(len(parts), fits, -self.onboard.net.money_cost * fee)

        has_started = programme.rows(len(parts))
        programme.put(has_started, held)
        programme.put(has_started[~is_first], held[np.flatnonzero(~is_first) - 1], -1)
        programme.put(has_started, starts, -1)
        goes_on = programme.rows(len(parts))
        programme.put(goes_on, held, -1)
        start, later = spread(np.arange(len(parts)), fewest * fits)
        programme.put(goes_on[later], starts[start])
