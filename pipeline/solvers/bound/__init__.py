"""An upper bound on the objective, by Lagrangian relaxation. docs/bound.md has the equations.

Put a dual price on everything that tasks compete for, and let each task take its best column as if it were alone. No
schedule is worth more than all that the priced things are worth, plus all the tasks' surpluses. This holds for any
prices of 0 or more, and is evaluated without smoothing. Smoothing only steers the prices towards a lower bound.

- `demand.py`: the tasks' subproblem. `prices.py` and `strides.py` serve it, and `search` too.
- `slot_prices.py`: prices on the slots of stations and satellites. `uniform_prices.py` says where they begin.
- `level_prices.py`: prices on batteries, recorders and own limits.
- `contact_prices.py`: prices that see the set-up time, in place of those on the stations' slots.
- `earnings.py`, `paths.py` and `smoothing.py`: the antennas' subproblem under those.
- `scarcity.py`: what the prices say about each resource.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays.network import Network
from pipeline.arrays.parts import independent_parts
from pipeline.model.problem import Problem
from pipeline.solvers.bound.contact_prices import ContactPrices
from pipeline.solvers.bound.demand import Demand
from pipeline.solvers.bound.level_prices import LevelPrices
from pipeline.solvers.bound.prices import Prices, set_slot_prices, zero_prices
from pipeline.solvers.bound.scarcity import scarcity_table
from pipeline.solvers.bound.slot_prices import SlotPrices
from pipeline.solvers.bound.uniform_prices import clearing_price, knapsack_prices, typical_price
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array

# The smoothing falls geometrically. At first, prices move far in a step; at last, smoothing costs under 0.1 %.
_FIRST_SMOOTHING = 0.2
_LAST_SMOOTHING = 0.0005
_SMALL = 1e6  # columns: a step then takes about a millisecond
_STEPS = (120, 600)  # after the first number, prices are within about 0.1 % of their end; beyond the second, no nearer
_AFFORDABLE = 5e8  # columns looked at, over all steps: about a second
_QUICK_STEPS = 80  # enough for a bound within a per cent or so of the best that these prices can give
_PARTIAL_STEPS_PER_PROOF = 25  # a step over all options costs as much as ten partial ones, and each may list another
_CONTACT_STEPS_PER_PROOF = 10  # the antennas' exact paths steer nothing, so need not be found at every step
_FASTEST_FALL = 45  # steps: if the smoothing falls faster than this, the prices of contacts freeze far from their end
_COSTLY_SHARE = 0.5  # of the typical price of a slot, as set-up takes up the rest
_OVERRUN = 2.0  # a step is abandoned at this multiple of the time that was given, as a schedule matters more
_WHOLE_STEP = 1e-6  # in steps of the objective: a bound this close below a whole number may be that number

# Seconds for each slot of each track. Neither job can be cut short.
_PRICING_S = 7e-7  # to lay out the prices, take one step, use them and sum them up
_SCARCITY_S = 1.2e-7  # to sum them up
_BRIEF_S = 0.1  # so much is spent on prices whatever the limit


def can_price(net: Network, seconds: float) -> bool:
    """Whether there is time for prices at all. With millions of slots, they could leave none for a schedule."""
    return _PRICING_S * len(net.loss) <= max(seconds, _BRIEF_S)


def scarcity_s(net: Network) -> float:
    """About how long `Bound.scarcity()` takes."""
    return _SCARCITY_S * len(net.loss)


class Bound:
    """The lowest bound so far, and the prices on their way to a lower one.

    Args:
        problem: The problem.
        lam: λ.
        budget: The clock and the threads.
        basic: Take no short cuts and do not round. That bound is part of the paper's fixed results.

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
        net = problem.network(lam)
        self.net = net
        self.parts = independent_parts(net)
        self.value_step = 0.0 if basic else problem.value_step(lam)
        self._tables = problem.tables
        self._caps = problem.term_tables.caps
        self._budget = budget

        values = problem.best_values(lam)
        self.worthwhile = values > 0
        self.demand = Demand(net, np.flatnonzero(self.worthwhile), budget, basic=basic)
        self.is_small = self.demand.columns <= _SMALL
        self._slots = SlotPrices(net)
        if basic or self.is_small:
            self._slots.begin_at(typical_price(net, values))
        else:
            self._slots.begin_at(clearing_price(net, values, self._slots.antenna_slots))
        self._levels = None if net.levels is None else LevelPrices(net.levels, net.tracks)
        self._contacts: ContactPrices | None = None
        self._with_contacts = math.inf  # a bound on the whole problem, as an antenna's path runs through many parts
        self._prices = zero_prices(net)

        # What proves each part's bound.
        self._best_surplus = values.copy()
        self._best_cell_price = np.zeros(net.cells)
        self._best_level_price = np.zeros(len(self.parts.of_step))
        self.priced = self._totals(self._best_cell_price, self._best_level_price, values)
        self.of_part = self.priced.copy()
        if not basic:
            for cell, group in (("satellite_cell", net.satellite), ("station_cell", self.parts.of_task)):
                cell_price, surplus = knapsack_prices(net, values, cell, group, self._slots.capacity)
                self._keep_lower(cell_price, self._level_price, surplus)

    @property
    def value(self) -> float:
        """No schedule is worth more than this."""
        return float(min(self._rounded(self.of_part).sum(), self._rounded(np.array(self._with_contacts))))

    @property
    def steps_to_converge(self) -> int:
        """How many steps to take, if there is time. Small problems can afford more, and so can partial pricing."""
        if self.demand.prices_partially:
            return _STEPS[1] // 2
        return int(np.clip(_AFFORDABLE / (self.demand.columns + 1), *_STEPS))

    def is_met(self, value: float, gap: float) -> bool:
        """Whether a schedule of this value is proved to be within a relative gap of the best."""
        return value >= self.value * (1 - gap)

    def open_parts(self, reached: Array, gap: float) -> Array:
        """Whether each part may hold more than a relative gap beyond what has been reached in it."""
        return reached < self._rounded(self.of_part) * (1 - gap)

    def proof(self) -> tuple[Prices, Array]:
        """The prices and surpluses that prove `priced`. The prices hold until the next call or step."""
        return self._write_prices(self._best_cell_price, self._best_level_price, None), self._best_surplus

    def guide(self) -> tuple[Prices, Array]:
        """The latest prices and surpluses, which steer a search well even before they lower the bound."""
        prices = self._write_prices(self._slots.price, self._level_price, self._contacts)
        return prices, self.demand.choices["value"].copy()

    def scarcity(self) -> pd.DataFrame:
        """What one more unit of each station, satellite, battery, recorder and cap may be worth; see `scarcity.py`."""
        known = (self._tables, self.net, self._caps, self._slots.capacity)
        if self._with_contacts < self.priced.sum():
            return scarcity_table(*known, self._slots.price, self._level_price, self._contacts)
        return scarcity_table(*known, self._best_cell_price, self._best_level_price, None)

    def price_contacts(self, *, costly: bool = False) -> None:
        """From now on, let the prices see the set-up time.

        Args:
            costly: Whether set-up is known to keep tasks out. The stations' prices so far are then much too low, and
                raising them at once saves about twenty steps.
        """
        if self._contacts is None:
            least_price = _COSTLY_SHARE * typical_price(self.net, self.net.reward) if costly else 0.0
            station_price = np.maximum(self._slots.hand_over_stations(), least_price)
            self._contacts = ContactPrices(self.net, station_price, self._budget)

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
            stage: The smoothing at the first and the last step, where 0 stands for the most and 1 for the least.
            until: Stop as soon as this returns True.
        """
        budget = self._budget
        began = budget.elapsed_s
        partially = self.demand.prices_partially and self._contacts is None
        steps_per_proof = _PARTIAL_STEPS_PER_PROOF if partially else 1
        if self._contacts is not None:
            steps_per_proof = _CONTACT_STEPS_PER_PROOF

        def must_stop() -> bool:
            return budget.over() or budget.elapsed_s - began > _OVERRUN * seconds

        taken = 0
        while not until():
            done = max(taken / steps, (budget.elapsed_s - began) / max(seconds, 1e-9))
            fallen = done if self._contacts is None else min(done, taken / _FASTEST_FALL)
            smoothing = _FIRST_SMOOTHING * (_LAST_SMOOTHING / _FIRST_SMOOTHING) ** np.interp(fallen, (0, 1), stage)
            taken += 1
            is_last = done >= 1
            if is_last and steps_per_proof == 1:
                return
            proves = is_last or taken % steps_per_proof == 0
            if not self._evaluate(smoothing, partially, proves, must_stop) or is_last:
                return
            if not self._move() and proves:
                return

    @property
    def _level_price(self) -> Array:
        return self._best_level_price if self._levels is None else self._levels.price

    def _rounded(self, bounds: Array) -> Array:
        """Bounds, lowered to the values that a schedule can have."""
        if not self.value_step:
            return bounds
        return np.floor(bounds / self.value_step + _WHOLE_STEP) * self.value_step

    def _evaluate(self, smoothing: float, partially: bool, proves: bool, must_stop: Callable[[], bool]) -> bool:
        """Work out the demand at the present prices, and if it `proves`, the bound. Return whether that was done."""
        prices = self._write_prices(self._slots.price, self._level_price, self._contacts)
        if not self.worthwhile.any():
            return False
        if not self.demand.respond(prices, smoothing, partially=partially, proves=proves, must_stop=must_stop):
            return False
        surplus = self.demand.choices["surplus"]
        if self._contacts is not None:
            if proves:
                total = self._totals(self._slots.price, self._level_price, surplus).sum()
                earned = self._contacts.most_earned()
                self._with_contacts = min(self._with_contacts, total + earned)
        elif proves:
            self._keep_lower(self._slots.price, self._level_price, surplus)
        return True

    def _move(self) -> bool:
        """Take a step with every kind of price. Return whether anything is scarce, so that another could help."""
        self._slots.move(self.demand.of_slot)
        if self._levels is not None:
            self._levels.move(self.demand.of_step)
        if self._contacts is not None:
            self._contacts.move(self.demand, float(self.demand.choices["temperature"][self.worthwhile].mean()))
        return bool(self._contacts is not None or self._slots.price.any() or self._level_price.any())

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
        totals = np.bincount(parts.of_cell, cell_price * self._slots.capacity, parts.size)
        totals = totals + np.bincount(parts.of_task, surplus, parts.size)
        if self._levels is not None:
            totals += np.bincount(parts.of_step, self._levels.worth(level_price), parts.size)
        return totals

    def _keep_lower(self, cell_price: Array, level_price: Array, surplus: Array) -> None:
        """Take these prices as the proof for each part whose bound they lower."""
        totals = self._totals(cell_price, level_price, surplus)
        is_lower = totals < self.priced
        if is_lower.any():
            self.priced[is_lower] = totals[is_lower]
            np.minimum(self.of_part, self.priced, out=self.of_part)
            np.copyto(self._best_surplus, surplus, where=is_lower[self.parts.of_task])
            np.copyto(self._best_cell_price, cell_price, where=is_lower[self.parts.of_cell])
            np.copyto(self._best_level_price, level_price, where=is_lower[self.parts.of_step])


class QuickProof(NamedTuple):
    """A bound, and what its prices say is scarce. That is None if no task fits any window, or time is short."""

    value: float
    scarcity: pd.DataFrame | None


def quick_proof(problem: Problem, lam: float, budget: Budget) -> QuickProof:
    """A bound for solvers that bring none. The problem remembers it, as a sweep asks for it often."""
    key = ("quick proof", lam)
    if key in problem.memo:
        return problem.memo[key]
    if not len(problem.network(lam).options):
        return QuickProof(0.0, None)
    if not can_price(problem.network(lam), budget.left_s / 2):
        return QuickProof(float(problem.best_values(lam).sum()), None)
    bound = Bound(problem, lam, budget, basic=True)
    bound.tighten(_QUICK_STEPS, budget.left_s / 4)
    proof = QuickProof(bound.value, bound.scarcity())
    if not budget.timed and not budget.interrupted:
        problem.memo[key] = proof
    return proof
