"""Contact windows from our CSV, an STK access report or a DataFrame."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.formats.names import satellite_id
from pipeline.formats.stk import looks_like_stk, parse_stk
from pipeline.formats.table import Layout, find_header, from_csv, from_frame
from pipeline.formats.text import read_text

SATELLITE = "sat sat_id satellite_id norad norad_id norad_cat_id catalog_number catalogue_number spacecraft"
_WINDOWS = Layout(
    "windows",
    required={
        "satellite": SATELLITE,
        "station": "site ground_station station_name facility",
        "start": "aos rise begin start_time start_utc start_time_utc start_time_utcg",
        "end": "los set stop end_time stop_time end_utc end_time_utc stop_time_utc stop_time_utcg",
    },
    optional={"name": "satellite_name", "peak_elevation_deg": "max_elevation max_elevation_deg"},
    unused=None,
)


def read_windows(source: Path | pd.DataFrame) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        table = from_frame(source, _WINDOWS)
    else:
        text = read_text(source)
        is_stk = find_header(text, _WINDOWS)[0] < len(_WINDOWS.required) and looks_like_stk(text)
        table = parse_stk(text, source) if is_stk else from_csv(text, _WINDOWS, source)
    windows = pd.DataFrame(
        {
            "satellite": table.texts("satellite", satellite_id),
            "station": table.texts("station"),
            "start": table.stamps("start"),
            "end": table.stamps("end"),
            "name": table.texts("name", needed=False),
            "peak_elevation_deg": np.array(table.numbers("peak_elevation_deg", needed=False, grouped=False), float),
        }
    )
    table.require(windows.end >= windows.start, "end", "is before the start; swap them")
    windows = windows.sort_values("start", kind="stable")
    overlaps = windows.start < windows.groupby(["satellite", "station"]).end.shift()
    advice = "lies in another window of the same satellite and station; merge them or remove one"
    table.require(~overlaps.sort_index(), "start", advice)
    return windows.reset_index(drop=True)
