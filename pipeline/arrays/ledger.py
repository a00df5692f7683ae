"""Whether the levels stay in range, kept up to date as transmissions come and go.

The highest that a level gets is the largest sum of `drawn − inflow` over any run of steps. A segment tree keeps that
largest sum, so a change costs the logarithm of the number of steps. Node 1 is the root, node n has the children 2n
and 2n + 1, and the second half of the nodes are the steps.

Every function here does nothing where there are no levels.
"""

import numpy as np

from pipeline.arrays.levels import (
    BUILT_IN_DRAWS,
    FREEING,
    FULL,
    RECORDING,
    Levels,
    draw,
    draw_count,
    draw_with,
    share_row,
)
from pipeline.arrays.network import Network
from pipeline.tools.compiled import Array, Record, inlined, kernel
from pipeline.tools.records import records

# Of the steps under a node: their sum, and the largest sum of a run at their start, at their end, and anywhere.
_NODE = {"total": np.float64, "prefix": np.float64, "suffix": np.float64, "peak": np.float64}


def new_ledger(net: Network) -> Array:
    """The ledger of a plan that sends nothing new."""
    if net.levels is None:
        return records(0, **_NODE)
    inflow = net.levels.inflow
    leaves = 2 ** len(inflow).bit_length()
    ledger = records(2 * leaves, **_NODE)
    ledger["total"][leaves : leaves + len(inflow)] = -inflow
    _build(ledger)
    return ledger


@kernel
def _build(ledger: Array) -> None:
    _add(ledger, 0, len(ledger) // 2, 0.0)


@inlined
def _add(ledger: Array, step: int, count: int, amount: float) -> None:
    """Add an amount to each of a run of steps."""
    first = len(ledger) // 2 + step
    last = first + count - 1
    for number in range(first, last + 1):
        leaf = ledger[number]
        leaf.total += amount
        leaf.prefix = leaf.suffix = leaf.peak = max(0.0, leaf.total)
    while first > 1:
        first //= 2
        last //= 2
        for number in range(first, last + 1):
            node = ledger[number]
            left = ledger[2 * number]
            right = ledger[2 * number + 1]
            node.total = left.total + right.total
            node.prefix = max(left.prefix, left.total + right.prefix)
            node.suffix = max(right.suffix, left.suffix + right.total)
            node.peak = max(max(left.peak, right.peak), left.suffix + right.prefix)


@inlined
def book(levels: Levels | None, ledger: Array, option: Record, column: Record, energy_j: float, sign: int) -> None:
    """Enter the draws of a column at its cheapest power (`sign` = 1), or take them back (−1)."""
    if levels is None:
        return
    book_with(levels, ledger, option, column, energy_j, share_row(levels, option, column.start, column.slots), sign)


@inlined
def book_with(
    levels: Levels | None, ledger: Array, option: Record, column: Record, energy_j: float, row: int, sign: int
) -> None:
    """The same at any power, given the row of `levels.shares` that holds its shares of the own limits."""
    if levels is None:
        return
    for kind in range(draw_count(levels)):
        step, count, amount = draw_with(levels, kind, option, column.start, column.slots, energy_j, row)
        if amount != 0:
            _add(ledger, step, count, sign * amount)


@inlined
def in_range(levels: Levels | None, ledger: Array) -> bool:
    if levels is None:
        return True
    return ledger[1].peak <= FULL


@inlined
def book_if_it_fits(levels: Levels | None, ledger: Array, option: Record, column: Record, energy_j: float) -> bool:
    """Enter the draws of a column at its cheapest power, unless a level would leave its range. Return whether."""
    if levels is None:
        return True
    row = share_row(levels, option, column.start, column.slots)
    return book_with_if_it_fits(levels, ledger, option, column, energy_j, row)


@inlined
def book_with_if_it_fits(
    levels: Levels | None, ledger: Array, option: Record, column: Record, energy_j: float, row: int
) -> bool:
    """The same at any power, given the row of `levels.shares` that holds its shares of the own limits."""
    for sign in (1, -1):  # a loop, so that the booking is compiled only once
        book_with(levels, ledger, option, column, energy_j, row, sign)
        if sign == 1 and in_range(levels, ledger):
            return True
    return False


@inlined
def fits(levels: Levels | None, ledger: Array, option: Record, column: Record, energy_j: float) -> bool:
    """Whether a column at its cheapest power would keep every level in range."""
    if levels is None:
        return True
    for kind in range(BUILT_IN_DRAWS, draw_count(levels)):  # an own limit is one step, so this needs no booking
        step, _, amount = draw(levels, kind, option, column.start, column.slots, energy_j)
        if ledger[len(ledger) // 2 + step].total + amount > FULL:
            return False
    in_range_with_it = True
    for sign in (1, -1):
        book(levels, ledger, option, column, energy_j, sign)
        in_range_with_it &= sign == -1 or in_range(levels, ledger)
    return in_range_with_it


@inlined
def most_energy_j(levels: Levels | None, ledger: Array, option: Record) -> float:
    """No column of an option that takes more energy than this fits. It is −∞ if the recorder has room for none."""
    if levels is None:
        return np.inf
    if levels.stored[option.task] > 0:
        has_room = True
        for sign in (1, -1):  # try the column that ends first
            for kind in range(RECORDING, FREEING + 1):
                step, count, amount = draw(levels, kind, option, option.first, option.shortest, 0.0)
                _add(ledger, step, count, sign * amount)
            has_room &= sign == -1 or in_range(levels, ledger)
        if not has_room:
            return -np.inf
    if levels.per_joule[option.satellite] == 0:
        return np.inf
    end = min(option.closes, option.last + option.longest)
    spare = FULL - _peak_over(ledger, option.step + option.first, option.step + end - 1)
    return spare / levels.per_joule[option.satellite]


@inlined
def _peak_over(ledger: Array, first_step: int, last_step: int) -> float:
    """The largest sum of a run that covers some steps."""
    leaves = len(ledger) // 2
    peak = 0.0
    for step in range(first_step, last_step + 1):
        peak += ledger[leaves + step].total
    first = leaves + first_step
    last = leaves + last_step
    before = after = best_before = best_after = 0.0
    while first > 1:  # climb, and take in each sibling that lies outside
        if first % 2:
            best_before = max(best_before, before + ledger[first - 1].suffix)
            before += ledger[first - 1].total
        if not last % 2:
            best_after = max(best_after, after + ledger[last + 1].prefix)
            after += ledger[last + 1].total
        first //= 2
        last //= 2
    return best_before + peak + best_after


@inlined
def worst_run(ledger: Array) -> tuple[int, int, float]:
    """The first and last step of the run that draws most, and by how much it passes the capacity. It must do so."""
    leaves = len(ledger) // 2
    number = 1
    while number < leaves:  # go down for as long as the run lies under one child
        if ledger[2 * number].peak == ledger[number].peak:
            number = 2 * number
        elif ledger[2 * number + 1].peak == ledger[number].peak:
            number = 2 * number + 1
        else:
            break
    first = last = number
    if number < leaves:  # it is the left child's best suffix and the right child's best prefix
        first = 2 * number
        last = 2 * number + 1
    while first < leaves:
        first = 2 * first + 1 if ledger[2 * first + 1].suffix == ledger[first].suffix else 2 * first
        last = 2 * last if ledger[2 * last].prefix == ledger[last].prefix else 2 * last + 1
    return first - leaves, last - leaves, ledger[1].peak - 1


@inlined
def first_overflow(ledger: Array) -> int:
    """The first step after which a level is out of range. There must be one."""
    leaves = len(ledger) // 2
    number = 1
    used = 0.0  # just before the node's steps
    while number < leaves:
        number *= 2
        left = ledger[number]
        if max(left.peak, used + left.prefix) <= FULL:
            used = max(left.suffix, used + left.total)
            number += 1
    return number - leaves
