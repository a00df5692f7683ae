"""`search`: simulated annealing, guided by the dual prices of the bound. docs/solvers.md describes the method.

- `construct.py`: a greedy first schedule.
- `annealer.py`, `segments.py` and `incumbent.py`: the rounds, their threads, and the best schedule so far.
- `state.py`: what a move works on, and how it is undone.
- `moves.py`, `places.py` and `repack.py`: the move of one task.
- `rebuild.py`, `stretches.py`, `candidates.py` and `refill.py`: the move of whole contacts, where set-up is costly.
- `accounts.py` and `repair.py`: keeping batteries, recorders and own limits in range.
- `recombine.py`: the best of several schedules, under an own limit.
- `antennas.py`: keeping a satellite on one antenna through a pass.
"""

import math

import numpy as np

from pipeline.arrays.levels import has_limits
from pipeline.model.rules import Method
from pipeline.solvers.bound import Bound
from pipeline.solvers.search.annealer import Annealer, Cooling
from pipeline.solvers.search.construct import construct
from pipeline.solvers.search.incumbent import Incumbent
from pipeline.solvers.search.recombine import recombine
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array

DEFAULT_MOVES = 2_000  # for each task, where there is no limit of time or iterations

# At a temperature of 0.1, a move that loses a tenth of what its task pays is accepted with a chance of 1/e.
COLD = Cooling(0.02, 0.002)  # mends a schedule without breaking it up
HOT = Cooling(0.07, 0.002)  # breaks up most of its order
HOTTER = Cooling(0.13, 0.013)  # changes even which tasks fill a battery or a recorder

# Stages of the bound's smoothing, where 0 is the softest and 1 the hardest.
_QUICK_STAGE = (0.0, 0.2)
_SLOT_STAGE = (0.2, 1.0)
_CONTACT_STAGE = (0.28, 0.8)  # these prices have further to go, and must not be frozen early

# Shares of the time that is left. The bound stops sooner if its prices have converged.
_QUICK_SHARE = 0.1
_MENDING_SHARE = 0.2
_BOUND_SHARE = 0.33
_RESTART_SHARE = 0.85
_SHARE_BEFORE_MILP, _MILP_SHARE = 0.55, 0.8  # for the restarts, and then for putting them together
_CONTACT_SHARE = 0.5

_FIRST_STEPS = 2  # of the bound, before a greedy schedule shows what set-up costs
_QUICK_STEPS = 20  # enough to tell dear slots from cheap ones
_QUICK_MOVES = 3  # for each task
_CONTACT_STEPS = 1.25  # times as many as for slots. With levels, the annealing has more use for that time
_FEWEST_CONTACT_STEPS = 120  # even with few iterations: before that, the bound has hardly noticed the set-up time
_MOVES_PER_STEP = 3  # for each task: a step of the bound is about as much work
_SHORT_COOLING = 80  # moves for each task: about the fewest in which a schedule settles
_COSTLY_SETUP = 0.03  # where set-up costs less than this share, the quicker prices on slots give the better bound
_REBUILDS = 0.5  # of contacts, for each move of a task, where it costs more. Both kinds then get about equal time
_FEWEST_RESTARTS = 4  # with time for fewer, one long cooling is better
_ENDS_KEPT = 30  # of the restarts, for the MILP
_MENDINGS = 10  # short coolings of an earlier plan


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
    moves = moves or (math.inf if budget.timed else DEFAULT_MOVES * len(bound.net.reward))
    run = _Search(bound, best, method, budget, seconds, moves)
    with run.annealer.compile_ahead():
        run.begin()
        start = run.find_prices()
        if best.continues:
            run.mend()
        elif bound.net.levels is not None and start is None:
            run.restart_often()
        has_contacts_and_levels = start is not None and bound.net.levels is not None
        run.cool(HOTTER if has_contacts_and_levels else HOT, math.inf, 1.0, start)


class _Search:
    """The phases of a search. Each gets a share of the time that is left, and does nothing once the gap is reached."""

    def __init__(
        self, bound: Bound, best: Incumbent, method: Method, budget: Budget, seconds: float, moves: float
    ) -> None:
        self._bound = bound
        self._best = best
        self._budget = budget
        self._gap = method.gap
        self._deadline = budget.elapsed_s + seconds
        self._moves = moves
        self._tasks = len(bound.net.reward)
        self._needs_contacts = False
        self.annealer = Annealer(bound, best, budget, method.seed)

    def begin(self) -> None:
        """Rough prices and a first schedule, so that there is an answer however soon the search is stopped."""
        if self._bound.net.setup:
            self._tighten(_FIRST_STEPS, _QUICK_SHARE, _QUICK_STAGE)
            self._needs_contacts = self._measure_setup_cost(self._construct()) > _COSTLY_SETUP
        if self._needs_contacts:
            self.annealer.rebuilds = _REBUILDS
        elif not self._is_settled():
            self._tighten(_QUICK_STEPS, _QUICK_SHARE, _QUICK_STAGE)
            self._construct()
            if not self._bound.is_small:
                self.cool(COLD, min(self._moves / 2, _QUICK_MOVES * self._tasks), _MENDING_SHARE)

    def find_prices(self) -> Array | None:
        """Converge the prices. Return a schedule to anneal from, if there is a better start than the incumbent."""
        bound = self._bound
        steps = min(bound.steps_to_converge, _QUICK_STEPS + self._moves / self._tasks / _MOVES_PER_STEP)
        if bound.is_small or not self._needs_contacts:
            self._tighten(steps, _BOUND_SHARE / (4 if self._needs_contacts else 1), _SLOT_STAGE)
        if bound.is_small and not self._is_settled():
            self._construct()  # this is often optimal, and then nothing more is compiled
        with_contacts = bound.net.setup > 0 and (bound.is_small or self._needs_contacts)
        if not with_contacts or self._is_settled() or self._budget.over():
            return None
        bound.price_contacts(costly=self._needs_contacts)
        fewest_steps = _FEWEST_CONTACT_STEPS if self._needs_contacts else 0
        if bound.net.levels is None:
            steps *= _CONTACT_STEPS
        self._tighten(max(fewest_steps, steps), _CONTACT_SHARE, _CONTACT_STAGE)
        # These prices know which contacts are worth making. Annealing takes long to find that out by itself.
        greedy = self._construct()
        return greedy if self._needs_contacts else None

    def mend(self) -> None:
        """Short, cold runs from an earlier plan. They find small groups of changes, which disturb few bookings."""
        for _ in range(_MENDINGS):
            self.cool(COLD, min(self._moves / 4, _SHORT_COOLING * self._tasks) / _MENDINGS, 0.5 / _MENDINGS)

    def restart_often(self) -> None:
        """Spend most of the rest on short coolings from nothing, if there is room for them.

        Filling a battery or a recorder is a knapsack problem, which one cooling often leaves a little short. The
        incumbent keeps each satellite's best of all of them. An own limit ties the satellites together, so there a
        MILP picks from them. Contacts need one long cooling, so do without all this.
        """
        net, best = self._bound.net, self._best
        if not has_limits(net.levels):
            self._restart(_RESTART_SHARE)
            return
        ends = self._restart(_SHARE_BEFORE_MILP)
        if ends and not self._is_settled() and not self._budget.over():
            best.offer_columns(recombine(net, [best.sent, *ends], self._budget, self._seconds(_MILP_SHARE)))
            self._budget.record(best.value)

    def cool(self, cooling: Cooling, moves: float, time_share: float, start: Array | None = None) -> None:
        moves = min(moves, self._moves - self.annealer.moves)
        self.annealer.cool(cooling, self._gap, moves, self._seconds(time_share), start)

    def _restart(self, time_share: float) -> list[Array]:
        """Cool from nothing, again and again. Return the last of the schedules in which the coolings ended."""
        short = _SHORT_COOLING * self._tasks
        needed = _FEWEST_RESTARTS * short
        last_s = self._deadline - self._seconds(1 - time_share) if self._budget.timed else math.inf
        ends: list[Array] = []
        while not self._is_settled() and not self._budget.over():
            seconds = last_s - self._budget.elapsed_s
            moves_left = self._moves * _RESTART_SHARE - self.annealer.moves
            affordable = min(moves_left, seconds * self.annealer.moves_per_s)
            speed_is_known = self.annealer.moves > 0 or not self._budget.timed
            if affordable < needed and speed_is_known:
                break
            needed = short
            made = self.annealer.moves
            end = self.annealer.cool(HOTTER, self._gap, short, seconds, np.zeros_like(self._best.sent))
            if self.annealer.moves == made:
                break
            ends = [end, *ends][:_ENDS_KEPT]
        return ends

    def _construct(self) -> Array:
        """Make a schedule greedily and offer it. An earlier plan is only added to."""
        best = self._best
        given = best.sent if best.continues else np.zeros_like(best.sent)
        sent = construct(self._bound.net, self._bound, given, self._budget)
        best.offer(sent)
        self._budget.record(best.value)
        return sent

    def _measure_setup_cost(self, greedy: Array) -> float:
        """The share of its value that a greedy schedule loses to set-up time."""
        net = self._bound.net
        nothing = np.zeros_like(greedy)
        if self._best.continues:
            greedy = construct(net, self._bound, nothing, self._budget)
        without_setup = construct(net._replace(setup=0), self._bound, nothing, self._budget)["value"].sum()
        return float(1 - greedy["value"].sum() / without_setup) if without_setup > 0 else 0.0

    def _tighten(self, steps: float, time_share: float, stage: tuple[float, float]) -> None:
        self._bound.tighten(steps, self._seconds(time_share), stage, until=self._is_settled)

    def _seconds(self, share: float) -> float:
        return share * (self._deadline - self._budget.elapsed_s)

    def _is_settled(self) -> bool:
        return self._bound.is_met(self._best.value, self._gap)
