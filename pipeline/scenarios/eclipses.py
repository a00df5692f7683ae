"""A scenario's eclipses, from files of them or else from its orbits."""

from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from pipeline.formats.inputs.eclipses import Listed
from pipeline.formats.inputs.sunlight import seems_sunlit
from pipeline.formats.text.names import Roster
from pipeline.orbits.eclipses import eclipse_table, find_eclipses
from pipeline.orbits.orbit import Orbit
from pipeline.tools.display import clock
from pipeline.tools.errors import some, warn
from pipeline.tools.grid import Grid, microseconds

_MISSED_ORBITS = 2  # eclipses come once an orbit, so a table that lacks this many in a row was probably cut short


def listed_eclipses(
    files: Sequence[Listed],
    orbits: Sequence[Orbit],
    roster: Roster,
    in_use: Sequence[str],
    needy: Sequence[str],
    grid: Grid,
) -> pd.DataFrame:
    """The listed eclipses within the horizon, with a warning where they may leave a satellite sunlit by mistake.

    Args:
        files: What each file says.
        orbits: The scenario's orbits, of which there are none where the windows were imported.
        roster: What a file may call the satellites, including those that the setting `satellites` leaves out.
        in_use: The ids of the others.
        needy: The ids of those among them that some file should speak of.
        grid: The horizon.

    Returns:
        The columns `satellite`, `start` and `end`, in order of start.
    """
    ids = {}
    unknown = {}
    for file in files:
        for text in file.satellites:
            with suppress(ValueError):
                ids[text] = roster.find(text)
            if text not in ids:
                unknown[text] = file.source
    _warn_of_names(some(file.source for file in files), _unlisted(needy, set(ids.values()), orbits, grid), unknown)

    parts = []
    for file in files:
        rows = file.eclipses.assign(satellite=file.eclipses.satellite.map(ids))
        parts.append(rows[rows.satellite.isin(in_use)])
        _warn_if_short(parts[-1], grid, file.source)
        _warn_if_sunlit(parts[-1], file.source)
    listed = pd.concat(parts)
    clipped = listed.assign(start=listed.start.clip(lower=grid.start), end=listed.end.clip(upper=grid.end))
    return joined_eclipses(clipped)


def joined_eclipses(eclipses: pd.DataFrame) -> pd.DataFrame:
    """The table in order of start, with the eclipses of one satellite that touch or overlap as one."""
    start_ms = microseconds(eclipses.start) // 1000
    end_ms = microseconds(eclipses.end) // 1000
    return eclipse_table(eclipses.satellite.to_numpy(object), start_ms, end_ms)


def _unlisted(needy: Sequence[str], listed: set[str], orbits: Sequence[Orbit], grid: Grid) -> list[str]:
    """The satellites that no file speaks of, less those whose orbits show that they stay in sunlight."""
    if not orbits:
        return [satellite for satellite in needy if satellite not in listed]
    missing = set(needy) - listed
    unlisted = [orbit for orbit in orbits if orbit.id in missing]
    return list(find_eclipses(unlisted, grid.start, grid.hours).satellite.unique()) if unlisted else []


def _warn_of_names(sources: str, unlisted: list[str], unknown: dict[str, str]) -> None:
    strangers = f"lists {some(map(repr, unknown))}, which the scenario lacks; check the names"
    if unlisted:
        advice = "; list the eclipses, or confirm it with a row that has the name and no times"
        ending = f", but {strangers}" if unknown else advice
        warn(f"{sources} has no eclipse of {some(unlisted, most=20)}, taken as always in sunlight{ending}")
    elif unknown:
        warn(f"{some(dict.fromkeys(unknown.values()))} {strangers}")


def _warn_if_short(listed: pd.DataFrame, grid: Grid, source: str) -> None:
    """Warn of a table that was made for another horizon."""
    if listed.empty:
        return
    first = listed.start.min()
    last = listed.end.max()
    period = joined_eclipses(listed).groupby("satellite").start.diff().max()
    unlisted = max(first - grid.start, grid.end - last)
    if last <= grid.start or first >= grid.end or unlisted > _MISSED_ORBITS * period:
        warn(
            f"{source} runs only from {clock(first)} to {clock(last)}, and the rest of the horizon is taken as sunlit; "
            f"unless that is so, list the eclipses from {clock(grid.start)} to {clock(grid.end)}"
        )


def _warn_if_sunlit(listed: pd.DataFrame, source: str) -> None:
    if dark := [satellite for satellite, rows in listed.groupby("satellite") if len(rows) > 1 and seems_sunlit(rows)]:
        warn(
            f"{source} has {some(dark)} in eclipse for more than half the time, which no orbit gives; "
            "if some rows are sunlight, remove them, or say so in a column light"
        )
