"""Tables from text whose cells are set off by commas, semicolons, tabs or bars, or lined up with spaces."""

import csv
import io
import re
from collections.abc import Set
from typing import NamedTuple

from pipeline.formats.tables.cells import Table
from pipeline.formats.tables.clues import account_for_others
from pipeline.formats.tables.layout import Layout
from pipeline.formats.tables.units import DEGREES, MEGABITS, METRES, SECONDS
from pipeline.formats.text.faults import fault
from pipeline.formats.text.zones import is_zone, zones_of_title
from pipeline.tools import limits

FORMULA = re.compile(r"'*[=+\-@]")  # a spreadsheet would run such a cell, so we write an apostrophe before it
_DELIMITERS = ",;\t|，"
ALIGNED = "  "  # stands for a delimiter where columns are lined up with spaces
_DATE = re.compile(r"\d{4}")
_RULE = re.compile(r"[-_=:+ ]{3,}")  # a line drawn under the header
_UNITS = {"", "-", "°", "%", "$", "db", "mbps", "utc", *DEGREES, *MEGABITS, *METRES, *SECONDS}
_HEADER_LINES = 50  # a title and remarks may stand above the header
_HEADER_CHARACTERS = 200_000


class Header(NamedTuple):
    """The line most like a table's header."""

    matches: int  # how many required columns it names
    lines_above: int
    delimiter: str
    columns: Set[str] = frozenset()  # all that it names


def find_header(text: str, layout: Layout) -> Header:
    """The first of the text's opening lines that names the most of the layout's required columns."""
    best = Header(0, 0, ",")
    for index, line in enumerate(text[:_HEADER_CHARACTERS].split("\n", _HEADER_LINES)[:_HEADER_LINES]):
        for delimiter in [mark for mark in [*_DELIMITERS, ALIGNED] if mark in line or mark == ","]:
            columns = layout.columns(line.split(delimiter))
            matches = len(columns.intersection(layout.required))
            if matches > best.matches or (matches == len(layout.required) and len(columns) > len(best.columns)):
                best = Header(matches, index, delimiter, columns)
        if best.matches == len(layout.required) and not _DATE.search(line):  # a title may read "From, date, To, date"
            break
    return best


def from_csv(
    text: str, layout: Layout, source: object, most_rows: int | None = None, *, may_be_empty: bool = False
) -> Table:
    """Read a table from delimited text.

    Args:
        text: The file's text.
        layout: The columns to look for.
        source: What messages call the file.
        most_rows: The number of rows past which the table is refused.
        may_be_empty: Whether a header with no rows below it will do.

    Returns:
        The cells of the layout's columns.
    """
    header = find_header(text, layout)
    rows = _Rows(text, header, source)
    match = layout.match(rows.headings, source, header.lines_above + 1)

    lines, values = rows.read(most_rows)
    if most_rows and len(lines) > most_rows:
        limits.require(text.count("\n"), most_rows, f"{source}: rows of {layout.kind}", "split the file")
    if not lines and not may_be_empty:
        raise fault(source, None, f"there are no {layout.kind} below the header; add some")
    if lines and all(cell.lower().strip("()[] ") in _UNITS for cell in values[: rows.width]):
        raise fault(source, lines[0], "this row holds units; move them into the headings, as in 'altitude (km)'")

    def cells_at(position: int) -> list[str]:
        cells = [cell.strip() for cell in values[position :: rows.width]]
        return [_unescaped(cell) for cell in cells] if "'" in text else cells

    mark = None if header.delimiter == ";" else "."
    table = Table(str(source), lines, {}, mark, remarks="\n".join(rows.remarks), headers=rows.headers)
    if 0 < len(rows.commented) < len(lines) and layout.unused is not None:
        table.warn(f"line {rows.commented[0]} begins with # but is read as a row; to leave it out, remove it")
    return account_for_others(table.fill(rows.headings, match, cells_at), layout, [match])


def _unescaped(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def _is_remark(row: list[str]) -> bool:
    """Whether a row is a comment, a footnote about the zone of the times, or that zone under their headings."""
    if not any(row[1:]):
        return row[0].startswith("#") or bool(zones_of_title(row[0]))
    return not row[0] and all(zones_of_title(cell) and is_zone(cell) for cell in row if cell)


class _Rows:
    """The rows from the header down."""

    def __init__(self, text: str, header: Header, source: object) -> None:
        self._source = source
        self._header = header
        *self.remarks, body = text.split("\n", header.lines_above)
        self.headers = [header.lines_above + 1]
        self.commented: list[int] = []  # the rows that may have been meant as comments
        delimiter = header.delimiter
        if delimiter == ALIGNED:
            body = "\n".join(re.sub("  +", "\t", line.strip()) for line in body.split("\n"))
            delimiter = "\t"
        self._reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True)
        try:
            self.headings = [cell.strip() for cell in next(self._reader, [])]
        except csv.Error:
            self.headings = []  # no line of that length is a header
        self.width = max((count for count, heading in enumerate(self.headings, 1) if heading), default=0)

    def read(self, most_rows: int | None) -> tuple[list[int], list[str]]:
        """The line of each row of data, and the cells of all of them in one list. It stops one past `most_rows`."""
        lines: list[int] = []
        values: list[str] = []
        above = self._header.lines_above
        line = above + self._reader.line_num
        try:
            for row in self._reader:
                line += 1
                if above + self._reader.line_num > line:
                    self._require_closed_quotes(row, line)
                    line = above + self._reader.line_num
                first = row[0].strip() if len(row) == self.width > 1 and row[1] else ""
                is_plain = first and first[0] not in "#-_=:" and first != self.headings[0]
                cells = row if is_plain else self._fitted(row, line)
                if cells:
                    lines.append(line)
                    values += cells
                    if most_rows and len(lines) > most_rows:
                        break
        except csv.Error as error:
            advice = "look for an unclosed quotation mark"
            raise fault(self._source, line + 1, f"not valid CSV ({error}); {advice}") from None
        return lines, values

    def _require_closed_quotes(self, row: list[str], line: int) -> None:
        """A cell may run over several lines, but not swallow what looks like a row."""
        for cell in row:
            if "\n" in cell.strip() and cell.count(self._header.delimiter) >= self.width - 1:
                raise fault(self._source, line, "a quotation mark is not closed; close or remove it")

    def _fitted(self, row: list[str], line: int) -> list[str]:
        """A cell for each heading, or none for an empty row, a rule, a remark or a repeat of the header."""
        row = [cell.strip() for cell in row]
        if all(_RULE.fullmatch(cell) for cell in row if cell not in ("", "-")):
            return []
        if row[: self.width] == self.headings[: self.width]:
            self.headers.append(line)
            return []
        if _is_remark(row):
            self.remarks.append(" ".join(row))
            return []
        if re.match(r"#\D", row[0]):
            self.commented.append(line)
        if self._header.delimiter == ALIGNED and len(row) != self.width:  # nothing shows which cell is empty
            raise fault(self._source, line, f"{len(row)} values under {self.width} headings; save the table as CSV")
        if any(row[self.width :]):
            advice = f"put a value that holds {self._header.delimiter!r} in quotation marks"
            raise fault(self._source, line, f"{len(row)} values under {self.width} headings; {advice}")
        return (row + [""] * self.width)[: self.width]
