"""Writing files so that nothing is lost: whole or not at all, and never over an input."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from pipeline.formats.table import FORMULA
from pipeline.tools.errors import InputError

_PENDING = ".pending"
_ROWS_AT_ONCE = 100_000


def write_csv(table: pd.DataFrame, target: Path | TextIO) -> None:
    """Times to the millisecond, numbers in full, and text that a spreadsheet will not run."""
    if isinstance(target, Path):
        with target.open("w", encoding="utf-8", newline="") as file:
            return write_csv(table, file)
    for first in range(0, max(len(table), 1), _ROWS_AT_ONCE):
        part = table.iloc[first : first + _ROWS_AT_ONCE]
        cells = pd.DataFrame({name: _cells(column) for name, column in part.items()})
        cells.to_csv(target, index=False, header=first == 0, lineterminator="\n")


def save_csv(table: pd.DataFrame, path: Path) -> None:
    with replacing(path) as draft:
        write_csv(table, draft)


def _cells(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        text = np.datetime_as_string(column.dt.tz_convert(None).to_numpy(), unit="ms", timezone="UTC")
        return pd.Series(text, column.index).where(column.notna(), "")
    if pd.api.types.is_numeric_dtype(column):
        return column
    return column.map({cell: _escape(cell) for cell in column.unique()})


def _escape(cell: object) -> object:
    return "'" + cell if isinstance(cell, str) and FORMULA.match(cell) else cell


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
    pending = folder / _PENDING
    if pending.is_dir():
        for path in list(pending.iterdir()):
            path.replace(folder / path.name)
        pending.rmdir()
