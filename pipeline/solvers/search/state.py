"""What the search works on, and how a move is undone."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays.network import COLUMN, Network, copy_column
from pipeline.arrays.occupancy import FREE, hold
from pipeline.solvers.bound.prices import Prices, level_price
from pipeline.tools.compiled import Array, Record, inlined
from pipeline.tools.random_numbers import random_state
from pipeline.tools.records import records

NO_TASK = -1
SIDE = 8  # the most neighbours that a chain takes on each side; further ones hardly ever move
_MOST_EJECTED = 64  # in one move; it tries to place only the first few again
ENTRY = COLUMN | {"task": np.int32}

# A task's column, with no slots if it is unsent; the segment that may move it; and whether this move has changed it.
SENT = COLUMN | {"segment": np.int32, "changed": np.bool_}
_MOVE = {
    "segment": np.int64,
    "first": np.int64,  # the segment's slots
    "end": np.int64,
    "changes": np.int64,  # entries of the journal
    "ejected": np.int64,
    "gain": np.float64,
    "level_weight": np.float64,  # the share of the levels' prices that a move pays...
    "surplus_weight": np.float64,  # ...and of the surplus of each task that it sends
    "least_use": np.float64,  # a new contact is offered only tasks that the relaxed solution sends at least this much
    "checks_levels": np.bool_,  # whether a new contact is offered only what the battery and the recorder can take
}
# For each time in a chain's span: the best packing that ends there, and the best that can precede a start there.
_END = {"value": np.float64, "member": np.int64, "ready": np.float64, "ready_member": np.int64, "ready_end": np.int64}
# For each member and end: where the member starts, and the member and end before it.
_STEP = {"start": np.int64, "member": np.int64, "end": np.int64}


class State(NamedTuple):
    """The schedule in the making, and its guides. Threads share it, and each keeps to its own tasks and slots."""

    sent: Array
    holder: Array
    prices: Prices
    surplus: Array


class Workspace(NamedTuple):
    """One thread's scratch arrays."""

    move: Array  # one record
    random: Array
    journal: Array  # the changed tasks' columns, as they were before the move
    ejected: Array  # the tasks that the move has put out
    hole: Array  # one member: where the move's task was
    chain: Array
    ends: Array
    steps: Array
    room: Array


def new_workspace(tasks: int, span: int, seed: int, segment: int) -> Workspace:
    """`span` is the most slots that a move can cover. Each segment gets its own stream of random numbers."""
    members = 2 * SIDE + 1
    return Workspace(
        move=records(1, **_MOVE),
        random=random_state(seed, 2, segment),
        journal=records(tasks, **ENTRY),
        ejected=np.zeros(_MOST_EJECTED, np.int64),
        hole=records(1, **ENTRY),
        chain=records(members, **ENTRY),
        ends=records(span + 1, **_END),
        steps=records(members * (span + 1), **_STEP).reshape(members, -1),
        room=np.zeros(span + 1, np.int64),
    )


@inlined
def worth(net: Network, state: State, work: Workspace, column: Record) -> float:
    """What a column counts for in the gain of a move.

    A move sees only its own neighbourhood. The prices tell it what the rest of the schedule could do with the charge,
    the storage and the tasks that it leaves, and it pays a share of those.
    """
    move = work.move[0]
    option = net.options[column.option]
    price = level_price(net.levels, net, state.prices, option, column.start, column.slots)
    return column.value - move.level_weight * price - move.surplus_weight * state.surplus[option.task]


@inlined
def _note_change(state: State, work: Workspace, task: int) -> None:
    column = state.sent[task]
    move = work.move[0]
    if not column.changed:
        column.changed = True
        entry = work.journal[move.changes]
        entry.task = task
        copy_column(column, entry)
        move.changes += 1


@inlined
def lift(net: Network, state: State, work: Workspace, task: int) -> None:
    """Take a task out of the schedule."""
    _note_change(state, work, task)
    column = state.sent[task]
    hold(net, state.holder, column, FREE)
    work.move[0].gain -= worth(net, state, work, column)
    column.slots = 0
    column.value = 0.0


@inlined
def place(net: Network, state: State, work: Workspace, column: Record) -> None:
    """Send an unsent task by a free column."""
    task = net.options[column.option].task
    _note_change(state, work, task)
    copy_column(column, state.sent[task])
    hold(net, state.holder, column, task)
    work.move[0].gain += worth(net, state, work, column)


@inlined
def eject(work: Workspace, task: int) -> None:
    """List an unsent task among those for which the move may find a place."""
    move = work.move[0]
    if move.ejected < len(work.ejected):
        work.ejected[move.ejected] = task
        move.ejected += 1


@inlined
def undo(net: Network, state: State, work: Workspace) -> None:
    changes = work.move[0].changes
    for number in range(changes):
        hold(net, state.holder, state.sent[work.journal[number].task], FREE)
    for number in range(changes):
        entry = work.journal[number]
        copy_column(entry, state.sent[entry.task])
        hold(net, state.holder, entry, entry.task)


@inlined
def end_move(state: State, work: Workspace) -> None:
    move = work.move[0]
    for number in range(move.changes):
        state.sent[work.journal[number].task].changed = False
    move.changes = 0
    move.ejected = 0
    move.gain = 0.0
