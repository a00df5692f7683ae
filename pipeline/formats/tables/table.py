"""Reading a table from any of its sources: delimited text, a workbook, JSON records or a DataFrame."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from pipeline.formats.tables.cells import Table
from pipeline.formats.tables.delimited import from_csv
from pipeline.formats.tables.layout import Layout
from pipeline.formats.tables.records import from_frame, from_json
from pipeline.formats.tables.workbook import best_sheet
from pipeline.formats.text.decoding import decode, looks_like_json, parse_json
from pipeline.formats.text.faults import NotText, fault
from pipeline.formats.text.files import File, read_file
from pipeline.formats.text.reading import UNTOLD, Reading
from pipeline.tools import limits


def read_table(
    source: str | Path | pd.DataFrame,
    layout: Layout,
    most_rows: int | None = None,
    *,
    may_be_empty: bool = False,
    reading: Reading = UNTOLD,
) -> Table:
    """Read a table of any kind that we take.

    Args:
        source: A file, or a DataFrame.
        layout: The columns to look for.
        most_rows: The number of rows past which the table is refused.
        may_be_empty: Whether a header with no rows below it will do.
        reading: What the user has said of how their files are written.

    Returns:
        The cells of the layout's columns, as text.
    """
    if isinstance(source, pd.DataFrame):
        if most_rows:
            limits.require(len(source), most_rows, layout.kind, "use fewer at a time")
        table = Table(layout.kind, [], {}) if source.empty and may_be_empty else from_frame(source, layout)
    else:
        text, name = table_text(read_file(Path(source), reading.encoding), layout)
        table = from_text(text, layout, name, most_rows, may_be_empty=may_be_empty)
    return replace(table, epoch=reading.epoch)


def table_text(file: File, layout: Layout) -> tuple[str, str]:
    """A file's text and what messages call it. Of a workbook, that is the sheet which fits the layout, as CSV."""
    if file.is_workbook:
        return best_sheet(file, layout)
    try:
        return decode(file.data, file.name, file.encoding), file.name
    except NotText:
        raise fault(file.name, None, f"this is not text; give {layout.formats}", NotText) from None


def from_text(
    text: str, layout: Layout, source: object, most_rows: int | None = None, *, may_be_empty: bool = False
) -> Table:
    """Read a table from JSON or delimited text. `source` names the file; the rest is as for `read_table()`."""
    if not looks_like_json(text):
        return from_csv(text, layout, source, most_rows, may_be_empty=may_be_empty)
    table = from_json(parse_json(text, source), text, layout, source, may_be_empty=may_be_empty)
    if most_rows:
        limits.require(len(table), most_rows, f"{source}: {layout.kind}", "split the file")
    return table
