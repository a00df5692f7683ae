"""Prices that see the set-up time: tasks buy from contacts, and each antenna takes its best path of contacts.

A task can be sent only where an antenna is in contact with its satellite. That gives two kinds of rule to price:

- each slot of a track carries no more tasks than it has antennas in contact;
- each option is used no more often than there are contacts that could serve it. Without this *fee*, a tenth of an
  antenna could serve a whole task by being ten times as long in contact, and would pay a tenth of the set-up time.

What the tasks pay, the antennas earn. So the tasks' surpluses plus the antennas' best paths bound every schedule.
"""

import math
from collections import defaultdict

import numpy as np

from pipeline.arrays.network import Network
from pipeline.arrays.tracks import track_slots
from pipeline.solvers.bound.cells import NO_DEMAND, antenna_groups
from pipeline.solvers.bound.demand import AMOUNT, STIFFNESS, Demand
from pipeline.solvers.bound.paths import READY, STAGE, Group, fee_slot, find_paths
from pipeline.solvers.bound.prices import move_with_momentum
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array, kernel, records

_PATH_WARMTH = 12.0
_TRACE = 0.05  # added to both demand and supply, so that their ratio is near 1 where both are next to nothing


class ContactPrices:
    """The price of each slot of each track, and the fee of each option."""

    def __init__(self, net: Network, station_price: Array, budget: Budget) -> None:
        self._net = net
        self._budget = budget
        track, slot = track_slots(net.tracks)
        self.price = np.zeros(len(net.loss))
        self.price[net.tracks["offset"][track] + slot] = station_price[net.tracks["station_cell"][track] + slot]
        self.fee = np.zeros(len(net.options))
        self._velocity = np.zeros(len(self.price))
        self._fee_velocity = np.zeros(len(self.fee))
        self._stages = records(len(net.loss), **STAGE)
        self._ready = records(net.cells, **READY)
        self._stations = _groups_by_station(net)
        self._temperature = 0.0

    def respond(self, temperature: float) -> float:
        """Find the antennas' likely contacts, given the tasks' mean temperature. Return what their best paths earn."""
        self._temperature = _PATH_WARMTH * temperature

        def earnings(groups: list[Group]) -> float:  # the groups of one station share their stages, so take turns
            return sum(find_paths(self._net, group, self._stages, self._ready, self._temperature) for group in groups)

        _set_earnings(self._net, self.price, self.fee, self._stages)
        return math.fsum(self._budget.map(earnings, self._stations))

    def move(self, demand: Demand) -> None:
        """Move each price and fee towards a demand that equals the antennas' supply."""
        payers = np.bincount(self._net.options["track"], self.fee > 0, len(self._net.tracks))
        _move_prices(self._net, self._stages, demand.of_slot[0], self._temperature, self.price, self._velocity)
        _move_fees(
            self._net,
            self._stages,
            demand.of_option,
            demand.bids,
            payers,
            self._temperature,
            self.fee,
            self._fee_velocity,
        )


def _groups_by_station(net: Network) -> list[list[Group]]:
    stations = defaultdict(list)
    for _, antennas, numbers in antenna_groups(net.tracks):
        track, slot = track_slots(net.tracks[numbers])
        by_time = np.argsort(slot, kind="stable")
        parked = np.zeros(net.tracks["satellite"].max() + 1)
        stations[net.tracks["station"][numbers[0]]].append(
            Group(antennas, numbers[track[by_time]], slot[by_time], parked)
        )
    return sorted(
        stations.values(), key=lambda groups: -len(groups[0].slot)
    )  # the longest first, to share threads well


@kernel
def _set_earnings(net: Network, price: Array, fee: Array, stages: Array) -> None:
    for entry in range(len(stages)):
        stage = stages[entry]
        stage.earns = price[entry]
        stage.opening = stage.covered = stage.begun = 0.0
    for number in range(len(fee)):
        if fee[number] > 0:
            option = net.options[number]
            stages[option.offset + fee_slot(option)].earns += fee[number]
            for slot in range(fee_slot(option) + 1, option.last + 1):
                stages[option.offset + slot].opening += fee[number]


_A = 2.0
_B = 2.0


@kernel
def _move_prices(net: Network, stages: Array, demand: Array, temperature: float, price: Array, velocity: Array) -> None:
    for number in range(len(net.tracks)):
        track = net.tracks[number]
        entries = range(track.offset + track.opens, track.offset + track.closes)
        covered = begun = _TRACE
        for entry in entries:
            covered += stages[entry].covered
            begun += stages[entry].begun
        contact_slots = min(covered / begun, len(entries))
        for entry in entries:
            amount = max(0.0, demand[entry, AMOUNT])
            stiffness = _A * contact_slots / temperature
            if amount > NO_DEMAND:
                stiffness += max(0.0, demand[entry, STIFFNESS]) / amount
            else:
                stiffness *= 2
            step = math.log((amount + _TRACE) / (stages[entry].covered + _TRACE)) / stiffness
            move_with_momentum(price, velocity, entry, step)
        for entry in entries:  # from here on, `begun` is a running sum along the track
            stages[entry + 1].begun += stages[entry].begun


@kernel
def _move_fees(
    net: Network,
    stages: Array,
    demand: Array,
    bids: Array,
    payers: Array,
    temperature: float,
    fee: Array,
    velocity: Array,
) -> None:
    for number in range(len(fee)):
        if demand[number] == 0 and fee[number] == 0:
            velocity[number] = 0.0
            continue
        option = net.options[number]
        stage = stages[option.offset + fee_slot(option)]
        supply = stage.covered + stages[option.offset + option.last].begun - stage.begun
        stiffness = 1 / bids[option.task].temperature + _B * max(1.0, payers[option.track]) / temperature
        step = math.log((demand[number] + _TRACE) / (supply + _TRACE)) / stiffness
        move_with_momentum(fee, velocity, number, step)
