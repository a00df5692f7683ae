"""Seeded random tasks."""

from typing import Annotated, TypeVar

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from pipeline.tools.grid import Grid
from pipeline.tools.validated import Number, Validated, Whole

End = TypeVar("End")


def _in_order(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("give [lowest, highest]")
    return ends


Span = Annotated[tuple[End, End], AfterValidator(_in_order)]


class Generator(Validated):
    """The `[generator]` table: each value is drawn uniformly between its two ends."""

    size_mbit: Span[Annotated[Number, Field(ge=0.001, le=1e12)]] = (500.0, 1500.0)
    weight: Span[Annotated[Whole, Field(ge=0, le=10**12)]] = (1, 5)
    range_minutes: Span[Annotated[Number, Field(ge=0, le=1e6)]] = (30.0, 120.0)

    def draw(self, windows: pd.DataFrame, grid: Grid, count: int, seed: int) -> pd.DataFrame:
        """Tasks whose start range holds a usable slot of their satellite. More tasks only add to fewer."""
        owner, size, weight, length, moment, lead = np.random.default_rng(seed).random((count, 6)).T
        usable = windows[windows.slots > 0].sort_values(["satellite", "start", "station"])
        first, slots = grid.owned(usable)
        names, first_window = np.unique(usable.satellite.to_numpy(object), return_index=True)
        satellite = (owner * len(names)).astype(int)

        passed = np.concatenate([[0], np.cumsum(slots)])
        own = passed[[*first_window, len(slots)]]
        pick = own[satellite] + (moment * np.diff(own)[satellite]).astype(int)
        window = np.searchsorted(passed, pick, "right") - 1
        span = (np.interp(length, (0, 1), self.range_minutes) * 60 / grid.slot_s).round().astype(int)
        earliest = first[window] + pick - passed[window] - (lead * (span + 1)).astype(int)
        return pd.DataFrame(
            {
                "task": [f"T{number}" for number in range(1, count + 1)],
                "satellite": names[satellite],
                "size_mbit": np.interp(size, (0, 1), self.size_mbit).round(3),
                "weight": np.floor(self.weight[0] + weight * (self.weight[1] - self.weight[0] + 1)),
                "earliest": grid.times(np.maximum(earliest, 0)),
                "latest": grid.times(np.minimum(earliest + span, grid.slots)),
            }
        )
