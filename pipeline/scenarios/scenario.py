"""A scenario: validated settings, from which problems are built."""

from collections.abc import Mapping
from datetime import datetime
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from pipeline.formats.toml import TomlFile
from pipeline.model.problem import Problem
from pipeline.orbits.orbit import Orbit
from pipeline.orbits.station import Station
from pipeline.scenarios.assemble import assemble, measured
from pipeline.scenarios.equipment import locate_link_files
from pipeline.scenarios.geometry import Geometry
from pipeline.scenarios.settings import FILES, GeometrySettings, Settings, override
from pipeline.scenarios.stations import locate_horizon_files
from pipeline.tools import limits
from pipeline.tools.display import Summarised, clock
from pipeline.tools.errors import InputError, some, suggest, warn
from pipeline.tools.grid import Grid
from pipeline.tools.resources import DATA
from pipeline.tools.validated import SettingError

BUILT_IN = DATA / "scenarios"


class Scenario(Summarised):
    """Satellites, stations, a horizon and rules, from which problems are made.

    Get one from `load_scenario()`. It never changes: `replace()` gives another.

    Attributes:
        name: The name of the built-in scenario, file or folder that it was loaded from.
        settings: Every setting of docs/scenarios.md, as an attribute.
    """

    def __init__(
        self, name: str, settings: Settings, sources: tuple[Path, ...] = (), known: dict[str, Geometry] | None = None
    ) -> None:
        self.name = name
        self.settings = settings
        self._sources = sources  # the scenario files that the settings came from
        self._known = {} if known is None else known  # shared with its variants, so each geometry is computed once
        part = settings.part(GeometrySettings)
        key = joblib.hash([value if isinstance(value, pd.DataFrame) else repr(value) for _, value in part])
        if key not in self._known or self._known[key].outdated():
            self._known[key] = Geometry(part)
        self._geometry = self._known[key]
        self.grid = Grid(self._geometry.start, self._geometry.hours, settings.slot_s)
        limits.require(self.grid.slots, limits.SLOTS, "slots in the horizon", "raise slot_s, or lower hours")

    def replace(self, **changes: Any) -> "Scenario":
        """Make a variant of this scenario. Windows are computed again only if the changes affect them.

        Args:
            **changes: Settings, named as for `load_scenario()`. None restores a setting's default.

        Returns:
            The new scenario.
        """
        settings = Settings(**override(dict(self.settings), changes))
        return Scenario(self.name, settings, self._sources, self._known)

    @property
    def satellites(self) -> list[Orbit]:
        """Each satellite's elements or ephemeris. The list is empty where the windows were imported."""
        return list(self._geometry.satellites)

    @property
    def stations(self) -> list[Station]:
        """The ground stations. Imported windows need none, so the list may be empty."""
        return list(self._geometry.stations)

    @property
    def start(self) -> datetime:
        """When the horizon begins, in UTC."""
        return self.grid.start

    @property
    def hours(self) -> float:
        """The length of the horizon."""
        return self.grid.hours

    @property
    def inputs(self) -> list[Path]:
        return input_files(self)

    @cached_property
    def windows(self) -> pd.DataFrame:
        """Every window in order of start: its satellite, station, start, end, duration and whole slots."""
        if self._geometry.windows.empty:
            warn(self._geometry.why_no_windows())
        return measured(self._geometry.windows, self.grid)

    @cached_property
    def eclipses(self) -> pd.DataFrame:
        """When each satellite is in the Earth's shadow, penumbra included: `satellite`, `start`, `end`, by start."""
        return self._geometry.eclipses.copy()

    def problem(self, **changes: Any) -> Problem:
        """Read or generate the tasks, and join them with the windows and rules.

        Args:
            **changes: Settings to change first, such as `num_tasks=150, seed=1` or `tasks="tasks.csv"`.

        Returns:
            The problem, for `solve()`.

        Raises:
            InputError: If an input cannot be used, or there is no window to send in.
        """
        scenario = self.replace(**changes) if changes else self
        link = scenario.settings.link
        if link.model == "range" and not scenario.satellites:
            raise InputError(
                'imported windows carry no range or elevation, which link.model = "range" needs; '
                'give elements and stations instead, or set link.model = "fixed"'
            )
        if scenario._geometry.windows.empty:
            raise InputError(scenario._geometry.why_no_windows())
        return problem_on_windows(scenario, scenario._geometry.windows)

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


def input_files(scenario: Scenario) -> list[Path]:
    """Every file that the scenario reads, which output must never replace."""
    return [*scenario._sources, *scenario.settings.files(), *scenario._geometry.horizon_files]


def problem_on_windows(scenario: Scenario, windows: pd.DataFrame, eclipses: pd.DataFrame | None = None) -> Problem:
    """The scenario's problem on windows and eclipses that a result folder stores, so as not to compute them again."""
    return assemble(scenario.settings, scenario._geometry, scenario.grid, windows, input_files(scenario), eclipses)


def load_scenario(source: str | Path = "paper", **changes: Any) -> Scenario:
    """Load a scenario, with any settings changed.

    Args:
        source: The name of a built-in scenario, such as "paper" or "xband", a TOML file, or a result folder.
        **changes: Any settings of docs/scenarios.md, such as `hours=24` or `tle="mine.tle"`. A key inside a table
            is given as `link={"max_power_w": 50}` or as `**{"link.max_power_w": 50}`. Write `lam` for lambda.

    Returns:
        The scenario. Its windows are computed when they are first needed.

    Raises:
        InputError: If a file or a setting cannot be used. The message says where, and what to do.

    Example:
        >>> problem = load_scenario("xband", hours=24).problem(num_tasks=100)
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
        locate_horizon_files(values.get("stations"), path.parent)
        locate_link_files(values.get("link"), path.parent)
        values = override(below, values)
        Settings(**values)
    except SettingError as error:
        raise file.fault(error.key, str(error)) from None
    return values, sources
