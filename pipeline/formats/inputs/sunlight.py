"""Telling the sunlit rows of a table from its eclipses. STK lists both in one report, and labels neither in its CSV."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.formats.tables.cells import Table
from pipeline.formats.tables.status import status_words, yes_or_no

_SHADOW = re.compile(r"umbra|eclips|shad(ow|e)|dark|night|partial|annular|block|occult|^(full|total)$|影")
_SUN = re.compile(r"sun|lit\b|light|^day|illuminat|^none$|光照|日照|阳照")
_NEGATION = re.compile(r"\b(no|not|non|out of|outside|without)\b|\bun(?=lit|shad|eclips)|[无非]")
_SUNLIT_TITLE = re.compile(r"sunli(gh)?t|lighting", re.I)
_TOUCHING = pd.Timedelta(seconds=1)
_SHORTEST_ORBIT = pd.Timedelta(minutes=85)
_STK_TABLES = 3  # sunlight, penumbra and umbra, in that order


def in_shadow(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """The eclipses among a file's rows.

    Args:
        rows: The `satellite`, `start` and `end` of each row of the table.
        table: The file's table, which may say in its column `light` what each row is.

    Returns:
        The rows that are not sunlit. Of a satellite that has only sunlit rows, the gaps between them.
    """
    labels = table.values("light", _is_sunlit, needed=False)
    is_sunlit = np.array([bool(label) for label in labels], bool)
    parts = [rows[:0]]
    for _, own in rows.groupby("satellite", sort=False):
        is_labelled = any(labels[row] is not None for row in own.index)
        sunlit = is_sunlit[own.index] if is_labelled else _unlabelled_sunlight(own, table)
        parts.append(_between_sunlight(own) if sunlit.all() else own[~sunlit])
    return pd.concat(parts).sort_index()


def seems_sunlit(rows: pd.DataFrame) -> bool:
    """Whether a satellite's rows fill over half of an orbit or more, as no eclipses do: the Earth hides under half."""
    span = rows.end.max() - rows.start.min()
    gaps = _gaps(rows)
    return bool(span > _SHORTEST_ORBIT and (gaps.end - gaps.start).sum() < span * _least_sunlit_share(len(gaps)))


def _least_sunlit_share(gaps: int) -> float:
    """Between the first eclipse and the last lies one more eclipse than there are gaps, and each is the shorter."""
    return gaps / (2 * gaps + 1) if gaps else 0.5


def as_light(heading: str, cells: list[str]) -> list[str] | None:
    """A column as `sunlight` and `shadow`, if it says so in words, or answers a heading such as `in_eclipse`."""
    asks_for_sun = _sunlit_by_words(heading)
    lights = {"": ""}
    for cell in set(cells) - {""}:
        is_sunlit = _sunlit_by_words(cell)
        answer = yes_or_no(re.sub(r"(00)? ?%$|\.0+$", "", cell) or "0")  # a share of 100 % or 1.0 is a yes
        if asks_for_sun is not None and answer is not None:
            is_sunlit = answer == asks_for_sun
        if is_sunlit is None:
            return None
        lights[cell] = "sunlight" if is_sunlit else "shadow"
    return [lights[cell] for cell in cells] if any(cells) else None


def _sunlit_by_words(label: str) -> bool | None:
    words = status_words(label)
    if not _SHADOW.search(words) and not _SUN.search(words):
        return None
    return bool(_SHADOW.search(words)) == bool(_NEGATION.search(words))


def _is_sunlit(label: str) -> bool:
    is_sunlit = _sunlit_by_words(label)
    if is_sunlit is None:
        raise ValueError("says neither sunlight nor shadow; write sunlight, penumbra or umbra, or remove the column")
    return is_sunlit


def _unlabelled_sunlight(rows: pd.DataFrame, table: Table) -> np.ndarray:
    """Which rows are sunlit. Of several tables that do not overlap, that is the one with too much time for shadow."""
    if _sunlit_by_words(table.headings.get("start", "")):
        return np.ones(len(rows), bool)
    headers_above = np.searchsorted(table.headers, [table.lines[row] or 0 for row in rows.index])
    begins_table = (np.diff(headers_above, prepend=-1) > 0) | (rows.start < rows.start.shift()).to_numpy()
    part = np.cumsum(begins_table) - 1
    parts = part[-1] + 1
    if parts == 1 and _SUNLIT_TITLE.search(f"{Path(table.source).name} {table.remarks}") and seems_sunlit(rows):
        table.warn("its rows are taken as sunlight, and the gaps between them as eclipses")
        return np.ones(len(rows), bool)
    if parts == 1 or _overlap(rows):
        return np.zeros(len(rows), bool)

    has_no_gap = _gaps(rows).empty
    is_of_stk = has_no_gap and parts == _STK_TABLES
    if rows.end.max() - rows.start.min() <= _SHORTEST_ORBIT:  # too short to judge by the time in each table
        return (part == 0) & (is_of_stk and len(set(headers_above)) == _STK_TABLES)
    longest = part == (rows.end - rows.start).groupby(part).sum().argmax()
    if not has_no_gap and not (longest.sum() > 1 and seems_sunlit(rows[longest])):
        return np.zeros(len(rows), bool)
    if not (is_of_stk and longest[0]):
        table.warn("of its tables, the one with the most time is taken as sunlight; to confirm it, add a column light")
    return longest


def _between_sunlight(rows: pd.DataFrame) -> pd.DataFrame:
    """The gaps between sunlit rows. These begin and end with the report or with an eclipse, so one is put at each end.

    The horizon cuts those two off again where the report covers it.
    """
    gaps = _gaps(rows)
    if gaps.empty:
        return gaps
    length = (gaps.end - gaps.start).max()
    before = gaps[:1].assign(start=rows.start.min() - length, end=rows.start.min())
    after = gaps[-1:].assign(start=rows.end.max(), end=rows.end.max() + length)
    return pd.concat([before, gaps, after])


def _overlap(rows: pd.DataFrame) -> bool:
    rows = rows.sort_values("start")
    return bool((rows.start < rows.end.shift() - _TOUCHING).any())


def _gaps(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.sort_values("start")
    gaps = rows.assign(start=rows.end.cummax().shift(), end=rows.start)
    return gaps[gaps.end - gaps.start > _TOUCHING]
