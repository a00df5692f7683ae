"""The columns of a table of tasks that are the user's own. The planner only carries them, for the user's own terms."""

import re
from collections.abc import Sequence
from itertools import chain

import pandas as pd

from pipeline.formats.tables.cells import Table
from pipeline.formats.tables.headings import STATION, squeeze
from pipeline.formats.tables.layout import Layout
from pipeline.formats.text.times import parse_time
from pipeline.formats.text.zones import zones_in
from pipeline.tools.errors import warn

# A task's columns are joined with those of its transmissions, so it cannot have these.
_TAKEN = ("station", "antenna", "start", "end", "power_w", "energy_j", "coding", "value")
_CHOSEN = {squeeze(heading) for heading in f"station antenna {STATION}".split()} - {"place", "location"}
_SWITCHES = ("cancelled", "canceled", "deleted", "active", "enabled", "disabled", "skip", "done", "sent", "delivered")
_LIMITS = re.compile("earliest|latest|deadline|^due|expir|release|notbefore|notafter")
_CODE = re.compile(r"0\d+|[+-]?\d{16,}")  # as a number, it would lose its leading zeros or its last digits
_WHOLE = re.compile(r"[+-]?\d+")
_TRUTH = {"true": True, "false": False}


def own_columns(tables: Sequence[Table], layout: Layout) -> pd.DataFrame:
    """The columns that the layout does not know, with a warning for any that seems meant for the planner.

    Args:
        tables: A table for each file. A column that a file lacks is empty in its rows.
        layout: Their layout, which keeps other columns.

    Returns:
        Each column under its heading: as numbers if it holds only numbers, likewise as true or false, or else as text.
    """
    for table in tables:
        for heading, cells in table.others.items():
            if advice := _doubt(heading, cells, layout):
                warn(f"{table.source}: ignored the column {heading!r} in planning; {advice}")
    headings = dict.fromkeys(heading for table in tables for heading in _own(table) if heading not in _TAKEN)
    return pd.DataFrame({heading: _typed(heading, tables) for heading in headings})


def _own(table: Table) -> dict[str, list[str]]:
    """A status is read, but it is the user's own too."""
    return table.others | ({table.headings["status"]: table.cells["status"]} if "status" in table.cells else {})


def _doubt(heading: str, cells: list[str], layout: Layout) -> str:
    """Advice on a column that the user may expect to have an effect. It is empty for any other."""
    if layout.column(heading):  # a second way of saying what another column says, such as an id beside a name
        return ""
    if heading in _TAKEN or squeeze(heading) in _CHOSEN:
        return "the planner chooses that itself, so remove or rename it"
    if squeeze(heading) in _SWITCHES:
        return "to leave a task out, remove its row, or write 'cancelled' in a column status"
    if column := layout.lookalike(heading):
        return f"did you mean {column!r}?"
    if _holds_times(cells) or _LIMITS.search(squeeze(heading)):
        return "if it limits when a task is sent, call it earliest, latest or due"
    if zones_in(cells[0] if cells else ""):
        return "if it gives the zone of the times, call it time_zone"
    return ""


def _holds_times(cells: list[str]) -> bool:
    try:
        parse_time(next(filter(None, cells), ""), days_first=True)
    except ValueError:
        return False
    return True


def _typed(heading: str, tables: Sequence[Table]) -> pd.Series:
    parts = [_own(table).get(heading, [""] * len(table)) for table in tables]
    cells = list(chain(*parts))
    distinct = set(cells)
    if {cell.lower() for cell in distinct} <= _TRUTH.keys():
        return pd.Series([_TRUTH[cell.lower()] for cell in cells], dtype=bool)
    if any(map(_CODE.fullmatch, distinct)) or not any(distinct):
        return pd.Series(cells, dtype=str)
    if all(map(_WHOLE.fullmatch, distinct)):
        return pd.Series([int(cell) for cell in cells], dtype="int64")
    try:
        numbers = [
            table.number(cell) if cell else None for table, part in zip(tables, parts, strict=True) for cell in part
        ]
    except ValueError:
        return pd.Series(cells, dtype=str)
    return pd.Series(numbers, dtype=float)
