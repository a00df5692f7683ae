"""Lift a chain of neighbouring transmissions, and put them back as well as can be.

A chain runs from task to task, along antennas and satellites alike, and each task is a *member* of it. Its order is
kept. Dynamic programming sets every start and duration, and drops the tasks that are not worth their room.
"""

import numpy as np

from pipeline.arrays.network import MARGIN, Network, copy_column, value_of
from pipeline.arrays.occupancy import FREE, antenna_cell, is_free, measure_room
from pipeline.solvers.bound.prices import level_price, varies_by_start
from pipeline.solvers.search.state import NO_TASK, SIDE, State, Workspace, eject, lift, place
from pipeline.tools.compiled import Record, inlined, unsigned
from pipeline.tools.random_numbers import uniform

_NO_MEMBER = -1


@inlined
def repack(net: Network, state: State, work: Workspace, neighbours: int, max_shift: int, grain: int) -> None:
    """Repack around the chain's middle member, which the caller has filled in.

    That member names a place, and perhaps a task to add there, with a bonus as its `value`. Up to `neighbours` tasks on
    each side may move or stretch by `max_shift` slots, in steps of `grain`. Those that no longer fit are ejected.
    """
    chain = work.chain
    move = work.move[0]
    first_member = last_member = SIDE
    for direction in (-1, 1):
        outermost = _lift_neighbours(net, state, work, direction, neighbours, max_shift + chain[SIDE].slots)
        first_member = min(first_member, outermost)
        last_member = max(last_member, outermost)

    # The slots that the chain may cover. In `ends` and `steps`, time counts from the origin.
    origin = move.end
    limit = move.first
    for number in range(first_member, last_member + 1):
        origin = min(origin, chain[number].start - max_shift)
        limit = max(limit, chain[number].start + chain[number].slots + max_shift)
    origin = max(origin, move.first)
    limit = min(min(limit, move.end), origin + len(work.ends) - 1)

    for time in range(limit - origin + 1):
        work.ends[time].value = -np.inf
    work.ends[0].value = 0.0
    work.ends[0].member = _NO_MEMBER
    for number in range(first_member, last_member + 1):
        if chain[number].task != NO_TASK:
            _extend_packings(net, state, work, number, origin, limit, max_shift, grain)

    _place_best_packing(net, state, work, origin, limit)
    for number in range(first_member, last_member + 1):
        task = chain[number].task
        if task != NO_TASK and not state.sent[task].slots:
            eject(work, task)


@inlined
def _lift_neighbours(net: Network, state: State, work: Workspace, direction: int, most: int, reach: int) -> int:
    """Lift tasks on one side of the middle member, and make them members. Return the outermost member's number."""
    number = SIDE
    slot = work.chain[SIDE].start + work.chain[SIDE].slots // 2
    if direction < 0:
        slot -= 1
    for _ in range(most):
        task = _next_task(net, state, work, work.chain[number], slot, direction, reach)
        if task == FREE:
            break
        number += direction
        member = work.chain[number]
        copy_column(state.sent[task], member)
        member.task = task
        member.value = 0.0
        slot = member.start - 1 if direction < 0 else member.start + member.slots
        lift(net, state, work, task)
    return number


@inlined
def _next_task(
    net: Network, state: State, work: Workspace, member: Record, slot: int, direction: int, reach: int
) -> int:
    """The first task met on a member's antenna or satellite, going one way from a slot; FREE if we may move none."""
    move = work.move[0]
    option = net.options[member.option]
    antenna = antenna_cell(net, option, member.antenna)
    first = max(move.first, option.opens - net.setup - MARGIN)
    end = min(move.end, option.closes + net.setup + MARGIN)
    for _ in range(reach + net.setup):
        if not first <= slot < end:
            break
        task = either_holder(work, state.holder[antenna + slot], state.holder[option.satellite_cell + slot])
        if task != FREE:
            return task if state.sent[task].segment == move.segment else FREE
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
    net: Network, state: State, work: Workspace, number: int, origin: int, limit: int, max_shift: int, grain: int
) -> None:
    """Improve the packings by ending them with one more member."""
    member = work.chain[number]
    option = net.options[member.option]
    end = min(min(member.start + member.slots + max_shift, option.closes), limit)
    first = max(max(member.start - max_shift, option.first), origin)
    last = min(min(member.start + max_shift, option.last), end - option.shortest)
    if first > last:
        return
    measure_room(net, state.holder, option, member.antenna, first, end, work.room)
    measured_from = first
    _find_predecessors(net, work, member, first - origin, last - origin)
    shortest = max(option.shortest, member.slots - max_shift)
    longest = min(option.longest, member.slots + max_shift)
    if grain > 1:  # its present start and duration must be among those that are tried
        first += (member.start - first) % grain
        shortest += (member.slots - shortest) % grain
    varies = varies_by_start(net, option)
    for slots in range(shortest, min(longest, end - first) + 1, grain):
        latest = min(last, end - slots)
        near = min(max(member.start, first), latest)  # the levels' prices hardly change within a shift
        price = level_price(net.levels, net, state.prices, option, near, slots)
        bonus = member.value - work.move[0].level_weight * price
        gain = bonus + value_of(net, option, near, slots)
        for start in range(first, latest + 1, grain):
            if work.room[unsigned(start - measured_from)] < slots:
                continue
            if varies:
                gain = bonus + value_of(net, option, start, slots)
            here = work.ends[unsigned(start - origin)]
            there = work.ends[unsigned(start - origin + slots)]
            if here.ready + gain > there.value:
                there.value = here.ready + gain
                there.member = number
                step = work.steps[unsigned(number), unsigned(start - origin + slots)]
                step.start = start
                step.member = here.ready_member
                step.end = here.ready_end


@inlined
def _find_predecessors(net: Network, work: Workspace, member: Record, first: int, last: int) -> None:
    """For each start of a member from `first` to `last`, find the best packing that it may follow."""
    ends = work.ends
    satellite = net.options[member.option].satellite
    settled = 0  # any packing that ends by this time leaves room for a set-up
    best = 0
    for start in range(first, last + 1):
        while settled < start - net.setup:
            settled += 1
            if ends[unsigned(settled)].value > ends[unsigned(best)].value:
                best = settled
        for recent in range(settled + 1 if start == first else start, start + 1):
            if ends[unsigned(recent)].value > ends[unsigned(best)].value:
                previous = work.chain[ends[unsigned(recent)].member]
                if previous.antenna != member.antenna or net.options[previous.option].satellite == satellite:
                    best = recent
        ends[unsigned(start)].ready = ends[unsigned(best)].value
        ends[unsigned(start)].ready_member = ends[unsigned(best)].member
        ends[unsigned(start)].ready_end = best


@inlined
def _place_best_packing(net: Network, state: State, work: Workspace, origin: int, limit: int) -> None:
    end = 0
    for time in range(limit - origin + 1):
        if work.ends[time].value > work.ends[end].value:
            end = time
    number = work.ends[end].member
    while number != _NO_MEMBER:
        member = work.chain[number]
        step = work.steps[number, end]
        option = net.options[member.option]
        member.start = step.start
        member.slots = origin + end - step.start
        member.value = value_of(net, option, member.start, member.slots)
        # Members that are not neighbours may still need a set-up.
        if not net.setup or is_free(net, state.holder, member):
            place(net, state, work, member)
        number = step.member
        end = step.end
