"""Prices on cells, for the rules that a satellite carries one task at a time, and a station one on each antenna."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from pipeline.arrays.network import Network
from pipeline.arrays.tracks import track_slots
from pipeline.solvers.bound.demand import AMOUNT, CURVATURE
from pipeline.solvers.bound.prices import move_with_momentum
from pipeline.tools.compiled import Array, kernel

NO_DEMAND = 1e-6  # less than this is rounding, left over from sums of differences
DECAY = 0.1  # the share by which a price falls in a step where nothing is demanded


class SlotPrices:
    """The price and the capacity of each cell."""

    def __init__(self, net: Network) -> None:
        self._tracks = net.tracks
        track, slot = track_slots(net.tracks)
        station = net.tracks["station_cell"][track] + slot
        satellite = net.tracks["satellite_cell"][track] + slot
        self.capacity = _capacities(net)

        # A cell with room for all its tracks needs no price, as long as their other cells have one.
        needs_price = np.bincount(np.concatenate([station, satellite]), minlength=net.cells) > self.capacity
        needs_price[satellite[self.capacity[station] > 1]] = True
        needs_price[station[~needs_price[satellite]]] = True
        self._priced = np.flatnonzero(needs_price)
        self._is_station = np.zeros(net.cells, bool)
        self._is_station[station] = True

        self.price = np.zeros(net.cells)
        self._velocity = np.zeros(net.cells)
        self._load = np.zeros((net.cells, 2))

    @property
    def antenna_slots(self) -> float:
        """The slots in which an antenna has a satellite in view, over all antennas."""
        return float(self.capacity[self._is_station].sum())

    def begin_at(self, price: float) -> None:
        """Give every cell that needs a price the same one."""
        self.price[self._priced] = price

    def move(self, demand: Array) -> None:
        """Move the prices towards a demand that just fills each cell. This leaves the total demand in `demand[0]`."""
        self._load.fill(0)
        _move(self._tracks, demand, self._load, self._priced, self.capacity, self.price, self._velocity)

    def hand_over_stations(self) -> Array:
        """Stop pricing the stations' cells. Return the prices that they had, for contacts to take over."""
        station_price = np.where(self._is_station, self.price, 0)
        self.price -= station_price
        self._priced = self._priced[~self._is_station[self._priced]]
        return station_price


def antenna_groups(tracks: Array) -> Iterator[tuple[int, Array]]:
    """Antennas that are open on exactly the same tracks, as (how many, those tracks' numbers).

    Without outages, each station is one group.
    """
    for numbers in pd.Series(tracks["station"]).groupby(tracks["station"]).indices.values():
        first = tracks["first_antenna"][numbers]
        end = tracks["end_antenna"][numbers]
        for antenna, next_group in pairwise(np.union1d(first, end).tolist()):
            is_open = (first <= antenna) & (antenna < end)
            if is_open.any():
                yield next_group - antenna, numbers[is_open]


def _capacities(net: Network) -> Array:
    """For a station's cell, the number of antennas that are open on some track there. For any other, 1."""
    capacity = np.zeros(net.cells)
    for antennas, numbers in antenna_groups(net.tracks):
        tracks = net.tracks[numbers]
        track, slot = track_slots(tracks)
        capacity[tracks["station_cell"][track] + slot] += antennas  # a cell that is listed twice is raised only once
    return np.maximum(capacity, 1)


@kernel
def _move(
    tracks: Array, demand: Array, load: Array, priced: Array, capacity: Array, price: Array, velocity: Array
) -> None:
    for number in range(len(tracks)):
        track = tracks[number]
        amount = 0.0
        curvature = 0.0
        for slot in range(track.opens, track.closes + 1):
            entry = track.offset + slot
            for thread in range(len(demand)):
                amount += demand[thread, entry, AMOUNT]
                curvature += demand[thread, entry, CURVATURE]
            demand[0, entry, AMOUNT] = amount
            demand[0, entry, CURVATURE] = curvature
            for cell in (track.station_cell + slot, track.satellite_cell + slot):
                load[cell, AMOUNT] += amount
                load[cell, CURVATURE] += curvature

    for cell in priced:
        amount = load[cell, AMOUNT]
        curvature = load[cell, CURVATURE]
        step = -DECAY * price[cell]
        if amount > NO_DEMAND and curvature > 0:
            # Newton's step on the logarithm of the demand, which a softmax makes nearly linear in the price.
            step = math.log(amount / capacity[cell]) * amount / curvature
        move_with_momentum(price, velocity, cell, step)
