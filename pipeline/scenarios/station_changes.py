"""Changes to single stations, such as `stations.Svalbard.antennas = 2`, which leave their file as it is."""

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated

from pydantic import Field

from pipeline.orbits.station import Height, Latitude, Longitude, Mask, Price, Seconds, Station
from pipeline.tools import limits
from pipeline.tools.errors import InputError, suggest
from pipeline.tools.validated import Validated, Whole


class StationChanges(Validated):
    """A `[stations.NAME]` table: what differs from the station's own row. With no antennas, it is closed."""

    antennas: Annotated[Whole, Field(ge=0, le=limits.ANTENNAS)] | None = None
    min_elevation_deg: Mask | None = None
    min_contact_s: Seconds | None = None
    price_per_contact: Price | None = None
    price_per_minute: Price | None = None
    lat_deg: Latitude | None = None
    lon_deg: Longitude | None = None
    alt_m: Height | None = None


def with_changes(stations: Sequence[Station], changes: Mapping[str, StationChanges]) -> tuple[Station, ...]:
    """The stations with their changes. One that is closed stays among them, as other inputs may still name it."""
    changed = []
    for station in stations:
        values = changes.get(station.name, StationChanges()).model_dump(exclude_none=True)
        if values.get("antennas") == 0:
            del values["antennas"]
        changed.append(station.replace(**values) if values else station)
    return tuple(changed)


def closed_stations(changes: Mapping[str, StationChanges]) -> set[str]:
    """The names of the stations that are left with no antenna."""
    return {name for name, change in changes.items() if change.antennas == 0}


def require_known(changes: Mapping[str, StationChanges], stations: Sequence[Station], names: Collection[str]) -> None:
    """Refuse a change that would have no effect. `names` also has those that only imported windows name."""
    listed = {station.name for station in stations}
    for name, change in changes.items():
        if name not in names:
            raise InputError(f"stations.{name}: there is no such station; {suggest(name, names)}")
        keys = change.model_dump(exclude_none=True, exclude={"antennas"})
        if keys and name not in listed:
            raise InputError(
                f"stations.{name}.{next(iter(keys))}: only the imported windows name this station; "
                "list it in a file of stations too (--stations)"
            )
