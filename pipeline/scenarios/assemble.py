"""Putting a problem together from a scenario's settings, geometry and files."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from pipeline.formats.inputs.tasks import read_tasks
from pipeline.model.origin import Origin
from pipeline.model.problem import Problem
from pipeline.model.rules import Method, Rules
from pipeline.radio.link import Link
from pipeline.scenarios.earlier import EarlierPlan
from pipeline.scenarios.equipment import resolve_link, resolve_spacecraft
from pipeline.scenarios.geometry import Geometry
from pipeline.scenarios.kinds import require_fitting_delivery
from pipeline.scenarios.operations import in_operation
from pipeline.scenarios.outages import Names
from pipeline.scenarios.settings import Settings
from pipeline.scenarios.station_changes import closed_stations
from pipeline.tools.errors import InputError, warn
from pipeline.tools.grid import Grid


def assemble(
    settings: Settings,
    geometry: Geometry,
    grid: Grid,
    windows: pd.DataFrame,
    files: Iterable[Path],
    eclipses: pd.DataFrame | None = None,
    earlier: EarlierPlan | None = None,
) -> Problem:
    """Build a scenario's problem.

    Args:
        settings: The scenario's settings.
        geometry: Its satellites and stations.
        grid: Its horizon.
        windows: The geometry's windows, or those that a result folder stores.
        files: Those that the scenario reads.
        eclipses: Those that a result folder stores. By default they are the geometry's.
        earlier: The plan that the setting `keep` names.

    Returns:
        A problem that has at least one valid schedule.
    """
    closed = closed_stations(settings.station_changes)
    require_fitting_delivery(settings, geometry.stations)
    windows = usable(windows, settings, grid)
    if windows.empty:
        raise InputError("every station with a window has 0 antennas; leave one of them open")
    if not windows.slots.any():
        raise InputError(
            f"no window holds a whole slot of {settings.slot_s:g} s, as the longest lasts "
            f"{windows.duration_s.max():g} s; lower slot_s or the mask, or lengthen the horizon"
        )
    if (earlier is None) != (settings.keep_until is None):
        raise InputError(
            "keep and keep_until go together; name the earlier result (--keep) and the time until which it has been "
            "flown (--keep-until), or neither"
        )

    # A replan's files may still name what the earlier plan had, and the scenario has since lost.
    every_station = station_antennas(settings, geometry)
    lost_stations = (earlier.stations - every_station.keys() if earlier else set()) | closed
    lost_satellites = geometry.lacks(earlier.satellites) if earlier else set()
    roster = geometry.roster_with(lost_satellites)

    tasks = (
        _generated(settings, geometry, grid)
        if settings.tasks is None
        else read_tasks(settings.tasks, roster, geometry.reading)
    )
    link = scenario_link(settings, geometry)
    every_station = {name: number for name, number in every_station.items() if number}
    in_use = [*windows.station.unique(), *(station.name for station in geometry.stations)]
    antennas = {name: every_station[name] for name in in_use if name in every_station}
    spacecraft = resolve_spacecraft(settings.spacecraft, roster)
    if spacecraft.has_battery and eclipses is None:
        eclipses = geometry.eclipses_for([name for name in roster.ids if spacecraft.of(name).battery_wh is not None])

    problem = Problem(
        windows=windows,
        tasks=tasks,
        grid=grid,
        rules=settings.part(Rules).replace(link=link, spacecraft=spacecraft),
        method=settings.part(Method),
        antennas=antennas,
        satellites=geometry.satellites,
        stations=geometry.stations,
        origin=Origin(tuple(files), dict(settings), geometry.imported),
        eclipses=eclipses,
    )
    names = Names(roster, every_station, lost_satellites, lost_stations, geometry.reading)
    return in_operation(problem, settings, names, earlier)


def _generated(settings: Settings, geometry: Geometry, grid: Grid) -> pd.DataFrame:
    """The generator's tasks. Closing a station does not change them, so that plans with and without it compare."""
    generator = settings.generator
    if generator.gbit_per_day is None:
        if generator.sunlight_only or generator.task_minutes:
            warn("generator: sunlight_only and task_minutes will have no effect unless gbit_per_day is given")
        return generator.draw(measured(geometry.windows, grid), grid, settings.num_tasks, settings.seed)
    satellites = [orbit.id for orbit in geometry.satellites] or list(geometry.windows.satellite.unique())
    return generator.stream(satellites, geometry.eclipses if generator.sunlight_only else None, grid, settings.seed)


def scenario_link(settings: Settings, geometry: Geometry) -> Link:
    """The scenario's link, with its files read."""
    names = list(station_antennas(settings, geometry))
    mask_deg = settings.min_elevation_deg
    return resolve_link(settings.link, geometry.roster, names, geometry.stations, mask_deg, geometry.reading)


def station_antennas(settings: Settings, geometry: Geometry) -> dict[str, int]:
    """How many antennas each station has, be it listed or only named by an imported window."""
    imported = () if geometry.imported is None else geometry.imported.station.unique()
    antennas = dict.fromkeys(imported, settings.antennas)
    for station in geometry.stations:
        antennas[station.name] = station.antennas or settings.antennas
    for name, change in settings.station_changes.items():
        if name in antennas and change.antennas is not None:
            antennas[name] = change.antennas
    return antennas


def usable(windows: pd.DataFrame, settings: Settings, grid: Grid) -> pd.DataFrame:
    """The windows, measured, of the stations that have an antenna."""
    if closed := closed_stations(settings.station_changes):
        windows = windows[~windows.station.isin(closed)].reset_index(drop=True)
    return measured(windows, grid)


def measured(windows: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """The windows with their duration, and the number of whole slots that each holds."""
    _, slots = grid.owned(windows)
    windows = windows.assign(slots=slots)
    duration_s = (windows.end - windows.start).dt.total_seconds()
    windows.insert(5, "duration_s", duration_s.round(3))
    return windows
