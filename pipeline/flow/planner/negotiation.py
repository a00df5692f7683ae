"""Contacts that are found by negotiation, where they are so short that set-up takes much of the antennas' time.

Each satellite in turn takes its best contacts, even slots that others claim. A slot's price rises while it has several
claims, and falls while it has none. The penalty for sharing a slot grows from round to round, until nobody does.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from pipeline.flow.planner.day import Day, day_of
from pipeline.flow.planner.itinerary import Rent, Tables, choose_contacts, new_tables
from pipeline.flow.planner.network import Network, mean_backlog
from pipeline.flow.planner.tracks import joined, narrowed
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array
from pipeline.tools.records import spread

_PASS_S = 2e-5  # about what a round takes for each pass
_FEWEST_ROUNDS = 10
_GROUPS = 16  # of satellites in a round
_SHORT = 10  # a contact is short if all the data at hand goes down within so many set-up times
_MOST_PAIRS = 5_000_000  # of one satellite's tracks with its tracks and tasks, for which tables are made
_LONGEST_TRACK = 1_000  # slots; the work grows with the square of this

# In typical bids for a slot.
_FIRST_PRICE = 0.5
_FIRST_PENALTY, _LAST_PENALTY, _BARRING_PENALTY = 0.02, 2.0, 1e4
_STEP = 0.05  # by which a claim too many or too few moves a price
_WIDE_STEP = 0.15  # the same for the mean of the claims nearby, which finds the level of the prices sooner
_WIDE_UNTIL = 1 / 3  # of the rounds
_NEARBY = 5  # set-up times
_MEAN_FROM, _MEAN_UNTIL = 0.25, 0.55  # of the rounds: the prices have then settled, and the penalty is still small


def is_worth_negotiating(net: Network, seconds: float) -> bool:
    """Whether contacts are short, and some seconds are enough."""
    if not net.setup or _FEWEST_ROUNDS * _PASS_S * len(net.tracks) >= seconds:
        return False
    pairs = max(len(one.tracks) * (len(one.tracks) + len(one.tasks)) for one in net.satellites)
    if not 0 < pairs <= _MOST_PAIRS or (net.tracks["closes"] - net.tracks["opens"]).max() > _LONGEST_TRACK:
        return False
    slots_to_empty = np.median([min(satellite.storage, mean_backlog(net, satellite)) for satellite in net.satellites])
    return bool(0 < slots_to_empty < _SHORT * net.setup)


class Negotiation:
    """Each satellite's claims, and the prices of the antennas' slots.

    Args:
        net: The network.
        budget: The cores.
        typical_bid: The scale of the prices.
    """

    def __init__(self, net: Network, budget: Budget, typical_bid: float) -> None:
        self._net = net
        self._budget = budget
        self._scale = typical_bid
        self._days = [day_of(net, satellite) for satellite in net.satellites]
        self._tables = [new_tables(self._days) for _ in range(budget.threads)]
        self._claims = np.zeros((len(net.antennas), net.slots + net.setup), np.int32)
        self._prices = np.full(self._claims.shape, _FIRST_PRICE * typical_bid)
        self._price_sum, self._summed = np.zeros(self._claims.shape), 0
        self._turns = np.random.default_rng(0)

    @property
    def mean_prices(self) -> Array:
        """By antenna and slot: prices at which demand about meets supply, even with no penalty."""
        return self._price_sum / self._summed if self._summed else self._prices

    def haggle(self, progress: float) -> None:
        """One round. `progress` goes from 0 to 1 over all of them."""
        penalty = _FIRST_PENALTY * (_LAST_PENALTY / _FIRST_PENALTY) ** (progress**2)
        self._take_turns(Rent(self._prices, self._claims, penalty * self._scale), _GROUPS)

        excess = np.where(self._prices > 0, self._claims - 1.0, (self._claims - 1.0).clip(0))
        nearby = uniform_filter1d(excess, _NEARBY * self._net.setup + 1)
        step = _STEP * excess + _WIDE_STEP * max(0.0, 1 - progress / _WIDE_UNTIL) * nearby
        self._prices = (self._prices + self._scale * step).clip(0)
        if _MEAN_FROM <= progress < _MEAN_UNTIL:
            self._price_sum += self._prices
            self._summed += 1

    def close(self) -> list[Array]:
        """A last round, in which a slot is free if nobody else claims it, and barred otherwise.

        Returns:
            Each satellite's contacts, the booked ones included. No two clash.
        """
        rent = Rent(np.zeros(self._claims.shape), self._claims, _BARRING_PENALTY * self._scale)
        self._take_turns(rent, groups=len(self._days))
        return [self._contacts(day) for day in self._days]

    def _take_turns(self, rent: Rent, groups: int) -> None:
        """The satellites of a group choose at once, on all cores, and so do not see each other's new claims."""

        def choose(job: tuple[Tables, Array]) -> None:
            tables, numbers = job
            for number in numbers:
                choose_contacts(self._days[number], tables, rent, chosen[number])

        chosen = [np.zeros_like(day.held) for day in self._days]
        for group in np.array_split(self._turns.permutation(len(self._days)), min(groups, len(self._days))):
            shares = np.array_split(group, min(len(self._tables), len(group)))
            self._budget.map(choose, zip(self._tables, shares, strict=False))
            for number in group:
                self._claim(self._days[number], -1)
                self._days[number].held[:] = chosen[number]
                self._claim(self._days[number], +1)

    def _cells(self, day: Day) -> tuple[Array, Array, Array]:
        """The pass, the antenna and the slot of each of a satellite's claims."""
        held = day.held
        is_claim = (held["slots"] > 0) & ~day.tracks["is_booked"][held["track"]]
        number, slot = spread(held["start"], (held["slots"] + self._net.setup) * is_claim)
        return number, day.tracks["antenna"][held["track"][number]], slot

    def _claim(self, day: Day, change: int) -> None:
        np.add.at(self._claims, self._cells(day)[1:], np.int32(change))

    def _contacts(self, day: Day) -> Array:
        """It gives up what others still claim, and the part of a contact that overlaps an earlier one of its own."""
        number, antenna, slot = self._cells(day)
        self._claim(day, -1)
        day.held["slots"][number[self._claims[antenna, slot] > 0]] = 0
        self._claim(day, +1)

        held = day.held[np.unique(self._cells(day)[0])]
        held = held[np.argsort(held["start"], kind="stable")]
        closes = held["start"] + held["slots"]
        opens = np.maximum(held["start"], np.maximum.accumulate(np.append(0, closes))[:-1])
        parts = narrowed(day.tracks, held["track"], opens, closes)
        return joined(parts[closes - opens >= parts["shortest"]], day.tracks[day.tracks["is_booked"]])
