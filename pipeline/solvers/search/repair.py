"""Keeping the levels in range during the search: a move that overdraws one ejects tasks until it fits."""

from typing import Any, NamedTuple

import numpy as np

from pipeline.arrays.ledger import in_range, worst_run
from pipeline.arrays.levels import drawn_within
from pipeline.arrays.network import Network, least_energy
from pipeline.solvers.search.accounts import Accounts, book_changes
from pipeline.solvers.search.state import NO_TASK, State, Workspace, eject, end_move, lift
from pipeline.tools.compiled import Record, inlined, kernel
from pipeline.tools.random_numbers import between, uniform

_CANDIDATES = 48  # tasks looked at for each that is ejected: those of several orbits
_NOISE = 1.0  # chance may double a candidate's cost, so that a second try differs
_NO_RELIEF = 1e-9  # of a capacity: less is rounding


class _Overflow(NamedTuple):
    """A run of steps that draws more than the capacity, and by how much."""

    first: int
    last: int
    excess: float


@kernel
def repair_all(net: Network, state: State, work: Workspace, accounts: Accounts) -> bool:
    """Bring every level into range, as a move of its own. Return whether that worked."""
    is_valid = repair(net, state, work, accounts, NO_TASK)
    end_move(state, work)
    return is_valid


@inlined
def repair(net: Network, state: State, work: Workspace, accounts: Accounts | None, spared: int) -> bool:
    """Eject tasks, but not the spared one, until every level is in range. Return whether that worked."""
    if accounts is None:
        return True
    while True:
        book_changes(net, state, work, accounts)
        if in_range(net.levels, accounts.ledger):
            return True
        overflow = _Overflow(*worst_run(accounts.ledger))
        task = _choose_task(net, state, work, accounts, overflow, spared)
        if task == NO_TASK:
            return False
        lift(net, state, work, task)
        eject(work, task)


@inlined
def _choose_task(
    net: Network, state: State, work: Workspace, accounts: Accounts, overflow: _Overflow, spared: int
) -> int:
    """Of some sent tasks near an overflow, the one that loses the least value for the relief that it brings."""
    chosen = NO_TASK
    least_cost = np.inf
    for number in _candidates(net, work, accounts, overflow):
        task = accounts.by_release[number]
        column = state.sent[task]
        if not column.slots or column.segment != work.move[0].segment or task == spared:
            continue
        relief = _relief(net, column, overflow)
        if relief > _NO_RELIEF:
            cost = (1 + _NOISE * uniform(work.random)) * column.value / min(relief, overflow.excess)
            if cost < least_cost:
                chosen = task
                least_cost = cost
    return chosen


@inlined
def _candidates(net: Network, work: Workspace, accounts: Accounts, overflow: _Overflow) -> range:
    """Places in `by_release` of the satellite's tasks released by then: the latest, or at times a wider sample."""
    levels: Any = net.levels  # not None, as there are accounts
    if overflow.last >= levels.first_limit_step:  # any task may count towards an own limit
        return range(len(accounts.release) - 1, -1, -1)
    end = _released_by(accounts, overflow.last % levels.recorder_shift)
    satellite = net.satellite[accounts.by_release[max(0, end - 1)]]
    first = min(end, _released_by(accounts, levels.first_step[satellite]))
    stride = int((1 + (end - first) / _CANDIDATES) ** uniform(work.random))
    last = end - 1 - between(work.random, 0, stride)
    return range(last, max(first - 1, last - _CANDIDATES * stride), -stride)


@inlined
def _released_by(accounts: Accounts, step: int) -> int:
    """How many tasks come before, or at, a step of the batteries' chain: a binary search."""
    low = 0
    high = len(accounts.release)
    while low < high:
        middle = (low + high) // 2
        if accounts.release[middle] <= step:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def _relief(net: Network, column: Record, overflow: _Overflow) -> float:
    """What a column draws within an overflow's steps."""
    levels: Any = net.levels
    option = net.options[column.option]
    energy_j = least_energy(net, column)
    return drawn_within(levels, option, column.start, column.slots, energy_j, overflow.first, overflow.last)
