"""`search`: simulated annealing, guided by the prices of the bound.

- `construct.py`: a greedy first schedule.
- `annealer.py`, `pieces.py` and `incumbent.py`: the rounds, their threads, and the best schedule so far.
- `moves.py`, `places.py` and `repack.py`: the move of one task.
- `rebuild.py` and `paths.py`: the move of whole contacts, where there is set-up time.
- `repair.py`: keeping batteries and recorders in range.
"""

import math

from pipeline.model.rules import Method
from pipeline.solvers.bound import Bound
from pipeline.solvers.search.annealer import Annealer, Cooling
from pipeline.solvers.search.construct import construct
from pipeline.solvers.search.incumbent import Incumbent
from pipeline.tools.budget import Budget

DEFAULT_MOVES = 2_000  # for each task, where there is no limit of time or iterations
COLD = Cooling(0.02, 0.002)  # mends a schedule without breaking it up
HOT = Cooling(0.07, 0.002)  # begins where a few per cent of the tasks are out of place
_QUICK_MOVES = 3  # for each task
_QUICK_STEPS = 20  # of the bound: enough to tell dear slots from cheap ones
_SMALL = 1e6  # columns, up to which the prices converge in under a second
_MENDINGS = 10
_CONTACT_STAGE = (0.45, 0.9)
_BOUND_SHARE = 0.3


def search(bound: Bound, best: Incumbent, method: Method, budget: Budget, seconds: float, moves: float | None) -> None:
    """Improve an incumbent and lower a bound: first quickly, which settles easy problems, and then thoroughly.

    Args:
        bound: The bound.
        best: The incumbent.
        method: Gives the seed, and the gap at which to stop.
        budget: The clock and the threads.
        seconds: The time to spend, which may be infinite.
        moves: The moves to make; by default, as many as the time allows.
    """
    tasks = len(bound.net.reward)
    moves = moves or (math.inf if budget.timed else DEFAULT_MOVES * tasks)
    quick_moves = min(moves / 2, _QUICK_MOVES * tasks)
    steps = min(
        bound.steps_to_converge, _QUICK_STEPS + moves / tasks / 3
    )  # a step is about as much work as 3 moves a task
    deadline = budget.elapsed_s + seconds
    annealer = Annealer(bound, best, budget, method.seed)

    def time_left(share: float) -> float:
        return share * (deadline - budget.elapsed_s)

    def is_settled() -> bool:
        return bound.is_met(best.value, method.gap)

    bound.tighten(_QUICK_STEPS, time_left(0.1), stage=(0, 0.2), until=is_settled)
    construct(bound, best, budget)
    is_small = bound.demand.columns <= _SMALL
    if not is_small:
        annealer.cool(COLD, method.gap, quick_moves, time_left(0.2))
    if is_small or not bound.net.setup:
        bound.tighten(steps, time_left(_BOUND_SHARE), stage=(0.2, 1), until=is_settled)
    if is_small and not is_settled():
        construct(bound, best, budget)  # with good prices this is often optimal, and then nothing more is compiled
    if bound.net.setup and not is_settled():
        bound.price_contacts()
        bound.tighten(2 * steps, time_left(_BOUND_SHARE), stage=_CONTACT_STAGE, until=is_settled)
    if best.continues:
        for _ in range(_MENDINGS):  # short coolings find small groups of changes, which disturb the fewest bookings
            annealer.cool(COLD, method.gap, min(moves / 4 / _MENDINGS, 10 * quick_moves), time_left(0.5 / _MENDINGS))
    annealer.cool(HOT, method.gap, moves - annealer.moves, time_left(1))
