"""Rounds of moves. Each round cuts the horizon into pieces at new places, and gives each piece to a thread."""

import numpy as np

from pipeline.arrays.network import COLUMN
from pipeline.arrays.occupancy import empty
from pipeline.solvers.bound import BATCH_COLUMNS, Bound
from pipeline.solvers.search.construct import send_in_turn
from pipeline.solvers.search.moves import MOST_PLAY, anneal
from pipeline.solvers.search.state import SIDE, Plan, new_desk, occupy
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array, records

_ROUND_S = 0.15
_ROUND_MOVES = 20  # for each task, at most


class Annealer:
    """Keeps the best schedule so far of each independent part."""

    def __init__(self, bound: Bound, budget: Budget, seed: int) -> None:
        net = bound.net
        self._net, self._bound, self._budget = net, bound, budget
        self._random = np.random.default_rng([seed, 1])
        self.best = records(len(net.reward), **COLUMN, piece=np.int32, changed=np.bool_)
        self.of_part = np.zeros(bound.parts.size)
        self._plan = Plan(self.best.copy(), empty(net), *bound.guide())
        self._horizon = int(net.tracks["closes"].max())
        link_span = 2 * (int(net.options["longest"].max(initial=0)) + MOST_PLAY + net.setup)
        span = min(self._horizon, (2 * SIDE + 1) * link_span)
        self._desks = [new_desk(span, seed, 2, piece) for piece in range(budget.pieces + 1)]
        self._moves_per_s = 1000 / _ROUND_S
        self.moves = 0

    @property
    def value(self) -> float:
        return float(self.of_part.sum())

    def columns(self) -> Array:
        return self.best[self.best["slots"] > 0]

    def offer(self, sent: Array) -> None:
        """Keep the parts in which a schedule, given as a column for each task, is the best yet."""
        parts = self._bound.parts
        totals = np.bincount(parts.of_task, sent["value"], parts.size)
        better = totals > self.of_part
        self.of_part[better] = totals[better]
        np.copyto(self.best, sent, where=better[parts.of_task])

    def offer_columns(self, chosen: Array) -> None:
        sent = np.zeros_like(self.best)
        for field in COLUMN:
            sent[field][self._net.options["task"][chosen["option"]]] = chosen[field]
        self.offer(sent)

    def construct(self) -> None:
        """A first schedule in one pass, by falling reward."""
        tasks = np.flatnonzero(self._bound.worthwhile)
        tasks = tasks[np.argsort(-self._net.reward[tasks], kind="stable")]
        self._bound.guide()
        for batch in np.array_split(tasks, int(self._bound.columns // BATCH_COLUMNS) + 1):
            send_in_turn(self._net, self._plan, batch)
            if self._budget.over():
                break
        self.offer(self._plan.sent)
        self._budget.record(self.value)

    def run(self, heats: tuple[float, float], gap: float, moves: float, seconds: float = np.inf) -> None:
        """Cool from the best schedule over so many moves or seconds, unless it comes within `gap` of the bound."""
        budget, bound = self._budget, self._bound
        self._plan.surplus[:] = bound.guide()[1]
        self._plan.sent[:] = self.best
        occupy(self._net, self._plan)
        began, made = budget.elapsed_s, 0
        while made < moves:
            done = max(made / moves, (budget.elapsed_s - began) / max(seconds, 1e-9))
            open_parts = self.of_part < bound.of_part * (1 - min(gap, 1e-9))
            tasks = np.flatnonzero(open_parts[bound.parts.of_task] & bound.worthwhile)
            if self.value >= bound.value * (1 - gap) or not len(tasks) or budget.over() or done >= 1:
                return
            size = min(moves - made, max(moves / 50, len(tasks)), max(_ROUND_MOVES * len(tasks), 10_000))
            if budget.timed:
                size = min(size, self._moves_per_s * min(max(_ROUND_S, len(tasks) * 5e-6), seconds / 20))
            before = budget.elapsed_s
            self._round(tasks, int(size) + 1, heats[0] * (heats[1] / heats[0]) ** done)
            self._moves_per_s = (size + 1) / max(budget.elapsed_s - before, 1e-4)
            made += int(size) + 1
            self.moves += int(size) + 1
            self.offer(self._plan.sent)
            budget.record(self.value)

    def _round(self, tasks: Array, moves: int, heat: float) -> None:
        net, sent, random = self._net, self._plan.sent, self._random
        slots = sent["slots"][tasks]
        option = random.integers(net.first_option[tasks], net.first_option[tasks + 1])
        somewhere = random.integers(net.options["first"][option], net.options["last"][option] + 1)
        start = np.where(slots > 0, sent["start"][tasks], somewhere)
        order = np.argsort(start, kind="stable")
        tasks, start, end = tasks[order], start[order], (start + slots)[order]
        pieces = int(np.clip(len(tasks) // 20, 1, self._budget.pieces))
        places = ((np.arange(pieces if pieces > 1 else 0) + random.random()) / pieces * len(tasks)).astype(int)
        cuts = [0, *start[places], self._horizon + net.setup]
        sent["piece"] = -1
        jobs = []
        for piece, desk in enumerate(self._desks[: len(cuts) - 1]):
            first, last = cuts[piece], cuts[piece + 1] - net.setup  # the slots between pieces stay as they are
            own = tasks[(start >= first) & (start < last) & (end <= last)]
            sent["piece"][own] = piece
            desk.now["piece"], desk.now["first"], desk.now["end"] = piece, first, last
            if len(own):
                share = moves * len(own) // len(tasks) + 1
                moved = own if share >= len(own) else own[np.sort(random.permutation(len(own))[:share])]
                jobs.append((desk, moved, share))
        jobs.sort(key=lambda job: -job[2])
        self._budget.map(lambda job: anneal(net, self._plan, job[0], job[1], job[2], heat), jobs)
