"""Writing files so that nothing is lost: whole or not at all, and never over an input."""

import math
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from pipeline.formats.tables.delimited import FORMULA
from pipeline.tools.errors import InputError

_PENDING = ".pending"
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
        columns = [_cells(column) for _, column in table.iloc[first : first + _ROWS_AT_ONCE].items()]
        if len(columns) == 1:  # an empty line would not be read as a row
            columns = [[cell or '""' for cell in columns[0]]]
        target.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def save_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table as `write_csv` does, replacing any earlier file in one step."""
    with replacing(path) as draft:
        write_csv(table, draft)


def _cells(column: pd.Series) -> list[str]:
    """A column as text. A missing value is an empty cell."""
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return _time_cells(column)
    if column.dtype == np.float64:
        codes, bits = pd.factorize(column.to_numpy().view("int64"))  # by their bits, since −0.0 equals 0.0
        texts = ["" if math.isnan(value) else repr(value) for value in bits.view("float64").tolist()]
    else:
        codes, values = pd.factorize(column)
        texts = [_text(value) for value in values.array]
    return np.array([*texts, ""], dtype=object)[codes].tolist()  # a missing value has the code −1


def _time_cells(column: pd.Series) -> list[str]:
    """Times like 2026-03-04T15:00:00.000Z, put together from the spellings of their minutes and their seconds."""
    missing = column.isna().to_numpy()
    since_1970_ms = np.where(missing, 0, column.to_numpy("datetime64[ms]").view("int64"))
    minute, millisecond = np.divmod(since_1970_ms, 60_000)
    codes, minutes = pd.factorize(minute)
    heads = np.array(np.datetime_as_string(minutes.view("datetime64[m]")).tolist())[codes]  # no wider than needed
    cells = np.strings.add(np.strings.add(heads, _SECONDS[millisecond // 1000]), _FRACTIONS[millisecond % 1000])
    cells[missing] = ""
    return cells.tolist()


def _text(value: object) -> str:
    is_formula = isinstance(value, str) and FORMULA.match(value)
    return _quoted(f"'{value}" if is_formula else str(value))


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def protect(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Refuse, before any work is done, outputs that are inputs or that cannot be written."""
    inputs = [path for path in inputs if path.exists()]
    for output in outputs:
        if output.exists() and any(output.samefile(path) for path in inputs):
            raise InputError(f"{output} is an input of this run and would be overwritten; choose another --out")
        if output.is_dir():
            raise InputError(f"{output} is a folder, where a file is to be written; choose another --out")
        parent = next(folder for folder in output.absolute().parents if folder.exists())
        if not parent.is_dir() or not os.access(parent, os.W_OK):
            raise InputError(f"{parent} is not a folder that can be written to; choose another --out")


def _flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which replaces `path` in one step if all goes well."""
    if path.exists() and not path.is_file():  # a device or a pipe has nothing to keep
        yield path
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".draft-{uuid.uuid4().hex}{path.suffix}")
    try:
        yield draft
        _flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def replacing_files(folder: Path) -> Iterator[Path]:
    """A draft folder, whose files replace those in `folder` together. Other files there stay.

    One rename marks the draft complete. If a kill then interrupts the moves, `settle` finishes them.
    """
    draft = folder / f".draft-{uuid.uuid4().hex}"
    draft.mkdir(parents=True)
    try:
        yield draft
        for path in draft.iterdir():
            _flush(path)
        settle(folder)
        draft.rename(folder / _PENDING)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        settle(folder)


def settle(folder: Path) -> None:
    """Finish moving the files of a complete draft into the folder, if there is one."""
    pending = folder / _PENDING
    if pending.is_dir():
        for path in list(pending.iterdir()):
            path.replace(folder / path.name)
        pending.rmdir()
