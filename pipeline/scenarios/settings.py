"""Every setting of a scenario, and how one layer of settings overrides another."""

from collections.abc import Mapping
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pandas as pd
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, WrapValidator

from pipeline.formats.text.encodings import known_encoding
from pipeline.formats.text.paths import every_file, locate, names_files
from pipeline.formats.text.times import parse_time
from pipeline.model.generator import Generator
from pipeline.model.result import Result
from pipeline.model.rules import PAPERS_SOLVERS, Lambda, Method, Rules
from pipeline.orbits.ephemeris import Ephemeris
from pipeline.orbits.orbit import Orbit
from pipeline.orbits.satellite import Satellite
from pipeline.orbits.station import Antennas, Mask, Station
from pipeline.orbits.walker import Walker
from pipeline.radio.link import LINK_FILES
from pipeline.tools import limits
from pipeline.tools.validated import Positive, SettingError, Utc, Validated, Whole, file_or

Part = TypeVar("Part", bound=Validated)
FILES = ("tle", "eclipses", "stations", "windows", "tasks", "outages", "bookings", "keep")
SEVERAL_FILES = ("tle", "stations", "windows")  # each may be a list, a pattern or a folder
# Giving the key drops these from the layers below, since they described what it replaces.
_DISPLACES = {
    "tle": ("satellites", "eclipses", "walker", "windows"),
    "walker": ("satellites", "eclipses", "tle", "windows"),
    "windows": ("satellites", "station_first", "tle", "walker", "stations", "start", "hours", "min_elevation_deg"),
    "num_tasks": ("tasks",),
    "keep": ("keep_until",),
    "iterations": ("time_limit",),
    "time_limit": ("iterations",),
}
_DISPLACES_IN_LINK = {
    "attenuation": ("availability_percent", "polarization_tilt_deg"),
    "availability_percent": ("attenuation",),
}
# One layer may not give both of a pair.
_RIVALS = (("tle", "walker"), ("tle", "windows"), ("walker", "windows"), ("tasks", "num_tasks"))


def _time(value: Any) -> Any:
    if value is None:
        return None
    time = value if isinstance(value, datetime) else parse_time(str(value))
    if time.microsecond % 1000 or not 1957 <= time.year < 2200:
        raise ValueError("give whole milliseconds, in a year from 1957 to 2199")
    return time


def _listed(value: Any) -> Any:
    """Satellites as a list of ids or names, from "a,b", a single number, or a list that may hold orbits."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    if isinstance(value, list | tuple):
        return [item.id if isinstance(item, Orbit) else item for item in value]
    return [value] if isinstance(value, int) else value


def _unless_ephemeris(value: Any, validate: Any) -> Any:
    return value if isinstance(value, Ephemeris) else validate(value)


def _plan(value: Any) -> Path | Result | pd.DataFrame | None:
    if isinstance(value, str | PathLike):
        return Path(value).expanduser()
    if isinstance(value, pd.DataFrame):
        return value.copy()
    if value is None or isinstance(value, Result):
        return value
    raise ValueError("give a result folder, or what solve() returned")


def _one_or_more_files(value: Any, validate: Any) -> Any:
    return locate(value) if names_files(value) else validate(value)


_Files = Path | tuple[Path, ...]
_SeveralFiles = WrapValidator(_one_or_more_files)
_Ascending = AfterValidator(lambda values: tuple(sorted(set(values))))
_Orbit = Annotated[Satellite, WrapValidator(_unless_ephemeris)]
TaskCount = Annotated[Whole, Field(ge=1, le=limits.TASKS)]


class GeometrySettings(Validated):
    """The settings that decide the windows."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    tle: Annotated[_Files | tuple[Orbit, ...] | None, file_or(tuple[_Orbit, ...]), _SeveralFiles] = None
    walker: Walker | None = None
    satellites: Annotated[tuple[str, ...], BeforeValidator(_listed), Field(min_length=1)] | None = None
    stations: Annotated[
        _Files | pd.DataFrame | tuple[Station, ...] | None, file_or(tuple[Station, ...]), _SeveralFiles
    ] = None
    windows: Annotated[_Files | pd.DataFrame | None, file_or(), _SeveralFiles] = None
    station_first: bool | None = None
    eclipses: Annotated[Path | pd.DataFrame | None, file_or()] = None
    start: Annotated[Utc | None, BeforeValidator(_time)] = None
    hours: Annotated[Positive, Field(le=limits.HOURS)] | None = None
    min_elevation_deg: Mask = 10.0
    encoding: Annotated[str, AfterValidator(known_encoding)] | None = None

    def geometry_files(self) -> list[Path]:
        """The files of orbits, stations and windows, as their patterns and folders stand now."""
        sources = [getattr(self, name) for name in SEVERAL_FILES]
        return [file for source in sources if names_files(source) for file in every_file(source)]


class Experiment(Validated):
    """The `[experiment]` table: what `eosn reproduce` sweeps."""

    seeds: Annotated[Whole, Field(ge=1, le=10_000)] = 10
    lambdas: Annotated[tuple[Lambda, ...], _Ascending, Field(min_length=2)] = tuple(n / 10 for n in range(1, 10))
    task_counts: Annotated[tuple[TaskCount, ...], _Ascending, Field(min_length=1)] = (100, 150, 200)
    comparison_counts: Annotated[tuple[TaskCount, ...], _Ascending, Field(min_length=2)] = (50, 100, 150, 200, 250)
    front_beside: str = ""
    moves_per_task: Annotated[Whole, Field(ge=1)] = 40  # gaps of about 0.3 % on `heavy`, too small to see


class Settings(GeometrySettings, Rules, Method):
    """Every setting of a scenario. docs/scenarios.md explains each."""

    description: str = ""
    antennas: Antennas = 1
    tasks: Annotated[Path | pd.DataFrame | None, file_or()] = None
    num_tasks: TaskCount = 200
    outages: Annotated[Path | pd.DataFrame | None, file_or()] = None
    bookings: Annotated[Path | pd.DataFrame | None, file_or()] = None
    keep: Annotated[Path | Result | pd.DataFrame | None, PlainValidator(_plan)] = None
    keep_until: Annotated[Utc | None, BeforeValidator(_time)] = None
    generator: Generator = Generator()
    experiment: Experiment = Experiment()

    def part(self, kind: type[Part]) -> Part:
        """Those settings that belong to one of the base classes, such as `Rules`."""
        return kind.model_construct(**{name: getattr(self, name) for name in kind.model_fields})

    def files(self) -> list[Path]:
        """Every file that the settings name, with each pattern or folder of files spelled out."""
        sources = [getattr(self, name) for name in FILES if name not in SEVERAL_FILES]
        sources += [getattr(self.link, name) for name in LINK_FILES]
        return [*self.geometry_files(), *(source for source in sources if isinstance(source, Path))]


def override(below: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Settings with changes laid over them. Tables merge, keys may be dotted, and None restores a default."""
    changes = {("lam" if key == "lambda" else key): value for key, value in changes.items()}
    given = [key.partition(".")[0] for key, value in changes.items() if value is not None]
    for one, other in _RIVALS:
        if one in given and other in given:
            raise SettingError(f"{one} and {other} are both given, but each replaces the other; keep one", other)

    dropped = {name for key in given for name in _DISPLACES.get(key, ())}
    kept = {key: value for key, value in below.items() if key not in dropped}
    link_changes = _merged({}, changes, dotted=True).get("link")
    for key, displaced in _DISPLACES_IN_LINK.items():
        if isinstance(link_changes, dict) and key in link_changes:
            kept["link"] = _merged(kept.get("link"), dict.fromkeys(displaced))
    if changes.get("delivery") not in (None, "whole") and kept.get("solver", "edo") in PAPERS_SOLVERS:
        kept["solver"] = "search"  # the paper's solvers send only whole tasks
    return _merged(kept, changes, dotted=True)


def _merged(below: Any, changes: Mapping[Any, Any], *, dotted: bool = False) -> dict[str, Any]:
    """One table laid over another, and likewise the tables inside them. With `dotted`, "a.b" is the key b of a."""
    values = dict(below) if isinstance(below, Mapping | BaseModel) else {}
    for key, value in changes.items():
        name, *inner = key.split(".") if dotted else [str(key)]
        for part in reversed(inner):
            value = {part: value}
        if value is None:
            values.pop(name, None)
        elif isinstance(value, Mapping):
            values[name] = _merged(values.get(name), value)
        else:
            values[name] = value
    return values
