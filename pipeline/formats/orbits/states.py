"""What the readers of ephemerides share: the names of frames, and turning rows of states into segments."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.formats.tables.headings import squeeze
from pipeline.formats.text.faults import fault
from pipeline.orbits.ephemeris import Segment
from pipeline.orbits.frames import DAY_S, Frame, frozen_to_gcrf, tai_minus_utc
from pipeline.tools.compiled import Array

# The squeezed names of CCSDS, STK, GMAT and Orekit, without the word Earth.
_FRAMES: dict[Frame, str] = {
    "EME2000": r"eme2000|j2000|j2k|mj2000eq|meme|meanof(j)?2000",
    "GCRF": r"gcrf|gcrs|icrf\d?",  # they differ only in their centre, which must be the Earth
    "MOD": r"mod|meanofdate|modeq",
    "TOD": r"tod|trueofdate|todeq",
    "TEME": r"teme(ofdate)?",
    # The realisations of ITRF lie within centimetres of each other, and the frames without polar motion within 20 m.
    "ITRF": r"itr[fs](\d\d|\d{4})?|(body)?fixed|ecef|ecf|wgs84|tdr|grc|gtod|efg|pef",
}
_OF_EPOCH: dict[str, Frame] = {
    "meanofepoch": "MOD",
    "moe": "MOD",
    "trueofepoch": "TOD",
    "toe": "TOD",
    "temeofepoch": "TEME",
}
_SAME_EPOCH_S = 31 * DAY_S  # in which the equinox moves by 150 m at the height of a low orbit
_LEAST_RADIUS_KM = 6300.0  # below the ground everywhere
_MOST_SPEED_KM_S = 100.0  # far above any spacecraft's, and far below a low orbit's in m/s
_SAME_STATE = 1e-5  # km and km/s: more than rounding, and less than a manoeuvre


class States(NamedTuple):
    """Rows of an ephemeris, with the file and the lines that they came from."""

    source: object
    lines: Array
    times: Array  # POSIX seconds
    values: Array  # a row of position (km) and velocity (km/s) for each

    def take(self, rows: Array) -> "States":
        """Just these rows."""
        return States(self.source, self.lines[rows], self.times[rows], self.values[rows])

    def require(self, holds: Array, message: str) -> None:
        """Raise an error at the first row of which `holds` is false."""
        if not holds.all():
            raise fault(self.source, int(self.lines[holds.argmin()]), message)


def numbers(words: Sequence[str]) -> Array:
    """The words as numbers, with NaN for one that is none."""

    def number(word: str) -> float:
        try:
            return float(word.replace("D", "E").replace("d", "e"))  # Fortran writes 1.5D+03
        except ValueError:
            return np.nan

    return np.array([number(word) for word in words])


def from_tai(tai: Array) -> tuple[Array, Array]:
    """POSIX seconds from atomic time, and whether each lies within a leap second, for which POSIX has no place."""
    posix = tai - tai_minus_utc(tai - tai_minus_utc(tai))
    return np.rint(posix * 1e6) / 1e6, abs(posix + tai_minus_utc(posix) - tai) > 0.5


def require_plausible(states: States, units: str) -> None:
    """Refuse states that no satellite of the Earth has. `units` is advice on them."""
    states.require(np.isfinite(states.values.sum(axis=1)), "this state holds something that is not a number; mend it")
    radius_km = np.hypot.reduce(states.values[:, :3], axis=1)
    speed_km_s = np.hypot.reduce(states.values[:, 3:], axis=1)
    states.require(radius_km > _LEAST_RADIUS_KM, f"this position is inside the Earth; {units}")
    states.require(speed_km_s < _MOST_SPEED_KM_S, f"this state is too fast for a satellite; {units}")


def in_known_frame(states: States, name: str, epoch: float | None) -> tuple[Frame, States]:
    """The states in a frame that a `Segment` can have. A `ValueError` says what is wrong with the file's frame.

    Args:
        states: The states as the file has them.
        name: What it calls their frame.
        epoch: The POSIX time at which that frame is frozen, if the file gives one.
    """
    key = squeeze(name).removeprefix("earth").removesuffix("earth")
    if key in _OF_EPOCH:
        if epoch is None:
            raise ValueError("is frozen at an epoch that the file does not give; add it, or export in EME2000")
        rotation = frozen_to_gcrf(_OF_EPOCH[key], epoch)
        return "GCRF", states._replace(values=(states.values.reshape(-1, 3) @ rotation.T).reshape(-1, 6))
    frame = next((frame for frame, spellings in _FRAMES.items() if re.fullmatch(spellings, key)), None)
    if frame is None:
        raise ValueError(f"is not handled; export the orbit in {', '.join(_FRAMES)} or ICRF")
    if frame in _OF_EPOCH.values() and epoch is not None and (abs(states.times - epoch) > _SAME_EPOCH_S).all():
        raise ValueError("turns with the date, but is given an epoch far from the states; remove that, or use EME2000")
    return frame, states


def segments(frame: Frame, states: States, first: float = -np.inf, last: float = np.inf) -> list[Segment]:
    """The states as one segment, or as several where two at one time mark a manoeuvre, for use from first to last."""
    steps_s = np.diff(states.times, prepend=-np.inf)
    states.require(steps_s >= 0, "this state is earlier than the one above; sort them by time")
    changes = abs(np.diff(states.values, axis=0, prepend=np.inf)).max(axis=1, initial=0)
    kept = np.flatnonzero((steps_s > 0) | (changes > _SAME_STATE))
    manoeuvres = np.flatnonzero(steps_s[kept] == 0)
    found = []
    for begin, end in pairwise([0, *manoeuvres, len(kept)]):
        part = states.take(kept[begin:end])
        since = float(max(part.times.min(initial=np.inf), first))
        until = float(min(part.times.max(initial=-np.inf), last))
        if since < until:
            found.append(Segment(frame, part.times, part.values, since, until, str(part.source), part.lines))
    return found
