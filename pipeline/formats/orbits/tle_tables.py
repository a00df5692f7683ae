"""The lines of TLEs inside JSON or a table, as SatNOGS and other services give them.

The lines are known by their looks, whatever their headings, and may share a cell.
"""

import csv
import io
import re
from collections.abc import Iterator
from typing import Any

from pipeline.formats.orbits.tle import Line
from pipeline.formats.tables.headings import SATELLITE, squeeze
from pipeline.formats.tables.records import by_rows
from pipeline.formats.text.decoding import OPENING, looks_like_json, parse_json
from pipeline.formats.text.faults import fault

_OPENS_LINE = r"[12] +[A-Z]?\d{1,9}[A-Z]? .{0,20}\d\.\d{4}"
_IN_CELL = re.compile(rf'(?:\S *(?P<delimiter>[,;\t|]) *"?|"|\\n|\\r){_OPENS_LINE}')
_LINE = re.compile(_OPENS_LINE)
_BREAK = re.compile(rf"[\r\n]+|\s(?=[12] [ \dA-Z]{{4}}\d[A-Z ] )(?={_OPENS_LINE})")
_NAMES = "tle0 tle_line0 line0 name object_name satellite_name sat_name header title satellite"
_NAME_HEADINGS = [squeeze(name) for name in f"{_NAMES} {SATELLITE}".split() if not re.search("id|norad|cat", name)]

_Record = tuple[str, list[str]]  # a name, which may be empty, and the cells that hold element lines


def holds_tle_cells(text: str) -> bool:
    """Whether lines of element sets stand in the cells of a table or in JSON's strings."""
    return bool(_IN_CELL.search(text, 0, OPENING))


def tle_lines(text: str, source: object) -> list[Line]:
    """The names and element lines in JSON or a table, as a file of TLEs would list them."""
    records = _in_json(by_rows(parse_json(text, source)), "") if looks_like_json(text) else _in_table(text, source)
    lines = []
    position = 0
    number = 1
    for name, cells in records:
        parts = [part.strip() for cell in cells for part in _BREAK.split(cell) if part.strip()]
        if len(parts) == 2:
            parts.sort()  # the keys of JSON have no order
        found = text.find(parts[-1][:20], position)  # the parsers do not say where they are
        if found >= 0:
            number += text.count("\n", position, found)
            position = found
        lines += [Line(number, part) for part in [name, *parts] if part]
    return lines


def _holds_lines(value: Any) -> bool:
    return isinstance(value, str) and any(_LINE.match(part.strip()) for part in _BREAK.split(value))


def _name_in(record: dict[str, Any]) -> str:
    texts = {squeeze(key): value.strip() for key, value in record.items() if isinstance(value, str)}
    return next((texts[key] for key in _NAME_HEADINGS if texts.get(key) and not _holds_lines(texts[key])), "")


def _is_name(key: str) -> bool:
    return not re.fullmatch("tles?|data|lines?|elements|results?|members?|satellites", key, re.I)


def _in_json(data: Any, name: str) -> Iterator[_Record]:
    """Each record with lines, however deep it lies. `name` is what the records around it call it."""
    if isinstance(data, list):
        if any(map(_holds_lines, data)):
            yield name, [item for item in data if isinstance(item, str)]
        else:
            for item in data:
                yield from _in_json(item, name if len(data) == 1 else "")
    elif isinstance(data, dict):
        beside = [_name_in(value) for value in data.values() if isinstance(value, dict)]
        name = _name_in(data) or name or (beside[0] if len(beside) == 1 else "")
        cells = {key: value for key, value in data.items() if _holds_lines(value)}
        if len(cells) == len(data) and not name and all(len(_BREAK.split(cell)) == 2 for cell in cells.values()):
            yield from ((key if _is_name(key) else "", [cell]) for key, cell in cells.items())
        elif cells:
            yield name, list(cells.values())
        for key, value in data.items():
            yield from _in_json(value, name or (key if _is_name(key) else ""))


def _in_table(text: str, source: object) -> Iterator[_Record]:
    delimiter = next((found["delimiter"] for found in _IN_CELL.finditer(text, 0, OPENING) if found["delimiter"]), ",")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [[cell.strip() for cell in row] for row in reader if any(row)]
    except csv.Error as error:
        raise fault(source, reader.line_num, f"not valid CSV ({error}); look for an unclosed quotation mark") from None
    above: list[str] = []  # the last row without lines: the header, or a name on a row of its own
    for row in rows:
        cells = list(filter(_holds_lines, row))
        others = [cell for cell in row if cell and cell not in cells]
        if not cells:
            above = row
        elif len(list(filter(None, above))) > 1:
            yield _name_in(dict(zip(above, row, strict=False))), cells
        else:
            yield next(iter(others or above), "") if cells[0][0] != "2" else "", cells
            above = []
