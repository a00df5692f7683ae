"""A scenario: validated settings, from which problems are built."""

from collections.abc import Mapping
from datetime import datetime
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from pipeline.formats.tasks import read_tasks
from pipeline.formats.toml import TomlFile
from pipeline.model.origin import Origin
from pipeline.model.problem import Problem
from pipeline.model.rules import Method, Rules
from pipeline.orbits.satellite import Satellite
from pipeline.orbits.station import Station
from pipeline.radio.link import ONLY_FOR, Link
from pipeline.scenarios.geometry import Geometry
from pipeline.scenarios.settings import FILES, GeometrySettings, Settings, override
from pipeline.tools import limits
from pipeline.tools.display import Summarised, clock
from pipeline.tools.errors import InputError, some, suggest, warn
from pipeline.tools.grid import Grid
from pipeline.tools.resources import DATA
from pipeline.tools.validated import SettingError

BUILT_IN = DATA / "scenarios"


class Scenario(Summarised):
    """Made by `load_scenario()`. It never changes: `replace()` gives another."""

    def __init__(
        self, name: str, settings: Settings, sources: tuple[Path, ...] = (), known: dict[str, Geometry] | None = None
    ) -> None:
        self.name, self.settings, self._sources = name, settings, sources
        self._known = {} if known is None else known  # shared with its variants, so each geometry is computed once
        part = settings.part(GeometrySettings)
        key = joblib.hash([value if isinstance(value, pd.DataFrame) else repr(value) for _, value in part])
        if key not in self._known or self._known[key].outdated():
            self._known[key] = Geometry(part)
        self._geometry = self._known[key]
        self.grid = Grid(self._geometry.start, self._geometry.hours, settings.slot_s)
        limits.require(self.grid.slots, limits.SLOTS, "slots in the horizon", "raise slot_s, or lower hours")

    def replace(self, **changes: Any) -> "Scenario":
        """A scenario with some settings changed, named as for `load_scenario()`."""
        settings = Settings(**override(dict(self.settings), changes))
        return Scenario(self.name, settings, self._sources, self._known)

    @property
    def satellites(self) -> list[Satellite]:
        return list(self._geometry.satellites)

    @property
    def stations(self) -> list[Station]:
        return list(self._geometry.stations)

    @property
    def start(self) -> datetime:
        return self.grid.start

    @property
    def hours(self) -> float:
        return self.grid.hours

    @property
    def inputs(self) -> list[Path]:
        """Internal: the files that it was read from."""
        return [*self._sources, *self.settings.files()]

    @property
    def imported(self) -> pd.DataFrame | None:
        """Internal: the imported windows, before the horizon cuts them."""
        return self._geometry.imported

    @cached_property
    def windows(self) -> pd.DataFrame:
        """Every contact, in order of start."""
        if self._geometry.windows.empty:
            warn(self._geometry.why_no_windows())
        return self._measured(self._geometry.windows)

    @cached_property
    def eclipses(self) -> pd.DataFrame:
        """When each satellite is in the Earth's shadow, penumbra included: `satellite`, `start`, `end`, by start."""
        return self._geometry.eclipses.copy()

    def _measured(self, windows: pd.DataFrame) -> pd.DataFrame:
        windows = windows.assign(slots=self.grid.owned(windows)[1])
        windows.insert(5, "duration_s", (windows.end - windows.start).dt.total_seconds().round(3))
        return windows

    def problem(self, **changes: Any) -> Problem:
        """The problem to solve, with any settings changed: `num_tasks=150, seed=1`, say, or `tasks="tasks.csv"`."""
        scenario = self.replace(**changes) if changes else self
        link = scenario.settings.link
        if link.model == "range" and not scenario.satellites:
            raise InputError(
                'imported windows carry no range or elevation, which link.model = "range" needs; '
                'give elements and stations instead, or set link.model = "fixed"'
            )
        if scenario._geometry.windows.empty:
            raise InputError(scenario._geometry.why_no_windows())
        return scenario.problem_on(scenario._geometry.windows)

    def problem_on(self, windows: pd.DataFrame) -> Problem:
        """Internal: the problem on stored windows, with the geometry still at hand for the link."""
        settings, geometry, windows = self.settings, self._geometry, self._measured(windows)
        if not windows.slots.any():
            raise InputError(
                f"no window holds a whole slot of {settings.slot_s:g} s, as the longest lasts "
                f"{windows.duration_s.max():g} s; lower slot_s or the mask, or lengthen the horizon"
            )
        if settings.tasks is None:
            tasks = settings.generator.draw(windows, self.grid, settings.num_tasks, settings.seed)
        else:
            tasks = read_tasks(settings.tasks, geometry.roster)
        antennas = dict.fromkeys(windows.station.unique(), settings.antennas)
        antennas |= {station.name: station.antennas or settings.antennas for station in geometry.stations}
        rules = settings.part(Rules).replace(link=self._link(list(antennas)))
        method = settings.part(Method)
        origin = Origin(tuple(self.inputs), dict(settings), geometry.imported)
        eclipses = None if settings.eclipses is None else self.eclipses
        return Problem(
            windows, tasks, self.grid, rules, method, antennas, geometry.satellites, geometry.stations, origin, eclipses
        )

    def _link(self, stations: list[str]) -> Link:
        """The link with its satellites by number. Settings that can have no effect are pointed out."""
        link = self.settings.link
        numbered: dict[str, dict[str, float]] = {}
        for text, values in link.satellites.items():
            try:
                numbered.setdefault(self._geometry.roster.find(text), {}).update(values.model_dump(exclude_none=True))
            except ValueError as error:
                warn(f"link.satellites: {text!r} has no effect, as it {error}")
        for name in link.stations.keys() - stations:
            warn(f"link.stations: {name!r} has no effect, as there is no such station; {suggest(name, stations)}")
        other = "range" if link.model == "fixed" else "fixed"
        if idle := [key for key in ONLY_FOR[other] if getattr(link, key) != Link.model_fields[key].default]:
            warn(f'link: {some(idle)} will have no effect unless link.model = "{other}"')
        return link.replace(satellites=numbered)

    def _facts(self) -> Mapping[str, str]:
        settings = self.settings

        def listed(names: list[str]) -> str:
            return f"{len(names):,}: {some(names, most=4)}" if names else "those of the imported windows"

        given = "from a table" if isinstance(settings.tasks, pd.DataFrame) else f"from {settings.tasks}"
        return {
            "name": ": ".join(filter(None, (self.name, settings.description))),
            "satellites": listed([satellite.label for satellite in self.satellites]),
            "stations": listed([station.name for station in self.stations]),
            "horizon": f"{self.hours:g} h from {clock(self.start)}, above {settings.min_elevation_deg:g}°",
            "tasks": f"{settings.num_tasks:,}, generated" if settings.tasks is None else given,
            "rules": settings.describe(),
        }


def load_scenario(source: str | Path = "paper", **changes: Any) -> Scenario:
    """A built-in scenario by name, a TOML file or a result folder, with any settings changed.

    A key inside a table is given as `link={"max_power_w": 50}` or as `**{"link.max_power_w": 50}`.
    """
    if not isinstance(source, str | PathLike):
        raise InputError(f"a {type(source).__name__} is not the name or path of a scenario; give one, such as 'paper'")
    path = _find(source, Path())
    values, sources = _read(path, ())
    name = path.resolve().parent.name if path.stem == "scenario" else path.stem
    return Scenario(name, Settings(**override(values, changes)), sources)


def _find(source: str | Path, beside: Path) -> Path:
    names = sorted(path.stem for path in BUILT_IN.glob("*.toml"))
    if isinstance(source, str) and source in names:
        return BUILT_IN / f"{source}.toml"
    path = beside / Path(source).expanduser()
    if not path.exists():
        advice = "check the path" if path.suffix else suggest(str(source), names)
        raise SettingError(f"{str(source)!r} is neither a built-in scenario nor a file; {advice}", "base")
    return path / "scenario.toml" if path.is_dir() else path


def _read(path: Path, above: tuple[Path, ...]) -> tuple[dict[str, Any], tuple[Path, ...]]:
    """A file's settings over those of its base, and every file that they came from."""
    file = TomlFile(path)
    values, sources = file.values, (*above, path.resolve())
    below: dict[str, Any] = {}
    try:
        if "base" in values:
            base = _find(str(values.pop("base")), path.parent)
            if base.resolve() in sources:
                raise SettingError("base leads back to this file; name another", "base")
            below, sources = _read(base, sources)
        values |= {
            key: path.parent / Path(values[key]).expanduser() for key in FILES if isinstance(values.get(key), str)
        }
        values = override(below, values)
        Settings(**values)
    except SettingError as error:
        raise file.fault(error.key, str(error)) from None
    return values, sources
