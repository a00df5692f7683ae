"""The columns of one kind of table, and which of a file's headings holds each."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import cached_property
from typing import NamedTuple

from pipeline.formats.tables.clocks import Clock, split_clock
from pipeline.formats.tables.headings import FIRST_CHOICES, NAMES, SHARED, TIMES, squeeze
from pipeline.formats.tables.units import SECONDS
from pipeline.formats.text.faults import UnknownFormat, fault
from pipeline.formats.text.zones import is_utc
from pipeline.tools.errors import InputError, some

TABLE_FORMATS = "CSV, an Excel workbook or JSON records"
_LONGEST_HEADING = 100  # characters. Longer cells are not worth matching
_TYPO_LIKENESS = 0.8  # one wrong letter in five
_ROW_NUMBERS = ("", "unnamed0", "index")  # as pandas and R write them

# Given an unknown heading and its cells, it returns those cells as a known column would hold them, or else None.
Clue = Callable[[str, list[str]], list[str] | None]


class Meaning(NamedTuple):
    """What a heading says of its column."""

    rank: int  # of its name among the column's names
    factor: float | None = None  # what turns its numbers into the column's own unit; None if it names no unit
    clock: Clock = Clock()


class Place(NamedTuple):
    """Where a column stands among the headings."""

    position: int
    meaning: Meaning


class Match(NamedTuple):
    """A file's headings, sorted out."""

    places: dict[str, Place]  # by column
    others: dict[str, int]  # the position of each heading that is neither read nor known to be harmless
    doubts: list[str]  # a warning for each column that two headings name


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table.

    A column that `headings.py` knows, such as `satellite` or `start`, also has the names listed there. Times may have
    their zone in a column of its own. So may the dates of `start` and `end`, and a duration may stand for `end`.

    Attributes:
        kind: What its rows are, in the plural, for messages.
        required: The columns that it must have, each with its other names, separated by spaces.
        optional: The columns that it may have, likewise.
        unclear: Squeezed headings to refuse, each with advice.
        unused: Harmless headings, separated by spaces, in which `*` stands for any letters. Any other that is not
            read gets a warning. None is for a second look at a file, which gives no warnings.
        units: For a column, the units that may follow any of its names, each with its size in the column's own unit.
        formats: The formats that such a table is read from, for messages.
        clues: For a column, what recognises it under any heading.
        keeps_others: Whether its reader keeps the columns that it does not know, and itself warns where need be.
    """

    kind: str
    required: Mapping[str, str]
    optional: Mapping[str, str] = field(default_factory=dict)
    unclear: Mapping[str, str] = field(default_factory=dict)
    unused: str | None = ""
    units: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    formats: str = TABLE_FORMATS
    clues: Mapping[str, Clue] = field(default_factory=dict)
    keeps_others: bool = False

    @cached_property
    def _spellings(self) -> dict[str, dict[str, Meaning]]:
        """For each column, what each of its squeezed headings means. Columns take their headings in this order."""
        columns = {**self.required, **self.optional}
        if any(column in TIMES for column in columns):
            columns.setdefault("time_zone", "")
        if "start" in columns and "end" in columns:
            columns = columns | {name: "" for name in ("start_date", "end_date", "duration_s") if name not in columns}
        spellings: dict[str, dict[str, Meaning]] = {}
        for column, others in columns.items():
            units = SECONDS if column == "duration_s" else self.units.get(column, {})
            stem, _, suffix = column.rpartition("_")
            names = [stem if suffix in units else column, *others.split(), *SHARED.get(column, "").split()]
            own = spellings[column] = {}
            for rank, name in enumerate(names):
                own.setdefault(squeeze(name), Meaning(rank))
                for unit, factor in units.items():
                    own.setdefault(squeeze(name + unit), Meaning(rank, factor))
                    own.setdefault(squeeze(f"{name} in {unit}"), Meaning(rank, factor))
        return spellings

    def _meanings(self, heading: str) -> dict[str, Meaning]:
        """Each column that a heading may name."""
        if len(heading) > _LONGEST_HEADING:
            return {}
        key = squeeze(heading)
        meanings = {column: own[key] for column, own in self._spellings.items() if key in own}
        if not meanings and "time_zone" in self._spellings:
            for name, clock in split_clock(heading):
                for column in self._spellings.keys() & {*TIMES, "start_date", "end_date"}:
                    if meaning := self._spellings[column].get(name):
                        meanings.setdefault(column, meaning._replace(clock=clock))
        return {column: meanings[column] for column in self._spellings if column in meanings}

    def column(self, heading: str) -> str | None:
        """The column that a heading names, if any."""
        return next(iter(self._meanings(heading)), None)

    def columns(self, headings: Iterable[str]) -> set[str]:
        """The columns that the headings name. A duration counts as the end that it stands for."""
        named = {column for heading in headings if (column := self.column(heading))}
        return named | {"end"} if {"start", "duration_s"} <= named else named

    def count_required(self, headings: Iterable[str]) -> int:
        """How many of the required columns the headings name."""
        return len(self.columns(headings).intersection(self.required))

    def lookalike(self, heading: str) -> str | None:
        """The column of which a heading may be a misspelling."""
        columns = {key: column for column in [*self.required, *self.optional] for key in self._spellings[column]}
        close = get_close_matches(squeeze(heading), columns, n=1, cutoff=_TYPO_LIKENESS)
        return columns[close[0]] if close else None

    def match(self, headings: Sequence[str], source: object, line: int | None) -> Match:
        """Find each column among a file's headings.

        Args:
            headings: The headings, in order.
            source: What messages call the file.
            line: The line of the headings, if there is one.

        Returns:
            The place of each column that is there, as every required one is, and what is left over.
        """
        self._require_columns(headings, source, line)
        free = {position: self._meanings(heading) for position, heading in enumerate(headings)}
        places = {}
        for column in self._spellings:
            rivals = [Place(position, meanings[column]) for position, meanings in free.items() if column in meanings]
            if rivals:
                places[column] = min(rivals, key=lambda place: _preference(column, headings[place.position], place))
                del free[places[column].position]
        if "end" in places and "duration_s" not in self.optional and "duration_s" not in self.required:
            places.pop("duration_s", None)

        others = {}
        doubts = []
        for position, meanings in free.items():
            heading = headings[position]
            if column := next((column for column in meanings if column in places), ""):
                read = headings[places[column].position]
                both = f"the columns {read!r} and {heading!r} both mean {column}"
                if read.casefold() == heading.casefold():
                    raise fault(source, line, f"{both}; remove one")
                if not _is_plain_choice(column, read, heading) and not self._is_harmless(heading):
                    doubts.append(f"{both}, and {read!r} was read; remove the one that is not meant")
            if (self.keeps_others or not meanings) and not self._is_harmless(heading):
                others[heading] = position
        return Match(places, others, doubts)

    def _require_columns(self, headings: Sequence[str], source: object, line: int | None) -> None:
        named = self.columns(headings)
        missing = [column for column in self.required if column not in named]
        # One heading may match by chance, as `name` or `start` does in many kinds of table.
        is_of_this_kind = not missing or len(self.required) - len(missing) > 1
        for heading in headings if is_of_this_kind else ():
            if advice := self.unclear.get(squeeze(heading)):
                raise fault(source, line, f"the column {heading!r} {advice}")
        if not missing:
            return
        needs = f"a table of {self.kind} needs the columns {', '.join(self.required)}"
        if not is_of_this_kind:
            needs += f", and is read from {self.formats}"
        raise fault(
            source, line, f"no {some(missing)} found; {needs}", InputError if is_of_this_kind else UnknownFormat
        )

    def _is_harmless(self, heading: str) -> bool:
        key = squeeze(heading)
        patterns = ["*".join(map(squeeze, pattern.split("*"))) for pattern in (self.unused or "").split()]
        return key in _ROW_NUMBERS or any(fnmatchcase(key, pattern) for pattern in patterns)


def _is_plain_choice(column: str, read: str, other: str) -> bool:
    """Whether nobody would doubt which of two headings is read, as for a name beside an id.

    Two times or two numbers may well differ, as a contact's `start` does from its pass's `aos`. And a bare `satellite`
    does not say whether it holds ids or names.
    """
    read, other = squeeze(read), squeeze(other)
    is_vague = read == column != "name"
    return column in NAMES and not is_vague and (read.endswith("id") != other.endswith("id") or other.endswith("name"))


def _preference(column: str, heading: str, place: Place) -> tuple[int, ...]:
    """Of several headings for one column, the one with the least of this is read."""
    key = squeeze(heading)
    clock = place.meaning.clock
    needs_converting = bool(clock.unit_s) or (bool(clock.zone) and not is_utc(clock.zone))
    return key != squeeze(column), key not in FIRST_CHOICES, needs_converting, place.meaning.rank, place.position
