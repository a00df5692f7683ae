"""What the page's map shows: the land, the stations, and the ground under the satellites."""

import math
from typing import Any

import numpy as np
import pandas as pd

from pipeline.model.result import Result
from pipeline.orbits.propagation import ground_track
from pipeline.page.tables import Names
from pipeline.plots.land import land
from pipeline.tools.compiled import Array
from pipeline.tools.grid import microseconds

Path = list[list[float | None]]  # longitudes and latitudes, at evenly spaced times

_STEP_S = 60.0  # a low orbit moves 4° in this time, which still looks smooth on a small map
_MOST_POINTS = 60_000  # of the contacts; about 0.7 MB. Beyond it, the step grows
_MOST_TRACK_HOURS = 100  # over all satellites; more whole tracks would cover the map
_MARGIN_DEG = 28.0  # around the stations; a low orbit is in view up to about 25° away


def world_map(result: Result, names: Names) -> dict[str, Any] | None:
    """The map's data, or None if no station has coordinates.

    Returns:
        `land`, the stations as `sites`, the `extent` at which the map opens, a path in `tracks` for each satellite if
        there are few, and a path in `arcs` for each contact. A path is None where the orbit is not known.
    """
    problem = result.problem
    if not problem.stations:
        return None
    lon = (np.array([station.lon_deg for station in problem.stations]) + 180) % 360 - 180
    lat = np.array([station.lat_deg for station in problem.stations])
    positions = names.stations.get_indexer([station.name for station in problem.stations])

    whole_horizon = pd.DataFrame({"satellite": names.satellites, "start": problem.grid.start, "end": problem.grid.end})
    few = len(problem.satellites) * problem.grid.hours <= _MOST_TRACK_HOURS
    return {
        "land": [{"xs": _tenths(ring[:, 0]), "ys": _tenths(ring[:, 1])} for ring in land()],
        "sites": {"station": positions.tolist(), "x": lon.tolist(), "y": lat.tolist()},
        "extent": _extent(lon, lat),
        "tracks": _paths(result, whole_horizon) if few else [],
        "arcs": _paths(result, result.contacts),
    }


def _extent(lon: Array, lat: Array) -> list[float]:
    """West, east, south and north of the least map, twice as wide as high, that shows the stations with a margin."""
    height = min(max(np.ptp(lon) / 2, np.ptp(lat)) + 2 * _MARGIN_DEG, 180)
    middle_lon = np.clip((lon.min() + lon.max()) / 2, height - 180, 180 - height)
    middle_lat = np.clip((lat.min() + lat.max()) / 2, height / 2 - 90, 90 - height / 2)
    return [middle_lon - height, middle_lon + height, middle_lat - height / 2, middle_lat + height / 2]


def _paths(result: Result, periods: pd.DataFrame) -> list[Path | None]:
    """The ground under each row's `satellite`, from its `start` to its `end`."""
    orbits = {orbit.id: orbit for orbit in result.problem.satellites}
    if not orbits:
        return []
    start = microseconds(periods.start) / 1e6
    duration = microseconds(periods.end) / 1e6 - start
    step_s = max(_STEP_S, duration.sum() / _MOST_POINTS)

    paths: list[Path | None] = [None] * len(periods)
    for satellite, rows in periods.groupby("satellite").indices.items():
        if satellite not in orbits:
            continue
        sizes = [math.ceil(seconds / step_s) + 1 for seconds in duration[rows]]
        times = [
            start[row] + duration[row] / (size - 1) * np.arange(size) for row, size in zip(rows, sizes, strict=True)
        ]
        lon, lat, _ = ground_track(orbits[satellite], np.concatenate(times))
        lons, lats = _tenths(lon), _tenths(lat)
        for row, size, end in zip(rows, sizes, np.cumsum(sizes), strict=True):
            paths[row] = [lons[end - size : end], lats[end - size : end]]
    return paths


def _tenths(degrees: Array) -> list[float | None]:
    return [None if math.isnan(angle) else angle for angle in degrees.round(1).tolist()]
