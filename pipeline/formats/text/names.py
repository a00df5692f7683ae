"""Finding a satellite by its number or its name."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress

from pipeline.formats.orbits.tle import catalogue_number
from pipeline.formats.text.numbers import plain_digits
from pipeline.tools.errors import some, suggest

# The other headings of the columns `satellite` and `station`, in any table.
SATELLITE = (
    "sat sat_id satellite_id norad norad_id norad_cat_id norad_number catalog_number catalogue_number spacecraft 卫星"
)
STATION = "site site_name ground_station ground_station_name station_name facility facility_name 地面站"


def satellite_id(text: str) -> str:
    """A satellite as tables hold it: a number loses its leading zeros and formatting, and any other text stays."""
    text = plain_digits(text)
    return (text.lstrip("0") or "0") if text.isdigit() else text


def loosely(name: str) -> str:
    """A name without its case, its spacing, and the differences between Unicode's ways of writing one letter."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def look_alikes(names: Iterable[str]) -> list[list[str]]:
    """Each group of distinct names that may be one name, typed in different ways."""
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        groups.setdefault(loosely(name).rstrip("."), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


class Roster:
    """The satellites that a file or a setting may name.

    Args:
        pairs: The id and the name of each. The name may be empty, and an id may come with several.
    """

    def __init__(self, pairs: Iterable[tuple[str, str]]) -> None:
        self._ids: dict[str, None] = {}  # a set that keeps its order
        self._ids_by_name: dict[str, set[str]] = {}
        for identifier, name in pairs:
            self._ids[identifier] = None
            for text in filter(None, (identifier, name)):
                self._ids_by_name.setdefault(loosely(text), set()).add(identifier)

    def find(self, text: str) -> str:
        """The id of the satellite with this number, Alpha-5 number or name. A `ValueError` says if there is none."""
        if satellite_id(text) in self._ids:
            return satellite_id(text)
        matches = self._ids_by_name.get(loosely(text), set())
        if len(matches) > 1:
            raise ValueError(f"names {some(sorted(matches))}; use the catalogue number")
        if matches:
            return next(iter(matches))
        with suppress(ValueError):
            if (number := str(catalogue_number(text))) in self._ids:
                return number
        advice = suggest(loosely(text), self._ids if text.isdigit() else self._ids_by_name)
        raise ValueError(f"is not among the scenario's satellites; {advice}")
