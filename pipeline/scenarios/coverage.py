"""What a scenario's windows add up to, for each satellite and each station."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline.model.problem import Problem
from pipeline.model.rules import Method, Rules
from pipeline.model.spacecraft import MBIT_PER_GBIT
from pipeline.model.throughput import Throughput, throughput
from pipeline.scenarios.assemble import scenario_link, station_antennas
from pipeline.scenarios.geometry import Geometry
from pipeline.scenarios.settings import Settings
from pipeline.tools.errors import warn
from pipeline.tools.grid import Grid, microseconds

_MICROSECONDS_A_MINUTE = 60e6


def summarise_windows(settings: Settings, geometry: Geometry, grid: Grid, windows: pd.DataFrame) -> pd.DataFrame:
    """The table of `Scenario.window_summary()`, for the windows that are in use."""
    antennas = {name: number for name, number in station_antennas(settings, geometry).items() if number}
    satellites = [orbit.id for orbit in geometry.satellites]
    if geometry.imported is not None:
        satellites = list(geometry.imported.satellite.unique())

    data = _throughput(settings, geometry, grid, windows, antennas)
    tables = [
        _by("satellite", satellites, windows, grid, data and data.by_satellite),
        _by("station", list(antennas), windows, grid, data and data.by_station),
    ]
    return pd.concat(tables, ignore_index=True).round(3)


def _throughput(
    settings: Settings, geometry: Geometry, grid: Grid, windows: pd.DataFrame, antennas: dict[str, int]
) -> Throughput | None:
    link = scenario_link(settings, geometry)
    if link.model == "range" and not geometry.satellites:
        warn("gbit_per_day is left empty, as imported windows carry no range; set link.rate_mbps to the modem's rate")
        return None
    without_tasks = Problem(
        windows=windows,
        tasks=pd.DataFrame(),
        grid=grid,
        rules=Rules(slot_s=settings.slot_s, link=link),
        method=Method(),
        antennas=antennas,
        satellites=geometry.satellites,
        stations=geometry.stations,
    )
    return throughput(without_tasks)


def _by(
    kind: str, names: Sequence[str], windows: pd.DataFrame, grid: Grid, data_mbit: pd.Series | None
) -> pd.DataFrame:
    """A row for each of the satellites or stations, including those with no window."""
    horizon_minutes = grid.hours * 60
    start_us = round(grid.start.timestamp() * 1e6)
    times = pd.DataFrame({edge: microseconds(windows[edge]) - start_us for edge in ("start", "end")})
    times = (times / _MICROSECONDS_A_MINUTE).assign(name=windows[kind].to_numpy()).sort_values("start")

    # A gap runs from the end of all earlier windows, or from the start of the horizon, to the start of the next.
    covered_until = times.groupby("name").end.cummax().groupby(times.name).shift(fill_value=0.0)
    gaps = (times.start - covered_until).clip(lower=0).groupby(times.name)
    last_gap = horizon_minutes - times.groupby("name").end.max().reindex(names, fill_value=0.0)
    minutes_in_view = horizon_minutes - last_gap - gaps.sum().reindex(names, fill_value=0.0)

    days = grid.hours / 24
    table = pd.DataFrame(
        {
            "passes_per_day": gaps.size().reindex(names, fill_value=0) / days,
            "minutes_per_day": minutes_in_view / days,
            "longest_gap_minutes": np.maximum(last_gap, gaps.max().reindex(names, fill_value=0.0)),
            "gbit_per_day": np.nan if data_mbit is None else data_mbit.reindex(names, fill_value=0.0),
        }
    )
    table["gbit_per_day"] /= MBIT_PER_GBIT * days
    table = table.rename_axis("name").reset_index()
    table.insert(0, "kind", kind)
    return table
