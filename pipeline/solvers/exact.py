"""`exact`: a quick search, then a MILP for each independent part that it did not prove optimal."""

import numpy as np

from pipeline.arrays.network import Network, column_counts, columns
from pipeline.model.rules import Method
from pipeline.solvers.bound import Bound
from pipeline.solvers.highs import maximise
from pipeline.solvers.packing import Shortlist, fill_shortlist, packing_model
from pipeline.solvers.search import HOT, search
from pipeline.solvers.search.annealer import Annealer
from pipeline.tools import limits
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array
from pipeline.tools.errors import warn
from pipeline.tools.progress import report

_SEARCH_MOVES = 500  # for each task
_SEARCH_SHARE = 0.3  # of a time limit
_COARSENESS = 0.05  # dropped columns may be worth this share of a part's gap, so each MILP can shrink it twentyfold


def require_small(net: Network) -> None:
    fix = "use the solver search (--solver search)"
    limits.require(len(net.reward), limits.EXACT_TASKS, "too large for exact; tasks", fix)
    limits.require(column_counts(net).sum(), limits.EXACT_COLUMNS, "too large for exact; starts × durations", fix)


def prove(bound: Bound, method: Method, budget: Budget) -> Annealer:
    """Lower the bound and raise the schedule of each part until they meet, or time runs out."""
    moves = method.iterations or _SEARCH_MOVES * len(bound.net.reward)
    best = search(bound, method, budget, _SEARCH_SHARE * budget.left_s, moves)
    prover = _Prover(bound, best, budget, tolerance=max(method.gap, 1e-9) / 2)
    while best.value < bound.value * (1 - max(method.gap, 1e-9)) and not budget.over():
        gap = bound.value - best.value
        prover.round()
        budget.record(best.value)
        if bound.value - best.value > 0.99 * gap:  # another round would end the same way
            if budget.timed:
                best.run(HOT, method.gap, np.inf, budget.left_s)
            elif not budget.interrupted:
                warn("the MILP is too large to close the gap; give a time limit, or use the solver search")
            break
    return best


class _Prover:
    def __init__(self, bound: Bound, best: Annealer, budget: Budget, tolerance: float) -> None:
        self._bound, self._best, self._budget, self._tolerance = bound, best, budget, tolerance
        self._tariff, self._surplus = bound.proof()
        self._priced = bound.of_part.copy()  # what those prices prove
        net, parts = bound.net, bound.parts
        self._size = np.bincount(parts.of_task[net.options["task"]], column_counts(net), parts.size).astype(int)

    def round(self) -> None:
        """One MILP for each open part, smallest first, so that the time they leave goes to the large ones."""
        parts = np.flatnonzero(self._best.of_part < self._bound.of_part * (1 - self._tolerance))
        parts = parts[np.argsort(self._size[parts], kind="stable")]
        turns = np.maximum(1, np.arange(len(parts), 0, -1) / self._budget.threads)
        if not self._budget.timed:
            report("Proving", self._best.value / self._bound.value)
        for chosen in self._budget.map(lambda job: self._attack(*job), zip(parts, turns, strict=True)):
            self._best.offer_columns(chosen)

    def _attack(self, part: int, turns: float) -> Array:
        """Lower the part's bound within one of the `turns` that are left. Return the MILP's schedule, if any."""
        bound, budget, reached = self._bound, self._budget, self._best.of_part[part]
        if budget.over():
            return columns(0)
        tasks = np.flatnonzero((bound.parts.of_task == part) & bound.worthwhile)
        negligible = max(self._tolerance / 4 * reached, _COARSENESS * (bound.of_part[part] - reached)) / len(tasks)
        room = self._priced[part] - reached * (1 - 1e-9)
        out = Shortlist(columns(self._size[part]), np.empty(self._size[part]))
        found = fill_shortlist(bound.net, self._tariff, tasks, self._surplus, room, negligible, out)
        listed = Shortlist(out.columns[:found], out.claimed[:found])
        x, ceiling = None, (np.inf if found else reached)
        if 0 < 2 * listed.columns["slots"].sum() <= limits.MILP_ENTRIES:
            model = packing_model(bound.net, listed)
            x, ceiling = maximise(model, self._tolerance / 2, budget.left_s / turns, lambda: budget.interrupted)
        bound.of_part[part] = min(bound.of_part[part], max(reached, ceiling))
        return columns(0) if x is None else listed.columns[x[:found] > 0.5]
