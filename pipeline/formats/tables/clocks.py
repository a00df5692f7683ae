"""What a heading says of its times: their zone, as in `AOS (UTC+8)`, or what they count, as in `start_s`."""

import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from pipeline.formats.tables.headings import squeeze
from pipeline.formats.tables.units import SECONDS
from pipeline.formats.text.numbers import narrow
from pipeline.formats.text.zones import zones_in


class Clock(NamedTuple):
    """How times are written. With no fields set, the heading says nothing.

    Attributes:
        zone: The zone of dates that have none of their own, as the heading spells it.
        unit_s: The unit of times that are numbers.
        origin: What those count from. None stands for the start that the user has set.
        at_origin: The number that stands for the origin.
    """

    zone: str = ""
    unit_s: float | None = None
    origin: datetime | None = None
    at_origin: float = 0.0

    def time(self, count: float, epoch: datetime | None) -> datetime:
        """The time that a number stands for. A `ValueError` says if there is no such time."""
        origin = self.origin or epoch
        assert origin is not None and self.unit_s is not None
        try:
            return origin + timedelta(seconds=(count - self.at_origin) * self.unit_s)
        except OverflowError:
            raise ValueError("is too large for a time; check its unit") from None


UNIX = Clock(unit_s=1, origin=datetime(1970, 1, 1, tzinfo=UTC))
_DAY_S = 86_400
_MODIFIED_JULIAN = Clock(unit_s=_DAY_S, origin=datetime(1858, 11, 17, tzinfo=UTC))
_GMAT_JULIAN = Clock(unit_s=_DAY_S, origin=datetime(1941, 1, 5, 12, tzinfo=UTC))  # not the usual modified Julian date
_CLOCKS = {
    **dict.fromkeys(["utc", "utcg", "gmt", "z", "utcgregorian", "isoymd", "isoyd"], Clock("UTC")),
    **dict.fromkeys(["iso", "iso8601"], Clock()),
    **dict.fromkeys(["local", "lt"], Clock("local")),
    **{unit: Clock(unit_s=size) for unit, size in SECONDS.items()},
    **{"epsec": Clock(unit_s=1), "epmin": Clock(unit_s=60), "ephr": Clock(unit_s=3600), "epday": Clock(unit_s=_DAY_S)},
    **dict.fromkeys(["unix", "unixtime", "unixs", "posix", "timestamp", "ts"], UNIX),
    "unixms": UNIX._replace(unit_s=1e-3),
    **dict.fromkeys(["mjd", "modjdate"], _MODIFIED_JULIAN),
    **dict.fromkeys(["jd", "jdate"], _MODIFIED_JULIAN._replace(at_origin=2_400_000.5)),
    **dict.fromkeys(["utcmjd", "utcmodjulian"], _GMAT_JULIAN),
}
_BRACKETS = re.compile(r"(?P<name>[^(\[]+)[(\[](?P<unit>[^)\]]+)[)\]]")
_FROM_START = re.compile(r"(from|since|after)(the)?(start|epoch|t0)$")
_PATTERN_OF_DATE = re.compile(r"yy|hh:mm", re.I)


def clock_of(unit: str) -> Clock:
    """The clock that a unit such as `UTCG`, `UTC+8` or `EpSec` stands for. An unknown one is taken for a zone."""
    if known := _CLOCKS.get(_FROM_START.sub("", squeeze(unit))):
        return known
    if mentions := zones_in(unit):
        return Clock(mentions[0][0])
    return Clock() if _PATTERN_OF_DATE.search(unit) else Clock(unit)


def split_clock(heading: str) -> list[tuple[str, Clock]]:
    """Each way to take a heading as a squeezed name and a clock."""
    heading = narrow(heading).strip("\"' ")
    if found := _BRACKETS.fullmatch(heading):
        clock = clock_of(found["unit"])
        inner = [(name, own if own.zone and not clock.zone else clock) for name, own in split_clock(found["name"])]
        return [(squeeze(found["name"]), clock), *inner]
    if mentions := zones_in(heading):
        before, after = heading[: mentions[0].start()], heading[mentions[0].end() :]
        return [(squeeze(before + after), Clock(mentions[0][0]))]
    key = squeeze(heading)
    ways = [(key.removesuffix(unit), clock) for unit, clock in _CLOCKS.items() if key.endswith(unit)]
    return ways + [(name.removesuffix("in"), clock) for name, clock in ways]
