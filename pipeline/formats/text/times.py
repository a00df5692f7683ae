"""Times as people write them. A `ValueError` says what is wrong and how to mend it."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
from dateutil import parser
from numpy.typing import NDArray

from pipeline.formats.text.numbers import narrow
from pipeline.formats.text.zones import LARGEST_OFFSET

EXAMPLE = "write it like 2026-03-04T15:00:00Z"
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d([.,]\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?)?$|\d{8}T\d{4}")
_ZONE = re.compile(r"(?:\(?(?:UTCG?|GMT|Z)\)?)?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)?$")
_CLOCK = re.compile(
    r"(?:T|,? +|^|(?<=日))(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" *(?P<half>[AP])?(?:\.?M\.?)?(?![\d:])"
)
_YEAR_FIRST = re.compile(r"(\d{4})(?:[./-]|[年년] ?)(\d\d?)(?:[./-]|[月월] ?)(\d\d?)[日일]?")
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})")
_YEAR_LAST = re.compile(r"(?P<first>\d\d?)(?P<separator>[./-]) ?(?P<second>\d\d?)\2 ?(?P<year>\d{4})\b")
_DATE_CLOCK_AND_ZONE = re.compile(r"([^:]*\d)[T ](\d\d:\d\d:\d\d(?:\.\d{1,9})?)(|Z|[+-]\d\d:\d\d)", re.ASCII)
_OWN_ZONE = re.compile(r"(?:Z|UTCG?|GMT|\d(?::\d\d|T\d{4})[^+-]*[+-]\d\d?(?::?\d\d)?)\)?$")
_MONTHS = 12


class _Unclear(ValueError):
    """A fault of which there is more to say than that the text is not a time."""


def day_first(cells: Iterable[str]) -> bool | None:
    """Whether dates like 03/04/2026 put the day first, going by the first cell that can be read only one way."""
    for cell in cells:
        found = _YEAR_LAST.match(narrow(cell))
        if found and max(int(found["first"]), int(found["second"])) > _MONTHS:
            return int(found["first"]) > _MONTHS
    return None


def parse_time(text: str, days_first: bool | None = None) -> datetime:
    """Read a date, with or without a time of day.

    Args:
        text: The time. One without an offset is taken as UTC.
        days_first: Whether the file's dates put the day before the month, if that is known.

    Returns:
        The time in UTC.
    """
    plain = re.sub(r"^(\d{8}) ?(\d{6})$", r"\1T\2", narrow(text).strip().upper())
    try:
        time = datetime.fromisoformat(plain) if _ISO.match(plain) else _spelled_out(plain, days_first)
        return time.replace(tzinfo=UTC) if time.tzinfo is None else time.astimezone(UTC)
    except (ValueError, OverflowError) as error:
        reason = error if isinstance(error, _Unclear) else "is not a date and time"
        raise ValueError(f"{reason}; {EXAMPLE}") from None


def states_zone(text: str) -> bool:
    """Whether a time has an offset of its own, or says that it is UTC."""
    return bool(_OWN_ZONE.search(narrow(text).upper()))


def parse_times(cells: Sequence[str], days_first: Callable[[], bool | None]) -> NDArray[np.datetime64]:
    """Read a whole column as `parse_time()` would, but faster: each date is read once, and NumPy reads the clocks.

    Args:
        cells: The times.
        days_first: What finds the order of day and month. It is called only if that may matter.

    Returns:
        UTC times in microseconds, and NaT for an empty cell.
    """

    def parse(text: str) -> str:
        order = days_first() if _YEAR_LAST.match(narrow(text)) else None
        return parse_time(text, order).replace(tzinfo=None).isoformat()

    iso_dates: dict[str, str] = {}
    iso_times = []
    zones = [""] * len(cells)
    for row, cell in enumerate(cells):
        if found := _DATE_CLOCK_AND_ZONE.fullmatch(cell):
            date, clock, zones[row] = found.groups()
            if date not in iso_dates:
                iso_dates[date] = parse(f"{date} 00:00").removesuffix("00:00:00")
            iso_times.append(iso_dates[date] + clock)
        else:
            iso_times.append(parse(cell) if cell else "NaT")
    offsets_s = {zone: int(_offset(zone).total_seconds()) for zone in set(zones)}
    offsets = np.array([offsets_s[zone] for zone in zones], dtype="timedelta64[s]")
    return np.array(iso_times, dtype="datetime64[us]") - offsets


def _spelled_out(text: str, days_first: bool | None) -> datetime:
    clock = _CLOCK.search(text)
    if not clock:
        return _date(text, days_first)
    time_of_day = _time_of_day(clock)
    offset = _offset(text[clock.end() :].strip())
    return _date(text[: clock.start()], days_first) + time_of_day - offset


def _time_of_day(clock: re.Match[str]) -> timedelta:
    hour = int(clock["hour"])
    minute = int(clock["minute"])
    second = float((clock["second"] or "0").replace(",", "."))
    if hour > (12 if clock["half"] else 23) or minute > 59 or second >= 60:
        raise ValueError
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "P" else 0)
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _offset(text: str) -> timedelta:
    zone = _ZONE.fullmatch(text)
    if not zone:
        raise _Unclear("has a time zone that is not UTC or an offset from it")
    offset = timedelta(hours=int(zone["hours"] or 0), minutes=int(zone["minutes"] or 0))
    if offset > LARGEST_OFFSET:
        raise ValueError
    return -offset if zone["sign"] == "-" else offset


def _date(text: str, days_first: bool | None) -> datetime:
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, found.groups())
        return datetime(year, month, day)
    if found := _DAY_OF_YEAR.fullmatch(text):
        year, day = map(int, found.groups())
        date = datetime(year, 1, 1) + timedelta(days=day - 1)
        if date.year != year:
            raise ValueError
        return date
    if found := _YEAR_LAST.fullmatch(text):
        return _year_last(found, days_first)
    if not re.search(r"\b\d{4}\b", text) or not re.search("[A-Z]{3}", text):
        raise _Unclear("is not a date with a four-digit year")

    # The month is a word. dateutil fills in what is missing from a default, so two defaults show whether anything is.
    date = parser.parse(text, default=datetime(2001, 1, 1), tzinfos=_require_utc)
    if date != parser.parse(text, default=datetime(2002, 2, 2), tzinfos=_require_utc):
        raise ValueError
    return date


def _require_utc(zone: str | None, offset_s: int | None) -> None:
    """dateutil also reads a clock without a colon, as in `3pm EST`, and asks here what its zone means.

    An offset is refused too, since dateutil takes GMT+8 to lie west of Greenwich.
    """
    if offset_s or (zone and offset_s is None):
        raise _Unclear("has a time zone after a time of day without a colon")


def _year_last(found: re.Match[str], days_first: bool | None) -> datetime:
    first = int(found["first"])
    second = int(found["second"])
    if max(first, second) > _MONTHS:
        if days_first not in (None, first > _MONTHS):
            raise _Unclear("has its day and month in another order than the file's other dates")
        days_first = first > _MONTHS
    elif days_first is None:
        if first != second and found["separator"] != ".":
            raise _Unclear("is ambiguous, as either the day or the month may come first")
        days_first = True  # as wherever dates are written with dots
    day, month = (first, second) if days_first else (second, first)
    return datetime(int(found["year"]), month, day)
