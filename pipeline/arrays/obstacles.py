"""Whether it is the battery or the recorder that keeps a task out of a schedule."""

import numpy as np
import pandas as pd

from pipeline.arrays.columns import find_columns
from pipeline.arrays.ledger import book, first_overflow, in_range, new_ledger
from pipeline.arrays.levels import FULL, Levels
from pipeline.arrays.network import Network, columns, energy_at, has_power, longest_from, worst_loss
from pipeline.arrays.occupancy import empty, hold, measure_room
from pipeline.arrays.tables import Tables
from pipeline.tools.compiled import Array, Record, inlined, kernel

# If a task has several free places, the one that comes closest to fitting gives the answer: the highest of these.
NO_FREE_PLACE, RECORDER, BATTERY, NOTHING = range(4)


def find_obstacles(tables: Tables, net: Network, schedule: pd.DataFrame) -> Array:
    """For each task that a valid schedule leaves out, what stands in the way of adding it.

    A level is the obstacle if an antenna and the satellite have time for the task, but that level would leave its
    range. In each window, the free transmission of least energy is tried.
    """
    obstacles = np.full(len(net.reward), NO_FREE_PLACE)
    if net.levels is None:
        return obstacles
    sent, rows = find_columns(tables, net, schedule)
    energy_j = schedule.energy_j.to_numpy(float)[rows]
    left_out = np.flatnonzero(~tables.tasks.task.isin(schedule.task))
    room = np.zeros((net.tracks["closes"] - net.tracks["opens"]).max(initial=0), np.int64)
    _try_each(net, net.levels, sent, energy_j, left_out, empty(net), new_ledger(net), room, columns(1), obstacles)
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
def _try_each(
    net: Network,
    levels: Levels,
    sent: Array,
    sent_j: Array,
    left_out: Array,
    holder: Array,
    ledger: Array,
    room: Array,
    scratch: Array,
    obstacles: Array,
) -> None:
    for number in range(len(sent)):
        option = net.options[sent[number].option]
        hold(net, holder, sent[number], option.task)
        book(levels, ledger, option, sent[number], sent_j[number], 1)
    trial = scratch[0]
    for task in left_out:
        for number in range(net.first_option[task], net.first_option[task + 1]):
            energy_j = _cheapest_free(net, holder, number, room, trial)
            if net.reward[task] <= net.joule_cost * energy_j or energy_j == np.inf:
                continue
            book(levels, ledger, net.options[number], trial, energy_j, 1)
            obstacle = NOTHING
            if not in_range(levels, ledger):
                obstacle = BATTERY if first_overflow(ledger)[0] < levels.recorder_shift else RECORDER
            book(levels, ledger, net.options[number], trial, energy_j, -1)
            obstacles[task] = max(obstacles[task], obstacle)
