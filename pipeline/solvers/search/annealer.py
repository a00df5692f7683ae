"""Simulated annealing in rounds. Each round cuts the horizon at new places, and gives each piece to a thread."""

import math
from typing import NamedTuple

import numpy as np

from pipeline.arrays.occupancy import occupied
from pipeline.solvers.bound import Bound
from pipeline.solvers.search.incumbent import Incumbent
from pipeline.solvers.search.moves import MOST_SHIFT, move_tasks
from pipeline.solvers.search.paths import build_index, new_scratch
from pipeline.solvers.search.pieces import Piece, cut_horizon
from pipeline.solvers.search.rebuild import longest_stretch, rebuild_contacts
from pipeline.solvers.search.repair import book_all, new_accounts
from pipeline.solvers.search.state import SIDE, Plan, new_workspace
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array

_ROUND_S = 0.15  # short enough for Ctrl-C and time limits...
_ROUND_S_PER_TASK = 5e-6  # ...but long beside the time that cutting the horizon takes
_FEWEST_ROUNDS = 20  # of a cooling that is limited by time, so that it has steps to cool in
_MOVES_PER_TASK = 20  # in a round, at most; after that, new cuts help more than further moves
_FIRST_MOVES = 1_000  # of the first round, which measures the speed
_REBUILDS = 0.1
_REBUILD_HEAT = 2.0
_THRIFT = 0.8
_THRIFT_POWER = 1.0


class Cooling(NamedTuple):
    """The heat of the first and the last move. It falls geometrically in between."""

    first: float
    last: float


class Annealer:
    """Improves an incumbent, guided by a bound's prices."""

    def __init__(self, bound: Bound, best: Incumbent, budget: Budget, seed: int) -> None:
        net = bound.net
        self._net = net
        self._bound = bound
        self._best = best
        self._budget = budget
        self._random = np.random.default_rng([seed, 1])
        self._moves_per_s = _FIRST_MOVES / _ROUND_S
        self.moves = 0

        self._shares = budget.pieces if net.levels is None else 1
        pieces = range(self._shares + 1)
        stretch = longest_stretch(net)
        link = 2 * (int(net.options["longest"].max()) + MOST_SHIFT + net.setup)
        span = min(int(net.tracks["closes"].max()), max((2 * SIDE + 1) * link, stretch))
        self._workspaces = [new_workspace(len(net.reward), span, seed, 2, piece) for piece in pieces]
        self._accounts = new_accounts(net)
        if net.setup:
            self._index = build_index(net)
            self._scratches = [new_scratch(stretch, net.setup) for _ in pieces]

    def cool(self, cooling: Cooling, gap: float, moves: float, seconds: float = math.inf) -> None:
        """Anneal from the incumbent for so many moves or seconds, unless it comes within `gap` of the bound first."""
        budget = self._budget
        bound = self._bound
        best = self._best
        plan = Plan(best.sent.copy(), occupied(self._net, best.sent), *bound.guide())
        if self._accounts is not None:
            book_all(self._net, plan, self._accounts)
        began = budget.elapsed_s
        made = 0
        while made < moves and not bound.is_met(best.value, gap) and not budget.over():
            done = max(made / moves, (budget.elapsed_s - began) / max(seconds, 1e-9))
            is_open = bound.open_parts(best.of_part, min(gap, 1e-9))
            tasks = np.flatnonzero(is_open[bound.parts.of_task] & bound.worthwhile)
            if done >= 1 or not len(tasks):
                return
            size = self._round_size(len(tasks), moves, moves - made, seconds)
            heat = cooling.first * (cooling.last / cooling.first) ** done
            thrift = _THRIFT * max(0.0, 1 - 1.1 * done) ** _THRIFT_POWER

            before = budget.elapsed_s
            self._round(plan, tasks, size, heat, thrift)
            self._moves_per_s = size / max(budget.elapsed_s - before, 1e-4)
            made += size
            self.moves += size
            best.offer(plan.sent)
            budget.record(best.value)

    def _round_size(self, tasks: int, moves: float, moves_left: float, seconds: float) -> int:
        size = max(moves / 50, tasks)  # a fiftieth of the cooling, if that gives each task a move
        size = min(size, moves_left, max(_MOVES_PER_TASK * tasks, 10_000))
        if self._budget.timed:
            round_s = min(max(_ROUND_S, tasks * _ROUND_S_PER_TASK), seconds / _FEWEST_ROUNDS)
            size = min(size, self._moves_per_s * round_s)
        return int(size) + 1

    def _round(self, plan: Plan, tasks: Array, moves: int, heat: float, thrift: float) -> None:
        net = self._net
        mean_paid = float((net.reward[tasks] - plan.surplus[tasks]).mean())
        pieces = cut_horizon(net, plan.sent, tasks, self._shares, self._random)
        plan.sent["piece"] = -1
        jobs = []
        for number, piece in enumerate(pieces):
            plan.sent["piece"][piece.tasks] = number
            move = self._workspaces[number].move
            move["piece"] = number
            move["first"] = piece.first
            move["end"] = piece.end
            move["thrift"] = thrift
            if len(piece.tasks):
                share = moves * len(piece.tasks) // len(tasks) + 1
                rebuilds = int(share * _REBUILDS) + 1 if net.setup else 0
                jobs.append((number, self._turns(piece, share), self._turns(piece, rebuilds)))

        def work_on(job: tuple[int, Array, Array]) -> None:
            number, to_move, to_rebuild_around = job
            work = self._workspaces[number]
            if net.setup:
                scratch = self._scratches[number]
                temperature = _REBUILD_HEAT * heat * mean_paid
                rebuild_contacts(net, plan, work, self._accounts, self._index, scratch, to_rebuild_around, temperature)
            move_tasks(net, plan, work, self._accounts, to_move, heat)

        longest_first = sorted(jobs, key=lambda job: -len(job[1]))
        self._budget.map(work_on, longest_first)

    def _turns(self, piece: Piece, count: int) -> Array:
        """The task of each of so many moves. They stay in order of time, so that one move finds the last one's data."""
        if count >= len(piece.tasks):
            return piece.tasks[np.arange(count) * len(piece.tasks) // count]
        return piece.tasks[np.sort(self._random.choice(len(piece.tasks), count, replace=False, shuffle=False))]
