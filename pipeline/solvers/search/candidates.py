"""The tracks and the unsent tasks that a cleared stretch is offered, and in what order.

Noise in both orders and in the tasks' worth makes each try different.
"""

import numpy as np

from pipeline.arrays.ledger import book, book_if_it_fits
from pipeline.arrays.network import Network, least_energy, value_at, value_of
from pipeline.solvers.bound.prices import least_battery_price, slot_price
from pipeline.solvers.bound.strides import next_duration
from pipeline.solvers.search.accounts import Accounts
from pipeline.solvers.search.state import State, Workspace
from pipeline.solvers.search.stretches import Index, Scratch, nearby_tracks, serves
from pipeline.tools.compiled import Array, Record, inlined
from pipeline.tools.random_numbers import uniform

_NOISE = 0.05  # the most by which chance changes a task's worth, as a share of its reward
_CHEAP_SLOTS = 0.3  # durations are tried up to the one that is best if slots cost only this share of their price
_MOST_MISFITS = 3  # once so many tasks have not fitted a battery or a recorder, it is as good as full


@inlined
def pick_tracks(net: Network, work: Workspace, index: Index, scratch: Scratch, stretch: Record) -> int:
    """List the tracks that serve a stretch, or a sample of them, in order of a random moment in each."""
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
        if uniform(work.random) * unseen < len(scratch.tracks) - count:
            opens = max(track.opens, stretch.first)
            closes = min(track.closes, stretch.end)
            near_middle = (uniform(work.random) + uniform(work.random)) / 2
            count = _insert_sorted(scratch.tracks, count, number, opens + (closes - opens) * near_middle, 0.0)
        unseen -= 1
    return count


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
        number = index.options[position]
        option = net.options[number]
        column = state.sent[option.task]
        fits = max(option.first, first) <= min(option.last, end - option.shortest)
        if column.segment == move.segment and not column.slots and fits:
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
    """Keep those of the listed tasks that the battery and the recorder could take together. Return how many.

    Each is booked in turn as if it were sent at its first chance, and then all are taken back. That is only a guess
    at their columns, so the move may still need a small repair.
    """
    if accounts is None:
        return count
    picks = scratch.options
    kept = 0
    for turn in range(count):
        if turn - kept == _MOST_MISFITS:
            break
        option = net.options[picks[turn].number]
        column = scratch.columns[kept]
        column.option = picks[turn].number
        _guess_column(net, state, option, first, column)
        if not column.slots or book_if_it_fits(net.levels, accounts.ledger, option, column, least_energy(net, column)):
            picks[kept].number = picks[turn].number
            picks[kept].bonus = picks[turn].bonus
            kept += 1
    for turn in range(kept):
        column = scratch.columns[turn]
        if column.slots:
            book(net.levels, accounts.ledger, net.options[column.option], column, least_energy(net, column), -1)
    return kept


@inlined
def _guess_column(net: Network, state: State, option: Record, first: int, column: Record) -> None:
    """Set the start and duration that a task is likely to get in a contact that begins at `first`.

    It gets no slots if none of those can be sent. The energy of such a column may be infinite, and must not be booked.
    """
    column.start = max(option.first, first)
    column.slots = 0
    longest = min(longest_worthwhile(net, state, option), option.closes - column.start)
    for slots in range(longest, option.shortest - 1, -1):
        if value_of(net, option, column.start, slots) > -np.inf:
            column.slots = slots
            return


@inlined
def longest_worthwhile(net: Network, state: State, option: Record) -> int:
    """The longest duration of an option that is worth trying, in slots."""
    length = option.closes - option.opens
    per_slot = _CHEAP_SLOTS * slot_price(state.prices, option, option.opens, length) / length
    loss = (option.least_loss + option.most_loss) / 2
    longest = option.longest
    best = -np.inf
    slots = option.shortest
    while slots <= option.longest:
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
