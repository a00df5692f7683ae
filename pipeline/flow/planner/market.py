"""How a satellite's dual prices move: by a proximal step, which is a market in antenna time.

The satellite solves its own programme with the time that it was given. In each period it may also buy or sell time, at
a price that starts from its last bid and moves against it the more it trades. Its new dual prices are its next bids.
"""

from typing import Any

import numpy as np

from pipeline.flow.planner.network import Network, Rungs, Satellite
from pipeline.flow.planner.offers import mean_rungs
from pipeline.flow.planner.onboard import Onboard
from pipeline.flow.planner.periods import cut_periods
from pipeline.flow.planner.programme import Programme, Simplex, dual_bound
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array

# The supply curve is a staircase. Its edges lie so many times the root of the period's slots from the time that was
# given, and its prices so many steps from the last bid.
_EDGES = np.array([-3.0, -1.0, 0.0, 1.0, 3.0])
_PRICES = np.array([-1.0, -0.5, -0.1, 0.1, 0.5, 1.0])
_GIVEN_STAIRS = 3
_SLIVER = 1e-4  # of a slot, free in every period: an unused period then bids what time there is worth, and no more


class Bidder:
    """One satellite in the market.

    Attributes:
        duals: The prices of the rows of its own programme.
        quota: What the time that it wants in each period could carry.
    """

    def __init__(self, net: Network, satellite: Satellite, budget: Budget) -> None:
        self._net = net
        self._budget = budget
        self.number = satellite.number
        self.periods = cut_periods(net, satellite, satellite.tracks, np.zeros(0))
        self.onboard = Onboard(Programme(), net, satellite, self.periods)
        self._own_model = self.onboard.programme.copy().model()
        self._open = np.flatnonzero(self.periods.is_open)
        self._lengths = self.periods.lengths[self._open]
        self._usual = self._time_in(satellite.tracks, None)[1]
        self._basis: Any = None
        self._sent = np.zeros(len(self.onboard.portions))
        self._slots_used = 0.0
        self.duals = np.zeros(self.onboard.programme.row_count)
        self.quota = np.zeros(len(self.periods.is_open))

    def prices(self, duals: Array) -> tuple[Array, Array, Array]:
        """The price of data, of energy and of a pause in each period."""
        onboard = self.onboard
        padded = np.append(duals, 0)  # for the rows that are not there
        return padded[onboard.data_row], padded[onboard.energy_row] + self._net.energy_cost, padded[onboard.pause_row]

    def surplus(self, duals: Array) -> float:
        """The most that the satellite can gain if it pays these prices for all that it sends."""
        return dual_bound(self._own_model, duals)

    def demand(self) -> tuple[Array, Array]:
        """For each portion that it last chose to send: what a slot of sending it is worth, and how many it takes."""
        rate = self._sent.sum() / self._slots_used if self._sent.any() and self._slots_used > 0 else 1.0
        return self.onboard.satellite.tasks["density"][self.onboard.portions["task"]] * rate, self._sent / rate

    def surplus_per_slot(self) -> float:
        """By how much its mean slot is worth more than it bids. That is what it loses if it gets too little."""
        worth, slots = self.demand()
        return max(0.0, worth @ slots - self.prices(self.duals)[0] @ self.quota) / max(slots.sum(), 1)

    def buy_at(self, price: float | Array) -> float:
        """Take the dual prices that hold at one price for all its time, or a column of one for each open period.

        Returns what it then gains.
        """
        widths = np.zeros((len(self._open), len(_PRICES)))
        widths[:, 0] = self._lengths
        return self._buy(self._usual, widths, np.full(widths.shape, price))[0].objective

    def mean_by_period(self, of_slot: Array) -> Array:
        """As a column: the mean in each open period of something that is given for each slot."""
        total = np.append(0, np.cumsum(of_slot))
        return (np.diff(total[self.periods.cuts])[self._open] / self._lengths)[:, None]

    def trade(self, contacts: Array, step: float, least_bid: float, *, appraise: bool = False) -> float:
        """Take one step.

        Args:
            contacts: What it was given.
            step: The share by which a bid can change. One below `least_bid` changes as much as that one does.
            least_bid: See `step`.
            appraise: Whether to work out what the contacts are worth without trading.

        Returns:
            That worth, or else 0.
        """
        given, rungs = self._time_in(contacts, self._usual)
        data, energy, pause = (price[self._open, None] for price in self.prices(self.duals))
        bid = ((data * rungs.data - energy * rungs.energy).max(axis=1, keepdims=True) - pause).clip(0)
        lengths = self._lengths[:, None]
        edges = np.hstack([0 * lengths, given[:, None] + np.sqrt(lengths) * _EDGES, lengths]).clip(0, lengths)
        asked = (bid + step * np.maximum(bid, least_bid) * _PRICES).clip(0)
        simplex, value, bought = self._buy(rungs, np.diff(edges), asked)
        if not appraise:
            return 0.0
        value[bought] = 0
        simplex.aim(value)
        simplex.limit(bought[:, _GIVEN_STAIRS:].ravel(), 0, 0)
        return 0.0 if simplex.solve() is None else simplex.objective

    def _time_in(self, tracks: Array, otherwise: Rungs | None) -> tuple[Array, Rungs]:
        """How many slots some tracks have in each open period, and their mean ladder where they have any."""
        track, period, start, end = self.periods.overlaps(tracks["opens"], tracks["closes"])
        place = np.searchsorted(self._open, period)
        slots = np.bincount(place, end - start, len(self._open))
        means = []
        for number, table in enumerate(mean_rungs(self._net, self._net.safe, tracks, track, start, end)):
            mean = np.zeros((len(slots), table.shape[1]))
            np.add.at(mean, place, table * ((end - start) / slots[place])[:, None])
            means.append(mean if otherwise is None else np.where(slots[:, None] > 0, mean, otherwise[number]))
        return slots, Rungs(*means)

    def _buy(self, rungs: Rungs, widths: Array, asked: Array) -> tuple[Simplex, Array, Array]:
        """Solve with a supply curve in each open period. Returns the solver, the objective and the curves' columns."""
        onboard = self.onboard
        programme = onboard.programme.copy()
        time, time_row = onboard.add_sending(programme, self._open, rungs, self._lengths + 1)
        bought = programme.columns(widths.size, widths.ravel(), -asked.ravel()).reshape(widths.shape)
        programme.put(time_row[:, None], bought, -1)
        programme.put(onboard.pause_row[self._open, None], bought)
        model = programme.model()
        model.row_upper[time_row] = _SLIVER
        simplex = Simplex(model, self._basis, max(self._budget.left_s, 0))
        if (x := simplex.solve()) is not None:
            self._basis = simplex.basis
            duals = simplex.prices[: len(self.duals)]
            self.duals = np.where(np.isinf(self._own_model.row_lower), np.maximum(duals, 0), duals)
            self._sent = onboard.portions["size"] * x[onboard.share]
            self._slots_used = float(x[time].sum())
            self.quota = np.zeros(len(self.quota))
            self.quota[self._open] = x[time].sum(axis=1) * rungs.data[:, -1]
        return simplex, model.value, bought
