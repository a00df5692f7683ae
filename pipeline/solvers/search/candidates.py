"""The tracks and the unsent tasks that a cleared stretch is offered, and in what order.

The relaxed solution of the bound says which are likely. Noise in both orders and in the tasks' worth makes
each try different.
"""

from typing import Any

import numpy as np

from pipeline.arrays.network import Network, energy_at, has_power, value_at
from pipeline.solvers.bound.prices import least_battery_price, slot_price
from pipeline.solvers.bound.strides import next_duration
from pipeline.solvers.search.accounts import Accounts, headroom
from pipeline.solvers.search.state import State, Workspace
from pipeline.solvers.search.stretches import Index, Scratch, nearby_tracks, serves
from pipeline.tools.compiled import Array, Record, inlined, unsigned
from pipeline.tools.random_numbers import uniform

_NOISE = 0.05  # the most by which chance changes a task's worth, as a share of its reward
_CHEAP_SLOTS = 0.3  # durations are tried up to the one that is best if slots cost only this share of their price
# A track's chance of being offered grows with the tasks that the relaxed solution sends on it, and is sure from two.
_LEAST_CHANCE = 0.1
_CHANCE_PER_TASK = 0.5
_MOST_MISFITS = 6  # once so many tasks have not fitted a battery or a recorder, it is as good as full


@inlined
def pick_tracks(net: Network, work: Workspace, index: Index, scratch: Scratch, stretch: Record) -> int:
    """List a sample of the tracks that serve a stretch, in order of a random moment in each. Return how many."""
    first, end = nearby_tracks(net, index, stretch)
    unseen = 0
    for position in range(first, end):
        unseen += serves(net.tracks[index.tracks[position]], stretch)
    count = 0
    for position in range(first, end):
        number = index.tracks[position]
        track = net.tracks[number]
        if not serves(track, stretch):
            continue
        is_likely = uniform(work.random) < _LEAST_CHANCE + _CHANCE_PER_TASK * index.track_use[number]
        has_room = uniform(work.random) * unseen < len(scratch.tracks) - count
        if has_room and (is_likely or _has_lost_a_task(net, work, track.satellite)):
            opens = max(track.opens, stretch.first)
            closes = min(track.closes, stretch.end)
            near_middle = (uniform(work.random) + uniform(work.random)) / 2
            count = _insert_sorted(scratch.tracks, count, number, opens + (closes - opens) * near_middle, 0.0)
        unseen -= 1
    return count


@inlined
def _has_lost_a_task(net: Network, work: Workspace, satellite: int) -> bool:
    found = False
    for number in range(work.move[0].changes):
        found |= net.satellite[work.journal[number].task] == satellite
    return found


@inlined
def pick_options(
    net: Network,
    state: State,
    work: Workspace,
    accounts: Accounts | None,
    index: Index,
    scratch: Scratch,
    track: int,
    first: int,
    end: int,
) -> int:
    """List the unsent tasks that are worth most for their slots on a track, in order of a random start of each."""
    picks = scratch.options
    move = work.move[0]
    count = 0
    for position in range(index.first_option[track], index.first_option[track + 1]):
        task = unsigned(index.tasks[unsigned(position)])
        column = state.sent[task]
        if column.slots or column.segment != move.segment:
            continue
        if index.task_use[task] < move.least_use and not column.changed:
            continue
        number = index.options[position]
        option = net.options[number]
        if max(option.first, first) <= min(option.last, end - option.shortest):
            reward = net.reward[option.task]
            luck = reward * _NOISE * (2 * uniform(work.random) - 1)
            bonus = luck - move.surplus_weight * state.surplus[option.task]
            count = _insert_sorted(picks, count, number, -(reward + bonus) / option.shortest, bonus)
    if move.checks_levels:
        count = _keep_affordable(net, state, accounts, scratch, count, first)
    for already_sorted in range(count):
        pick = picks[already_sorted]
        option = net.options[pick.number]
        earliest = max(option.first, first)
        moment = earliest + (min(option.last, end) - earliest) * uniform(work.random)
        _insert_sorted(picks, already_sorted, pick.number, moment, pick.bonus)
    return count


@inlined
def _keep_affordable(
    net: Network, state: State, accounts: Accounts | None, scratch: Scratch, count: int, first: int
) -> int:
    """Keep those of a track's listed tasks that the battery and the recorder could take together. Return how many.

    Each counts as sent at its first chance. That is only a guess at its column, so the move may still need a repair.
    """
    if accounts is None:
        return count
    if count == 0:
        return 0
    levels: Any = net.levels  # not None, as there are accounts
    picks = scratch.options
    track = net.options[picks[0].number]
    charge = headroom(accounts.ledger, track.step + first, levels.first_step[track.satellite + 1])
    kept = 0
    for turn in range(count):
        if turn - kept == _MOST_MISFITS:
            break
        option = net.options[picks[turn].number]
        newcomer = scratch.on_board[kept]
        newcomer.release = levels.release[option.task]
        newcomer.stored = levels.stored[option.task]
        freed = levels.recorder_shift + option.step + max(option.first, first) + 1
        newcomer.spare = headroom(accounts.ledger, newcomer.release, freed)
        if newcomer.spare < newcomer.stored:
            continue
        slots = longest_worthwhile(net, state, option)
        drawn = 0.0
        if has_power(net, option, slots, option.least_loss):
            drawn = energy_at(net, option, slots, option.least_loss) * levels.per_joule[option.satellite]
        if drawn <= charge and _takes_on_board(scratch.on_board, kept):
            charge -= drawn
            picks[kept].number = picks[turn].number
            picks[kept].bonus = picks[turn].bonus
            kept += 1
    return kept


@inlined
def _takes_on_board(on_board: Array, count: int) -> bool:
    """Whether the recorder can hold the entry `count` beside those before it. If so, their spare storage is lowered."""
    newcomer = on_board[count]
    newcomer.spare -= newcomer.stored
    for number in range(count):
        other = on_board[number]
        if other.release <= newcomer.release:
            newcomer.spare -= other.stored
        elif other.spare < newcomer.stored:
            return False
    if newcomer.spare < 0:
        return False
    for number in range(count):
        if on_board[number].release >= newcomer.release:
            on_board[number].spare -= newcomer.stored
    return True


@inlined
def longest_worthwhile(net: Network, state: State, option: Record) -> int:
    """The longest duration of an option that is worth trying, in slots."""
    length = option.closes - option.opens
    per_slot = _CHEAP_SLOTS * slot_price(state.prices, option, option.opens, length) / length
    loss = (option.least_loss + option.most_loss) / 2
    longest = option.longest
    best = -np.inf
    slots = option.shortest
    while slots <= option.longest and net.reward[option.task] - per_slot * slots > best:
        profit = value_at(net, option, slots, loss) - per_slot * slots
        profit -= least_battery_price(net.levels, net, state.prices, option, slots)
        if profit > best:
            best = profit
            longest = slots
        slots = next_duration(net, option, slots)
    return longest


@inlined
def _insert_sorted(picks: Array, count: int, number: int, key: float, bonus: float) -> int:
    """Insert into `count` picks that are sorted by key, and drop the last if they are too many. Return their count."""
    position = count
    while position > 0 and picks[position - 1].key > key:
        if position < len(picks):
            picks[position].number = picks[position - 1].number
            picks[position].key = picks[position - 1].key
            picks[position].bonus = picks[position - 1].bonus
        position -= 1
    if position < len(picks):
        picks[position].number = number
        picks[position].key = key
        picks[position].bonus = bonus
    return min(count + 1, len(picks))
