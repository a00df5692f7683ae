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
from pipeline.solvers.bound.earnings import Earnings, new_earnings, new_knapsack, set_earnings, share_room
from pipeline.solvers.bound.paths import Group, backward, forward, new_paths
from pipeline.solvers.bound.prices import move_with_momentum
from pipeline.solvers.bound.slot_prices import NO_DEMAND, antenna_groups
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array, inlined, kernel

_PATH_TEMPERATURE = 8.0  # times the tasks' temperature, as a contact earns the prices of several tasks
_PSEUDOCOUNT = 0.1  # added to both demand and supply, so that a price rests where both are next to nothing

# Slots' prices, fees and the levels' prices all move at once, and each step assumes that the others stand still. That
# gets them near their end quickly. But then they swing, which drives up the prices of unused tracks, so steps shrink.
# They are divided by the first damping up to the first count of steps, and by the second from the second on.
_DAMPING = ((50, 150), (1.0, 2.5))
_DAMPING_WITH_LEVELS = ((0, 60), (1.2, 2.5))  # three kinds of price swing from the start


class Moving(NamedTuple):
    """Some prices, and their last moves."""

    price: Array
    velocity: Array


class _Wanted(NamedTuple):
    """The tasks' demand, as in `Demand`."""

    of_slot: Array
    of_option: Array  # in order of track...
    temperature: Array  # ...and so is that of each option's task


class _Station(NamedTuple):
    """What one thread works on at a time."""

    number: int
    tracks: Array
    groups: list[Group]
    knapsack: Array


class ContactPrices:
    """The price of each slot of each track, laid out like `Network.loss`, and the fees."""

    def __init__(self, net: Network, station_price: Array, budget: Budget) -> None:
        self._net = net
        self._budget = budget
        track, slot = track_slots(net.tracks)
        self.price = np.zeros(len(net.loss))
        self.price[net.tracks["offset"][track] + slot] = station_price[net.tracks["station_cell"][track] + slot]
        self._slots = Moving(self.price, np.zeros(len(self.price)))
        self._fees = Moving(np.zeros(len(net.options)), np.zeros(len(net.options)))  # in order of track
        self._earnings = new_earnings(net)
        self._paths = new_paths(net)
        self._served = np.zeros(len(net.options))  # by contacts that have no room for all
        self._stations = _stations(net, self._earnings)
        self._moves = 0
        self._place = np.argsort(self._earnings.by_track)  # of each option, in order of track
        self._task = net.options["task"][self._earnings.by_track]

    @property
    def fee(self) -> Array:
        """The fee of each option."""
        return self._fees.price[self._place]

    def most_earned(self) -> float:
        """What all the antennas earn on their best paths, exactly."""
        earned = self._best_paths(self.price, self._fees.price)
        groups = [group for station in self._stations for group in station.groups]
        return math.fsum(group.antennas * one for group, one in zip(groups, chain(*earned), strict=True))

    def earned_by_one_antenna(self, price_share: Array, fee_share: Array) -> dict[int, float]:
        """By station: the most that an antenna earns, if it gets only a share of each price and fee."""
        earned = self._best_paths(self.price * price_share, self._fees.price * fee_share[self._earnings.by_track])
        return {station.number: max(of_groups) for station, of_groups in zip(self._stations, earned, strict=True)}

    def _best_paths(self, price: Array, fee: Array) -> list[list[float]]:
        """For each station and each of its groups, what one antenna earns."""
        net = self._net

        def of_station(station: _Station) -> list[float]:
            set_earnings(net, station.tracks, price, fee, 0.0, station.knapsack, self._earnings)
            return [forward(net, group, self._earnings, self._paths, 0.0) for group in station.groups]

        return self._budget.map(of_station, self._stations)

    def move(self, demand: Demand, temperature: float) -> None:
        """Move each price and fee towards a demand that equals the antennas' supply, at the tasks' mean temperature."""
        damping = float(np.interp(self._moves, *(_DAMPING if self._net.levels is None else _DAMPING_WITH_LEVELS)))
        self._moves += 1
        wanted = _Wanted(
            demand.of_slot[0], demand.of_option[self._earnings.by_track], demand.choices["temperature"][self._task]
        )
        of_paths = _PATH_TEMPERATURE * temperature

        def move_station(station: _Station) -> None:
            self._find_supply(station, temperature)
            supplied = (self._earnings, self._paths.supply, self._served, of_paths)
            _move_prices(self._net, station.tracks, wanted, *supplied, damping, self._slots, self._fees)

        self._budget.map(move_station, self._stations)

    def _find_supply(self, station: _Station, temperature: float) -> None:
        """How many of a station's antennas are expected in each contact, and how often each option is served."""
        net = self._net
        earnings = self._earnings
        paths = self._paths
        _, tracks, groups, knapsack = station
        set_earnings(net, tracks, self.price, self._fees.price, temperature, knapsack, earnings)
        for group in groups:  # they share their stages, so take turns
            forward(net, group, earnings, paths, _PATH_TEMPERATURE * temperature)
            backward(net, group, earnings, paths, _PATH_TEMPERATURE * temperature)
        share_room(net, tracks, self._fees.price, temperature, knapsack, earnings, paths.crowded, self._served)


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
def _move_prices(
    net: Network,
    tracks: Array,
    wanted: _Wanted,
    earnings: Earnings,
    supply: Array,
    served: Array,
    temperature: float,
    damping: float,
    slots: Moving,
    fees: Moving,
) -> None:
    """Move the prices and fees of some tracks, and clear their supply for the next step."""
    for number in tracks:
        track = net.tracks[number]
        first = track.offset + track.opens
        end = track.offset + track.closes

        of_supply = _accumulate(supply, first, end) / temperature
        for entry in range(first, end):
            amount = max(0.0, wanted.of_slot[entry, AMOUNT])
            of_demand = max(0.0, wanted.of_slot[entry, CURVATURE]) / amount if amount > NO_DEMAND else of_supply
            step = _newton_step(amount, supply[entry].begun - supply[entry].ended, damping * (of_demand + of_supply))
            move_with_momentum(slots.price, slots.velocity, entry, step)

        of_supply = max(1.0, earnings.payers[number]) / temperature
        for own in range(earnings.first_option[number], earnings.first_option[number + 1]):
            option = earnings.options[own]
            roomy = supply[track.offset + option.last].roomy_begun - supply[track.offset + option.fee_slot].roomy_ended
            of_demand = 1 / wanted.temperature[own]
            step = _newton_step(wanted.of_option[own], roomy + served[own], damping * (of_demand + of_supply))
            move_with_momentum(fees.price, fees.velocity, own, step)
            served[own] = 0.0

        for entry in range(first, end):
            here = supply[entry]
            here.begun = here.ended = here.roomy_begun = here.roomy_ended = 0.0


@inlined
def _accumulate(supply: Array, first: int, end: int) -> float:
    """Make a track's supply count the contacts that have begun by each slot, and that have ended before it.

    Return how many slots a contact lasts on average.
    """
    begun = ended = roomy_begun = roomy_ended = covered = 0.0
    for entry in range(first, end):
        here = supply[entry]
        begun += here.begun
        roomy_begun += here.roomy_begun
        covered += begun - ended
        here.begun = begun
        here.roomy_begun = roomy_begun
        here.ended, ended = ended, ended + here.ended
        here.roomy_ended, roomy_ended = roomy_ended, roomy_ended + here.roomy_ended
    return (covered + _PSEUDOCOUNT) / (begun + _PSEUDOCOUNT)


@inlined
def _newton_step(demand: float, supply: float, sensitivity: float) -> float:
    """The change of price that would make both equal, given how fast the logarithm of their ratio falls with it."""
    return math.log((demand + _PSEUDOCOUNT) / (supply + _PSEUDOCOUNT)) / sensitivity
