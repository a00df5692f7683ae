"""Kinds of orbit, and comparing tables of windows."""

import pandas as pd

ORBITS = {  # revolutions a day, eccentricity
    "LEO": ((13.0, 15.8), (0.0, 0.01)),
    "MEO": ((1.8, 6.0), (0.0, 0.1)),
    "GEO": ((0.99, 1.01), (0.0, 0.01)),
    "Molniya": ((2.0, 2.01), (0.68, 0.73)),
    "transfer": ((2.2, 2.3), (0.70, 0.725)),
}


def table(source):
    windows = pd.read_csv(source, dtype={"satellite": str}, parse_dates=["start", "end"])
    return windows.sort_values(["satellite", "station", "start"], ignore_index=True)


def assert_match(found, expected, within_s):
    assert found[["satellite", "station"]].equals(expected[["satellite", "station"]])
    for edge in ("start", "end"):
        assert (found[edge] - expected[edge]).abs().max().total_seconds() <= within_s
