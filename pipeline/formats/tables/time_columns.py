"""A table's column of times as UTC, by all that the table says of them.

A time's zone is the first of these that is given: its own offset, its heading's, its row's, the title's, and that in
the heading of another column.
"""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import PurePath
from typing import TYPE_CHECKING

import pandas as pd

from pipeline.formats.tables.clocks import UNIX, Clock
from pipeline.formats.text.numbers import narrow
from pipeline.formats.text.times import EXAMPLE, parse_time, parse_times, states_zone
from pipeline.formats.text.zones import ZONE_EXAMPLES, is_utc, is_zone, parse_zone, zones_in, zones_of_title
from pipeline.tools.errors import some

if TYPE_CHECKING:
    from pipeline.formats.tables.cells import Table

_TYPE = "datetime64[us, UTC]"
_DATE_OF_DIGITS = r"\d{14}|\d\d?\.\d\d?\.\d+"
_NUMBER = re.compile(rf"[+-]?(?!({_DATE_OF_DIGITS})$)(\d[\d.,]*([eE][+-]?\d+)?|\d{{1,3}}( \d{{3}})+([.,]\d+)?)")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")
_MIDNIGHT = re.compile(r"[T ]00:00(:00(\.0+)?)?Z?$")  # as a workbook or a DataFrame gives a date
_UNIX_S = (9e8, 4e9)  # 1998 to 2096. No horizon lasts so many seconds
_MOST_BARE_SECONDS = 2e6  # 23 days. Beyond lie Julian dates, and dates like 20260304
_DAY_ZEROS = (datetime(1899, 12, 30, tzinfo=UTC), datetime(1858, 11, 17, tzinfo=UTC))  # of spreadsheets and of MJD
_LONGEST_OVERNIGHT = timedelta(hours=12)  # a longer stretch that ends before it starts is likelier a slip
_SAY_IN_HEADINGS = "if they are not, put their offset in the headings, as in 'start (UTC+8)'"


def utc_times(table: Table, column: str, *, needed: bool) -> pd.Series:
    """Read a column of times.

    Args:
        table: The table.
        column: The column, which counts as empty if the table lacks it.
        needed: Whether an empty cell is an error.

    Returns:
        The times to the microsecond, with NaT for an empty cell.
    """
    if column == "end" and column not in table.cells and "duration_s" in table.cells:
        return utc_times(table, "start", needed=needed) + _durations(table, needed)
    cells = table.column(column)
    if needed and "" in cells:
        table.texts(column)  # which raises the error
    first = narrow(next(filter(None, cells), ""))
    if not first:
        return pd.Series([None] * len(table), dtype=_TYPE)
    if _NUMBER.fullmatch(first):
        return _counted(table, column)
    if _TIME_OF_DAY.match(first) and "start_date" in table.cells:
        return _on_their_dates(table, column)
    return _from_zones(_as_written(table, column), table, column)


def _as_written(table: Table, column: str) -> pd.Series:
    """The times, of which those without an offset are taken as UTC."""
    try:
        return pd.Series(parse_times(table.cells[column], lambda: table.day_first)).dt.tz_localize("UTC")
    except ValueError:  # going cell by cell finds the fault, or reads what NumPy cannot
        return pd.Series(
            table.values(column, lambda cell: parse_time(cell, table.day_first), needed=False), dtype=_TYPE
        )


def _from_zones(times: pd.Series, table: Table, column: str) -> pd.Series:
    """Move the times that have no offset of their own from the zone that the table gives them."""
    own = table.clocks.get(column, Clock()).zone
    if is_utc(own):
        return times
    if not (_zones_in_headings(table) or "time_zone" in table.cells or zones_of_title(table.remarks)):
        _warn_of_zone_in_name(table, column)
        return times
    rows = [row for row, cell in enumerate(table.cells[column]) if cell and not states_zone(cell)]
    local = times.iloc[rows].dt.tz_localize(None)
    moved = times.copy()
    for name, group in local.groupby(pd.Series(_zone_names(table, column, rows), index=rows, dtype=str)):
        there = group.dt.tz_localize(parse_zone(str(name)), ambiguous="NaT", nonexistent="NaT")
        moved[group.index] = there.dt.tz_convert("UTC")
    advice = "comes twice or not at all in its zone, as the clocks change then; add its offset, like +01:00"
    table.require(moved.notna() | times.isna(), column, advice)
    return moved


def _warn_of_zone_in_name(table: Table, column: str) -> None:
    """A file's name outlives changes to its content, so it never converts the times."""
    mentions = [found[0] for found in zones_in(PurePath(table.source).stem)]
    zones = [zone for zone in mentions if is_zone(zone) and not is_utc(zone)]
    if zones and not all(map(states_zone, filter(None, table.cells[column]))):
        table.warn(f"its name mentions {zones[0]}, but its times are read as UTC; {_SAY_IN_HEADINGS}")


def _zone_names(table: Table, column: str, rows: list[int]) -> list[str]:
    """The zone of each of the rows, as text that `parse_zone()` takes."""
    own = table.clocks.get(column, Clock()).zone
    if not rows or (own and is_zone(own)):
        return [own] * len(rows)
    part = table.take(rows)
    part.values("time_zone", parse_zone, needed=False)
    names = part.column("time_zone")
    if all(names):
        return names
    of_title = _zone_of_title(table)
    if own and not of_title:
        message = f"the heading {table.headings[column]!r} does not say how far its times are from UTC"
        raise table.header_fault(f"{message}; in place of {own!r}, give {ZONE_EXAMPLES}")
    usual = of_title or _zone_of_other_headings(table, column)
    return [name or usual for name in names]


def _zones_in_headings(table: Table) -> set[str]:
    return {clock.zone for clock in table.clocks.values() if clock.zone and not is_utc(clock.zone)}


def _zone_of_other_headings(table: Table, column: str) -> str:
    """A zone is often written just once, as in `start (UTC+8), end`."""
    zones = list(filter(is_zone, _zones_in_headings(table)))
    if len(zones) != 1:
        return "UTC"
    table.warn(f"{table.headings[column]!r} is read as {zones[0]}, like the other times; put its zone in its heading")
    return zones[0]


def _zone_of_title(table: Table) -> str:
    """The one zone other than UTC that the text around the rows gives them, with a warning. Empty if there is none."""
    zones = zones_of_title(table.remarks)
    if all(map(is_utc, zones)):
        return ""
    meant = [zone for zone, is_for_all in zones.items() if is_for_all and is_zone(zone)]
    if len(meant) == 1 and not is_utc(meant[0]):
        table.warn(f"times are read as {meant[0]}, as its title says; if they are UTC, remove that")
        return meant[0]
    table.warn(f"its title mentions {some(zones)}, but its times are read as UTC; {_SAY_IN_HEADINGS}")
    return ""


def _on_their_dates(table: Table, column: str) -> pd.Series:
    """Times of day, whose dates are in another column. An end with no date of its own may lie past midnight."""
    has_own_date = f"{column}_date" in table.cells
    dates = table.texts(f"{column}_date" if has_own_date else "start_date")
    joined = [f"{_MIDNIGHT.sub('', date)} {time}" for date, time in zip(dates, table.cells[column], strict=True)]
    clock = table.clocks.get(column) or table.clocks.get("start_date", Clock())
    whole = replace(table, cells=table.cells | {column: joined}, clocks={column: clock})
    times = _from_zones(_as_written(whole, column), whole, column)
    if has_own_date:
        return times
    start = utc_times(table, "start", needed=True)
    next_day = times + timedelta(days=1)
    return times.mask((times < start) & (next_day - start <= _LONGEST_OVERNIGHT), next_day)


def _durations(table: Table, needed: bool) -> pd.Series:
    """The lengths that stand for the ends. Bare numbers are in the unit of the starts, if those are numbers too."""
    unit_s = table.clocks.get("start", Clock()).unit_s or 1
    starts_are_counts = any(map(_NUMBER.fullmatch, table.cells["start"][:1])) and unit_s in (1, 60)
    if not any(_NUMBER.fullmatch(cell) for cell in table.cells["duration_s"]):
        seconds = table.values("duration_s", _spelt_out_seconds, needed=needed)
    elif "duration_s" in table.factors or starts_are_counts:
        unit_s = 1 if "duration_s" in table.factors else unit_s
        seconds = [length and length * unit_s for length in table.numbers("duration_s", needed=needed)]
    else:
        heading = table.headings["duration_s"]
        raise table.header_fault(f"the column {heading!r} has no unit; call it duration_s or duration_min")
    in_range = (second is None or 0 <= second < _UNIX_S[0] for second in seconds)
    table.require(in_range, "duration_s", "is out of range; give how long it lasts")
    return pd.to_timedelta(pd.Series(seconds, dtype=float), unit="s").dt.round("us").astype("timedelta64[us]")


def _spelt_out_seconds(cell: str) -> float:
    try:
        return pd.Timedelta(cell).total_seconds()
    except (ValueError, OverflowError):
        raise ValueError("is not a duration; write it like 00:10:00 or 600 s") from None


def _counted(table: Table, column: str) -> pd.Series:
    """Times that are numbers."""
    counts = table.numbers(column, needed=False)
    clock = _clock_of_counts(table, column, [count for count in counts if count is not None])
    times = table.values(column, lambda cell: clock.time(table.number(cell), table.epoch), needed=False)
    table.require((time is None or 1957 <= time.year < 2200 for time in times), column, "is no time; check its unit")
    return pd.Series(times, dtype=_TYPE)


def _clock_of_counts(table: Table, column: str, counts: list[float]) -> Clock:
    """What the numbers count, by the heading or else by their size. A guess gets a warning."""
    clock = table.clocks.get(column, Clock())
    least, most = min(counts), max(counts)
    heading = table.headings.get(column, column)
    if clock.origin in (None, UNIX.origin):
        for unit_s in (1, 1e-3):
            if _UNIX_S[0] <= least * unit_s and most * unit_s <= _UNIX_S[1]:
                if clock.origin is None:
                    table.warn("its numbers are read as Unix times; to confirm that, end their headings in _unix")
                return UNIX._replace(unit_s=unit_s)
    if clock.unit_s and (clock.origin or table.epoch):
        return clock
    if clock.unit_s:
        raise table.header_fault(f"the column {heading!r} counts from a start that is not set; give --start")
    if table.epoch and least >= 0 and most < _MOST_BARE_SECONDS and not _may_be_days(least, most, table.epoch):
        table.warn("its times are read as seconds from the start; to confirm that, end their headings in _s")
        return Clock(unit_s=1)
    row = next(row for row, cell in enumerate(table.cells[column]) if cell)
    advice = f"{EXAMPLE}, or for seconds from --start call the column {column}_s"
    raise table.fault(row, f"{column} {table.cells[column][row]!r} is a number with no unit; {advice}")


def _may_be_days(least: float, most: float, epoch: datetime) -> bool:
    """Whether the numbers could be dates within some years of the epoch, as a spreadsheet or an astronomer counts."""
    return any((epoch - zero).days - 3650 < least and most < (epoch - zero).days + 3650 for zero in _DAY_ZEROS)
