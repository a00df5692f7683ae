"""The steps of `search` and `exact` for flowing data, and how they share the time."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from pipeline.flow.planner.auction import Auction
from pipeline.flow.planner.bids import wanted_slots
from pipeline.flow.planner.incumbent import Incumbent
from pipeline.flow.planner.negotiation import Negotiation, is_worth_negotiating
from pipeline.flow.planner.network import Network
from pipeline.flow.planner.rota import choose, settle
from pipeline.flow.planner.timetable import contacts_in
from pipeline.flow.planner.whole_start import WholeSolver, as_whole_tasks
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array
from pipeline.tools.errors import InputError

ROUNDS = 60  # of the auction for the bound, unless `iterations` is given; half as many follow for the plan
_FEWEST_ROUNDS = 5  # fewer only stir the prices up
_PATIENCE = 10  # rounds that find nothing, after which the rest are left out
_BOUND_UNTIL, _PLAN_UNTIL = 0.2, 0.45  # the shares of a time limit at which the two kinds of rounds end
_DEAR = 0.1  # antenna time is dear if its prices come to this share of what the satellites would be worth alone
_NEGOTIATION_SHARE, _WHOLE_SHARE, _TENANTS_SHARE = 0.15, 0.45, 0.98  # of the time then left
_CONTENT = 0.99  # a satellite with this share of what it would be worth alone needs no more time
_TURN_GAPS = (1e-3, 1e-4, 1e-4, 1e-4)  # to which a satellite is solved in each turn; more turns rarely gain
_SMALL_SLOTS = 20_000  # with up to so many slots of tracks, all satellites are also solved in one programme
_TINY_SLOTS = 1_000  # and with so many, exactly
_JOINT_NODES = 200  # of HiGHS's search in that programme, where there is no time limit


class Planner:
    """One run of a solver. Its plan and its bound are in `best`.

    Args:
        net: The network.
        budget: The time and the cores.
        gap: The work stops once this relative gap is proved.
        solve_whole: The search for whole tasks.
    """

    def __init__(self, net: Network, budget: Budget, gap: float, solve_whole: WholeSolver) -> None:
        self._net = net
        self._budget = budget
        self._solve_whole = solve_whole
        self.best = Incumbent(net, budget, gap)
        if (replan := net.problem.replan) is not None and replan.contacts is not None:
            self._settle(contacts_in(net, replan.contacts))
        self.auction = Auction(net, budget)
        self.best.bound = self.auction.bound
        self._round_s = budget.elapsed_s / 2  # an estimate: the start has solved every satellite's programme twice
        self._rounds_done = 0  # for the bound

    def search(self, rounds: int) -> None:
        """Every step in turn, from the coarse to the fine."""
        best = self.best
        self.find_plan(rounds)
        if self._rarely_meet() and not best.is_done():
            best.bound_each_alone()

        def rebuild_pairs() -> None:
            best.rebuild_pairs(math.inf if self._budget.timed else rounds)

        slots = (self._net.tracks["closes"] - self._net.tracks["opens"]).sum()
        if slots <= _SMALL_SLOTS:
            best.solve_jointly(is_exact=slots <= _TINY_SLOTS, nodes=_JOINT_NODES, meanwhile=rebuild_pairs)
        else:
            if self._budget.timed and self._rounds_done < rounds and not best.is_done():
                self._lower_bound(rounds, until_s=self._budget.limit_s - self._budget.left_s / 3)
            rebuild_pairs()
        self._take_turns()

    def exact(self) -> None:
        """A quick plan, and then one programme with a binary for every slot of every track."""
        self.find_plan(ROUNDS // 4)
        self.best.solve_jointly(is_exact=True, nodes=None)
        self._take_turns()

    def find_plan(self, rounds: int) -> None:
        """Prices for the bound, contacts from those, and the best that each satellite can make of the time it gets."""
        budget = self._budget
        has_negotiated = is_worth_negotiating(self._net, _NEGOTIATION_SHARE * budget.left_s) and self._negotiate(rounds)
        self._lower_bound(rounds, until_s=_BOUND_UNTIL * budget.limit_s)
        if budget.elapsed_s + self._round_s < _PLAN_UNTIL * budget.limit_s:
            self._share_out(rounds // 2)
        elif not has_negotiated and not budget.over():
            self._settle(self.auction.first_contacts())
        self._take_turns()

    def _negotiate(self, rounds: int) -> bool:
        """A plan and a bound where contacts are short. Returns False, with neither, if antenna time proves cheap."""
        net, budget, best = self._net, self._budget, self.best
        negotiation = Negotiation(net, budget, self.auction.typical_bid)
        for progress in self._progress(rounds, budget.elapsed_s + _NEGOTIATION_SHARE * budget.left_s):
            negotiation.haggle(progress)
        prices = negotiation.mean_prices
        if budget.over() or prices.sum() < _DEAR * self.auction.alone.sum():
            return False
        self.auction.take_prices(prices)
        self._settle(self._contacts_of_whole_tasks() or negotiation.close(), is_hasty=True)
        if not best.is_done():
            best.bound_as_tenants(prices, _TENANTS_SHARE)
        return True

    def _contacts_of_whole_tasks(self) -> list[Array] | None:
        whole = as_whole_tasks(self._net)
        if whole is not None:
            with suppress(InputError):  # it is too large for that solver
                return contacts_in(self._net, self._solve_whole(whole, _WHOLE_SHARE * self._budget.left_s))
        return None

    def _lower_bound(self, rounds: int, until_s: float) -> None:
        auction = self.auction
        if self._budget.elapsed_s + _FEWEST_ROUNDS * self._round_s > until_s:
            return
        auction.return_to_best()
        first_bound = auction.bound
        begun = 0.5 if self._rounds_done else 0.0  # prices that have moved once need no large steps
        for done, progress in enumerate(self._progress(rounds, until_s)):
            if done >= 2 * _PATIENCE and auction.bound == first_bound:
                self._rounds_done = rounds
                break
            auction.tighten(begun + (1 - begun) * progress)
            self._rounds_done += 1
        self.best.bound = min(self.best.bound, auction.bound)
        auction.return_to_best()

    def _share_out(self, rounds: int) -> None:
        net, auction, best = self._net, self.auction, self.best
        contacts, values = auction.share_out(0.0)
        best_round = 0
        for done, _ in enumerate(self._progress(rounds, _PLAN_UNTIL * self._budget.limit_s)):
            if best.is_good(values.sum()) or done - best_round >= _PATIENCE:
                break
            new_contacts, new_values = auction.share_out(best.gap_of(values.sum()))
            if new_values.sum() > values.sum():
                contacts, values, best_round = new_contacts, new_values, done

        # A satellite is often given more than it needs. It lets go of those slots that a hungry one can use.
        hungry = np.flatnonzero(self._is_hungry(values)).tolist()
        is_wanted = wanted_slots(net, auction.bids, {number: contacts[number] for number in hungry})
        best.adopt(
            lambda number, effort: choose(net, net.satellites[number], contacts[number], effort, None, is_wanted)
        )

    def _settle(self, contacts: list[Array], *, is_hasty: bool = False) -> None:
        net = self._net
        self.best.adopt(
            lambda number, effort: settle(net, net.satellites[number], contacts[number], effort), is_hasty=is_hasty
        )

    def _take_turns(self) -> None:
        """The first turn is taken even for a plan that is good enough, as it also makes contacts fewer and earlier."""
        for gap in _TURN_GAPS:
            self.best.timetable.keep_to_one_antenna()
            self.best.refit(self._by_urgency(), gap)
            if self.best.is_done():
                break
        self.best.timetable.keep_to_one_antenna()
        if self._budget.over():
            self.best.rescue()

    def _is_hungry(self, values: Array) -> Array:
        return values < _CONTENT * self.auction.alone

    def _by_urgency(self) -> list[int]:
        """First the satellites that could use more time, and among those the ones that gain the most from a slot."""
        is_hungry = self._is_hungry(np.array([rota.value for rota in self.best.timetable.rotas]))
        surplus = np.array([bidder.surplus_per_slot() for bidder in self.auction.bidders])
        return np.lexsort([-surplus, ~is_hungry]).tolist()

    def _rarely_meet(self) -> bool:
        """Whether the satellites' getting in each other's way explains less than half of the gap."""
        timetable = self.best.timetable
        alone = self.auction.alone.sum() - self._net.money_cost * sum(rota.money for rota in timetable.rotas)
        return alone - self.best.bound < (self.best.bound - timetable.value) / 2

    def _progress(self, rounds: int, until_s: float) -> Iterator[float]:
        """From 0 to 1, in so many rounds or by a time on the budget's clock."""
        budget = self._budget
        began = budget.elapsed_s
        span_s = until_s - began
        for done in range(rounds):
            if budget.over() or budget.elapsed_s - began >= span_s:
                return
            yield max(done / rounds, (budget.elapsed_s - began) / span_s)
