"""Bookings: contacts that a station has confirmed or refused, or that failed in flight."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pipeline.formats.tables.table import Layout, Table, read_table
from pipeline.formats.text.names import Roster, find_station
from pipeline.formats.text.reading import UNTOLD, Reading
from pipeline.tools import limits
from pipeline.tools.errors import suggest, warn

_BOOKINGS = Layout(
    "bookings",
    required=dict.fromkeys(["satellite", "station", "start", "end", "status"], ""),
    optional={"antenna": ""},
    # Remarks, and the other columns of contacts.csv and windows.csv, to which a status may be added.
    unused="reason note notes comment description id tasks data_mbit energy_j cost duration_s peak_elevation_deg slots",
)
# Each status, with what providers and calendars also call it. An open contact has no answer yet, and binds nothing.
_OPEN = ""
_WORDS = {
    "confirmed": "confirmed committed booked accepted approved reserved scheduled completed",
    "refused": "refused rejected declined denied withdrawn cancelled canceled aws_cancelled failed_to_schedule",
    "failed": "failed missed aws_failed",
    _OPEN: "requested pending tentative planned available scheduling",
}
_STATUS = {word: status for status, words in _WORDS.items() for word in words.split()}


class BookingRows(NamedTuple):
    """Bookings, and the file that they came from.

    Attributes:
        rows: `satellite`, `station`, `start`, `end`, `status` and `antenna`, which is 0 for any.
        table: The file's cells. The index of `rows` counts its rows, so that a fault can name its line.
    """

    rows: pd.DataFrame
    table: Table


def read_bookings(
    source: Path | pd.DataFrame, roster: Roster, stations: Collection[str], reading: Reading = UNTOLD
) -> BookingRows:
    """Read a table of bookings. It may have no rows, and a row with an empty status is passed over.

    Args:
        source: A file, or a DataFrame with the file's columns.
        roster: The satellites that it may name.
        stations: The stations that it may name.
        reading: What the user has said of how their files are written.

    Returns:
        The rows that have a status, in the source's order. One that is repeated, as in answers that were joined,
        is given once.
    """
    table = read_table(source, _BOOKINGS, may_be_empty=True, reading=reading)
    antennas = table.numbers("antenna", needed=False)
    # In a file, 0 may well be meant as the first antenna. In a DataFrame it is how `Problem.bookings` says "any".
    lowest = 0 if isinstance(source, pd.DataFrame) else 1
    exists = [number is None or (number % 1 == 0 and lowest <= number <= limits.ANTENNAS) for number in antennas]
    table.require(exists, "antenna", "is wrong; count them from 1, or leave the cell empty for any")

    rows = pd.DataFrame(
        {
            "satellite": pd.Series(table.texts("satellite", roster.find), dtype=str),
            "station": pd.Series(table.texts("station", lambda text: find_station(text, stations)), dtype=str),
            "start": table.stamps("start"),
            "end": table.stamps("end"),
            "status": pd.Series(table.texts("status", _status, needed=False), dtype=str),
            "antenna": pd.Series([int(number or 0) for number in antennas], dtype=int),
        }
    )
    table.require(rows.end > rows.start, "end", "is not after the start; correct it")
    if len(rows) and (rows.status == _OPEN).all():
        warn(f"{table.source}: no row is confirmed, refused or failed, so the bookings change nothing")
    return BookingRows(rows[rows.status != _OPEN].drop_duplicates(), table)


def booking_table(bookings: pd.DataFrame) -> pd.DataFrame:
    """The bookings as a file holds them, with an empty cell for any antenna."""
    return bookings.assign(antenna=bookings.antenna.astype("Int64").replace(0, pd.NA))


def _status(text: str) -> str:
    word = "_".join(text.casefold().split())
    if word not in _STATUS:
        advice = suggest(text, [status for status in _WORDS if status != _OPEN])
        raise ValueError(f"is no status of a booking; {advice} (an empty cell leaves the contact open)")
    return _STATUS[word]
