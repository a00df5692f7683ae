"""The header of a report's table, and how the rows below it are read."""

import csv
import re
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from pipeline.formats.tables.clocks import clock_of
from pipeline.formats.tables.headings import SATELLITE, STATION, squeeze
from pipeline.formats.text.faults import fault
from pipeline.formats.text.numbers import narrow, parse_number
from pipeline.formats.text.times import parse_time, states_zone
from pipeline.formats.text.zones import is_utc, parse_zone
from pipeline.tools.errors import some, warn

TIME_HEADING = re.compile(r"\b(?P<what>[A-Za-z]++) +Time *\((?P<unit>[\w +:/-]+)\)", re.I)
_DATE = r"\d\d?[ -][A-Za-z]{3}[ -]\d{4} |\d{4}-\d\d-\d\d[T ]|\d{4}-\d{3}[T ]"
TIME = re.compile(rf"(?:{_DATE})\d\d?:\d\d:\d\d(?:(?:\.|,(?=\d+(?:[;\"]|$| \d)))\d+)?")
# For a table whose runs of spaces were collapsed in pasting.
_CELL = re.compile(rf"{TIME.pattern}|\S+")
_HEADING = re.compile(
    r"(?:Access|Name|Observer|(?:From|To) (?:Pass|Object)|Pass(?: Number)?)\b|\S[^()]*(?:\([^()]*\))?"
)

PADDING = '",; \t'  # what a spreadsheet puts around a line of text
_OTHER_COLUMNS = {
    "satellite": f"satellite {SATELLITE}",
    "station": f"station {STATION}",
    "target": "target",
    "name": "name object object_name",
    "from": "from_object source",
    "to": "to_object",
    "strand": "strand strand_name",
    "peak": "maximum_elevation_deg max_elevation_deg",
    "light": "type current_condition lighting",
}
_MEANINGS = {squeeze(heading): column for column in _OTHER_COLUMNS for heading in _OTHER_COLUMNS[column].split()}
_STATISTIC = re.compile(r"\W*+(?:Min|Max|Mean|Total)\w* +(?P<of>[A-Za-z]+)")
# A report's columns that bear on no window: a measure with its unit, a count, or what casts a shadow.
_HARMLESS = re.compile(
    r"^$|\(.+\)|access|pass|number|orbit|rev|duration|obstruction|condition|occ body|^(#|no|id)", re.I
)


class Row(NamedTuple):
    """One access, as text."""

    start: str
    end: str
    peak: str = ""
    names: tuple[str, ...] = ()  # the cells of `Columns.naming`
    light: str = ""  # in a report of eclipses, the kind of shadow


class Columns:
    """The columns of one table.

    Args:
        header: The line of its headings.
        epoch: What times in EpSec count from, if the user has said.
        source: What messages call the file.
        line: The number of the header's line.

    Attributes:
        naming: Which of "satellite", "station", "target", "name", "from", "to" and "strand" it has.
    """

    def __init__(self, header: str, epoch: datetime | None, source: object, line: int) -> None:
        self._source = source
        self._delimiter = next((mark for mark in ";,\t" if mark in header.strip(" \t")), "")
        headings = self._split(header)
        if any(len(TIME_HEADING.findall(heading)) > 1 for heading in headings):
            self._delimiter = ""
            headings = _HEADING.findall(header.strip())
        self._width = len(headings)
        self._words = {word for heading in headings for word in re.findall(r"[A-Za-z]+", heading)} | {"Duration"}

        times = {place: found for place, text in enumerate(headings) if (found := TIME_HEADING.search(text))}
        starts = [place for place, found in times.items() if found["what"].lower() == "start"]
        ends = [place for place, found in times.items() if found["what"].lower() in ("stop", "end")]
        self._umbra = []
        if len(starts) > 1:  # an eclipse summary also has the umbra, which lies within the penumbra
            self._umbra = [place for place in starts + ends if "Penumbra" not in headings[place]]
            starts, ends = ([place for place in places if "Penumbra" in headings[place]] for places in (starts, ends))
        if len(starts) != 1 or len(ends) != 1:
            raise fault(source, line, "the report needs one Start Time and one Stop Time column; change its style")
        self._time_places = list(times)
        self._start = starts[0]
        self._end = ends[0]
        self._to_utc = _converter(times[self._start], epoch, source, line)
        clock = clock_of(times[self._start]["unit"])
        self._are_counts = bool(clock.unit_s)
        if clock_of(times[self._end]["unit"]) != clock:
            raise fault(source, line, "the start and the stop are in different units; set both to UTCG")

        places = {_MEANINGS.get(squeeze(heading), ""): place for place, heading in enumerate(headings)}
        places.pop("", None)
        self._peak = places.pop("peak", None)
        self._light = places.pop("light", None)
        self.naming = tuple(places)
        self._name_places = tuple(places.values())
        unknown = [text for text in headings if squeeze(text) not in _MEANINGS and not _HARMLESS.search(text)]
        if unknown:
            warn(f"{source}: ignored the column {some(map(repr, unknown))}; a report is read by its times and names")

    def _split(self, line: str) -> list[str]:
        if not self._delimiter:  # single spaces lie within a cell, and wider gaps between cells
            return [cell.strip() for cell in line.strip().split("  ") if cell]
        if '"' in line:
            cells = next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True))
        else:
            cells = line.split(self._delimiter)
        return [cell.strip() for cell in cells]

    def row(self, text: str, line: int) -> Row | None:
        """Read one line below the header.

        Args:
            text: The line.
            line: Its number.

        Returns:
            Its access, or None for a rule, a statistic or a remark.
        """
        text = text.strip(" ")
        statistic = _STATISTIC.match(text)
        if statistic and statistic["of"] in self._words:
            return None
        cells = self._split(text)
        for edge, of_umbra in zip((self._start, self._end), self._umbra, strict=False):
            if len(cells) == self._width and cells[edge] == "No Data":  # the report begins or ends in the umbra
                cells[edge] = cells[of_umbra]
        if len(cells) != self._width or not cells[self._start][:1].isdigit() or not cells[self._end]:
            if statistic and not self.naming:
                return None
            cells = self._untidy_cells(narrow(text), line)
            if not cells:
                return None

        start = cells[self._start]
        end = cells[self._end]
        if not self._are_counts and end.count(":") < 2:  # a file that is cut short may end in a part of a time
            raise self._bad_row(line)
        if self._to_utc:
            try:
                start, end = self._to_utc(start), self._to_utc(end)
            except ValueError:
                raise self._bad_row(line) from None
        if self._peak is None and self._light is None and not self.naming:
            return Row(start, end)
        peak = "" if self._peak is None else cells[self._peak]
        light = "" if self._light is None else cells[self._light]
        return Row(start, end, peak, tuple(cells[place] for place in self._name_places), light)

    def _untidy_cells(self, text: str, line: int) -> list[str]:
        """The cells of a row whose spacing or whose other columns differ from the header's. Empty if it is no row."""
        plain = " ".join(text.split())
        if not plain.strip("- "):
            return []
        times = TIME.findall(plain)
        is_remark = re.match(r"\W*+(There are no|No Access|Number of|.*Statistics)", plain, re.I)
        is_date_of_report = times == [plain.strip('",; ')] and "." not in plain
        has_numbers = re.search(r"\d:\d|^\W*+\d" + (r"|\d\.\d" if self._are_counts else ""), plain)
        if is_remark or is_date_of_report or not has_numbers:
            return []

        cells = self._split(text) if self._delimiter else _CELL.findall(plain)
        if len(cells) > self._width and not any(cells[self._width :]):
            cells = cells[: self._width]
        if len(cells) == self._width and (self._are_counts or TIME.match(cells[self._start])):
            return cells
        if self._are_counts or self.naming or len(times) != len(self._time_places):
            raise self._bad_row(line)
        by_place = dict(zip(self._time_places, times, strict=True))
        return [by_place.get(place, "") for place in range(self._width)]

    def _bad_row(self, line: int) -> Exception:
        example = "536.787" if self._are_counts else "27 Nov 2024 11:44:58.381"
        expected = f"{len(self._time_places)} times like {example} among {self._width} values"
        return fault(self._source, line, f"expected {expected}; export the report again, with times in UTCG")


def require_no_row(text: str, source: object, line: int) -> None:
    """Refuse a line that has no header above it, if it looks like a row."""
    if len(TIME.findall(text)) > 1 and not re.search(r"\d +(to|-|until) +\d|[A-Za-z]:", text):
        advice = "head its columns like Start Time (UTCG) and Stop Time (UTCG)"
        raise fault(source, line, f"this row has no header above it that can be read; {advice}")


def _converter(
    heading: re.Match[str], epoch: datetime | None, source: object, line: int
) -> Callable[[str], str] | None:
    """What turns a cell into a time in UTC, or None if it is one. A `ValueError` says if the cell is no time."""
    clock = clock_of(heading["unit"])
    opening = f"{heading['what']} Time is in {heading['unit']}"
    if clock.unit_s:
        if not clock.origin and epoch is None:
            raise fault(source, line, f"{opening}; set --start to the STK scenario's epoch, or the date unit to UTCG")
        return lambda cell: clock.time(parse_number(cell, grouped=False), epoch).isoformat()
    if not clock.zone or is_utc(clock.zone):
        return None
    try:
        zone = parse_zone(clock.zone)
    except ValueError:
        raise fault(
            source, line, f"{opening}; set the report's date unit to UTCG, or write its offset, like UTC+8"
        ) from None
    return lambda cell: cell if states_zone(cell) else parse_time(cell).replace(tzinfo=zone).isoformat()
