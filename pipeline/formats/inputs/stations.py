"""Ground stations from a table, from GeoJSON or from a DataFrame."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.formats.inputs.geojson import from_geojson, is_geojson
from pipeline.formats.tables.cells import Table, require_unique_across
from pipeline.formats.tables.delimited import from_csv
from pipeline.formats.tables.headings import STATION
from pipeline.formats.tables.layout import Layout
from pipeline.formats.tables.records import from_frame, from_json
from pipeline.formats.tables.table import table_text
from pipeline.formats.tables.units import DEGREES, METRES, SECONDS
from pipeline.formats.text.decoding import looks_like_json, parse_json
from pipeline.formats.text.files import File, read_each
from pipeline.formats.text.paths import Paths
from pipeline.orbits.station import Station
from pipeline.tools import limits
from pipeline.tools.errors import InputError

_STATIONS = Layout(
    "stations",
    required={
        "name": "station station_name site site_name ground_station ground_station_name facility facility_name "
        f"名称 站名 地面站 id {STATION}",
        "lat_deg": "latitude geodetic_latitude 纬度",
        "lon_deg": "long lng longitude geodetic_longitude 经度",
    },
    optional={
        "alt_m": "altitude height elevation elev 高度 海拔",
        "min_elevation_deg": "min_elev min_el minimum_elevation min_elevation_angle minimum_elevation_angle "
        "min_elev_angle elevation_min elev_min el_min min_horizon mask mask_angle elevation_mask elevation_mask_angle "
        "elevation_deg elev_mask el_mask cutoff_angle elevation_cutoff 最低仰角 最小仰角",
        "antennas": "num_antennas n_antennas number_of_antennas antenna_count dishes 天线数",
        "horizon_file": "horizon_mask_file mask_file az_el_mask aem_file",
        "min_contact_s": "minimum_contact min_contact_duration minimum_contact_duration",
        "price_per_contact": "cost_per_contact fee_per_contact price_per_pass cost_per_pass fee_per_pass contact_fee",
        "price_per_minute": "cost_per_minute fee_per_minute price_per_min cost_per_min",
    },
    unclear=dict.fromkeys(["elevation", "elev"], "may be a height or a mask; call it alt_m or min_elevation_deg"),
    units={
        "lat_deg": DEGREES | dict.fromkeys(["n", "deg_n"], 1),
        "lon_deg": DEGREES | dict.fromkeys(["e", "deg_e"], 1),
        "alt_m": METRES,
        "min_elevation_deg": DEGREES,
        "min_contact_s": SECONDS,
    },
    formats="CSV, an Excel workbook, JSON records or GeoJSON",
)
# Published lists, such as SatNOGS's, describe their stations in fields that cannot bear on a window.
_PUBLISHED = replace(
    _STATIONS,
    unused="provider owner operator country description status frequency_bands qthlocator location created last_seen "
    "observations future_observations client_version target_utilization image success_rate is_connected is_available "
    "testing",
)
_TERMS = ("min_contact_s", "price_per_contact", "price_per_minute")  # on which a station is rented
_SUMMARY_ROWS = ("total", "sum", "average")


def read_stations(source: Paths | pd.DataFrame, *, encoding: str | None = None) -> list[Station]:
    """Read ground stations.

    Args:
        source: A file of CSV, Excel, JSON records or GeoJSON, perhaps gzipped or zipped; several, as a list, a
            pattern or a folder; or a DataFrame. docs/inputs.md lists the columns.
        encoding: The code page of files that are not Unicode, such as "gbk". By default it is guessed.

    Returns:
        The stations, in the order of the files and their rows.

    Raises:
        InputError: If a file cannot be used, or two stations have one name.
    """
    if isinstance(source, pd.DataFrame):
        return _stations(from_frame(source, _STATIONS), Path())
    files = read_each(source, lambda file: (_table(file), file.folder), encoding)

    stations = [station for table, folder in files for station in _stations(table, folder)]
    require_unique_across([table for table, _ in files], "name")
    limits.require(len(stations), limits.STATIONS, "stations in all the files", "use fewer")
    return stations


def _table(file: File) -> Table:
    text, name = table_text(file, _STATIONS)
    if not looks_like_json(text):
        return from_csv(text, _STATIONS, name, limits.STATIONS)
    data = parse_json(text, name)
    if is_geojson(data):
        return from_geojson(data, text, _PUBLISHED, name)
    return from_json(data, text, _PUBLISHED, name)


def _stations(table: Table, folder: Path) -> list[Station]:
    limits.require(len(table), limits.STATIONS, f"{table.source}: stations", "split the file")
    columns: dict[str, list[Any]] = {
        "name": table.texts("name"),
        "lat_deg": table.angles("lat_deg", "NS"),
        "lon_deg": table.angles("lon_deg", "EW"),
        "alt_m": table.numbers("alt_m", needed=False),
        "min_elevation_deg": table.angles("min_elevation_deg", needed=False),
        "antennas": table.numbers("antennas", needed=False),
        "min_contact_s": table.numbers("min_contact_s", needed=False),
        "price_per_contact": table.numbers("price_per_contact", needed=False),
        "price_per_minute": table.numbers("price_per_minute", needed=False),
        "horizon_file": table.values("horizon_file", lambda cell: folder / Path(cell).expanduser(), needed=False),
    }
    table.require_unique("name", columns["name"])
    is_station = (name.lower() not in _SUMMARY_ROWS for name in columns["name"])
    table.require(is_station, "name", "looks like a spreadsheet's summary row; remove it, or rename the station")
    is_on_earth = (abs(lat) <= 90 for lat in columns["lat_deg"])
    table.require(is_on_earth, "lat_deg", "is not between -90 and 90; are latitude and longitude swapped?")

    stations = []
    for row in range(len(table)):
        given = {column: values[row] for column, values in columns.items() if values[row] is not None}
        try:
            stations.append(Station(**given))
        except InputError as error:
            raise table.fault(row, str(error)) from None
    return stations


def station_table(stations: Sequence[Station]) -> pd.DataFrame:
    """The stations as a table that `read_stations()` reads back."""
    table = pd.DataFrame(map(dict, stations)).astype({"antennas": "Int64"})
    table["alt_m"] = table.alt_m.where([station.has_height for station in stations])
    not_in_use = [column for column in _TERMS if not table[column].any()]
    return table.drop(columns=["horizon", *not_in_use])
