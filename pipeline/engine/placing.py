"""The compiled loops of a `Plan`: finding the best way for a task that fits, listing all ways, and taking one back."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays.ledger import book_with, fits, most_energy_j
from pipeline.arrays.levels import Levels, share_row
from pipeline.arrays.network import (
    Network,
    columns,
    copy_column,
    energy_at,
    least_energy,
    longest_from,
    value_at,
    value_of,
)
from pipeline.arrays.occupancy import FREE, hold, measure_room
from pipeline.engine.transmissions import Transmissions
from pipeline.tools.compiled import Array, Record, inlined, kernel
from pipeline.tools.records import records

_TIE = 1e-12  # relative: two values or energies this close are equal


class State(NamedTuple):
    """What a plan holds."""

    sent: Transmissions  # one for each task, with no slots if it is not sent
    holder: Array
    ledger: Array
    levels: Levels | None  # the network's, but with the shares of `sent`


class Scratch(NamedTuple):
    room: Array  # for `measure_room`
    trial: Array  # one column
    best: Array  # one record: what the best way so far is ranked by


def new_scratch(longest_track: int) -> Scratch:
    """The arrays that these loops work in."""
    best = records(1, too_slow=np.int64, value=np.float64, energy_j=np.float64)
    return Scratch(np.empty(longest_track, np.int64), columns(1), best)


@kernel
def place_in_turn(net: Network, state: State, tasks: Array, speed: Array, may_move: bool, scratch: Scratch) -> None:
    """Give each task its best way that fits. One that is sent stays, unless it `may_move` and has a better way."""
    best = scratch.best[0]
    for place in range(len(tasks)):
        task = tasks[place]
        column = state.sent.columns[task]
        if column.slots == 0:
            best.too_slow = np.iinfo(np.int32).max
        elif may_move:
            best.too_slow = 0
            best.value = column.value
            best.energy_j = state.sent.energy_j[task]
            _enter(net, state, task, -1)
        else:
            continue
        for number in range(net.first_option[task], net.first_option[task + 1]):
            _try_option(net, state, number, speed[place], scratch)
        if column.slots:
            _enter(net, state, task, 1)


@inlined
def _enter(net: Network, state: State, task: int, sign: int) -> None:
    """Let a task's column take its cells and its draws (`sign` = 1), or give them back (−1)."""
    column = state.sent.columns[task]
    hold(net, state.holder, column, task if sign > 0 else FREE)
    book_with(state.levels, state.ledger, net.options[column.option], column, state.sent.energy_j[task], task, sign)


@inlined
def _try_option(net: Network, state: State, number: int, speed: float, scratch: Scratch) -> None:
    """Make an option's best column that fits the task's own, if it beats the best so far."""
    option = net.options[number]
    best = scratch.best[0]
    trial = scratch.trial[0]
    trial.option = number
    wanted = option.longest - int(speed * (option.longest - option.shortest) + 0.5)  # the most slots at this speed
    most_j = np.nan  # not worked out yet: most options cannot beat the best so far
    for antenna in range(option.first_antenna, option.end_antenna):
        trial.antenna = antenna
        most_room = -1  # likewise
        for nth in range(option.longest - option.shortest + 1):
            # From the wanted duration down, as long ones tend to be worth most; and then up from it.
            slots = wanted - nth if nth <= wanted - option.shortest else option.shortest + nth
            too_slow = max(0, slots - wanted)
            ceiling = value_at(net, option, slots, option.least_loss)
            if ceiling <= 0 or 0 <= most_room < slots:
                continue
            least_j = energy_at(net, option, slots, option.least_loss)
            if not _beats(best, too_slow, ceiling, least_j):
                continue
            if np.isnan(most_j):
                most_j = most_energy_j(net.levels, state.ledger, option)
            if least_j > most_j:
                continue
            if most_room < 0:
                most_room = _measure(net, state, option, antenna, scratch.room)
            trial.slots = slots
            for start in range(option.first, option.last + 1):
                if scratch.room[start - option.first] < slots:
                    continue
                trial.start = start
                trial.value = value_of(net, option, start, slots)
                if trial.value <= 0:
                    continue
                energy_j = least_energy(net, trial)
                if energy_j > most_j or not _beats(best, too_slow, trial.value, energy_j):
                    continue
                if fits(net.levels, state.ledger, option, trial, energy_j):
                    _choose(net, state, option, trial, energy_j)
                    best.too_slow = too_slow
                    best.value = trial.value
                    best.energy_j = energy_j
                    if not _beats(best, too_slow, ceiling, least_j):
                        break


@inlined
def _beats(best: Record, too_slow: int, value: float, energy_j: float) -> bool:
    """Ways rank first by the slots that they take beyond the wanted speed, then by value, and then by energy."""
    if too_slow != best.too_slow:
        return too_slow < best.too_slow
    if abs(value - best.value) > _TIE * abs(value):
        return value > best.value
    return energy_j < best.energy_j * (1 - _TIE)


@inlined
def _measure(net: Network, state: State, option: Record, antenna: int, room: Array) -> int:
    """Measure the room at each start of an option, and return the most."""
    end = min(option.closes, option.last + option.longest)
    measure_room(net, state.holder, option, antenna, option.first, end, room)
    most = 0
    for nth in range(option.last - option.first + 1):
        most = max(most, room[nth])
    return most


@inlined
def _choose(net: Network, state: State, option: Record, column: Record, energy_j: float) -> None:
    copy_column(column, state.sent.columns[option.task])
    state.sent.power_w[option.task] = np.nan
    state.sent.energy_j[option.task] = energy_j
    _copy_shares(net.levels, option, column, state.sent.shares)


@inlined
def _copy_shares(levels: Levels | None, option: Record, column: Record, shares: Array) -> None:
    if levels is None:
        return
    row = share_row(levels, option, column.start, column.slots)
    for limit in range(shares.shape[1]):
        shares[option.task, limit].group = levels.shares[row, limit].group
        shares[option.task, limit].amount = levels.shares[row, limit].amount


@kernel
def take_back(net: Network, state: State, task: int) -> None:
    """Let a task that is sent give back all that it holds."""
    _enter(net, state, task, -1)
    state.sent.columns[task].slots = 0
    state.sent.columns[task].value = 0.0


@kernel
def list_ways(net: Network, state: State, task: int, room: Array, out: Array) -> int:
    """Write each of a task's columns that fits to `out`, which has a spare entry. Return how many there are."""
    found = 0
    for number in range(net.first_option[task], net.first_option[task + 1]):
        option = net.options[number]
        for antenna in range(option.first_antenna, option.end_antenna):
            _measure(net, state, option, antenna, room)
            for start in range(option.first, option.last + 1):
                for slots in range(option.shortest, min(longest_from(option, start), room[start - option.first]) + 1):
                    column = out[found]
                    column.option = number
                    column.antenna = antenna
                    column.start = start
                    column.slots = slots
                    column.value = value_of(net, option, start, slots)
                    if column.value > -np.inf and fits(
                        net.levels, state.ledger, option, column, least_energy(net, column)
                    ):
                        found += 1
    return found
