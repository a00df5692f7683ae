"""A problem as arrays, in the one general form that every solver works on.

- A *track* is a window on one antenna. Each of its slots has a *loss*: the watts that one unit of SNR costs (1/β).
- A *cell* is one slot of one antenna or satellite. Tracks that meet share cells; unused time has none.
- An *option* is a task on a track, with its ranges of start and duration.
- A *mode* is a duration, with the least SNR that sends the task in that time.
- A *column* is an option with one start and duration. Its power is the mode's SNR times its worst loss.

Offsets are stored less the track's first slot, so `option.lane + slot` indexes `loss` directly.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pipeline.tools.compiled import Array, Record, inlined, kernel, offsets, pick, records, spread

PLACE = {
    **dict.fromkeys(["satellite", "antenna", "opens", "closes", "lane", "antenna_cell", "satellite_cell"], np.int32),
    **dict.fromkeys(["max_power", "least_loss", "most_loss"], np.float64),
    "valley": np.int32,  # whether the loss only falls and then rises, as over most passes
}
TRACK = {**PLACE, "window": np.int32, "number": np.int32, "required_rate": np.float64}
OPTION = {**PLACE, **dict.fromkeys(["task", "track", "first", "last", "shortest", "longest", "mode"], np.int32)}
MODE = {"snr": np.float64, "energy": np.float64}  # energy in joules for each unit of loss
COLUMN = {"option": np.int32, "start": np.int32, "slots": np.int32, "value": np.float64}
ROUNDING = 1 + 1e-12  # a power or rate that is exactly at its limit must not be lost
MARGIN = 2  # cells kept on either side of a track, beyond the set-up time, so that neighbours can be seen


class Network(NamedTuple):
    tracks: Array
    loss: Array
    options: Array  # in order of task
    first_option: Array  # of each task, and the end of the last
    modes: Array  # indexed by option.mode + slots
    satellite: Array  # of each task
    cells: int
    setup: int  # slots
    reward: Array  # for sending each task
    joule_cost: float


def columns(count: int) -> Array:
    return records(count, **COLUMN)


@inlined
def worst_loss(net: Network, option: Record, start: int, slots: int) -> float:
    if option.least_loss == option.most_loss:
        return option.least_loss
    if option.valley:
        return max(net.loss[option.lane + start], net.loss[option.lane + start + slots - 1])
    worst = 0.0
    for slot in range(start, start + slots):
        worst = max(worst, net.loss[option.lane + slot])
    return worst


@inlined
def value_at(net: Network, option: Record, slots: int, loss: float) -> float:
    """What a column adds to the objective, or −∞ if it needs too much power."""
    mode = net.modes[option.mode + slots]
    if mode.snr * loss > option.max_power * ROUNDING:
        return -np.inf
    return net.reward[option.task] - net.joule_cost * mode.energy * loss


@inlined
def longest_from(option: Record, start: int) -> int:
    return min(option.longest, option.closes - start)


@kernel
def worst_losses(net: Network, chosen: Array, out: Array) -> None:
    for number, column in enumerate(chosen):
        out[number] = worst_loss(net, net.options[column.option], column.start, column.slots)


@kernel
def least_energies(net: Network, out: Array) -> None:
    """Lower each task's entry to the energy of its cheapest column."""
    for option in net.options:
        last = option.first if option.least_loss == option.most_loss else option.last
        for start in range(option.first, last + 1):
            for slots in range(option.shortest, longest_from(option, start) + 1):
                mode, loss = net.modes[option.mode + slots], worst_loss(net, option, start, slots)
                if mode.snr * loss <= option.max_power * ROUNDING:
                    out[option.task] = min(out[option.task], mode.energy * loss)


def column_counts(net: Network) -> Array:
    """How many columns each option has, counting those that need too much power."""
    options = net.options
    starts = (options["last"] - options["first"] + 1).astype(float)
    cut = np.maximum(0.0, options["last"] + options["longest"] - options["closes"])  # starts too late for the longest
    return starts * (options["longest"] - options["shortest"] + 1) - cut * (cut + 1) / 2


def pool_antennas(net: Network) -> tuple[Network, Array]:
    """The network with each station's antennas, which are alike, merged into its first; and each cell's capacity.

    Every track stays, on the first antenna's cells, but only that antenna's options do.
    """
    capacity = np.ones(net.cells)
    if net.tracks["number"].max() == 1:
        return net, capacity
    tracks = net.tracks.copy()
    tracks["antenna_cell"] = tracks["antenna_cell"][np.arange(len(tracks)) - tracks["number"] + 1]
    track, slot = spread(tracks["opens"], tracks["closes"] - tracks["opens"])
    np.maximum.at(capacity, tracks["antenna_cell"][track] + slot, tracks["number"][track].astype(float))
    options = pick(net.options, np.flatnonzero(tracks["number"][net.options["track"]] == 1))
    first_option = offsets(options["task"], len(net.reward))
    return net._replace(tracks=tracks, options=options, first_option=first_option), capacity


class Parts(NamedTuple):
    """Groups of tasks that cannot affect one another."""

    size: int
    of_task: Array
    of_cell: Array


def independent_parts(net: Network) -> Parts:
    """Tasks are joined through runs of cells that their options may hold, or keep idle for set-up."""
    options, tasks = net.options, len(net.reward)
    end = np.minimum(options["last"] + options["longest"], options["closes"])
    begins = np.concatenate([options[cell] + options["first"] for cell in ("antenna_cell", "satellite_cell")])
    ends = np.concatenate([options["antenna_cell"] + end + net.setup, options["satellite_cell"] + end])
    steps = np.bincount(begins + 1, minlength=net.cells + 1) - np.bincount(ends, minlength=net.cells + 1)
    run = np.cumsum(np.cumsum(steps) == 0)[:-1] - 1  # a new run begins where no option spans the boundary
    nodes = tasks + run[-1] + 1
    links = coo_array((np.ones(len(begins), bool), (np.tile(options["task"], 2), tasks + run[begins])), (nodes, nodes))
    labels = connected_components(links, directed=False)[1]
    size = int(labels[:tasks].max()) + 1  # labels count up from the first node; unused cells come last
    return Parts(size, labels[:tasks], np.minimum(labels[tasks + run], size - 1))
