"""Times as people write them. A `ValueError` says what is wrong and how to mend it."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from dateutil import parser

_EXAMPLE = "write it like 2026-03-04T15:00:00Z"
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d([.,]\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?)?$|\d{8}T\d{4}")
_ZONE = re.compile(r"(?:\(?(?:UTCG?|GMT|Z)\)?)?\s*(?:([+-])(\d\d?)(?::?([0-5]\d))?)?$")
_CLOCK = re.compile(r"(?:T|,? +|^)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? *([AP])?(?:\.?M\.?)?(?![\d:])")
_YEAR_LAST = re.compile(r"(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4})\b")


def day_first(cells: Iterable[str]) -> bool | None:
    """Whether dates like 03/04/2026 put the day first, going by the first that can be read only one way."""
    dates = ((int(found[1]), int(found[3])) for cell in cells if (found := _YEAR_LAST.match(cell)))
    return next((first > 12 for first, second in dates if max(first, second) > 12), None)


def parse_time(text: str, days_first: bool | None = None) -> datetime:
    """A UTC time. One without an offset is taken as UTC."""
    plain = text.strip().upper()
    try:
        time = datetime.fromisoformat(plain) if _ISO.match(plain) else _spelled_out(plain, days_first)
        return time.replace(tzinfo=UTC) if time.tzinfo is None else time.astimezone(UTC)
    except (ValueError, OverflowError) as error:
        reason = error if isinstance(error, _Unclear) else "is not a date and time"
        raise ValueError(f"{reason}; {_EXAMPLE}") from None


class _Unclear(ValueError):
    pass


def _spelled_out(text: str, days_first: bool | None) -> datetime:
    clock = _CLOCK.search(text)
    if not clock:
        return _date(text, days_first)
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hour > (12 if clock[4] else 23) or minute > 59 or second >= 60:
        raise ValueError
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] == "P")
    zone = _ZONE.fullmatch(text[clock.end() :].strip())
    if not zone:
        raise _Unclear("has a time zone that is not UTC or an offset from it")
    offset = timedelta(hours=int(zone[2] or 0), minutes=int(zone[3] or 0)) * (-1 if zone[1] == "-" else 1)
    if abs(offset) > timedelta(hours=14):
        raise ValueError
    return _date(text[: clock.start()], days_first) + timedelta(hours=hour, minutes=minute, seconds=second) - offset


def _date(text: str, days_first: bool | None) -> datetime:
    if found := re.fullmatch(r"(\d{4})[./-](\d\d?)[./-](\d\d?)", text):
        return datetime(int(found[1]), int(found[2]), int(found[3]))
    if found := re.fullmatch(r"(\d{4})-(\d{3})", text):
        date = datetime(int(found[1]), 1, 1) + timedelta(days=int(found[2]) - 1)
        if date.year != int(found[1]):
            raise ValueError
        return date
    if found := _YEAR_LAST.fullmatch(text):
        first, second = int(found[1]), int(found[3])
        if max(first, second) > 12 or first == second:
            if first != second and days_first not in (None, first > 12):
                raise _Unclear("has its day and month in another order than the file's other dates")
            days_first = first > 12
        elif days_first is None and found[2] != ".":
            raise _Unclear("is ambiguous, as either the day or the month may come first")
        day, month = (second, first) if days_first is False else (first, second)
        return datetime(int(found[4]), month, day)
    if not re.search(r"\b\d{4}\b", text) or not re.search("[A-Z]{3}", text):
        raise _Unclear("is not a date with a four-digit year")
    # The month is a word. Two defaults show whether any part is missing.
    date, again = (parser.parse(text, default=datetime(2000 + n, n, n), ignoretz=True) for n in (1, 2))
    if date != again:
        raise ValueError
    return date
