"""Going through a report line by line, to find each access and the two objects that it is between.

The names may stand in up to three places:

    Satellite-Sat1-To-Facility-Kourou-Antenna-Antenna1:  Access Summary Report      the title, with whole paths
    Sat1-To-Antenna1                                                                a section's heading, with last names
    Name    Start Time (UTCG)    Stop Time (UTCG)                                   a column of each row

GMAT has the lines `Target: Sat1` and `Observer: Kourou` in place of the first two. Reports may be pasted in a row.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from pipeline.formats.reports.columns import PADDING, TIME, TIME_HEADING, Columns, require_no_row
from pipeline.formats.reports.objects import (
    FACILITY,
    SATELLITE,
    TITLE,
    Ends,
    Object,
    object_under,
    parse_cell,
    parse_strand,
    parse_title,
)
from pipeline.formats.tables.cells import Table
from pipeline.formats.text.decoding import OPENING
from pipeline.formats.text.faults import fault
from pipeline.formats.text.numbers import narrow
from pipeline.tools.errors import warn

_REPORT = re.compile(r"Start\s+Time\s*[(（]|Access\s+Summary\s+Report|\A\s*Target: .*\s+(Observer|There are no)", re.I)
_GMAT_NAME = re.compile(r"(?P<role>Target|Observer) *: *(?P<name>\S.*)")
_OF_LIGHTING = re.compile(r"^(Sunlight|Penumbra|Umbra) Times$|: +(Lighting|Eclipse) (Times|Summary)|  Occ Body  ")
_UNDERLINE = re.compile(r"\W*-{3,}\W*")


@dataclass
class Report:
    """The accesses in one file.

    Attributes:
        table: The `start`, `end` and `peak_elevation_deg` of each.
        ends: The two objects of each.
        bare_headings: The headings of the sections that no title explains, such as `Sat1-To-Antenna1`.
        advice: How the user can name an end that has no name.
    """

    table: Table
    ends: list[Ends] = field(default_factory=list)
    bare_headings: list[str] = field(default_factory=list)
    advice: str = "a line A-To-B above the table names them"


def looks_like_report(text: str) -> bool:
    """Whether the text is an access report of STK or a contact report of GMAT."""
    return bool(_REPORT.search(text, 0, OPENING) or TITLE.match(text.lstrip()))


def scan_report(text: str, source: str, epoch: datetime | None) -> Report:
    """Read a report.

    Args:
        text: The file's text.
        source: What messages call the file.
        epoch: What times in EpSec count from, if the user has said.

    Returns:
        Its accesses, of which there may be none.
    """
    return _Scanner(text.split("\n"), source, epoch).scan()


class _Title:
    """The pairs that a title announces. It hands them to the sections below it, in order."""

    def __init__(self, pairs: list[Ends], source: str, line: int | None) -> None:
        self._source = source
        self._line = line
        self._pairs = pairs
        self._tables = 0  # those with no heading
        self._sections: Counter[str] = Counter()
        self._by_heading: dict[str, list[Ends]] = {}
        for first, second in pairs:
            if first and second:
                self._by_heading.setdefault(f"{first.last_name}-To-{second.last_name}", []).append((first, second))

    def section(self, heading: str) -> Ends | None:
        """The pair of the next section with this heading, or None if the title announces no further one."""
        self._sections[heading] += 1
        pairs = self._by_heading.get(heading, [])
        return pairs[self._sections[heading] - 1] if self._sections[heading] <= len(pairs) else None

    def table(self) -> Ends | None:
        """The pair of the next table that has no heading, or None if the title announces no further one."""
        if self._sections or self._tables == len(self._pairs):
            return None
        self._tables += 1
        return self._pairs[self._tables - 1]

    def require_all_seen(self) -> None:
        """Pairs that only their order tells apart cannot be told apart if one is missing."""
        advice = "export a report for each of them"
        if 0 < self._tables < len(self._pairs):
            counts = f"{len(self._pairs)} pairs, and nothing says which have the {self._tables} table(s) below"
            raise fault(self._source, self._line, f"the title names {counts}; {advice}")
        for heading, seen in self._sections.items():
            expected = len(self._by_heading.get(heading, []))
            if seen < expected:
                counts = f"{expected} pairs called {heading}, and nothing says which have the {seen} section(s) below"
                raise fault(self._source, self._line, f"the title names {counts}; {advice}")


class _Scanner:
    def __init__(self, lines: list[str], source: str, epoch: datetime | None) -> None:
        self._lines = lines
        self._source = source
        self._epoch = epoch
        self._numbers: list[int] = []
        self._report = Report(Table(source, self._numbers, {"start": [], "end": [], "peak_elevation_deg": []}))
        self._title = _Title(_pairs_in_file_name(source), source, None)
        self._title_ends_at = 0
        self._ends: Ends = (None, None)
        self._is_announced = False  # whether a heading has named the ends of the table to come
        self._columns: Columns | None = None
        self._headers: dict[str, Columns] = {}
        self._ends_by_names: dict[tuple[str, ...], Ends] = {}

    def scan(self) -> Report:
        starts, stops, peaks = self._report.table.cells.values()
        for number, line in enumerate(self._lines, 1):
            text = line.strip(PADDING)
            if not text or number <= self._title_ends_at:
                continue
            may_be_no_row = not text[0].isdigit() or "-To-" in text  # a quick test, since most lines are rows
            if may_be_no_row and (self._read_names(text, number) or self._read_header(line, number)):
                continue
            if self._columns is None:
                require_no_row(text, self._source, number)
            elif row := self._columns.row(line, number):
                self._numbers.append(number)
                starts.append(row.start)
                stops.append(row.end)
                peaks.append(row.peak)
                self._report.ends.append(self._ends_of_row(row.names, number) if row.names else self._ends)
        self._title.require_all_seen()
        return self._report

    def _read_names(self, text: str, number: int) -> bool:
        """Take in a line if it is a title, a heading or one of GMAT's names."""
        if _OF_LIGHTING.search(text):
            raise fault(
                self._source, number, "this is a report of eclipses, not of windows; give it as the setting eclipses"
            )
        if found := _GMAT_NAME.fullmatch(text):
            if found["role"] == "Target":
                self._announce((Object(found["name"], SATELLITE), None))
            else:
                self._announce((self._ends[0], Object(found["name"], FACILITY)))
            return True
        may_name = "-To-" in text or "/" in text or TITLE.match(text)
        if not may_name or self._is_row_or_header(text):
            return False
        if self._is_title(text, number):
            self._read_title(text, number)
        elif "-To-" in text:
            self._read_heading(text.partition(":")[0].strip())
        elif len(strand := parse_strand(text)) > 1 and all(one.kind for one in strand):
            self._announce(self._two_ends(strand, number))
        else:
            return False
        return True

    def _is_row_or_header(self, text: str) -> bool:
        if ":  " in text or ": Access" in text:  # only a title has these, and it may have the date beside it
            return False
        return bool(TIME.search(text) or TIME_HEADING.search(text) or re.search(r"[\s,;]\d+\.\d+$", text))

    def _is_title(self, text: str, number: int) -> bool:
        """An object may be called `Satellite-1`, so a line that is underlined as a heading is not taken as paths."""
        if not TITLE.match(text):
            return False
        if ":" in text or "," in text:
            return True
        is_pair_of_paths = all(second for _, second in parse_title(text))
        return not _UNDERLINE.fullmatch(self._line(number + 1)) and ("-To-" not in text or is_pair_of_paths)

    def _line(self, number: int) -> str:
        return self._lines[number - 1] if number <= len(self._lines) else ""

    def _read_title(self, text: str, number: int) -> None:
        """STK wraps a long title at any character."""
        last = number
        whole = self._line(number).lstrip(PADDING)
        while ":" not in whole and "," in text and (following := self._line(last + 1)).strip(PADDING):
            if TIME_HEADING.search(following) or "-To-" in following:
                break
            whole += following
            last += 1
        self._title.require_all_seen()
        self._title = _Title(parse_title(whole.replace('"', "").strip(PADDING)), self._source, number)
        self._title_ends_at = last
        self._announce((None, None))
        self._is_announced = False
        self._columns = None

    def _read_heading(self, heading: str) -> None:
        ends = self._title.section(heading)
        if ends is None:
            first, _, second = heading.partition("-To-")
            ends = (parse_cell(first), parse_cell(second))
            self._report.bare_headings.append(heading)
        self._announce(ends)

    def _announce(self, ends: Ends) -> None:
        self._ends = ends
        self._is_announced = True
        self._ends_by_names = {}

    def _read_header(self, line: str, number: int) -> bool:
        """Take in a line if it is the header of a table."""
        if line not in self._headers:
            header = narrow(line)
            if "(" not in header or not TIME_HEADING.search(header):
                return False
            self._headers[line] = Columns(header, self._epoch, self._source, number)
        is_further_table = self._columns is not None
        self._columns = self._headers[line]
        self._ends_by_names = {}
        if not self._is_announced:
            if ends := self._title.table():
                self._ends = ends
            elif is_further_table and not self._columns.naming:
                self._carry_on(number)
        self._is_announced = False
        return True

    def _carry_on(self, number: int) -> None:
        first, second = self._ends
        advice = "put a line SATELLITE-To-STATION above each"
        if not first or not second:
            raise fault(self._source, number, f"a second table has no names; {advice}")
        warn(
            f"{self._source}, line {number}: this table has no names, so it is read as more windows of "
            f"{first.name} and {second.name}; if it is of others, {advice}"
        )

    def _ends_of_row(self, names: tuple[str, ...], number: int) -> Ends:
        if names not in self._ends_by_names:
            assert self._columns is not None
            if not all(names):
                raise fault(self._source, number, "a name is empty; fill it in")
            self._ends_by_names[names] = self._named_ends(dict(zip(self._columns.naming, names, strict=True)), number)
        return self._ends_by_names[names]

    def _named_ends(self, cells: dict[str, str], number: int) -> Ends:
        """A row's own names, filled up with those above its table."""
        if "strand" in cells:
            return self._two_ends(parse_strand(cells["strand"]), number)
        if "from" in cells and cells.keys() & {"to", "target"}:
            return parse_cell(cells["from"]), parse_cell(cells.get("to") or cells["target"])
        own = [object_under(column, cells) for column in ("satellite", "station", "target") if column in cells][:2]
        above = [one for one in self._ends if one]
        if len(own) == 2:
            return own[0], own[1]
        if own and own[0].kind:
            above = [one for one in above if one.last_name != own[0].name and one.height != own[0].height]
        elif not own:
            own = [parse_cell(next(iter(cells.values())))]
        if len(above) == 2 and own[0].last_name in (above[0].last_name, above[1].last_name):
            return self._ends
        return above[0] if above else None, own[0]

    def _two_ends(self, strand: list[Object], number: int) -> Ends:
        if len(strand) != 2:
            advice = "export the accesses between the satellites and the stations alone"
            raise fault(self._source, number, f"this strand has {len(strand)} objects, not two; {advice}")
        return strand[0], strand[1]


def _pairs_in_file_name(source: str) -> list[Ends]:
    """STK's CSV has no title, but the name that it offers for the file begins with one."""
    title = re.sub(r"([ _]Access.*|\.\w+)$", "", Path(source.removesuffix(".gz")).name)
    pairs = parse_title(title) if TITLE.match(title) else []
    return pairs if len(pairs) == 1 and all(pairs[0]) else []
