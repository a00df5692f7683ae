"""A problem of flowing data as arrays: what each satellite has to send, and the tracks on which it can.

Times are in slots. So that the linear programmes are well scaled, data and energy are counted in units of what a
typical slot carries and takes, and value in units of what that much data is typically worth.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.flow.amounts import SIZE_SLACK, arrivals, by_task
from pipeline.flow.figures import flow_figures
from pipeline.flow.past import flown
from pipeline.flow.planner.ladders import Ladder, Spacing, find_qualities
from pipeline.flow.planner.tracks import find_tracks
from pipeline.flow.tables import FlowPlan
from pipeline.model.levels import charge_levels
from pipeline.model.problem import Problem
from pipeline.model.replan import first_open_slot
from pipeline.model.spacecraft import JOULES_PER_WH
from pipeline.tools import limits
from pipeline.tools.compiled import Array
from pipeline.tools.records import offsets, pick, records

_MOST_SATELLITE_SLOTS = 400_000_000  # the planner keeps about ten bytes for each


class Units(NamedTuple):
    """How much one unit of data, of energy and of value is."""

    mbit: float
    joules: float
    objective: float


class Rungs(NamedTuple):
    """What a whole slot carries and takes, by quality and rung."""

    data: Array
    energy: Array


class Battery(NamedTuple):
    """A battery from the first open slot on."""

    capacity: float
    initial: float
    final: float  # the least charge at the horizon's end
    gain: Array  # in each slot of the horizon, while nothing is sent

    def reserve(self) -> Array:
        """At each boundary, the least charge from which it neither runs flat nor ends too low if nothing is sent."""
        gained = np.append(0, np.cumsum(self.gain))
        floor = np.append(np.zeros(len(self.gain)), self.final)
        return gained + np.maximum.accumulate((floor - gained)[::-1])[::-1]

    def left_alone(self, now: int) -> tuple[Array, Array]:
        """At each boundary, if nothing is sent from `now` on: the charge, and all the energy that has not fitted in."""
        unlimited = self.initial + np.append(np.zeros(now + 1), np.cumsum(self.gain[now:]))
        spilled = np.maximum.accumulate(np.maximum(unlimited - self.capacity, 0))
        return unlimited - spilled, spilled


@dataclass(frozen=True, eq=False)
class Satellite:
    """One satellite's tasks, tracks and equipment. Its tasks are in the order of sending: by deadline, then by age."""

    number: int
    tasks: Array
    tracks: Array
    storage: float
    battery: Battery | None
    pauses: bool  # whether it records nothing during a contact
    was_sending: bool  # whether a contact of the past lasts until now

    def data_by(self, times: Array) -> Array:
        """By time and task: how much of its data has come, with what is on board already."""
        tasks, times = self.tasks, times[:, None]
        evenly = tasks["per_slot"] * (times.clip(tasks["start"], tasks["end"]) - tasks["start"])
        return tasks["on_board"] + tasks["at_once"] * (times >= tasks["start"]) + evenly


@dataclass(frozen=True, eq=False)
class Network:
    """All that the planner knows of a problem.

    Attributes:
        now: The first slot that is not history.
        tracks: In order of time.
        qualities: What the tracks' `quality_at` refers to.
        ladder: The rates and powers of the rungs `safe`.
        energy_cost: The value that a unit of energy costs.
        money_cost: The value that a unit of money costs, which is 0 without `weight_worth`.
        past: The history with which every plan begins.
        past_objective: What that is worth.
    """

    problem: Problem
    now: int
    slots: int
    setup: int
    is_split: bool
    satellites: list[Satellite]
    tracks: Array
    qualities: Array
    ladder: Ladder
    safe: Rungs
    hopeful: Rungs
    units: Units
    energy_cost: float
    money_cost: float
    past: FlowPlan
    past_objective: float

    def objective(self, value: float) -> float:
        """The objective of a plan whose new part has a given value."""
        return self.past_objective + value * self.units.objective

    @cached_property
    def antennas(self) -> list[Array]:
        """The tracks of each antenna that are not booked, in order of time."""
        free = self.tracks[~self.tracks["is_booked"]]
        return list(grouped(free, free["antenna"], int(self.problem.tables.first_antenna[-1])))


def build_network(problem: Problem, lam: float, spacing: Spacing) -> Network:
    """Put a problem into arrays, valued at a λ."""
    tables = problem.tables
    grid = problem.grid
    fix = "use longer slots, or plan a shorter horizon at a time"
    limits.require(len(tables.fleet) * grid.slots, _MOST_SATELLITE_SLOTS, "satellites × slots", fix)
    past = flown(problem)
    found = find_qualities(problem, lam > 0 or problem.rules.spacecraft.has_battery, spacing)
    tracks, qualities = find_tracks(problem, found, past.contacts)

    task_value = (1 - lam) * problem.tasks.weight.to_numpy(float) / problem.max_weight
    mbit = _typical(found.safe.rate_mbps[qualities, -1]) * grid.slot_s
    joules = _typical(found.safe.drawn_w[qualities, -1]) * grid.slot_s
    units = Units(mbit, joules, _typical(task_value / tables.size_mbit) * mbit)

    def in_units(ladder: Ladder) -> Rungs:
        return Rungs(ladder.rate_mbps * grid.slot_s / mbit, ladder.drawn_w * grid.slot_s / joules)

    tasks = _open_tasks(problem, past, task_value, units)
    count = len(tables.fleet)
    own_tasks = grouped(tasks, tables.task_satellite[tasks["row"]], count)
    own_tracks = grouped(tracks, tracks["satellite"], count)
    batteries = dict(_batteries(problem, past, joules))
    sending_now = set(past.contacts.satellite[grid.after(past.contacts.end) == first_open_slot(problem)])
    satellites = [
        Satellite(
            number=number,
            tasks=next(own_tasks),
            tracks=next(own_tracks),
            storage=equipment.storage_mbit / mbit,
            battery=batteries.get(equipment.Index),
            pauses=not equipment.records_while_sending,
            was_sending=equipment.Index in sending_now,
        )
        for number, equipment in enumerate(tables.fleet.itertuples())
    ]
    worth = problem.rules.weight_worth
    return Network(
        problem=problem,
        now=first_open_slot(problem),
        slots=grid.slots,
        setup=tables.setup_slots,
        is_split=problem.rules.delivery == "split",
        satellites=satellites,
        tracks=tracks,
        qualities=qualities,
        ladder=found.safe,
        safe=in_units(found.safe),
        hopeful=in_units(found.hopeful),
        units=units,
        energy_cost=lam / problem.max_energy_j * joules / units.objective if lam else 0.0,
        money_cost=(1 - lam) / problem.max_weight / worth / units.objective if worth else 0.0,
        past=past,
        past_objective=flow_figures(problem, past, lam).objective,
    )


def _typical(values: Array) -> float:
    positive = values[values > 0]
    return float(np.median(positive)) if len(positive) else 1.0


def mean_backlog(net: Network, satellite: Satellite) -> float:
    """The data that a satellite would hold on average if it kept every task until its deadline."""
    tasks = satellite.tasks
    waits = (tasks["deadline"] - tasks["start"]).clip(0) / max(net.slots - net.now, 1)
    return float(satellite.data_by(np.array([net.slots]))[0] @ waits)


def grouped(table: Array, group: Array, count: int) -> Iterator[Array]:
    ordered = pick(table, np.argsort(group, kind="stable"))
    return iter(np.split(ordered, offsets(group, count)[1:-1]))


def _open_tasks(problem: Problem, past: FlowPlan, task_value: Array, units: Units) -> Array:
    """What is left of each task: data that is on board, data that will come at once, and data that will come evenly."""
    grid = problem.grid
    table = problem.tasks
    now = first_open_slot(problem)
    comes = arrivals(problem)
    size_mbit = problem.tables.size_mbit
    sent_mbit = by_task(problem, past.schedule)
    on_board_mbit = by_task(problem, past.recordings) - sent_mbit

    fields = dict.fromkeys(["start", "end", "on_board", "at_once", "per_slot", "value", "density"], np.float64)
    tasks = records(len(table), row=np.int64, deadline=np.int64, **fields)
    tasks["row"] = np.arange(len(table))
    tasks["start"] = np.maximum(comes.start, now)
    tasks["end"] = np.maximum(comes.end, now)
    tasks["on_board"] = np.where(on_board_mbit > SIZE_SLACK * size_mbit / 10, on_board_mbit, 0) / units.mbit
    tasks["at_once"] = comes.at_once_mbit * (comes.start >= now) / units.mbit
    tasks["per_slot"] = comes.evenly_mbit / np.where(comes.end > comes.start, comes.end - comes.start, 1) / units.mbit
    tasks["deadline"] = np.minimum(grid.before(table.latest) + 1, grid.slots)  # the end of its last usable slot
    if "due" in table:
        tasks["deadline"] = np.minimum(tasks["deadline"], grid.before(table.due))

    tasks["value"] = task_value / units.objective
    if problem.rules.delivery == "split":
        left = tasks["on_board"] + tasks["at_once"] + tasks["per_slot"] * (tasks["end"] - tasks["start"])
        enough_mbit = size_mbit * (1 - SIZE_SLACK)
        tasks["value"] *= (sent_mbit < enough_mbit) & (sent_mbit + left * units.mbit >= enough_mbit)
    tasks["density"] = tasks["value"] / size_mbit * units.mbit
    return pick(tasks, np.lexsort([comes.start, comes.end, tasks["deadline"]]))


def _batteries(problem: Problem, past: FlowPlan, joules: float) -> Iterator[tuple[str, Battery]]:
    grid = problem.grid
    now = first_open_slot(problem)
    per_wh = JOULES_PER_WH / joules
    for idle in charge_levels(problem, past.schedule):
        equipment = problem.rules.spacecraft.of(idle.satellite)
        is_lit = np.ones(grid.slots, bool)
        if problem.eclipses is not None:
            eclipses = problem.eclipses[problem.eclipses.satellite == idle.satellite]
            for first, end in zip(grid.before(eclipses.start), grid.after(eclipses.end), strict=True):
                is_lit[max(first, 0) : end] = False
        battery = Battery(
            capacity=idle.capacity * per_wh,
            initial=float(np.interp(now, idle.boundaries, idle.values)) * per_wh,
            final=min(equipment.final_charge * idle.capacity, idle.values[-1]) * per_wh,
            gain=(equipment.solar_w * is_lit - equipment.bus_w) * grid.slot_s / joules,
        )
        yield idle.satellite, battery
