"""How long SGP4 can be believed. Some time after a re-entry it gives positions again, with no error."""

from typing import NamedTuple

import numpy as np
from sgp4.api import Satrec

from pipeline.orbits.frames import julian
from pipeline.tools.compiled import Array

_SURVEY = np.linspace(0, 1, 64)  # a perigee sinks over days, so a few samples show it
_LOW_PERIGEE_KM = 100.0  # no satellite lasts an orbit below this
_SCAN_STEP_S = 30.0
_SCAN_POINTS = 2880  # a day at a time, so that the scan ends soon after the first error
_GRAZE_KM = 5.0  # more than a satellite can dip between two scan steps
_CLOSE_POINTS = 301  # within one scan step, which times an error to 0.1 s
_REENTRY_KM = 200.0  # a perigee that drag has brought below this has only days left
_BELOW_SURFACE = 6
_ERRORS = {  # by SGP4's code
    1: "its mean eccentricity leaves the range from 0 to 1",
    2: "its mean motion falls to zero",
    3: "the pull of the Sun and Moon takes its eccentricity out of the range from 0 to 1",
    4: "its orbit is no longer an ellipse",
    _BELOW_SURFACE: "its position lies below the Earth's surface",
}


class Failure(NamedTuple):
    """SGP4's first error on the way from the epoch, forwards or backwards."""

    last_good: float  # POSIX seconds
    reason: str


def first_failures(satrec: Satrec, epoch: float, grid: Array, errors: Array) -> tuple[Failure | None, Failure | None]:
    """Find where SGP4 first fails on the way from the epoch to each end of the horizon.

    Args:
        satrec: The propagator.
        epoch: Its epoch, in POSIX seconds.
        grid: Rising times that cover the horizon.
        errors: SGP4's error codes at those times.

    Returns:
        The failure before the epoch and the one after it, each None if there is none.
    """
    if code := satrec.sgp4_tsince(0.0)[0]:
        at_once = Failure(epoch, f"even at its epoch, {_ERRORS[code]}")
        return at_once, at_once
    failed = grid[errors != 0]
    before = _first_failure(satrec, epoch, grid[0], failed[failed <= epoch]) if grid[0] < epoch else None
    after = _first_failure(satrec, epoch, grid[-1], failed[failed >= epoch]) if grid[-1] > epoch else None
    return before, after


def _first_failure(satrec: Satrec, epoch: float, goal: float, known_failures: Array) -> Failure | None:
    """A coarse survey clears most satellites.

    Errors are brief only where the perigee skims the ground, so the way is scanned closely from the first sign of
    either an error or a low perigee.
    """
    survey = epoch + (goal - epoch) * _SURVEY
    if len(known_failures):
        survey = np.concatenate([survey, known_failures])
        survey = survey[np.argsort(abs(survey - epoch))]
    errors, position, velocity = satrec.sgp4_array(*julian(survey))
    suspect = (errors != 0) | (_perigee_km(satrec, position, velocity) < _LOW_PERIGEE_KM)
    if not suspect.any():
        return None
    if errors.any():
        goal = survey[np.flatnonzero(errors)[0]]
    safe = survey[max(0, int(suspect.argmax()) - 2)]
    return _scan(satrec, safe, goal)


def _scan(satrec: Satrec, good: float, goal: float) -> Failure | None:
    """The first error on the way from a time without one to the goal."""
    reach_s = _SCAN_STEP_S * _SCAN_POINTS
    while good != goal:
        times = np.linspace(good, np.clip(goal, good - reach_s, good + reach_s), _SCAN_POINTS + 1)
        errors, position, _ = satrec.sgp4_array(*julian(times))
        low = (errors != 0) | (np.linalg.norm(position, axis=1) < satrec.radiusearthkm + _GRAZE_KM)
        for step in np.flatnonzero(low[1:] | low[:-1]):
            close = np.linspace(times[step], times[step + 1], _CLOSE_POINTS)
            codes = satrec.sgp4_array(*julian(close))[0]
            if codes.any():
                first_bad = np.flatnonzero(codes)[0]
                last_good = float(close[max(0, first_bad - 1)])
                return Failure(last_good, _reason(satrec, codes[first_bad], last_good, forwards=goal > good))
        good = times[-1]
    return None


def _reason(satrec: Satrec, code: int, last_good: float, *, forwards: bool) -> str:
    """What failed. It is called a re-entry only where drag has brought a near-Earth orbit down."""
    _, position, velocity = satrec.sgp4_array(*julian(np.array([last_good])))
    is_low = code == _BELOW_SURFACE or _perigee_km(satrec, position, velocity)[0] < _REENTRY_KM
    near_earth = satrec.method == "n"
    if forwards and near_earth and satrec.bstar > 0 and is_low:
        return f"{_ERRORS[code]}, most likely a re-entry"
    return _ERRORS[code]


def _perigee_km(satrec: Satrec, position: Array, velocity: Array) -> Array:
    """The height of the osculating perigee."""
    radius_squared = np.vecdot(position, position)
    speed_squared = np.vecdot(velocity, velocity)
    semi_latus_rectum = (radius_squared * speed_squared - np.vecdot(position, velocity) ** 2) / satrec.mu
    inverse_axis = 2 / np.sqrt(radius_squared) - speed_squared / satrec.mu
    eccentricity = np.sqrt(np.maximum(0, 1 - semi_latus_rectum * inverse_axis))
    return semi_latus_rectum / (1 + eccentricity) - satrec.radiusearthkm
