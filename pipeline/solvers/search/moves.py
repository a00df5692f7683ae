"""Moves: send a task somewhere that the prices favour, rehouse what it puts out, and close the hole it left."""

import math

import numpy as np

from pipeline.arrays.network import Network, longest_from, value_at, worst_loss
from pipeline.solvers.pricing import price_of
from pipeline.solvers.search.repack import repack
from pipeline.solvers.search.state import SIDE, Desk, Plan, conclude, lift, put_out
from pipeline.tools.compiled import Array, Record, between, inlined, kernel, uniform

MOST_PLAY = 48  # slots by which a repacking may shift or stretch a task
_MOST_OFFERS = 24  # places drawn for a task, of which the best is tried
_MOST_TURNS = 5  # tasks rehoused in one move
_SHORTEST_SIDE = 3
# The chances that a move...
_ONLY_CLOSES = 0.08  # ...takes its task out and does no more
_SWAPS = 0.6  # ...offers the hole to a task that was put out
_EJECTS = 0.35  # ...puts out the task in the way, rather than squeezing in beside it
_GIVES_UP = 0.8  # ...leaves out a displaced task that is not worth its price anywhere
_OPTIMISM = 0.15  # the mean gain that is hoped for beyond what the prices promise, as a share of the stake
_LEAST_STAKE = 0.002  # as a share of the reward


@inlined
def _offer(net: Network, plan: Plan, desk: Desk, number: int, low: int, high: int) -> None:
    """Try an option at a random start in [low, high]. The middle link keeps the best value less price so far."""
    option, now, middle = net.options[number], desk.now[0], desk.chain[SIDE]
    low, high = max(low, option.first, now.first), min(high, option.last, now.end - option.shortest)
    if low > high:
        return
    start, previous = between(desk.random, low, high + 1), -np.inf
    for slots in range(option.shortest, min(longest_from(option, start), now.end - start) + 1):
        value = value_at(net, option, slots, worst_loss(net, option, start, slots))
        worth = value - price_of(plan.tariff, option, start, slots)
        if worth < previous and middle.task >= 0:
            break
        previous = worth
        if worth > middle.value and value > 0:
            middle.task, middle.option, middle.start, middle.slots = option.task, number, start, slots
            middle.value = worth


@inlined
def _choose_place(net: Network, plan: Plan, desk: Desk, task: int, hole: Record) -> bool:
    """Fill in the middle link with the best of a few places for a task. Return whether any was found."""
    middle, first, end = desk.chain[SIDE], net.first_option[task], net.first_option[task + 1]
    middle.task, middle.value = -1, -np.inf
    if hole.slots and hole.task != task and uniform(desk.random) < _SWAPS:
        for number in range(first, end):
            if net.options[number].antenna == net.options[hole.option].antenna:
                _offer(net, plan, desk, number, hole.start - 2 * hole.slots, hole.start + 2 * hole.slots)
    if middle.task < 0:
        for _ in range(between(desk.random, 1, _MOST_OFFERS + 1)):
            _offer(net, plan, desk, between(desk.random, first, end), 0, desk.now[0].end)
    return middle.task >= 0


@inlined
def _make_way(net: Network, plan: Plan, desk: Desk, eject: bool) -> None:
    """Put out the task at the middle link if asked, or one of two, since a chain cannot hold both."""
    middle = desk.chain[SIDE]
    option, slot = net.options[middle.option], middle.start + middle.slots // 2
    on_antenna, on_satellite = plan.holder[option.antenna_cell + slot], plan.holder[option.satellite_cell + slot]
    rival = max(on_antenna, on_satellite) if eject else -1
    if on_antenna != on_satellite and min(on_antenna, on_satellite) >= 0:
        rival = on_antenna if uniform(desk.random) < 0.5 else on_satellite
    if rival >= 0 and plan.sent[rival].piece == desk.now[0].piece:
        lift(net, plan, desk, rival)
        put_out(desk, rival)


@inlined
def _repack_middle(net: Network, plan: Plan, desk: Desk) -> None:
    middle, random = desk.chain[SIDE], desk.random
    option = net.options[middle.option]
    middle.value = 100 * net.reward[option.task]  # a bonus, so that the newcomer is not the one dropped
    play = between(random, option.shortest, middle.slots + 1) + between(random, 0, net.setup + 1)
    repack(net, plan, desk, between(random, _SHORTEST_SIDE, SIDE + 1), min(play, MOST_PLAY))


@inlined
def _move(net: Network, plan: Plan, desk: Desk, task: int, least_gain: float, least_promise: float) -> bool:
    """Whether the move gains `least_gain`. Steps that the prices put below `least_promise` are not taken."""
    now, middle, hole, column = desk.now[0], desk.chain[SIDE], desk.hole[0], plan.sent[task]
    hole.task, hole.option, hole.start, hole.slots, hole.value = task, column.option, column.start, column.slots, 0.0
    if hole.slots:
        hole.value = price_of(plan.tariff, net.options[hole.option], hole.start, hole.slots)
        lift(net, plan, desk, task)
    if not hole.slots or uniform(desk.random) >= _ONLY_CLOSES:
        put_out(desk, task)
    for turn in range(_MOST_TURNS):
        if turn == now.waiting:
            break
        homeless = desk.waiting[turn]
        if plan.sent[homeless].slots or (turn and plan.surplus[homeless] <= 0 and uniform(desk.random) < _GIVES_UP):
            continue
        promise = now.gain + hole.value
        for other in desk.waiting[turn + 1 : now.waiting]:
            promise += plan.surplus[other]
        if _choose_place(net, plan, desk, homeless, hole) and promise + middle.value >= least_promise:
            same_antenna = net.options[middle.option].antenna == net.options[hole.option].antenna
            in_hole = hole.slots > 0 and same_antenna and abs(middle.start - hole.start) <= 2 * hole.slots
            if in_hole:
                hole.slots, hole.value = 0, 0.0
            _make_way(net, plan, desk, not in_hole and uniform(desk.random) < _EJECTS)
            _repack_middle(net, plan, desk)
    if hole.slots and now.gain + hole.value >= least_promise:
        middle.task, middle.option, middle.start, middle.slots = -1, hole.option, hole.start, hole.slots
        _repack_middle(net, plan, desk)
    return now.gain >= least_gain


@kernel
def anneal(net: Network, plan: Plan, desk: Desk, tasks: Array, moves: int, heat: float) -> None:
    """Make moves, going through the tasks in turn. A loss is accepted as in simulated annealing.

    The temperature is `heat` times the task's stake: what it gives up at the bound's prices.
    """
    for number in range(moves):
        task = tasks[number * len(tasks) // moves]
        stake = net.reward[task] * (1 + _LEAST_STAKE) - plan.surplus[task]
        least_gain = heat * stake * math.log(1 - uniform(desk.random))
        least_promise = least_gain + _OPTIMISM * stake * math.log(1 - uniform(desk.random))
        conclude(net, plan, desk, _move(net, plan, desk, task, least_gain, least_promise))
