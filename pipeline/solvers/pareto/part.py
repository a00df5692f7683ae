"""The front of one independent part, by the ε-constraint method.

For each point in turn, a MILP finds the least energy that sends more weight than the point before. Many MILPs are
spared, and the others made small, by a lower bound on the energy in which every task is alone.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from pipeline.arrays.columns import least_energies_of
from pipeline.arrays.network import Network, columns
from pipeline.arrays.occupancy import keep_in_turn
from pipeline.model.problem import Problem
from pipeline.solvers.packing import packing_model
from pipeline.solvers.pareto.knapsack import Menu, best_sums, efficient, ideal_sums, take_or_leave
from pipeline.solvers.shortlist import Shortlist
from pipeline.tools import limits
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array
from pipeline.tools.highs import Model, maximise

TOLERANCE = 1e-7  # a bound within this share of a point's energy proves it; HiGHS is no more exact
_FINEST_WEIGHT = 1e-5  # of a part's weight: HiGHS cannot be relied on to tell closer weights apart
_WIDEST_RATIO = 1e4  # HiGHS's tolerances follow the dearest column, so a far cheaper answer is solved again


class Point(NamedTuple):
    """A valid schedule of a part."""

    weight: float
    energy_j: float
    sent: Array  # its columns


class PartFront:
    """The best points so far of some tasks that affect no others, and bounds on the energy that each weight needs.

    Args:
        problem: The whole problem.
        net: Its network at λ = 0.
        tasks: The part's tasks, each of which has weight and fits some window.
        weight_step: A number of which every weight is a multiple, or 0.

    Attributes:
        points: In rising order, from the empty schedule.
        most_weight: No schedule of the part sends more.
    """

    def __init__(self, problem: Problem, net: Network, tasks: Array, weight_step: float) -> None:
        self._net = net
        self._weight = problem.tasks.weight.to_numpy(float)
        self._least_energy_j = problem.least_energy_j
        self.points = [Point(0.0, 0.0, columns(0))]
        self.most_weight = self._weight[tasks].sum()
        self._margin = max(weight_step / 2, _FINEST_WEIGHT * self.most_weight)  # what it takes to be heavier
        self._alone = ideal_sums(take_or_leave(self._weight[tasks], self._least_energy_j[tasks]))
        self._proofs: dict[float, float] = {}  # from MILPs: to be heavier than this takes at least so much energy

    def found(self) -> Menu:
        """The points' weights and energies."""
        return Menu(*np.array([point[:2] for point in self.points]).T)

    def ideal(self) -> Menu:
        """Pairs that match or beat every schedule of the part. Once all is proven, they are those of the points."""
        pairs = [(0.0, 0.0)]
        for point in self.points:
            heavier = self._heavier_than(point)
            least_j = heavier.energy_j if self._is_settled(point) else self._least_to_pass(point)
            if least_j < math.inf:
                pairs.append((heavier.weight, least_j))
        return Menu(*np.array(pairs).T)

    def add_subsets(self, sent: Array) -> None:
        """Add the best subsets of a valid schedule. Each is valid too, since no rule is broken by sending less."""
        sums, choices = best_sums(take_or_leave(*self._weights_and_energies(sent)))
        self.points += map(Point, sums.weight, sums.cost, (sent[taken > 0] for taken in choices))
        self.points = [self.points[place] for place in efficient(self.found())]

    def is_proven(self) -> bool:
        """Whether the points are the part's whole front."""
        return all(map(self._is_settled, self.points))

    def prove(self, candidates: Array, budget: Budget, time_share: float) -> None:
        """Go up the front, with a MILP of the part's columns for each step that is not settled."""
        energy_j = least_energies_of(self._net, candidates)
        point = self.points[0]
        while point.energy_j < math.inf and not budget.over():
            if not self._is_settled(point):
                self._pass_cheaply(point, candidates, energy_j, budget, time_share)
            point = self._heavier_than(point)

    def _weights_and_energies(self, sent: Array) -> tuple[Array, Array]:
        return self._weight[self._net.options["task"][sent["option"]]], least_energies_of(self._net, sent)

    def _heavier_than(self, point: Point) -> Point:
        """The next point. After the last comes one of infinite energy."""
        heavier = (other for other in self.points if other.weight >= point.weight + self._margin)
        return next(heavier, Point(self.most_weight, math.inf, columns(0)))

    def _least_to_pass(self, point: Point) -> float:
        """No heavier schedule takes less energy."""
        need = point.weight + self._margin
        if need > self.most_weight:
            return math.inf
        proofs = [energy_j for weight, energy_j in self._proofs.items() if weight < point.weight + self._margin / 2]
        return max([self._alone.least_cost(need), *proofs])

    def _is_settled(self, point: Point) -> bool:
        """Whether the next point is known to be the cheapest that is heavier, or it is known that there is none."""
        return self._least_to_pass(point) >= self._heavier_than(point).energy_j * (1 - TOLERANCE)

    def _pass_cheaply(self, point: Point, listed: Array, energy_j: Array, budget: Budget, time_share: float) -> None:
        """Find the cheapest schedule that is heavier than a point."""
        net = self._net
        need = point.weight + self._margin
        known_j = self._heavier_than(point).energy_j * (1 + TOLERANCE)
        # A schedule passes the bound by at least as much as any of its columns passes its task's cheapest.
        excess_j = energy_j - self._least_energy_j[net.options["task"][listed["option"]]]
        is_useful = (excess_j <= known_j - self._alone.least_cost(need)) & (energy_j <= known_j)
        listed, energy_j = listed[is_useful], energy_j[is_useful]
        if 2 * listed["slots"].sum() > limits.MILP_ENTRIES:
            return

        model = self._model(listed, energy_j, need)
        x, bound = maximise(model, TOLERANCE / 10, time_share * budget.left_s, lambda: budget.interrupted)
        if x is not None:
            chosen = x[: len(listed)] > 0.5
            self.add_subsets(listed[chosen][keep_in_turn(net, listed[chosen], energy_j[chosen])])  # HiGHS may overdraw
        if self._heavier_than(point).energy_j < energy_j.max() / _WIDEST_RATIO:
            self._pass_cheaply(point, listed, energy_j, budget, time_share)
        else:
            self._proofs[point.weight] = max(self._proofs.get(point.weight, 0), -bound)

    def _model(self, listed: Array, energy_j: Array, need: float) -> Model:
        """The least energy, with one more row for the weight. That is in margins, far above HiGHS's tolerance."""
        model = packing_model(self._net, Shortlist(listed, -energy_j))
        weight = np.zeros((1, len(model.value)))
        weight[0, : len(listed)] = self._weight[self._net.options["task"][listed["option"]]] / self._margin
        return model._replace(
            matrix=vstack([model.matrix, csr_array(weight)]),
            row_lower=np.append(model.row_lower, need / self._margin),
            row_upper=np.append(model.row_upper, np.inf),
        )
