"""What the search works on, and how a move is undone."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays.network import COLUMN, Network
from pipeline.arrays.occupancy import hold
from pipeline.solvers.pricing import Tariff
from pipeline.tools.compiled import Array, inlined, kernel, random_state, records

SIDE = 8  # the most neighbours that a chain takes on each side
_CHANGES = 512  # more than one move can make
_LINK = {**COLUMN, "task": np.int32}


class Plan(NamedTuple):
    """The schedule in the making and its guides. Threads share it; each keeps to its own tasks and slots."""

    sent: Array  # each task's column (no slots if unsent), its `piece`, and whether this move has `changed` it
    holder: Array
    tariff: Tariff
    surplus: Array


class Desk(NamedTuple):
    """One thread's scratch."""

    now: Array  # one record: the piece and its slots, and the move's gain and counts
    random: Array
    journal: Array  # columns as they were before the move
    waiting: Array  # tasks that the move has put out
    hole: Array  # one record: where the move's task was, with the price of those slots as its value
    chain: Array
    ends: Array  # for each time: the best packing that ends there
    steps: Array  # [link, end]: how it got there


def new_desk(span: int, *seeds: int) -> Desk:
    """`span` is the most slots that a chain can cover."""
    whole = np.int64
    return Desk(
        records(1, piece=whole, first=whole, end=whole, changes=whole, waiting=whole, gain=float),
        random_state(*seeds),
        records(_CHANGES, **_LINK),
        np.zeros(_CHANGES, whole),
        records(1, **_LINK),
        records(2 * SIDE + 1, **_LINK),
        records(span + 1, value=float, link=whole, room=whole, ready=float, ready_link=whole, ready_end=whole),
        records((2 * SIDE + 1) * (span + 1), start=whole, link=whole, end=whole).reshape(2 * SIDE + 1, -1),
    )


@inlined
def _note(plan: Plan, desk: Desk, task: int) -> None:
    column, now = plan.sent[task], desk.now[0]
    if not column.changed:
        column.changed = True
        entry = desk.journal[now.changes]
        entry.task, entry.option, entry.start, entry.slots = task, column.option, column.start, column.slots
        entry.value = column.value
        now.changes += 1


@inlined
def lift(net: Network, plan: Plan, desk: Desk, task: int) -> None:
    _note(plan, desk, task)
    column = plan.sent[task]
    hold(plan.holder, net.options[column.option], column.start, column.slots, -1)
    desk.now[0].gain -= column.value
    column.slots, column.value = 0, 0.0


@inlined
def place(net: Network, plan: Plan, desk: Desk, option: int, start: int, slots: int, value: float) -> None:
    task = net.options[option].task
    _note(plan, desk, task)
    column = plan.sent[task]
    column.option, column.start, column.slots, column.value = option, start, slots, value
    hold(plan.holder, net.options[option], start, slots, task)
    desk.now[0].gain += value


@inlined
def put_out(desk: Desk, task: int) -> None:
    desk.waiting[desk.now[0].waiting] = task
    desk.now[0].waiting += 1


@inlined
def conclude(net: Network, plan: Plan, desk: Desk, keep: bool) -> None:
    now = desk.now[0]
    for entry in desk.journal[: now.changes]:
        column = plan.sent[entry.task]
        column.changed = False
        if not keep:
            hold(plan.holder, net.options[column.option], column.start, column.slots, -1)
    for entry in desk.journal[: 0 if keep else now.changes]:
        column = plan.sent[entry.task]
        column.option, column.start, column.slots, column.value = entry.option, entry.start, entry.slots, entry.value
        hold(plan.holder, net.options[entry.option], entry.start, entry.slots, entry.task)
    now.changes, now.waiting, now.gain = 0, 0, 0.0


@kernel
def occupy(net: Network, plan: Plan) -> None:
    """Make `holder` agree with `sent`."""
    plan.holder[:] = -1
    for task, column in enumerate(plan.sent):
        if column.slots:
            hold(plan.holder, net.options[column.option], column.start, column.slots, task)
