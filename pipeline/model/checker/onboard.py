"""Whether each satellite's levels stay within their range: `battery` and `storage`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.model.levels import LEVEL_SLACK, Level, boundary_time, charge_levels, past_rows, storage_levels
from pipeline.model.problem import Problem


def violations(problem: Problem, schedule: pd.DataFrame) -> list[str]:
    """The first fault of each battery and recorder, for a typed schedule of the problem's own tasks."""
    spacecraft = problem.rules.spacecraft
    if not spacecraft.has_battery and not spacecraft.has_storage:
        return []
    # Other rules name the rows that cannot be simulated.
    sound = schedule[(schedule.start < schedule.end) & np.isfinite(schedule.energy_j)]
    return [*battery_faults(problem, sound, past_rows(problem)), *_storage(problem, sound)]


def battery_faults(problem: Problem, schedule: pd.DataFrame, past: pd.DataFrame | None) -> Iterator[str]:
    """The first fault of each battery. None need end higher than it would if it sent nothing but the past."""
    idle_levels = charge_levels(problem, past)
    for level, idle in zip(charge_levels(problem, schedule), idle_levels, strict=True):
        asked_wh = problem.rules.spacecraft.of(level.satellite).final_charge * level.capacity
        needed_wh = min(asked_wh, idle.values[-1])
        final_wh = level.values[-1]
        if (boundary := level.first_shortage()) is not None:
            yield f"battery: satellite {level.satellite!r} runs flat by {boundary_time(problem.grid, boundary)}"
        elif final_wh < needed_wh - LEVEL_SLACK * level.capacity:
            yield f"battery: satellite {level.satellite!r} ends with {final_wh:.10g} Wh, but needs {needed_wh:.10g} Wh"


def _storage(problem: Problem, schedule: pd.DataFrame) -> Iterator[str]:
    for level in storage_levels(problem, schedule):
        if (boundary := level.first_overflow()) is not None:
            yield overflow_fault(problem, level, boundary)


def overflow_fault(problem: Problem, level: Level, boundary: int) -> str:
    """The message for a recorder that is too full at one of its level's boundaries."""
    (stored_gbit,) = level.values[level.boundaries == boundary]
    return (
        f"storage: satellite {level.satellite!r} holds {stored_gbit:.10g} Gbit at "
        f"{boundary_time(problem.grid, boundary)}, but has room for {level.capacity:g} Gbit"
    )
