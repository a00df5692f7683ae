"""Tables from records, which give each value under its heading: JSON, a DataFrame, or a parser's dictionaries."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pipeline.formats.tables.cells import Table
from pipeline.formats.tables.clues import account_for_others
from pipeline.formats.tables.layout import Layout, Match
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
    rows_by_keys: dict[tuple[str, ...], list[int]] = {}
    for row, record in enumerate(records):
        rows_by_keys.setdefault(tuple(map(str, record)), []).append(row)
    matches = []
    for headings, rows in rows_by_keys.items():
        matches.append(_match(headings, layout, table, rows[0]))
        values = [list(records[row].values()) for row in rows]
        part = Table(table.source, rows, {}).fill(headings, matches[-1], partial(_texts_at, values))
        _merge(part, rows, table)
    return account_for_others(table, layout, matches)


def _match(headings: Sequence[str], layout: Layout, table: Table, row: int) -> Match:
    if row == 0:
        return layout.match(headings, table.source, table.lines[0])
    try:
        return layout.match(headings, f"{table.source}, {table.place(row)}", None)
    except UnknownFormat as error:  # the first record has shown that the file is of the right kind
        raise InputError(str(error)) from None


def _texts_at(values: list[list[Any]], position: int) -> list[str]:
    return [cell_text(row[position]) for row in values]


def _merge(part: Table, rows: list[int], table: Table) -> None:
    """Copy the records that have one set of keys into their rows of the whole table."""
    for column, heading in part.headings.items():
        if column in table.cells and part.clocks.get(column) != table.clocks.get(column):
            raise table.fault(rows[0], f"{heading!r} is called {table.headings[column]!r} above; use one of them")
        table.headings.setdefault(column, heading)
    table.clocks |= part.clocks

    def copy(source: dict[str, list[Any]], target: dict[str, list[Any]], blank: Any) -> None:
        for name, values in source.items():
            column = target.setdefault(name, [blank] * len(table))
            for row, value in zip(rows, values, strict=True):
                column[row] = value

    copy(part.cells, table.cells, "")
    copy(part.others, table.others, "")
    copy(part.factors, table.factors, 1.0)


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
    match = layout.match(headings, layout.kind, None)
    table = Table(layout.kind, [None] * len(frame), {})
    table.fill(headings, match, lambda position: _column_text(frame.iloc[:, position]))
    return account_for_others(table, layout, [match])


def _column_text(column: pd.Series) -> list[str]:
    if pd.api.types.is_datetime64_any_dtype(column):  # much faster than making a Timestamp of each
        times = column.to_numpy("datetime64[us]")
        texts = np.datetime_as_string(times, timezone="UTC" if column.dt.tz else "naive")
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
    data = by_rows(data)
    records = _unwrapped(data, layout) if isinstance(data, dict) else data
    if not _are_records(records):
        example = ", ".join(f'"{column}": ...' for column in layout.required)
        raise fault(source, None, f"this JSON is not an array of records; write [{{{example}}}]", UnknownFormat)
    if not records and may_be_empty:
        return Table(str(source), [], {})
    keys = [key for record in records[:1] for key in record if layout.column(key) in layout.required]
    lines = lines_of(rf'"{re.escape(keys[0])}"\s*:', text, len(records)) if keys else None
    table = from_records(records, layout, source, lines)
    if isinstance(data, dict) and records[0] is not data:  # what wraps the records may give their time zone
        table.remarks = "\n".join(f"{key}: {value}" for key, value in data.items() if not isinstance(value, list))
    return table


def by_rows(data: Any) -> Any:
    """JSON that goes by columns, as pandas writes it unless told otherwise, as records. Any other stays as it is."""
    columns = list(data.values()) if isinstance(data, dict) else []
    if not columns or not all(isinstance(column, dict) and column.keys() == columns[0].keys() for column in columns):
        return data
    if not all(map(str.isdecimal, columns[0])):
        return data
    return [{heading: column[row] for heading, column in data.items()} for row in columns[0]]


def _are_records(data: Any) -> bool:
    return isinstance(data, list) and all(isinstance(record, dict) for record in data)


def _unwrapped(data: dict[str, Any], layout: Layout) -> list[Any]:
    """The one array within the object whose records have the required columns, or else the object as a record."""
    arrays = [value for value in data.values() if _are_records(value) and value]
    fitting = [array for array in arrays if layout.count_required(array[0]) == len(layout.required)]
    return fitting[0] if len(fitting) == 1 else [data]
