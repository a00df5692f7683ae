"""A table of text cells that remembers where each row came from, and turns its columns into values."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import chain
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pipeline.formats.tables.clocks import Clock
from pipeline.formats.tables.layout import Match
from pipeline.formats.tables.time_columns import utc_times
from pipeline.formats.text.faults import fault
from pipeline.formats.text.numbers import decimal_mark, is_ambiguous, parse_angle, parse_number
from pipeline.formats.text.times import day_first
from pipeline.tools.errors import InputError, warn

Value = TypeVar("Value")
_NAMES = ("name", "task", "station")  # columns whose cells say nothing of the decimal mark, whatever they look like


@dataclass
class Table:
    """The cells of a layout's columns.

    Attributes:
        source: What messages call the file.
        lines: The line of each row; None where the source has no lines to name.
        cells: The text of each row, by column.
        usual_mark: The decimal mark to assume where the numbers do not show it.
        factors: What turns each row's number into the column's unit, for the columns whose heading names a unit.
        headings: What the file calls each column.
        clocks: What those headings say of the times below them.
        others: The text of each row under the headings that the layout does not know.
        remarks: The text around the rows, such as a title.
        headers: The lines on which the header stands. It is repeated where several tables were pasted together.
        epoch: What times in seconds count from, if the user has said.
    """

    source: str
    lines: Sequence[int | None]
    cells: dict[str, list[str]]
    usual_mark: str | None = "."
    factors: dict[str, list[float]] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)
    clocks: dict[str, Clock] = field(default_factory=dict)
    others: dict[str, list[str]] = field(default_factory=dict)
    remarks: str = ""
    headers: list[int] = field(default_factory=list)
    epoch: datetime | None = None
    _warned: set[str] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.lines)

    def fill(self, headings: Sequence[str], match: Match, cells_at: Callable[[int], list[str]]) -> "Table":
        """Take in the columns that a layout has found. `cells_at` gives the cells under the heading at a position."""
        for column, (position, meaning) in match.places.items():
            self.cells[column] = cells_at(position)
            self.headings[column] = headings[position]
            if meaning.factor is not None:
                self.factors[column] = [meaning.factor] * len(self)
            if any(meaning.clock):
                self.clocks[column] = meaning.clock
        self.others = {heading: cells_at(position) for heading, position in match.others.items()}
        return self

    def take(self, rows: Sequence[int]) -> "Table":
        """A table of just these rows."""

        def of_rows(columns: dict[str, list[Value]]) -> dict[str, list[Value]]:
            return {name: [values[row] for row in rows] for name, values in columns.items()}

        lines = [self.lines[row] for row in rows]
        return replace(
            self, lines=lines, cells=of_rows(self.cells), factors=of_rows(self.factors), others=of_rows(self.others)
        )

    def warn(self, message: str) -> None:
        """Warn of something in this table, once, however many of its columns show it."""
        if message not in self._warned:
            self._warned.add(message)
            warn(f"{self.source}: {message}")

    def place(self, row: int) -> str:
        """Where a row stands in its file, as "line 3" or "entry 3"."""
        return f"line {self.lines[row]}" if self.lines[row] else f"entry {row + 1}"

    def fault(self, row: int, message: str) -> InputError:
        """An error that names a row's file and line."""
        return InputError(f"{self.source}, {self.place(row)}: {message}")

    def header_fault(self, message: str) -> InputError:
        """An error that names the file, and the line of its header if it has one."""
        return fault(self.source, next(iter(self.headers or self.lines), None), message)

    def values(self, column: str, parse: Callable[[str], Value], *, needed: bool = True) -> list[Any]:
        """Parse a column. A text that is repeated is parsed once.

        Args:
            column: The column, which counts as empty if the file lacks it.
            parse: What turns a cell into a value. Its `ValueError` says what is wrong with the cell.
            needed: Whether an empty cell is an error.

        Returns:
            A value for each row, or None for an empty cell.
        """
        cells = self.column(column)
        if needed and cells and column not in self.cells:
            raise self.header_fault(f"there is no column {column}; add it")
        parsed: dict[str, Value | None] = dict.fromkeys(cells)
        for cell in parsed:
            if needed and not cell:
                raise self.fault(cells.index(cell), f"{column} is empty; fill it in")
            try:
                parsed[cell] = parse(cell) if cell else None
            except ValueError as error:
                raise self.fault(cells.index(cell), f"{column} {cell[:60]!r} {error}") from None
        return [parsed[cell] for cell in cells]

    def texts(self, column: str, convert: Callable[[str], str] = str, *, needed: bool = True) -> list[str]:
        """A column as text, passed through `convert`. An empty cell stays empty."""
        return [text or "" for text in self.values(column, convert, needed=needed)]

    def numbers(self, column: str, *, needed: bool = True, grouped: bool = True) -> list[Any]:
        """A column as numbers in its own unit. Without `grouped`, no mark is taken to set off thousands."""
        numbers = self.values(column, lambda cell: self.number(cell, grouped=grouped), needed=needed)
        return self._converted(column, numbers)

    def number(self, cell: str, *, grouped: bool = True) -> float:
        """One cell as a number, by the table's decimal mark. A `ValueError` says if it is none."""
        mark = self._mark if grouped and is_ambiguous(cell) else "."  # finding the mark means reading every cell
        return parse_number(cell, mark, grouped=grouped)

    def angles(self, column: str, hemispheres: str = "", *, needed: bool = True) -> list[Any]:
        """A column as degrees. `hemispheres` are the letters that stand for plus and minus."""
        return self._converted(column, self.values(column, lambda cell: parse_angle(cell, hemispheres), needed=needed))

    def times(self, column: str) -> list[datetime]:
        """A column as UTC times to the microsecond."""
        return list(utc_times(self, column, needed=True).dt.to_pydatetime())

    def stamps(self, column: str, *, needed: bool = True) -> pd.Series:
        """A column as UTC times to the millisecond, for a DataFrame."""
        return utc_times(self, column, needed=needed).dt.round("ms")

    def require(self, holds: Iterable[bool], column: str, advice: str) -> None:
        """Raise an error for the first row of which `holds` is false, showing its cell of `column` and the advice."""
        fine = holds.to_numpy(bool) if isinstance(holds, pd.Series) else np.fromiter(holds, bool)
        if not fine.all():
            row = int(fine.argmin())
            raise self.fault(row, f"{column} {self.column(column)[row]!r} {advice}")

    def require_unique(self, column: str, names: Sequence[str]) -> None:
        """Raise an error for the first of `names`, which are the values of `column`, that comes twice."""
        first_rows: dict[str, int] = {}
        for row, name in enumerate(names):
            first = first_rows.setdefault(name, row)
            if first != row:
                raise self.fault(row, f"{column} {name!r} is also on {self.place(first)}; rename or remove one")

    def column(self, column: str) -> list[str]:
        """The cells of a column, which are empty if the table lacks it."""
        return self.cells.get(column) or [""] * len(self)

    def _converted(self, column: str, numbers: list[float | None]) -> list[float | None]:
        if set(self.factors.get(column, ())) <= {1}:
            return numbers
        pairs = zip(numbers, self.factors[column], strict=True)
        return [None if number is None else number * factor for number, factor in pairs]

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark, or None if it is in doubt."""
        measures = (cells for column, cells in self.cells.items() if column not in _NAMES)
        shown = decimal_mark(set(chain.from_iterable(measures)))
        if shown or self.usual_mark is None:
            return shown
        has_quoted_commas = any(re.fullmatch(r"[+-]?\d+,\d+", cell) for cell in chain(*self.cells.values()))
        return None if has_quoted_commas else self.usual_mark

    @cached_property
    def day_first(self) -> bool | None:
        """Whether dates like 03/04/2026 put the day first, if any of them shows it."""
        return day_first(chain(*self.cells.values()))


def require_unique_across(tables: Sequence[Table], column: str) -> None:
    """Raise an error for the first name in `column` that two files share. It names both lines."""
    if len(tables) == 1:
        return
    first_rows: dict[str, tuple[Table, int]] = {}
    for table in tables:
        for row, name in enumerate(table.cells[column]):
            other, other_row = first_rows.setdefault(name, (table, row))
            if other is not table:
                place = f"{other.source}, {other.place(other_row)}"
                raise table.fault(row, f"{column} {name!r} is also in {place}; rename or remove one")
