"""The contacts and recordings of a plan of flowing data, as a result folder holds them.

They are read as they stand, and the checker says whether they are valid.
"""

from pathlib import Path

import pandas as pd

from pipeline.formats.inputs.schedule import read_schedule
from pipeline.formats.tables.table import Layout, read_table
from pipeline.formats.text.names import satellite_id

_TOTALS = ("tasks", "data_mbit", "energy_j", "cost")
_CONTACTS = Layout(
    "contacts",
    required=dict.fromkeys(["satellite", "station", "antenna", "start", "end"], ""),
    optional=dict.fromkeys(_TOTALS, ""),
    unused=None,
)
_RECORDINGS = Layout(
    "recordings", required=dict.fromkeys(["task", "satellite", "start", "end", "size_mbit"], ""), unused=None
)


def read_flow_plan(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The contacts, the pieces and the recordings of a result folder, in the order of a `FlowPlan`."""
    contacts = read_contacts(folder / "contacts.csv")
    return contacts, read_schedule(folder / "schedule.csv", pieces=True), read_recordings(folder / "recordings.csv")


def read_contacts(path: Path) -> pd.DataFrame:
    """`satellite`, `station`, `antenna`, `start` and `end`, and whichever of a contact's totals the file has."""
    table = read_table(path, _CONTACTS, may_be_empty=True)
    antennas = table.numbers("antenna")
    table.require([number % 1 == 0 and 1 <= number < 2**31 for number in antennas], "antenna", "is wrong; restore it")
    contacts = {
        "satellite": pd.Series(table.texts("satellite", satellite_id), dtype=str),
        "station": pd.Series(table.texts("station"), dtype=str),
        "antenna": pd.Series(antennas, dtype=float).astype(int),
        "start": table.stamps("start"),
        "end": table.stamps("end"),
    }
    totals = {name: pd.Series(table.numbers(name), dtype=float) for name in _TOTALS if name in table.cells}
    return pd.DataFrame(contacts | totals)


def read_recordings(path: Path, *, may_be_open: bool = False) -> pd.DataFrame:
    """`task`, `satellite`, `start`, `end` and `size_mbit`. With `may_be_open`, a row may lack its end."""
    table = read_table(path, _RECORDINGS, may_be_empty=True)
    return pd.DataFrame(
        {
            "task": pd.Series(table.texts("task"), dtype=str),
            "satellite": pd.Series(table.texts("satellite", satellite_id), dtype=str),
            "start": table.stamps("start"),
            "end": table.stamps("end", needed=not may_be_open),
            "size_mbit": pd.Series(table.numbers("size_mbit"), dtype=float),
        }
    )
