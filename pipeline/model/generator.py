"""Tasks that no file gives: seeded random ones, or a steady stream of data."""

from collections.abc import Sequence
from typing import Annotated, TypeVar

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from pipeline.model.spacecraft import MBIT_PER_GBIT
from pipeline.tools import limits
from pipeline.tools.compiled import Array
from pipeline.tools.errors import InputError
from pipeline.tools.grid import Grid, microseconds
from pipeline.tools.records import spread
from pipeline.tools.validated import Number, Validated, Whole

End = TypeVar("End")
_TASK_MINUTES = 10.0  # about a pass, so that a stream's latencies are right to within one


def _in_order(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("give [lowest, highest]")
    return ends


Span = Annotated[tuple[End, End], AfterValidator(_in_order)]
Minutes = Annotated[Number, Field(ge=0, le=1e6)]


class Generator(Validated):
    """The `[generator]` table. A pair holds the two ends between which a value is drawn uniformly."""

    size_mbit: Span[Annotated[Number, Field(ge=0.001, le=1e12)]] = (500.0, 1500.0)
    weight: Span[Annotated[Whole, Field(ge=0, le=10**12)]] = (1, 5)
    range_minutes: Span[Minutes] = (30.0, 120.0)
    due_minutes: Span[Minutes] | None = None
    gbit_per_day: Annotated[Number, Field(ge=1e-3, le=1e9)] | None = None
    sunlight_only: bool | None = None
    task_minutes: Annotated[Number, Field(ge=0.01, le=1e6)] | None = None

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
        return self._with_due(tasks, grid, seed)

    def stream(self, satellites: Sequence[str], eclipses: pd.DataFrame | None, grid: Grid, seed: int) -> pd.DataFrame:
        """Cut the `gbit_per_day` that each satellite records at a steady rate into tasks, which weigh their Gbit.

        Args:
            satellites: Their ids.
            eclipses: The times in which nothing is recorded, if there are any. The rate makes up for them.
            grid: The horizon.
            seed: Draws the due times, if `due_minutes` is given.

        Returns:
            The columns of `draw()`, and `recorded_until`. The rows are in order of time.
        """
        assert self.gbit_per_day is not None
        spells = _recording_spells(satellites, eclipses, grid)
        length_ms = (spells.end_ms - spells.start_ms).to_numpy()
        parts = np.ceil(length_ms / ((self.task_minutes or _TASK_MINUTES) * 60_000)).astype(int)
        limits.require(parts.sum(), limits.TASKS, "tasks of the stream", "raise generator.task_minutes")
        spell, part = spread(np.zeros_like(parts), parts)
        rows = spells.iloc[spell].reset_index(drop=True)
        start_ms = rows.start_ms + length_ms[spell] * part // parts[spell]
        end_ms = rows.start_ms + length_ms[spell] * (part + 1) // parts[spell]

        share = (end_ms - start_ms) / (end_ms - start_ms).groupby(rows.satellite).transform("sum")
        size_gbit = (share * self.gbit_per_day * grid.hours / 24).round(9).clip(lower=1e-9)  # to the bit
        tasks = pd.DataFrame(
            {
                "task": rows.satellite + "-" + (rows.groupby("satellite").cumcount() + 1).astype(str),
                "satellite": rows.satellite,
                "size_mbit": (size_gbit * MBIT_PER_GBIT).round(6),
                "weight": size_gbit,
                "earliest": _times(start_ms),
                "latest": pd.Series(pd.NaT, rows.index, "datetime64[us, UTC]"),
            }
        )
        tasks = self._with_due(tasks, grid, seed).assign(recorded_until=_times(end_ms))
        return tasks.sort_values("earliest", kind="stable", ignore_index=True)

    def _with_due(self, tasks: pd.DataFrame, grid: Grid, seed: int) -> pd.DataFrame:
        if self.due_minutes is None:
            return tasks
        draws = np.random.default_rng([seed, 1]).random(len(tasks))  # its own stream leaves the rest as it was
        return tasks.assign(due=grid.times(grid.after(tasks.earliest) + _whole_slots(draws, self.due_minutes, grid)))


def _recording_spells(satellites: Sequence[str], eclipses: pd.DataFrame | None, grid: Grid) -> pd.DataFrame:
    """The horizon less each satellite's eclipses, as rows of `satellite`, `start_ms` and `end_ms`."""
    first_ms, last_ms = (round(time.timestamp() * 1000) for time in (grid.start, grid.end))
    shadows = {} if eclipses is None else dict(list(eclipses.sort_values("start").groupby("satellite")))
    spells = []
    for satellite in satellites:
        starts, ends = [first_ms], [last_ms]
        if satellite in shadows:
            starts = [first_ms, *microseconds(shadows[satellite].end) // 1000]
            ends = [*microseconds(shadows[satellite].start) // 1000, last_ms]
        spells += [(satellite, start, end) for start, end in zip(starts, ends, strict=True) if start < end]
    if not spells:
        raise InputError("no satellite is in sunlight within the horizon; raise hours, or drop generator.sunlight_only")
    return pd.DataFrame(spells, columns=["satellite", "start_ms", "end_ms"])


def _times(milliseconds: pd.Series) -> pd.Series:
    return pd.to_datetime(milliseconds, unit="ms", utc=True).dt.as_unit("us")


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
