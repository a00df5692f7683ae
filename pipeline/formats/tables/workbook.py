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
from pipeline.formats.text.decoding import tidy
from pipeline.formats.text.faults import UnknownFormat, fault
from pipeline.formats.text.files import File
from pipeline.tools.errors import some, warn

# In the XML of a sheet: a cell with an error such as #N/A, or with a formula that has never been calculated.
_NO_VALUE = re.compile(rb'<c r="(\w+)"[^>]*?(?: t="e"|(?<! t="str")><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)')


def best_sheet(file: File, layout: Layout) -> tuple[str, str]:
    """Choose the visible sheet that has the layout's columns, so that one workbook can hold stations and tasks.

    Args:
        file: The workbook.
        layout: The columns to look for.

    Returns:
        The sheet as CSV, and what messages should call it.
    """
    sheets = {name: text for name, text in _sheets(file).items() if text.strip(',"\n')}
    if not sheets:
        raise fault(file.name, None, f"the workbook is empty; add some {layout.kind}", UnknownFormat)
    _warn_of_cells_without_values(file)
    matches = {name: find_header(text, layout).matches for name, text in sheets.items()}
    best = max(matches, key=matches.__getitem__)
    if others := [repr(name) for name in sheets if name != best and matches[name] == len(layout.required)]:
        warn(
            f"{file.name}: read the {layout.kind} on the sheet {best!r}, and not those on {some(others)}; "
            "move the sheet to use to the front, or put all the rows on it"
        )
    return sheets[best], file.name if len(sheets) == 1 else f"{file.name}, sheet {best!r}"


def _sheets(file: File) -> dict[str, str]:
    import python_calamine as calamine  # few runs need it

    try:
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        return {
            sheet.name: _as_csv(workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False))
            for sheet in workbook.sheets_metadata
            if sheet.visible == calamine.SheetVisibleEnum.Visible and sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }
    except calamine.CalamineError as error:
        advice = "save it again without a password, or as CSV"
        raise fault(file.name, None, f"cannot be read as a workbook ({error}); {advice}", UnknownFormat) from None


def _warn_of_cells_without_values(file: File) -> None:
    """They are read as empty, so that in an optional column the default would take their place unseen."""
    cells = []
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        sheets = [name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)]
        cells = [cell.decode() for name in sheets for cell in _NO_VALUE.findall(archive.read(name))]
    if cells:
        warn(
            f"{file.name}: the cell {some(cells)} holds an error or a formula without a value, and counts as empty; "
            "mend it, and save the workbook again"
        )


def _as_csv(rows: list[list[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return tidy(text.getvalue())


def _cell(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():  # a workbook holds task 7 as 7.0
        return str(int(value))
    return " ".join(cell_text(value).splitlines())
