"""From a problem's tables to its network."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pipeline.arrays.network import MARGIN, MODE, OPTION, PLACE, ROUNDING, TRACK, Network
from pipeline.tools import limits
from pipeline.tools.compiled import Array, offsets, records, spread
from pipeline.tools.errors import InputError

if TYPE_CHECKING:
    from pipeline.model.problem import Problem

_APART = 2**32  # more than any slot number: (resource, slot) sorts as resource × _APART + slot
_SMALLER = "use longer slots, a shorter horizon or narrower start ranges"


def build_network(problem: "Problem") -> tuple[Network, Array]:
    """The network, not yet valued, and whether each task has a usable slot in its start range."""
    rules, windows, tasks = problem.rules, problem.windows, problem.tasks
    codes = pd.factorize(np.concatenate([windows.satellite.to_numpy(object), tasks.satellite.to_numpy(object)]))[0]
    satellite = codes[len(windows) :].astype(np.int32)
    setup = math.ceil(round(rules.setup_s / rules.slot_s, 9))
    tracks, loss, cells = _tracks(problem, codes[: len(windows)], setup + MARGIN)
    options = _options(problem, tracks, satellite)
    in_range = np.bincount(options["task"], minlength=len(tasks)) > 0
    options, modes = _with_modes(problem, tracks, options)
    first_option = offsets(options["task"], len(tasks))
    net = Network(tracks, loss, options, first_option, modes, satellite, cells, setup, np.zeros(len(tasks)), 0.0)
    return net, in_range


def _tracks(problem: "Problem", satellite: Array, margin: int) -> tuple[Array, Array, int]:
    """Tracks in order of satellite and time, the loss in each of their slots, and the number of cells."""
    first, slots = problem.grid.owned(problem.windows)
    station, names = pd.factorize(problem.windows.station)
    antennas = np.array([problem.antennas[name] for name in names])
    order = np.lexsort((first, satellite))
    order = order[slots[order] > 0]
    size = ((slots + margin) * antennas[station])[order].sum()
    limits.require(size, limits.CONTACT_SLOTS, "slots in contact or set-up, over all antennas", _SMALLER)
    place, number = spread(np.zeros(len(order), int), antennas[station[order]])
    window = order[place]

    tracks = records(len(window), **TRACK)
    tracks["window"], tracks["number"], tracks["satellite"] = window, number + 1, satellite[window]
    tracks["antenna"] = station[window] * limits.ANTENNAS + number
    tracks["opens"], tracks["closes"] = first[window], (first + slots)[window]
    tracks["antenna_cell"], antenna_cells = _cells(tracks, "antenna", margin)
    tracks["satellite_cell"], satellite_cells = _cells(tracks, "satellite", margin)
    tracks["satellite_cell"] += antenna_cells
    gain_db, tracks["max_power"], tracks["required_rate"] = problem.terms[window].T

    lane, boundary = spread(tracks["opens"], slots[window] + 1)
    heads = offsets(lane, len(tracks))
    tracks["lane"] = heads[:-1] - tracks["opens"]
    loss = 1 / problem.rules.link.snr_per_watt(
        gain_db[lane], *problem.sight(window[lane], problem.grid.posix(boundary))
    )
    loss[:-1] = np.maximum(loss[:-1], loss[1:])  # a slot is as bad as the worse of its ends
    loss[heads[1:] - 1] = loss[heads[1:] - 2]  # the spare entry that ends each lane
    tracks["least_loss"], tracks["most_loss"] = (f.reduceat(loss, heads[:-1]) for f in (np.minimum, np.maximum))
    change, place = np.diff(loss, append=loss[-1]) * (boundary < tracks["closes"][lane]), np.arange(len(loss))
    last_fall = np.maximum.reduceat(np.where(change < 0, place, -1), heads[:-1])
    tracks["valley"] = last_fall < np.minimum.reduceat(np.where(change > 0, place, len(loss)), heads[:-1])
    _require_a_link(problem, tracks)
    return tracks, loss, antenna_cells + satellite_cells


def _cells(tracks: Array, resource: str, margin: int) -> tuple[Array, int]:
    """Lay each resource's busy spells end to end. Return each track's offset and the total length."""
    shift = tracks[resource].astype("int64") * _APART
    order = np.argsort(shift + tracks["opens"])
    begin, end = (shift + tracks["opens"] - margin)[order], (shift + tracks["closes"] + margin)[order]
    reach = np.maximum.accumulate(end)
    skipped = begin[0] + np.concatenate([[0], np.cumsum(np.maximum(0, begin[1:] - reach[:-1]))])
    shift[order] -= skipped
    return shift, int(reach[-1] - skipped[-1])


def _require_a_link(problem: "Problem", tracks: Array) -> None:
    best = problem.rules.link.rate_mbps(tracks["max_power"] / tracks["least_loss"])
    if (best * ROUNDING < tracks["required_rate"]).all():
        raise InputError(
            f"no power reaches the required rate of {tracks['required_rate'][best.argmax()]:g} Mbit/s, as the link "
            f"carries {best.max():.6g} Mbit/s at most; lower link.required_rate_mbps, or raise link.max_power_w"
        )


def _options(problem: "Problem", tracks: Array, satellite: Array) -> Array:
    """Each task on each track of its satellite that meets its start range."""
    earliest, latest = problem.grid.after(problem.tasks.earliest), problem.grid.before(problem.tasks.latest)
    track_shift, task_shift = tracks["satellite"].astype("int64") * _APART, satellite.astype("int64") * _APART
    low = np.searchsorted(np.maximum.accumulate(track_shift + tracks["closes"]), task_shift + earliest, "right")
    counts = np.maximum(0, np.searchsorted(track_shift + tracks["opens"], task_shift + latest, "right") - low)
    limits.require(counts.sum(), limits.OPTIONS, "pairs of a task and a window", _SMALLER)
    task, track = spread(low, counts)
    options = records(len(task), **OPTION)
    for field in PLACE:
        options[field] = tracks[field][track]
    options["task"], options["track"] = task, track
    options["first"] = np.maximum(earliest[task], options["opens"])
    options["last"] = np.minimum(latest[task], options["closes"] - 1)
    return options[options["first"] <= options["last"]]


def _with_modes(problem: "Problem", tracks: Array, options: Array) -> tuple[Array, Array]:
    """The options that some duration fits, and their modes. Options of one task and required rate share a list."""
    rules, link = problem.rules, problem.rules.link
    size = problem.tasks.size_mbit.to_numpy(float)[options["task"]]
    required = tracks["required_rate"][options["track"]]
    fastest = link.rate_mbps(options["max_power"] / options["least_loss"])
    shortest = np.ceil(size / fastest / rules.slot_s / ROUNDING)
    longest = np.minimum(np.ceil(size / required / rules.slot_s / ROUNDING), options["closes"] - options["first"])
    fits = (shortest <= longest) & (fastest * ROUNDING >= required)
    options, size, required = options[fits], size[fits], required[fits]
    options["shortest"], options["longest"] = shortest[fits], longest[fits]
    options["last"] = np.minimum(options["last"], options["closes"] - options["shortest"])

    key = options["task"].astype("int64") * _APART + np.unique(required, return_inverse=True)[1]
    _, example, group = np.unique(key, return_index=True, return_inverse=True)
    lengths = np.zeros(len(example), int)
    np.maximum.at(lengths, group, options["longest"])
    limits.require(lengths.sum(), limits.MODES, "durations to consider, over all tasks", _SMALLER)
    options["mode"] = (np.cumsum(lengths) - lengths - 1)[group]
    owner, slots = spread(np.ones(len(lengths), int), lengths)
    size, seconds = size[example][owner], slots * rules.slot_s
    rate = np.maximum(required[example][owner], size / seconds)
    modes = records(len(owner), **MODE)
    modes["snr"] = link.snr_for(rate)
    modes["energy"] = modes["snr"] * (seconds if rules.billing == "slots" else size / rate)
    return options, modes
