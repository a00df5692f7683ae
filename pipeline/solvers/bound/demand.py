"""What the tasks would do at given prices, each as if it were alone.

A task's *surplus* is the profit of its best column, or 0 if it would rather stay on board. That is exact, and enters
the bound. Its *demand* only steers the prices: the task is spread over its near-best columns by a softmax, so that
demand changes smoothly with the prices. The *stiffness* of a demand is how fast it falls as its price rises.

Where tasks have very many options, most steps *skim*: they look only at each task's *favoured* options, which are a
random few and any that has ever been its best. Such a step moves the prices, but proves nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from pipeline.arrays.levels import Levels, draws
from pipeline.arrays.network import COLUMN, Network, column_counts, columns, least_energy
from pipeline.arrays.rates import least_energy_slope
from pipeline.solvers.bound.prices import (
    Prices,
    least_recorder_price,
    least_slot_price,
    profit,
    slot_price,
    value_ceiling,
)
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array, Record, inlined, kernel
from pipeline.tools.records import records

BATCH_COLUMNS = 5e7  # between looks at the clock: a tenth of a second or so
AMOUNT, STIFFNESS = 0, 1  # the last axis of a demand
_CUTOFF = 6.0  # columns this many temperatures below a task's best would get under 0.3 % of its weight, and get none
_LEAST_GIVEN_UP = 0.05  # as a share of the reward; without it, a task that gives up nothing would have no temperature
_LEAST_SAMPLE = 60  # columns that share a task's demand...
_TOTAL_SAMPLE = 200_000  # ...or more, while those of all tasks stay below this
_FAVOURED = 10  # options of a task: each track then still has many more candidates than it can hold
_WIDE_STRIDE = 4  # from here on, sampling a row of starts is quicker than finding out whether that is worth it
_ROUNDING = 1e-9  # of a reward: a start this far beyond a margin is looked at anyway
_COLUMNS_PER_THREAD = 1_000_000  # with fewer, another thread costs more than it saves

# A task's last best column, with its surplus and temperature. Only one start in `stride` shares its demand.
_BID = COLUMN | {"surplus": np.float64, "temperature": np.float64, "stride": np.int32}


class Tally(NamedTuple):
    """One thread's sums. Demand over slots and steps is stored as differences, so a column changes only two entries."""

    of_slot: Array  # laid out like `Network.loss`
    of_step: Array
    of_option: Array  # the amount alone; threads share it, as no two have the same task
    rows: Array  # scratch: options and durations, with the ceiling of their value
    sample: Array  # scratch columns


class Demand:
    """The response of all tasks, worked out on several threads."""

    def __init__(self, net: Network, tasks: Array, budget: Budget, may_skim: bool) -> None:
        self._net = net
        self._budget = budget
        first_track = net.options["track"][net.first_option[tasks]]
        tasks = tasks[np.argsort(first_track, kind="stable")]  # neighbours then read the same prices
        work = np.bincount(net.options["task"], column_counts(net), len(net.reward))[tasks]
        self.columns = float(work.sum())

        threads = int(np.clip(self.columns // _COLUMNS_PER_THREAD, 1, budget.pieces))
        rounds = int(self.columns // (BATCH_COLUMNS * threads) + 1)
        batches = np.array_split(tasks, threads * rounds)
        self._rounds = [batches[first : first + threads] for first in range(0, len(batches), threads)]

        self._sample_size = max(_LEAST_SAMPLE, _TOTAL_SAMPLE // len(net.reward))
        self.bids = records(len(net.reward), **_BID)
        self.bids["stride"][tasks] = 1 + work // (8 * self._sample_size)  # a first guess: an eighth are near-best

        options = np.diff(net.first_option)[net.options["task"]]
        self._favoured = np.random.default_rng(0).random(len(options)) * options < _FAVOURED
        self.can_skim = may_skim and self._favoured.mean() < 1 / 3  # otherwise it would save little

        steps = 0 if net.levels is None else len(net.levels.inflow) + 1
        self.of_slot = np.zeros((threads, len(net.loss), 2))
        self.of_step = np.zeros((threads, steps, 2))
        self.of_option = np.zeros(len(net.options))
        room = int(min(work.max(initial=0), _TOTAL_SAMPLE)) + 1
        durations = net.options["longest"] - net.options["shortest"] + 1
        rows = int(np.bincount(net.options["task"], durations).max())
        self._tallies = [
            Tally(self.of_slot[thread], self.of_step[thread], self.of_option, columns(rows), columns(room))
            for thread in range(threads)
        ]

    def respond(self, prices: Prices, softness: float, in_full: bool, skims: bool) -> bool:
        """Work out every surplus and demand. Return False if the time ran out first.

        If `skims`, demand comes from the favoured options alone, and so do the surpluses unless `in_full`.
        A task's temperature is `softness` times what it gives up, so that cheap and dear regions settle at one pace.
        """

        favoured = self._favoured if skims else np.ones(len(self.of_option), bool)

        def work_on(job: tuple[Array, Tally]) -> None:
            tasks, tally = job
            _add_demand(
                self._net, prices, tasks, float(softness), self._sample_size, self.bids, favoured, in_full, tally
            )

        for sums in (self.of_slot, self.of_step, self.of_option):
            sums.fill(0)
        for batches in self._rounds:
            if self._budget.over():
                return False
            self._budget.map(work_on, zip(batches, self._tallies, strict=True))
        return True


@kernel
def _add_demand(
    net: Network,
    prices: Prices,
    tasks: Array,
    softness: float,
    sample_size: int,
    bids: Array,
    favoured: Array,
    in_full: bool,
    tally: Tally,
) -> None:
    sample = tally.sample
    for task in tasks:
        bid = bids[task]
        rows = _find_best(net, prices, task, softness, favoured, in_full, bid, tally.rows)
        bid.temperature = _temperature(net, task, bid.surplus, softness)
        found = _sample_near_best(net, prices, task, bid, tally.rows[:rows], sample[1:])

        # From here on, a column's `value` is its weight. Each sampled column stands for `stride` columns, so those
        # that stand only for themselves count for less. One is the best, which the sample misses at all but one
        # start in `stride`. The other is staying on board.
        best = sample[0]
        best.option = bid.option
        best.start = bid.start
        best.slots = bid.slots
        best.value = (bid.stride - 1) / bid.stride**2 if bid.surplus > 0 else 0.0
        total = best.value + math.exp(-bid.surplus / bid.temperature) / bid.stride
        for number in range(1, found + 1):
            sample[number].value = math.exp((sample[number].value - bid.surplus) / bid.temperature)
            total += sample[number].value
        for number in range(0 if best.value else 1, found + 1):
            _tally(net, tally, sample[number], sample[number].value / total, bid.temperature)

        if not sample_size // 2 <= found <= 2 * sample_size:
            bid.stride = 1 + found * bid.stride // sample_size


@inlined
def _temperature(net: Network, task: int, surplus: float, softness: float) -> float:
    """Always positive, even where a rising price of storage pays a task, so that its surplus passes its reward."""
    reward = net.reward[task]
    return softness * max(reward * (1 + _LEAST_GIVEN_UP) - surplus, reward * _LEAST_GIVEN_UP / 2)


@inlined
def _find_best(
    net: Network,
    prices: Prices,
    task: int,
    softness: float,
    favoured: Array,
    in_full: bool,
    bid: Record,
    rows: Array,
) -> int:
    """Set the bid's column and surplus. List the options and durations that may be near-best, and return how many.

    The last best column is tried first, so that most others can be skipped.
    """
    best = 0.0
    if bid.slots:
        best = max(best, profit(net, prices, bid.option, bid.start, bid.slots))
    listed = 0
    for number in range(net.first_option[task], net.first_option[task + 1]):
        if not (in_full or favoured[number]):
            continue
        option = net.options[number]
        fixed_price = prices.fee[number] + least_recorder_price(net.levels, prices, option)
        for slots in range(option.shortest, option.longest + 1):
            near_best = best - _CUTOFF * _temperature(net, task, best, softness) if favoured[number] else best
            least_price = least_slot_price(prices, option, slots) + fixed_price
            if net.reward[task] - least_price < near_best:
                break  # longer columns only cost more
            ceiling = value_ceiling(net, prices, option, slots)
            if ceiling - least_price < near_best:
                continue
            may_be_best = ceiling - least_price > best
            ceiling -= fixed_price
            if may_be_best or bid.stride < _WIDE_STRIDE:
                near, better = _count_starts(net, prices, option, slots, ceiling - near_best, ceiling - best)
                if not near:
                    continue
                if better:
                    best = _try_starts(net, prices, number, slots, ceiling, best, bid)
            if not favoured[number]:
                continue
            rows[listed].option = number
            rows[listed].slots = slots
            rows[listed].value = ceiling
            listed += 1
    bid.surplus = best
    if bid.slots:
        favoured[bid.option] = True
    return listed


@inlined
def _count_starts(net: Network, prices: Prices, option: Record, slots: int, wide: float, narrow: float) -> tuple:
    """How many starts of an option and duration may be within each of two margins of its ceiling.

    The bound spends most of its time here. The loop has no branch, so the processor takes several starts at once.
    """
    starts = min(option.last, option.closes - slots) - option.first + 1
    first = option.offset + option.first
    price_before = prices.running[first:]
    price_after = prices.running[first + slots :]
    loss_at_start = net.loss[first:]
    loss_at_end = net.loss[first + slots - 1 :]
    loss_cost = net.joule_cost * least_energy_slope(net.rates, net.modes[option.mode + slots])
    allowance = loss_cost * option.least_loss + _ROUNDING * net.reward[option.task]
    wide += allowance
    narrow += allowance
    within_wide = 0
    within_narrow = 0
    for nth in range(starts):
        cost = price_after[nth] - price_before[nth] + loss_cost * max(loss_at_start[nth], loss_at_end[nth])
        within_wide += cost <= wide
        within_narrow += cost <= narrow
    return within_wide, within_narrow


@inlined
def _try_starts(
    net: Network, prices: Prices, number: int, slots: int, ceiling: float, best: float, bid: Record
) -> float:
    """Make the best start of an option and duration the bid's, if it beats `best`. Return the best profit."""
    option = net.options[number]
    for start in range(option.first, min(option.last, option.closes - slots) + 1):
        if ceiling - slot_price(prices, option, start, slots) > best:
            gain = profit(net, prices, number, start, slots)
            if gain > best:
                best = gain
                bid.option = number
                bid.start = start
                bid.slots = slots
    return best


@inlined
def _sample_near_best(net: Network, prices: Prices, task: int, bid: Record, rows: Array, out: Array) -> int:
    """List the near-best columns of some rows while there is room, with their profit as `value`. Return how many."""
    near_best = bid.surplus - _CUTOFF * bid.temperature
    found = 0
    for number in range(len(rows)):
        row = rows[number]
        option = net.options[row.option]
        first = option.first + (task + row.slots) % bid.stride  # staggered, so that all starts get their share
        for start in range(first, min(option.last, option.closes - row.slots) + 1, bid.stride):
            if row.value - slot_price(prices, option, start, row.slots) >= near_best and found < len(out):
                column = out[found]
                column.option = row.option
                column.start = start
                column.slots = row.slots
                column.value = profit(net, prices, row.option, start, row.slots)
                found += column.value >= near_best
    return found


@inlined
def _tally(net: Network, tally: Tally, column: Record, share: float, temperature: float) -> None:
    """Add a share of a column to the demand. If slots get dearer alike, its price rises `slots` times as much."""
    tally.of_option[column.option] += share
    first = net.options[column.option].offset + column.start
    _add_to_run(tally.of_slot, first, column.slots, share, share * column.slots / temperature)
    _tally_levels(net.levels, net, tally, column, share, temperature)


@inlined
def _tally_levels(
    levels: Levels | None, net: Network, tally: Tally, column: Record, share: float, temperature: float
) -> None:
    if levels is None:
        return
    option = net.options[column.option]
    for step, count, amount in draws(levels, option, column.start, column.slots, least_energy(net, column)):
        _add_to_run(tally.of_step, step, count, share * amount, share * amount**2 * count / temperature)


@inlined
def _add_to_run(differences: Array, first: int, count: int, amount: float, stiffness: float) -> None:
    differences[first, AMOUNT] += amount
    differences[first, STIFFNESS] += stiffness
    differences[first + count, AMOUNT] -= amount
    differences[first + count, STIFFNESS] -= stiffness
