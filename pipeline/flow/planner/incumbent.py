"""The best plan and the best bound so far, and the ways to improve them one satellite or a few at a time."""

import math
import operator
import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from pipeline.flow.planner.joint import Joint
from pipeline.flow.planner.network import Network, Satellite
from pipeline.flow.planner.offers import without_repeats
from pipeline.flow.planner.rota import Rota, choose
from pipeline.flow.planner.rounding import GRACE_S, Effort
from pipeline.flow.planner.tenants import most_gain
from pipeline.flow.planner.timetable import Timetable
from pipeline.model.result import relative_gap
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array

_NODES = 20  # of HiGHS's search for one or two satellites, where there is no time limit
_WORTH_A_CHANGE = 1e-4  # the least share by which new contacts for all must beat those of an earlier plan
_RIVALS = 2  # each satellite is rebuilt with so many of those that are in its way


class Incumbent:
    """A valid plan and a valid bound, each of which only gets better.

    Args:
        net: The network.
        budget: The time and the cores.
        gap: The relative gap that is good enough.
    """

    def __init__(self, net: Network, budget: Budget, gap: float) -> None:
        self._net = net
        self._budget = budget
        self._good_gap = gap
        self._tried: dict[int, bytes] = {}  # the offers from which each satellite has last chosen
        self.timetable = Timetable(net)
        self._idle = list(self.timetable.rotas)
        self.bound = math.inf
        self._record()

    def gap_of(self, value: float) -> float:
        """The relative gap that a plan of some value would have."""
        return relative_gap(self._net.objective(value), self._net.objective(self.bound))

    def is_good(self, value: float) -> bool:
        """Whether that gap would be good enough."""
        return self.gap_of(value) <= self._good_gap

    def is_done(self) -> bool:
        """Whether the time is over, or the plan is good enough."""
        return self._budget.over() or self.is_good(self.timetable.value)

    def adopt(self, make_rota: Callable[[int, Effort], Rota], *, is_hasty: bool = False) -> None:
        """Give every satellite a rota. If there is a plan already, they replace it only together, and for a gain."""
        effort = self._effort(share=0.5, gap=2e-3)._replace(is_hasty=is_hasty)

        def if_in_time(number: int) -> Rota:
            rota = self._idle[number] if self._budget.over() else make_rota(number, effort)
            return rota if rota.beats(self._idle[number]) else self._idle[number]

        rotas = self._budget.map(if_in_time, range(len(self._idle)))
        if all(map(operator.is_, self.timetable.rotas, self._idle)):
            for number, rota in enumerate(rotas):
                self._take_if_better({number: rota})
        elif _value(rotas) > self.timetable.value + _WORTH_A_CHANGE * abs(self.timetable.value):
            self._take_if_better(dict(enumerate(rotas)))

    def refit(self, numbers: Sequence[int], gap: float) -> None:
        """Each satellite in turn chooses anew from its own time and all that is free, if that has changed."""
        effort = self._effort(share=0.2, gap=gap)
        waiting = list(numbers)
        while waiting and not self._budget.over():
            batch: dict[int, Array] = {}
            while waiting and len(batch) < self._budget.pieces:
                number = waiting.pop(0)
                offers = self._offers(number)
                if self._tried.get(number) != _fingerprint(offers):
                    batch[number] = offers
            rotas = self._budget.map(lambda item: self._choose(item[0], item[1], effort), batch.items())
            for (number, offers), rota in zip(batch.items(), rotas, strict=True):
                if rota.beats(self.timetable.rotas[number]) and not self._take_if_better({number: rota}):
                    waiting.insert(0, number)  # another of this batch has taken the same time
                else:
                    self._tried[number] = _fingerprint(offers)

    def rescue(self) -> None:
        """The time is over. Satellites that have not had a turn still get a quick one, for a moment."""
        until = time.monotonic() + GRACE_S
        for number, rota in enumerate(self.timetable.rotas):
            if time.monotonic() < until and number not in self._tried and not len(rota.flight.pieces):
                self._take_if_better({number: self._choose(number, self._offers(number), self._effort(0, 1))})

    def rebuild_pairs(self, most: float) -> None:
        """Satellites that are in each other's way choose anew together, the worst pair first."""
        clashes = {}
        for number in range(len(self._net.satellites)):
            if self.is_done():
                return
            slots = self.timetable.rivals(number)
            for rival in np.argsort(-slots)[: min(_RIVALS, np.count_nonzero(slots))].tolist():
                clashes[min(number, rival), max(number, rival)] = slots[rival]
        for done, pair in enumerate(sorted(clashes, key=lambda pair: -clashes[pair])):
            if self.is_done() or done >= most:
                return
            effort = self._effort(share=0.1, gap=1e-4, among=1)
            joint = Joint(self._net, self.timetable.offers(pair))
            x, _ = joint.solve(effort)
            if x is not None and joint.model.value @ x > sum(self.timetable.rotas[number].value for number in pair):
                self._take_if_better(joint.rotas(x, effort))

    def bound_each_alone(self) -> None:
        """Solve each satellite's own programme with whole tasks and fees, as if no other were in its way."""
        effort = self._effort(share=0.2, gap=1e-4)

        def alone(number: int) -> float:
            if self._budget.over():
                return math.inf
            return Joint(self._net, {number: self._net.satellites[number].tracks}).solve(effort)[1]

        self.bound = min(self.bound, sum(self._budget.map(alone, range(len(self._net.satellites)))))

    def bound_as_tenants(self, prices: Array, share: float) -> None:
        """The same if each satellite pays some prices for the antennas' slots, in a share of the time that is left."""
        net, budget = self._net, self._budget
        until_s = budget.elapsed_s + share * budget.left_s

        def gain(satellite: Satellite) -> float:
            if budget.interrupted or budget.left_s < -GRACE_S:
                return math.inf
            turns_left = math.ceil((len(net.satellites) - satellite.number) / budget.threads)
            effort = Effort(budget, self._good_gap / 2, (until_s - budget.elapsed_s) / turns_left, nodes=1)
            return most_gain(net, satellite, prices, effort)

        self.bound = min(self.bound, prices.sum() + sum(budget.map(gain, net.satellites)))

    def solve_jointly(self, *, is_exact: bool, nodes: int | None, meanwhile: Callable[[], None] | None = None) -> None:
        """Put all satellites into one programme. With a time limit, another core can do something meanwhile."""
        net, budget = self._net, self._budget
        if self.is_done():
            return
        joint = Joint(net, {satellite.number: satellite.tracks for satellite in net.satellites}, is_exact=is_exact)
        effort = Effort(budget, self._good_gap / 2, 0.85 * budget.left_s, nodes)
        steps = [lambda: joint.solve(effort), *([meanwhile] if meanwhile and budget.timed else [])]
        x, bound = budget.map(lambda step: step(), steps)[0]
        self.bound = min(self.bound, bound)
        if x is not None:
            self._take_if_better(joint.rotas(x, self._effort(share=0.5, gap=self._good_gap / 2)))

    def _offers(self, number: int) -> Array:
        return without_repeats(self.timetable.offers([number])[number])

    def _choose(self, number: int, offers: Array, effort: Effort) -> Rota:
        is_sent = self.timetable.rotas[number].is_sent
        start = is_sent if self._net.is_split and is_sent.any() else None
        return choose(self._net, self._net.satellites[number], offers, effort, start)

    def _take_if_better(self, rotas: Mapping[int, Rota]) -> bool:
        new, old = list(rotas.values()), [self.timetable.rotas[number] for number in rotas]
        is_better = new[0].beats(old[0]) if len(new) == 1 else _value(new) > _value(old)
        if not (is_better and self.timetable.take(rotas)):
            return False
        self._record()
        return True

    def _record(self) -> None:
        self._budget.record(self._net.objective(self.timetable.value))

    def _effort(self, share: float, gap: float, among: int | None = None) -> Effort:
        """For one of some programmes, by default one for each satellite, which divide a share of the time left."""
        budget = self._budget
        part = min(1.0, budget.threads / (among or len(self._net.satellites)))
        return Effort(budget, gap, share * part * budget.left_s, _NODES)


def _value(rotas: list[Rota]) -> float:
    return sum(rota.value for rota in rotas)


def _fingerprint(offers: Array) -> bytes:
    return np.stack([offers["antenna"], offers["opens"], offers["closes"]]).tobytes()
