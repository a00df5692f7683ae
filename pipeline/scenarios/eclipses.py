"""A scenario's eclipses, from a file of them or else from its orbits."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from pipeline.formats.inputs.eclipses import read_eclipses
from pipeline.formats.text.names import Roster
from pipeline.formats.text.reading import Reading
from pipeline.orbits.eclipses import eclipse_table, find_eclipses
from pipeline.orbits.orbit import Orbit
from pipeline.tools.display import clock
from pipeline.tools.errors import InputError, some, warn
from pipeline.tools.grid import Grid, microseconds

_MISSED_ORBITS = 2  # eclipses come once an orbit, so a table that lacks this many in a row was probably cut short


def scenario_eclipses(
    source: Path | pd.DataFrame | None,
    orbits: Sequence[Orbit],
    roster: Roster,
    satellites: set[str],
    grid: Grid,
    reading: Reading,
) -> pd.DataFrame:
    """Find or read the eclipses within the horizon.

    Args:
        source: The setting `eclipses`.
        orbits: The scenario's orbits, of which there are none where the windows were imported.
        roster: What a file may call the scenario's satellites.
        satellites: Their ids.
        grid: The horizon.
        reading: What the user has said of how their files are written.

    Returns:
        The columns `satellite`, `start` and `end`, in order of start.
    """
    if source is None and not orbits:
        raise InputError("imported windows carry no orbits to find eclipses from; set eclipses to a file of them")
    if source is None:
        return find_eclipses(orbits, grid.start, grid.hours)
    name = str(source) if isinstance(source, Path) else "eclipses"
    listed = _by_id(read_eclipses(source, reading), roster, satellites, name)
    _warn_if_short(listed, grid, name)
    clipped = listed.assign(start=listed.start.clip(lower=grid.start), end=listed.end.clip(upper=grid.end))
    return joined_eclipses(clipped)


def joined_eclipses(eclipses: pd.DataFrame) -> pd.DataFrame:
    """The table in order of start, with the eclipses of one satellite that touch or overlap as one."""
    start_ms = microseconds(eclipses.start) // 1000
    end_ms = microseconds(eclipses.end) // 1000
    return eclipse_table(eclipses.satellite.to_numpy(object), start_ms, end_ms)


def _by_id(listed: pd.DataFrame, roster: Roster, satellites: set[str], name: str) -> pd.DataFrame:
    """The rows of the scenario's satellites. Others are harmless, unless they are one of these misspelt."""
    ids = {}
    for text in listed.satellite.unique():
        with suppress(ValueError):
            ids[text] = roster.find(text)
    unknown = [text for text in listed.satellite.unique() if text not in ids]
    never_dark = sorted(satellites - set(ids.values()))
    if unknown and never_dark:
        warn(
            f"{name} has no eclipse of {some(never_dark)}, taken as always in sunlight, but lists "
            f"{some(map(repr, unknown))}, which the scenario lacks; check the names"
        )
    known = listed[listed.satellite.isin(ids)]
    return known.assign(satellite=known.satellite.map(ids))


def _warn_if_short(listed: pd.DataFrame, grid: Grid, name: str) -> None:
    """Time without a listed eclipse counts as sunlit, so a table made for another horizon would flatter the battery."""
    if listed.empty:
        return
    first = listed.start.min()
    last = listed.end.max()
    period = listed.sort_values("start").groupby("satellite").start.diff().max()
    unlisted = max(first - grid.start, grid.end - last)
    if last <= grid.start or first >= grid.end or unlisted > _MISSED_ORBITS * period:
        warn(
            f"{name} runs only from {clock(first)} to {clock(last)}, and the rest of the horizon is taken as sunlit; "
            f"unless that is so, list the eclipses from {clock(grid.start)} to {clock(grid.end)}"
        )
