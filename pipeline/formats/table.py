"""A table of text cells that remembers where each came from, read from CSV or from records."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from pipeline.formats.numbers import decimal_mark, parse_number
from pipeline.formats.text import fault, read_text
from pipeline.formats.times import day_first, parse_time
from pipeline.tools import limits
from pipeline.tools.errors import InputError, some, warn

Value = TypeVar("Value")
FORMULA = re.compile(r"'*[=+\-@]")  # a spreadsheet would run such a cell, so we write an apostrophe before it
_HEADER_WITHIN = 50  # lines


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table, each with its other names, separated by spaces."""

    kind: str
    required: Mapping[str, str]
    optional: Mapping[str, str] = field(default_factory=dict)
    unclear: Mapping[str, str] = field(default_factory=dict)  # headings to refuse, with advice
    unused: str | None = ""  # headings to pass over in silence; None for any

    @cached_property
    def _names(self) -> dict[str, str]:
        columns = {**self.required, **self.optional}
        return {squeeze(other): name for name in columns for other in (name, *columns[name].split())}

    def column(self, heading: str) -> str | None:
        return self._names.get(squeeze(heading))


def squeeze(heading: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", heading.casefold())


@dataclass
class Table:
    source: str
    lines: Sequence[int | None]  # None where the source has no lines to name
    cells: dict[str, list[str]]
    usual_mark: str | None = "."  # the decimal mark where the numbers do not show it

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        return f"line {self.lines[row]}" if self.lines[row] else f"entry {row + 1}"

    def fault(self, row: int, message: str) -> InputError:
        return InputError(f"{self.source}, {self.place(row)}: {message}")

    def values(self, column: str, parse: Callable[[str], Value], *, needed: bool = True) -> list[Any]:
        """Each cell parsed; None for an empty one, unless it is needed."""
        values: list[Value | None] = []
        for row, cell in enumerate(self.cells.get(column, [""] * len(self))):
            if needed and not cell:
                raise self.fault(row, f"{column} is empty; fill it in")
            try:
                values.append(parse(cell) if cell else None)
            except ValueError as error:
                raise self.fault(row, f"{column} {cell[:60]!r} {error}") from None
        return values

    def texts(self, column: str, convert: Callable[[str], str] = str, *, needed: bool = True) -> list[str]:
        return [text or "" for text in self.values(column, convert, needed=needed)]

    def numbers(self, column: str, *, needed: bool = True, grouped: bool = True) -> list[Any]:
        return self.values(column, lambda cell: parse_number(cell, self._mark, grouped=grouped), needed=needed)

    def times(self, column: str, *, needed: bool = True) -> list[datetime]:
        return self.values(column, lambda cell: parse_time(cell, self._day_first), needed=needed)

    def stamps(self, column: str, *, needed: bool = True) -> pd.Series:
        """Times to the millisecond, as a column of a DataFrame."""
        return pd.Series(self.times(column, needed=needed), dtype="datetime64[us, UTC]").dt.round("ms")

    def require(self, holds: Iterable[bool], column: str, advice: str) -> None:
        for row, fine in enumerate(holds):
            if not fine:
                raise self.fault(row, f"{column} {self.cells[column][row]!r} {advice}")

    def require_unique(self, column: str, names: Sequence[str]) -> None:
        seen: dict[str, int] = {}
        for row, name in enumerate(names):
            if (first := seen.setdefault(name, row)) != row:
                raise self.fault(row, f"{column} {name!r} is also on {self.place(first)}; rename or remove one")

    @cached_property
    def _mark(self) -> str | None:
        measures = (cells for name, cells in self.cells.items() if name not in ("name", "task", "station"))
        shown = decimal_mark(chain.from_iterable(measures))
        if shown or self.usual_mark is None:
            return shown
        quoted_commas = any(re.fullmatch(r"[+-]?\d+,\d+", cell) for cell in chain(*self.cells.values()))
        return None if quoted_commas else self.usual_mark

    @cached_property
    def _day_first(self) -> bool | None:
        return day_first(chain(*self.cells.values()))


def _columns(headings: Sequence[str], layout: Layout, source: object, line: int | None) -> dict[str, int]:
    """Which heading holds each column."""
    places: dict[str, int] = {}
    ignored = []
    for place, heading in enumerate(headings):
        if advice := layout.unclear.get(squeeze(heading)):
            raise fault(source, line, f"the column {heading!r} {advice}")
        column = layout.column(heading)
        if column in places:
            exact = [p for p in (places[column], place) if squeeze(headings[p]) == squeeze(column)]
            if len(exact) != 1:
                both = f"{headings[places[column]]!r} and {heading!r}"
                raise fault(source, line, f"the columns {both} both mean {column}; remove one")
            places[column] = exact[0]
        elif column:
            places[column] = place
        elif heading and layout.unused is not None and squeeze(heading) not in map(squeeze, layout.unused.split()):
            ignored.append(repr(heading))
    if missing := [column for column in layout.required if column not in places]:
        needs = ", ".join(layout.required)
        raise fault(source, line, f"no {some(missing)} found; a table of {layout.kind} needs the columns {needs}")
    if ignored:
        known = ", ".join([*layout.required, *layout.optional])
        warn(f"{source}: ignored the column {some(ignored)}; the columns that are read are {known}")
    return places


def find_header(text: str, layout: Layout) -> tuple[int, int, str]:
    """The line most like a header: how many required columns it names, its index, and its delimiter."""
    best = (0, 0, ",")
    for index, line in enumerate(text[:200_000].split("\n")[:_HEADER_WITHIN]):
        for delimiter in ",;\t|":
            score = len({layout.column(cell) for cell in line.split(delimiter)} & set(layout.required))
            if score > best[0]:
                best = (score, index, delimiter)
    return best


def from_csv(
    text: str, layout: Layout, source: object, most_rows: int | None = None, *, may_be_empty: bool = False
) -> Table:
    _, skipped, delimiter = find_header(text, layout)
    body = io.StringIO(text.split("\n", skipped)[-1])
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    lines: list[int] = []
    line = skipped + 1
    try:
        header = [cell.strip() for cell in next(reader)]
        places = _columns(header, layout, source, line)
        cells: dict[str, list[str]] = {column: [] for column in places}
        width = max(place for place, heading in enumerate(header, 1) if heading)
        for row in reader:
            line += 1
            row = [cell.strip() for cell in row]
            if skipped + reader.line_num > line:
                if any(cell.count(delimiter) >= width - 1 and "\n" in cell for cell in row):
                    raise fault(source, line, "a quotation mark is not closed; close or remove it")
                line = skipped + reader.line_num
            if not any(row) or row == header or (row[0].startswith("#") and not any(row[1:])):
                continue
            if any(row[width:]):
                advice = f"put a value that holds {delimiter!r} in quotation marks"
                raise fault(source, line, f"{len(row)} values under {width} headings; {advice}")
            lines.append(line)
            for column, place in places.items():
                cell = row[place] if place < len(row) else ""
                cells[column].append(cell[1:] if cell[:1] == "'" and FORMULA.match(cell) else cell)
            if most_rows and len(lines) > most_rows:
                limits.require(text.count("\n"), most_rows, f"{source}: rows of {layout.kind}", "split the file")
    except csv.Error as error:
        raise fault(source, line, f"not valid CSV ({error}); look for an unclosed quotation mark") from None
    if not lines and not may_be_empty:
        raise fault(source, None, f"there are no {layout.kind} below the header; add some")
    return Table(str(source), lines, cells, None if delimiter == ";" else ".")


def from_frame(frame: pd.DataFrame, layout: Layout) -> Table:
    """A named index counts as a column."""
    indexed = any(name and name not in frame and layout.column(str(name)) for name in frame.index.names)
    return from_records((frame.reset_index() if indexed else frame).to_dict("records"), layout, layout.kind)


def from_records(
    records: Sequence[Mapping[str, Any]], layout: Layout, source: object, lines: Sequence[int | None] | None = None
) -> Table:
    """A table from mappings, whose keys may be spelled differently from one to the next."""
    if not records:
        raise fault(source, None, f"there are no {layout.kind} here; add some")
    lines = lines or [None] * len(records)
    cells: dict[str, list[str]] = {}
    known: dict[tuple[str, ...], dict[str, int]] = {}
    for row, record in enumerate(records):
        headings, values = tuple(map(str, record)), list(record.values())
        if headings not in known:
            where = source if lines[row] or not row else f"{source}, entry {row + 1}"
            known[headings] = _columns(headings, layout, where, lines[row])
        for column, place in known[headings].items():
            if column not in cells:
                cells[column] = [""] * len(records)
            cells[column][row] = "" if pd.isna(values[place]) is True else str(values[place]).strip()
    return Table(str(source), lines, cells)


def read_table(
    source: str | Path | pd.DataFrame, layout: Layout, most_rows: int | None = None, *, may_be_empty: bool = False
) -> Table:
    """Read a table of any kind that we take.

    Args:
        source: A file, or a DataFrame.
        layout: The columns to look for.
        most_rows: The number of rows past which the table is refused.
        may_be_empty: Whether a header with no rows below it will do.

    Returns:
        The cells of the layout's columns, as text.
    """
    if not isinstance(source, pd.DataFrame):
        return from_csv(read_text(Path(source)), layout, source, most_rows, may_be_empty=may_be_empty)
    if most_rows:
        limits.require(len(source), most_rows, layout.kind, "use fewer at a time")
    if source.empty and may_be_empty:
        return Table(layout.kind, [], {})
    return from_frame(source, layout)
