"""Keeping the levels in range during the search: a move that overdraws one ejects tasks until it fits.

An ejected task often frees more than was needed. So an unsent neighbour may be tried as its replacement.
"""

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
_NOISE = 1.0  # chance may double a candidate's cost or density, so that a second try differs
_TRIES_REPLACEMENT = 0.7  # the chance of that; without one, the ejected task has more room to come back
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
        task, replacement = _choose_exchange(net, state, work, accounts, overflow, spared)
        if task == NO_TASK:
            return False
        lift(net, state, work, task)
        eject(work, task)
        if replacement != NO_TASK and uniform(work.random) < _TRIES_REPLACEMENT:
            eject(work, replacement)


@inlined
def _choose_exchange(
    net: Network, state: State, work: Workspace, accounts: Accounts, overflow: _Overflow, spared: int
) -> tuple[int, int]:
    """Of some tasks near an overflow: the sent one that loses least for its relief, and the densest unsent one."""
    to_eject = replacement = NO_TASK
    least_cost = np.inf
    most_density = 0.0
    for number in _candidates(net, work, accounts, overflow):
        task = accounts.by_release[number]
        column = state.sent[task]
        if column.segment != work.move[0].segment or task == spared:
            continue
        luck = 1 + _NOISE * uniform(work.random)
        if column.slots:
            relief = _relief(net, column, overflow)
            cost = luck * column.value / min(relief, overflow.excess) if relief > _NO_RELIEF else np.inf
            if cost < least_cost:
                to_eject = task
                least_cost = cost
        elif not column.changed and net.first_option[task] < net.first_option[task + 1]:
            density = luck * net.reward[task] / net.options[net.first_option[task]].longest
            if density > most_density:
                replacement = task
                most_density = density
    return to_eject, replacement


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
