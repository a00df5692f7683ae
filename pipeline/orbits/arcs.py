"""An orbit sampled over the horizon, wherever it can be believed, and warnings of where it cannot."""

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.orbits.decay import first_failures
from pipeline.orbits.ephemeris import EDGE_S, Ephemeris
from pipeline.orbits.frames import DAY_S, Instants, even_grid, instants, julian
from pipeline.orbits.interpolation import POINTS
from pipeline.orbits.orbit import Orbit
from pipeline.orbits.refinement import Refiner
from pipeline.orbits.satellite import Satellite
from pipeline.tools.compiled import Array
from pipeline.tools.display import clock
from pipeline.tools.errors import some, warn

_STALE_DAYS = 14  # by then, elements of a low orbit are commonly tens of km off
_ROUGH_KM = 1.0  # about 0.1 s of flight in low orbit
_DISAGREE_KM = 100.0  # more than two predictions of one satellite, or a burn's overlap, commonly differ by


class Arc(NamedTuple):
    """Positions along a smooth stretch of orbit, at evenly spaced times."""

    at: Instants
    teme: Array  # km, a row for each time


class Sampled(NamedTuple):
    """The arcs of one orbit in order of time, and what cut them short if SGP4 failed."""

    arcs: list[Arc]
    failure: str = ""


class Sampler:
    """Samples orbits from `first` to `last` (POSIX seconds), at most `step_s` apart."""

    def __init__(self, first: float, last: float, step_s: float) -> None:
        self.first = first
        self.last = last
        self.step_s = step_s
        self.whole = self._instants(first, last)  # shared by all orbits that cover the horizon
        self._refiner = Refiner(self.whole.posix)

    def sample(self, orbit: Orbit) -> Sampled:
        """One arc for a set of elements, or one for each segment of an ephemeris that reaches into the horizon."""
        if isinstance(orbit, Satellite):
            return self._propagate(orbit)
        arcs = []
        for first, last, segment in orbit.spans:
            if at := self._within(first, last):
                arcs.append(Arc(at, segment.interpolated(at.posix)[0]))
        return Sampled(arcs)

    def _propagate(self, satellite: Satellite) -> Sampled:
        satrec = satellite.satrec()
        errors, teme = self._refiner.propagate(satrec)
        before, after = first_failures(satrec, satellite.epoch.timestamp(), self.whole.posix, errors)
        failure = after or before
        if not failure:
            return Sampled([Arc(self.whole, teme)])
        at = self._within(before.last_good if before else self.first, after.last_good if after else self.last)
        arcs = [Arc(at, satrec.sgp4_array(*julian(at.posix))[1])] if at else []
        return Sampled(arcs, f"{satellite.label} at {_clock(failure.last_good)} ({failure.reason})")

    def _within(self, first: float, last: float) -> Instants | None:
        """The grid over a span's share of the horizon, if it has any."""
        if first <= self.first and last >= self.last:
            return self.whole
        first = max(first, self.first)
        last = min(last, self.last)
        return self._instants(first, last) if last - first > EDGE_S else None

    def _instants(self, first: float, last: float) -> Instants:
        return instants(even_grid(first, last, self.step_s, POINTS))


def uncovered(ephemeris: Ephemeris, first: float, last: float) -> list[tuple[float, float]]:
    """The stretches from `first` to `last` (POSIX seconds) for which an ephemeris has no states."""
    ends = [first, *(span.last for span in ephemeris.spans)]
    starts = [*(span.first for span in ephemeris.spans), last]
    gaps = [(max(end, first), min(start, last)) for end, start in zip(ends, starts, strict=True)]
    return [(begin, end) for begin, end in gaps if end - begin > EDGE_S]


def describe_gap(ephemeris: Ephemeris, begin: float, end: float) -> str:
    """One of the stretches that `uncovered` gives, for a message that begins with its file and line."""
    opening = ephemeris.spans[0]
    closing = ephemeris.spans[-1]
    subject = f"the ephemeris of {ephemeris.label}"
    if begin >= closing.last:
        return f"{closing.segment.place(begin)}: {subject} ends at {_clock(closing.last)}, before the horizon does"
    if end <= opening.first:
        return f"{opening.segment.place(end)}: {subject} begins at {_clock(opening.first)}, after the horizon does"
    earlier = [span for span in ephemeris.spans if span.last <= begin][-1]
    return f"{earlier.segment.place(begin)}: {subject} has no states from {_clock(begin)} to {_clock(end)}"


def warn_of_doubts(orbits: Sequence[Orbit], failures: Sequence[str], first: float, last: float, what: str) -> None:
    """Warn once of each kind of fault in the orbits.

    Args:
        orbits: Those that were sampled.
        failures: The `failure` of each, which is empty for most.
        first: The horizon's start, in POSIX seconds.
        last: Its end.
        what: What was sought: "windows" or "eclipses".
    """
    satellites = [orbit for orbit in orbits if isinstance(orbit, Satellite)]
    ephemerides = [orbit for orbit in orbits if isinstance(orbit, Ephemeris)]
    if stale := _stale(satellites, first, last):
        warn(
            f"the horizon reaches more than {_STALE_DAYS} days from the epoch of {some(stale)}, so {what} may be "
            "minutes off, or after months meaningless; use elements nearer the horizon"
        )
    if any(failures):
        warn(
            f"SGP4 fails for {some(filter(None, failures))}, so there are no {what} beyond that time; "
            "use elements nearer the horizon"
        )
    if gaps := [describe_gap(one, *gap) for one in ephemerides for gap in uncovered(one, first, last)]:
        warn(
            f"{some(gaps, '; ', most=3)}; nothing is extrapolated, so there are no {what} where it has no states; "
            "change start and hours, or give an ephemeris that covers the horizon"
        )
    if rough := [text for one in ephemerides for text in _rough(one, first, last)]:
        warn(f"{some(rough, '; ', most=3)}, so {what} may be wrong; check that state, or export shorter steps")
    if jumps := [text for one in ephemerides for text in _jumps(one, first, last)]:
        warn(f"{some(jumps, '; ', most=3)}; if they are different satellites, give each its own OBJECT_NAME")


def _stale(satellites: Sequence[Satellite], first: float, last: float) -> list[str]:
    stale = []
    for satellite in satellites:
        epoch = satellite.epoch.timestamp()
        age_days = max(last - epoch, epoch - first) / DAY_S
        if age_days > _STALE_DAYS:
            stale.append(f"{satellite.label} by {age_days:.0f} days")
    return stale


def _rough(ephemeris: Ephemeris, first: float, last: float) -> list[str]:
    """The worst place of each segment whose states are too sparse or too jagged to interpolate well."""
    places = []
    for span in ephemeris.spans:
        times = span.segment.times
        used = (times[1:] > max(first, span.first)) & (times[:-1] < min(last, span.last))
        middles = ((times[1:] + times[:-1]) / 2)[used]
        error_km = span.segment.interpolated(middles)[1]
        if error_km.max(initial=0) > _ROUGH_KM:
            places.append(
                f"{span.segment.place(middles[error_km.argmax()])}: the states of {ephemeris.label} are so far apart "
                f"or so uneven that positions between them may be {error_km.max():,.0f} km off"
            )
    return places


def _jumps(ephemeris: Ephemeris, first: float, last: float) -> list[str]:
    """The places where a segment takes over from another that puts the satellite elsewhere."""
    places = []
    for earlier, later in pairwise(sorted(ephemeris.segments, key=lambda segment: segment.first)):
        if later.first <= earlier.last and later.first < last and max(earlier.last, later.last) > first:
            moment = np.array([later.first])
            apart_km = np.linalg.norm(earlier.interpolated(moment)[0] - later.interpolated(moment)[0])
            if apart_km > _DISAGREE_KM:
                places.append(
                    f"{later.place(later.first)}: this segment of {ephemeris.label} is used in place of the one at "
                    f"{earlier.place(later.first)}, from which it is {apart_km:,.0f} km apart"
                )
    return places


def _clock(posix: float) -> str:
    return clock(datetime.fromtimestamp(posix, UTC))
