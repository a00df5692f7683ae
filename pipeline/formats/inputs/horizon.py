"""A station's horizon mask from a table, from STK's .aem file, or from GMAT's mask file."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.formats.tables.cells import Table
from pipeline.formats.tables.layout import TABLE_FORMATS, Layout
from pipeline.formats.tables.table import from_text, table_text
from pipeline.formats.tables.units import DEGREES
from pipeline.formats.text.faults import fault, line_of
from pipeline.formats.text.files import read_file
from pipeline.formats.text.reading import UNTOLD, Reading
from pipeline.orbits.horizon import Points
from pipeline.tools.compiled import Array
from pipeline.tools.errors import warn

_MASK = Layout(
    "points of a horizon mask",
    required={
        "azimuth_deg": "az azi azim bearing 方位 方位角",
        "elevation_deg": "el elev min_elevation min_el horizon horizon_elevation mask altitude alt 仰角 俯仰角",
    },
    unclear=dict.fromkeys(["station", "site"], "suggests several masks; give each station a file of its own"),
    units=dict.fromkeys(["azimuth_deg", "elevation_deg"], DEGREES),
    formats=f"{TABLE_FORMATS}, two bare columns, STK's .aem or GMAT's mask file",
)
_STK = re.compile(r"^[ \t]*BEGIN[ \t]+AzElMaskData\b.*", re.I | re.M)
_GMAT = re.compile(r"^[ \t]*(AzimuthElevation|ElevationAzimuth|ConeClock|ClockCone)Angles[ \t]*$", re.I | re.M)
_STK_COUNT = re.compile(r"^[ \t]*Num(?:berOf)?Points[ \t]+(\d{1,9})\b", re.I | re.M)
_STK_FULL = re.compile(r"^[ \t]*FullMask\b", re.I | re.M)
_REMARK = re.compile(r"[#$%].*")
_BARE_ROW = re.compile(r"[-+−.,;\deE°\s]+")
_PLAIN_HEADINGS = re.compile(r"az(imuth)?([ _(\[]*deg[)\]]?)? el(evation)?([ _(\[]*deg[)\]]?)?", re.I)
_FEWEST_IN_RADIANS = 4  # with fewer points, a mask that stays below 2π° may well be one thin mast

_Rows = list[tuple[int, list[str]]]  # the number and the words of each line


def read_horizon(path: Path, reading: Reading = UNTOLD) -> Points:
    """Read a horizon mask.

    Args:
        path: A table of `azimuth_deg, elevation_deg`, two bare columns of those, or a mask file of STK or GMAT.
        reading: What the user has said of how their files are written.

    Returns:
        Pairs of azimuth and elevation in degrees, by rising azimuth.
    """
    table = _table(*table_text(read_file(path, reading.encoding), _MASK))
    azimuth = np.array(table.angles("azimuth_deg"))
    elevation = np.array(table.angles("elevation_deg"))
    on_compass = (azimuth >= 0) & (azimuth <= 360)
    table.require(on_compass, "azimuth_deg", "is not between 0 and 360; give degrees clockwise from north")
    table.require(abs(elevation) <= 90, "elevation_deg", "is not between -90 and 90; are the two columns swapped?")
    if len(azimuth) >= _FEWEST_IN_RADIANS and math.pi < azimuth.max() < math.tau + 0.01:
        warn(f"{path}: the azimuths end at {azimuth.max():g}°; if they are radians, convert both columns to degrees")
    order = _rising(azimuth, table)
    return tuple(zip(azimuth[order].tolist(), elevation[order].tolist(), strict=True))


def horizon_table(points: Points) -> pd.DataFrame:
    """A mask as the table that `read_horizon` reads."""
    return pd.DataFrame(points, columns=list(_MASK.required))


def _rising(azimuth: Array, table: Table) -> Array:
    """The rows by rising azimuth. A survey may begin anywhere, and go round either way."""
    rows = np.arange(len(azimuth))
    falls = np.flatnonzero(np.diff(azimuth) < 0)
    if len(falls) > np.count_nonzero(np.diff(azimuth) > 0):
        rows = rows[::-1]  # which also turns the two points of a vertical edge round
        falls = np.flatnonzero(np.diff(azimuth[rows]) < 0)
    if len(falls) == 1 and azimuth[rows[-1]] <= azimuth[rows[0]]:
        return np.roll(rows, -falls[0] - 1)
    if len(falls):
        warn(
            f"{table.source}, {table.place(rows[falls[0] + 1])}: the azimuths are out of order here, so the points "
            "were sorted; check for a mistyped one, and list them by rising azimuth"
        )
    return rows[np.argsort(azimuth[rows], kind="stable")]


def _table(text: str, source: str) -> Table:
    if begin := _STK.search(text):
        return _from_stk(text, begin.end(), source)
    if keyword := _GMAT.search(text):
        if keyword[1].lower() != "azimuthelevation":
            advice = "give pairs of azimuth and elevation under AzimuthElevationAngles"
            raise fault(source, line_of(text, keyword.start()), f"{keyword[0].strip()} is not read; {advice}")
        return _pairs(_rows(text, keyword.end()), source)
    if re.match(r"\s*stk\.v", text, re.I):
        raise fault(source, None, "this STK file has no BEGIN AzElMaskData; export the facility's AzEl mask (.aem)")
    rows = _rows(text, 0)
    if not rows or _BARE_ROW.fullmatch(" ".join(rows[0][1])):
        return _pairs(rows, source)
    if _PLAIN_HEADINGS.fullmatch(" ".join(rows[0][1])) and not re.search("[,;\t|]", _REMARK.sub("", text)):
        return _pairs(rows[1:], source)  # columns that are lined up with spaces
    return from_text(text, _MASK, source)


def _from_stk(text: str, position: int, source: str) -> Table:
    rows = _rows(text, position)
    if _STK_FULL.search(text, 0, position) or any(len(words) == 3 for _, words in rows[:1]):
        # A point's third number counts the rows below it, which give the terrain at nearer ranges.
        rows = [(line, words[:2]) for line, words in rows if len(words) == 3]
    table = _pairs(rows, source)
    stated = _STK_COUNT.search(text, 0, position)
    if stated and int(stated[1]) != len(rows):
        warn(
            f"{source}, line {line_of(text, stated.start())}: {stated[1]} points are announced, but there are "
            f"{len(rows)}, which are all used; export the file again if it was cut short, or mend the count"
        )
    return table


def _rows(text: str, position: int) -> _Rows:
    """The lines from a position to STK's END or the end of the text, without remarks."""
    rows = []
    for number, line in enumerate(text[position:].split("\n"), line_of(text, position)):
        line = _REMARK.sub("", line).strip()
        if re.match(r"END\b", line, re.I):
            break
        # Where semicolons or spaces alone part the values, a comma is a decimal mark.
        comma_is_decimal = ";" in line or re.search(r"[^,\s]\s+[^,\s]", line)
        if words := line.replace(";" if comma_is_decimal else ",", " ").split():
            rows.append((number, words))
    return rows


def _pairs(rows: _Rows, source: str) -> Table:
    if not rows:
        raise fault(source, None, "there are no points in this horizon mask; add pairs of azimuth and elevation")
    for line, words in rows:
        if len(words) != 2:
            raise fault(source, line, f"{' '.join(words)[:60]!r} is not a pair; give an azimuth and an elevation")
    cells = {column: [words[place] for _, words in rows] for place, column in enumerate(_MASK.required)}
    return Table(source, [line for line, _ in rows], cells)
