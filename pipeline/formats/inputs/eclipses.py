"""Eclipses from a table of `satellite, start, end`, as `eosn eclipses` writes it."""

from pathlib import Path

import pandas as pd

from pipeline.formats.tables.table import Layout, read_table
from pipeline.formats.tables.units import UTC
from pipeline.formats.text.names import SATELLITE, satellite_id
from pipeline.formats.text.reading import UNTOLD, Reading

_ECLIPSES = Layout(
    "eclipses",
    required={
        "satellite": SATELLITE,
        "start": "entry begin start_time",
        "end": "exit stop end_time stop_time",
    },
    unclear=dict.fromkeys(["station", "groundstation"], "belongs to a table of windows; give the eclipses instead"),
    unused=None,
    units=dict.fromkeys(["start", "end"], UTC),
)


def read_eclipses(source: Path | pd.DataFrame, reading: Reading = UNTOLD) -> pd.DataFrame:
    """Read a table of eclipses. It may have no rows, since some orbits stay in sunlight for months.

    Args:
        source: A file, or a DataFrame with the file's columns.
        reading: What the user has said of how their files are written.

    Returns:
        The columns `satellite`, `start` and `end`, in the source's order.
    """
    table = read_table(source, _ECLIPSES, may_be_empty=True, reading=reading)
    satellites = pd.Series(table.texts("satellite", satellite_id), dtype=str)
    eclipses = pd.DataFrame({"satellite": satellites, "start": table.stamps("start"), "end": table.stamps("end")})
    table.require(eclipses.end >= eclipses.start, "end", "is before the start; swap them")
    return eclipses
