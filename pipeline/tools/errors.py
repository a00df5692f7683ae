"""The errors and warnings that users see."""

import inspect
import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from traceback import walk_stack

TYPO_LIKENESS = 0.7  # one wrong letter in four is still taken for a slip


class InputError(ValueError):
    """A file or setting cannot be used. The message says where, why and what to do."""


class InputWarning(UserWarning):
    """The input was used, but the result may not be what was meant."""


class ScheduleError(RuntimeError):
    """A schedule, or a figure claimed for it, failed the checker.

    Attributes:
        violations: A message for each, as `check()` gives them.
    """

    def __init__(self, violations: Sequence[str]) -> None:
        super().__init__(list(violations))
        self.violations = list(violations)

    def __str__(self) -> str:
        return f"the schedule failed the check: {some(self.violations, '; ')}"


class FetchError(OSError):
    """A download failed."""


def warn(message: str) -> None:
    """Warn at the line of the user's own code that led here."""
    level = 1
    for frame, _ in walk_stack(inspect.currentframe()):
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in ("pipeline", "functools"):  # a cached property is called through functools
            break
        level += 1
    warnings.warn(message, InputWarning, stacklevel=level)


def expect(value: object, kind: type, fix: str) -> None:
    """Refuse an argument of the wrong kind, such as a scenario in place of its problem. `fix` says what to give."""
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
    if not word.isdigit():  # a catalogue number that is nearly right is simply another satellite
        close = get_close_matches(word.lower(), known, n=1, cutoff=TYPO_LIKENESS)
        if close:
            return f"did you mean {known[close[0]]!r}?"
    return f"choose from {some(known.values(), most=most)}"
