"""Stretches of time, such as windows and eclipses, as tables."""

import numpy as np
import pandas as pd

from pipeline.tools.compiled import Array


def milliseconds(posix: Array) -> Array:
    """POSIX seconds, rounded to whole milliseconds."""
    return np.rint(posix * 1000).astype("int64")


def timestamps(posix_ms: Array) -> pd.DatetimeIndex:
    """Milliseconds since 1970, as a table's column of times."""
    return pd.DatetimeIndex((posix_ms * 1000).view("datetime64[us]"), tz="UTC")


def run_starts(owner: Array, start: Array, end: Array) -> Array:
    """Find the intervals that join into one, as a window does across two segments of an ephemeris.

    Args:
        owner: A number for whatever each interval belongs to. The intervals are sorted by it, and then by start.
        start: Their starts.
        end: Their ends.

    Returns:
        The row at which each run of touching or overlapping intervals begins, for `np.maximum.reduceat`.
    """
    reached = pd.Series(end).groupby(owner).cummax().to_numpy()
    begins_run = np.ones(len(owner), bool)
    begins_run[1:] = (owner[1:] != owner[:-1]) | (start[1:] > reached[:-1])
    return np.flatnonzero(begins_run)
