"""Keeping the levels in range during the search: a move that overdraws one ejects tasks until it fits."""

from typing import Any

import numpy as np

from pipeline.arrays.ledger import first_overflow, in_range, start_of_overflow
from pipeline.arrays.levels import draws
from pipeline.arrays.network import Network, least_energy
from pipeline.solvers.search.accounts import Accounts, book_changes
from pipeline.solvers.search.state import NO_TASK, Plan, Workspace, eject, end_move, lift
from pipeline.tools.compiled import between, inlined, kernel, uniform

_CANDIDATES = 48  # tasks looked at for each that is ejected: those of several orbits
_LOOK_BACK = 2_000  # steps in which to look for the start of an overflow: about a day of a satellite's passes
_NOISE = 0.5  # the most by which chance raises a candidate's cost, so that a second try differs


@kernel
def repair_all(net: Network, plan: Plan, work: Workspace, accounts: Accounts) -> bool:
    """Bring every level into range, as a move of its own. Return whether that worked."""
    is_valid = repair(net, plan, work, accounts, NO_TASK)
    end_move(plan, work)
    return is_valid


@inlined
def repair(net: Network, plan: Plan, work: Workspace, accounts: Accounts | None, newcomer: int) -> bool:
    """Eject tasks other than the newcomer until every level is in range. Return whether that worked."""
    if accounts is None:
        return True
    while True:
        book_changes(net, plan, work, accounts)
        if in_range(net.levels, accounts.ledger):
            return True
        task = _cheapest_relief(net, plan, work, accounts, newcomer)
        if task == NO_TASK:
            return False
        lift(net, plan, work, task)
        eject(work, task)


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
def _cheapest_relief(net: Network, plan: Plan, work: Workspace, accounts: Accounts, newcomer: int) -> int:
    """Of some tasks that add to the first overflow, the one that loses the least for what it relieves."""
    levels: Any = net.levels  # not None, as there are accounts
    last_step, excess = first_overflow(accounts.ledger)
    first_step = start_of_overflow(accounts.ledger, last_step, _LOOK_BACK)

    # Only the satellite's tasks released by then can add to it. Take the latest, or at times a wider sample.
    end = _released_by(accounts, last_step % levels.recorder_shift)
    if end == 0:
        return NO_TASK
    satellite = net.satellite[accounts.by_release[end - 1]]
    first = _released_by(accounts, levels.first_step[satellite])
    stride = int((1 + (end - first) / _CANDIDATES) ** uniform(work.random))
    last = end - 1 - between(work.random, 0, stride)

    best = NO_TASK
    least_cost = np.inf
    for number in range(last, max(first - 1, last - _CANDIDATES * stride), -stride):
        task = accounts.by_release[number]
        column = plan.sent[task]
        if not column.slots or task == newcomer or column.piece != work.move[0].piece:
            continue
        relief = 0.0
        option = net.options[column.option]
        for step, count, amount in draws(levels, option, column.start, column.slots, least_energy(net, column)):
            relief += amount * max(0, min(step + count, last_step + 1) - max(step, first_step))
        if relief > 1e-9:  # less is rounding
            cost = column.value / min(relief, excess) * (1 + _NOISE * uniform(work.random))
            if cost < least_cost:
                best = task
                least_cost = cost
    return best
