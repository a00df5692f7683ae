"""Whole numbers for a programme's integer variables."""

import math
from typing import Any, NamedTuple

import numpy as np

from pipeline.flow.planner.programme import Simplex
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array
from pipeline.tools.highs import Model, maximise

_WHOLE = 1e-7  # a value this near to a whole number is one
_FOR_KNAPSACKS = {  # with these, HiGHS chooses a satellite's tasks as well in two thirds of the time
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
    "mip_heuristic_run_feasibility_jump": False,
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
            options = (options or {}) | {"mip_max_nodes": self.nodes}
        return maximise(model, self.gap, seconds, lambda: budget.interrupted, start, options=options)


def round_off(simplex: Simplex, model: Model, effort: Effort, known: Array | None = None) -> Array | None:
    """The best whole solution that is found, which is no worse than a known one. `simplex` holds the same model."""
    relaxed = simplex.solve()
    if relaxed is None:
        return known
    integers = np.flatnonzero(model.is_integer)
    if np.allclose(relaxed[integers], relaxed[integers].round(), 0, _WHOLE):
        return relaxed
    # Less of what earns and more of what costs is nearly always feasible.
    earns = model.value[integers] > 0
    safe = np.where(earns, np.floor(relaxed[integers] + _WHOLE), np.ceil(relaxed[integers] - _WHOLE))
    found = [x for x in (known, completed(simplex, model, integers, safe)) if x is not None]
    best = max(found, key=lambda x: model.value @ x, default=None)
    if best is None or model.value @ (relaxed - best) > effort.gap * abs(model.value @ relaxed):
        best, _ = effort.search(model, best, _FOR_KNAPSACKS)
    return best


def completed(simplex: Simplex, model: Model, columns: Array, values: Array) -> Array | None:
    """The best solution of the relaxation in which some variables have given values."""
    simplex.limit(columns, values, values)
    x = simplex.solve()
    simplex.limit(columns, model.lower[columns], model.upper[columns])
    return x
