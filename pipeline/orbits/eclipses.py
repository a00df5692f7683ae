"""When satellites are in the Earth's shadow, penumbra included.

The shadow is a cone. Stretching the z axis turns the oblate Earth into a sphere, behind which the Sun's disc is then
tested; a sphere without the stretch would be up to 6 s off on a polar orbit. There is no atmosphere, and no Moon.
"""

from collections.abc import Callable, Sequence
from datetime import datetime

import numpy as np
import pandas as pd
from skyfield.toposlib import wgs84

from pipeline.orbits.arcs import Arc, Sampler, warn_of_doubts
from pipeline.orbits.frames import even_grid, sun_position
from pipeline.orbits.interpolation import POINTS
from pipeline.orbits.intervals import milliseconds, run_starts, timestamps
from pipeline.orbits.orbit import Orbit
from pipeline.orbits.satellite import Satellite
from pipeline.tools import limits
from pipeline.tools.compiled import Array
from pipeline.tools.progress import report

_EARTH_KM = wgs84.radius.km
_SUN_KM = 695_700.0
_STRETCH = np.array([1.0, 1.0, 1 / (1 - 1 / wgs84.inverse_flattening)])
_SUN_STEP_S = 3600.0  # a straight line between such samples points at the Sun within a milliarcsecond
_ROUND_STEP_S = 360.0  # interpolates a round orbit to tens of metres, or a few milliseconds of flight
_ROUND_ECCENTRICITY = 0.01
_STEP_S = 60.0  # for other orbits, which may sweep quickly through their perigee
_BATCH_SAMPLES = 200_000  # keeps the arrays to tens of megabytes
_EDGE_HALVINGS = 20  # from 360 s to 0.3 ms
_PEAK_HALVINGS = 12  # from two steps to 0.2 s, in which a grazing orbit's depth changes by centimetres
_SLOPE_STEPS = 1e-4  # short enough for a slope, and long enough to stand out from rounding
# Turns eight samples into the coefficients of their polynomial, in a time that counts steps from their middle.
_MIDDLE = (POINTS - 1) / 2
_TO_COEFFICIENTS = np.linalg.inv(np.vander(np.arange(POINTS) - _MIDDLE))


def find_eclipses(orbits: Sequence[Orbit], start: datetime, hours: float) -> pd.DataFrame:
    """Find when any part of the Sun is hidden from each satellite by the Earth.

    Args:
        orbits: One for each satellite.
        start: The start of the horizon, at whose ends eclipses are cut.
        hours: Its length.

    Returns:
        The columns `satellite`, `start` and `end`, in order of start, to the millisecond.
    """
    advice = "shorten the horizon or pick fewer satellites"
    limits.require(len(orbits) * hours, limits.PAIR_HOURS, "satellites × hours", advice)
    first = start.timestamp()
    last = first + hours * 3600
    steps_s = [_step_s(orbit) for orbit in orbits]
    samplers = {step_s: Sampler(first, last, step_s) for step_s in set(steps_s)}
    sun = _Sun(first, last)
    found = [np.empty((0, 3))]
    failures = []
    batch: list[tuple[int, Arc]] = []
    samples = 0
    for number, (orbit, step_s) in enumerate(zip(orbits, steps_s, strict=True)):
        arcs, failure = samplers[step_s].sample(orbit)
        failures.append(failure)
        batch += [(number, arc) for arc in arcs]
        samples += sum(len(arc.teme) for arc in arcs)
        if batch and (samples > _BATCH_SAMPLES or number == len(orbits) - 1):
            found.append(_Shadow(batch, sun).eclipses())
            report("Finding eclipses", (number + 1) / len(orbits))
            batch = []
            samples = 0
    warn_of_doubts(orbits, failures, first, last, "eclipses")
    owner, entry, leaving = np.concatenate(found).T
    names = np.array([orbit.id for orbit in orbits], dtype=object)
    return eclipse_table(names[owner.astype(int)], milliseconds(entry), milliseconds(leaving))


def eclipse_table(satellite: Array, start_ms: Array, end_ms: Array) -> pd.DataFrame:
    """A table of eclipses in order of start, in which those of one satellite that touch or overlap are joined."""
    owner = pd.factorize(satellite, sort=True)[0]
    rows = np.lexsort((start_ms, owner))
    rows = rows[end_ms[rows] > start_ms[rows]]
    firsts = run_starts(owner[rows], start_ms[rows], end_ms[rows])
    columns = {
        "satellite": pd.array(satellite[rows[firsts]], dtype=str),
        "start": timestamps(start_ms[rows[firsts]]),
        "end": timestamps(np.maximum.reduceat(end_ms[rows], firsts)),
    }
    return pd.DataFrame(columns).sort_values("start", kind="stable", ignore_index=True)


def _step_s(orbit: Orbit) -> float:
    is_round = isinstance(orbit, Satellite) and orbit.eccentricity < _ROUND_ECCENTRICITY
    return _ROUND_STEP_S if is_round else _STEP_S


class _Sun:
    """The Sun over a horizon, in stretched TEME."""

    def __init__(self, first: float, last: float) -> None:
        self._times = even_grid(first, last, _SUN_STEP_S, fewest=2)
        self._positions = sun_position(self._times) * _STRETCH

    def at(self, posix: Array) -> Array:
        return np.array([np.interp(posix, self._times, axis) for axis in self._positions.T])


def _depth(satellite: Array, sun: Array) -> Array:
    """The angle by which the discs of the Earth and the Sun overlap, as a satellite sees them; negative in sunlight.

    Both positions are three rows, of x, y and z.
    """
    to_sun = sun - satellite
    earth_km = np.sqrt((satellite * satellite).sum(axis=0))
    sun_km = np.sqrt((to_sun * to_sun).sum(axis=0))
    cosine = -(satellite * to_sun).sum(axis=0) / (earth_km * sun_km)
    earth_radius = np.arcsin(np.minimum(_EARTH_KM / earth_km, 1))
    sun_radius = _SUN_KM / sun_km  # so small an angle equals its sine
    return earth_radius + sun_radius - np.arccos(np.clip(cosine, -1, 1))


class _Shadow:
    """The depth of many arcs in the shadow. Their samples lie end to end, and a *place* is a fractional row number."""

    def __init__(self, arcs: Sequence[tuple[int, Arc]], sun: _Sun) -> None:
        lengths = np.array([len(arc.teme) for _, arc in arcs])
        ends = np.cumsum(lengths)
        self.sun = sun
        self.owner = np.repeat([number for number, _ in arcs], lengths)
        self.arc_first = np.repeat(ends - lengths, lengths)
        self.arc_last = np.repeat(ends - 1, lengths)
        self.times = np.concatenate([arc.at.posix for _, arc in arcs])
        self.path = np.ascontiguousarray((np.concatenate([arc.teme for _, arc in arcs]) * _STRETCH).T)
        self.depth = _depth(self.path, sun.at(self.times))

    def eclipses(self) -> Array:
        """Rows of the orbit's number, and the entry and exit in POSIX seconds."""
        rows = np.arange(len(self.depth))
        before = np.maximum(rows - 1, self.arc_first)
        after = np.minimum(rows + 1, self.arc_last)
        dark = self.depth >= 0
        # At an arc's ends the neighbour is the sample itself, so an eclipse is cut there.
        entries = np.flatnonzero(dark & (~dark[before] | (rows == before)))
        exits = np.flatnonzero(dark & (~dark[after] | (rows == after)))

        # An eclipse that is briefer than a step shows only as a peak of the depth between lit samples.
        rise = np.maximum(self.depth - self.depth[before], self.depth - self.depth[after])
        is_peak = (self.depth > self.depth[before]) | (rows == before)
        is_peak &= self.depth >= self.depth[after]
        at_an_end = (rows == before) | (rows == after)
        peaks = np.flatnonzero(is_peak & ~dark & ((self.depth + rise >= 0) | at_an_end))
        depth_at = self._depth_near(peaks)
        deepest = _bisect(
            lambda place: depth_at(place + _SLOPE_STEPS) < depth_at(place), before[peaks], after[peaks], _PEAK_HALVINGS
        )
        grazes = depth_at(deepest) >= 0
        peaks = peaks[grazes]
        deepest = deepest[grazes]

        entries_at = np.concatenate([entries, deepest])
        exits_at = np.concatenate([exits, deepest])
        entries = np.concatenate([entries, peaks])
        exits = np.concatenate([exits, peaks])
        entry = self._edge(entries, before[entries], entries_at)
        leaving = self._edge(exits, after[exits], exits_at)
        return np.column_stack([self.owner[entries], entry, leaving])

    def _edge(self, rows: Array, lit: Array, dark: Array) -> Array:
        """The time of the shadow's edge between a lit and a dark place, both within a step of the given rows."""
        depth_at = self._depth_near(rows)
        place = _bisect(lambda place: depth_at(place) >= 0, lit, dark, _EDGE_HALVINGS)
        return self._time(rows, place)

    def _depth_near(self, rows: Array) -> Callable[[Array], Array]:
        """The depth as a function of one place near each of the given rows."""
        first = np.clip(rows - POINTS // 2, self.arc_first[rows], self.arc_last[rows] + 1 - POINTS)
        samples = self.path[:, first + np.arange(POINTS)[:, None]]
        coefficients = np.einsum("cs,asn->can", _TO_COEFFICIENTS, samples)

        def depth_at(place: Array) -> Array:
            offset = place - first - _MIDDLE
            position = coefficients[0]
            for coefficient in coefficients[1:]:
                position = position * offset + coefficient
            return _depth(position, self.sun.at(self._time(rows, place)))

        return depth_at

    def _time(self, rows: Array, place: Array) -> Array:
        """The POSIX time of a place near each of the given rows."""
        first = self.arc_first[rows]
        last = self.arc_last[rows]
        return self.times[first] + (place - first) * (self.times[last] - self.times[first]) / (last - first)


def _bisect(holds: Callable[[Array], Array], outside: Array, inside: Array, halvings: int) -> Array:
    """Where a condition begins to hold, between each place where it does not and one where it does."""
    for _ in range(halvings if len(inside) else 0):
        middle = (outside + inside) / 2
        held = holds(middle)
        inside = np.where(held, middle, inside)
        outside = np.where(held, outside, middle)
    return (outside + inside) / 2
