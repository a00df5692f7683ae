"""Lift a chain of neighbouring transmissions, and put them back as well as can be.

A chain runs from task to task, along antennas and satellites alike, and each task is a *link* of it. Its order is
kept. Dynamic programming sets every start and duration, and drops the tasks that are not worth their room.
"""

import numpy as np

from pipeline.arrays.network import MARGIN, Network, copy_column, value_at, worst_loss
from pipeline.arrays.occupancy import FREE, antenna_cell, is_free, measure_room
from pipeline.solvers.bound.prices import level_price
from pipeline.solvers.search.state import NO_TASK, SIDE, Plan, Workspace, eject, lift, place
from pipeline.tools.compiled import Record, inlined
from pipeline.tools.random_numbers import uniform

_NO_LINK = -1


@inlined
def repack(net: Network, plan: Plan, work: Workspace, neighbours: int, max_shift: int) -> None:
    """Repack around the chain's middle link, which the caller has filled in.

    That link names a place, and perhaps a task to add there, with a bonus as its `value`. Up to `neighbours` tasks on
    each side may move or stretch by `max_shift` slots. Those that no longer fit are ejected.
    """
    chain = work.chain
    move = work.move[0]
    first_link = last_link = SIDE
    for direction in (-1, 1):
        outermost = _lift_neighbours(net, plan, work, direction, neighbours, max_shift + chain[SIDE].slots)
        first_link = min(first_link, outermost)
        last_link = max(last_link, outermost)

    # The slots that the chain may cover. In `ends` and `steps`, time counts from the origin.
    origin = move.end
    limit = move.first
    for number in range(first_link, last_link + 1):
        origin = min(origin, chain[number].start - max_shift)
        limit = max(limit, chain[number].start + chain[number].slots + max_shift)
    origin = max(origin, move.first)
    limit = min(min(limit, move.end), origin + len(work.ends) - 1)

    for time in range(limit - origin + 1):
        work.ends[time].value = -np.inf
    work.ends[0].value = 0.0
    work.ends[0].link = _NO_LINK
    for number in range(first_link, last_link + 1):
        if chain[number].task != NO_TASK:
            _extend_packings(net, plan, work, number, origin, limit, max_shift)

    _place_best_packing(net, plan, work, origin, limit)
    for number in range(first_link, last_link + 1):
        task = chain[number].task
        if task != NO_TASK and not plan.sent[task].slots:
            eject(work, task)


@inlined
def _lift_neighbours(net: Network, plan: Plan, work: Workspace, direction: int, most: int, reach: int) -> int:
    """Lift tasks on one side of the middle link, and make them links. Return the outermost link's number."""
    number = SIDE
    slot = work.chain[SIDE].start + work.chain[SIDE].slots // 2
    if direction < 0:
        slot -= 1
    for _ in range(most):
        task = _next_task(net, plan, work, work.chain[number], slot, direction, reach)
        if task == FREE:
            break
        number += direction
        link = work.chain[number]
        copy_column(plan.sent[task], link)
        link.task = task
        link.value = 0.0
        slot = link.start - 1 if direction < 0 else link.start + link.slots
        lift(net, plan, work, task)
    return number


@inlined
def _next_task(net: Network, plan: Plan, work: Workspace, link: Record, slot: int, direction: int, reach: int) -> int:
    """The first task met on a link's antenna or satellite, going one way from a slot; FREE if we may move none."""
    move = work.move[0]
    option = net.options[link.option]
    antenna = antenna_cell(net, option, link.antenna)
    first = max(move.first, option.opens - net.setup - MARGIN)
    end = min(move.end, option.closes + net.setup + MARGIN)
    for _ in range(reach + net.setup):
        if not first <= slot < end:
            break
        task = either_holder(work, plan.holder[antenna + slot], plan.holder[option.satellite_cell + slot])
        if task != FREE:
            return task if plan.sent[task].piece == move.piece else FREE
        slot += direction
    return FREE


@inlined
def either_holder(work: Workspace, on_antenna: int, on_satellite: int) -> int:
    """The task that holds one of two cells. If they have different ones, it is either, by chance."""
    if on_antenna in (FREE, on_satellite):
        return on_satellite
    if on_satellite == FREE or uniform(work.random) < 0.5:
        return on_antenna
    return on_satellite


@inlined
def _extend_packings(
    net: Network, plan: Plan, work: Workspace, number: int, origin: int, limit: int, max_shift: int
) -> None:
    """Improve the packings by ending them with one more link."""
    link = work.chain[number]
    option = net.options[link.option]
    end = min(min(link.start + link.slots + max_shift, option.closes), limit)
    first = max(max(link.start - max_shift, option.first), origin)
    last = min(min(link.start + max_shift, option.last), end - option.shortest)
    if first > last:
        return
    measure_room(net, plan.holder, option, link.antenna, first, end, work.room)
    _find_predecessors(net, work, link, first - origin, last - origin)
    shortest = max(option.shortest, link.slots - max_shift)
    longest = min(option.longest, link.slots + max_shift)
    level_weight = work.move[0].level_weight
    for start in range(first, last + 1):
        here = work.ends[start - origin]
        before = here.ready + link.value
        for slots in range(shortest, min(longest, work.room[start - first]) + 1):
            value = before + value_at(net, option, slots, worst_loss(net, option, start, slots))
            value -= level_weight * level_price(net.levels, net, plan.prices, option, start, slots)
            there = work.ends[start - origin + slots]
            if value > there.value:
                there.value = value
                there.link = number
                step = work.steps[number, start - origin + slots]
                step.start = start
                step.link = here.ready_link
                step.end = here.ready_end


@inlined
def _find_predecessors(net: Network, work: Workspace, link: Record, first: int, last: int) -> None:
    """For each start of a link from `first` to `last`, find the best packing that it may follow."""
    ends = work.ends
    satellite = net.options[link.option].satellite
    settled = 0  # any packing that ends by this time leaves room for a set-up
    best_settled = 0
    for start in range(first, last + 1):
        while settled < start - net.setup:
            settled += 1
            if ends[settled].value > ends[best_settled].value:
                best_settled = settled
        best = best_settled
        for recent in range(settled + 1, start + 1):
            if ends[recent].value > ends[best].value:
                previous = work.chain[ends[recent].link]
                if previous.antenna != link.antenna or net.options[previous.option].satellite == satellite:
                    best = recent
        ends[start].ready = ends[best].value
        ends[start].ready_link = ends[best].link
        ends[start].ready_end = best


@inlined
def _place_best_packing(net: Network, plan: Plan, work: Workspace, origin: int, limit: int) -> None:
    end = 0
    for time in range(limit - origin + 1):
        if work.ends[time].value > work.ends[end].value:
            end = time
    number = work.ends[end].link
    while number != _NO_LINK:
        link = work.chain[number]
        step = work.steps[number, end]
        option = net.options[link.option]
        link.start = step.start
        link.slots = origin + end - step.start
        link.value = value_at(net, option, link.slots, worst_loss(net, option, link.start, link.slots))
        if not net.setup or is_free(net, plan.holder, link):  # links that are not neighbours may still need a set-up
            place(net, plan, work, link)
        number = step.link
        end = step.end
