"""A scenario: validated settings, from which problems are built."""

from collections.abc import Callable, Mapping
from datetime import datetime
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from pipeline.formats.export.write import settle
from pipeline.formats.inputs.eclipses import read_eclipses
from pipeline.formats.inputs.windows import read_windows
from pipeline.formats.reports.roles import OwnNames
from pipeline.formats.text.paths import listed as listed_paths
from pipeline.model.problem import Problem
from pipeline.model.result import Result
from pipeline.orbits.orbit import Orbit
from pipeline.orbits.station import Station
from pipeline.scenarios.assemble import assemble, station_antennas, usable
from pipeline.scenarios.coverage import summarise_windows
from pipeline.scenarios.earlier import EarlierPlan
from pipeline.scenarios.geometry import Geometry, stamp
from pipeline.scenarios.layers import find_scenario, read_layers
from pipeline.scenarios.overrides import override
from pipeline.scenarios.own_names import own_names
from pipeline.scenarios.settings import GeometrySettings, Settings
from pipeline.scenarios.station_changes import require_known
from pipeline.tools import limits
from pipeline.tools.display import Summarised, clock
from pipeline.tools.errors import InputError, some, warn
from pipeline.tools.grid import Grid


class Scenario(Summarised):
    """Satellites, stations, a horizon and rules, from which problems are made.

    Get one from `load_scenario()`. It never changes: `replace()` gives another.

    Attributes:
        name: The name of the built-in scenario, file or folder that it was loaded from.
        settings: Every setting of docs/scenarios.md, as an attribute.
        grid: The horizon, cut into slots.
    """

    def __init__(
        self, name: str, settings: Settings, sources: tuple[Path, ...] = (), known: "_Known | None" = None
    ) -> None:
        self.name = name
        self.settings = settings
        self._sources = sources  # the scenario files that the settings came from
        self._known = known or _Known()
        self._earlier = None if settings.keep is None else self._known.plan(settings.keep)

        part = settings.part(GeometrySettings)
        if self._earlier is not None and settings.keep_until is not None:
            part = self._earlier.horizon(part, settings.keep_until)
        self._geometry = self._known.geometry(part, lambda: own_names(settings), epoch=settings.start)
        if settings.station_changes:
            require_known(settings.station_changes, self.stations, station_antennas(settings, self._geometry))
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

    @cached_property
    def windows(self) -> pd.DataFrame:
        """Every window in order of start: its satellite, station, start, end, duration and whole slots."""
        if self._geometry.windows.empty:
            warn(self._geometry.why_no_windows())
        return usable(self._geometry.windows, self.settings, self.grid)

    def window_summary(self) -> pd.DataFrame:
        """Add up the windows of each satellite and of each station. Time in which windows overlap counts once.

        Returns:
            The columns `kind` ("satellite" or "station"), `name`, `passes_per_day`, `minutes_per_day`,
            `longest_gap_minutes`, and `gbit_per_day`, which the link could carry at full power if nothing competed.
        """
        return summarise_windows(self.settings, self._geometry, self.grid, self.windows)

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
        if link.model == "range" and link.rate_mbps is None and not scenario.satellites:
            raise InputError(
                'imported windows carry no range or elevation, which link.model = "range" needs; '
                "give elements and stations instead, or set link.rate_mbps to the modem's rate"
            )
        if scenario._geometry.windows.empty:
            raise InputError(scenario._geometry.why_no_windows())
        return _problem_on(scenario, scenario._geometry.windows)

    def _facts(self) -> Mapping[str, str]:
        settings = self.settings

        def listed(names: list[str]) -> str:
            return f"{len(names):,}: {some(names, most=4)}" if names else "those of the imported windows"

        if settings.tasks is None and settings.generator.gbit_per_day is not None:
            when = ", in sunlight" if settings.generator.sunlight_only else ""
            tasks = f"a stream of {settings.generator.gbit_per_day:,g} Gbit a day for each satellite{when}"
        elif settings.tasks is None:
            tasks = f"{settings.num_tasks:,}, generated"
        elif isinstance(settings.tasks, pd.DataFrame):
            tasks = "from a table"
        else:
            tasks = f"from {some(listed_paths(settings.tasks))}"
        return {
            "name": ": ".join(filter(None, (self.name, settings.description))),
            "satellites": listed([satellite.label for satellite in self.satellites]),
            "stations": listed([station.name for station in self.stations]),
            "horizon": f"{self.hours:g} h from {clock(self.start)}, above {settings.min_elevation_deg:g}°",
            "tasks": tasks,
            "rules": settings.describe(),
        }


class _Known:
    """What a scenario shares with its variants, so that each geometry is computed and each plan is read only once."""

    def __init__(self) -> None:
        self._geometries: dict[str, Geometry] = {}
        self._plans: dict[object, EarlierPlan] = {}

    def geometry(self, settings: GeometrySettings, names: Callable[[], OwnNames], epoch: datetime | None) -> Geometry:
        """The geometry of these settings, computed again if one of its files has been edited."""
        values = [value if isinstance(value, pd.DataFrame) else repr(value) for _, value in settings]
        key = joblib.hash([*values, repr(epoch)])
        if key not in self._geometries or self._geometries[key].outdated(names):
            self._geometries[key] = Geometry(settings, names, epoch)
        return self._geometries[key]

    def plan(self, keep: Path | Result | pd.DataFrame) -> EarlierPlan:
        """The plan that the setting `keep` names, read again if its folder has changed."""
        if isinstance(keep, pd.DataFrame):
            return EarlierPlan.read(keep)
        if isinstance(keep, Result):
            key: object = keep
        elif keep.is_dir():
            settle(keep)
            key = tuple((path, stamp(path)) for path in sorted(keep.iterdir()))
        elif keep.exists():
            return EarlierPlan.read(keep)
        else:
            raise InputError(f"keep: there is no {keep}; name a folder that `eosn run` wrote")
        if key not in self._plans:
            self._plans[key] = (
                EarlierPlan.of_result(keep) if isinstance(keep, Result) else EarlierPlan.of_folder(keep, stored_problem)
            )
        return self._plans[key]


def input_files(scenario: Scenario) -> list[Path]:
    """Every file that the scenario reads, which output must never replace."""
    keep = scenario.settings.keep
    kept_files = [keep / "schedule.csv"] if isinstance(keep, Path) and keep.is_dir() else []
    return [*kept_files, *scenario._sources, *scenario.settings.files(), *scenario._geometry.horizon_files]


def stored_problem(folder: Path) -> Problem:
    """The problem of a result folder, on the very windows and eclipses that it was solved with."""
    scenario = load_scenario(folder)
    eclipses = read_eclipses(folder / "eclipses.csv") if scenario.settings.spacecraft.has_battery else None
    problem = _problem_on(scenario, read_windows(folder / "windows.csv"), eclipses)
    if problem.rules.link.model == "range":  # it needs both ends of each window
        known = {"satellite": [one.id for one in problem.satellites], "station": [one.name for one in problem.stations]}
        for kind, names in known.items():
            for name in problem.windows[kind][~problem.windows[kind].isin(names)]:
                message = f"has the {kind} {name!r}, which the folder's scenario lacks; restore its files, or run again"
                raise InputError(f"{folder / 'windows.csv'} {message}")
    return problem


def _problem_on(scenario: Scenario, windows: pd.DataFrame, eclipses: pd.DataFrame | None = None) -> Problem:
    files = input_files(scenario)
    return assemble(scenario.settings, scenario._geometry, scenario.grid, windows, files, eclipses, scenario._earlier)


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
    path = find_scenario(source, Path())
    values, sources = read_layers(path, changes.get("encoding"))
    name = path.resolve().parent.name if path.stem == "scenario" else path.stem
    return Scenario(name, Settings(**override(values, changes)), sources)
