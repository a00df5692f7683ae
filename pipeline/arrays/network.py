"""A problem as arrays, in the one general form that every solver works on.

- A *track* is an unbroken stretch of a window, open on a range of its station's antennas. Without outages, it is the
  whole window on all of them. Each of its slots has a *loss*: the watts that one unit of SNR costs there (1/β).
- A *cell* is one slot of one station or satellite. Tracks that meet share cells, and unused time has none.
- An *option* is a task on a track, with its ranges of start and duration.
- A *mode* is a duration, with the least SNR that sends the task in that time.
- A *column* is an option with one antenna, start and duration: a possible transmission, and a column of the MILP.
  Its power is the mode's SNR times its worst loss.

Indices are stored less the track's first slot, so that adding a slot's number gives the entry for that slot:
`loss[option.offset + slot]`, or the cell `option.satellite_cell + slot`.
"""

from typing import Any, NamedTuple

import numpy as np

from pipeline.arrays.levels import Levels
from pipeline.arrays.rates import ROUNDING, Rates, cheapest_rate
from pipeline.arrays.shares import column_number
from pipeline.tools.compiled import Array, Record, inlined, kernel
from pipeline.tools.records import records

MARGIN = 2  # cells kept on either side of a track, beyond the set-up time, so that neighbours can be seen

# What an option copies from its track, so that the hot loops need only one record.
PLACE = {
    "satellite": np.int32,
    "station": np.int32,
    "first_antenna": np.int32,
    "end_antenna": np.int32,  # one past the last
    "opens": np.int32,  # the first slot
    "closes": np.int32,  # one past the last; a due time may bring an option's forward
    "offset": np.int32,  # into `loss`, and every array laid out like it
    "station_cell": np.int32,
    "satellite_cell": np.int32,
    "step": np.int32,  # into the levels' steps
    "is_valley": np.int32,  # whether the loss only falls and then rises, as over most passes
    "max_power": np.float64,
    "least_loss": np.float64,
    "most_loss": np.float64,
}
TRACK = PLACE | {"window": np.int32, "required_rate": np.float64}
OPTION = PLACE | {
    "task": np.int32,
    "track": np.int32,
    "first": np.int32,  # the earliest start
    "last": np.int32,  # the latest start
    "shortest": np.int32,
    "longest": np.int32,
    "mode": np.int32,  # add a duration to get its row of the modes
    "column": np.int32,  # where its entries begin in the tables of own costs and limits, if there are any
}
MODE = {
    "snr": np.float64,  # infinite where no coding gives this duration
    "energy": np.float64,  # joules drawn for each unit of loss
    "fixed_j": np.float64,  # joules drawn whatever the loss
}
COLUMN = {"option": np.int32, "antenna": np.int32, "start": np.int32, "slots": np.int32, "value": np.float64}


class Network(NamedTuple):
    """`levels` and `rates` are None where a problem does not need them, and numba then leaves their code out."""

    tracks: Array  # in order of satellite and time
    loss: Array
    options: Array  # in order of task
    first_option: Array  # of each task, and the end of the last
    modes: Array
    satellite: Array  # of each task
    cells: int  # those of the stations, then those of the satellites
    antenna_shift: Array  # from a station's cell to that of one of its antennas; 0 for its first
    antenna_cells: int  # all cells, with those of every antenna
    setup: int  # in slots
    levels: Levels | None
    rates: Rates | None
    reward: Array  # for sending each task, less the least own cost of any of its columns
    joule_cost: float
    own_cost: Array = np.zeros(0)  # the rest of each column's own costs, which is never negative; empty with none


def columns(count: int) -> Array:
    """So many empty columns."""
    return records(count, **COLUMN)


@inlined
def copy_column(source: Record, target: Record) -> None:
    target.option = source.option
    target.antenna = source.antenna
    target.start = source.start
    target.slots = source.slots
    target.value = source.value


@inlined
def worst_loss(net: Network, option: Record, start: int, slots: int) -> float:
    if option.least_loss == option.most_loss:
        return option.least_loss
    first = option.offset + start
    if option.is_valley:
        return max(net.loss[first], net.loss[first + slots - 1])
    worst = 0.0
    for entry in range(first, first + slots):
        worst = max(worst, net.loss[entry])
    return worst


@inlined
def has_power(net: Network, option: Record, slots: int, loss: float) -> bool:
    """Whether the transmitter can send the task in so many slots."""
    return net.modes[option.mode + slots].snr * loss <= option.max_power * ROUNDING


@inlined
def energy_at(net: Network, option: Record, slots: int, loss: float) -> float:
    """The least energy that a column can draw. It must have the power."""
    mode = net.modes[option.mode + slots]
    saved_j = cheapest_rate(net.rates, option, option.mode + slots, mode, loss)[1]
    return mode.energy * loss + mode.fixed_j - saved_j


@inlined
def least_energy(net: Network, column: Record) -> float:
    """A column's energy at its cheapest power."""
    option = net.options[column.option]
    return energy_at(net, option, column.slots, worst_loss(net, option, column.start, column.slots))


@inlined
def worth(net: Network, task: Any, energy_j: Any) -> Any:
    """What sending a task for some energy adds to the objective, before `own_cost`. This also takes arrays."""
    return net.reward[task] - net.joule_cost * energy_j


@inlined
def value_at(net: Network, option: Record, slots: int, loss: float) -> float:
    """The most that a column of this duration and loss is worth, or −∞ if it needs too much power."""
    if not has_power(net, option, slots, loss):
        return -np.inf
    return worth(net, option.task, energy_at(net, option, slots, loss))


@inlined
def value_of(net: Network, option: Record, start: int, slots: int) -> float:
    """What a column adds to the objective, or −∞ if it needs too much power."""
    value = value_at(net, option, slots, worst_loss(net, option, start, slots))
    if len(net.own_cost):
        value -= net.own_cost[column_number(option, start, slots)]
    return value


@inlined
def longest_from(option: Record, start: int) -> int:
    return min(option.longest, option.closes - start)


@kernel
def least_energies(net: Network, out: Array) -> None:
    """Lower each task's entry to the energy of its cheapest column."""
    for number in range(len(net.options)):
        option = net.options[number]
        # Long transmissions tend to be cheap. Finding them first lets most of the others be skipped.
        for slots in range(option.longest, option.shortest - 1, -1):
            if not has_power(net, option, slots, option.least_loss):
                continue
            floor = energy_at(net, option, slots, option.least_loss)
            for start in range(option.first, min(option.last, option.closes - slots) + 1):
                if out[option.task] <= floor:
                    break
                loss = worst_loss(net, option, start, slots)
                if has_power(net, option, slots, loss):
                    out[option.task] = min(out[option.task], energy_at(net, option, slots, loss))


def column_counts(net: Network) -> Array:
    """How many columns each option has on one antenna, counting those that need too much power."""
    options = net.options
    starts = (options["last"] - options["first"] + 1).astype(float)
    durations = options["longest"] - options["shortest"] + 1
    too_late = np.maximum(0.0, options["last"] + options["longest"] - options["closes"])  # starts, for the longest
    return starts * durations - too_late * (too_late + 1) / 2


def antenna_counts(net: Network) -> Array:
    """How many antennas each option may use."""
    return net.options["end_antenna"] - net.options["first_antenna"]
