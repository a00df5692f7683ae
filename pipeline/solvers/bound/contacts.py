"""Prices that see the set-up time: tasks buy from contacts, and each antenna takes its best path of contacts.

A task can be sent only where an antenna is in contact with its satellite. That gives two kinds of rule to price:

- Each slot of a track carries no more tasks than it has antennas in contact.
- Each option is used no more often than there are contacts that could serve it. Without this *fee*, a tenth of an
  antenna could serve a whole task by staying ten times as long, and would pay only a tenth of the set-up time.

What the tasks pay, the antennas earn. So the tasks' surpluses plus the antennas' best paths bound every schedule.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pipeline.arrays.network import Network
from pipeline.arrays.tracks import track_slots
from pipeline.solvers.bound.cells import NO_DEMAND, antenna_groups
from pipeline.solvers.bound.demand import AMOUNT, STIFFNESS, Demand
from pipeline.solvers.bound.paths import READY, STAGE, Group, fee_slot, find_paths
from pipeline.solvers.bound.prices import move_with_momentum
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array, inlined, kernel, records

_PATH_WARMTH = 8.0  # times the tasks' temperature, as a contact earns the prices of several tasks
_TRACE = 0.1  # added to both demand and supply, so that a price rests where both are next to nothing

# Slots' prices, fees and the levels' prices all move at once, and each step assumes that the others stand still. That
# gets them near their end quickly. But then they swing, which drives up the prices of unused tracks, so steps shrink.
_DAMPING = (1.2, 2.5)  # steps are divided by this, at first and at last
_SETTLING_STEPS = 60


class Moving(NamedTuple):
    """Some prices, and their last moves."""

    price: Array
    velocity: Array


class ContactPrices:
    """The price of each slot of each track, laid out like `Network.loss`, and the fee of each option."""

    def __init__(self, net: Network, station_price: Array, budget: Budget) -> None:
        self._net = net
        self._budget = budget
        track, slot = track_slots(net.tracks)
        self.price = np.zeros(len(net.loss))
        self.price[net.tracks["offset"][track] + slot] = station_price[net.tracks["station_cell"][track] + slot]
        self.fee = np.zeros(len(net.options))
        self._slots = Moving(self.price, np.zeros(len(self.price)))
        self._fees = Moving(self.fee, np.zeros(len(self.fee)))
        self._stages = records(len(net.loss), **STAGE)
        self._ready = records(net.cells, **READY)
        self._payers = np.zeros(len(net.tracks))  # how many of each track's options have a fee
        self._stations = _groups_by_station(net)
        self._temperature = 0.0
        self._moves = 0

    def respond(self, temperature: float) -> float:
        """Find the antennas' likely contacts, given the tasks' mean temperature. Return what their best paths earn."""
        self._temperature = _PATH_WARMTH * temperature

        def earnings(groups: list[Group]) -> float:  # the groups of one station share their stages, so take turns
            return sum(find_paths(self._net, group, self._stages, self._ready, self._temperature) for group in groups)

        _set_earnings(self._net, self.price, self.fee, self._stages, self._payers)
        return math.fsum(self._budget.map(earnings, self._stations))

    def move(self, demand: Demand) -> None:
        """Move each price and fee towards a demand that equals the antennas' supply."""
        net = self._net
        damping = float(np.interp(self._moves, (0, _SETTLING_STEPS), _DAMPING))
        self._moves += 1
        _move_prices(net, self._stages, self._temperature, damping, demand.of_slot[0], self._slots)
        _move_fees(
            net, self._stages, self._temperature, damping, demand.of_option, demand.bids, self._payers, self._fees
        )


def _groups_by_station(net: Network) -> list[list[Group]]:
    stations = defaultdict(list)
    for antennas, numbers in antenna_groups(net.tracks):
        track, slot = track_slots(net.tracks[numbers])
        by_time = np.argsort(slot, kind="stable")
        parked = np.zeros(net.tracks["satellite"].max() + 1)
        station = net.tracks["station"][numbers[0]]
        stations[station].append(Group(antennas, numbers[track[by_time]], slot[by_time], parked))
    return sorted(stations.values(), key=lambda groups: -len(groups[0].slot))  # the longest first, for the threads


@kernel
def _set_earnings(net: Network, price: Array, fee: Array, stages: Array, payers: Array) -> None:
    payers[:] = 0
    for entry in range(len(stages)):
        stage = stages[entry]
        stage.earns = price[entry]
        stage.opening = 0.0
        stage.covered = 0.0
        stage.begun = 0.0
    for number in range(len(fee)):
        if fee[number] > 0:
            option = net.options[number]
            payers[option.track] += 1
            stages[option.offset + fee_slot(option)].earns += fee[number]
            for slot in range(fee_slot(option) + 1, option.last + 1):
                stages[option.offset + slot].opening += fee[number]


@inlined
def _newton_step(demand: float, supply: float, sensitivity: float) -> float:
    """The change of price that would make both equal, given how fast the logarithm of their ratio falls with it."""
    return math.log((demand + _TRACE) / (supply + _TRACE)) / sensitivity


@kernel
def _move_prices(net: Network, stages: Array, temperature: float, damping: float, demand: Array, slots: Moving) -> None:
    """Move the slots' prices. This leaves the stages' `begun` as a running sum along each track."""
    for number in range(len(net.tracks)):
        track = net.tracks[number]
        first = track.offset + track.opens
        end = track.offset + track.closes
        covered = 0.0
        for entry in range(first, end):
            covered += stages[entry].covered
            stages[entry + 1].begun += stages[entry].begun
        contact_slots = (covered + _TRACE) / (stages[end].begun + _TRACE)
        of_supply = contact_slots / temperature
        for entry in range(first, end):
            amount = max(0.0, demand[entry, AMOUNT])
            of_demand = max(0.0, demand[entry, STIFFNESS]) / amount if amount > NO_DEMAND else of_supply
            step = _newton_step(amount, stages[entry].covered, damping * (of_demand + of_supply))
            move_with_momentum(slots.price, slots.velocity, entry, step)


@kernel
def _move_fees(
    net: Network,
    stages: Array,
    temperature: float,
    damping: float,
    demand: Array,
    bids: Array,
    payers: Array,
    fees: Moving,
) -> None:
    for number in range(len(demand)):
        if demand[number] == 0 and fees.price[number] == 0:
            fees.velocity[number] = 0.0
            continue
        option = net.options[number]
        stage = stages[option.offset + fee_slot(option)]
        begun_later = stages[option.offset + option.last].begun - stage.begun
        of_demand = 1 / bids[option.task].temperature
        of_supply = max(1.0, payers[option.track]) / temperature
        step = _newton_step(demand[number], stage.covered + begun_later, damping * (of_demand + of_supply))
        move_with_momentum(fees.price, fees.velocity, number, step)
