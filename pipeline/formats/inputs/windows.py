"""Contact windows from tables, from the reports of STK and GMAT, or from a DataFrame."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd

from pipeline.formats.inputs.window_tables import WINDOWS, named, warn_of_durations
from pipeline.formats.reports.columns import TIME
from pipeline.formats.reports.roles import OwnNames, name_accesses
from pipeline.formats.reports.scan import Report, looks_like_report, scan_report
from pipeline.formats.reports.targets import leave_out_targets
from pipeline.formats.tables.cells import Table
from pipeline.formats.tables.delimited import ALIGNED, find_header
from pipeline.formats.tables.table import from_text, read_table, table_text
from pipeline.formats.text.decoding import OPENING, looks_like_json
from pipeline.formats.text.faults import fault
from pipeline.formats.text.files import File, read_each
from pipeline.formats.text.names import look_alikes, satellite_id
from pipeline.formats.text.paths import Paths
from pipeline.formats.text.reading import UNTOLD, Reading
from pipeline.tools.errors import InputError, some, warn

_PAIR = ["satellite", "station"]


def read_windows(
    source: Paths | pd.DataFrame,
    reading: Reading = UNTOLD,
    *,
    station_first: bool | None = None,
    own_names: Callable[[], OwnNames] = OwnNames,
) -> pd.DataFrame:
    """Read ready-made windows.

    Args:
        source: One or more files, or a DataFrame with a file's columns.
        reading: What the user has said of how their files are written.
        station_first: Whether a report's `A-To-B` names the station first, where the report does not say.
        own_names: What gives the names that the scenario uses elsewhere, which may settle that too.

    Returns:
        The columns `satellite`, `station`, `start`, `end`, `name` and `peak_elevation_deg`, in order of start.
    """
    if isinstance(source, pd.DataFrame):
        if {"end", "duration_s", "slots"} <= set(source):  # a problem's own table, whose ends may have been edited
            source = source.drop(columns="duration_s")
        files = [named(read_table(source, WINDOWS, reading=reading))]
    else:
        files = read_each(source, lambda file: _read_one(file, reading.epoch), reading.encoding)
    reports = [file for file in files if isinstance(file, Report)]
    without_access = [one.table.source for one in reports if not one.ends and "status" not in one.table.cells]
    leave_out_targets(reports, own_names)
    joined_pairs = _name_the_ends(reports, own_names, station_first)

    tables = [file.table if isinstance(file, Report) else file for file in files]
    if not any(tables):
        are_cancelled = any("status" in table.cells for table in tables)
        reason = "every window is cancelled" if are_cancelled else "this report lists no access"
        raise fault(some(table.source for table in tables), None, f"{reason}; give a file that has windows")
    if without_access:
        warn(f"{some(without_access)} lists no access")
    tables = [table for table in tables if table]

    windows = pd.concat(map(_frame, tables), keys=range(len(tables)))  # indexed by file and row
    windows = windows.sort_values("start", kind="stable")
    if len(tables) > 1 or reports:  # a pair may be in the report of the facility and in that of the satellite
        windows = windows.drop_duplicates([*_PAIR, "start", "end"])
    if joined_pairs:
        windows = _join_overlaps(windows, joined_pairs)
    _require_no_overlap(windows, tables)
    _warn_of_look_alikes(windows, some(table.source for table in tables))
    return windows.reset_index(drop=True)


def _read_one(file: File, epoch: datetime | None) -> Table | Report:
    text, name = table_text(file, WINDOWS)
    if not looks_like_json(text) and looks_like_report(text) and not _is_plain_table(text):
        return scan_report(text, name, epoch)
    return named(replace(from_text(text, WINDOWS, name), epoch=epoch))


def _is_plain_table(text: str) -> bool:
    """Whether a text with a report's headings for its times has columns, or dates, that no report has."""
    header = find_header(text, WINDOWS)
    if header.matches < len(WINDOWS.required):
        return False
    is_lined_up = header.delimiter == ALIGNED
    has_both_ends = {"satellite", "station"} <= header.columns and not is_lined_up
    opening = text[:OPENING]
    has_other_dates = bool(re.search(r"\d:\d\d", opening)) and not TIME.search(opening) and "-To-" not in opening
    return has_both_ends or has_other_dates or bool(header.columns & {"status", "time_zone", "direction"})


def _name_the_ends(
    reports: list[Report], own_names: Callable[[], OwnNames], station_first: bool | None
) -> set[tuple[str, str]]:
    """Give the reports' tables their satellites and stations. Returns the pairs whose windows may overlap."""
    joined_pairs = set()
    for report, accesses in zip(reports, name_accesses(reports, own_names, station_first), strict=True):
        report.table.cells["satellite"] = [access.satellite for access in accesses]
        report.table.cells["station"] = [access.station for access in accesses]
        for access in set(accesses):
            if access.has_several_parts:
                joined_pairs.add((satellite_id(access.satellite), access.station))
    return joined_pairs


def _frame(table: Table) -> pd.DataFrame:
    windows = pd.DataFrame(
        {
            "satellite": table.texts("satellite", satellite_id),
            "station": table.texts("station"),
            "start": table.stamps("start"),
            "end": table.stamps("end"),
            "name": table.texts("name", needed=False),
            "peak_elevation_deg": _peaks_deg(table),
        }
    )
    table.require(windows.end >= windows.start, "end", "is before the start; swap them")
    warn_of_durations(table, windows.end - windows.start)
    return windows


def _peaks_deg(table: Table) -> np.ndarray:
    """They are only shown, and never planned with, so a fault in them does not stop the run."""
    try:
        return np.array(table.angles("peak_elevation_deg", needed=False), float)
    except InputError as error:
        warn(f"{error}; until then, the column is ignored")
        return np.full(len(table), np.nan)


def _join_overlaps(windows: pd.DataFrame, pairs: set[tuple[str, str]]) -> pd.DataFrame:
    """A satellite sends one task at a time, so it has a window whenever any of its transmitters has."""
    satellites = sorted({satellite for satellite, _ in pairs})
    warn(
        f"several sensors, antennas or transmitters of {some(satellites)} have access, and their windows are joined; "
        "to plan for one of them, export it alone"
    )
    keys = [windows.satellite, windows.station]
    end_so_far = windows.end.groupby(keys).cummax().groupby(keys).shift()
    carries_on = (windows.start < end_so_far) & pd.MultiIndex.from_arrays(keys).isin(pairs)
    stretch = (~carries_on).groupby(keys).cumsum()
    return windows.assign(end=windows.end.groupby([*keys, stretch]).transform("max"))[~carries_on]


def _warn_of_look_alikes(windows: pd.DataFrame, sources: str) -> None:
    for column in _PAIR:
        if groups := [" and ".join(map(repr, group)) for group in look_alikes(windows[column].unique())]:
            warn(f"{sources}: {some(groups, '; ')} count as different {column}s; if they are one, spell it one way")


def _require_no_overlap(windows: pd.DataFrame, tables: list[Table]) -> None:
    overlapping = windows[windows.start < windows.groupby(_PAIR, sort=False).end.shift()]
    if overlapping.empty:
        return
    file, row = overlapping.index.min()
    window = windows.loc[file, row]
    of_pair = windows.index[(windows.satellite == window.satellite) & (windows.station == window.station)].tolist()
    other_file, other_row = of_pair[of_pair.index((file, row)) - 1]
    other = tables[other_file].place(other_row)
    if other_file != file:
        other = f"{tables[other_file].source}, {other}"
    start = tables[file].cells["start"][row]
    advice = "merge them or remove one"
    raise tables[file].fault(
        row, f"start {start!r} lies in another window of the same satellite and station ({other}); {advice}"
    )
