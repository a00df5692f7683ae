"""Outages of a station, an antenna, a satellite or one pass, from a file or a DataFrame."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from pipeline.formats.tables.status import without_cancelled
from pipeline.formats.tables.table import Layout, Table, read_table
from pipeline.formats.text.names import Roster, find_station
from pipeline.formats.text.reading import UNTOLD, Reading
from pipeline.tools.display import count

_OUTAGES = Layout(
    "outages",
    required={"start": "from", "end": "to until"},
    optional=dict.fromkeys(["station", "antenna", "satellite", "status"], ""),
    # Remarks, and the other columns of windows.csv and contacts.csv, whose rows may be copied to drop a pass.
    unused="reason note notes comment description name peak_elevation_deg slots tasks data_mbit energy_j cost",
)


def read_outages(
    source: Path | pd.DataFrame, roster: Roster, antennas: Mapping[str, int], reading: Reading = UNTOLD
) -> pd.DataFrame:
    """Read a table of outages. It may have no rows.

    Args:
        source: A file, or a DataFrame with the file's columns.
        roster: The satellites that it may name.
        antennas: The stations that it may name, each with its number of antennas.
        reading: What the user has said of how their files are written.

    Returns:
        The columns `start`, `end`, `station`, `antenna` and `satellite`, in the source's order. An empty station or
        satellite, or antenna 0, stands for all of them.
    """
    table = read_table(source, _OUTAGES, may_be_empty=True, reading=reading)
    table = without_cancelled(table, "outage", in_force="down|offline|unavailable|maintenance|failed|closed")
    stations = table.texts("station", lambda text: find_station(text, antennas), needed=False)
    satellites = table.texts("satellite", roster.find, needed=False)
    for row in range(len(table)):
        if not stations[row] and not satellites[row]:
            raise table.fault(row, "the outage names nothing; give a station, a satellite or both")

    # In a file, 0 may well be meant as the first antenna. In a DataFrame it is how `Problem.outages` says "all".
    zero_means_all = isinstance(source, pd.DataFrame)
    outages = pd.DataFrame(
        {
            "start": table.stamps("start"),
            "end": table.stamps("end"),
            "station": pd.Series(stations, dtype=str),
            "antenna": pd.Series(_antenna_numbers(table, stations, antennas, zero_means_all), dtype=int),
            "satellite": pd.Series(satellites, dtype=str),
        }
    )
    table.require(outages.end >= outages.start, "end", "is before the start; swap them")
    table.require(outages.end > outages.start, "end", "is the same as the start; give the time when the outage is over")
    return outages


def outage_table(outages: pd.DataFrame) -> pd.DataFrame:
    """The outages as a file holds them, with an empty cell for all antennas."""
    return outages.assign(antenna=outages.antenna.astype("Int64").replace(0, pd.NA))


def _antenna_numbers(table: Table, stations: list[str], antennas: Mapping[str, int], zero_means_all: bool) -> list[int]:
    numbers = table.numbers("antenna", needed=False)
    for row, number in enumerate(numbers):
        if number is None or (number == 0 and zero_means_all):
            continue
        station = stations[row]
        if not station:
            raise table.fault(row, f"antenna {number:g} belongs to no station; give its station too")
        if number % 1 or not 1 <= number <= antennas[station]:
            has = count(antennas[station], "antenna")
            advice = "count them from 1, or leave the cell empty for the whole station"
            raise table.fault(row, f"there is no antenna {number:g} at {station!r}, which has {has}; {advice}")
    return [int(number or 0) for number in numbers]
