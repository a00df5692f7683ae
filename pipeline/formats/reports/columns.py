"""The header of a report's table, and how the rows below it are read."""

import csv
import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from pipeline.formats.tables.layout import squeeze
from pipeline.formats.text.faults import fault
from pipeline.formats.text.names import SATELLITE, STATION
from pipeline.formats.text.numbers import narrow, parse_number

TIME_HEADING = re.compile(r"\b(?P<what>[A-Za-z]++) +Time *\((?P<unit>[\w -]+)\)", re.I)
_DATE = r"\d\d?[ -][A-Za-z]{3}[ -]\d{4} |\d{4}-\d\d-\d\d[T ]|\d{4}-\d{3}[T ]"
TIME = re.compile(rf"(?:{_DATE})\d\d?:\d\d:\d\d(?:(?:\.|,(?=\d+(?:[;\"]|$| \d)))\d+)?")
# For a table whose runs of spaces were collapsed in pasting.
_CELL = re.compile(rf"{TIME.pattern}|\S+")
_HEADING = re.compile(
    r"(?:Access|Name|Observer|(?:From|To) (?:Pass|Object)|Pass(?: Number)?)\b|\S[^()]*(?:\([^()]*\))?"
)

_DATE_UNITS = ("utc", "utcg", "utcgregorian", "isoymd", "isoyd")
_SECONDS_FROM_EPOCH = {"epsec": 1, "epmin": 60, "ephr": 3600, "epday": 86_400}
_GMAT_DAY_ZERO = datetime(1941, 1, 5, 12, tzinfo=UTC)  # GMAT's modified Julian dates are not the usual ones
_DAYS_FROM = {
    "utcmjd": _GMAT_DAY_ZERO,
    "utcmodjulian": _GMAT_DAY_ZERO,
    "modjdate": datetime(1858, 11, 17, tzinfo=UTC),
}
_OTHER_COLUMNS = {
    "satellite": f"satellite satellite_name {SATELLITE}",
    "station": f"station observer target {STATION}",
    "name": "name object object_name",
    "from": "from_object",
    "to": "to_object",
    "strand": "strand strand_name",
    "peak": "maximum_elevation_deg max_elevation_deg",
}
_MEANINGS = {squeeze(heading): column for column in _OTHER_COLUMNS for heading in _OTHER_COLUMNS[column].split()}
_STATISTIC = re.compile(r"\W*+(?:Min|Max|Mean|Total)\w* +(?P<of>[A-Za-z]+)")


class Clock(NamedTuple):
    """Times that are written as a count of units from an origin."""

    origin: datetime
    unit: timedelta

    def iso(self, cell: str) -> str:
        """The time that a cell stands for. A `ValueError` says if it is not a number of these units."""
        try:
            return (self.origin + parse_number(cell, grouped=False) * self.unit).isoformat()
        except OverflowError:
            raise ValueError from None


class Row(NamedTuple):
    """One access, as text."""

    start: str
    end: str
    peak: str = ""
    names: tuple[str, ...] = ()  # the cells of `Columns.naming`


class Columns:
    """The columns of one table.

    Args:
        header: The line of its headings.
        epoch: What times in EpSec count from, if the user has said.
        source: What messages call the file.
        line: The number of the header's line.

    Attributes:
        naming: Which of "satellite", "station", "name", "from", "to" and "strand" it has, each of which names objects.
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
        if len(starts) != 1 or len(ends) != 1:
            raise fault(source, line, "the report needs one Start Time and one Stop Time column; change its style")
        self._time_places = list(times)
        self._start = starts[0]
        self._end = ends[0]
        self._clock = _clock(times[self._start], epoch, source, line)
        if _clock(times[self._end], epoch, source, line) != self._clock:
            raise fault(source, line, "the start and the stop are in different units; set both to UTCG")

        places = {_MEANINGS.get(squeeze(heading), ""): place for place, heading in enumerate(headings)}
        places.pop("", None)
        self._peak = places.pop("peak", None)
        self.naming = tuple(places)
        self._name_places = tuple(places.values())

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
        if len(cells) != self._width or not cells[self._start][:1].isdigit() or not cells[self._end]:
            if statistic and not self.naming:
                return None
            cells = self._untidy_cells(narrow(text), line)
            if not cells:
                return None

        start = cells[self._start]
        end = cells[self._end]
        if self._clock:
            try:
                start, end = self._clock.iso(start), self._clock.iso(end)
            except ValueError:
                raise self._bad_row(line) from None
        elif end.count(":") != 2:  # a file that is cut short may end in a part of a time, which would be midnight
            raise self._bad_row(line)
        if self._peak is None and not self.naming:
            return Row(start, end)
        peak = "" if self._peak is None else cells[self._peak]
        return Row(start, end, peak, tuple(cells[place] for place in self._name_places))

    def _untidy_cells(self, text: str, line: int) -> list[str]:
        """The cells of a row whose spacing or whose other columns differ from the header's. Empty if it is no row."""
        plain = " ".join(text.split())
        if not plain.strip("- "):
            return []
        times = TIME.findall(plain)
        is_remark = re.match(r"\W*+(There are no|No Access|Number of|.*Statistics)", plain, re.I)
        is_date_of_report = times == [plain.strip('",; ')] and "." not in plain
        has_numbers = re.search(r"\d:\d|^\W*+\d" + (r"|\d\.\d" if self._clock else ""), plain)
        if is_remark or is_date_of_report or not has_numbers:
            return []

        cells = self._split(text) if self._delimiter else _CELL.findall(plain)
        if len(cells) > self._width and not any(cells[self._width :]):
            cells = cells[: self._width]
        if len(cells) == self._width and (self._clock or TIME.match(cells[self._start])):
            return cells
        if self._clock or self.naming or len(times) != len(self._time_places):
            raise self._bad_row(line)
        by_place = dict(zip(self._time_places, times, strict=True))
        return [by_place.get(place, "") for place in range(self._width)]

    def _bad_row(self, line: int) -> Exception:
        example = "536.787" if self._clock else "27 Nov 2024 11:44:58.381"
        expected = f"{len(self._time_places)} times like {example} among {self._width} values"
        return fault(self._source, line, f"expected {expected}; export the report again, with times in UTCG")


def _clock(heading: re.Match[str], epoch: datetime | None, source: object, line: int) -> Clock | None:
    """The clock of a column of times, or None if they are dates."""
    unit = squeeze(heading["unit"])
    if unit in _DATE_UNITS:
        return None
    if unit in _DAYS_FROM:
        return Clock(_DAYS_FROM[unit], timedelta(days=1))
    opening = f"{heading['what']} Time is in {heading['unit']}"
    if unit not in _SECONDS_FROM_EPOCH:
        raise fault(source, line, f"{opening}; set the report's date unit to UTCG")
    if epoch is None:
        raise fault(source, line, f"{opening}; set --start to the STK scenario's epoch, or the date unit to UTCG")
    return Clock(epoch, timedelta(seconds=_SECONDS_FROM_EPOCH[unit]))
