"""One thread's view of the batteries and recorders.

Moves lift and put back many tasks unchanged. So the ledger is not told of each step: it is brought up to date when it
is needed, for the tasks whose column differs from the one that it has booked.

A thread sees the other segments of the horizon as they were when the round began. So two threads may both use the same
spare charge or storage. That is rare, and is repaired after the round.
"""

from typing import NamedTuple

import numpy as np

from pipeline.arrays.ledger import book, new_ledger
from pipeline.arrays.levels import FULL
from pipeline.arrays.network import Network, columns, copy_column, least_energy
from pipeline.solvers.search.state import State, Workspace
from pipeline.tools.compiled import Array, inlined, kernel, unsigned


class Accounts(NamedTuple):
    ledger: Array
    booked: Array  # each task's column, as the ledger has it
    by_release: Array  # the tasks, in order of satellite and release
    release: Array  # the step of each of those, counted as a battery's


def new_accounts(net: Network) -> Accounts | None:
    """The accounts of an empty plan, or None where there are no levels."""
    levels = net.levels
    if levels is None:
        return None
    by_release = np.argsort(levels.release, kind="stable")
    release = levels.release[by_release] - levels.recorder_shift
    return Accounts(new_ledger(net), columns(len(net.reward)), by_release, release)


@kernel
def book_all(net: Network, state: State, accounts: Accounts) -> None:
    """Bring the ledger up to date for every task. No thread may be moving tasks."""
    for task in range(len(accounts.booked)):
        _rebook(net, state, accounts, task)


@inlined
def book_changes(net: Network, state: State, work: Workspace, accounts: Accounts | None) -> None:
    """Bring the ledger up to date for the tasks that the move has changed."""
    if accounts is None:
        return
    for number in range(work.move[0].changes):
        _rebook(net, state, accounts, work.journal[number].task)


@inlined
def _rebook(net: Network, state: State, accounts: Accounts, task: int) -> None:
    booked = accounts.booked[task]
    sent = state.sent[task]
    same_place = booked.start == sent.start and booked.option == sent.option
    if booked.slots == sent.slots and (sent.slots == 0 or same_place):
        return
    for sign in (-1, 1):  # take the old column back, and enter the new one. A loop compiles `book` only once
        if booked.slots:
            book(net.levels, accounts.ledger, net.options[booked.option], booked, least_energy(net, booked), sign)
        copy_column(sent, booked)


@inlined
def headroom(ledger: Array, first: int, end: int) -> float:
    """How much more could be drawn in the step `first`, if it were given back in the step `end`."""
    leaves = len(ledger) // 2

    # The level before `first` is the largest sum of a run that ends there. Once the sum so far is below −1, no longer
    # run can be larger, since none draws more than 1.
    used = total = 0.0
    node = leaves + first
    while node > 1 and total > -1:
        if node & 1:
            used = max(used, total + ledger[unsigned(node - 1)].suffix)
            total += ledger[unsigned(node - 1)].total
        node >>= 1

    # The largest sum of a run that begins at `first`: each turn takes the highest node that begins at `step`.
    rise = total = 0.0
    node = leaves + first
    steps = 1
    step = first
    while step < end and total > -1:
        while not node & 1 and step + 2 * steps <= end:
            node >>= 1
            steps <<= 1
        while step + steps > end:
            node <<= 1
            steps >>= 1
        rise = max(rise, total + ledger[unsigned(node)].prefix)
        total += ledger[unsigned(node)].total
        node += 1
        step += steps
    return FULL - used - rise
