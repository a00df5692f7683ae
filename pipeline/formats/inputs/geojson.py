"""Stations as GeoJSON: Points at [longitude, latitude, metres], with a table's other columns as properties."""

import math
import re
from typing import Any

from pipeline.formats.tables.cells import Table
from pipeline.formats.tables.headings import squeeze
from pipeline.formats.tables.layout import Layout
from pipeline.formats.tables.records import cell_text, from_records
from pipeline.formats.text.decoding import lines_of
from pipeline.formats.text.faults import fault
from pipeline.formats.text.numbers import parse_angle
from pipeline.tools.errors import some, warn

_WGS84 = re.compile(r"CRS84|4326|4979|4490|4258|4269")  # with the national systems that lie within 2 m of it
_SAME_HEIGHT_M = 1.0
_SAME_ANGLE_DEG = 0.01  # about a kilometre, which allows for a rounded copy


def is_geojson(data: Any) -> bool:
    """Whether parsed JSON is a FeatureCollection, a Feature, or an array of Features."""
    first = data[0] if isinstance(data, list) and data else data
    return isinstance(first, dict) and ("features" in first or "geometry" in first)


def from_geojson(data: Any, text: str, layout: Layout, source: object) -> Table:
    """Make a table of stations, and warn where a feature's properties and its coordinates disagree.

    Args:
        data: The parsed JSON.
        text: The file's text, in which the features' lines are looked up.
        layout: The columns of stations.
        source: What messages call the file.

    Returns:
        A row for each feature.
    """
    features = data.get("features", [data]) if isinstance(data, dict) else data
    if not isinstance(features, list):
        raise fault(source, None, "`features` is not a list; export the stations as a FeatureCollection")
    if isinstance(data, dict) and data.get("crs") and not _WGS84.search(str(data["crs"])):
        raise fault(source, None, "`crs` names a system other than WGS 84; export the stations in EPSG:4326")

    lines = lines_of(r'"geometry"\s*:', text, len(features))
    records = []
    heights = []
    misplaced = []
    for number, (feature, line) in enumerate(zip(features, lines, strict=True), 1):
        match feature:
            case {"geometry": {"type": "Point", "coordinates": [lon, lat, *rest]}}:
                heights.append(rest[0] if rest else None)
            case _:
                raise fault(source, line, f"feature {number} is not a Point with [longitude, latitude]; make it one")
        record = _properties(feature)
        if not _agrees(record, layout, "lat_deg", lat) or not _agrees(record, layout, "lon_deg", lon):
            misplaced.append(number - 1)
        record = {key: value for key, value in record.items() if layout.column(key) not in ("lat_deg", "lon_deg")}
        columns = {layout.column(key) for key in record}
        if "name" not in columns:
            record["name"] = feature.get("id", f"Station {number}")
        if "alt_m" not in columns and rest:
            record["alt_m"] = rest[0]
        records.append(record | {"lat_deg": lat, "lon_deg": lon})

    table = from_records(records, layout, source, lines)
    if misplaced:
        warn(
            f"{source}: the latitude or longitude property of {_names(table, misplaced)} differs from the coordinates, "
            "which were used; they are [longitude, latitude], in that order"
        )
    _warn_of_two_heights(table, heights)
    return table


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    properties = feature.get("properties")
    if not isinstance(properties, dict):
        return {}
    return {key: value for key, value in properties.items() if cell_text(value) and squeeze(key) != "id"}


def _agrees(record: dict[str, Any], layout: Layout, column: str, coordinate: Any) -> bool:
    """Whether every property that repeats a coordinate says the same."""
    hemispheres = "NS" if column == "lat_deg" else "EW"
    copies = [value for key, value in record.items() if layout.column(key) == column]
    try:
        gaps = [parse_angle(str(copy), hemispheres) - parse_angle(str(coordinate)) for copy in copies]
    except ValueError:
        return False
    return all(abs(math.remainder(gap, 360)) <= _SAME_ANGLE_DEG for gap in gaps)


def _warn_of_two_heights(table: Table, third_coordinates: list[Any]) -> None:
    """The property wins, since mapping programs often write a third coordinate of 0."""
    used = table.numbers("alt_m", needed=False)
    rows = [
        row
        for row, coordinate in enumerate(third_coordinates)
        if isinstance(coordinate, int | float) and abs(coordinate - (used[row] or 0)) > _SAME_HEIGHT_M
    ]
    if rows:
        first = rows[0]
        warn(
            f"{table.source}: {_names(table, rows)} has two heights, and the property alt_m ({used[first]:g} m) was "
            f"used, not the third coordinate ({third_coordinates[first]:g} m); remove one"
        )


def _names(table: Table, rows: list[int]) -> str:
    return some(repr(table.cells["name"][row]) for row in rows)
