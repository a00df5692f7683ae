"""Seeded random tasks."""

from typing import Annotated, TypeVar

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from pipeline.tools.compiled import Array
from pipeline.tools.grid import Grid
from pipeline.tools.validated import Number, Validated, Whole

End = TypeVar("End")


def _in_order(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("give [lowest, highest]")
    return ends


Span = Annotated[tuple[End, End], AfterValidator(_in_order)]
Minutes = Annotated[Number, Field(ge=0, le=1e6)]


class Generator(Validated):
    """The `[generator]` table: each value is drawn uniformly between its two ends."""

    size_mbit: Span[Annotated[Number, Field(ge=0.001, le=1e12)]] = (500.0, 1500.0)
    weight: Span[Annotated[Whole, Field(ge=0, le=10**12)]] = (1, 5)
    range_minutes: Span[Minutes] = (30.0, 120.0)
    due_minutes: Span[Minutes] | None = None

    def draw(self, windows: pd.DataFrame, grid: Grid, count: int, seed: int) -> pd.DataFrame:
        """Draw tasks, each with a start range that holds a slot of one of its satellite's windows.

        Args:
            windows: The windows, with the number of whole `slots` in each.
            grid: The horizon.
            count: How many tasks to draw.
            seed: With one seed, more tasks only add to fewer.

        Returns:
            The columns `task`, `satellite`, `size_mbit`, `weight`, `earliest` and `latest`, and `due` if
            `due_minutes` is given.
        """
        # A row of draws for each task, so that a task does not depend on how many follow it.
        draws = np.random.default_rng(seed).random((count, 6))
        satellite_draw, size_draw, weight_draw, range_draw, slot_draw, lead_draw = draws.T

        satellites, usable_slot = _usable_slots(windows, grid, satellite_draw, slot_draw)
        range_slots = _whole_slots(range_draw, self.range_minutes, grid)
        lead_slots = (lead_draw * (range_slots + 1)).astype(int)
        opens = usable_slot - lead_slots
        earliest = np.maximum(opens, 0)
        latest = np.minimum(opens + range_slots, grid.slots)

        lightest, heaviest = self.weight
        tasks = pd.DataFrame(
            {
                "task": [f"T{number}" for number in range(1, count + 1)],
                "satellite": satellites,
                "size_mbit": np.interp(size_draw, (0, 1), self.size_mbit).round(3),
                "weight": np.floor(lightest + weight_draw * (heaviest - lightest + 1)),
                "earliest": grid.times(earliest),
                "latest": grid.times(latest),
            }
        )
        if self.due_minutes is not None:
            due_draw = np.random.default_rng([seed, 1]).random(count)  # its own stream leaves the rest as it was
            tasks["due"] = grid.times(earliest + _whole_slots(due_draw, self.due_minutes, grid))
        return tasks


def _whole_slots(draws: Array, minutes: tuple[float, float], grid: Grid) -> Array:
    """Draws from [0, 1) as lengths of time between the two ends, rounded to slots."""
    seconds = np.interp(draws, (0, 1), minutes) * 60
    return (seconds / grid.slot_s).round().astype(int)


def _usable_slots(windows: pd.DataFrame, grid: Grid, satellite_draws: Array, slot_draws: Array) -> tuple[Array, Array]:
    """For each pair of draws from [0, 1), a satellite that has a window, and one of the slots of its windows."""
    usable = windows[windows.slots > 0].sort_values(["satellite", "start", "station"])
    first_slots, slot_counts = grid.owned(usable)
    names, first_windows = np.unique(usable.satellite.to_numpy(object), return_index=True)
    satellite = (satellite_draws * len(names)).astype(int)

    # Number the slots of all windows in one sequence, in which each satellite has one stretch.
    window_offsets = np.concatenate([[0], np.cumsum(slot_counts)])
    satellite_offsets = window_offsets[[*first_windows, len(usable)]]
    slots_of_satellite = np.diff(satellite_offsets)[satellite]
    number = satellite_offsets[satellite] + (slot_draws * slots_of_satellite).astype(int)

    window = np.searchsorted(window_offsets, number, "right") - 1
    return names[satellite], first_slots[window] + number - window_offsets[window]
