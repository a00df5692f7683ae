"""The horizon, cut into slots. Slot t is [start + t·slot, start + (t + 1)·slot)."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from pipeline.tools.compiled import Array


def microseconds(times: pd.Series) -> Array:
    """Times as microseconds since 1970. A missing time becomes the lowest integer."""
    return times.to_numpy("datetime64[us]").view("int64")


@dataclass(frozen=True)
class Grid:
    """A horizon and its slots. Boundary t is where slot t begins, and all times are whole milliseconds."""

    start: datetime
    hours: float
    slot_s: float

    @property
    def end(self) -> datetime:
        """When the horizon ends, which may be after its last whole slot."""
        return self.start + timedelta(milliseconds=round(self.hours * 3_600_000))

    @property
    def slots(self) -> int:
        """How many whole slots the horizon holds."""
        return (self.end - self.start) // timedelta(microseconds=self._slot_us)

    @property
    def _start_us(self) -> int:
        return round(self.start.timestamp() * 1000) * 1000

    @property
    def _slot_us(self) -> int:
        return round(self.slot_s * 1000) * 1000

    def after(self, times: pd.Series) -> Array:
        """The first boundary at or after each time, from 0 up. A missing time gives 0."""
        since = np.maximum(microseconds(times), self._start_us) - self._start_us
        rounded_up = (since + self._slot_us - 1) // self._slot_us
        return np.minimum(rounded_up, self.slots)

    def before(self, times: pd.Series) -> Array:
        """The last boundary at or before each time, from −1 up. A missing time gives the horizon's end."""
        since = np.maximum(microseconds(times), self._start_us - 1) - self._start_us
        rounded_down = np.minimum(since // self._slot_us, self.slots)
        return np.where(times.isna(), self.slots, rounded_down)

    def owned(self, windows: pd.DataFrame) -> tuple[Array, Array]:
        """The first slot that lies wholly inside each window, and how many do."""
        first = self.after(windows.start)
        return first, np.maximum(0, self.before(windows.end) - first)

    def times(self, slots: Array) -> pd.DatetimeIndex:
        """The UTC time of each boundary."""
        stamps = self._start_us + slots.astype("int64") * self._slot_us
        return pd.DatetimeIndex(stamps.view("datetime64[us]"), tz="UTC")

    def posix(self, slots: Array) -> Array:
        """Each boundary in seconds since 1970."""
        return self.start.timestamp() + slots * self.slot_s
