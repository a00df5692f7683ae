"""Putting a problem together from a scenario's settings, geometry and files."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from pipeline.formats.tasks import read_tasks
from pipeline.model.levels import require_levels_in_range
from pipeline.model.origin import Origin
from pipeline.model.problem import Problem
from pipeline.model.rules import Method, Rules
from pipeline.scenarios.earlier import EarlierPlan, without_lost_satellites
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
    """The problem on the given windows. `files` are those that the scenario reads, and `eclipses` any stored ones."""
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
    lost = geometry.lacks(earlier.satellites) if earlier else set()
    roster = geometry.roster_with(lost)

    if settings.tasks is None:
        tasks = settings.generator.draw(windows, grid, settings.num_tasks, settings.seed)
    else:
        tasks = read_tasks(settings.tasks, roster)

    antennas = dict.fromkeys(windows.station.unique(), settings.antennas)
    antennas |= {station.name: station.antennas or settings.antennas for station in geometry.stations}

    link = resolve_link(settings.link, geometry.roster, list(antennas), geometry.stations, settings.min_elevation_deg)
    spacecraft = resolve_spacecraft(settings.spacecraft, roster)
    rules = settings.part(Rules).replace(link=link, spacecraft=spacecraft)

    # Imported windows may name stations that have none within the horizon.
    named = (
        dict.fromkeys(geometry.imported.station.unique(), settings.antennas) if geometry.imported is not None else {}
    )
    lost_stations = earlier.stations - {*named, *antennas} if earlier else set()
    outages = scenario_outages(settings.outages, roster, named | antennas, grid, lost, lost_stations)
    if spacecraft.has_battery and eclipses is None:
        eclipses = geometry.eclipses.copy()

    replan = None
    if earlier is not None and settings.keep_until is not None:
        replan = earlier.replan(settings.keep_until, grid, has_codings=link.codings is not None)
        tasks = without_lost_satellites(earlier.with_past_tasks(tasks, replan), lost, replan)
        if eclipses is not None:
            eclipses = earlier.with_past_eclipses(eclipses, replan.until)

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
        replan=replan,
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
