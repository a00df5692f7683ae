"""Tables from records, which give each value under its heading: JSON, a DataFrame, or a parser's dictionaries."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pipeline.formats.tables.cells import Table
from pipeline.formats.tables.layout import Layout, Place
from pipeline.formats.text.decoding import lines_of
from pipeline.formats.text.faults import UnknownFormat, fault
from pipeline.formats.text.numbers import is_ambiguous
from pipeline.tools.errors import InputError


def from_records(
    records: Sequence[Mapping[str, Any]], layout: Layout, source: object, lines: Sequence[int | None] | None = None
) -> Table:
    """Make a table of records, whose keys may differ from one to the next.

    Args:
        records: One or more mappings of headings to values.
        layout: The columns to look for.
        source: What messages call the file.
        lines: The line of each record, if known.

    Returns:
        The cells of the layout's columns.
    """
    if not records:
        raise fault(source, None, f"there are no {layout.kind} here; add some")
    table = Table(str(source), lines or [None] * len(records), {})
    places: dict[tuple[str, ...], dict[str, Place]] = {}
    ignored = []
    for row, record in enumerate(records):
        headings = tuple(map(str, record))
        if headings not in places:
            places[headings] = _places(headings, layout, table, row)
            ignored += layout.ignored(headings, places[headings])
        values = list(record.values())
        for column, (position, factor) in places[headings].items():
            if column not in table.cells:
                table.cells[column] = [""] * len(records)
            table.cells[column][row] = cell_text(values[position])
            if factor != 1:
                if column not in table.factors:
                    table.factors[column] = [1.0] * len(records)
                table.factors[column][row] = factor
        for heading, position in layout.others(headings, places[headings]).items():
            if heading not in table.others:
                table.others[heading] = [""] * len(records)
            table.others[heading][row] = cell_text(values[position])
    layout.warn_of(ignored, source)
    return table


def _places(headings: Sequence[str], layout: Layout, table: Table, row: int) -> dict[str, Place]:
    if row == 0:
        return layout.places(headings, table.source, table.lines[0])
    try:
        return layout.places(headings, f"{table.source}, {table.place(row)}", None)
    except UnknownFormat as error:  # the first record has shown that the file is of the right kind
        raise InputError(str(error)) from None


def cell_text(value: Any) -> str:
    """A value as a cell would hold it. A number such as 1.234 gets a further 0, so that it cannot be read as 1234."""
    if isinstance(value, str):
        return value.strip()
    if pd.isna(value) is True:
        return ""
    text = str(value).strip()
    return text + "0" if isinstance(value, float) and is_ambiguous(text) else text


def from_frame(frame: pd.DataFrame, layout: Layout) -> Table:
    """The cells of the layout's columns in a DataFrame. A named index counts as a column."""
    is_indexed = any(name and name not in frame and layout.column(str(name)) for name in frame.index.names)
    if is_indexed:
        frame = frame.reset_index()
    if not len(frame):
        raise fault(layout.kind, None, f"there are no {layout.kind} here; add some")
    headings = [str(heading) for heading in frame.columns]
    places = layout.places(headings, layout.kind, None)
    layout.warn_of(layout.ignored(headings, places), layout.kind)

    table = Table(layout.kind, [None] * len(frame), {})
    for column, (position, factor) in places.items():
        table.cells[column] = _column_text(frame.iloc[:, position])
        if factor != 1:
            table.factors[column] = [factor] * len(frame)
    for heading, position in layout.others(headings, places).items():
        table.others[heading] = _column_text(frame.iloc[:, position])
    return table


def _column_text(column: pd.Series) -> list[str]:
    if pd.api.types.is_datetime64_any_dtype(column):  # much faster than making a Timestamp of each
        texts = np.datetime_as_string(column.to_numpy("datetime64[us]"), timezone="UTC")
        return np.where(column.isna(), "", texts).tolist()
    return [cell_text(value) for value in column.tolist()]


def from_json(data: Any, text: str, layout: Layout, source: object, *, may_be_empty: bool = False) -> Table:
    """Make a table of JSON records.

    Args:
        data: The parsed JSON: an array of objects, one object, or an object that wraps the array, as web services do.
        text: The file's text, in which the records' lines are looked up.
        layout: The columns to look for.
        source: What messages call the file.
        may_be_empty: Whether an empty array will do.

    Returns:
        The cells of the layout's columns.
    """
    records = _unwrapped(data, layout) if isinstance(data, dict) else data
    if not _are_records(records):
        example = ", ".join(f'"{column}": ...' for column in layout.required)
        raise fault(source, None, f"this JSON is not an array of records; write [{{{example}}}]", UnknownFormat)
    if not records and may_be_empty:
        return Table(str(source), [], {})
    keys = [key for record in records[:1] for key in record if layout.column(key) in layout.required]
    lines = lines_of(rf'"{re.escape(keys[0])}"\s*:', text, len(records)) if keys else None
    return from_records(records, layout, source, lines)


def _are_records(data: Any) -> bool:
    return isinstance(data, list) and all(isinstance(record, dict) for record in data)


def _unwrapped(data: dict[str, Any], layout: Layout) -> list[Any]:
    """The one array within the object whose records have the required columns, or else the object as a record."""
    arrays = [value for value in data.values() if _are_records(value) and value]
    fitting = [array for array in arrays if layout.count_required(array[0]) == len(layout.required)]
    return fitting[0] if len(fitting) == 1 else [data]
