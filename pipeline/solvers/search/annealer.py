"""Simulated annealing in rounds. Each round cuts the horizon at new places, and gives each segment to a thread."""

import math
from typing import Any, NamedTuple

import numpy as np

from pipeline.arrays.occupancy import occupied
from pipeline.solvers.bound import Bound
from pipeline.solvers.bound.prices import zero_prices
from pipeline.solvers.bound.strides import stride
from pipeline.solvers.search.accounts import Accounts, book_all, new_accounts
from pipeline.solvers.search.incumbent import Incumbent
from pipeline.solvers.search.moves import MOST_SHIFT, move_tasks
from pipeline.solvers.search.rebuild import rebuild_contacts
from pipeline.solvers.search.repair import repair_all
from pipeline.solvers.search.segments import Segment, cut_horizon, most_shares
from pipeline.solvers.search.state import SIDE, State, Workspace, new_workspace
from pipeline.solvers.search.stretches import Index, Scratch, build_index, longest_stretch, new_scratch
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array
from pipeline.tools.compiling_ahead import CompilingAhead

_ROUND_S = 0.4  # short enough for Ctrl-C and time limits...
_ROUND_S_PER_TASK = 4e-6  # ...but long beside the time that cutting the horizon takes
_FEWEST_ROUNDS = 50  # of a cooling, so that it has steps to cool in
_FIRST_MOVES = 1_000  # of the first round, which measures the speed
_FIRST_ROUND_S = 0.15  # the most that those take
_MOVES_PER_TASK = 20  # in a round, at most; after that, new cuts help more than further moves
_FEW_REBUILDS = 0.1  # for each move of a task: so few that cuts may be placed without regard to them
_REBUILD_TEMPERATURE = 5.0  # a rebuild changes many tasks, so its gains and losses are larger than those of one
_PRICES_END = 0.9  # the weight of the dual prices in a move's gain falls from 1 to 0 over this share of a cooling
_REPAIR_TRIES = 20  # each looks at another sample of tasks


class Cooling(NamedTuple):
    """The temperature of the first and the last move. It falls geometrically in between."""

    first: float
    last: float


class _Worker(NamedTuple):
    """What a segment's thread needs to itself."""

    workspace: Workspace
    accounts: Accounts | None
    scratch: Scratch


class _Job(NamedTuple):
    worker: _Worker
    to_move: Array  # a task for each move
    to_rebuild_around: Array  # an option for each rebuild


class Annealer:
    """Improves an incumbent, guided by a bound's prices.

    Attributes:
        moves: The moves of tasks so far.
        moves_per_s: Their speed in the last round.
        rebuilds: How many rebuilds of contacts to make for each move of a task.
    """

    def __init__(self, bound: Bound, best: Incumbent, budget: Budget, seed: int) -> None:
        net = bound.net
        self._net = net
        self._bound = bound
        self._best = best
        self._budget = budget
        self._random = np.random.default_rng([seed, 1])
        longest = int(net.options["longest"].max())
        self.moves_per_s = _FIRST_MOVES / stride(longest) / _FIRST_ROUND_S
        self.moves = 0
        self.rebuilds = 0.0
        self._compiling = CompilingAhead([], 0)

        self._shares_with_rebuilds = int(min(budget.pieces, most_shares(net)))
        stretch = longest_stretch(net)
        longest_member = longest + MOST_SHIFT * stride(longest) + net.setup
        longest_chain = (2 * SIDE + 1) * 2 * longest_member  # the idle time between two members can be as long again
        span = min(int(net.tracks["closes"].max()), max(longest_chain, stretch))
        self._workers = [
            _Worker(new_workspace(len(net.reward), span, seed, segment), new_accounts(net), new_scratch(net, stretch))
            for segment in range(budget.pieces + 1)
        ]
        self._index: Index | None = None

    def compile_ahead(self) -> CompilingAhead:
        """On a first run, have the other cores compile the moves, while this one compiles the bound."""
        net = self._net
        work, accounts, scratch = self._workers[0]
        state = State(self._best.sent, np.zeros(0, np.int32), zero_prices(net), net.reward)
        tasks = np.zeros(0, np.int64)
        calls: list[Any] = [(move_tasks, (net, state, work, accounts, tasks, 0.0, 0.0))]
        if net.setup and self._budget.threads > len(calls) + 1:  # it may not be needed, so must not delay the other
            index = build_index(net, self._bound.demand.of_option)
            calls.append((rebuild_contacts, (net, state, work, accounts, index, scratch, tasks, 0.0, 0.0)))
        self._compiling = CompilingAhead(calls, self._budget.threads - 1)
        return self._compiling

    def cool(self, cooling: Cooling, gap: float, moves: float, seconds: float, start: Array | None = None) -> Array:
        """Anneal for so many moves or seconds, unless the incumbent comes within `gap` of the bound first.

        It begins with `start`, a column for each task, or else with the incumbent. It returns where it ends.
        """
        budget = self._budget
        bound = self._bound
        best = self._best
        if bound.is_met(best.value, gap) or budget.over():
            return best.sent.copy()
        self._compiling.wait()
        self._index = build_index(self._net, bound.demand.of_option) if self.rebuilds else None
        state = self._new_state(best.sent if start is None else start)
        began = budget.elapsed_s
        made = 0
        while made < moves and not bound.is_met(best.value, gap) and not budget.over():
            done = max(made / moves, (budget.elapsed_s - began) / max(seconds, 1e-9))
            is_open = bound.open_parts(best.of_part, min(gap, 1e-9))
            tasks = np.flatnonzero(is_open[bound.parts.of_task] & bound.worthwhile)
            if done >= 1 or not len(tasks):
                break
            size = self._round_size(len(tasks), moves, moves - made, seconds, (1 - done) * seconds)
            temperature = cooling.first * (cooling.last / cooling.first) ** done
            price_weight = max(0.0, 1 - done / _PRICES_END)

            before = budget.elapsed_s
            self._round(state, tasks, size, float(temperature), float(price_weight))
            self.moves_per_s = size / max(budget.elapsed_s - before, 1e-4)
            made += size
            self.moves += size
            if self._settle_levels(state):
                best.offer(state.sent)
            else:
                state = self._new_state(best.sent)
            budget.record(best.value)
        return state.sent

    def _new_state(self, sent: Array) -> State:
        return State(sent.copy(), occupied(self._net, sent), *self._bound.guide())

    def _round_size(self, tasks: int, moves: float, moves_left: float, seconds: float, seconds_left: float) -> int:
        size = max(moves / _FEWEST_ROUNDS, tasks)
        size = min(size, moves_left, max(_MOVES_PER_TASK * tasks, 10 * _FIRST_MOVES))
        if self._budget.timed:
            shortest_s = tasks * _ROUND_S_PER_TASK
            round_s = max(shortest_s, min(_ROUND_S, seconds / _FEWEST_ROUNDS))
            size = min(size, self.moves_per_s * min(round_s, seconds_left))
        return int(size) + 1

    def _round(self, state: State, tasks: Array, moves: int, temperature: float, price_weight: float) -> None:
        net = self._net
        mean_paid = float(np.maximum(0, net.reward[tasks] - state.surplus[tasks]).mean())

        def work_on(job: _Job) -> None:
            work, accounts, scratch = job.worker
            if self._index is not None:
                of_rebuilds = _REBUILD_TEMPERATURE * temperature * mean_paid
                around = job.to_rebuild_around
                rebuild_contacts(net, state, work, accounts, self._index, scratch, around, of_rebuilds, price_weight)
            move_tasks(net, state, work, accounts, job.to_move, temperature, price_weight)

        jobs = self._share_out(state, tasks, moves)
        if net.levels is not None:
            self._budget.map(lambda job: book_all(net, state, job.worker.accounts), jobs)
        self._budget.map(work_on, sorted(jobs, key=lambda job: -len(job.to_move)))  # the longest first

    def _settle_levels(self, state: State) -> bool:
        """Eject tasks where two threads have used the same charge or storage. Return whether all is in range."""
        work, accounts, _ = self._workers[0]
        if accounts is None:
            return True
        state.sent["segment"] = work.move["segment"]  # any task may go
        book_all(self._net, state, accounts)
        return any(repair_all(self._net, state, work, accounts) for _ in range(_REPAIR_TRIES))

    def _share_out(self, state: State, tasks: Array, moves: int) -> list[_Job]:
        """Cut the horizon, and give each segment its share of the moves."""
        shares = self._shares_with_rebuilds if self.rebuilds > _FEW_REBUILDS else self._budget.pieces
        segments = cut_horizon(self._net, state.sent, tasks, shares, self._random)
        state.sent["segment"] = -1
        jobs = []
        for number, (segment, worker) in enumerate(zip(segments, self._workers, strict=False)):
            if len(segment.tasks):
                state.sent["segment"][segment.tasks] = number
                move = worker.workspace.move
                move["segment"] = number
                move["first"] = segment.first
                move["end"] = segment.end
                share = moves * len(segment.tasks) // len(tasks) + 1
                rebuilds = math.ceil(share * self.rebuilds)
                jobs.append(_Job(worker, self._turns(segment, share), self._places(segment, rebuilds)))
        return jobs

    def _turns(self, segment: Segment, count: int) -> Array:
        """The task of each of so many moves. They stay in order of time, so that a move finds its data in the cache."""
        if count >= len(segment.tasks):
            return segment.tasks[np.arange(count) * len(segment.tasks) // count]
        return segment.tasks[np.sort(self._random.choice(len(segment.tasks), count, replace=False, shuffle=False))]

    def _places(self, segment: Segment, count: int) -> Array:
        """A random option for each of so many rebuilds. They go station by station, again for the sake of the cache."""
        net = self._net
        tasks = self._turns(segment, count)
        options = self._random.integers(net.first_option[tasks], net.first_option[tasks + 1])
        return options[np.argsort(net.options["station_cell"][options] + net.options["first"][options], kind="stable")]
