"""Keeping the levels in range during the search: a move that overdraws one ejects tasks until it fits.

Moves lift and put back many tasks unchanged. So the ledger is not told of each step: it is brought up to date when
it is needed, for the tasks whose column differs from the one that it has booked.
"""

from typing import Any, NamedTuple

import numpy as np

from pipeline.arrays.ledger import book, first_overflow, in_range, new_ledger, start_of_overflow
from pipeline.arrays.levels import draws
from pipeline.arrays.network import Network, columns, copy_column, least_energy
from pipeline.solvers.search.state import NO_TASK, Plan, Workspace, eject, lift
from pipeline.tools.compiled import Array, between, inlined, kernel, uniform

_CANDIDATES = 48  # tasks looked at for each that is ejected
_LOOK_BACK = 2_000  # steps in which to look for the start of an overflow; about a day of a satellite's passes
_NOISE = 0.5  # the most by which chance raises a candidate's cost, so that a second try differs


class Accounts(NamedTuple):
    """One thread's view of the levels."""

    ledger: Array
    booked: Array  # each task's column, as the ledger has it
    by_release: Array  # the tasks, in order of satellite and release
    release: Array  # the step of each of those, counted as a battery's


def new_accounts(net: Network) -> Accounts | None:
    """The accounts of an empty plan, or None where there are no levels."""
    if net.levels is None:
        return None
    by_release = np.argsort(net.levels.release, kind="stable")
    release = net.levels.release[by_release] - net.levels.recorder_shift
    return Accounts(new_ledger(net), columns(len(net.reward)), by_release, release)


@inlined
def _rebook(net: Network, plan: Plan, accounts: Accounts, task: int) -> None:
    booked = accounts.booked[task]
    sent = plan.sent[task]
    if booked.slots == sent.slots and (
        sent.slots == 0 or (booked.start == sent.start and booked.option == sent.option)
    ):
        return
    for sign in (-1, 1):
        if booked.slots:
            book(net.levels, accounts.ledger, net.options[booked.option], booked, least_energy(net, booked), sign)
        copy_column(sent, booked)


@kernel
def book_all(net: Network, plan: Plan, accounts: Accounts) -> None:
    """Bring the ledger up to date for every task."""
    for task in accounts.by_release:
        _rebook(net, plan, accounts, task)


@inlined
def book_changes(net: Network, plan: Plan, work: Workspace, accounts: Accounts | None) -> None:
    """Bring the ledger up to date for the tasks that the move has changed."""
    if accounts is None:
        return
    for number in range(work.move[0].changes):
        _rebook(net, plan, accounts, work.journal[number].task)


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
