"""Finding a satellite by its number or its name."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from contextlib import suppress

from pipeline.formats.orbits.tle import catalogue_number
from pipeline.formats.text.numbers import plain_digits
from pipeline.orbits.satellite import id_from_name
from pipeline.tools.errors import some, suggest


def satellite_id(text: str) -> str:
    """A satellite as tables hold it: a catalogue number loses its padding and formatting, and any other text stays."""
    return id_from_name(plain_digits(text))


def loosely(name: str) -> str:
    """A name without its case, its spacing, and the differences between Unicode's ways of writing one letter."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _words(text: str) -> str:
    return " " + re.sub(r"[\W_]+", " ", loosely(text)).strip() + " "


def find_station(text: str, names: Collection[str]) -> str:
    """The one of the names that a text means, whatever its case and spacing. A `ValueError` says if there is none."""
    if text in names:
        return text
    alike = [name for name in names if loosely(name) == loosely(text)]
    if len(alike) != 1:
        raise ValueError(f"is not among the scenario's stations; {suggest(text, names)}")
    return alike[0]


def look_alikes(names: Iterable[str]) -> list[list[str]]:
    """Each group of distinct names that may be one name, typed in different ways."""
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        groups.setdefault(loosely(name).rstrip(".").lstrip("0"), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


class Roster:
    """The satellites that a file or a setting may name.

    Args:
        pairs: The id and the name of each. The name may be empty, and an id may come with several.
    """

    def __init__(self, pairs: Iterable[tuple[str, str]]) -> None:
        self._ids: dict[str, None] = {}  # a set that keeps its order
        self._ids_by_name: dict[str, set[str]] = {}
        self._ids_by_number: dict[int, set[str]] = {}
        self._spellings: list[str] = []
        for identifier, name in pairs:
            self._ids[identifier] = None
            if re.fullmatch("[0-9]{1,9}", identifier):
                self._ids_by_number.setdefault(int(identifier), set()).add(identifier)
            for text in filter(None, (identifier, name)):
                self._ids_by_name.setdefault(loosely(text), set()).add(identifier)
                self._spellings.append(text)

    @property
    def ids(self) -> list[str]:
        """The satellites, as tables call them."""
        return list(self._ids)

    def named_in(self, text: str) -> str | None:
        """The id of the satellite whose name or number stands in a text, such as a file's name. The longest wins."""
        words = _words(text)
        names = [name for name in self._ids_by_name if _words(name).strip() and _words(name) in words]
        longest = max(map(len, names), default=0)
        ids = {identifier for name in names if len(name) == longest for identifier in self._ids_by_name[name]}
        return ids.pop() if len(ids) == 1 else None

    def find(self, text: str) -> str:
        """The id of the satellite with this number, Alpha-5 number or name. A `ValueError` says if there is none."""
        if satellite_id(text) in self._ids:
            return satellite_id(text)
        matches = self._ids_by_name.get(loosely(text), set())
        if len(matches) > 1:
            raise ValueError(f"names {some(sorted(matches))}; use the catalogue number")
        if matches:
            return next(iter(matches))
        with suppress(ValueError):  # a spreadsheet turns 007 into 7
            if len(matches := self._ids_by_number.get(catalogue_number(text), set())) == 1:
                return next(iter(matches))
        advice = suggest(loosely(text), self._ids if text.isdigit() else self._spellings)
        raise ValueError(f"is not among the scenario's satellites; {advice}")
