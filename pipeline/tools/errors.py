"""The errors and warnings that users see."""

import inspect
import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import takewhile
from traceback import walk_stack


class InputError(ValueError):
    """A file or setting cannot be used. The message says where, why and what to do."""


class InputWarning(UserWarning):
    """The input was used, but the result may not be what was meant."""


class ScheduleError(RuntimeError):
    """A schedule, or a figure claimed for it, failed the checker."""

    def __init__(self, violations: Sequence[str]) -> None:
        super().__init__(list(violations))
        self.violations = list(violations)

    def __str__(self) -> str:
        return f"the schedule failed the check: {some(self.violations, '; ')}"


class FetchError(OSError):
    """A download failed."""


def warn(message: str) -> None:
    """Warn at the line of the user's own code that led here."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(inspect.currentframe()))
    inside = sum(1 for _ in takewhile(lambda name: name.partition(".")[0] in ("pipeline", "functools"), modules))
    warnings.warn(message, InputWarning, stacklevel=inside + 1)


def expect(value: object, kind: type, fix: str) -> None:
    """For the slips of a notebook, such as a scenario in place of its problem."""
    if not isinstance(value, kind):
        raise InputError(f"this takes a {kind.__name__}, not a {type(value).__name__}; give {fix}")


def some(items: Iterable[object], separator: str = ", ", most: int = 5) -> str:
    """The first few items, and a count of the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return separator.join(texts[:most]) + rest


def suggest(word: str, choices: Iterable[str], most: int = 8) -> str:
    """Advice for a word that is not among the choices."""
    known = {choice.lower(): choice for choice in choices}
    close = [] if word.isdigit() else get_close_matches(word.lower(), known, n=1, cutoff=0.7)
    return f"did you mean {known[close[0]]!r}?" if close else f"choose from {some(known.values(), most=most)}"
