"""Putting a problem together from a scenario's settings, geometry and files."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from pipeline.formats.inputs.tasks import read_tasks
from pipeline.model.levels import require_levels_in_range
from pipeline.model.origin import Origin
from pipeline.model.problem import Problem
from pipeline.model.rules import Method, Rules
from pipeline.scenarios.earlier import EarlierPlan
from pipeline.scenarios.equipment import resolve_link, resolve_spacecraft
from pipeline.scenarios.geometry import Geometry
from pipeline.scenarios.outages import scenario_outages
from pipeline.scenarios.settings import Settings
from pipeline.tools.errors import InputError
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
    windows = measured(windows, grid)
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
    every_station = _antennas(settings, geometry, windows if geometry.imported is None else geometry.imported)
    lost_stations = earlier.stations - every_station.keys() if earlier else set()
    lost_satellites = geometry.lacks(earlier.satellites) if earlier else set()
    roster = geometry.roster_with(lost_satellites)

    if settings.tasks is None:
        tasks = settings.generator.draw(windows, grid, settings.num_tasks, settings.seed)
    else:
        tasks = read_tasks(settings.tasks, roster)
    antennas = _antennas(settings, geometry, windows)
    link = resolve_link(settings.link, geometry.roster, list(antennas), geometry.stations, settings.min_elevation_deg)
    spacecraft = resolve_spacecraft(settings.spacecraft, roster)
    if spacecraft.has_battery and eclipses is None:
        eclipses = geometry.eclipses.copy()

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
        outages=scenario_outages(settings.outages, roster, every_station, grid, lost_satellites, lost_stations),
    )
    if earlier is not None and settings.keep_until is not None:
        problem = earlier.continued_by(problem, settings.keep_until, lost_satellites)
    require_levels_in_range(problem)
    return problem


def _antennas(settings: Settings, geometry: Geometry, windows: pd.DataFrame) -> dict[str, int]:
    """How many antennas each station has, be it listed or only named by one of the windows."""
    antennas = dict.fromkeys(windows.station.unique(), settings.antennas)
    for station in geometry.stations:
        antennas[station.name] = station.antennas or settings.antennas
    return antennas


def measured(windows: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """The windows with their duration, and the number of whole slots that each holds."""
    _, slots = grid.owned(windows)
    windows = windows.assign(slots=slots)
    duration_s = (windows.end - windows.start).dt.total_seconds()
    windows.insert(5, "duration_s", duration_s.round(3))
    return windows
