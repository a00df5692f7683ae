"""A schedule, from a file or a DataFrame."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from pipeline.formats.tables.table import Layout, read_table
from pipeline.formats.text.names import satellite_id

_SCHEDULE = Layout(
    "transmissions",
    required=dict.fromkeys(["task", "satellite", "station", "start", "end", "power_w", "energy_j"], ""),
    optional={"antenna": "", "coding": ""},
    unused="contact revision failed sequence size_mbit value weight",  # of a kept plan, or a list of candidates
)
_PIECES = replace(_SCHEDULE, required={**_SCHEDULE.required, "size_mbit": ""})


def read_schedule(source: Path | pd.DataFrame, *, pieces: bool = False) -> pd.DataFrame:
    """Read a schedule as it stands, leaving it to the checker to say whether it is valid.

    Args:
        source: A file, or a DataFrame with the file's columns. It may have no rows.
        pieces: Whether its data flows. A task may then be on several rows, each with its `size_mbit`.

    Returns:
        The columns of `Result.schedule`. Without a column `antenna`, every transmission is on the first.
    """
    table = read_table(source, _PIECES if pieces else _SCHEDULE, may_be_empty=True)
    schedule = pd.DataFrame(
        {
            "task": table.texts("task"),
            "satellite": table.texts("satellite", satellite_id),
            "station": table.texts("station"),
            "start": table.stamps("start"),
            "end": table.stamps("end"),
            "power_w": table.numbers("power_w"),
            "energy_j": table.numbers("energy_j"),
            "antenna": [_antenna(number) for number in table.numbers("antenna", needed=False)],
        }
    )
    if schedule.empty:  # with no values to go by, pandas makes every column one of floats
        schedule = schedule.astype({"task": str, "satellite": str, "station": str, "antenna": int})
    if "coding" in table.cells:
        schedule["coding"] = pd.Series(table.texts("coding", needed=False), dtype=str)
    if pieces:
        schedule["size_mbit"] = pd.Series(table.numbers("size_mbit"), dtype=float)
    return schedule


def _antenna(number: float | None) -> float:
    if number is None:
        return 1
    return int(number) if number.is_integer() else number  # a fraction is kept, for the checker to refuse
