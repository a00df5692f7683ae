"""A scenario's satellites, stations, horizon and windows, read or computed once."""

import math
from collections.abc import Callable, Sequence, Set
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path

import pandas as pd

from pipeline.formats.inputs.eclipses import read_listed
from pipeline.formats.inputs.stations import read_stations
from pipeline.formats.inputs.windows import read_windows
from pipeline.formats.orbits.elements import read_elements, tell_apart
from pipeline.formats.reports.roles import OwnNames
from pipeline.formats.text.names import Roster
from pipeline.formats.text.paths import Paths, names_files
from pipeline.formats.text.reading import Reading
from pipeline.orbits.eclipses import find_eclipses
from pipeline.orbits.orbit import Orbit, default_start, one_for_each
from pipeline.orbits.station import Station
from pipeline.orbits.windows import find_windows, why_none
from pipeline.scenarios.eclipses import listed_eclipses
from pipeline.scenarios.settings import GeometrySettings
from pipeline.scenarios.station_changes import with_changes
from pipeline.scenarios.stations import horizon_files, with_horizons
from pipeline.tools import limits
from pipeline.tools.display import clock, count
from pipeline.tools.errors import InputError, some, warn
from pipeline.tools.grid import Grid

DEFAULT_HOURS = 12.0  # the paper's horizon


class Geometry:
    """Where and when a scenario's satellites can be seen. Files are read at once, and windows found when first needed.

    Args:
        settings: The settings that decide the windows.
        own_names: What gives the names in the scenario's other settings, should a report of windows need them.
        epoch: What times in seconds count from. It is the user's `start`, even where a replan begins earlier.

    Attributes:
        reading: What every reader of the scenario's files must be told.
        satellites: An orbit for each satellite in use. There are none where the windows were imported.
        stations: The stations, with their horizon masks read.
        imported: The imported windows of the satellites in use, before the horizon cuts them.
        roster: What a file may call the satellites in use.
        start: When the horizon begins.
        hours: How long it lasts.
    """

    def __init__(self, settings: GeometrySettings, own_names: Callable[[], OwnNames], epoch: datetime | None) -> None:
        self.settings = settings
        self.reading = Reading(settings.encoding, epoch)
        self._files = settings.geometry_files()
        self._stamps = {path: stamp(path) for path in self._files}
        self._names_used: OwnNames | None = None
        stations = _stations(settings)
        self.horizon_files = horizon_files(stations)
        self._stamps |= {path: stamp(path) for path in self.horizon_files}
        self.stations = with_changes(with_horizons(stations, self.reading), settings.station_changes)
        self.satellites: tuple[Orbit, ...] = ()
        self.imported: pd.DataFrame | None = None
        if settings.windows is None:
            self._from_elements()
        else:
            self._from_windows(self._read_windows(settings.windows, own_names))

    def outdated(self, own_names: Callable[[], OwnNames] = OwnNames) -> bool:
        """Whether a file has been edited or added since the files were read, or the names that they needed differ."""
        files = self.settings.geometry_files()
        if files and files != self._files:  # with every file gone, what was read is all that there is
            return True
        if self._names_used is not None and self._names_used != own_names():
            return True
        return any(stamp(path) not in (None, then) for path, then in self._stamps.items())

    def _read_windows(self, source: Paths | pd.DataFrame, own_names: Callable[[], OwnNames]) -> pd.DataFrame:
        def all_names() -> OwnNames:
            if self._names_used is None:
                self._names_used = own_names()
            names = self._names_used
            return OwnNames(names.satellites, {*names.stations, *(station.name for station in self.stations)})

        return read_windows(source, self.reading, station_first=self.settings.station_first, own_names=all_names)

    def _from_elements(self) -> None:
        settings = self.settings
        if isinstance(settings.tle, pd.DataFrame):
            raise InputError("tle is a DataFrame; give a file, or a list of satellites")
        elements: Sequence[Orbit]
        if isinstance(settings.tle, Path) or names_files(settings.tle):
            elements = read_elements(settings.tle, encoding=settings.encoding)
        else:
            elements = tell_apart([orbit for orbit in settings.tle or () if isinstance(orbit, Orbit)])
        elements = settings.walker.satellites() if settings.walker else elements
        if not elements or not self.stations:
            missing = "stations; set stations" if elements else "satellites; set tle, walker or windows"
            raise InputError(f'the scenario has no {missing}, or begin it with base = "paper"')
        if all(station.min_elevation_deg is not None for station in self.stations):
            self._warn_of_mask("has no effect, as every station has its own mask; change or remove those")
        picked = self._pick([(orbit.id, orbit.name) for orbit in elements])
        elements = [orbit for orbit in elements if orbit.id in picked]
        self.start: datetime = settings.start or default_start(elements)
        self.hours: float = settings.hours or DEFAULT_HOURS
        self.satellites = tuple(one_for_each(elements, self.start))

    def _from_windows(self, windows: pd.DataFrame) -> None:
        pairs = dict.fromkeys(zip(windows.satellite.tolist(), windows.name.tolist(), strict=True))
        windows = windows[windows.satellite.isin(self._pick(list(pairs)))]
        self.start = self.settings.start or windows.start.min().floor("h").to_pydatetime()
        hours_spanned = math.ceil((windows.end.max() - self.start) / timedelta(hours=1))
        self.hours = self.settings.hours or float(max(1, hours_spanned))
        limits.require(self.hours, limits.HOURS, "hours that the windows span", "set start and hours")
        if unknown := {station.name for station in self.stations} - set(windows.station.unique()):
            warn(f"the imported windows have no station called {some(map(repr, sorted(unknown)))}; check the names")
        self._warn_of_mask("has no effect on imported windows; give elements and stations to apply a mask")
        if masked := [repr(station.name) for station in self.stations if station.horizon]:
            warn(f"the horizon mask of {some(masked)} has no effect on imported windows; give elements to apply it")
        self.imported = windows

    def _warn_of_mask(self, why: str) -> None:
        """Warn that the minimum elevation is ignored, unless it is the default, which nobody asked for."""
        if self.settings.min_elevation_deg != GeometrySettings.model_fields["min_elevation_deg"].default:
            warn(f"min_elevation_deg {why}")

    def _pick(self, pairs: list[tuple[str, str]]) -> set[str]:
        """The ids of the satellites that the settings ask for, among pairs of (id, name). They become the roster."""
        roster = self._whole_roster = Roster(pairs)
        picked = set()
        for text in self.settings.satellites or ():
            try:
                picked.add(roster.find(text))
            except ValueError as error:
                raise InputError(f"satellites: {text!r} {error}") from None
        self._names = {pair: None for pair in pairs if not picked or pair[0] in picked}  # (id, name), in order
        self.roster = Roster(self._names) if picked else roster
        return picked or {identifier for identifier, _ in pairs}

    def lacks(self, satellites: Set[str]) -> set[str]:
        """Those of the given ids that are not among the satellites."""
        return set(satellites) - {identifier for identifier, _ in self._names}

    def roster_with(self, satellites: Set[str]) -> Roster:
        """The roster, which also knows the given ids."""
        if not satellites:
            return self.roster
        return Roster([*self._names, *((identifier, "") for identifier in sorted(satellites))])

    @cached_property
    def windows(self) -> pd.DataFrame:
        """The windows within the horizon, cut at its ends."""
        if self.imported is None:
            return find_windows(self.satellites, self.stations, self.start, self.hours, self.settings.min_elevation_deg)
        end = self._span.end
        inside = self.imported[(self.imported.end > self.start) & (self.imported.start < end)]
        if 0 < len(inside) < len(self.imported):
            left_out = count(len(self.imported) - len(inside), "imported window")
            warn(f"left out {left_out} outside {self._describe_horizon()}; change start and hours to take in more")
        cut = inside.assign(start=inside.start.clip(lower=self.start), end=inside.end.clip(upper=end))
        return cut.reset_index(drop=True)

    @cached_property
    def eclipses(self) -> pd.DataFrame:
        """The eclipses within the horizon."""
        if self.settings.eclipses is not None:
            return self._listed_eclipses(self.roster.ids)
        if not self.satellites:
            raise InputError("imported windows carry no orbits to find eclipses from; set eclipses to a file of them")
        walker = self.settings.walker
        if walker and walker.raan_deg is None and walker.ltan is None:
            warn(
                'the eclipses depend on the orbit\'s node, taken as 0°; set walker.ltan, as "10:30", or walker.raan_deg'
            )
        return find_eclipses(self.satellites, self.start, self.hours)

    def eclipses_for(self, needy: Sequence[str]) -> pd.DataFrame:
        """A copy of the eclipses, where only some satellites need them. A table may pass over the others in silence."""
        if self.settings.eclipses is None or len(needy) == len(self.roster.ids):
            return self.eclipses.copy()
        return self._listed_eclipses(needy)

    def _listed_eclipses(self, needy: Sequence[str]) -> pd.DataFrame:
        assert self.settings.eclipses is not None
        files = read_listed(self.settings.eclipses, self.roster, self.reading)
        if _are_of_one_result(self.settings.windows, self.settings.eclipses):  # so none has been forgotten
            needy = []
        return listed_eclipses(files, self.satellites, self._whole_roster, self.roster.ids, needy, self._span)

    @property
    def _span(self) -> Grid:
        """The horizon. Geometry is shared by scenarios with any slots, so the slots of this grid mean nothing."""
        return Grid(self.start, self.hours, slot_s=1)

    def _describe_horizon(self) -> str:
        return f"the {self.hours:g} h from {clock(self.start)}"

    def why_no_windows(self) -> str:
        """A message for a horizon that holds no window, with what to change."""
        opening = f"there are no windows in {self._describe_horizon()}"
        if self.imported is not None:
            span = f"{clock(self.imported.start.min())} to {clock(self.imported.end.max())}"
            return f"{opening}: the imported ones run from {span}; change start and hours"
        return f"{opening}: {why_none(self.satellites, self.stations, self.start, self.hours)}"


def stamp(path: Path) -> tuple[int, int, int] | None:
    """What changes whenever a file is edited."""
    if not path.is_file():
        return None
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _are_of_one_result(windows: object, eclipses: object) -> bool:
    if not isinstance(windows, Path) or not isinstance(eclipses, Path):
        return False
    return windows.parent == eclipses.parent and windows.with_name("summary.json").is_file()


def _stations(settings: GeometrySettings) -> tuple[Station, ...]:
    if isinstance(settings.stations, Path | pd.DataFrame) or names_files(settings.stations):
        return tuple(read_stations(settings.stations, encoding=settings.encoding))
    stations = tuple(station for station in settings.stations or () if isinstance(station, Station))
    limits.require(len(stations), limits.STATIONS, "stations", "use fewer")
    names = pd.Index([station.name for station in stations])
    if names.has_duplicates:
        raise InputError(f"stations: {names[names.duplicated()][0]!r} is listed twice; rename or remove one")
    return stations
