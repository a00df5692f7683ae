"""Whole numbers for a programme's integer variables."""

import math
from typing import Any, NamedTuple

import numpy as np

from pipeline.flow.planner.programme import Simplex
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array
from pipeline.tools.highs import Model, maximise

_WHOLE = 1e-7  # a value this near to a whole number is one
_CORE_SHARE, _SMALLEST_CORE = 0.35, 40  # of the integer variables, which a hasty search may change
_HASTY = {  # of HiGHS's heuristics, the search around its best solution is the one that chooses tasks well
    "mip_max_nodes": 1,
    "mip_allow_restart": False,
    "mip_pool_soft_limit": 1,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
GRACE_S = 0.5  # past the time limit, for work without which a satellite would have no plan


class Effort(NamedTuple):
    """How far HiGHS searches: until it proves a gap, or else for some seconds.

    Without a time limit it counts nodes instead, so that a run can be repeated. By default it is then not stopped.
    """

    budget: Budget
    gap: float
    seconds: float
    nodes: int | None = None
    is_hasty: bool = False  # whether `round_off` gives up the last 0.1 % of value, for a fraction of the time

    @property
    def simplex_s(self) -> float:
        """The time for a linear programme, which is of no use unless it is finished."""
        return max(self.budget.left_s, 0) + GRACE_S

    def search(
        self, model: Model, start: Array | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array | None, float]:
        """The best solution that HiGHS finds with this effort and any further options, and its bound."""
        budget = self.budget
        if budget.over():
            return start, math.inf
        seconds = min(self.seconds, budget.left_s) if budget.timed else math.inf
        if not budget.timed and self.nodes is not None:
            options = {"mip_max_nodes": self.nodes} | (options or {})
        return maximise(model, self.gap, seconds, lambda: budget.interrupted, start, options=options)


def round_off(simplex: Simplex, model: Model, effort: Effort, known: Array | None = None) -> Array | None:
    """The best whole solution that is found, which is no worse than a known one. `simplex` holds the same model."""
    relaxed = simplex.solve()
    if relaxed is None:
        return known
    integers = np.flatnonzero(model.is_integer)
    if np.allclose(relaxed[integers], relaxed[integers].round(), 0, _WHOLE):
        return relaxed
    prices = simplex.prices
    # Less of what earns and more of what costs is nearly always feasible.
    earns = model.value[integers] > 0
    safe = np.where(earns, np.floor(relaxed[integers] + _WHOLE), np.ceil(relaxed[integers] - _WHOLE))
    found = [x for x in (known, completed(simplex, model, integers, safe)) if x is not None]
    best = max(found, key=lambda x: model.value @ x, default=None)
    if best is None or model.value @ (relaxed - best) > effort.gap * abs(model.value @ relaxed):
        if effort.is_hasty and best is not None and known is None:
            return effort.search(_core(model, prices, best), best, _HASTY)[0]
        best, _ = effort.search(model, best)
    return best


def _core(model: Model, prices: Array, x: Array) -> Model:
    """The model in which the integers that are least in doubt, by their reduced costs, keep their values in `x`."""
    integers = np.flatnonzero(model.is_integer)
    certainty = np.abs(model.value - model.matrix.T @ prices)[integers]
    settled = integers[np.argsort(certainty, kind="stable")[max(_SMALLEST_CORE, int(_CORE_SHARE * len(integers))) :]]
    return with_fixed(model, settled, x[settled].round())


def with_fixed(model: Model, columns: Array, values: Array) -> Model:
    """The model in which some variables have given values."""
    lower, upper = model.lower.copy(), model.upper.copy()
    lower[columns] = upper[columns] = values
    return model._replace(lower=lower, upper=upper)


def completed(simplex: Simplex, model: Model, columns: Array, values: Array) -> Array | None:
    """The best solution of the relaxation in which some variables have given values."""
    simplex.limit(columns, values, values)
    x = simplex.solve()
    simplex.limit(columns, model.lower[columns], model.upper[columns])
    return x
