"""The tasks' subproblem: what each would do at given prices, if it were alone.

A task's *surplus* is the profit of its best column, or 0 if it would rather stay on board. That enters the bound.

Its *demand* only steers the prices. The task is spread over its near-best columns by a softmax, so that demand changes
smoothly with the prices: it is the gradient of the smoothed bound. The *curvature* estimates how fast a demand falls as
its price rises.

Where tasks have very many options, most steps use *partial pricing*: they look only at each task's *listed* options,
which are a random few and any that has ever been its best. Such a step moves the prices, but proves nothing.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pipeline.arrays.levels import Levels, draw, draw_count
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
from pipeline.solvers.bound.strides import is_vast, next_duration, stride
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array, Record, inlined, kernel
from pipeline.tools.records import records

BATCH_COLUMNS = 5e7  # between looks at the clock: a tenth of a second or so
AMOUNT, CURVATURE = 0, 1  # the last axis of a demand
_CUTOFF = 6.0  # columns this many temperatures below a task's best would get under 0.3 % of its weight, and get none
_LEAST_PAID = 0.05  # as a share of the reward; without it, a task that pays nothing would have no temperature
_LEAST_SAMPLE = 60  # columns that share a task's demand: enough to cover the tracks that it is torn between...
_TOTAL_SAMPLE = 200_000  # ...or more, while those of all tasks take only some milliseconds
_NEAR_BEST = 1 / 8  # a first guess at the share of a task's columns that are near-best
_LISTED_OPTIONS = 10  # of a task: each track then still has many more candidates than it can hold
_WIDE_STRIDE = 4  # from here on, sampling a row of starts is quicker than finding out whether that is worth it
_ROUNDING = 1e-9  # of a reward: a start this far beyond a margin is looked at anyway
_COLUMNS_PER_THREAD = 1_000_000  # with fewer, another thread costs more than it saves

# A task's best column, whose `value` is its profit. The `surplus` is the same, or a little higher for a vast option.
# Only one start in `stride` shares the task's demand, and `phase` says which.
_CHOICE = COLUMN | {"surplus": np.float64, "temperature": np.float64, "stride": np.int32, "phase": np.int32}


class Tally(NamedTuple):
    """One thread's sums. Demand over slots and steps is stored as differences, so a column changes only two entries."""

    of_slot: Array  # laid out like `Network.loss`
    of_step: Array
    of_option: Array  # the amount alone; threads share it, as no two have the same task
    rows: Array  # scratch: a row is an option and a duration, with all its starts. `value` is their ceiling
    sample: Array  # scratch columns


class Demand:
    """The response of all tasks to the prices, worked out on several threads.

    Attributes:
        columns: How many the tasks have, on one antenna.
        choices: Each task's best column, surplus and temperature.
        prices_partially: Whether partial pricing is worth using.
        of_slot: Each thread's demand for each slot of each track, and its curvature.
        of_step: The same for each step of the levels.
        of_option: The demand for each option.
    """

    def __init__(self, net: Network, tasks: Array, budget: Budget, basic: bool) -> None:
        self._net = net
        self._budget = budget
        first_track = net.options["track"][net.first_option[tasks]]
        tasks = tasks[np.argsort(first_track, kind="stable")]  # neighbours then read the same prices
        work = np.bincount(net.options["task"], column_counts(net), len(net.reward))[tasks]
        self.columns = float(work.sum())

        threads = int(np.clip(self.columns // _COLUMNS_PER_THREAD, 1, budget.pieces))
        rounds = int(min(self.columns / BATCH_COLUMNS, len(tasks)) // threads + 1)
        batches = np.array_split(tasks, threads * rounds)
        self._rounds = [batches[first : first + threads] for first in range(0, len(batches), threads)]

        self._sample_size = max(_LEAST_SAMPLE, _TOTAL_SAMPLE // len(net.reward))
        self.choices = records(len(net.reward), **_CHOICE)
        self.choices["stride"][tasks] = 1 + np.minimum(work * _NEAR_BEST // self._sample_size, len(net.loss))

        options = np.diff(net.first_option)[net.options["task"]]
        self._listed = np.random.default_rng(0).random(len(options)) * options < _LISTED_OPTIONS
        self._varies_sample = not basic
        self._random = np.random.default_rng(1)
        self._all = np.ones(len(options), bool)
        self.prices_partially = not basic and self._listed.mean() < 1 / 3  # otherwise it would save little

        steps = 0 if net.levels is None else len(net.levels.inflow) + 1
        self.of_slot = np.zeros((threads, len(net.loss), 2))
        self.of_step = np.zeros((threads, steps, 2))
        self.of_option = np.zeros(len(net.options))
        room = int(min(work.max(initial=0), _TOTAL_SAMPLE)) + 1
        durations = net.options["longest"] - net.options["shortest"] + 1
        rows = int(np.bincount(net.options["task"], durations).max())
        self._tallies = [
            Tally(of_slot, of_step, self.of_option, columns(rows), columns(room))
            for of_slot, of_step in zip(self.of_slot, self.of_step, strict=True)
        ]

    def respond(
        self, prices: Prices, smoothing: float, *, partially: bool, proves: bool, must_stop: Callable[[], bool]
    ) -> bool:
        """Work out every surplus and demand.

        Args:
            prices: The prices.
            smoothing: A task's temperature as a share of what it pays, so that all prices settle at one pace.
            partially: Whether demand comes from the listed options alone.
            proves: Whether the surpluses must come from all options even so.
            must_stop: Asked every tenth of a second or so.

        Returns:
            Whether it finished.
        """
        listed = self._listed if partially else self._all

        def work_on(job: tuple[Array, Tally]) -> None:
            tasks, tally = job
            size = self._sample_size
            _add_demand(self._net, prices, tasks, float(smoothing), size, self.choices, listed, proves, tally)

        if self._varies_sample:  # the errors of sampling then cancel over the steps
            self.choices["phase"] = self._random.integers(0, np.maximum(1, self.choices["stride"]))
        for sums in (self.of_slot, self.of_step, self.of_option):
            sums.fill(0)
        for batches in self._rounds:
            if must_stop():
                return False
            self._budget.map(work_on, zip(batches, self._tallies, strict=True))
        return True


@kernel
def _add_demand(
    net: Network,
    prices: Prices,
    tasks: Array,
    smoothing: float,
    sample_size: int,
    choices: Array,
    listed: Array,
    proves: bool,
    tally: Tally,
) -> None:
    sample = tally.sample
    for task in tasks:
        choice = choices[task]
        rows = _find_best(net, prices, task, smoothing, listed, proves, choice, tally.rows)
        choice.temperature = _temperature(net, task, choice.value, smoothing)
        found = _sample_near_best(net, prices, task, choice, tally.rows[:rows], sample[1:])

        # From here on, a column's `value` is its weight. Each sampled column stands for `stride` columns, so those
        # that stand only for themselves count for less. One is the best, which the sample misses at all but one
        # start in `stride`. The other is staying on board.
        best = sample[0]
        best.option = choice.option
        best.start = choice.start
        best.slots = choice.slots
        best.value = (choice.stride - 1) / (choice.stride * choice.stride) if choice.value > 0 else 0.0
        total = best.value + math.exp(-choice.value / choice.temperature) / choice.stride
        for number in range(1, found + 1):
            sample[number].value = math.exp((sample[number].value - choice.value) / choice.temperature)
            total += sample[number].value
        for number in range(0 if best.value else 1, found + 1 if total else 0):
            _tally(net, tally, sample[number], sample[number].value / total, choice.temperature)

        if not sample_size // 2 <= found <= 2 * sample_size:
            choice.stride = 1 + found * choice.stride // sample_size


@inlined
def _temperature(net: Network, task: int, surplus: float, smoothing: float) -> float:
    """Always positive, even where a rising price of storage pays a task, so that its surplus passes its reward."""
    reward = net.reward[task]
    return smoothing * max(reward * (1 + _LEAST_PAID) - surplus, reward * _LEAST_PAID / 2)


@inlined
def _find_best(
    net: Network, prices: Prices, task: int, smoothing: float, listed: Array, proves: bool, choice: Record, rows: Array
) -> int:
    """Set a task's best column and surplus. List the rows that may hold near-best columns, and return how many.

    The last best column is tried first, so that most others can be skipped.
    """
    best = 0.0
    if choice.slots:
        best = max(best, profit(net, prices, choice.option, choice.start, choice.slots))
    unseen = 0.0  # no column that is passed over has a higher profit
    count = 0
    for number in range(net.first_option[task], net.first_option[task + 1]):
        if not (proves or listed[number]):
            continue
        option = net.options[number]
        fixed_price = prices.fee[number] + least_recorder_price(net.levels, prices, option)
        in_strides = is_vast(option)
        longer = option.shortest
        while longer <= option.longest:
            slots = longer
            longer = next_duration(net, option, slots) if in_strides else slots + 1
            near_best = best - _CUTOFF * _temperature(net, task, best, smoothing) if listed[number] else best
            least_price = least_slot_price(prices, option, slots) + fixed_price
            if net.reward[task] - least_price < near_best:
                break  # longer columns only cost more
            ceiling = value_ceiling(net, prices, option, slots)
            first = option.first
            last = min(option.last, option.closes - slots)
            may_be_best = ceiling - least_price > best
            if in_strides:  # only the cheapest start is tried
                first, most_profit = _bound_durations(net, prices, option, slots, longer, best + fixed_price)
                last = first
                unseen = max(unseen, most_profit - fixed_price)
            if ceiling - least_price < near_best:
                continue
            ceiling -= fixed_price
            if not in_strides and (may_be_best or choice.stride < _WIDE_STRIDE):
                near, may_be_best = _count_starts(net, prices, option, slots, ceiling - near_best, ceiling - best)
                if not near:
                    continue
            for start in range(first, last + 1 if may_be_best else first):
                if ceiling - slot_price(prices, option, start, slots) > best:
                    gain = profit(net, prices, number, start, slots)
                    if gain > best:
                        best = gain
                        choice.option = number
                        choice.start = start
                        choice.slots = slots
            if listed[number]:
                rows[count].option = number
                rows[count].slots = slots
                rows[count].value = ceiling
                count += 1
    choice.value = best
    choice.surplus = max(best, unseen)
    if choice.slots:
        listed[choice.option] = True
    return count


@inlined
def _count_starts(net: Network, prices: Prices, option: Record, slots: int, wide: float, narrow: float) -> tuple:
    """Whether any start of a row may be within each of two margins of its ceiling.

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
    return within_wide > 0, within_narrow > 0


@inlined
def _bound_durations(net: Network, prices: Prices, option: Record, slots: int, end: int, to_beat: float) -> tuple:
    """The cheapest start of a row, and a profit that no column with a duration in `range(slots, end)` passes.

    A longer column pays for the same slots, and at least the least price of the further ones. If that shows that none
    passes `to_beat`, the starts are not looked at.
    """
    ceiling = -np.inf
    for longer in range(slots, min(end, option.longest + 1)):
        ceiling = max(
            ceiling, value_ceiling(net, prices, option, longer) - least_slot_price(prices, option, longer - slots)
        )
    cheapest = option.first
    least_price = least_slot_price(prices, option, slots)
    if ceiling - least_price > to_beat:
        least_price = np.inf
        for start in range(option.first, min(option.last, option.closes - slots) + 1):
            price = slot_price(prices, option, start, slots)
            if price < least_price:
                cheapest = start
                least_price = price
    return cheapest, ceiling - least_price


@inlined
def _sample_near_best(net: Network, prices: Prices, task: int, choice: Record, rows: Array, out: Array) -> int:
    """List the near-best columns of some rows while there is room, with their profit as `value`. Return how many."""
    near_best = choice.value - _CUTOFF * choice.temperature
    found = 0
    for number in range(len(rows)):
        row = rows[number]
        option = net.options[row.option]
        step = max(choice.stride, stride(row.slots)) if is_vast(option) else choice.stride
        first = option.first + (task + row.slots + choice.phase) % step  # staggered, so that all starts get their share
        for start in range(first, min(option.last, option.closes - row.slots) + 1, step):
            if row.value - slot_price(prices, option, start, row.slots) >= near_best and found < len(out):
                column = out[found]
                column.option = row.option
                column.start = start
                column.slots = row.slots
                column.value = min(profit(net, prices, row.option, start, row.slots), choice.value)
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
    energy_j = least_energy(net, column)
    for kind in range(draw_count(levels)):
        step, count, amount = draw(levels, kind, option, column.start, column.slots, energy_j)
        _add_to_run(tally.of_step, step, count, share * amount, share * (amount * amount) * count / temperature)


@inlined
def _add_to_run(differences: Array, first: int, count: int, amount: float, curvature: float) -> None:
    differences[first, AMOUNT] += amount
    differences[first, CURVATURE] += curvature
    differences[first + count, AMOUNT] -= amount
    differences[first + count, CURVATURE] -= curvature
