"""Eclipses from tables of `satellite, start, end`, and from the reports of STK and GMAT."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pipeline.formats.inputs.sunlight import as_light, in_shadow
from pipeline.formats.reports.lighting import looks_like_lighting, scan_lighting
from pipeline.formats.tables.cells import Table
from pipeline.formats.tables.delimited import ALIGNED, find_header
from pipeline.formats.tables.table import Layout, from_text, read_table, table_text
from pipeline.formats.text.decoding import looks_like_json
from pipeline.formats.text.faults import fault
from pipeline.formats.text.files import File, read_each
from pipeline.formats.text.names import Roster, satellite_id
from pipeline.formats.text.paths import Paths
from pipeline.formats.text.reading import UNTOLD, Reading

_ECLIPSES = Layout(
    "eclipses",
    required={
        "start": "entry eclipse_start eclipse_entry shadow_entry shadow_start penumbra_start penumbra_start_time "
        "penumbra_entry ingress 进影时间 umbra_start umbra_entry sunlight_start sunlit_start",
        "end": "exit eclipse_end eclipse_stop eclipse_exit shadow_exit shadow_end penumbra_end penumbra_stop "
        "penumbra_stop_time penumbra_exit egress 出影时间 umbra_end umbra_stop umbra_exit sunlight_end sunlit_end",
    },
    optional={"satellite": "", "light": ""},
    clues={"light": as_light},
    unclear=dict.fromkeys(["station", "groundstation"], "belongs to a table of windows; give the eclipses instead"),
    unused="name id no number eclipse_id event_number interval_number *orbit total_duration* obstruction "
    "occ_body eclipsing_body worst_condition minimum_eclipse_status umbra_*",
    formats="CSV, an Excel workbook, JSON records, STK's lighting or eclipse times or GMAT's eclipse report",
)
_SIGNS_OF_REPORT = re.compile(r"Statistics|Duration\"?[,;]\"?[,;]|^\W*(Sunlight|Penumbra|Umbra) Times", re.M)


class Listed(NamedTuple):
    """What one file says."""

    source: str
    eclipses: pd.DataFrame  # `satellite`, `start` and `end`, in the file's order
    satellites: list[str]  # all that it speaks of, even if only to say that they have no eclipse


def read_eclipses(source: Path | pd.DataFrame) -> pd.DataFrame:
    """Read a result folder's table of `satellite, start, end` as it stands. It may have no rows."""
    table = read_table(source, _ECLIPSES, may_be_empty=True)
    return _rows(table, table.texts("satellite", satellite_id))


def read_listed(source: Paths | pd.DataFrame, roster: Roster, reading: Reading = UNTOLD) -> list[Listed]:
    """Read the eclipses that a user has listed. Rows of sunlight are left out.

    Args:
        source: One or more files, or a DataFrame with a file's columns.
        roster: The scenario's satellites, among which the name of a file may have to say whose eclipses it holds.
        reading: What the user has said of how their files are written.

    Returns:
        What each file says. Its satellites are called as it calls them.
    """
    if isinstance(source, pd.DataFrame):
        tables = [read_table(source, _ECLIPSES, may_be_empty=True, reading=reading)]
    else:
        tables = read_each(source, lambda file: _table(file, reading), reading.encoding)
    listed = []
    for table in tables:
        satellites = _satellites(table, roster)
        ends = table.column("end" if "end" in table.cells else "duration_s")
        timed = [row for row, cells in enumerate(zip(table.column("start"), ends, strict=True)) if any(cells)]
        with_times = table.take(timed)
        rows = _rows(with_times, [satellites[row] for row in timed])
        spoken_of = satellites or list(filter(None, [roster.named_in(Path(table.source).name)]))
        listed.append(Listed(table.source, in_shadow(rows, with_times), list(dict.fromkeys(spoken_of))))
    return listed


def _table(file: File, reading: Reading) -> Table:
    text, name = table_text(file, _ECLIPSES)
    if not looks_like_json(text) and looks_like_lighting(text):
        header = find_header(text, _ECLIPSES)
        is_plain_table = {"satellite", "start", "end"} <= header.columns and header.delimiter != ALIGNED
        if not is_plain_table or _SIGNS_OF_REPORT.search(text):
            return scan_lighting(text, name, reading.epoch)
    return replace(from_text(text, _ECLIPSES, name, may_be_empty=True), epoch=reading.epoch)


def _rows(table: Table, satellites: list[str]) -> pd.DataFrame:
    names = pd.Series(satellites, dtype=str)
    rows = pd.DataFrame({"satellite": names, "start": table.stamps("start"), "end": table.stamps("end")})
    table.require(rows.end >= rows.start, "end", "is before the start; swap them")
    return rows


def _satellites(table: Table, roster: Roster) -> list[str]:
    """The satellite of each row. STK's CSV names none, but the name that it offers for the file does."""
    if any(table.column("satellite")) or not table:
        return table.texts("satellite", satellite_id)
    satellite = roster.named_in(Path(table.source).name)
    if satellite is None and len(roster.ids) == 1:
        (satellite,) = roster.ids
        table.warn(f"names no satellite, so its eclipses are taken as those of {satellite}; add a column satellite")
    if satellite is None:
        advice = f"add a column satellite, or put one in the file's name, as in {roster.ids[0]}_eclipses.csv"
        raise fault(table.source, None, f"nothing says whose eclipses these are; {advice}")
    return [satellite] * len(table)
