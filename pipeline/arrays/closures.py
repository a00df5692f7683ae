"""The stretches of each window that outages and an earlier plan leave open.

Both become *closures* here, and are cut out of the windows. So no solver needs to know of either.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays.tables import Tables
from pipeline.tools.compiled import Array


class Closure(NamedTuple):
    """Slots in which nothing may be sent. An empty name, or antenna 0, stands for all."""

    first: int
    end: int
    station: str = ""
    antenna: int = 0  # counted from 1, as users do
    satellite: str = ""
    but_for: str = ""  # a satellite to which it does not apply


class Stretches(NamedTuple):
    """Each is open from slot `opens` up to `closes`, on a range of its station's antennas, counted from 0."""

    window: Array
    opens: Array
    closes: Array
    first_antenna: Array
    end_antenna: Array


def open_stretches(tables: Tables) -> Stretches:
    """The stretches that the outages and the past leave open to whole tasks."""
    return cut_windows(tables, [*outage_closures(tables), *_past_closures(tables)])


def cut_windows(tables: Tables, closures: Sequence[Closure]) -> Stretches:
    """The stretches that lie outside some closures and after `tables.until`, and hold at least one slot.

    A window that no closure touches is one stretch.
    """
    opens, slots = tables.grid.owned(tables.windows)
    closes = opens + slots
    if tables.until is not None:
        opens = np.maximum(opens, tables.grid.after(pd.Series([tables.until])))
    antennas = np.diff(tables.first_antenna)[tables.window_station]
    rows = np.column_stack([np.arange(len(opens)), opens, closes, np.zeros_like(opens), antennas])

    touching = _closures_by_window(tables, closures, opens, closes)
    pieces = [
        (window, *stretch)
        for window, own in touching.items()
        for stretch in _cut(opens[window], closes[window], antennas[window], own)
    ]
    untouched = np.delete(rows, list(touching), axis=0)
    rows = np.concatenate([untouched, np.array(pieces, int).reshape(-1, len(Stretches._fields))])
    is_open = rows[:, 1] < rows[:, 2]
    return Stretches(*rows[is_open].T)


def outage_closures(tables: Tables) -> Iterator[Closure]:
    """The slots that each outage touches."""
    grid = tables.grid
    if tables.outages is not None:
        outages = tables.outages
        slots = zip(grid.before(outages.start), grid.after(outages.end), strict=True)
        for (first, end), outage in zip(slots, outages.itertuples(), strict=True):
            yield Closure(first, end, outage.station, outage.antenna, outage.satellite)


def _past_closures(tables: Tables) -> Iterator[Closure]:
    grid = tables.grid
    if tables.past is not None:
        # Only the last transmission of each satellite and antenna can reach into the new plan.
        past = tables.past.assign(end_slot=grid.after(tables.past.end)).sort_values("end_slot")
        for row in past.drop_duplicates("satellite", keep="last").itertuples():
            yield Closure(0, row.end_slot, satellite=row.satellite)
        for row in past.drop_duplicates(["station", "antenna"], keep="last").itertuples():
            yield Closure(0, row.end_slot + tables.setup_slots, row.station, row.antenna, but_for=row.satellite)


def _closures_by_window(
    tables: Tables, closures: Sequence[Closure], opens: Array, closes: Array
) -> dict[int, list[Closure]]:
    touching: dict[int, list[Closure]] = defaultdict(list)
    if not closures:
        return touching
    of_station = tables.windows.groupby("station").indices
    of_satellite = tables.windows.groupby("satellite").indices
    satellite = tables.windows.satellite.to_numpy(object)
    for closure in closures:
        if closure.station:
            windows = of_station.get(closure.station, [])
        elif closure.satellite:
            windows = of_satellite.get(closure.satellite, [])
        else:
            windows = range(len(opens))
        windows = np.asarray(windows, int)
        overlaps = np.maximum(opens[windows], closure.first) < np.minimum(closes[windows], closure.end)
        for window in windows[overlaps]:
            if closure.satellite in ("", satellite[window]) and closure.but_for != satellite[window]:
                touching[window].append(closure)
    return touching


def _cut(opens: int, closes: int, antennas: int, closures: list[Closure]) -> Iterator[tuple[int, int, int, int]]:
    """The stretches of one window. Neighbouring antennas with the same open spans share theirs."""

    def spans_of(antenna: int) -> list[tuple[int, int]]:
        spans = []
        free_from = opens
        for closure in sorted(closures):
            if closure.antenna in (0, antenna + 1):
                spans.append((free_from, closure.first))
                free_from = max(free_from, closure.end)
        spans.append((free_from, closes))
        return [(first, end) for first, end in spans if first < end]

    for spans, members in groupby(range(antennas), spans_of):
        alike = list(members)
        for first, end in spans:
            yield first, end, alike[0], alike[-1] + 1
