"""Prices that see the set-up time: tasks buy from contacts, and each antenna takes its best path of contacts.

A task can be sent only where an antenna is in contact with its satellite. That gives two kinds of rule to price:

- Each slot of a track carries no more tasks than it has antennas in contact.
- Each option is used no more often than there are contacts that could serve it. Without this *fee*, a tenth of an
  antenna could serve a whole task by staying ten times as long, and would pay only a tenth of the set-up time.

What the tasks pay, the antennas earn (`earnings.py`). So the tasks' surpluses plus the antennas' best paths
(`paths.py`) bound every schedule.
"""

import math
from collections import defaultdict
from itertools import chain
from typing import NamedTuple

import numpy as np

from pipeline.arrays.network import Network
from pipeline.arrays.tracks import track_slots
from pipeline.solvers.bound.demand import AMOUNT, CURVATURE, Demand
from pipeline.solvers.bound.earnings import Earnings, fee_slot, new_earnings, new_knapsack, set_earnings, share_room
from pipeline.solvers.bound.paths import Group, backward, forward, new_paths
from pipeline.solvers.bound.prices import move_with_momentum
from pipeline.solvers.bound.slot_prices import NO_DEMAND, antenna_groups
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array, inlined, kernel

_PATH_TEMPERATURE = 8.0  # times the tasks' temperature, as a contact earns the prices of several tasks
_PSEUDOCOUNT = 0.1  # added to both demand and supply, so that a price rests where both are next to nothing

# Slots' prices, fees and the levels' prices all move at once, and each step assumes that the others stand still. That
# gets them near their end quickly. But then they swing, which drives up the prices of unused tracks, so steps shrink.
_DAMPING = (1.2, 2.5)  # steps are divided by this, at first and at last
_SETTLING_STEPS = 60


class Moving(NamedTuple):
    """Some prices, and their last moves."""

    price: Array
    velocity: Array


class _Station(NamedTuple):
    """What one thread works on at a time."""

    number: int
    tracks: Array
    groups: list[Group]
    knapsack: Array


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
        self._earnings = new_earnings(net)
        self._paths = new_paths(net)
        self._served = np.zeros(len(net.options))  # by contacts that have no room for all
        self._stations = _stations(net, self._earnings)
        self._temperature = 0.0
        self._moves = 0

    def most_earned(self) -> float:
        """What all the antennas earn on their best paths, exactly."""
        earned = self._best_paths(self.price, self.fee)
        groups = [group for station in self._stations for group in station.groups]
        return math.fsum(group.antennas * one for group, one in zip(groups, chain(*earned), strict=True))

    def earned_by_one_antenna(self, price_share: Array, fee_share: Array) -> dict[int, float]:
        """By station: the most that an antenna earns, if it gets only a share of each price and fee."""
        earned = self._best_paths(self.price * price_share, self.fee * fee_share)
        return {station.number: max(of_groups) for station, of_groups in zip(self._stations, earned, strict=True)}

    def _best_paths(self, price: Array, fee: Array) -> list[list[float]]:
        """For each station and each of its groups, what one antenna earns."""
        net = self._net

        def of_station(station: _Station) -> list[float]:
            set_earnings(net, station.tracks, price, fee, 0.0, station.knapsack, self._earnings)
            return [forward(net, group, self._earnings, self._paths, 0.0) for group in station.groups]

        return self._budget.map(of_station, self._stations)

    def respond(self, temperature: float) -> None:
        """Find the antennas' likely contacts, given the tasks' mean temperature."""
        net = self._net
        earnings = self._earnings
        paths = self._paths
        self._temperature = _PATH_TEMPERATURE * temperature

        def add_supply(station: _Station) -> None:
            _, tracks, groups, knapsack = station
            set_earnings(net, tracks, self.price, self.fee, temperature, knapsack, earnings)
            for group in groups:  # they share their stages, so take turns
                forward(net, group, earnings, paths, self._temperature)
                backward(net, group, earnings, paths, self._temperature)
            share_room(net, tracks, self.fee, temperature, knapsack, earnings, paths.crowded, self._served)

        for sums in (paths.supply.view(np.float64), paths.crowded, self._served):
            sums.fill(0)
        self._budget.map(add_supply, self._stations)

    def move(self, demand: Demand) -> None:
        """Move each price and fee towards a demand that equals the antennas' supply."""
        net = self._net
        supply = self._paths.supply
        damping = float(np.interp(self._moves, (0, _SETTLING_STEPS), _DAMPING))
        self._moves += 1
        _accumulate(net.tracks, supply)
        _move_prices(net, supply, self._temperature, damping, demand.of_slot[0], self._slots)
        _move_fees(
            net,
            supply,
            self._served,
            self._temperature,
            damping,
            demand.of_option,
            demand.choices,
            self._earnings.payers,
            self._fees,
        )


def _stations(net: Network, earnings: Earnings) -> list[_Station]:
    """The stations, with the most work first, for the threads."""
    groups = defaultdict(list)
    for antennas, numbers in antenna_groups(net.tracks):
        track, slot = track_slots(net.tracks[numbers])
        by_time = np.argsort(slot, kind="stable")
        parked = np.zeros(net.tracks["satellite"].max() + 1)
        station = net.tracks["station"][numbers[0]]
        groups[station].append(Group(antennas, numbers[track[by_time]], slot[by_time], parked))
    stations = []
    for station, of_station in groups.items():
        tracks = np.flatnonzero(net.tracks["station"] == station)
        stations.append(_Station(station, tracks, of_station, new_knapsack(earnings, tracks)))
    return sorted(stations, key=lambda station: -len(station.groups[0].slot))


@kernel
def _accumulate(tracks: Array, supply: Array) -> None:
    """Make the supply count the contacts of its track that have begun by each slot, and that have ended before it."""
    for number in range(len(tracks)):
        track = tracks[number]
        begun = ended = roomy_begun = roomy_ended = 0.0
        for entry in range(track.offset + track.opens, track.offset + track.closes):
            here = supply[entry]
            begun += here.begun
            roomy_begun += here.roomy_begun
            here.begun = begun
            here.roomy_begun = roomy_begun
            here.ended, ended = ended, ended + here.ended
            here.roomy_ended, roomy_ended = roomy_ended, roomy_ended + here.roomy_ended


@inlined
def _newton_step(demand: float, supply: float, sensitivity: float) -> float:
    """The change of price that would make both equal, given how fast the logarithm of their ratio falls with it."""
    return math.log((demand + _PSEUDOCOUNT) / (supply + _PSEUDOCOUNT)) / sensitivity


@kernel
def _move_prices(net: Network, supply: Array, temperature: float, damping: float, demand: Array, slots: Moving) -> None:
    for number in range(len(net.tracks)):
        track = net.tracks[number]
        first = track.offset + track.opens
        end = track.offset + track.closes
        covered = 0.0
        for entry in range(first, end):
            covered += supply[entry].begun - supply[entry].ended
        contact_slots = (covered + _PSEUDOCOUNT) / (supply[end - 1].begun + _PSEUDOCOUNT)
        of_supply = contact_slots / temperature
        for entry in range(first, end):
            amount = max(0.0, demand[entry, AMOUNT])
            of_demand = max(0.0, demand[entry, CURVATURE]) / amount if amount > NO_DEMAND else of_supply
            step = _newton_step(amount, supply[entry].begun - supply[entry].ended, damping * (of_demand + of_supply))
            move_with_momentum(slots.price, slots.velocity, entry, step)


@kernel
def _move_fees(
    net: Network,
    supply: Array,
    served: Array,
    temperature: float,
    damping: float,
    demand: Array,
    choices: Array,
    payers: Array,
    fees: Moving,
) -> None:
    for number in range(len(demand)):
        if demand[number] == 0 and fees.price[number] == 0:
            fees.velocity[number] = 0.0
            continue
        option = net.options[number]
        roomy = supply[option.offset + option.last].roomy_begun - supply[option.offset + fee_slot(option)].roomy_ended
        of_demand = 1 / choices[option.task].temperature
        of_supply = max(1.0, payers[option.track]) / temperature
        step = _newton_step(demand[number], roomy + served[number], damping * (of_demand + of_supply))
        move_with_momentum(fees.price, fees.velocity, number, step)
