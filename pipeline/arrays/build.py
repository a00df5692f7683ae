"""From a problem's tables to its network."""

import dataclasses
from typing import NamedTuple

import numpy as np

from pipeline.arrays.levels import build_levels
from pipeline.arrays.modes import fastest_rate, list_modes, slots_needed, slowest_rate
from pipeline.arrays.network import OPTION, PLACE, ROUNDING, Network
from pipeline.arrays.tables import FIX_FOR_SIZE, Tables
from pipeline.arrays.tracks import lay_out, sort_key
from pipeline.tools import limits
from pipeline.tools.compiled import Array
from pipeline.tools.errors import InputError
from pipeline.tools.records import offsets, pick, records, spread


class Built(NamedTuple):
    network: Network  # with no rewards and no cost of energy, which depend on λ
    in_range: Array  # whether each task has an open slot in its start range


def build_network(tables: Tables) -> Built:
    """Turn a problem's tables into the arrays that the solvers work on."""
    tasks = len(tables.tasks)
    layout = lay_out(tables)
    tracks = layout.tracks
    if not tables.has_closures:  # otherwise the good windows may just be closed
        _require_a_link(tables, tracks)
    levels = build_levels(tables, tracks)

    options = _list_options(tables, tracks)
    in_range = np.bincount(options["task"], minlength=tasks) > 0
    options = _with_durations(tables, tracks, options)
    modes, rates = list_modes(tables, options, tracks)
    network = Network(
        **layout._asdict(),
        options=options,
        first_option=offsets(options["task"], tasks),
        modes=modes,
        satellite=tables.task_satellite,
        setup=tables.setup_slots,
        levels=levels,
        rates=rates,
        reward=np.zeros(tasks),
        joule_cost=0.0,
    )
    return Built(network, in_range)


def full_power_energy_j(tables: Tables, net: Network) -> float:
    """The automatic E_max: every task that fits is sent at full power, at the best moment of its dearest window.

    Outages and an earlier plan do not change it, so that the objectives before and after them can be compared.
    """
    tracks = net.tracks
    options = net.options
    if tables.has_closures:
        tables = dataclasses.replace(tables, outages=None, past=None, until=None, waited=None)
        tracks = lay_out(tables).tracks
        options = _with_durations(tables, tracks, _list_options(tables, tracks))
    task = options["task"]
    if tables.billing == "slots":
        billed_s = options["shortest"] * tables.grid.slot_s
    else:
        billed_s = tables.size_mbit[task] / fastest_rate(tables, tracks)[options["track"]]
    drawn_w = options["max_power"] / tables.of_tasks("amplifier_efficiency")[task]
    drawn_w += tables.of_tasks("transmitter_w")[task]
    energy_j = np.zeros(len(tables.tasks))
    np.maximum.at(energy_j, task, drawn_w * billed_s)
    return float(energy_j.sum())


def _require_a_link(tables: Tables, tracks: Array) -> None:
    rate = fastest_rate(tables, tracks)
    if len(tracks) and (rate * ROUNDING < tracks["required_rate"]).all():
        raise InputError(
            f"no power reaches the required rate of {tracks['required_rate'][rate.argmax()]:g} Mbit/s, as the link "
            f"carries {rate.max():.6g} Mbit/s at most; lower link.required_rate_mbps, or raise link.max_power_w"
        )


def _list_options(tables: Tables, tracks: Array) -> Array:
    """Each task that is still to be sent, on each track of its satellite that meets its start range."""
    grid = tables.grid
    earliest = grid.after(tables.tasks.earliest)
    if "recorded_until" in tables.tasks:
        earliest = np.maximum(earliest, grid.after(tables.tasks.recorded_until))
    latest = grid.before(tables.tasks.latest)
    due = grid.before(tables.tasks.due) if "due" in tables.tasks else np.full(len(latest), grid.slots)
    latest = np.minimum(latest, due - 1)

    opens = sort_key(tracks["satellite"], tracks["opens"])
    reach = np.maximum.accumulate(sort_key(tracks["satellite"], tracks["closes"]))
    first_track = np.searchsorted(reach, sort_key(tables.task_satellite, earliest), "right")
    end_track = np.searchsorted(opens, sort_key(tables.task_satellite, latest), "right")
    counts = np.where(tables.is_past | tables.is_gone, 0, np.maximum(0, end_track - first_track))
    limits.require(counts.sum(), limits.OPTIONS, "pairs of a task and a window", FIX_FOR_SIZE)
    task, track = spread(first_track, counts)

    templates = records(len(tracks), **OPTION)
    for field in PLACE:
        templates[field] = tracks[field]
    options = pick(templates, track)
    options["task"] = task
    options["track"] = track
    options["closes"] = np.minimum(options["closes"], due[task])
    options["first"] = np.maximum(earliest[task], options["opens"])
    options["last"] = np.minimum(latest[task], options["closes"] - 1)
    return pick(options, np.flatnonzero(options["first"] <= options["last"]))


def _with_durations(tables: Tables, tracks: Array, options: Array) -> Array:
    """The options that some duration fits, with their shortest and longest."""
    size_mbit = tables.size_mbit[options["task"]]
    fastest = fastest_rate(tables, tracks)[options["track"]]
    slowest = slowest_rate(tables, tracks)[options["track"]]
    shortest = slots_needed(tables, size_mbit, fastest)
    longest = np.minimum(slots_needed(tables, size_mbit, slowest), options["closes"] - options["first"])
    fitting = np.flatnonzero((shortest <= longest) & (fastest * ROUNDING >= slowest))

    options = pick(options, fitting)
    options["shortest"] = shortest[fitting]
    options["longest"] = longest[fitting]
    options["last"] = np.minimum(options["last"], options["closes"] - options["shortest"])
    return options
