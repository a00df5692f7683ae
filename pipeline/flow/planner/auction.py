"""Rounds in which the antennas are shared out by the satellites' bids, and the bids then move.

With no feedback from the quotas this is a subgradient method, whose prices give the bound. With feedback it is close to
the alternating direction method of multipliers, and gives contacts that suit every satellite.
"""

import numpy as np

from pipeline.flow.planner.bids import new_bids
from pipeline.flow.planner.bound import earnings
from pipeline.flow.planner.dispatch import Dispatcher, Feedback
from pipeline.flow.planner.market import Bidder
from pipeline.flow.planner.matching import price_transmitters
from pipeline.flow.planner.network import Network, grouped
from pipeline.flow.planner.tracks import price
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array

P = dict(
    first=1.0,
    last=0.01,
    depth=3.0,
    avg=0.25,
    rf=0.4,
    pen=0.3,
    share=0.9,
    su=0.08,
    mo=0.0,
    slots=30.0,
    mem=30.0,
    vi=0.0,
    s2=0.07,
    d2=2.5,
    qa=1.0,
    pa=1.0,
    fl=1.0,
    penb=0.02,
)


class Auction:
    """The prices of all satellites.

    Attributes:
        bound: The least upper bound on the plan's value that any prices have given.
    """

    def __init__(self, net: Network, budget: Budget) -> None:
        self._net = net
        self._budget = budget
        self.bidders = [Bidder(net, satellite) for satellite in net.satellites]
        self.bids = new_bids(net, [bidder.periods for bidder in self.bidders])
        self._dispatcher = Dispatcher(net)
        self.bound = float(sum(bidder.surplus(bidder.duals) for bidder in self.bidders))
        self.best_duals = self._duals()
        self._best_quotas = [bidder.quota for bidder in self.bidders]

        # The first bids are those at the one price of a slot at which all that is wanted fits into all the time.
        self._for_each(lambda bidder: bidder.buy_at(1e-6))
        self.alone = sum(bidder.value for bidder in self.bidders)
        worth, slots = map(np.concatenate, zip(*(bidder.demand() for bidder in self.bidders), strict=True))
        order = np.argsort(-worth)
        clearing = np.append(worth[order], 0)[np.searchsorted(np.cumsum(slots[order]), self._slots_in_view())]
        if clearing > 0:
            self._for_each(lambda bidder: bidder.buy_at(clearing))
        self._typical_bid = max(clearing, P["rf"] * (worth @ slots) / max(slots.sum(), 1), 1e-6)
        self._try(self._duals())
        self._mean_duals = self._duals()
        self._mean_quotas = [bidder.quota for bidder in self.bidders]

    def tighten(self, progress: float) -> None:
        """One round for the bound. The step shrinks as `progress` goes from 0 to 1."""
        step = P["first"] * (P["last"] / P["first"]) ** progress
        self._post(self._duals())
        contacts = self._dispatch(np.zeros(len(self.bidders)), P["penb"])
        self._trade(contacts, step, P["depth"], appraise=False)
        self._mean_duals = [
            mean + P["avg"] * (new - mean) for mean, new in zip(self._mean_duals, self._duals(), strict=True)
        ]
        self._mean_quotas = [
            mean + P["avg"] * (b.quota - mean) for mean, b in zip(self._mean_quotas, self.bidders, strict=True)
        ]
        if self._try(self._mean_duals):
            self._best_quotas = self._mean_quotas

    def return_to_best(self) -> None:
        """Go back to the prices of the best bound."""
        for bidder, duals, quota in zip(self.bidders, self.best_duals, self._best_quotas, strict=True):
            bidder.duals, bidder.quota = duals, quota
        self._post(self.best_duals)

    def share_out(self) -> tuple[list[Array], float]:
        """One round for a plan. Returns each satellite's contacts, and what they are worth if tasks can go in part."""
        old = [(b.duals, b.quota) for b in self.bidders]
        self._post(self._duals())
        most = P["su"] * np.array([bidder.surplus_per_slot() for bidder in self.bidders]) + P["mo"] * self._typical_bid
        contacts = self._dispatch(most, P["pen"])
        value = self._trade(contacts, P["s2"], P["d2"], appraise=True)
        for b, (d, q) in zip(self.bidders, old):
            b.duals, b.quota = d + P["pa"] * (b.duals - d), q + P["qa"] * (b.quota - q)
        return contacts, value - self._net.money_cost * sum(map(price, contacts))

    def _duals(self) -> list[Array]:
        return [bidder.duals for bidder in self.bidders]

    def _for_each(self, act) -> list:
        return self._budget.map(lambda bidder: None if self._budget.over() else act(bidder), self.bidders)

    def _slots_in_view(self) -> int:
        total = 0
        for tracks in self._net.antennas:
            closed_by = np.maximum.accumulate(np.append(0, tracks["closes"]))
            total += int((closed_by[1:] - np.maximum(tracks["opens"], closed_by[:-1])).sum())
        return total

    def _post(self, duals: list[Array]) -> None:
        for number, (bidder, own) in enumerate(zip(self.bidders, duals, strict=True)):
            prices = self.bids.of(number)
            prices["data"], prices["energy"], prices["pause"] = bidder.prices(own)
            prices["quota"] = np.cumsum(bidder.quota)
            prices["quota_before"] = prices["quota"] - bidder.quota
        price_transmitters(self._net, self.bids, self._budget)

    def _try(self, duals: list[Array]) -> bool:
        if self._budget.over():
            return False
        self._post(duals)
        surplus = sum(bidder.surplus(own) for bidder, own in zip(self.bidders, duals, strict=True))
        bound = surplus + earnings(self._net, self.bids, self._budget)
        if bound > self.bound:
            return False
        self.bound, self.best_duals = bound, duals
        self._best_quotas = [bidder.quota for bidder in self.bidders]
        return True

    def _dispatch(self, most: Array, pen) -> list[Array]:
        feedback = Feedback(most, float(P["slots"]), float(P["mem"]), P["share"], float(P["vi"]))
        contacts = self._dispatcher.contacts(self.bids, feedback, pen * self._typical_bid)
        return list(grouped(contacts, contacts["satellite"], len(self.bidders)))

    def _trade(self, contacts: list[Array], step: float, depth: float, *, appraise: bool) -> float:
        def trade(bidder: Bidder) -> float:
            own = contacts[bidder.onboard.satellite.number]
            return bidder.trade(own, step, depth, P["fl"] * self._typical_bid, appraise=appraise)

        return sum(value or 0.0 for value in self._for_each(trade))
