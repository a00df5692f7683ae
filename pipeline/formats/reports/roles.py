"""Which end of each access is the satellite and which the station, and what to call them."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from pipeline.formats.reports.objects import FACILITY, SATELLITE, Ends, Object
from pipeline.formats.reports.scan import Report
from pipeline.formats.text.names import satellite_id
from pipeline.tools.errors import some, warn

_SATELLITE_LIKE = re.compile(r"(?<![a-z])(sat|satellite|spacecraft)(?![a-z])|^\d{5,}$", re.I)  # but not SvalSat
_STATION_LIKE = re.compile(r"(?<![a-z])(gs|station|facility|site|place|ground)(?![a-z])", re.I)


class OwnNames(NamedTuple):
    """The names that a scenario uses outside its windows."""

    satellites: Collection[str] = ()
    stations: Collection[str] = ()


class Pair(NamedTuple):
    """The two ends of an access, in the report's order until `_Roles` puts the satellite first."""

    first: Object
    second: Object


class Named(NamedTuple):
    """The two ends of an access, as the table of windows names them."""

    satellite: str
    station: str
    has_several_parts: bool  # whether several transmitters, say, of this satellite have access to this station


def name_accesses(
    reports: Sequence[Report], own_names: Callable[[], OwnNames], station_first: bool | None
) -> list[list[Named]]:
    """Name the satellite and the station of every access.

    Args:
        reports: All the reports of a scenario, since one may say what another leaves open.
        own_names: What gives the scenario's other names. It is called only if they may be needed.
        station_first: Whether `A-To-B` names the station first, where no path says. None if the user has not said.

    Returns:
        For each report, the satellite and the station of each access.
    """
    _warn_of_repeated_headings(reports)
    pairs = [_pairs_of(report, is_alone=len(reports) == 1) for report in reports]
    roles = _Roles(pair for found in pairs for pair in found.values())
    roles.settle_by_paths()
    if station_first is not None:
        roles.settle_all(station_first)
    if roles.unsettled:
        roles.settle_by_names(own_names())
    if roles.unsettled:
        roles.guess(some(report.table.source for report in reports if report.ends))

    named = _name_pairs(roles.settled, own_names)
    by_ends = [{ends: named[pair] for ends, pair in found.items()} for found in pairs]
    return [[found[ends] for ends in report.ends] for report, found in zip(reports, by_ends, strict=True)]


def _warn_of_repeated_headings(reports: Sequence[Report]) -> None:
    counts = Counter(heading for report in reports for heading in report.bare_headings)
    if repeated := [heading for heading, count in counts.items() if count > 1]:
        sources = [report.table.source for report in reports if set(repeated).intersection(report.bare_headings)]
        warn(
            f"{some(sources)}: several sections are headed {some(repeated)}, and are read as one pair; if they are "
            "of different objects, keep the report's title, or write the objects' own names in the headings"
        )


def _pairs_of(report: Report, *, is_alone: bool) -> dict[Ends, Pair]:
    """The report's pairs, with a name made up for an end that has none. Several files get different stations."""
    source = report.table.source
    satellite = Object("Satellite", SATELLITE)
    station = Object("Station" if is_alone else Path(source).stem, FACILITY)
    pairs = {}
    made_up: dict[str, None] = {}
    for ends in dict.fromkeys(report.ends):
        named = [one for one in ends if one]
        if len(named) == 2:
            missing = []
        elif not named:
            missing = [satellite, station]
        else:
            missing = [station if named[0].height > 0 else satellite]
        pairs[ends] = Pair(*named, *missing)
        made_up |= dict.fromkeys(one.name for one in missing)
    if made_up:
        what = "no objects, so they are" if len(made_up) == 2 else "only one of two objects, so the other is"
        warn(f"{source} names {what} called {' and '.join(made_up)}; {report.advice}")
    return pairs


class _Roles:
    """Puts the satellite of each pair first. What is learnt of a name in one pair settles the others that have it."""

    def __init__(self, pairs: Iterable[Pair]) -> None:
        self.unsettled = list(dict.fromkeys(pairs))
        self.settled: dict[Pair, Pair] = {}
        self._heights: dict[str, int] = {}  # by name: 1 for a satellite, −1 for a station

    def settle_by_paths(self) -> None:
        for pair in self.unsettled:
            if pair.first.height != pair.second.height:
                self._settle(pair, station_first=pair.first.height < pair.second.height)
        self._spread()

    def settle_all(self, station_first: bool) -> None:
        for pair in self.unsettled:
            self._settle(pair, station_first=station_first)
        self.unsettled = []

    def settle_by_names(self, names: OwnNames) -> None:
        self._heights |= {_key(name): 1 for name in names.satellites}
        self._heights |= {_key(name): -1 for name in names.stations}
        self._spread()

    def guess(self, sources: str) -> None:
        """Go by the wording of the names, or else by STK's usual order. Warn unless the two agree."""
        doubtful = []
        for pair in sorted(self.unsettled, key=lambda pair: _order_by_wording(pair) == 0):
            order = self._known_order(pair)
            self._settle(pair, station_first=(order or _order_by_wording(pair)) < 0)
            if not order and _order_by_wording(pair) <= 0:
                doubtful.append(pair)
        self.unsettled = []
        if doubtful:
            satellite, station = self.settled[doubtful[0]]
            switch = "--station-first" if satellite == doubtful[0].first else "--satellite-first"
            warn(
                f"{sources}: nothing says which end is the satellite, so {satellite.name!r} is read as a satellite "
                f"and {station.name!r} as a station; to swap them, give {switch}"
            )

    def _spread(self) -> None:
        count = None
        while count != len(self.settled):
            count = len(self.settled)
            for pair in self.unsettled:
                if pair not in self.settled and (order := self._known_order(pair)):
                    self._settle(pair, station_first=order < 0)
            self.unsettled = [pair for pair in self.unsettled if pair not in self.settled]

    def _known_order(self, pair: Pair) -> int:
        """Positive if what is known of the names makes the first the satellite, and negative if the second."""
        return self._heights.get(_key(pair.first.name), 0) - self._heights.get(_key(pair.second.name), 0)

    def _settle(self, pair: Pair, *, station_first: bool) -> None:
        satellite, station = reversed(pair) if station_first else pair
        self.settled[pair] = Pair(satellite, station)
        for one, height in ((satellite, 1), (station, -1)):
            self._heights.setdefault(_key(one.name), height)


def _key(name: str) -> str:
    return satellite_id(name).casefold()


def _order_by_wording(pair: Pair) -> int:
    """Positive if the first name reads more like a satellite's than the second does, and negative if less."""
    first, second = (bool(_SATELLITE_LIKE.search(one.name)) - bool(_STATION_LIKE.search(one.name)) for one in pair)
    return first - second


def _name_pairs(settled: dict[Pair, Pair], own_names: Callable[[], OwnNames]) -> dict[Pair, Named]:
    """A transmitter is called by its satellite, and an antenna by its facility, or `Facility/Antenna` if not alone."""
    satellites = {pair.first for pair in settled.values()}
    stations = {pair.second for pair in settled.values()}
    own = own_names() if any(one.parts for one in satellites | stations) else OwnNames()

    satellite_names = {one: one.name for one in satellites} | _known_by_last_name(satellites, own.satellites)
    antennas = Counter(name for name, _ in {(one.name, one.parts) for one in stations})
    station_names = {one: "/".join([one.name, *one.parts]) if antennas[one.name] > 1 else one.name for one in stations}
    station_names |= _known_by_last_name(stations, own.stations)

    names = {pair: (satellite_names[ends.first], station_names[ends.second]) for pair, ends in settled.items()}
    senders = {(names[pair], ends.first.parts) for pair, ends in settled.items()}
    parts = Counter(both_names for both_names, _ in senders)
    return {pair: Named(*both_names, has_several_parts=parts[both_names] > 1) for pair, both_names in names.items()}


def _known_by_last_name(objects: set[Object], own_names: Collection[str]) -> dict[Object, str]:
    """The parts that the scenario itself calls by their last name, where no other object has that name."""
    keys = set(map(_key, own_names))
    owners = Counter(last_name for last_name, _ in {(one.last_name, one.name) for one in objects})
    return {one: one.last_name for one in objects if _key(one.last_name) in keys and owners[one.last_name] == 1}
