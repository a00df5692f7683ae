"""A table of windows, which may name both ends of each, or one, or neither."""

import re

from pipeline.formats.reports.objects import Ends, Object, object_under
from pipeline.formats.reports.scan import Report
from pipeline.formats.tables.cells import Table
from pipeline.formats.tables.layout import Layout
from pipeline.formats.tables.status import CANCELLED, without_cancelled
from pipeline.formats.tables.units import DEGREES

WINDOWS = Layout(
    "windows",
    required={"start": "", "end": ""},
    optional={
        "satellite": "",
        "station": "",
        "name": "satellite_name",
        "peak_elevation_deg": "max_elevation maximum_elevation max_el max_elev max_elevation_angle 最大仰角",
        "status": "",
        "source": "from_object from transmitter",  # MATLAB's two ends, of which either may be the satellite
        "target": "to_object to receiver",
    },
    # What only counts a pass, or describes its path across the sky.
    unused="id no nr num number pass pass_id pass_no pass_num pass_number window window_id window_no contact_id "
    "access interval_number 序号 slots *orbit orbit_no orbit_number rev *azimuth* *_az *_az_deg az_* tca* "
    "culmination* *elevation_time* *range_km direction",
    units={"peak_elevation_deg": DEGREES},
    formats="CSV, an Excel workbook, JSON records, an STK access report or a GMAT contact report",
)
_CALLED_OFF = (
    f"{CANCELLED}|refused|aborted|failed|missed|expired|released|pre ?empted|bumped|postponed|skipped|no go|"
    "unavailable|not available|blocked|不可用"
)
_NO_NAMES = re.compile("note|comment|remark|dir|visib|light|type|quality|band|mode|day|weather", re.I)
_ENDS = ("satellite", "station", "source", "target", "name")


def named(table: Table) -> Table | Report:
    """The windows that are not called off: as a table if it says which end is the satellite, or else as a report."""
    table = without_cancelled(table, "window", _CALLED_OFF, in_force="completed?|done|pass|flown")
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
