"""The plain tables from which the solvers' arrays are built."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.radio.link import Link
from pipeline.tools.compiled import Array
from pipeline.tools.grid import Grid

NO_CODING = ""  # what a schedule says of a transmission at a fixed rate
FIX_FOR_SIZE = "use longer slots, a shorter horizon or narrower start ranges"


@dataclass(frozen=True, eq=False)
class Tables:
    """All that the arrays need to know of a problem.

    Attributes:
        windows: `satellite`, `station`, `start` and `end`.
        tasks: `task`, `satellite`, `size_mbit`, `weight`, `earliest`, `latest` and perhaps `due` and
            `recorded_until`.
        fleet: A row for each satellite, indexed by its id: `amplifier_efficiency`, `transmitter_w`, `battery_j`,
            `solar_w`, `bus_w`, `initial_charge`, `final_charge` and `storage_mbit`. No limit is an infinite one.
        antennas: How many each station has.
        grid: The slots.
        link: The radio link.
        terms: The gain, the most power and the required rate in each window.
        snr_per_watt: Gives β for windows (row numbers) and times (POSIX seconds).
        setup_s: The time that an antenna needs to turn to another satellite.
        billing: "slots" or "seconds".
        eclipses: `satellite`, `start` and `end`, where a battery needs them.
        outages: `start`, `end`, `station`, `antenna` and `satellite`, where "" or 0 stands for all.
        past: The rows of an earlier schedule that have been flown.
        until: Nothing new starts before this time.
        waited: The recorders' history of the other tasks up to then, as `Replan.on_board`.
    """

    windows: pd.DataFrame
    tasks: pd.DataFrame
    fleet: pd.DataFrame
    antennas: Mapping[str, int]
    grid: Grid
    link: Link
    terms: Array
    snr_per_watt: Callable[[Array, Array], Array]
    setup_s: float
    billing: str
    eclipses: pd.DataFrame | None = None
    outages: pd.DataFrame | None = None
    past: pd.DataFrame | None = None
    until: datetime | None = None
    waited: pd.DataFrame | None = None

    @property
    def setup_slots(self) -> int:
        exact = round(self.setup_s / self.grid.slot_s, 9)  # so that 0.3 s / 0.1 s is three slots, not four
        return math.ceil(exact)

    @property
    def has_closures(self) -> bool:
        """Whether outages or an earlier plan close any part of a window."""
        return self.outages is not None or self.until is not None

    @cached_property
    def window_satellite(self) -> Array:
        """The row in `fleet` of each window's satellite."""
        return self.fleet.index.get_indexer(self.windows.satellite)

    @cached_property
    def fixed_rate_mbps(self) -> Array:
        """The modem's one rate in each window, or NaN where the link budget decides the rate."""
        if not self.link.has_fixed_rates:
            return np.full(len(self.windows), np.nan)
        return self.link.in_windows(self.windows).fixed_rate_mbps

    def has_fixed_rate(self, tracks: Array) -> Array:
        """Whether each track's modem has one rate. That is then its `required_rate`, and takes its `max_power`."""
        return ~np.isnan(self.fixed_rate_mbps)[tracks["window"]]

    @cached_property
    def task_satellite(self) -> Array:
        """The row in `fleet` of each task's satellite."""
        return self.fleet.index.get_indexer(self.tasks.satellite).astype(np.int32)

    @cached_property
    def task_names(self) -> pd.Index:
        return pd.Index(self.tasks.task)

    @cached_property
    def coding_names(self) -> pd.Index:
        """The link's codings, and last the name that stands for none."""
        return pd.Index([*(row.name for row in self.link.codings or ()), NO_CODING], dtype=str)

    @cached_property
    def stations(self) -> pd.Index:
        """The stations that have a window, in order of appearance."""
        return pd.Index(self.windows.station.unique())

    @cached_property
    def window_station(self) -> Array:
        """The place in `stations` of each window's station."""
        return self.stations.get_indexer(self.windows.station)

    @cached_property
    def first_antenna(self) -> Array:
        """All antennas are numbered through, from 0. This is each station's first number, and then the total."""
        return np.cumsum([0] + [self.antennas[name] for name in self.stations])

    @cached_property
    def size_mbit(self) -> Array:
        return self.tasks.size_mbit.to_numpy(float)

    @cached_property
    def is_past(self) -> Array:
        """Whether each task has been sent already."""
        if self.past is None:
            return np.zeros(len(self.tasks), bool)
        return self.tasks.task.isin(self.past.task).to_numpy()

    @cached_property
    def release_slot(self) -> Array:
        """The boundary from which a plan that sends a task must hold it. Before a replan, history holds it."""
        release = self.grid.after(self.tasks.earliest)
        if self.waited is None:
            return release
        has_history = self._is_among(self.waited) & ~self.is_past
        return np.where(has_history, np.maximum(release, self.grid.after(pd.Series([self.until]))), release)

    @cached_property
    def is_gone(self) -> Array:
        """Whether each task came before a replan, and was declined, lost or deleted by then."""
        if self.waited is None:
            return np.zeros(len(self.tasks), bool)
        (now,) = self.grid.after(pd.Series([self.until]))
        is_still_there = self._is_among(self.waited[self.grid.after(self.waited.end) >= now])
        return (self.grid.after(self.tasks.earliest) < now) & self._is_among(self.waited) & ~is_still_there

    def _is_among(self, rows: pd.DataFrame) -> Array:
        names = ["task", "satellite"]  # a name that has passed to another satellite is another task
        return pd.MultiIndex.from_frame(self.tasks[names]).isin(pd.MultiIndex.from_frame(rows[names]))

    def of_tasks(self, column: str) -> Array:
        """A column of `fleet`, with an entry for each task."""
        return self.fleet[column].to_numpy(float)[self.task_satellite]
