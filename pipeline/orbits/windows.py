"""Contact windows of many satellites over many stations."""

import threading
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial

import numpy as np
import pandas as pd

from pipeline.orbits import obstruction
from pipeline.orbits.arcs import Arc, Sampler, describe_gap, uncovered, warn_of_doubts
from pipeline.orbits.ephemeris import Ephemeris
from pipeline.orbits.horizon import unrolled
from pipeline.orbits.intervals import milliseconds, run_starts, timestamps
from pipeline.orbits.orbit import Orbit
from pipeline.orbits.parallel import map_batches
from pipeline.orbits.passes import PASS_FIELDS, PATH, PEAK, RISE, SET, SITE, find_passes
from pipeline.orbits.station import Station
from pipeline.tools import limits
from pipeline.tools.compiled import Array, kernel

STEP_S = 60.0  # the elevation turns at most once in two such steps, and interpolation is good to millimetres
_PLAIN_PYTHON_SAMPLES = 30_000  # up to here, plain Python takes about as long as loading the compiled code does
_BELOW_MASK_DEG = 0.01  # passes are sought from a little below a mask's lowest point, so that the mask sets the edge
_BEND_MARGIN = 1.5  # second differences average the acceleration over two steps, and so fall short of its peak
_PARTS_OF_A_PASS = 20  # on average, behind the roughest of masks; it only sizes an array
_ANYWHERE_DEG = -89.999
# Sampling holds the GIL anyway. Threads that sampled together would all finish late, and then all leave the GIL idle.
_SAMPLING = threading.Lock()
_compiled_find_passes = kernel(find_passes)
_compiled_cut_passes = kernel(obstruction.cut_passes)


def find_windows(
    orbits: Sequence[Orbit], stations: Sequence[Station], start: datetime, hours: float, min_elevation_deg: float
) -> pd.DataFrame:
    """Find every pass that clears a station's minimum elevation and its horizon mask.

    Args:
        orbits: One for each satellite.
        stations: The stations.
        start: The start of the horizon, at whose ends windows are cut.
        hours: Its length.
        min_elevation_deg: For stations that have none of their own.

    Returns:
        `satellite`, `station`, `start`, `end`, `name` and `peak_elevation_deg`, by start, to the millisecond.
    """
    pairs = len(orbits) * len(stations)
    advice = "shorten the horizon or pick fewer satellites"
    limits.require(pairs * hours, limits.PAIR_HOURS, "satellites × stations × hours", advice)
    sampler = Sampler(start.timestamp(), start.timestamp() + hours * 3600, STEP_S)
    steps = len(sampler.whole.posix)
    finder = _PassFinder(sampler, stations, min_elevation_deg, compiled=pairs * steps > _PLAIN_PYTHON_SAMPLES)
    batches = map_batches(finder.of_orbits, orbits, steps, "Finding windows")
    passes, failures = zip(*(found for batch in batches for found in batch), strict=True)
    warn_of_doubts(orbits, failures, sampler.first, sampler.last, "windows")
    return _table(passes, orbits, stations)


def why_none(orbits: Sequence[Orbit], stations: Sequence[Station], start: datetime, hours: float) -> str:
    """Why `find_windows` found no window with these arguments, and what to do about it."""
    unmasked = [station.replace(min_elevation_deg=None, horizon=None) for station in stations]
    passes = find_windows(orbits, unmasked, start, hours, _ANYWHERE_DEG)
    if not passes.empty:
        best = passes.loc[passes.peak_elevation_deg.idxmax()]
        return (
            f"no satellite clears a mask, and the highest is {best.satellite} at "
            f"{best.peak_elevation_deg:.1f}° from {best.station}; lower the mask, or lengthen the horizon"
        )
    for orbit in orbits:
        if isinstance(orbit, Ephemeris):
            for gap in uncovered(orbit, start.timestamp(), start.timestamp() + hours * 3600):
                return f"{describe_gap(orbit, *gap)}; change start, or give an ephemeris that covers the horizon"
    return "SGP4 fails for every satellite; use elements nearer the horizon"


class _PassFinder:
    """The stations as the kernels take them."""

    def __init__(self, sampler: Sampler, stations: Sequence[Station], default_deg: float, *, compiled: bool) -> None:
        self.sampler = sampler
        self.compiled = compiled
        positions = [station.position_km() for station in stations]
        axes = [station.axes().ravel() for station in stations]
        lowest_deg = [_lowest_deg(station, default_deg) for station in stations]
        self.sites = np.column_stack([positions, axes, np.sin(np.radians(lowest_deg))])
        masks = [unrolled(station.horizon) if station.horizon else np.empty((0, 2)) for station in stations]
        self.masks = np.concatenate(masks)
        self.firsts = np.cumsum([0, *map(len, masks)])

    def of_orbits(self, orbits: Sequence[Orbit]) -> list[tuple[Array, str]]:
        """For each orbit, its passes with times in POSIX seconds, and any failure of SGP4."""
        with _SAMPLING:
            sampled = [self.sampler.sample(orbit) for orbit in orbits]
        # Most orbits span the whole horizon. One call for them all leaves the GIL to other threads for longer.
        whole = [arc for arcs, _ in sampled for arc in arcs if arc.at is self.sampler.whole]
        of_whole = iter(self._of_arcs(whole) if whole else [])
        found = []
        for arcs, failure in sampled:
            parts = [next(of_whole) if arc.at is self.sampler.whole else self._of_arcs([arc])[0] for arc in arcs]
            passes = np.concatenate([np.empty((0, PASS_FIELDS)), *parts])
            found.append((_joined(passes) if len(arcs) > 1 else passes, failure))
        return found

    def _of_arcs(self, arcs: Sequence[Arc]) -> list[Array]:
        """The passes of each of some arcs that have the same times."""
        times = arcs[0].at.posix
        steps = len(times)
        paths = arcs[0].at.earth_fixed_rows(np.array([arc.teme for arc in arcs]))
        strides = np.diff(paths)
        find = _compiled_find_passes if self.compiled else find_passes
        workspace = np.empty((2, steps)), np.empty((2 * steps, 2))
        room = len(arcs) * len(self.sites) * (steps // 60 + 2)  # a pass an hour is rare
        passes = _collect(partial(find, paths, self.sites, _longest(strides), *workspace), room)
        if len(self.masks):
            cut = _compiled_cut_passes if self.compiled else obstruction.cut_passes
            bends_km = _BEND_MARGIN * _longest(np.diff(strides))
            geometry = paths, self.sites, self.masks, self.firsts, bends_km
            passes = _collect(partial(cut, *geometry, passes, obstruction.workspace()), _PARTS_OF_A_PASS * len(passes))
        step_s = (times[-1] - times[0]) / (steps - 1)
        passes[:, RISE : SET + 1] = times[0] + passes[:, RISE : SET + 1] * step_s
        return np.split(passes, np.searchsorted(passes[:, PATH], range(1, len(arcs))))


def _lowest_deg(station: Station, default_deg: float) -> float:
    """The elevation below which the station sees nothing, in any direction."""
    minimum_deg = station.mask_deg(default_deg)
    if not station.horizon:
        return minimum_deg
    return max(minimum_deg, min(elevation for _, elevation in station.horizon) - _BELOW_MASK_DEG)


def _longest(vectors: Array) -> Array:
    """For each path's three rows of vectors, the length of the longest."""
    return np.sqrt((vectors * vectors).sum(axis=1).max(axis=1))


def _collect(write_passes: Callable[[Array], int], room: int) -> Array:
    """The passes that a kernel writes. As it cannot allocate, it runs again if they did not fit."""
    out = np.empty((room, PASS_FIELDS))
    count = write_passes(out)
    return out[:count] if count <= room else _collect(write_passes, count)


def _joined(passes: Array) -> Array:
    """The passes, with those made whole that the end of an arc cut in two."""
    passes = passes[np.lexsort((passes[:, RISE], passes[:, SITE]))]
    firsts = run_starts(passes[:, SITE], milliseconds(passes[:, RISE]) - 1, milliseconds(passes[:, SET]))
    joined = np.maximum.reduceat(passes, firsts)
    joined[:, RISE] = passes[firsts, RISE]
    return joined


def _table(found: Sequence[Array], orbits: Sequence[Orbit], stations: Sequence[Station]) -> pd.DataFrame:
    passes = np.concatenate(found)
    start_ms = milliseconds(passes[:, RISE])
    end_ms = milliseconds(passes[:, SET])
    rows = np.flatnonzero(end_ms > start_ms)
    rows = rows[np.argsort(start_ms[rows], kind="stable")]
    orbit = np.repeat(np.arange(len(found)), [len(own) for own in found])[rows]
    site = passes[rows, SITE].astype(int)
    return pd.DataFrame(
        {
            "satellite": np.array([each.id for each in orbits], dtype=object)[orbit],
            "station": np.array([each.name for each in stations], dtype=object)[site],
            "start": timestamps(start_ms[rows]),
            "end": timestamps(end_ms[rows]),
            "name": np.array([each.name for each in orbits], dtype=object)[orbit],
            "peak_elevation_deg": np.degrees(np.arcsin(np.minimum(passes[rows, PEAK], 1))).round(2),
        }
    )
