"""Batteries, recorders and own limits as one idea: a level that must stay within its range.

A level is the share of a capacity that is *used*: the charge that a battery lacks, or the data in a recorder. Time
goes in *steps*, and in each step

    used = max(0, used + drawn − inflow),    which may never pass 1.

A transmission draws its energy from the battery evenly over its slots. It draws its size from the recorder at the
task's release, and gives it back at its end. Sunlight, the bus and the past are the inflow.

Each slot of a window is a step, and the time between windows takes as few as will do. The steps of all satellites
stand in one chain: first for the batteries, then once more for the recorders. Each satellite's stretch begins with a
step that resets the level. Its initial charge is a draw just after that, and its final charge one at the very end.
The chain ends with the user's own limits: each group of each has a reset, and then one step that holds its sum.

`draw()` is the one list of what a transmission takes from the levels. Whatever tests or prices them reads that list.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays.shares import column_number, column_numbers, new_shares
from pipeline.arrays.tables import Tables
from pipeline.tools.compiled import Array, Record, inlined
from pipeline.tools.records import spread

FULL = 1 + 1e-10  # a level that is exactly at its limit must not be lost to rounding; the checker allows ten times this
_RESET = 2.0  # an inflow that takes any allowed level to 0
_LEADING_STEPS = 2  # the reset and the initial charge
SENDING, RECORDING, FREEING = range(3)  # the kinds of draw. A further kind follows for each own limit
BUILT_IN_DRAWS = 3


class Levels(NamedTuple):
    inflow: Array  # in each step
    first_step: Array  # of each satellite's battery, and the end of the last
    recorder_shift: int  # from a battery's step to the recorder's step at the same time
    per_joule: Array  # for each satellite, the share of its battery that a joule is; 0 with no battery
    stored: Array  # for each task, the share of the recorder that it fills; 0 with no recorder
    release: Array  # for each task, the recorder's step at which it comes on board
    first_limit_step: int  # where the recorders end
    starts: Array  # the first step of every level, and the end of the last
    shares: Array  # [column number, own limit]


@inlined
def has_limits(levels: Levels | None) -> bool:
    """Whether any of the levels is a user's own limit."""
    if levels is None:
        return False
    return levels.shares.shape[1] > 0


@inlined
def draw_count(levels: Levels) -> int:
    """How many kinds of draw a transmission has."""
    return BUILT_IN_DRAWS + levels.shares.shape[1]


@inlined
def share_row(levels: Levels, option: Record, start: Any, slots: Any) -> Any:
    """The row of `shares` that says what a column takes of each own limit, at its cheapest power."""
    return column_number(option, start, slots) if has_limits(levels) else 0


@inlined
def draw(levels: Levels, kind: int, option: Record, start: int, slots: int, energy_j: float) -> tuple:
    """One of the draws of a column at its cheapest power: (first step, number of steps, amount in each)."""
    return draw_with(levels, kind, option, start, slots, energy_j, share_row(levels, option, start, slots))


@inlined
def draw_with(levels: Levels, kind: int, option: Record, start: Any, slots: Any, energy_j: Any, row: Any) -> tuple:
    """The same at any power, given the row of `shares` that holds its shares of the own limits."""
    first = np.int64(option.step + start)
    if kind == SENDING:
        return first, np.int64(slots), energy_j * levels.per_joule[option.satellite] / slots
    if kind == RECORDING:
        return levels.release[option.task], 1, levels.stored[option.task]
    if kind == FREEING:
        return levels.recorder_shift + first + slots, 1, -levels.stored[option.task]
    share = levels.shares[row, kind - BUILT_IN_DRAWS]
    return levels.first_limit_step + 2 * share.group + 1, 1, share.amount


@inlined
def drawn_within(
    levels: Levels, option: Record, start: int, slots: int, energy_j: float, first_step: int, last_step: int
) -> float:
    """What a column at its cheapest power draws within a run of steps."""
    drawn = 0.0
    for kind in range(draw_count(levels)):
        step, count, amount = draw(levels, kind, option, start, slots, energy_j)
        shared_steps = min(step + count, last_step + 1) - max(step, first_step)
        drawn += amount * max(0, shared_steps)
    return drawn


def all_draws(levels: Levels, options: Array, chosen: Array, energy_j: Array) -> Iterator[tuple[Array, Array, Array]]:
    """`draw()` of each kind, for many columns at once."""
    option = options[chosen["option"]].view(np.recarray)
    row = share_row(levels, option, chosen["start"], chosen["slots"])
    as_records = levels._replace(shares=levels.shares.view(np.recarray))
    for kind in range(draw_count(levels)):
        step, count, amount = draw_with(as_records, kind, option, chosen["start"], chosen["slots"], energy_j, row)
        yield step, count + np.zeros_like(step), amount


def shares_of(levels: Levels | None, options: Array, chosen: Array) -> Array:
    """[column, own limit] for some columns at their cheapest power."""
    if levels is None or not has_limits(levels):
        return new_shares(len(chosen), 0)
    return levels.shares[column_numbers(options, chosen)]


def with_shares(levels: Levels | None, shares: Array) -> Levels | None:
    """The levels for a list of transmissions at any power: the `row` of each is then its place in that list."""
    return None if levels is None else levels._replace(shares=shares)


def build_levels(tables: Tables, tracks: Array) -> Levels | None:
    """The levels, or None if no satellite has a battery or a recorder. Sets the tracks' `step`."""
    if np.isinf(tables.fleet[["battery_j", "storage_mbit"]].to_numpy()).all():
        return None
    return onboard_levels(tables, tracks)


def with_limits(levels: Levels, shares: Array, groups: int) -> Levels:
    """The levels of the satellites, followed by one for each group of the own limits."""
    inflow = np.concatenate([levels.inflow, np.tile([_RESET, 0.0], groups)])
    ends = levels.first_limit_step + 2 * np.arange(1, groups + 1)
    return levels._replace(inflow=inflow, starts=np.append(levels.starts, ends), shares=shares)


def onboard_levels(tables: Tables, tracks: Array) -> Levels:
    """A battery and a recorder for every satellite, though nothing draws on those it lacks. Sets the tracks' `step`."""
    fleet = tables.fleet
    grid = tables.grid
    release_slot = tables.release_slot
    eclipses = _by_satellite(_in_slots(tables, tables.eclipses))
    past = _by_satellite(_past_use(tables, release_slot))
    own_tracks = np.searchsorted(tracks["satellite"], np.arange(len(fleet) + 1))
    own_tasks = tables.tasks.groupby("satellite").indices

    release = np.zeros(len(tables.tasks), np.int64)
    first_step = [0]
    battery_inflows = []
    recorder_inflows = []
    for number, (name, equipment) in enumerate(fleet.iterrows()):
        passes = tracks[own_tracks[number] : own_tracks[number + 1]]
        tasks = own_tasks.get(name, np.zeros(0, int))
        dark = eclipses.get(name, _NO_SPANS)
        flown = past.get(name, _NO_SPANS)
        in_contact = spread(passes["opens"], passes["closes"] - passes["opens"] + 1)[1]
        moments = [[0, grid.slots], in_contact, release_slot[tasks], dark["first"], dark["end"]]
        boundaries = np.unique(np.concatenate([*moments, flown["first"], flown["end"], flown["release"]]))

        base = first_step[-1] + _LEADING_STEPS
        passes["step"] = base + np.searchsorted(boundaries, passes["opens"]) - passes["opens"]
        release[tasks] = base + np.searchsorted(boundaries, release_slot[tasks])
        battery_inflows.append(_battery_inflow(equipment, boundaries, dark, flown, grid.slot_s))
        recorder_inflows.append(_recorder_inflow(equipment, boundaries, flown))
        first_step.append(first_step[-1] + len(battery_inflows[-1]))

    return Levels(
        inflow=np.concatenate(battery_inflows + recorder_inflows),
        first_step=np.array(first_step),
        recorder_shift=first_step[-1],
        per_joule=1 / fleet.battery_j.to_numpy(float),
        stored=tables.size_mbit / tables.of_tasks("storage_mbit"),
        release=release + first_step[-1],
        first_limit_step=2 * first_step[-1],
        starts=np.append(first_step[:-1], np.add(first_step, first_step[-1])),
        shares=new_shares(1, 0),
    )


# An eclipse or a past transmission. An eclipse has only its slots.
_NO_SPANS = np.zeros(0, [("first", int), ("end", int), ("release", int), ("energy_j", float), ("size_mbit", float)])


def _in_slots(tables: Tables, table: pd.DataFrame | None) -> pd.DataFrame | None:
    """A table with the `first` slot that each row touches, and the `end` of the last."""
    if table is None:
        return None
    return table.assign(first=np.maximum(0, tables.grid.before(table.start)), end=tables.grid.after(table.end))


def _past_use(tables: Tables, release_slot: Array) -> pd.DataFrame | None:
    past = _in_slots(tables, tables.past)
    if past is None:
        return None
    task = pd.Index(tables.tasks.task).get_indexer(past.task)
    past = past.assign(release=np.minimum(release_slot[task], past["first"]), size_mbit=tables.size_mbit[task])
    if (waited := _in_slots(tables, tables.waited)) is None:
        return past
    waited = waited[waited["first"] < waited.end]  # a task that only waited took room, but no energy
    return pd.concat([past, waited.assign(release=waited["first"], energy_j=0.0)], ignore_index=True)


def _by_satellite(table: pd.DataFrame | None) -> dict[str, Array]:
    if table is None:
        return {}
    spans = np.zeros(len(table), _NO_SPANS.dtype)
    for field in table.columns.intersection(list(_NO_SPANS.dtype.fields or ())):
        spans[field] = table[field]
    return {name: spans[rows] for name, rows in table.groupby("satellite").indices.items()}


def _changes(boundaries: Array, first: Array, end: Array, amounts: Array) -> Array:
    """At each boundary, the amounts whose span begins there less those whose span ends there."""
    added = np.bincount(np.searchsorted(boundaries, first), amounts, len(boundaries))
    removed = np.bincount(np.searchsorted(boundaries, end), amounts, len(boundaries))
    return added - removed


def _battery_inflow(equipment: pd.Series, boundaries: Array, dark: Array, flown: Array, slot_s: float) -> Array:
    if np.isinf(equipment.battery_j):
        return np.concatenate([[_RESET], np.zeros(len(boundaries) + 2)])
    is_lit = np.cumsum(_changes(boundaries, dark["first"], dark["end"], np.ones(len(dark)))) == 0
    flown_j_per_slot = flown["energy_j"] / (flown["end"] - flown["first"])
    sending_j = np.cumsum(_changes(boundaries, flown["first"], flown["end"], flown_j_per_slot))
    j_per_slot = (equipment.solar_w * is_lit - equipment.bus_w) * slot_s - sending_j
    slots = np.diff(boundaries, append=boundaries[-1])
    inflow = np.concatenate([[equipment.initial_charge - 1], j_per_slot * slots / equipment.battery_j])

    # At the end, the battery lacks what it has lost on balance since it was last full.
    lacking_if_idle = max(0.0, np.cumsum(-inflow[::-1]).max())
    final_charge = min(equipment.final_charge, 1 - lacking_if_idle)
    return np.concatenate([[_RESET], inflow, [-final_charge]])


def _recorder_inflow(equipment: pd.Series, boundaries: Array, flown: Array) -> Array:
    recorded = _changes(boundaries, flown["release"], flown["end"], flown["size_mbit"]) / equipment.storage_mbit
    return np.concatenate([[_RESET, 0], -recorded, [0]])
