"""STK's reports Lighting Times, Eclipse Times and Eclipse Summary, and GMAT's eclipse report.

Satellite-Sat1:  Lighting Times        STK's title, which its CSV lacks; GMAT has `Spacecraft: Sat1`
Sunlight Times                         a label above each table, which the CSV lacks too
Start Time (UTCG)    Stop Time (UTCG)    Duration (sec)
"""

import re
from datetime import datetime

from pipeline.formats.reports.columns import PADDING, TIME_HEADING, Columns, require_no_row
from pipeline.formats.reports.objects import TITLE, parse_title
from pipeline.formats.tables.cells import Table
from pipeline.formats.text.decoding import OPENING
from pipeline.formats.text.faults import fault
from pipeline.formats.text.numbers import narrow

_GMAT_NAME = re.compile(r"Spacecraft *: *(?P<name>\S.*)")
_NO_EVENTS = re.compile(r"There are no eclipse events", re.I)
_LABEL = re.compile(r"(?P<light>Sunlight|Penumbra|Umbra)( Times?| Intervals)?:?", re.I)
_ACCESS = re.compile(r"-To-|^(Observer|Target) *:")


def looks_like_lighting(text: str) -> bool:
    """Whether the text is a report of STK or GMAT."""
    return bool(TIME_HEADING.search(text, 0, OPENING) or _NO_EVENTS.search(text, 0, OPENING))


def scan_lighting(text: str, source: str, epoch: datetime | None) -> Table:
    """Read a report of sunlight and shadow.

    Args:
        text: The file's text.
        source: What messages call the file.
        epoch: What times in EpSec count from, if the user has said.

    Returns:
        The columns `satellite`, `start`, `end` and `light`, of which the first and the last are empty where the report
        does not say. A satellite that is named but has no rows gets one without times.
    """
    lines: list[int] = []
    cells: dict[str, list[str]] = {"satellite": [], "start": [], "end": [], "light": []}
    table = Table(source, lines, cells)

    def add(number: int, *row: str) -> None:
        lines.append(number)
        for column, cell in zip(cells.values(), row, strict=True):
            column.append(cell)

    satellite = label = ""
    titled: dict[str, int] = {}  # the line that names each satellite
    waiting: list[str] = []  # those that the last title announces
    columns = None
    for number, line in enumerate(text.split("\n"), 1):
        words = line.strip(PADDING)
        if _ACCESS.search(words):
            raise fault(source, number, "this is a report of windows; give one of lighting or eclipse times")
        if names := _names_in_title(words):
            satellite, label, waiting, columns = names[0] if len(names) == 1 else "", "", names, None
            titled |= dict.fromkeys(names, number)
        elif words in waiting:
            satellite = words
        elif found := _LABEL.fullmatch(words):
            label = found["light"]
        elif TIME_HEADING.search(narrow(line)):
            if len(waiting) > 1 and not satellite:
                raise fault(source, number, "nothing says which satellite this table is of; export a report for each")
            columns = Columns(narrow(line), epoch, source, number)
            table.headers.append(number)
        elif columns is None:
            require_no_row(words, source, number)
        elif words and (row := columns.row(line, number)):
            own = dict(zip(columns.naming, row.names, strict=True))
            add(number, own.get("satellite") or own.get("name") or satellite, row.start, row.end, row.light or label)
    for name in titled.keys() - set(cells["satellite"]):
        add(titled[name], name, "", "", "")
    return table


def _names_in_title(text: str) -> list[str]:
    if found := _GMAT_NAME.fullmatch(text):
        return [found["name"]]
    if TITLE.match(text) and (":  " in text or not re.search(r"\d:\d", text)):
        return [one.name for one, _ in parse_title(text) if one] if ":" in text else []
    return []
