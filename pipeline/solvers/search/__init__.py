"""`search`: annealing guided by the slot prices of the bound, on every core."""

import math

from pipeline.model.rules import Method
from pipeline.solvers.bound import Bound
from pipeline.solvers.search.annealer import Annealer
from pipeline.tools.budget import Budget

DEFAULT_MOVES = 2_000  # for each task, where there is no limit of time or iterations
_QUICK_MOVES = 3  # for each task
_QUICK_STEPS = 20
COLD, HOT = (0.02, 0.002), (0.07, 0.002)  # the first and last heat of a cooling


def search(bound: Bound, method: Method, budget: Budget, seconds: float, moves: float | None = None) -> Annealer:
    """A quick first schedule, which settles easy problems; then good prices; then one long cooling."""
    annealer, tasks = Annealer(bound, budget, method.seed), len(bound.net.reward)
    moves = moves or method.iterations or (math.inf if budget.timed else DEFAULT_MOVES * tasks)
    ends = budget.elapsed_s + seconds

    def left(share: float) -> float:
        return share * (ends - budget.elapsed_s)

    def settled() -> bool:
        return annealer.value >= bound.value * (1 - method.gap)

    bound.tighten(_QUICK_STEPS, left(0.1), stage=(0, 0.2))
    annealer.construct()
    annealer.run(COLD, method.gap, min(moves / 2, _QUICK_MOVES * tasks), left(0.2))
    bound.tighten(min(bound.steps_to_converge, 20 + moves / tasks / 3), left(0.3), stage=(0.2, 1), until=settled)
    annealer.run(HOT, method.gap, moves - annealer.moves, left(1))
    return annealer
