"""The move of one task: send it where the prices favour, find places for what it ejects, and close the hole it left."""

import math

from pipeline.arrays.network import Network, copy_column
from pipeline.arrays.occupancy import FREE, antenna_cell
from pipeline.solvers.bound.prices import slot_price
from pipeline.solvers.bound.strides import stride
from pipeline.solvers.search.accounts import Accounts, book_changes
from pipeline.solvers.search.places import choose_place, is_near
from pipeline.solvers.search.repack import either_holder, repack
from pipeline.solvers.search.repair import repair
from pipeline.solvers.search.state import NO_TASK, SIDE, State, Workspace, eject, end_move, lift, undo
from pipeline.tools.compiled import Array, Record, inlined, kernel
from pipeline.tools.random_numbers import between, uniform

MOST_SHIFT = 48  # slots by which a repacking may move or stretch a task; its time grows with the square of this
_MOST_TURNS = 5  # tasks placed in one move; longer sequences are rarely accepted
_FEWEST_NEIGHBOURS = 3  # on each side of a chain; fewer seldom hold enough slack for a newcomer
_NEWCOMER_BONUS = 100  # times its reward, so that a repacking drops any other task first

# These chances keep every kind of move in use. Results change little if one is halved or doubled.
_ONLY_REMOVES = 0.08  # the move takes its task out, and only closes the hole
_REPLACES = 0.35  # the task in the way is ejected, rather than pushed aside
_GIVES_UP = 0.8  # an ejected task that is not worth its price anywhere stays out

_OPTIMISM = 0.15  # the mean gain that is hoped for beyond what the prices estimate, as a share of what the task pays
_LEAST_PAID = 0.002  # as a share of the reward; without it, a task that pays nothing would have no temperature


@kernel
def move_tasks(
    net: Network,
    state: State,
    work: Workspace,
    accounts: Accounts | None,
    tasks: Array,
    temperature: float,
    price_weight: float,
) -> None:
    """Make a move for each of the tasks. A loss is accepted as in simulated annealing.

    The temperature is `temperature` times what the task pays at the bound's prices, in energy and for its slots.
    `price_weight` is the share of the levels' prices that counts.
    """
    work.move[0].level_weight = price_weight
    work.move[0].surplus_weight = 0.0  # these moves place the tasks that they eject, so need no guess at their worth
    for task in tasks:
        paid = max(0.0, net.reward[task] - state.surplus[task]) + net.reward[task] * _LEAST_PAID
        least_gain = temperature * paid * math.log(1 - uniform(work.random))
        least_estimate = least_gain + _OPTIMISM * paid * math.log(1 - uniform(work.random))
        if not _move(net, state, work, accounts, task, least_gain, least_estimate):
            undo(net, state, work)
            book_changes(net, state, work, accounts)
        end_move(state, work)


@inlined
def _move(
    net: Network,
    state: State,
    work: Workspace,
    accounts: Accounts | None,
    task: int,
    least_gain: float,
    least_estimate: float,
) -> bool:
    """Make one move, and return whether it is to be kept.

    A step's *estimate* is the gain that the prices expect once it is made. A step that promises too little is skipped.
    """
    move = work.move[0]
    middle = work.chain[SIDE]
    hole = work.hole[0]
    _open_hole(net, state, work, task, hole)
    if not hole.slots or uniform(work.random) >= _ONLY_REMOVES:
        eject(work, task)

    # Each pass of the loop sets up one repacking: for the next ejected task, or else to close the hole.
    turn = 0
    while True:
        if turn < min(move.ejected, _MOST_TURNS):
            is_ready = _prepare_newcomer(net, state, work, turn, hole, least_estimate)
            turn += 1
            if not is_ready:
                continue
        elif hole.slots and move.gain + hole.value >= least_estimate:
            copy_column(hole, middle)
            middle.task = NO_TASK
            hole.slots = 0
            hole.value = 0.0
        else:
            # The levels come last, as most moves have failed by now. A repair may eject more tasks, which get turns.
            ejected_before = move.ejected
            if move.gain < least_gain or not repair(net, state, work, accounts, task):
                return False
            if move.ejected == ejected_before:
                return move.gain >= least_gain
            continue

        option = net.options[middle.option]
        middle.value = _NEWCOMER_BONUS * net.reward[option.task]
        max_shift = between(work.random, option.shortest, middle.slots + 1) + between(work.random, 0, net.setup + 1)
        neighbours = between(work.random, _FEWEST_NEIGHBOURS, SIDE + 1)
        grain = stride(middle.slots)
        if grain > 1:  # coarse steps make room, and fine ones close the gaps that those leave
            grain = int(grain ** uniform(work.random) + 0.5)
        repack(net, state, work, neighbours, min(max_shift, MOST_SHIFT * grain), grain)


@inlined
def _open_hole(net: Network, state: State, work: Workspace, task: int, hole: Record) -> None:
    """Lift a task if it is sent. The hole gets its column, and as its `value` the price of what that frees."""
    copy_column(state.sent[task], hole)
    hole.task = task
    if hole.slots:
        option = net.options[hole.option]
        hole.value = slot_price(state.prices, option, hole.start, hole.slots)
        lift(net, state, work, task)


@inlined
def _prepare_newcomer(
    net: Network, state: State, work: Workspace, turn: int, hole: Record, least_estimate: float
) -> bool:
    """Make the next ejected task the middle member, at a promising place, and clear its way. Return whether it is."""
    move = work.move[0]
    middle = work.chain[SIDE]
    task = work.ejected[turn]
    if state.sent[task].slots:
        return False
    was_ejected = turn > 0 and state.sent[task].changed  # and is not a replacement that `repair` has proposed
    if was_ejected and state.surplus[task] <= 0 and uniform(work.random) < _GIVES_UP:
        return False
    if not choose_place(net, state, work, task, hole):
        return False
    estimate = move.gain + hole.value + middle.value
    for later in range(turn + 1, move.ejected):
        estimate += state.surplus[work.ejected[later]]
    if estimate < least_estimate:
        return False

    fills_hole = is_near(middle, hole)
    if fills_hole:
        hole.slots = 0
        hole.value = 0.0

    # A chain can push aside the task on the antenna or the one on the satellite, but not both.
    option = net.options[middle.option]
    slot = middle.start + middle.slots // 2
    on_antenna = state.holder[antenna_cell(net, option, middle.antenna) + slot]
    on_satellite = state.holder[option.satellite_cell + slot]
    has_two_rivals = on_antenna != on_satellite and on_antenna != FREE and on_satellite != FREE
    if has_two_rivals or (not fills_hole and uniform(work.random) < _REPLACES):
        rival = either_holder(work, on_antenna, on_satellite)
        if rival != FREE and state.sent[rival].segment == move.segment:
            lift(net, state, work, rival)
            eject(work, rival)
    return True
