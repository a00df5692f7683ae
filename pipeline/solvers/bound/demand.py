"""What the tasks would do at given prices, each as if it were alone.

A task's *surplus* is the profit of its best column, or 0 if it would rather stay on board. That is exact, and enters
the bound. Its *demand* only steers the prices: the task is spread over its near-best columns by a softmax, so that
demand changes smoothly with the prices. The *stiffness* of a demand is how fast it falls as its price rises.
"""

import math
from typing import NamedTuple

import numpy as np

from pipeline.arrays.levels import Levels, draws
from pipeline.arrays.network import COLUMN, Network, column_counts, columns, least_energy
from pipeline.solvers.bound.prices import (
    Prices,
    least_recorder_price,
    least_slot_price,
    profit,
    slot_price,
    value_ceiling,
)
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array, Record, inlined, kernel, records

BATCH_COLUMNS = 5e7  # between looks at the clock: a tenth of a second or so
AMOUNT, STIFFNESS = 0, 1  # the last axis of a demand
_CUTOFF = 6.0  # columns this many temperatures below a task's best would get under 0.3 % of its weight, and get none
_LEAST_GIVEN_UP = 0.05  # as a share of the reward; without it, a task that gives up nothing would have no temperature
_LEAST_SAMPLE = 60  # columns that share a task's demand...
_TOTAL_SAMPLE = 200_000  # ...or more, while those of all tasks stay below this
_COLUMNS_PER_THREAD = 1_000_000  # with fewer, another thread costs more than it saves

# A task's last best column, with its surplus and temperature. Only one start in `stride` shares its demand.
_BID = COLUMN | {"surplus": np.float64, "temperature": np.float64, "stride": np.int32}


class Tally(NamedTuple):
    """One thread's sums. Demand over slots and steps is stored as differences, so a column changes only two entries."""

    of_slot: Array  # laid out like `Network.loss`
    of_step: Array
    of_option: Array  # the amount alone; threads share it, as no two have the same task
    sample: Array  # scratch columns


class Demand:
    """The response of all tasks, worked out on several threads."""

    def __init__(self, net: Network, tasks: Array, budget: Budget) -> None:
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

        steps = 0 if net.levels is None else len(net.levels.inflow) + 1
        self.of_slot = np.zeros((threads, len(net.loss), 2))
        self.of_step = np.zeros((threads, steps, 2))
        self.of_option = np.zeros(len(net.options))
        room = int(min(work.max(initial=0), _TOTAL_SAMPLE)) + 1
        self._tallies = [Tally(self.of_slot[n], self.of_step[n], self.of_option, columns(room)) for n in range(threads)]

    def respond(self, prices: Prices, softness: float) -> bool:
        """Work out every surplus and demand. Return False if the time ran out first.

        A task's temperature is `softness` times what it gives up, so that cheap and dear regions settle at one pace.
        """

        def work_on(job: tuple[Array, Tally]) -> None:
            tasks, tally = job
            _add_demand(self._net, prices, tasks, float(softness), self._sample_size, self.bids, tally)

        for sums in (self.of_slot, self.of_step, self.of_option):
            sums.fill(0)
        for batches in self._rounds:
            if self._budget.over():
                return False
            self._budget.map(work_on, zip(batches, self._tallies, strict=True))
        return True


@kernel
def _add_demand(
    net: Network, prices: Prices, tasks: Array, softness: float, sample_size: int, bids: Array, tally: Tally
) -> None:
    sample = tally.sample
    for task in tasks:
        bid = bids[task]
        _find_best(net, prices, task, bid)
        bid.temperature = softness * (net.reward[task] * (1 + _LEAST_GIVEN_UP) - bid.surplus)
        found = _sample_near_best(net, prices, task, bid.surplus - _CUTOFF * bid.temperature, bid.stride, sample[1:])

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
def _find_best(net: Network, prices: Prices, task: int, bid: Record) -> None:
    """Set the bid's column and surplus. The last best column is tried first, so that most others can be skipped."""
    best = 0.0
    if bid.slots:
        best = max(best, profit(net, prices, bid.option, bid.start, bid.slots))
    for number in range(net.first_option[task], net.first_option[task + 1]):
        option = net.options[number]
        fixed_price = prices.fee[number] + least_recorder_price(net.levels, prices, option)
        for slots in range(option.shortest, option.longest + 1):
            least_price = least_slot_price(prices, option, slots) + fixed_price
            if net.reward[task] - least_price <= best:
                break  # longer columns only cost more
            ceiling = value_ceiling(net, prices, option, slots)
            if ceiling - least_price <= best:
                continue
            ceiling -= fixed_price
            for start in range(option.first, min(option.last, option.closes - slots) + 1):
                if ceiling - slot_price(prices, option, start, slots) > best:
                    gain = profit(net, prices, number, start, slots)
                    if gain > best:
                        best = gain
                        bid.option = number
                        bid.start = start
                        bid.slots = slots
    bid.surplus = best


@inlined
def _sample_near_best(net: Network, prices: Prices, task: int, least_profit: float, stride: int, out: Array) -> int:
    """List, while there is room, the columns that reach a profit, with that as their `value`. Return how many."""
    found = 0
    for number in range(net.first_option[task], net.first_option[task + 1]):
        option = net.options[number]
        fixed_price = prices.fee[number] + least_recorder_price(net.levels, prices, option)
        for slots in range(option.shortest, option.longest + 1):
            least_price = least_slot_price(prices, option, slots) + fixed_price
            if net.reward[task] - least_price < least_profit:
                break
            ceiling = value_ceiling(net, prices, option, slots)
            if ceiling - least_price < least_profit:
                continue
            ceiling -= fixed_price
            first = option.first + (task + slots) % stride  # staggered, so that all starts get their share
            for start in range(first, min(option.last, option.closes - slots) + 1, stride):
                if ceiling - slot_price(prices, option, start, slots) >= least_profit and found < len(out):
                    column = out[found]
                    column.option = number
                    column.start = start
                    column.slots = slots
                    column.value = profit(net, prices, number, start, slots)
                    if column.value >= least_profit:
                        found += 1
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
