"""The search's one operation: lift a chain of neighbouring transmissions, and put them back as well as can be.

A chain follows contact from task to task, along antennas and satellites alike. Its order is kept; dynamic
programming sets every start and duration, and drops the tasks that are not worth their room.
"""

import numpy as np

from pipeline.arrays.network import MARGIN, Network, value_at, worst_loss
from pipeline.arrays.occupancy import is_free
from pipeline.solvers.search.state import SIDE, Desk, Plan, lift, place, put_out
from pipeline.tools.compiled import Record, inlined, uniform


@inlined
def _neighbour(net: Network, plan: Plan, desk: Desk, option: Record, slot: int, way: int, reach: int) -> int:
    """The first task met on either resource, going one way from a slot; −1 if there is none that we may move."""
    now, margin = desk.now[0], net.setup + MARGIN
    first, end = max(now.first, option.opens - margin), min(now.end, option.closes + margin)
    for _ in range(reach + net.setup):
        if not first <= slot < end:
            break
        on_antenna, on_satellite = plan.holder[option.antenna_cell + slot], plan.holder[option.satellite_cell + slot]
        task = max(on_antenna, on_satellite)
        if task >= 0:
            if on_antenna != on_satellite and min(on_antenna, on_satellite) >= 0:
                task = on_antenna if uniform(desk.random) < 0.5 else on_satellite
            return task if plan.sent[task].piece == now.piece else -1
        slot += way
    return -1


@inlined
def _gather(net: Network, plan: Plan, desk: Desk, way: int, length: int, reach: int) -> int:
    """Lift up to `length` tasks on one side of the chain's middle link. Return the outermost link."""
    middle = desk.chain[SIDE]
    number, slot = SIDE, middle.start + middle.slots // 2 + min(way, 0)
    for _ in range(length):
        task = _neighbour(net, plan, desk, net.options[desk.chain[number].option], slot, way, reach)
        if task < 0:
            break
        number += way
        link, column = desk.chain[number], plan.sent[task]
        link.task, link.option, link.start, link.slots = task, column.option, column.start, column.slots
        link.value = 0.0
        slot = column.start - 1 if way < 0 else column.start + column.slots
        lift(net, plan, desk, task)
    return number


@inlined
def _measure_room(net: Network, plan: Plan, desk: Desk, option: Record, first: int, end: int, origin: int) -> None:
    """For each slot from `first` to `end`, how many in a row from there are open to the option."""
    room, closed_from = 0, end
    for slot in range(end + net.setup - 1, first - net.setup - 1, -1):
        task = plan.holder[option.antenna_cell + slot]
        if task >= 0 and net.satellite[task] != option.satellite:
            closed_from = slot - net.setup
            for later in range(max(slot + 1, first), min(slot + net.setup + 1, end)):
                desk.ends[later - origin].room = 0
        if first <= slot < end:
            closed = slot >= closed_from or task >= 0 or plan.holder[option.satellite_cell + slot] >= 0
            room = 0 if closed else room + 1
            desk.ends[slot - origin].room = room


@inlined
def _find_ready(net: Network, desk: Desk, option: Record, first: int, last: int) -> None:
    """For each start from `first` to `last` (counted from the origin), the best packing that it may follow."""
    ends, best, seen = desk.ends, 0, 0
    best_value = ends[0].value
    for start in range(first, last + 1):
        while seen < start - net.setup:
            seen += 1
            if ends[seen].value > best_value:
                best, best_value = seen, ends[seen].value
        end = best
        for recent in range(seen + 1, start + 1):
            if ends[recent].value > ends[end].value:
                before = net.options[desk.chain[ends[recent].link].option]
                if before.antenna != option.antenna or before.satellite == option.satellite:
                    end = recent
        here = ends[start]
        here.ready, here.ready_link, here.ready_end = ends[end].value, ends[end].link, end


@inlined
def _extend(net: Network, plan: Plan, desk: Desk, number: int, origin: int, limit: int, play: int) -> None:
    """Improve the packings by ending them with one link, within `play` slots of where it was."""
    link, ends = desk.chain[number], desk.ends
    option = net.options[link.option]
    end = min(link.start + link.slots + play, option.closes, limit)
    first = max(link.start - play, option.first, origin)
    last = min(link.start + play, option.last, end - option.shortest)
    if first > last:
        return
    _measure_room(net, plan, desk, option, first, end, origin)
    _find_ready(net, desk, option, first - origin, last - origin)
    shortest, longest = max(option.shortest, link.slots - play), min(option.longest, link.slots + play)
    for start in range(first, last + 1):
        here = ends[start - origin]
        ready = here.ready + link.value
        for slots in range(shortest, min(longest, here.room) + 1):
            value = ready + value_at(net, option, slots, worst_loss(net, option, start, slots))
            there = ends[start - origin + slots]
            if value > there.value:
                there.value, there.link = value, number
                step = desk.steps[number, start - origin + slots]
                step.start, step.link, step.end = start, here.ready_link, here.ready_end


@inlined
def repack(net: Network, plan: Plan, desk: Desk, length: int, play: int) -> None:
    """Repack around the chain's middle link, which the caller has filled in.

    It names a place, and a task to add there (or −1) with a bonus as its `value`. Tasks left over go to `waiting`.
    """
    chain, ends, now = desk.chain, desk.ends, desk.now[0]
    reach = play + chain[SIDE].slots
    first, last = _gather(net, plan, desk, -1, length, reach), _gather(net, plan, desk, 1, length, reach)
    origin, limit = now.end, now.first
    for link in chain[first : last + 1]:
        origin, limit = min(origin, link.start - play), max(limit, link.start + link.slots + play)
    origin = max(origin, now.first)
    limit = min(limit, now.end, origin + len(ends) - 1)
    for time in range(limit - origin + 1):
        ends[time].value = -np.inf
    ends[0].value, ends[0].link = 0.0, -1
    for number in range(first, last + 1):
        if chain[number].task >= 0:
            _extend(net, plan, desk, number, origin, limit, play)

    end = 0
    for time in range(limit - origin + 1):
        if ends[time].value > ends[end].value:
            end = time
    number = ends[end].link
    while number >= 0:
        link, step = chain[number], desk.steps[number, end]
        option, slots = net.options[link.option], origin + end - step.start
        if not net.setup or is_free(net, plan.holder, option, step.start, slots):  # links apart may still need set-up
            value = value_at(net, option, slots, worst_loss(net, option, step.start, slots))
            place(net, plan, desk, link.option, step.start, slots, value)
        number, end = step.link, step.end
    for link in chain[first : last + 1]:
        if link.task >= 0 and not plan.sent[link.task].slots:
            put_out(desk, link.task)
