"""Comparing a folder's figures and tables with those that follow from its plan."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.formats.export.csv_text import cells
from pipeline.model.result import Result
from pipeline.results.contents import OUTPUTS, Output
from pipeline.results.summary import has_todays_tables, is_unedited
from pipeline.tools.compiled import Array
from pipeline.tools.display import count
from pipeline.tools.errors import some

_SLACK = 1e-9  # sums may be rounded otherwise on another machine
_REASONS = ["reason", "crowded_at", "crowded_by"]  # the columns that say why a task is left out
_FIRST_FIGURES = ("seed", "lam", "tasks_sent")  # every release wrote these, beside those that `read_summary` requires


def wrong_figures(result: Result, summary: Mapping[str, Any]) -> list[str]:
    """A message for each figure of the summary that is missing, or is not the result's."""
    found = []
    for name, true in result.summary().items():
        if name not in summary:
            if name in _FIRST_FIGURES or has_todays_tables(summary):
                found.append(f"{name}: it is missing from the summary")
        elif not _agree(summary[name], true):
            found.append(f"{name}: {summary[name]!r} is claimed, but the folder gives {true!r}")
    return found


def _agree(claimed: object, true: object) -> bool:
    if isinstance(claimed, int | float) and isinstance(true, float):
        return math.isclose(claimed, true, rel_tol=_SLACK, abs_tol=_SLACK)
    return claimed == true


def wrong_tables(result: Result, folder: Path, summary: Mapping[str, Any]) -> list[str]:
    """A message for each table in the folder that does not follow from the plan. One that is absent is passed over."""
    found = []
    for output in OUTPUTS:
        path = folder / output.name
        if not output.is_derived or not output.wanted(result.problem) or not path.exists():
            continue
        true = output.content(result)
        if not has_todays_tables(summary) and is_unedited(path, summary["files"]):
            true = _as_in_earlier_releases(true, output, result)
        if true is not None and (difference := _difference(path, true)):
            found.append(difference)
    return found


def _as_in_earlier_releases(table: Any, output: Output, result: Result) -> pd.DataFrame | None:
    """The part of a table that earlier releases worked out as we do."""
    if output.name == "unscheduled.csv":
        return table.drop(columns=_REASONS, errors="ignore")
    if output.name == "storage.csv" and result.problem.replan is not None:  # they forgot what the past had recorded
        return None
    return table


def _difference(path: Path, true: pd.DataFrame) -> str | None:
    """Where a file first differs from the true table. It may have columns of the user's own, such as `status`."""
    try:
        stored = pd.read_csv(path, dtype=object, na_filter=False, index_col=False, encoding="utf-8-sig")
    except ValueError:
        return f"{path.name}: it is not a table as a run writes it"
    if missing := [name for name in true.columns if name not in stored]:
        return f"{path.name}: it has no column {some(missing)}"
    if len(stored) != len(true):
        return f"{path.name}: it has {count(len(stored), 'row')}, but the plan gives {len(true):,}"

    differs = pd.DataFrame({name: _differs(stored[name], true[name]) for name in true.columns})
    wrong_rows = np.flatnonzero(differs.any(axis="columns"))
    if not len(wrong_rows):
        return None
    row = wrong_rows[0]
    name = differs.iloc[row].idxmax()
    claim = f"{name} is {stored[name][row]!r}, but the plan gives {cells(true[name].iloc[[row]])[0]!r}"
    others = f"; {len(wrong_rows):,} rows are wrong" if len(wrong_rows) > 1 else ""
    return f"{path.name}, line {row + 2}: {claim}{others}"  # the header is line 1


def _differs(stored: pd.Series, true: pd.Series) -> Array:
    """Whether each cell of a stored column differs from its true value."""
    differs = stored.to_numpy() != np.array(cells(true), object)
    if not differs.any():
        return differs
    # Another spelling may still mean the same.
    if isinstance(true.dtype, pd.DatetimeTZDtype):
        times = pd.to_datetime(stored, format="ISO8601", utc=True, errors="coerce")
        differs &= times.to_numpy("datetime64[us]") != true.to_numpy("datetime64[us]")
    elif pd.api.types.is_numeric_dtype(true):
        numbers = pd.to_numeric(stored, errors="coerce").to_numpy(float)
        differs &= ~np.isclose(numbers, true.to_numpy(float, na_value=np.nan), rtol=_SLACK, atol=_SLACK)
    return differs
