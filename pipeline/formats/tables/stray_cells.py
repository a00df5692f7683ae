"""Cells that lie far from the rest of an Excel sheet.

A sheet is read as the whole rectangle around its cells. One stray cell at XFD2000 would make that 33 million cells.
"""

import io
import re
import zipfile
from collections.abc import Iterable
from functools import reduce

from pipeline.tools.errors import some, warn

SHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
_CELL = re.compile(rb'<(\w+:)?c\b[^>]*?\br="(?P<column>[A-Z]{1,3})(?P<row>\d{1,7})"[^>]*(?<!/)>.*?</(\w+:)?c>', re.S)
_FAR_COLUMNS = 100  # no table has so many empty columns within it
_FAR_ROWS = 10_000


def without_stray_cells(data: bytes, source: str) -> bytes:
    """An .xlsx workbook without its stray cells, of which a warning tells. Any other file stays as it is."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return data
    strays: list[str] = []
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = {name: _trimmed(archive.read(name), strays) for name in archive.namelist() if SHEET.fullmatch(name)}
        if not strays:
            return data
        trimmed = io.BytesIO()
        with zipfile.ZipFile(trimmed, "w") as copy:
            for name in archive.namelist():
                copy.writestr(name, sheets.get(name) or archive.read(name))
    warn(f"{source}: ignored the cell {some(strays)}, which lies far from the others; delete it")
    return trimmed.getvalue()


def column_letters(number: int) -> str:
    """What a spreadsheet calls the column with this number, counted from 1."""
    return column_letters((number - 1) // 26) + chr(ord("A") + (number - 1) % 26) if number else ""


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters, 0)


def _trimmed(sheet: bytes, strays: list[str]) -> bytes:
    """A sheet's XML without the cells beyond a wide gap, whose names are added to `strays`."""
    cells = [(cell["column"], int(cell["row"])) for cell in _CELL.finditer(sheet)]
    columns = {letters: _column_number(letters) for letters in {letters for letters, _ in cells}}
    last_column = _last_before_gap(columns.values(), _FAR_COLUMNS)
    last_row = _last_before_gap((row for _, row in cells), _FAR_ROWS)
    far = {(letters, row) for letters, row in cells if columns[letters] > last_column or row > last_row}
    if not far:
        return sheet
    strays += [f"{letters.decode()}{row}" for letters, row in sorted(far)]
    return _CELL.sub(lambda cell: b"" if (cell["column"], int(cell["row"])) in far else cell[0], sheet)


def _last_before_gap(numbers: Iterable[int], gap: int) -> int:
    last = 0
    for number in sorted(set(numbers)):
        if number - last > gap:
            break
        last = number
    return last
