"""One thread's view of the batteries and recorders.

Moves lift and put back many tasks unchanged. So the ledger is not told of each step: it is brought up to date when it
is needed, for the tasks whose column differs from the one that it has booked.

A thread sees the other segments of the horizon as they were when the round began. So two threads may both use the same
spare charge or storage. That is rare, and is repaired after the round.
"""

from typing import NamedTuple

import numpy as np

from pipeline.arrays.ledger import book, new_ledger
from pipeline.arrays.network import Network, columns, copy_column, least_energy
from pipeline.solvers.search.state import State, Workspace
from pipeline.tools.compiled import Array, inlined, kernel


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
