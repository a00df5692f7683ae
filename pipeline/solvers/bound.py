"""An upper bound from a Lagrangian relaxation.

Put any price π ≥ 0 on each cell, and let every task take its best column as if it were alone. No schedule can be
worth more than all prices plus all surpluses. The bound is evaluated exactly at every step; smoothing only steers
the prices. It leaves out set-up time, which can only lower the optimum. A station's antennas share one price.
"""

from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from pipeline.arrays.network import COLUMN, column_counts, columns, independent_parts, pool_antennas
from pipeline.model.problem import Problem
from pipeline.solvers.pricing import Tariff, add_demand, fill_tariff, gather_demand, move_prices
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array, records, spread

_SOFTNESS = (0.2, 0.0005)  # at the first and last step
BATCH_COLUMNS = 5e7  # between looks at the clock
_SAMPLE = 60  # columns that share a task's demand, at least
_SCRATCH = 200_000
_FIRST_PRICE = 0.4  # of what a typical task gains from a slot
_QUICK_STEPS = 80
_quick_bounds: WeakKeyDictionary[Problem, dict[float, float]] = WeakKeyDictionary()


class Bound:
    """The lowest bound so far for each independent part, with the prices and surpluses that prove it."""

    def __init__(self, problem: Problem, lam: float, budget: Budget) -> None:
        self.net = problem.network(lam)
        self.parts = independent_parts(self.net)
        net, self._capacity = pool_antennas(self.net)
        self._pooled, self._tracks = net, net.tracks[net.tracks["number"] == 1]
        self._budget = budget
        energy = problem.least_energy_j
        fits = np.isfinite(energy)
        self._surplus = np.maximum(0, net.reward - net.joule_cost * np.where(fits, energy, 0)) * fits
        self._price = np.zeros(net.cells)
        self.of_part = self._totals(self._price, self._surplus)

        self.worthwhile = self._surplus > 0
        tasks = np.flatnonzero(self.worthwhile)
        tasks = tasks[np.argsort(net.options["track"][net.first_option[tasks]], kind="stable")]
        work = np.bincount(net.options["task"], column_counts(net), len(net.reward))[tasks]
        pieces = int(np.clip(work.sum() // 1_000_000, 1, budget.pieces))
        batches = np.array_split(tasks, pieces * int(work.sum() // (BATCH_COLUMNS * pieces) + 1))
        self._rounds = [batches[first : first + pieces] for first in range(0, len(batches), pieces)]
        self.columns = float(work.sum())
        self._scratch = [columns(int(min(work.max(initial=0), _SCRATCH)) + 1) for _ in range(pieces)]
        self._demands = np.zeros((pieces, len(net.loss), 2))
        self._tariff = Tariff(np.zeros(len(net.loss)), np.zeros(len(net.loss)))
        self._cells = self._binding_cells()
        self._bids = records(len(net.reward), **COLUMN, surplus=np.float64, stride=np.int32)
        self._sample = max(_SAMPLE, 200_000 // len(net.reward))
        self._bids["stride"][tasks] = 1 + work // (8 * self._sample)
        self._trial_price, self._velocity = np.zeros(net.cells), np.zeros(net.cells)
        if len(tasks):
            self._trial_price[self._cells] = _FIRST_PRICE * self._surplus[tasks].mean() / net.options["shortest"].mean()

    @property
    def value(self) -> float:
        return float(self.of_part.sum())

    @property
    def steps_to_converge(self) -> int:
        """Small problems can afford more."""
        return int(np.clip(5e8 / (self.columns + 1), 120, 600))

    def proof(self) -> tuple[Tariff, Array]:
        """The prices and surpluses behind the bound. The tariff holds until the next call or step."""
        fill_tariff(self._pooled.tracks, self._price, self._tariff)
        return self._tariff, self._surplus

    def guide(self) -> tuple[Tariff, Array]:
        """The latest prices and surpluses, which steer a search well even before they lower the bound."""
        fill_tariff(self._pooled.tracks, self._trial_price, self._tariff)
        return self._tariff, self._bids["surplus"].copy()

    def tighten(
        self,
        steps: float,
        seconds: float = np.inf,
        stage: tuple[float, float] = (0, 1),
        until: Callable[[], bool] = bool,
    ) -> None:
        """Go through a stage of the smoothing schedule in so many steps or seconds, whichever comes first."""
        began, step = self._budget.elapsed_s, 0
        while (done := max(step / steps, (self._budget.elapsed_s - began) / max(seconds, 1e-9))) < 1:
            softness = _SOFTNESS[0] * (_SOFTNESS[1] / _SOFTNESS[0]) ** np.interp(done, (0, 1), stage)
            if until() or not self._step(softness):
                break
            step += 1

    def _step(self, softness: float) -> bool:
        """Whether another step could help."""
        net, price, surplus = self._pooled, self._trial_price, self._bids["surplus"]

        def respond(job: tuple[Array, Array, Array]) -> None:
            add_demand(net, self._tariff, job[0], softness, self._sample, self._bids, job[1], job[2])

        fill_tariff(self._tracks, price, self._tariff)
        for batches in self._rounds:
            if self._budget.over():
                return False
            self._budget.map(respond, zip(batches, self._scratch, self._demands, strict=True))
        totals = self._totals(price, surplus)
        if (lower := totals < self.of_part).any():
            np.copyto(self.of_part, totals, where=lower)
            np.copyto(self._price, price, where=lower[self.parts.of_cell])
            np.copyto(self._surplus, surplus, where=lower[self.parts.of_task])
        load = np.zeros((net.cells, 2))
        gather_demand(self._tracks, self._demands, load)
        move_prices(self._cells, self._capacity, load, self._velocity, price)
        return bool(price.any())

    def _totals(self, price: Array, surplus: Array) -> Array:
        parts, price = self.parts, price * self._capacity
        return np.bincount(parts.of_cell, price, parts.size) + np.bincount(parts.of_task, surplus, parts.size)

    def _binding_cells(self) -> Array:
        """The cells that need a price: one with room for all its tracks adds nothing to their other cells."""
        tracks = self._tracks
        track, slot = spread(tracks["opens"], tracks["closes"] - tracks["opens"])
        antenna, satellite = tracks["antenna_cell"][track] + slot, tracks["satellite_cell"][track] + slot
        binding = np.bincount(np.concatenate([antenna, satellite]), minlength=self.net.cells) > self._capacity
        binding[satellite[self._capacity[antenna] > 1]] = True
        binding[antenna[~binding[satellite]]] = True
        return np.flatnonzero(binding)


def quick_bound(problem: Problem, lam: float, budget: Budget) -> float:
    """A bound for solvers that bring none. A sweep asks for the same one many times, so it is kept."""
    known = _quick_bounds.setdefault(problem, {})
    if lam in known:
        return known[lam]
    bound = Bound(problem, lam, budget)
    bound.tighten(_QUICK_STEPS, budget.left_s / 4)
    if not budget.timed and not budget.interrupted:
        known[lam] = bound.value
    return bound.value
