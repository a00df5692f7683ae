"""A scenario's stations, with their horizon masks read."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pipeline.formats.inputs.horizon import read_horizon
from pipeline.formats.text.reading import Reading
from pipeline.orbits.station import Station
from pipeline.tools.errors import InputError


def locate_horizon_files(stations: Any, folder: Path) -> None:
    """In the `[[stations]]` of a scenario file, make the paths relative to that file's folder."""
    for station in stations if isinstance(stations, list) else ():
        if isinstance(station, dict) and isinstance(station.get("horizon_file"), str):
            station["horizon_file"] = folder / Path(station["horizon_file"]).expanduser()


def horizon_files(stations: Sequence[Station]) -> list[Path]:
    """The files that the stations name, each once."""
    return list(dict.fromkeys(station.horizon_file for station in stations if station.horizon_file))


def with_horizons(stations: Sequence[Station], reading: Reading) -> tuple[Station, ...]:
    """The stations, each with the points of its horizon mask in place of the file's name."""
    for station in stations:
        if station.horizon_file and not station.horizon_file.exists():
            raise InputError(
                f"{station.horizon_file}, the horizon_file of {station.name!r}, does not exist; "
                "give its path from the folder of the file that names it"
            )
    masks = {path: read_horizon(path, reading) for path in horizon_files(stations)}
    return tuple(
        station.replace(horizon=masks[station.horizon_file], horizon_file=None) if station.horizon_file else station
        for station in stations
    )
