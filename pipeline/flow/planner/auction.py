"""Rounds in which the antennas are shared out by the satellites' bids, and the bids then move.

With no feedback from the quotas, this is a proximal subgradient method, whose averaged prices give the bound. With
feedback it is close to the alternating direction method of multipliers, and gives contacts that suit every satellite.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pipeline.flow.planner.bids import new_bids
from pipeline.flow.planner.bound import earnings
from pipeline.flow.planner.dispatch import Dispatcher
from pipeline.flow.planner.market import Bidder
from pipeline.flow.planner.matching import price_transmitters
from pipeline.flow.planner.network import Network, grouped
from pipeline.flow.planner.tracks import price, slots_of
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array

# The step is the share by which a bid can move in one round. For the bound it shrinks from the first to the last.
_FIRST_STEP, _LAST_STEP = 1.0, 0.01
_NEWEST_WEIGHT = 0.25  # in the moving average of the prices
# For a plan, the step is also the share of its surplus per slot that a satellite adds to its bid while it is short of
# its quota. The further the best plan is from the bound, the less the prices alone can be trusted.
_STEP_PER_GAP = 15.0
_LEAST_PLAN_STEP, _MOST_PLAN_STEP = 0.07, 1.5
_CONTACT_PENALTY = 0.3  # in typical bids for one slot; it keeps contacts long where bids are equal
_ALMOST_FREE = 1e-6  # a price at which no satellite buys time that it does not use
_TYPICAL_SHARE = 0.4  # where time is not scarce as a whole, a typical bid is taken as this share of a slot's mean worth


class State(NamedTuple):
    """Each satellite's dual prices and quota."""

    duals: list[Array]
    quotas: list[Array]


class Auction:
    """The prices of all satellites.

    Attributes:
        bound: The least upper bound on a plan's value that any prices have given.
        best: Those prices, unless others have been taken since.
        typical_bid: For one slot.
        alone: What each satellite would be worth if no other were in its way, and tasks could go in part.
    """

    def __init__(self, net: Network, budget: Budget) -> None:
        self._net = net
        self._budget = budget
        self.bidders = [Bidder(net, satellite, budget) for satellite in net.satellites]
        self.bids = new_bids(net, [bidder.periods for bidder in self.bidders])
        self._dispatcher = Dispatcher(net)
        self.best = self._state()
        self.bound = self._surplus(self.best)

        # The first bids are those at the one price of a slot at which all that is wanted fits into all the time.
        self.alone = self._for_each(lambda bidder: bidder.buy_at(_ALMOST_FREE))
        worth, slots = map(np.concatenate, zip(*(bidder.demand() for bidder in self.bidders), strict=True))
        order = np.argsort(-worth)
        clearing = np.append(worth[order], 0)[np.searchsorted(np.cumsum(slots[order]), _slots_in_view(net))]
        if clearing > 0:
            self._for_each(lambda bidder: bidder.buy_at(clearing))
        self.typical_bid = max(clearing, _TYPICAL_SHARE * (worth @ slots) / max(slots.sum(), 1), _ALMOST_FREE)
        self.best = self._mean = self._state()
        self._try(self._mean)

    def tighten(self, progress: float) -> None:
        """One round for the bound. `progress` goes from 0 to 1 over all of them."""
        step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress
        contacts = self._dispatch(np.zeros(len(self.bidders)), _CONTACT_PENALTY / 10)
        self._for_each(lambda bidder: bidder.trade(contacts[bidder.number], step, self.typical_bid))
        self._mean = State(*map(_moved_towards, self._mean, self._state()))
        self._try(self._mean)

    def take_prices(self, prices: Array) -> None:
        """Go on from the bids of satellites that pay given prices, by antenna and slot."""
        net = self._net

        def buy(bidder: Bidder) -> float:
            tracks = net.satellites[bidder.number].tracks
            track, slot = slots_of(tracks)
            cheapest = np.full(net.slots, prices.max())
            np.minimum.at(cheapest, slot, prices[tracks["antenna"][track], slot])
            return bidder.buy_at(bidder.mean_by_period(cheapest + _ALMOST_FREE))

        self._for_each(buy)
        self.best = self._mean = self._state()

    def return_to_best(self) -> None:
        """Go back to the prices of the best bound."""
        for bidder, duals, quota in zip(self.bidders, *self.best, strict=True):
            bidder.duals, bidder.quota = duals, quota

    def share_out(self, gap: float) -> tuple[list[Array], Array]:
        """One round for a plan, given the relative gap of the best round so far.

        Returns:
            Each satellite's contacts, and what they are worth if tasks can go in part.
        """
        step = float(np.clip(_STEP_PER_GAP * gap, _LEAST_PLAN_STEP, _MOST_PLAN_STEP))
        contacts = self._dispatch(self._feedback(step), _CONTACT_PENALTY)

        def trade(bidder: Bidder) -> float:
            own = contacts[bidder.number]
            return bidder.trade(own, step, self.typical_bid, appraise=True) - self._net.money_cost * price(own)

        return contacts, self._for_each(trade)

    def first_contacts(self) -> list[Array]:
        """Each satellite's contacts at the present bids, where there is no time for a round."""
        return self._dispatch(self._feedback(_MOST_PLAN_STEP / 2), _CONTACT_PENALTY)

    def post(self, state: State) -> None:
        """Make some prices the bids."""
        for bidder, duals, quota in zip(self.bidders, *state, strict=True):
            prices = self.bids.of(bidder.number)
            prices["data"], prices["energy"], prices["pause"] = bidder.prices(duals)
            prices["quota"] = np.cumsum(quota)
            prices["quota_before"] = prices["quota"] - quota
        price_transmitters(self._net, self.bids, self._budget)

    def _feedback(self, step: float) -> Array:
        return step * np.array([bidder.surplus_per_slot() for bidder in self.bidders])

    def _state(self) -> State:
        return State([bidder.duals for bidder in self.bidders], [bidder.quota for bidder in self.bidders])

    def _for_each(self, act: Callable[[Bidder], float]) -> Array:
        def if_in_time(bidder: Bidder) -> float:
            return 0.0 if self._budget.over() else act(bidder)

        return np.array(self._budget.map(if_in_time, self.bidders))

    def _surplus(self, state: State) -> float:
        return sum(bidder.surplus(duals) for bidder, duals in zip(self.bidders, state.duals, strict=True))

    def _try(self, state: State) -> None:
        if self._budget.over():
            return
        self.post(state)
        bound = self._surplus(state) + earnings(self._net, self.bids, self._budget)
        if bound < self.bound:
            self.bound, self.best = bound, state

    def _dispatch(self, feedback: Array, penalty: float) -> list[Array]:
        self.post(self._state())
        contacts = self._dispatcher.contacts(self.bids, feedback, penalty * self.typical_bid)
        return list(grouped(contacts, contacts["satellite"], len(self.bidders)))


def _moved_towards(means: list[Array], newest: list[Array]) -> list[Array]:
    return [mean + _NEWEST_WEIGHT * (new - mean) for mean, new in zip(means, newest, strict=True)]


def _slots_in_view(net: Network) -> int:
    """In how many slots each antenna has any satellite in view, summed over the antennas."""
    total = 0
    for tracks in net.antennas:
        closed_by = np.maximum.accumulate(np.append(0, tracks["closes"]))
        total += int((closed_by[1:] - np.maximum(tracks["opens"], closed_by[:-1])).clip(0).sum())
    return total
