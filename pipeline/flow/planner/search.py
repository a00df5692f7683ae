"""The steps of `search` and `exact` for flowing data, and how they share the time."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from pipeline.flow.planner.auction import Auction
from pipeline.flow.planner.joint import Joint
from pipeline.flow.planner.network import Network
from pipeline.flow.planner.offers import without_repeats
from pipeline.flow.planner.rota import Rota, choose
from pipeline.flow.planner.rounding import Effort
from pipeline.flow.planner.timetable import Timetable
from pipeline.model.result import relative_gap
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array

import os


def say(p, what):
    if os.environ.get("V"):
        print(
            f"{p._budget.elapsed_s:6.2f} {what:12} {p._net.objective(p.timetable.value):.6f} {p._net.objective(p.bound):.6f} n={sum(len(r.contacts) for r in p.timetable.rotas)}",
            flush=True,
        )


ROUNDS = 60  # of the auction for the bound, unless `iterations` is given; half as many follow for the plan
_SWEEPS = 4  # later ones rarely find anything
_SMALL_SLOTS = 20_000  # with up to so many slots of tracks, all satellites are also solved in one programme
_TINY_SLOTS = 1_000  # and with so many, exactly


class Planner:
    """A plan and a bound, each of which only gets better.

    Args:
        net: The network.
        budget: The time and the cores.
        gap: The work stops once this relative gap is proved.
        finish_s: The time that is left for what follows.
    """

    def __init__(self, net: Network, budget: Budget, gap: float) -> None:
        self._net = net
        self._budget = budget
        self._gap = gap
        self.timetable = Timetable(net)
        self.auction = Auction(net, budget)
        self._bound = math.inf
        self._tried: dict[int, bytes] = {}  # the offers from which each satellite has last chosen
        self._record()
        say(self, "start")

    @property
    def bound(self) -> float:
        """No plan has more value."""
        return min(self._bound, self.auction.bound)

    def search(self, rounds: int) -> None:
        """Everything in turn, from the coarse to the fine."""
        self.hold_auction(rounds)
        self.refit()
        self.bound_each_alone()
        slots = int((self._net.tracks["closes"] - self._net.tracks["opens"]).sum())
        if slots > _SMALL_SLOTS:
            self.rebuild_pairs()
        elif self._budget.timed:
            found, _ = self._budget.map(lambda step: step(), [lambda: self._jointly(slots), self.rebuild_pairs])
            self._take_if_better(found)
        else:
            self._take_if_better(self._jointly(slots))
        say(self, "joint")
        self.refit()

    def hold_auction(self, rounds: int) -> None:
        """Find prices for the bound, then contacts from those, and let each satellite make the best of its own."""
        auction = self.auction
        for progress in self._progress(rounds, until_share=0.2):
            auction.tighten(progress)
        say(self, "tighten")
        if self._budget.over():
            return
        auction.return_to_best()
        contacts, best = auction.share_out()
        for _ in self._progress(rounds // 2, until_share=0.45):
            if self._is_closed(best):
                break
            others, value = auction.share_out()
            if value > best:
                contacts, best = others, value
        say(self, f"share {self._net.objective(best):.6f}")
        numbers = self._by_urgency()
        effort = self._effort(share=0.25, among=len(numbers), gap=3e-3)
        rotas = self._budget.map(lambda number: self._choose(number, contacts[number], effort), numbers)
        for number, rota in zip(numbers, rotas, strict=True):
            self._take_if_better({number: rota})
        say(self, "adopt")

    def refit(self) -> None:
        """Each satellite in turn chooses anew from its own time and all that is free, if that has changed."""
        for sweep in range(_SWEEPS):
            waiting = self._by_urgency()
            effort = self._effort(share=0.2, among=len(waiting), gap=1e-3 if sweep == 0 else 1e-4)
            while waiting and not self._budget.over():
                batch: dict[int, Array] = {}
                while waiting and len(batch) < self._budget.pieces:
                    number = waiting.pop(0)
                    offers = without_repeats(self.timetable.offers([number])[number])
                    if self._tried.get(number) != _fingerprint(offers):
                        batch[number] = offers
                rotas = self._budget.map(lambda item, effort=effort: self._choose(*item, effort), batch.items())
                for (number, offers), rota in zip(batch.items(), rotas, strict=True):
                    if rota.beats(self.timetable.rotas[number]) and not self._take_if_better({number: rota}):
                        waiting.insert(0, number)  # another of this batch has taken the same time
                    else:
                        self._tried[number] = _fingerprint(offers)
            say(self, "sweep")

    def bound_each_alone(self) -> None:
        """Where satellites rarely meet, the bound is loose by their fractions of tasks and fees, and this is tighter."""
        if self._is_done() or self.auction.alone - self.bound > self.bound - self.timetable.value:
            return
        effort = self._effort(share=0.2, among=len(self._net.satellites), gap=1e-4)
        joints = (Joint(self._net, {satellite.number: satellite.tracks}) for satellite in self._net.satellites)
        self._bound = min(self._bound, sum(self._budget.map(lambda joint: joint.solve(effort)[1], joints)))
        say(self, "alone")

    def rebuild_pairs(self) -> None:
        """Each satellite chooses anew together with those that are in its way, the worst first."""
        pairs = {}
        for number in range(len(self._net.satellites)):
            if self._is_done():
                return
            rivals = self.timetable.rivals(number)
            for rival in np.argsort(-rivals)[:2]:
                pairs[tuple(sorted((number, int(rival))))] = rivals[rival]
        for pair in sorted(filter(pairs.get, pairs), key=pairs.get, reverse=True):
            if self._is_done():
                return
            effort = self._effort(share=0.1, among=1, gap=1e-4)
            joint = Joint(self._net, self.timetable.offers(pair))
            x, _ = joint.solve(effort)
            if x is not None and joint.model.value @ x > sum(self.timetable.rotas[number].value for number in pair):
                self._take_if_better(joint.rotas(x, effort))
        say(self, "pairs")

    def solve_exactly(self) -> None:
        """One programme with a binary for every slot of every track."""
        self._take_if_better(self._jointly(0, nodes=None))
        self._tried.clear()
        self.refit()

    def _jointly(self, slots: int, nodes: int | None = 200) -> dict[int, Rota]:
        if self._is_done():
            return {}
        net = self._net
        joint = Joint(net, {one.number: one.tracks for one in net.satellites}, is_exact=slots <= _TINY_SLOTS)
        x, bound = joint.solve(Effort(self._budget, self._gap / 2, 0.85 * self._budget.left_s, nodes))
        self._bound = min(self._bound, bound)
        return {} if x is None else joint.rotas(x, self._effort(share=0.5, among=len(net.satellites), gap=1e-4))

    def _choose(self, number: int, offers: Array, effort: Effort) -> Rota:
        present = self.timetable.rotas[number]
        if self._budget.over():
            return present
        is_sent = present.is_sent if self._net.is_split and present.is_sent.any() else None
        return choose(self._net, self._net.satellites[number], offers, effort, is_sent)

    def _take_if_better(self, rotas: Mapping[int, Rota]) -> bool:
        present = [self.timetable.rotas[number] for number in rotas]
        if len(rotas) == 1:
            is_better = next(iter(rotas.values())).beats(present[0])
        else:
            is_better = sum(rota.value for rota in rotas.values()) > sum(rota.value for rota in present)
        if not (is_better and self.timetable.take(rotas)):
            return False
        self._record()
        return True

    def _record(self) -> None:
        self._budget.record(self._net.objective(self.timetable.value))

    def _by_urgency(self) -> list[int]:
        return np.argsort([-bidder.surplus_per_slot() for bidder in self.auction.bidders], kind="stable").tolist()

    def _is_closed(self, value: float) -> bool:
        return relative_gap(self._net.objective(value), self._net.objective(self.bound)) <= self._gap

    def _is_done(self) -> bool:
        return self._budget.over() or self._is_closed(self.timetable.value)

    def _effort(self, share: float, among: int, gap: float) -> Effort:
        """For each of some programmes, which have a share of the time that is left between them."""
        budget = self._budget
        return Effort(budget, gap, share * budget.left_s * min(1, budget.threads / max(among, 1)), nodes=20)

    def _progress(self, rounds: int, until_share: float) -> Iterator[float]:
        """From 0 to 1, in so many rounds or by the time that a share of the limit has passed."""
        budget = self._budget
        began = budget.elapsed_s
        span_s = until_share * budget.limit_s - began
        for done in range(rounds):
            if budget.over() or budget.elapsed_s - began >= span_s:
                return
            yield max(done / rounds, (budget.elapsed_s - began) / span_s)


def _fingerprint(offers: Array) -> bytes:
    return np.stack([offers["antenna"], offers["opens"], offers["closes"]]).tobytes()
