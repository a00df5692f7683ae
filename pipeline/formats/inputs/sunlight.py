"""Telling the sunlit rows of a table from its eclipses. STK lists both in one report, and labels neither in its CSV."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.formats.tables.cells import Table

_SHADOW = re.compile(r"umbra|eclipse|shad(ow|e)|dark|night|total|partial|annular|^full$|影", re.I)
_SUN = re.compile(r"sun|^lit$|light|^day|illuminat|^no(ne|t?[ _-]?(in )?eclipse)|光照|日照|阳照", re.I)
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
        parts.append(_gaps(own) if sunlit.all() else own[~sunlit])
    return pd.concat(parts).sort_index()


def seems_sunlit(rows: pd.DataFrame) -> bool:
    """Whether a satellite's rows fill over half of an orbit or more, as no eclipses do: the Earth hides under half."""
    span = rows.end.max() - rows.start.min()
    gaps = _gaps(rows)
    return bool(span > _SHORTEST_ORBIT and (gaps.end - gaps.start).sum() < span * _least_sunlit_share(len(gaps)))


def _least_sunlit_share(gaps: int) -> float:
    """Between the first eclipse and the last lies one more eclipse than there are gaps, and each is the shorter."""
    return gaps / (2 * gaps + 1) if gaps else 0.5


def _is_sunlit(label: str) -> bool:
    if _SUN.search(label) and not re.search(r"no sun|not (sun)?lit", label, re.I):
        return True
    if _SHADOW.search(label) or _SUN.search(label):
        return False
    raise ValueError("says neither sunlight nor shadow; write sunlight, penumbra or umbra, or remove the column")


def _unlabelled_sunlight(rows: pd.DataFrame, table: Table) -> np.ndarray:
    """Which rows are sunlit. Tables that together leave no gap must include sunlight."""
    headers_above = np.searchsorted(table.headers, [table.lines[row] or 0 for row in rows.index])
    begins_table = (np.diff(headers_above, prepend=-1) > 0) | (rows.start < rows.start.shift()).to_numpy()
    part = np.cumsum(begins_table) - 1
    parts = part[-1] + 1
    is_long = rows.end.max() - rows.start.min() > _SHORTEST_ORBIT
    if _gaps(rows).empty and not _overlap(rows):
        if parts == _STK_TABLES and (is_long or len(set(headers_above)) == _STK_TABLES):
            return part == 0
        if parts == _STK_TABLES - 1 and is_long:  # an orbit that only grazes the shadow has no umbra
            table.warn("its two tables leave no gap, so the one with more time is taken as sunlight")
            return part == (rows.end - rows.start).groupby(part).sum().argmax()
    if _SUNLIT_TITLE.search(f"{Path(table.source).name} {table.remarks}") and parts == 1 and seems_sunlit(rows):
        table.warn("its rows are taken as sunlight, and the gaps between them as eclipses")
        return np.ones(len(rows), bool)
    return np.zeros(len(rows), bool)


def _overlap(rows: pd.DataFrame) -> bool:
    rows = rows.sort_values("start")
    return bool((rows.start < rows.end.shift() - _TOUCHING).any())


def _gaps(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.sort_values("start")
    gaps = rows.assign(start=rows.end.cummax().shift(), end=rows.start)
    return gaps[gaps.end - gaps.start > _TOUCHING]
