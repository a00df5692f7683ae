"""How long SGP4 can be believed. Some time after a re-entry it gives positions again, with no error."""

import numpy as np
from sgp4.api import Satrec

from pipeline.orbits.propagation import inertial
from pipeline.tools.compiled import Array

SURVEY_POINTS = 64
LOW_PERIGEE_KM = 100.0
SCAN_STEP_S = 30.0
SCAN_POINTS = 2880
GRAZE_KM = 5.0  # more than a satellite can dip between two scan steps


def believable_span(satrec: Satrec, epoch: float, grid: Array, errors: Array) -> tuple[float, float]:
    """The times between the first SGP4 errors before and after the epoch, infinite where there are none.

    `errors` are SGP4's codes on the `grid` that covers the horizon.
    """
    failed = grid[errors != 0]
    before = _last_good(satrec, epoch, grid[0], failed[failed <= epoch]) if grid[0] < epoch else None
    after = _last_good(satrec, epoch, grid[-1], failed[failed >= epoch]) if grid[-1] > epoch else None
    if satrec.sgp4_tsince(0.0)[0]:
        return epoch, epoch
    return -np.inf if before is None else before, np.inf if after is None else after


def _last_good(satrec: Satrec, epoch: float, goal: float, known_failures: Array) -> float | None:
    """The time just short of the first error on the way from the epoch to the goal.

    A coarse survey clears most satellites. Errors are brief only where the perigee skims the ground, so
    the way is scanned closely from the first sign of either.
    """
    survey = np.concatenate([np.linspace(epoch, goal, SURVEY_POINTS), known_failures])
    survey = survey[np.argsort(abs(survey - epoch))]
    errors, position, velocity = inertial(satrec, survey)
    suspect = (errors != 0) | (_perigee_km(satrec, position, velocity) < LOW_PERIGEE_KM)
    if not suspect.any():
        return None
    good = survey[max(0, int(suspect.argmax()) - 2)]
    goal = survey[(errors != 0).argmax()] if errors.any() else goal
    while good != goal:
        reach = SCAN_STEP_S * SCAN_POINTS
        times = np.linspace(good, np.clip(goal, good - reach, good + reach), SCAN_POINTS + 1)
        errors, position, _ = inertial(satrec, times)
        low = (errors != 0) | (np.linalg.norm(position, axis=1) < satrec.radiusearthkm + GRAZE_KM)
        for step in np.flatnonzero(low[1:] | low[:-1]):
            close = np.linspace(times[step], times[step + 1], 301)
            failed = inertial(satrec, close)[0] != 0
            if failed.any():
                return float(close[max(0, int(failed.argmax()) - 1)])
        good = times[-1]
    return epoch if errors.any() else None


def _perigee_km(satrec: Satrec, position: Array, velocity: Array) -> Array:
    """The height of the osculating perigee."""
    radius_squared, speed_squared = (position**2).sum(axis=1), (velocity**2).sum(axis=1)
    parameter = (radius_squared * speed_squared - (position * velocity).sum(axis=1) ** 2) / satrec.mu
    inverse_axis = 2 / np.sqrt(radius_squared) - speed_squared / satrec.mu
    eccentricity = np.sqrt(np.maximum(0, 1 - parameter * inverse_axis))
    return parameter / (1 + eccentricity) - satrec.radiusearthkm
