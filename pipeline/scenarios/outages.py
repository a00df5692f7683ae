"""A scenario's outages."""

from collections.abc import Mapping, Set
from pathlib import Path

import pandas as pd

from pipeline.formats.inputs.outages import read_outages
from pipeline.formats.text.names import Roster
from pipeline.tools import limits
from pipeline.tools.display import clock
from pipeline.tools.errors import warn
from pipeline.tools.grid import Grid


def scenario_outages(
    source: Path | pd.DataFrame | None,
    roster: Roster,
    antennas: Mapping[str, int],
    grid: Grid,
    lost_satellites: Set[str],
    lost_stations: Set[str],
) -> pd.DataFrame | None:
    """The outages, or None if there are none. Those outside the horizon stay, for a later run with a longer one.

    The table may name the satellites and stations that a replan has lost. Their outages no longer matter, and go.
    """
    if source is None:
        return None
    outages = read_outages(source, roster, dict.fromkeys(lost_stations, limits.ANTENNAS) | dict(antennas))
    is_moot = outages.satellite.isin(lost_satellites) | outages.station.isin(lost_stations)
    outages = outages[~is_moot].reset_index(drop=True)
    if outages.empty:
        return None
    in_horizon = (outages.end > grid.start) & (outages.start < grid.end)
    if not in_horizon.any():
        name = source if isinstance(source, Path) else "outages"
        warn(f"{name}: no outage falls between {clock(grid.start)} and {clock(grid.end)}; check the dates")
    return outages
