"""Whether it is the battery, the recorder or an own limit that keeps a task out of a schedule."""

import numpy as np
import pandas as pd

from pipeline.arrays.columns import find_columns
from pipeline.arrays.ledger import book, first_overflow, in_range, new_ledger
from pipeline.arrays.levels import FULL, Levels
from pipeline.arrays.network import Network, columns, energy_at, has_power, longest_from, worst_loss, worth
from pipeline.arrays.occupancy import cells_of, empty, measure_room
from pipeline.arrays.tables import Tables
from pipeline.tools.compiled import Array, Record, inlined, kernel

# If a task has several free places, the one that comes closest to fitting gives the answer: the highest of these.
NO_FREE_PLACE, RECORDER, BATTERY, OWN_LIMIT, NOTHING = range(5)


def find_obstacles(tables: Tables, net: Network, schedule: pd.DataFrame) -> Array:
    """For each task that a valid schedule leaves out, what stands in the way of adding it.

    A level is the obstacle if it would leave its range wherever an antenna and the satellite have time for the task.
    If they have none, it is the obstacle if it would do so even where they are busy. In each window, the transmission
    of least energy is tried.
    """
    obstacles = np.full(len(net.reward), NO_FREE_PLACE)
    if net.levels is None:
        return obstacles
    sent, rows = find_columns(tables, net, schedule)
    energy_j = schedule.energy_j.to_numpy(float)[rows]
    left_out = np.flatnonzero(~tables.tasks.task.isin(schedule.task))
    room = np.zeros((net.tracks["closes"] - net.tracks["opens"]).max(initial=0), np.int64)
    ledger = new_ledger(net)
    _book_each(net, sent, energy_j, ledger)
    holder = empty(net)
    place, cell = cells_of(net, sent)
    holder[cell] = net.options["task"][sent["option"][place]]
    _try_each(net, net.levels, left_out, holder, ledger, room, columns(1), obstacles)
    crowded_out = left_out[obstacles[left_out] == NO_FREE_PLACE]
    _try_each(net, net.levels, crowded_out, empty(net), ledger, room, columns(1), obstacles)
    obstacles[net.levels.stored > FULL] = RECORDER
    return obstacles


@inlined
def _cheapest_free(net: Network, holder: Array, number: int, room: Array, best: Record) -> float:
    """Put an option's free column of least energy in `best`. Return that energy, which is infinite if none is free."""
    option = net.options[number]
    least_j = np.inf
    for antenna in range(option.first_antenna, option.end_antenna):
        measure_room(net, holder, option, antenna, option.first, option.closes, room)
        for start in range(option.first, option.last + 1):
            for slots in range(option.shortest, min(longest_from(option, start), room[start - option.first]) + 1):
                loss = worst_loss(net, option, start, slots)
                if has_power(net, option, slots, loss) and energy_at(net, option, slots, loss) < least_j:
                    least_j = energy_at(net, option, slots, loss)
                    best.start = start
                    best.slots = slots
    return least_j


@kernel
def _book_each(net: Network, sent: Array, energy_j: Array, ledger: Array) -> None:
    for number in range(len(sent)):
        book(net.levels, ledger, net.options[sent[number].option], sent[number], energy_j[number], 1)


@kernel
def _try_each(
    net: Network,
    levels: Levels,
    tasks: Array,
    holder: Array,
    ledger: Array,
    room: Array,
    scratch: Array,
    obstacles: Array,
) -> None:
    trial = scratch[0]
    for task in tasks:
        for number in range(net.first_option[task], net.first_option[task + 1]):
            energy_j = _cheapest_free(net, holder, number, room, trial)
            if energy_j == np.inf or worth(net, task, energy_j) <= 0:
                continue
            book(levels, ledger, net.options[number], trial, energy_j, 1)
            obstacle = NOTHING
            if not in_range(levels, ledger):
                step = first_overflow(ledger)
                obstacle = BATTERY if step < levels.recorder_shift else RECORDER
                if step >= levels.first_limit_step:
                    obstacle = OWN_LIMIT
            book(levels, ledger, net.options[number], trial, energy_j, -1)
            obstacles[task] = max(obstacles[task], obstacle)
