"""An upper bound on the objective, from a Lagrangian relaxation.

Put a price on everything that tasks compete for, and let each task take its best column as if it were alone. No
schedule is worth more than all that the priced things are worth, plus all the tasks' surpluses. This holds for any
prices of 0 or more, and is evaluated exactly. Smoothing only steers the prices towards a lower bound.

- `demand.py`: the tasks' surpluses, and what they would take.
- `cells.py`: prices on the slots of stations and satellites.
- `start.py`: where those begin.
- `levels.py`: prices on batteries and recorders.
- `contacts.py`: prices that see the set-up time, in place of those on the stations' slots.
- `earnings.py`, `paths.py` and `smoothing.py`: the antennas' response to those.
"""

import math
from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from pipeline.arrays.parts import independent_parts
from pipeline.model.problem import Problem
from pipeline.solvers.bound.cells import CellPrices
from pipeline.solvers.bound.contacts import ContactPrices
from pipeline.solvers.bound.demand import Demand
from pipeline.solvers.bound.levels import LevelPrices
from pipeline.solvers.bound.prices import Prices, set_slot_prices, zero_prices
from pipeline.solvers.bound.start import clearing_price, middling_price
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array

# The softness falls geometrically. At first, prices move far in a step; at last, smoothing costs under 0.1 %.
_FIRST_SOFTNESS = 0.2
_LAST_SOFTNESS = 0.0005
_SMALL = 1e6  # columns
_STEPS = (120, 600)  # after the first number, prices are within about 0.1 % of their end; beyond the second, no nearer
_AFFORDABLE = 5e8  # columns looked at, over all steps: about a second
_QUICK_STEPS = 80  # enough for a bound within a per cent or so of the best that these prices can give
_SKIMS_PER_PROOF = 25  # a step in full costs as much as ten that skim, and each may favour another option
_CONTACT_STEPS_PER_PROOF = 5  # the antennas' exact paths steer nothing, so need not be found at every step
_WHOLE_STEP = 1e-6  # in steps of the objective: a bound this close below a whole number may be that number
_quick_bounds: WeakKeyDictionary[Problem, dict[float, float]] = WeakKeyDictionary()


class Bound:
    """The lowest bound so far, and the prices on their way to a lower one.

    Attributes:
        net: The problem's network.
        parts: Its independent parts.
        priced: The lowest bound that the prices have proved for each part.
        of_part: The same, unless `exact` has lowered it further.
        is_small: Whether the prices can converge in about a second.
        worthwhile: Whether each task has a column of positive value.
        value_step: Every schedule's objective is a multiple of this, or it is 0.
    """

    def __init__(self, problem: Problem, lam: float, budget: Budget, *, basic: bool = False) -> None:
        """A `basic` bound takes no short cuts and is not rounded. It is part of the paper's fixed results."""
        net = problem.network(lam)
        self.net = net
        self.parts = independent_parts(net)
        self.value_step = 0.0 if basic else problem.value_step(lam)
        self._budget = budget

        surplus = best_values(problem, lam)
        self.worthwhile = surplus > 0
        tasks = np.flatnonzero(self.worthwhile)
        self.demand = Demand(net, tasks, budget, may_skim=not basic)
        self._cells = CellPrices(net)
        self.is_small = self.demand.columns <= _SMALL
        if basic or self.is_small:
            self._cells.begin_at(middling_price(net, surplus))
        else:
            self._cells.begin_at(clearing_price(net, surplus, self._cells.antenna_slots))
        self._levels = None if net.levels is None else LevelPrices(net.levels, net.tracks)
        self._contacts: ContactPrices | None = None
        self._with_contacts = math.inf  # a bound on the whole problem, as an antenna's path runs through many parts
        self._prices = zero_prices(net)

        # What proves each part's bound.
        self._best_surplus = surplus
        self._best_cell_price = np.zeros(net.cells)
        self._best_level_price = np.zeros(len(self.parts.of_step))
        self.priced = self._totals(self._best_cell_price, self._best_level_price, surplus)
        self.of_part = self.priced.copy()

    @property
    def value(self) -> float:
        """No schedule is worth more than this."""
        return float(min(self._rounded(self.of_part).sum(), self._rounded(np.array(self._with_contacts))))

    @property
    def steps_to_converge(self) -> int:
        """How many steps to take, if there is time. Small problems can afford more, and so can those that skim."""
        if self.demand.can_skim:
            return _STEPS[1] // 2
        return int(np.clip(_AFFORDABLE / (self.demand.columns + 1), *_STEPS))

    def is_met(self, value: float, gap: float) -> bool:
        """Whether a schedule of this value is proved to be within a relative gap of the best."""
        return value >= self.value * (1 - gap)

    def open_parts(self, reached: Array, gap: float) -> Array:
        """Whether each part may hold more than a relative gap beyond what has been reached in it."""
        return reached < self._rounded(self.of_part) * (1 - gap)

    def _rounded(self, bounds: Array) -> Array:
        """Bounds, lowered to the values that a schedule can have."""
        if not self.value_step:
            return bounds
        return np.floor(bounds / self.value_step + _WHOLE_STEP) * self.value_step

    def proof(self) -> tuple[Prices, Array]:
        """The prices and surpluses that prove `priced`. The prices hold until the next call or step."""
        return self._write_prices(self._best_cell_price, self._best_level_price, None), self._best_surplus

    def guide(self) -> tuple[Prices, Array]:
        """The latest prices and surpluses, which steer a search well even before they lower the bound."""
        prices = self._write_prices(self._cells.price, self._level_price, self._contacts)
        return prices, self.demand.bids["surplus"].copy()

    def price_contacts(self) -> None:
        """From now on, let the prices see the set-up time."""
        if self._contacts is None:
            self._contacts = ContactPrices(self.net, self._cells.hand_over_stations(), self._budget)

    def tighten(
        self,
        steps: float,
        seconds: float = math.inf,
        stage: tuple[float, float] = (0, 1),
        until: Callable[[], bool] = lambda: False,
    ) -> None:
        """Move the prices for so many steps or seconds, whichever ends first.

        Args:
            steps: The most steps.
            seconds: The most time.
            stage: The softness at the first and the last step, where 0 stands for the softest and 1 for the hardest.
            until: Stop as soon as this returns True.
        """
        began = self._budget.elapsed_s
        may_skim = self.demand.can_skim and self._contacts is None
        steps_per_proof = _SKIMS_PER_PROOF if may_skim else 1
        if self._contacts is not None:
            steps_per_proof = _CONTACT_STEPS_PER_PROOF
        taken = 0
        while not until():
            done = max(taken / steps, (self._budget.elapsed_s - began) / max(seconds, 1e-9))
            softness = _FIRST_SOFTNESS * (_LAST_SOFTNESS / _FIRST_SOFTNESS) ** np.interp(done, (0, 1), stage)
            taken += 1
            if done >= 1:
                if steps_per_proof > 1:
                    self._step(softness, may_skim, in_full=True)
                return
            if not self._step(softness, may_skim, in_full=taken % steps_per_proof == 0):
                return

    @property
    def _level_price(self) -> Array:
        return self._best_level_price if self._levels is None else self._levels.price

    def _step(self, softness: float, skims: bool, in_full: bool) -> bool:
        """Move the prices, and if `in_full`, evaluate the bound too. Return whether another step could help."""
        prices = self._write_prices(self._cells.price, self._level_price, self._contacts)
        if not self.worthwhile.any() or not self.demand.respond(prices, softness, in_full, skims):
            return False
        surplus = self.demand.bids["surplus"]
        totals = self._totals(self._cells.price, self._level_price, surplus)
        if self._contacts is not None:
            if in_full:
                self._with_contacts = min(self._with_contacts, totals.sum() + self._contacts.most_earned())
            self._contacts.respond(float(self.demand.bids["temperature"][self.worthwhile].mean()))
        elif in_full:
            self._keep_lower(totals, surplus)

        self._cells.move(self.demand.of_slot)
        if self._levels is not None:
            self._levels.move(self.demand.of_step)
        if self._contacts is not None:
            self._contacts.move(self.demand)
        return bool(self._contacts is not None or not in_full or self._cells.price.any() or self._level_price.any())

    def _write_prices(self, cell_price: Array, level_price: Array, contacts: ContactPrices | None) -> Prices:
        prices = self._prices
        of_track_slot = np.zeros(len(self.net.loss)) if contacts is None else contacts.price
        set_slot_prices(self.net.tracks, cell_price, of_track_slot, prices)
        prices.fee[:] = 0 if contacts is None else contacts.fee
        if self._levels is not None:
            self._levels.write(level_price, prices)
        return prices

    def _totals(self, cell_price: Array, level_price: Array, surplus: Array) -> Array:
        """For each part, what its cells and steps are worth plus its tasks' surpluses."""
        parts = self.parts
        totals = np.bincount(parts.of_cell, cell_price * self._cells.capacity, parts.size)
        totals = totals + np.bincount(parts.of_task, surplus, parts.size)
        if self._levels is not None:
            totals += np.bincount(parts.of_step, self._levels.worth(level_price), parts.size)
        return totals

    def _keep_lower(self, totals: Array, surplus: Array) -> None:
        is_lower = totals < self.priced
        if is_lower.any():
            self.priced[is_lower] = totals[is_lower]
            np.minimum(self.of_part, self.priced, out=self.of_part)
            np.copyto(self._best_surplus, surplus, where=is_lower[self.parts.of_task])
            np.copyto(self._best_cell_price, self._cells.price, where=is_lower[self.parts.of_cell])
            np.copyto(self._best_level_price, self._level_price, where=is_lower[self.parts.of_step])


def best_values(problem: Problem, lam: float) -> Array:
    """Each task's surplus with no prices at all: the value of its cheapest column, or 0."""
    net = problem.network(lam)
    fits = np.isfinite(problem.least_energy_j)
    return np.maximum(0, net.reward - net.joule_cost * np.where(fits, problem.least_energy_j, 0)) * fits


def quick_bound(problem: Problem, lam: float, budget: Budget) -> float:
    """A bound for solvers that bring none. It is kept, as a sweep asks for it often."""
    known = _quick_bounds.setdefault(problem, {})
    if lam in known:
        return known[lam]
    if not len(problem.network(lam).options):
        return 0.0
    bound = Bound(problem, lam, budget, basic=True)
    bound.tighten(_QUICK_STEPS, budget.left_s / 4)
    if not budget.timed and not budget.interrupted:
        known[lam] = bound.value
    return bound.value
