"""Excel and OpenDocument workbooks. A sheet becomes CSV text, whose lines are numbered as the sheet's rows."""

import csv
import io
import re
import zipfile
from contextlib import suppress
from typing import Any

from pipeline.formats.tables.delimited import find_header
from pipeline.formats.tables.layout import Layout
from pipeline.formats.tables.records import cell_text
from pipeline.formats.tables.stray_cells import SHEET, column_letters, without_stray_cells
from pipeline.formats.text.decoding import tidy
from pipeline.formats.text.faults import UnknownFormat, fault
from pipeline.formats.text.files import DAMAGED, File
from pipeline.tools.errors import some, warn

# In the XML of a sheet: a cell with an error such as #N/A, or with a formula that has never been calculated.
_NO_VALUE = re.compile(rb'<c r="(\w+)"[^>]*?(?: t="e"|(?<! t="str")><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)')

_TELLING = {"satellite", "station"}  # windows can do without these, but a sheet that has them is the likelier one

_Rows = list[list[str]]


def best_sheet(file: File, layout: Layout) -> tuple[str, str]:
    """Choose the visible sheet that has the layout's columns, so that one workbook can hold stations and tasks.

    Args:
        file: The workbook.
        layout: The columns to look for.

    Returns:
        The sheet as CSV, and what messages should call it.
    """
    rows = {name: rows for name, rows in _sheets(file).items() if any(rows)}
    sheets = {name: _as_csv(rows[name]) for name in rows}
    if not sheets:
        raise fault(file.name, None, f"the workbook is empty; add some {layout.kind}", UnknownFormat)
    _warn_of_cells_without_values(file)
    headers = {name: find_header(text, layout) for name, text in sheets.items()}
    fits = {name: (header.matches, len(header.columns & _TELLING)) for name, header in headers.items()}
    best = max(fits, key=fits.__getitem__)
    is_complete = headers[best].matches == len(layout.required)
    if others := [repr(name) for name in sheets if name != best and is_complete and fits[name] == fits[best]]:
        warn(
            f"{file.name}: read the {layout.kind} on the sheet {best!r}, and not those on {some(others)}; "
            "move the sheet to use to the front, or put all the rows on it"
        )
    source = file.name if len(sheets) == 1 else f"{file.name}, sheet {best!r}"
    if not is_complete:
        return sheets[best], source
    return _as_csv(_without_side_notes(rows[best], headers[best].lines_above, source)), source


def _without_side_notes(rows: _Rows, header: int, source: str) -> _Rows:
    """The rows without what stands to the right of the last heading."""
    width = len(rows[header])
    notes = [f"{column_letters(len(row))}{line}" for line, row in enumerate(rows, 1) if line > header and row[width:]]
    if notes:
        warn(f"{source}: ignored the cell {some(notes)}, which has no heading; give its column one, or delete it")
    return rows[:header] + [row[:width] for row in rows[header:]]


def _sheets(file: File) -> dict[str, _Rows]:
    import python_calamine as calamine  # few runs need it

    try:
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(without_stray_cells(file.data, file.name)))
        return {
            sheet.name: list(map(_texts, workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)))
            for sheet in workbook.sheets_metadata
            if sheet.visible == calamine.SheetVisibleEnum.Visible and sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }
    except (calamine.CalamineError, *DAMAGED) as error:
        advice = "save it again without a password, or as CSV"
        raise fault(file.name, None, f"cannot be read as a workbook ({error}); {advice}", UnknownFormat) from None


def _warn_of_cells_without_values(file: File) -> None:
    """They are read as empty, so that in an optional column the default would take their place unseen."""
    cells = []
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        sheets = [name for name in archive.namelist() if SHEET.fullmatch(name)]
        cells = [cell.decode() for name in sheets for cell in _NO_VALUE.findall(archive.read(name))]
    if cells:
        warn(
            f"{file.name}: the cell {some(cells)} holds an error or a formula without a value, and counts as empty; "
            "mend it, and save the workbook again"
        )


def _as_csv(rows: _Rows) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return tidy(text.getvalue())


def _texts(row: list[Any]) -> list[str]:
    """A row's cells as text, up to the last that is not empty."""
    filled = len(row) - row.count("")
    texts = []
    for value in row:
        if not filled:
            break
        filled -= value != ""
        texts.append(_cell(value))
    while texts and not texts[-1]:
        texts.pop()
    return texts


def _cell(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():  # a workbook holds task 7 as 7.0
        return str(int(value))
    return " ".join(cell_text(value).splitlines())
