"""Putting a problem together from a scenario's settings, geometry and files."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from pipeline.formats.names import Roster
from pipeline.formats.tasks import read_tasks
from pipeline.model.origin import Origin
from pipeline.model.problem import Problem
from pipeline.model.rules import Method, Rules
from pipeline.radio.link import ONLY_FOR, Link
from pipeline.scenarios.geometry import Geometry
from pipeline.scenarios.settings import Settings
from pipeline.tools.errors import InputError, some, suggest, warn
from pipeline.tools.grid import Grid


def assemble(
    settings: Settings, geometry: Geometry, grid: Grid, windows: pd.DataFrame, files: Iterable[Path]
) -> Problem:
    """The problem on the given windows. `files` are those that the scenario reads."""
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

    rules = settings.part(Rules)
    rules = rules.replace(link=_resolved_link(settings.link, geometry.roster, list(antennas)))

    return Problem(
        windows=windows,
        tasks=tasks,
        grid=grid,
        rules=rules,
        method=settings.part(Method),
        antennas=antennas,
        satellites=geometry.satellites,
        stations=geometry.stations,
        origin=Origin(tuple(files), dict(settings), geometry.imported),
        eclipses=None if settings.eclipses is None else geometry.eclipses.copy(),
    )


def measured(windows: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """The windows with their duration, and the number of whole slots that each holds."""
    _, slots = grid.owned(windows)
    windows = windows.assign(slots=slots)
    duration_s = (windows.end - windows.start).dt.total_seconds()
    windows.insert(5, "duration_s", duration_s.round(3))
    return windows


def _resolved_link(link: Link, roster: Roster, stations: list[str]) -> Link:
    """The link with its satellites by number. Settings that can have no effect are pointed out."""
    numbered: dict[str, dict[str, float]] = {}
    for text, values in link.satellites.items():
        try:
            numbered.setdefault(roster.find(text), {}).update(values.model_dump(exclude_none=True))
        except ValueError as error:
            warn(f"link.satellites: {text!r} has no effect, as it {error}")
    for name in link.stations.keys() - stations:
        warn(f"link.stations: {name!r} has no effect, as there is no such station; {suggest(name, stations)}")
    other = "range" if link.model == "fixed" else "fixed"
    if idle := [key for key in ONLY_FOR[other] if getattr(link, key) != Link.model_fields[key].default]:
        warn(f'link: {some(idle)} will have no effect unless link.model = "{other}"')
    return link.replace(satellites=numbered)
