"""Finding a satellite by its number or its name."""

from collections.abc import Iterable

from pipeline.formats.numbers import plain_digits
from pipeline.formats.tle import catalogue_number
from pipeline.tools.errors import some, suggest


def satellite_id(text: str) -> str:
    """A number loses its leading zeros and formatting; any other text stays."""
    text = plain_digits(text)
    return (text.lstrip("0") or "0") if text.isdigit() else text


def _loosely(name: str) -> str:
    return " ".join(name.casefold().split())


class Roster:
    """The known satellites, from pairs of (identifier, name)."""

    def __init__(self, pairs: Iterable[tuple[str, str]]) -> None:
        self._names: dict[str, set[str]] = {}
        self._known: dict[str, None] = {}
        for identifier, name in pairs:
            self._known[identifier] = None
            for text in filter(None, (identifier, name)):
                self._names.setdefault(_loosely(text), set()).add(identifier)

    def find(self, text: str) -> str:
        if (identifier := satellite_id(text)) in self._known:
            return identifier
        matches = self._names.get(_loosely(text), set())
        if len(matches) > 1:
            raise ValueError(f"names {some(sorted(matches))}; use the catalogue number")
        if matches:
            return next(iter(matches))
        try:
            if (identifier := str(catalogue_number(text))) in self._known:
                return identifier
        except ValueError:
            pass
        advice = suggest(_loosely(text), self._names if not text.isdigit() else self._known)
        raise ValueError(f"is not among the scenario's satellites; {advice}")
