"""Which files a result folder holds. To store one more input or output, add it here and nowhere else."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from pipeline.formats.inputs.bookings import booking_table
from pipeline.formats.inputs.horizon import horizon_table
from pipeline.formats.inputs.kept import KEPT, kept_tables
from pipeline.formats.inputs.outages import outage_table
from pipeline.formats.inputs.stations import station_table
from pipeline.formats.orbits.oem import oem_text
from pipeline.formats.orbits.omm import omm_table
from pipeline.model.problem import Problem
from pipeline.orbits.ephemeris import Ephemeris
from pipeline.orbits.orbit import Orbit
from pipeline.orbits.satellite import Satellite
from pipeline.orbits.station import Station

Content: TypeAlias = pd.DataFrame | str  # a table is written as CSV, and text as it is


@dataclass(frozen=True)
class Input:
    """A file that the problem is rebuilt from, when the folder is checked or run again."""

    name: str
    content: Content
    setting: str | None = None  # the key of scenario.toml that names the file; it may be dotted, as "link.coding"


@dataclass(frozen=True)
class Output:
    """A table that reports on the result.

    Attributes:
        name: Its file.
        content: The table of a result, or None if that result has none.
        wanted: Whether a result of this problem can have it.
        is_derived: Whether it follows from the plan, so that a check can work it out again.
    """

    name: str
    content: Callable[[Any], pd.DataFrame | None]
    wanted: Callable[[Problem], bool] = lambda problem: True
    is_derived: bool = True


def inputs(problem: Problem) -> Iterator[Input]:
    """The problem's inputs, as they were used."""
    yield Input("tasks.csv", problem.tasks, "tasks")
    imported = problem.origin.imported
    if problem.satellites:
        yield from _orbits(problem.satellites)
        yield Input("windows.csv", problem.windows)
    elif imported is not None and len(imported) > len(problem.windows):
        # Tasks may name satellites whose windows all lie outside the horizon.
        yield Input("imported.csv", imported, "windows")
        yield Input("windows.csv", problem.windows)
    else:
        yield Input("windows.csv", problem.windows, "windows")
    if problem.stations:
        yield from _stations(problem.stations)
    if problem.eclipses is not None:
        # Computed eclipses are not named as a setting, so that a run over another horizon finds its own.
        computed = problem.origin.settings.get("eclipses") is None
        yield Input("eclipses.csv", problem.eclipses, None if computed else "eclipses")
    for key, table in problem.rules.link.tables().items():
        yield Input(f"{key}.csv", table, f"link.{key}")
    if problem.outages is not None:
        yield Input("outages.csv", outage_table(problem.outages), "outages")
    if problem.bookings is not None:
        yield Input("bookings.csv", booking_table(problem.bookings), "bookings")
    if problem.replan is not None:
        for name, table in kept_tables(problem.replan).items():
            yield Input(name, table, "keep" if name == KEPT else None)


def _orbits(orbits: Sequence[Orbit]) -> Iterator[Input]:
    if satellites := [orbit for orbit in orbits if isinstance(orbit, Satellite)]:
        yield Input("elements.csv", omm_table(satellites), "tle")
    if ephemerides := [orbit for orbit in orbits if isinstance(orbit, Ephemeris)]:
        yield Input("ephemerides.oem", oem_text(ephemerides), "tle")


def _stations(stations: Sequence[Station]) -> Iterator[Input]:
    masks = dict.fromkeys(station.horizon for station in stations if station.horizon)
    files = {mask: Path(f"horizon-{number}.csv") for number, mask in enumerate(masks, 1)}
    for mask, file in files.items():
        yield Input(file.name, horizon_table(mask))
    naming_files = [
        station.replace(horizon=None, horizon_file=files[station.horizon]) if station.horizon else station
        for station in stations
    ]
    table = station_table(naming_files)
    if not files:
        table = table.drop(columns="horizon_file", errors="ignore")
    yield Input("stations.csv", table, "stations")


def _flows(problem: Problem) -> bool:
    return problem.rules.delivery != "whole"


def _is_replan(problem: Problem) -> bool:
    return problem.replan is not None


OUTPUTS = (
    Output("schedule.csv", lambda result: result.schedule, is_derived=False),
    Output("recordings.csv", lambda result: result.recordings, wanted=_flows, is_derived=False),
    Output("history.csv", lambda result: result.history, is_derived=False),
    Output("scarcity.csv", lambda result: result.scarcity, is_derived=False),
    Output("unscheduled.csv", lambda result: result.unscheduled),
    Output("contacts.csv", lambda result: result.contacts),
    Output("charge.csv", lambda result: result.charge, wanted=lambda problem: problem.rules.spacecraft.has_battery),
    Output("storage.csv", lambda result: result.storage, wanted=lambda problem: problem.rules.spacecraft.has_storage),
    Output("changes.csv", lambda result: result.changes, wanted=_is_replan),
    Output(
        "contact_changes.csv",
        lambda result: result.contact_changes,
        wanted=lambda problem: _flows(problem) and _is_replan(problem),
    ),
)

# `save._draw_pictures` draws these, unless they are declined.
PICTURES = ("plan.html", "timeline.png", "gantt.png", "battery_and_storage.png")
