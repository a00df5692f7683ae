"""A table of windows, which may name both ends of each, or one, or neither."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pipeline.formats.reports.objects import Ends, Object, object_under
from pipeline.formats.reports.scan import Report
from pipeline.formats.tables.cells import Table
from pipeline.formats.tables.layout import Layout
from pipeline.formats.tables.status import CANCELLED, status_words, without_cancelled
from pipeline.formats.tables.units import DEGREES
from pipeline.tools.display import count

WINDOWS = Layout(
    "windows",
    required={"start": "", "end": ""},
    optional={
        "satellite": "",
        "station": "",
        "name": "satellite_name",
        "peak_elevation_deg": "max_elevation maximum_elevation max_el max_elev max_elevation_angle 最大仰角",
        "status": "",
        "direction": "link_direction",
        "duration_s": "",
        "source": "from_object from transmitter",  # MATLAB's two ends, of which either may be the satellite
        "target": "to_object to receiver",
    },
    # What only counts a pass, or describes its path across the sky.
    unused="id no nr num number pass pass_id pass_no pass_num pass_number window window_id window_no contact_id "
    "access interval_number 序号 slots *orbit orbit_no orbit_number rev *azimuth* *_az *_az_deg az_* tca* "
    "culmination* *elevation_time* *range_km duration*",
    units={"peak_elevation_deg": DEGREES},
    formats="CSV, an Excel workbook, JSON records, an STK access report or a GMAT contact report",
)
_CALLED_OFF = (
    f"{CANCELLED}|refused|aborted|failed|missed|expired|released|pre ?empted|bumped|postponed|skipped|no go|"
    "unavailable|not available|blocked|不可用"
)
_NO_NAMES = re.compile("note|comment|remark|dir|visib|light|type|quality|band|mode|day|weather", re.I)
_UPLINK = re.compile(r"(up ?link|u ?l|tc|(tele)?command|forward link|earth to space|上行(链路)?)( only)?")
_ENDS = ("satellite", "station", "source", "target", "name")


def named(table: Table) -> Table | Report:
    """The windows that are not called off: as a table if it says which end is the satellite, or else as a report."""
    table = without_cancelled(table, "window", _CALLED_OFF, in_force="completed?|done|pass|flown")
    table = _without_uplinks(table)
    columns = [column for column in _ENDS if column in table.cells][:2]
    for column in {"source", "target"}.intersection(table.cells).difference(columns):
        table.warn(f"ignored the column {table.headings[column]!r}, as two others name the ends of each window")
    if columns == ["satellite", "station"]:
        return table
    if len(columns) < 2:
        _require_no_unread_names(table)
    rows = list(zip(*(table.texts(column) for column in columns), strict=True)) or [()] * len(table)
    ends = {names: _ends(dict(zip(columns, names, strict=True))) for names in set(rows)}
    if "name" in columns:
        del table.cells["name"]
    return Report(table, [ends[names] for names in rows], advice="the columns satellite and station name them")


def _without_uplinks(table: Table) -> Table:
    """The rows in which data can go down. A table of uplinks alone still says when each pair is in view."""
    if "direction" not in table.cells:
        return table
    cells = table.cells["direction"]
    words = {cell: status_words(cell) for cell in set(cells)}
    uplinks = {cell for cell in words if _UPLINK.fullmatch(words[cell])}
    kept = [row for row, cell in enumerate(cells) if cell not in uplinks]
    heading = table.headings["direction"]
    if "up" in words.values():  # it may also mean a pass that goes north
        table.warn(f"a window whose {heading} is 'up' is used as a downlink; to leave it out, write 'uplink'")
    if not uplinks:
        return table
    if not kept:
        table.warn(f"every window's {heading} is uplink, but they are used as downlinks; check that this is the file")
        return table
    table.warn(f"left out {count(len(table) - len(kept), 'window')} whose {heading} is uplink")
    return table.take(kept)


def warn_of_durations(table: Table, lengths: pd.Series) -> None:
    """Warn where a duration differs from the time between `start` and `end` by more than rounding."""
    if not {"end", "duration_s"} <= table.cells.keys():
        return
    seconds = lengths.dt.total_seconds().to_numpy()
    parsed = {cell: _stated_duration(table, cell) for cell in set(table.cells["duration_s"])}
    stated, step, own_unit_s = np.array([parsed[cell] for cell in table.cells["duration_s"]]).T
    clock_step_s = 1 if (seconds % 60).any() else 60

    def is_off(unit_s: float | np.ndarray) -> np.ndarray:
        unit_s = np.where(own_unit_s > 0, own_unit_s, unit_s)
        return np.abs(stated * unit_s - seconds) > np.maximum(clock_step_s, step * unit_s) + 1e-3

    units_s: list[Any] = [np.array(table.factors["duration_s"])] if "duration_s" in table.factors else [1, 60, 1e-3]
    if "duration_s" not in table.factors and np.all(step < 0.1):  # so exact a number may be in hours or days
        units_s = [*units_s, 3600, 86400]
    off = np.flatnonzero(min(map(is_off, units_s), key=np.count_nonzero))
    if len(off):
        row = int(off[0])
        table.warn(
            f"the column {table.headings['duration_s']!r} contradicts {table.headings['end']!r} in "
            f"{count(len(off), 'row')}: {table.place(row)} has {table.cells['duration_s'][row]!r}, but lasts "
            f"{seconds[row]:,.10g} s. The end was read; correct or remove the one that is wrong"
        )


def _stated_duration(table: Table, cell: str) -> tuple[float, float, float]:
    """A cell's number, the size of its last digit, and its unit in seconds if it has its own. NaN if it is unclear."""
    try:
        decimals = re.search(r"[.,](\d+)$", cell)
        return table.number(cell), 10.0 ** -len(decimals[1]) if decimals else 1, 0
    except ValueError:
        pass
    try:
        seconds = pd.Timedelta(cell).total_seconds()
    except (ValueError, OverflowError):
        return np.nan, 0, 0
    return seconds, 1 if seconds % 60 else 60, 1


def _ends(names: dict[str, str]) -> Ends:
    objects: list[Object | None] = [object_under(column, names) for column in names]
    first, second, *_ = [*objects, None, None]
    return first, second


def _require_no_unread_names(table: Table) -> None:
    """Were the names under a heading that we do not know, different pairs would be taken as one."""
    missing = " or ".join(column for column in ("satellite", "station") if column not in table.cells)
    for heading, cells in table.others.items():
        if not _NO_NAMES.search(heading) and len({cell for cell in cells if cell[:1].isalpha()}) > 1:
            advice = f"if the column {heading!r} holds those names, rename it, and otherwise remove it"
            raise table.header_fault(f"no {missing} found; {advice}")
