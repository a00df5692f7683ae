"""A scenario's outages."""

from collections.abc import Mapping, Set
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.flow.booked import confirmed
from pipeline.formats.inputs.outages import read_outages
from pipeline.formats.text.names import Roster
from pipeline.formats.text.reading import Reading
from pipeline.model.problem import Problem
from pipeline.scenarios.bookings import overlapped
from pipeline.tools import limits
from pipeline.tools.compiled import Array
from pipeline.tools.display import clock, count
from pipeline.tools.errors import some, warn
from pipeline.tools.grid import Grid

_STANDS_FOR_ALL = {"station": "", "antenna": 0, "satellite": ""}  # in a row of outages


class Names(NamedTuple):
    """What a scenario's tables may name. A replan's may still name what the earlier plan had, and has since been lost.

    Attributes:
        roster: The satellites, lost ones included.
        antennas: The stations that are open, each with its number of antennas.
        lost_satellites: Those that the scenario no longer has.
        lost_stations: Those that it no longer has, or has closed.
        reading: What the user has said of how their files are written.
    """

    roster: Roster
    antennas: Mapping[str, int]
    lost_satellites: Set[str]
    lost_stations: Set[str]
    reading: Reading

    def are_lost(self, table: pd.DataFrame) -> pd.Series:
        """Whether each row of a table names a satellite or a station that is lost."""
        return table.satellite.isin(self.lost_satellites) | table.station.isin(self.lost_stations)


def scenario_outages(source: Path | pd.DataFrame | None, names: Names, grid: Grid) -> pd.DataFrame | None:
    """The outages, or None if there are none. Those outside the horizon stay, for a later run with a longer one.

    The outages of lost satellites and stations no longer matter, and go.
    """
    if source is None:
        return None
    antennas = dict.fromkeys(names.lost_stations, limits.ANTENNAS) | dict(names.antennas)
    outages = read_outages(source, names.roster, antennas, names.reading)
    outages = outages[~names.are_lost(outages)].reset_index(drop=True)
    if outages.empty:
        return None
    in_horizon = (outages.end > grid.start) & (outages.start < grid.end)
    if not in_horizon.any():
        name = source if isinstance(source, Path) else "outages"
        warn(f"{name}: no outage falls between {clock(grid.start)} and {clock(grid.end)}; check the dates")
    return outages


def refusals(problem: Problem) -> pd.DataFrame | None:
    """The refused bookings as rows of outages, with the failed ones that last past a replan. None without bookings."""
    if problem.bookings is None:
        return None
    rows = problem.bookings
    is_closed = rows.status == "refused"
    if problem.replan is not None:
        is_closed |= (rows.status == "failed") & (rows.end > problem.replan.until)
    return rows[is_closed].assign(antenna=0)[["start", "end", *_STANDS_FOR_ALL]].reset_index(drop=True)


def warn_of_past_outages(problem: Problem, past: pd.DataFrame | None) -> None:
    """Warn if an outage or a refusal covers a transmission of a replan's past, which still counts as delivered."""
    if past is None or past.empty:
        return
    for what, closed in (("an outage", problem.outages), ("a refused booking", refusals(problem))):
        is_covered = _touched(past, closed)
        if is_covered.any():
            first = past[is_covered].iloc[0]
            warn(
                f"{what} covers what was sent of {some(map(repr, past.task[is_covered].unique()))} before keep_until, "
                f"first by {first.satellite!r} at {first.station!r} at {clock(first.start)}. The past still counts as "
                "delivered; if that contact failed, list it in the bookings (--bookings) with the status failed"
            )


def warn_of_idle_contacts(problem: Problem) -> None:
    """Warn if an outage touches a confirmed contact that is still to come, which the plan must keep all the same."""
    booked = confirmed(problem)
    booked = booked.assign(start=problem.grid.times(booked["first"].to_numpy()))
    booked["end"] = problem.grid.times(booked.end.to_numpy())
    if len(idle := booked[_touched(booked, problem.outages)]):
        first = idle.sort_values("start").iloc[0]
        warn(
            f"an outage touches {count(len(idle), 'confirmed contact')}, first that of {first.satellite!r} at "
            f"{first.station!r} at {clock(first.start)}. Such a contact is kept and paid for, but carries nothing "
            "during the outage; to give it up, set its status to refused"
        )


def _touched(rows: pd.DataFrame, outages: pd.DataFrame | None) -> Array:
    """Whether each contact or transmission overlaps an outage of its station, antenna, satellite or pass."""
    is_touched = np.zeros(len(rows), bool)
    if outages is not None and len(rows):
        for kind, own in outages.groupby([outages[column] != value for column, value in _STANDS_FOR_ALL.items()]):
            keys = [column for column, is_named in zip(_STANDS_FOR_ALL, kind, strict=True) if is_named]
            is_touched |= overlapped(own, rows, keys) >= 0
    return is_touched
