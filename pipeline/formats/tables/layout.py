"""The columns of one kind of table, and which of a file's headings holds each."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from pipeline.formats.text.faults import UnknownFormat, fault
from pipeline.tools.errors import InputError, some, warn

TABLE_FORMATS = "CSV, an Excel workbook or JSON records"
_SECOND_BEST = ("id", "satellitename")  # often given beside another heading for the same column


class Place(NamedTuple):
    """Where a column stands among the headings, and what turns its numbers into the column's own unit."""

    position: int
    factor: float


def squeeze(heading: str) -> str:
    """A heading without its case, spaces and punctuation, and with full-width letters made plain."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table.

    Attributes:
        kind: What its rows are, in the plural, for messages.
        required: The columns that it must have, each with its other names, separated by spaces.
        optional: The columns that it may have, likewise.
        unclear: Squeezed headings to refuse, each with advice.
        unused: Headings to pass over without a warning, separated by spaces; None for any.
        units: For a column, the units that may follow any of its names, each with its size in the column's own unit.
        formats: The formats that such a table is read from, for messages.
        keeps_others: Whether other columns are kept in `Table.others`, with no warning.
    """

    kind: str
    required: Mapping[str, str]
    optional: Mapping[str, str] = field(default_factory=dict)
    unclear: Mapping[str, str] = field(default_factory=dict)
    unused: str | None = ""
    units: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    formats: str = TABLE_FORMATS
    keeps_others: bool = False

    @cached_property
    def _meanings(self) -> dict[str, tuple[str, float]]:
        """The column and the factor of every squeezed heading."""
        meanings = {}
        for column, others in {**self.required, **self.optional}.items():
            units = self.units.get(column, {})
            stem, _, suffix = column.rpartition("_")
            for name in [stem if suffix in units else column, *others.split()]:
                meanings[squeeze(name)] = (column, 1.0)
                for unit, factor in units.items():
                    meanings[squeeze(name + unit)] = (column, factor)
                    meanings[squeeze(f"{name} in {unit}")] = (column, factor)
        return meanings

    @property
    def spellings(self) -> list[str]:
        """Every heading that is read, squeezed."""
        return list(self._meanings)

    def others(self, headings: Sequence[str], places: Mapping[str, Place]) -> dict[str, int]:
        """The position of each column that is not read, but kept."""
        if not self.keeps_others:
            return {}
        quiet = {"", "unnamed0", *map(squeeze, (self.unused or "").split())}
        read = {place.position for place in places.values()}
        return {text: at for at, text in enumerate(headings) if at not in read and squeeze(text) not in quiet}

    def column(self, heading: str) -> str | None:
        """The column that a heading names, if any."""
        meaning = self._meanings.get(squeeze(heading))
        return meaning[0] if meaning else None

    def count_required(self, headings: Iterable[str]) -> int:
        """How many of the required columns the headings name."""
        return len({self.column(heading) for heading in headings}.intersection(self.required))

    def places(self, headings: Sequence[str], source: object, line: int | None) -> dict[str, Place]:
        """Find each column among a file's headings.

        Args:
            headings: The headings, in order.
            source: What messages call the file.
            line: The line of the headings, if there is one.

        Returns:
            The place of each column that is there. Every required one is.
        """
        rivals: dict[str, list[int]] = {}
        for position, heading in enumerate(headings):
            if column := self.column(heading):
                rivals.setdefault(column, []).append(position)
        missing = [column for column in self.required if column not in rivals]
        # One heading may match by chance, as `name` or `start` does in many kinds of table.
        if missing and len(self.required) - len(missing) <= 1:
            raise self._lacking(missing, source, line, UnknownFormat)
        for heading in headings:
            if advice := self.unclear.get(squeeze(heading)):
                raise fault(source, line, f"the column {heading!r} {advice}")
        if missing:
            raise self._lacking(missing, source, line, InputError)

        places = {}
        for column, positions in rivals.items():
            position = _choose(column, positions, headings, source, line)
            places[column] = Place(position, self._meanings[squeeze(headings[position])][1])
        return places

    def _lacking(self, missing: list[str], source: object, line: int | None, kind: type[InputError]) -> InputError:
        needs = f"a table of {self.kind} needs the columns {', '.join(self.required)}"
        if kind is UnknownFormat:
            needs += f", and is read from {self.formats}"
        return fault(source, line, f"no {some(missing)} found; {needs}", kind)

    def ignored(self, headings: Sequence[str], places: Mapping[str, Place]) -> list[str]:
        """The headings that are not read, and that the user should hear of."""
        if self.unused is None or self.keeps_others:
            return []
        quiet = {"", *map(squeeze, self.unused.split())}
        read = {place.position for place in places.values()}
        unread = [heading for position, heading in enumerate(headings) if position not in read]
        # A second way of naming a row, such as an id beside a name, loses nothing.
        return [text for text in unread if squeeze(text) not in quiet and self.column(text) not in self.required]

    def warn_of(self, ignored: Iterable[str], source: object) -> None:
        """Warn of headings that are not read, since one may be a misspelling."""
        if headings := [repr(heading) for heading in dict.fromkeys(ignored)]:
            known = ", ".join([*self.required, *self.optional])
            warn(f"{source}: ignored the column {some(headings, most=20)}; the columns that are read are {known}")


def _choose(column: str, positions: list[int], headings: Sequence[str], source: object, line: int | None) -> int:
    """Of several headings for one column, its own name wins, and a second best loses."""
    exact = [position for position in positions if squeeze(headings[position]) == squeeze(column)]
    telling = [position for position in positions if squeeze(headings[position]) not in _SECOND_BEST]
    best = exact or telling or positions
    if len(best) > 1:
        both = f"{headings[best[0]]!r} and {headings[best[1]]!r}"
        raise fault(source, line, f"the columns {both} both mean {column}; remove one")
    return best[0]
