"""Ground stations from CSV, GeoJSON or a DataFrame."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.formats.numbers import parse_angle
from pipeline.formats.table import Layout, Table, from_csv, from_frame, from_records
from pipeline.formats.text import fault, lines_of, parse_json, read_text
from pipeline.orbits.station import Station
from pipeline.tools import limits
from pipeline.tools.errors import InputError

_OTHER_UNIT = "is not in metres; convert it and call it alt_m"
_REQUIRED = {
    "name": "station station_name site site_name ground_station facility id",
    "lat_deg": "lat latitude latitude_deg latitude_degrees",
    "lon_deg": "lon long lng longitude long_deg longitude_deg longitude_degrees",
}
_OPTIONAL = {
    "alt_m": "alt altitude altitude_m height height_m elevation_m",
    "min_elevation_deg": "min_elevation min_elev min_el minimum_elevation mask mask_deg elevation_mask "
    "elevation_mask_deg",
    "antennas": "num_antennas n_antennas antenna_count dishes",
}
_UNCLEAR = {
    **dict.fromkeys(["elevation", "elev"], "may be a height or a mask; call it alt_m or min_elevation_deg"),
    **{name + unit: _OTHER_UNIT for name in ("alt", "altitude", "height", "elevation") for unit in ("km", "ft")},
}
_CSV = Layout("stations", _REQUIRED, _OPTIONAL, _UNCLEAR)
_GEOJSON = Layout("stations", _REQUIRED, _OPTIONAL, _UNCLEAR, unused=None)


def read_stations(source: str | Path | pd.DataFrame) -> list[Station]:
    """The stations in a CSV or GeoJSON file, or in a DataFrame with the CSV's columns."""
    if isinstance(source, pd.DataFrame):
        return _stations(from_frame(source, _CSV))
    text = read_text(Path(source))
    is_json = text.lstrip()[0] in "{["
    return _stations(_from_geojson(text, source) if is_json else from_csv(text, _CSV, source, limits.STATIONS))


def _from_geojson(text: str, source: object) -> Table:
    data = parse_json(text, source)
    features = data.get("features", [data]) if isinstance(data, dict) else data
    if not isinstance(features, list):
        raise fault(source, None, "`features` is not a list; export the stations as a FeatureCollection")
    lines = lines_of(r'"geometry"\s*:', text, len(features))
    records = []
    for number, (feature, line) in enumerate(zip(features, lines, strict=True), 1):
        match feature:
            case {"geometry": {"type": "Point", "coordinates": [lon, lat, *height]}}:
                record: dict[str, Any] = {"name": feature.get("id", f"Station {number}")}
                properties = feature.get("properties")
                for key, value in properties.items() if isinstance(properties, dict) else ():
                    if value is not None and key.lower() != "id":
                        record[_GEOJSON.column(key) or key] = value
                records.append(record | {"lat_deg": lat, "lon_deg": lon} | dict(zip(["alt_m"], height, strict=False)))
            case _:
                raise fault(source, line, f"feature {number} is not a Point with [longitude, latitude]; make it one")
    return from_records(records, _GEOJSON, source, lines)


def _stations(table: Table) -> list[Station]:
    limits.require(len(table), limits.STATIONS, f"{table.source}: stations", "split the file")
    columns: dict[str, list[Any]] = {
        "name": table.texts("name"),
        "lat_deg": table.values("lat_deg", lambda cell: parse_angle(cell, "NS")),
        "lon_deg": table.values("lon_deg", lambda cell: parse_angle(cell, "EW")),
        "alt_m": table.numbers("alt_m", needed=False),
        "min_elevation_deg": table.values("min_elevation_deg", parse_angle, needed=False),
        "antennas": table.numbers("antennas", needed=False),
    }
    table.require_unique("name", columns["name"])
    named = (name.lower() not in ("total", "sum", "average") for name in columns["name"])
    table.require(named, "name", "looks like a spreadsheet's summary row; remove it, or rename the station")
    on_earth = (abs(lat) <= 90 for lat in columns["lat_deg"])
    table.require(on_earth, "lat_deg", "is not between -90 and 90; are latitude and longitude swapped?")
    stations = []
    for row in range(len(table)):
        try:
            stations.append(Station(**{k: values[row] for k, values in columns.items() if values[row] is not None}))
        except InputError as error:
            raise table.fault(row, str(error)) from None
    return stations


def station_table(stations: Sequence[Station]) -> pd.DataFrame:
    return pd.DataFrame(map(dict, stations)).drop(columns="horizon", errors="ignore").astype({"antennas": "Int64"})
