"""Columns that are known by what they hold, as their headings alone would not tell: `zone`, `type` or `cancelled`."""

from collections.abc import Iterable

from pipeline.formats.tables.cells import Table
from pipeline.formats.tables.headings import squeeze
from pipeline.formats.tables.layout import Clue, Layout, Match
from pipeline.formats.tables.status import as_status
from pipeline.formats.text.zones import is_zone
from pipeline.tools.errors import some


def account_for_others(table: Table, layout: Layout, matches: Iterable[Match]) -> Table:
    """Read each column that a clue explains, and warn of the rest, since one may be misspelt or change the others.

    Args:
        table: A table that has just been filled. It is changed.
        layout: The columns that it may have.
        matches: What was made of its headings: once, or for each set of keys among its records.

    Returns:
        The table.
    """
    if not layout.keeps_others:
        _follow_clues(table, layout)
    if layout.unused is None:
        return table
    for match in matches:
        for doubt in match.doubts:
            table.warn(doubt)
    if table.others and not layout.keeps_others:
        known = ", ".join([*layout.required, *layout.optional])
        ignored = some(map(repr, table.others), most=20)
        table.warn(f"ignored the column {ignored}; the columns that are read are {known}")
    return table


def _follow_clues(table: Table, layout: Layout) -> None:
    clues: dict[str, Clue] = {"time_zone": _as_zone, "status": as_status, **layout.clues}
    for heading in list(table.others):
        for column, clue in clues.items():
            if column in table.cells or layout.column(column) != column:
                continue
            if cells := clue(heading, table.others[heading]):
                table.cells[column] = cells
                table.headings[column] = heading
                del table.others[heading]
                break


def _as_zone(heading: str, cells: list[str]) -> list[str] | None:
    """A bare number under such a heading may be anything."""
    if squeeze(heading) not in ("zone", "offset") or not any(cells):
        return None
    return cells if all(is_zone(cell) and not cell[0].isdigit() for cell in set(cells) if cell) else None
