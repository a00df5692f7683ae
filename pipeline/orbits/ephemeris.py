"""An ephemeris: a satellite's orbit as a table of states, in segments."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.orbits.frames import Frame, tai_minus_utc, to_teme
from pipeline.orbits.interpolation import interpolate
from pipeline.orbits.satellite import id_from_name
from pipeline.tools.compiled import Array

EDGE_S = 1e-3  # tables give times to the millisecond, so a time this near a segment counts as inside it
_TIMES_AT_ONCE = 20_000  # keeps the tables of divided differences to a few megabytes


@dataclass(frozen=True, eq=False)
class Segment:
    """States along a smooth stretch of orbit. Nothing is interpolated across segments, as they mark manoeuvres."""

    frame: Frame
    times: Array  # POSIX seconds, rising
    states: Array  # rows of position (km) and velocity (km/s)
    first: float  # it may be used from `first` to `last`; any states beyond only steady the interpolation
    last: float
    source: str = ""  # the file and the lines of its states, for messages
    lines: Array | None = None

    def place(self, posix: float) -> str:
        """The file and line of the state nearest a time."""
        if self.lines is None:
            return self.source
        return f"{self.source}, line {self.lines[abs(self.times - posix).argmin()]}"

    def interpolated(self, posix: Array) -> tuple[Array, Array]:
        """TEME positions at the given times, a row for each, and an estimate of each one's error. Both are in km."""
        position = np.empty((len(posix), 3))
        error_km = np.empty(len(posix))
        for first in range(0, len(posix), _TIMES_AT_ONCE):
            part = slice(first, first + _TIMES_AT_ONCE)
            position[part], error_km[part] = interpolate(*self._nodes, self._elapsed_s(posix[part]))
        return position, error_km

    @cached_property
    def _nodes(self) -> tuple[Array, Array, Array]:
        position, velocity = to_teme(self.frame, self.times, self.states[:, :3], self.states[:, 3:])
        return self._elapsed_s(self.times), position, velocity

    def _elapsed_s(self, posix: Array) -> Array:
        """Seconds since the first state, counting leap seconds, which POSIX time leaves out."""
        return posix - self.times[0] + tai_minus_utc(posix)


class Span(NamedTuple):
    """A stretch of time, in POSIX seconds, and the segment that holds for it."""

    first: float
    last: float
    segment: Segment


@dataclass(frozen=True, eq=False, repr=False)
class Ephemeris:
    """A satellite's orbit as states over time, as `read_elements()` gives it for a CCSDS OEM or STK .e file.

    It can stand wherever a `Satellite` can.

    Attributes:
        name: The OBJECT_NAME of an OEM, or the name of a .e file.
        segments: Its stretches of states, in the file's order.
    """

    name: str
    segments: tuple[Segment, ...]

    @property
    def id(self) -> str:
        """What tables call it: its name."""
        return id_from_name(self.name)

    @property
    def label(self) -> str:
        """What messages and pictures call it."""
        return self.name

    @cached_property
    def spans(self) -> list[Span]:
        """The times that it covers, in order. Where segments overlap, the one that begins later holds."""
        by_start = sorted(self.segments, key=lambda segment: segment.first)
        edges = np.unique([(segment.first, segment.last) for segment in by_start])
        holder = np.full(len(edges) - 1, -1)
        for number, segment in enumerate(by_start):
            holder[np.searchsorted(edges, segment.first) : np.searchsorted(edges, segment.last)] = number
        changes = [0, *np.flatnonzero(np.diff(holder)) + 1, len(holder)]
        return [
            Span(float(edges[begin]), float(edges[end]), by_start[holder[begin]])
            for begin, end in pairwise(changes)
            if holder[begin] >= 0
        ]

    def teme(self, posix: Array) -> Array:
        """Its positions in km in TEME, a row for each POSIX time; NaN where it has no states."""
        position = np.full((len(posix), 3), np.nan)
        for first, last, segment in self.spans:
            inside = (posix >= first - EDGE_S) & (posix <= last + EDGE_S)
            position[inside] = segment.interpolated(posix[inside])[0]
        return position

    @cached_property
    def _digest(self) -> str:
        digest = hashlib.sha256()
        for segment in self.segments:
            digest.update(segment.frame.encode())
            for values in (segment.times, segment.states, np.array([segment.first, segment.last])):
                digest.update(values.tobytes())
        return digest.hexdigest()[:16]

    def __repr__(self) -> str:
        """Scenarios and sweeps tell inputs apart by their repr, so it holds a digest of the states."""
        states = sum(len(segment.times) for segment in self.segments)
        return f"Ephemeris(name={self.name!r}, segments={len(self.segments)}, states={states}, digest={self._digest!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ephemeris) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))
