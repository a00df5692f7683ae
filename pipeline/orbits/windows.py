"""Contact windows of many satellites over many stations."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from pipeline.orbits.decay import believable_span
from pipeline.orbits.passes import POINTS, find_passes
from pipeline.orbits.propagation import earth_fixed, instants
from pipeline.orbits.satellite import Satellite
from pipeline.orbits.station import Station
from pipeline.tools import limits
from pipeline.tools.compiled import Array
from pipeline.tools.display import clock
from pipeline.tools.errors import some, warn
from pipeline.tools.progress import report

STEP_S = 60.0
STALE = timedelta(days=14)


def find_windows(
    satellites: Sequence[Satellite],
    stations: Sequence[Station],
    start: datetime,
    hours: float,
    min_elevation_deg: float,
) -> pd.DataFrame:
    """Every pass above each station's mask, in order of start, with edges to the millisecond."""
    limits.require(
        len(satellites) * len(stations) * hours,
        limits.PAIR_HOURS,
        "satellites × stations × hours",
        "shorten the horizon or pick fewer satellites",
    )
    _warn_if_stale(satellites, start, start + timedelta(hours=hours))
    masks = np.sin(np.radians([station.mask_deg(min_elevation_deg) for station in stations]))
    sites = np.column_stack([[s.position_km() for s in stations], [s.zenith() for s in stations], masks])
    horizon = _grid(start.timestamp(), start.timestamp() + hours * 3600)
    shared = instants(horizon)
    found, failed = [], []
    for done, satellite in enumerate(satellites, 1):
        satrec, grid = satellite.satrec(), horizon
        errors, path = earth_fixed(satrec, shared)
        first, last = believable_span(satrec, satellite.epoch.timestamp(), horizon, errors)
        if first > horizon[0] or last < horizon[-1]:
            failure = datetime.fromtimestamp(last if last < horizon[-1] else first, UTC)
            failed.append(f"{satellite.label} at {clock(failure)}")
            grid = _grid(max(first, horizon[0]), min(last, horizon[-1]))
            path = earth_fixed(satrec, instants(grid))[1]
        found.append(_passes(path, grid, sites) if grid[-1] > grid[0] else np.empty((0, 4)))
        report("Finding windows", done / len(satellites))
    if failed:
        warn(
            f"SGP4 fails for {some(failed)}, most likely a re-entry, so there are no windows beyond that time; "
            "use elements nearer the horizon"
        )
    return _table(found, satellites, stations)


def _warn_if_stale(satellites: Sequence[Satellite], start: datetime, end: datetime) -> None:
    ages = [(max(end - s.epoch, s.epoch - start), s) for s in satellites]
    if stale := [f"{s.label} by {age / timedelta(days=1):.0f} days" for age, s in ages if age > STALE]:
        warn(
            f"the horizon reaches more than {STALE.days} days from the epoch of {some(stale)}, so windows may be "
            "minutes off, or after months meaningless; use elements nearer the horizon"
        )


def _grid(first: float, last: float) -> Array:
    return np.linspace(first, last, max(POINTS, math.ceil((last - first) / STEP_S) + 1))


def _passes(path: Array, grid: Array, sites: Array) -> Array:
    """Rows of (site, rise, set, sine of the peak elevation), with times in POSIX seconds."""
    steps = len(grid)
    stride_km = np.linalg.norm(np.diff(path, axis=0), axis=1).max()
    scratch = np.empty((steps, 2)), np.empty((2 * steps, 2))
    out = np.empty((len(sites) * (steps // 60 + 2), 4))
    while (count := find_passes(path, sites, stride_km, *scratch, out)) > len(out):
        out = np.empty((count, 4))
    out[:count, 1:3] = grid[0] + out[:count, 1:3] * ((grid[-1] - grid[0]) / (steps - 1))
    return out[:count].copy()


def _table(found: list[Array], satellites: Sequence[Satellite], stations: Sequence[Station]) -> pd.DataFrame:
    owner = np.repeat(np.arange(len(found)), [len(rows) for rows in found])
    site, rise, end, peak = np.concatenate(found).T
    rise, end = (np.rint(seconds * 1000).astype("int64") for seconds in (rise, end))
    order = np.flatnonzero(end > rise)
    order = order[np.argsort(rise[order], kind="stable")]

    def texts(values: list[str], index: Array) -> Array:
        return np.array(values, dtype=object)[index[order].astype(int)]

    return pd.DataFrame(
        {
            "satellite": texts([s.id for s in satellites], owner),
            "station": texts([s.name for s in stations], site),
            "start": pd.to_datetime(rise[order], unit="ms", utc=True).as_unit("us"),
            "end": pd.to_datetime(end[order], unit="ms", utc=True).as_unit("us"),
            "name": texts([s.name for s in satellites], owner),
            "peak_elevation_deg": np.degrees(np.arcsin(np.minimum(peak[order], 1))).round(2),
        }
    )
