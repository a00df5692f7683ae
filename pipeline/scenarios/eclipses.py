"""A scenario's eclipses."""

from pathlib import Path

import pandas as pd

from pipeline.formats.eclipses import read_eclipses
from pipeline.tools.errors import InputError
from pipeline.tools.grid import Grid


def scenario_eclipses(source: Path | pd.DataFrame | None, grid: Grid) -> pd.DataFrame:
    """The eclipses within the horizon, in order of start."""
    if source is None:
        raise InputError("imported windows carry no orbits to find eclipses from; set eclipses to a file of them")
    eclipses = read_eclipses(source)
    inside = eclipses[(eclipses.end > grid.start) & (eclipses.start < grid.end)]
    cut = inside.assign(start=inside.start.clip(lower=grid.start), end=inside.end.clip(upper=grid.end))
    return cut.sort_values("start", kind="stable", ignore_index=True)
