"""Tables as CSV text."""

import math
import re
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from pipeline.formats.tables.delimited import FORMULA

_ROWS_AT_ONCE = 100_000  # keeps the text in memory to tens of megabytes
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_SECONDS = np.array([f":{second:02}" for second in range(60)])
_FRACTIONS = np.array([f".{millisecond:03}Z" for millisecond in range(1000)])


def write_csv(table: pd.DataFrame, target: Path | TextIO) -> None:
    """Write a table: times to the millisecond, numbers in full, and text that a spreadsheet will not run.

    It spells each distinct value once, which for our tables is several times faster than `DataFrame.to_csv`.

    Args:
        table: Its index is not written.
        target: A file's path, or an open stream.
    """
    if isinstance(target, Path):
        with target.open("w", encoding="utf-8", newline="") as file:
            return write_csv(table, file)
    target.write(",".join(_quoted(str(name)) for name in table.columns) + "\n")
    for first in range(0, len(table), _ROWS_AT_ONCE):
        columns = [cells(column, quoted=True) for _, column in table.iloc[first : first + _ROWS_AT_ONCE].items()]
        if len(columns) == 1:  # an empty line would not be read as a row
            columns = [[cell or '""' for cell in columns[0]]]
        target.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def cells(column: pd.Series, *, quoted: bool = False) -> list[str]:
    """A column as text, `quoted` for a CSV file or as a reader of that file gets it. A missing value is empty."""
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return _time_cells(column)
    if column.dtype == np.float64:
        codes, bits = pd.factorize(column.to_numpy().view("int64"))  # by their bits, since −0.0 equals 0.0
        texts = ["" if math.isnan(value) else repr(value) for value in bits.view("float64").tolist()]
    else:
        codes, values = pd.factorize(column)
        texts = [_text(value) for value in values.array]
        if quoted:
            texts = [_quoted(text) for text in texts]
    return np.array([*texts, ""], dtype=object)[codes].tolist()  # a missing value has the code −1


def _time_cells(column: pd.Series) -> list[str]:
    """Times like 2026-03-04T15:00:00.000Z, put together from the spellings of their minutes and their seconds."""
    missing = column.isna().to_numpy()
    since_1970_ms = np.where(missing, 0, column.to_numpy("datetime64[ms]").view("int64"))
    minute, millisecond = np.divmod(since_1970_ms, 60_000)
    codes, minutes = pd.factorize(minute)
    heads = np.array(np.datetime_as_string(minutes.view("datetime64[m]")).tolist(), str)[codes]  # narrowed
    times = np.strings.add(np.strings.add(heads, _SECONDS[millisecond // 1000]), _FRACTIONS[millisecond % 1000])
    times[missing] = ""
    return times.tolist()


def _text(value: object) -> str:
    is_formula = isinstance(value, str) and FORMULA.match(value)
    return f"'{value}" if is_formula else str(value)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
