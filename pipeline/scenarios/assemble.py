"""Putting a problem together from a scenario's settings, geometry and files."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from pipeline.formats.tasks import read_tasks
from pipeline.model.levels import require_levels_in_range
from pipeline.model.origin import Origin
from pipeline.model.problem import Problem
from pipeline.model.rules import Method, Rules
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
) -> Problem:
    """The problem on the given windows. `files` are those that the scenario reads, and `eclipses` any stored ones."""
    windows = measured(windows, grid)
    if not windows.slots.any():
        raise InputError(
            f"no window holds a whole slot of {settings.slot_s:g} s, as the longest lasts "
            f"{windows.duration_s.max():g} s; lower slot_s or the mask, or lengthen the horizon"
        )

    if settings.tasks is None:
        tasks = settings.generator.draw(windows, grid, settings.num_tasks, settings.seed)
    else:
        tasks = read_tasks(settings.tasks, geometry.roster)

    antennas = dict.fromkeys(windows.station.unique(), settings.antennas)
    antennas |= {station.name: station.antennas or settings.antennas for station in geometry.stations}

    link = resolve_link(settings.link, geometry.roster, list(antennas), geometry.stations, settings.min_elevation_deg)
    spacecraft = resolve_spacecraft(settings.spacecraft, geometry.roster)
    rules = settings.part(Rules).replace(link=link, spacecraft=spacecraft)

    # Imported windows may name stations that have none within the horizon.
    named = (
        dict.fromkeys(geometry.imported.station.unique(), settings.antennas) if geometry.imported is not None else {}
    )
    outages = scenario_outages(settings.outages, geometry.roster, named | antennas, grid)

    if spacecraft.has_battery and eclipses is None:
        eclipses = geometry.eclipses.copy()

    problem = Problem(
        windows=windows,
        tasks=tasks,
        grid=grid,
        rules=rules,
        method=settings.part(Method),
        antennas=antennas,
        satellites=geometry.satellites,
        stations=geometry.stations,
        origin=Origin(tuple(files), dict(settings), geometry.imported),
        eclipses=eclipses,
        outages=outages,
    )
    require_levels_in_range(problem)
    return problem


def measured(windows: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """The windows with their duration, and the number of whole slots that each holds."""
    _, slots = grid.owned(windows)
    windows = windows.assign(slots=slots)
    duration_s = (windows.end - windows.start).dt.total_seconds()
    windows.insert(5, "duration_s", duration_s.round(3))
    return windows
