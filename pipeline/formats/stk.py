"""STK access reports, as text or CSV, with any columns beside the start and stop times."""

import re

from pipeline.formats.table import Table
from pipeline.formats.text import fault
from pipeline.tools.errors import warn

_TIME = re.compile(
    r"(?:\d\d?[ -][A-Za-z]{3}[ -]\d{4} |\d{4}-\d\d-\d\d[T ])\d\d?:\d\d:\d\d(?:(?:\.|,(?=\d+(?:[;\"]|$| \d)))\d+)?"
)
_TIME_HEADING = re.compile(r"(\w+) Time ?\(([\w-]+)\)", re.I)
_STATISTICS = re.compile(r"\W*((Min|Max|Mean|Total) \w+|.*Statistics)", re.I)
_GROUND_FIRST = re.compile(r"\W*(Facility|Place|Target)-.*-To-Satellite-")


def looks_like_stk(text: str) -> bool:
    return bool(re.search(r"Start\s+Time\s*\(|Access\s+Summary\s+Report", text[:100_000], re.I))


def parse_stk(text: str, source: object) -> Table:
    rows: list[tuple[str, ...]] = []
    lines: list[int] = []
    pair: list[str] = []
    headings: list[str] = []
    ground_first = False
    for number, raw in enumerate(text.split("\n"), 1):
        line = " ".join(raw.split())
        times = _TIME.findall(line)
        if "-To-" in line and not times:
            ground_first |= bool(_GROUND_FIRST.match(line))
            pair = [] if ":" in line else line.strip('",; ').split("-To-", 1)[:: -1 if ground_first else 1]
        elif found := _TIME_HEADING.findall(line):
            if rows and not pair:
                raise fault(source, number, "a second table has no names; put a line SATELLITE-To-STATION above each")
            headings = _time_headings(found, source, number)
        elif headings and re.search(r"\d:\d|^\W*\d", line) and not _STATISTICS.match(line):
            if len(times) == 1 and line == times[0] and "." not in line:
                continue  # the date above a further report
            if len(times) != len(headings):
                advice = "export the report again, with times in UTCG"
                raise fault(source, number, f"expected {len(headings)} times like 27 Nov 2024 11:44:58.381; {advice}")
            rows.append((*(pair or ("Satellite", "Station")), *(times[headings.index(h)] for h in ("start", "stop"))))
            lines.append(number)
    if not rows:
        raise fault(source, None, "this STK report lists no access; export one with start and stop times in UTCG")
    if rows[0][:2] == ("Satellite", "Station"):
        warn(f"{source} names no objects, so they are called Satellite and Station; a first line A-To-B names them")
    columns = map(list, zip(*rows, strict=True))
    return Table(str(source), lines, dict(zip(("satellite", "station", "start", "end"), columns, strict=True)))


def _time_headings(found: list[tuple[str, str]], source: object, line: int) -> list[str]:
    for word, unit in found:
        if unit.upper() not in ("UTCG", "UTC", "ISO-YMD"):
            raise fault(source, line, f"{word} Time is in {unit}; set the report's date unit to UTCG")
    headings = [word.lower() for word, _ in found]
    if headings.count("start") != 1 or headings.count("stop") != 1:
        raise fault(source, line, "the report needs one Start Time and one Stop Time column; change its style")
    return headings
