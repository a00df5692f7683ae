"""Every setting of a scenario."""

from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, PlainValidator, WrapValidator

from pipeline.formats.text.encodings import known_encoding
from pipeline.formats.text.paths import every_file, locate, names_files
from pipeline.formats.text.times import parse_time
from pipeline.model.generator import Generator
from pipeline.model.result import Result
from pipeline.model.rules import Lambda, Method, Rules
from pipeline.orbits.ephemeris import Ephemeris
from pipeline.orbits.orbit import Orbit
from pipeline.orbits.satellite import Satellite
from pipeline.orbits.station import Antennas, Mask, Station
from pipeline.orbits.walker import Walker
from pipeline.radio.link import LINK_FILES
from pipeline.scenarios.station_changes import StationChanges
from pipeline.tools import limits
from pipeline.tools.validated import Positive, Utc, Validated, Whole, file_or

Part = TypeVar("Part", bound=Validated)
_GEOMETRY_FILES = ("tle", "stations", "windows", "eclipses")
SEVERAL_FILES = (*_GEOMETRY_FILES, "tasks", "add_tasks")  # each may be a list, a pattern or a folder
FILES = (*SEVERAL_FILES, "outages", "bookings", "keep")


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
_Tables = Annotated[_Files | pd.DataFrame | None, file_or(), _SeveralFiles]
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
    station_changes: dict[str, StationChanges] = Field(default_factory=dict)
    windows: _Tables = None
    station_first: bool | None = None
    eclipses: _Tables = None
    start: Annotated[Utc | None, BeforeValidator(_time)] = None
    hours: Annotated[Positive, Field(le=limits.HOURS)] | None = None
    min_elevation_deg: Mask = 10.0
    encoding: Annotated[str, AfterValidator(known_encoding)] | None = None

    def geometry_files(self) -> list[Path]:
        """The files of orbits, stations, windows and eclipses, as their patterns and folders stand now."""
        return self._files_of(_GEOMETRY_FILES)

    def _files_of(self, names: tuple[str, ...]) -> list[Path]:
        sources = [getattr(self, name) for name in names]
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
    tasks: _Tables = None
    add_tasks: _Tables = None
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
        return [*self._files_of(SEVERAL_FILES), *(source for source in sources if isinstance(source, Path))]
