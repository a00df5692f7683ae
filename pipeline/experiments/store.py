"""A finished run, and the folder that keeps it. Runs are kept as JSON, since loading a pickle would run its code."""

import dataclasses
import json
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pipeline.flow.result import FlowResult
from pipeline.flow.tables import FlowPlan
from pipeline.formats.export.write import replacing
from pipeline.formats.text.toml import FORMAT_VERSION
from pipeline.model.problem import Problem
from pipeline.model.result import Result
from pipeline.model.rules import Method


class Finished(NamedTuple):
    """What a worker sends back of a run.

    Attributes:
        figures: The result's summary, and its objective at each step as "history".
        parts: The fields of the result but its problem, which the sweep has; or None unless asked for.
    """

    figures: dict[str, Any]
    parts: dict[str, Any] | None

    @classmethod
    def of(cls, result: Result, *, whole: bool) -> "Finished":
        """A result as plain data. Only if it is `whole` can the result be made again."""
        figures = result.summary() | {"history": result.history.objective.tolist()}
        if not whole:
            return cls(figures, None)
        names = [field.name for field in dataclasses.fields(result) if field.name != "problem"]
        return cls(figures, {name: _plain(getattr(result, name)) for name in names})

    def result(self, problem: Problem) -> Result:
        """The result again, for the problem that gave it."""
        assert self.parts is not None
        parts = {name: _restored(part) for name, part in self.parts.items()}
        if problem.method != parts["method"]:  # runs with other solvers and λ share it
            problem = problem.copy(parts["method"])
        kind = FlowResult if "plan" in parts else Result
        return kind(problem=problem, **parts)


def keep(folder: Path, key: str, run: Finished) -> None:
    """Write a run under its key."""
    kept = {"format_version": FORMAT_VERSION, "key": key, "run": run.figures}
    with replacing(folder / f"{key}.json") as draft:
        draft.write_text(json.dumps(kept | ({"result": run.parts} if run.parts else {})))


def recall(folder: Path, key: str, *, whole: bool) -> Finished | None:
    """The run with this key. It is None if that is missing or damaged, or must be `whole` and is not."""
    try:
        kept = json.loads((folder / f"{key}.json").read_bytes())
        return Finished(kept["run"], kept["result"] if whole else None) if kept["key"] == key else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _plain(part: Any) -> tuple[str, Any]:
    """A field of a result as its kind and plain data. A table is a type and an exact list for each column."""
    if isinstance(part, Method):
        return "method", part.model_dump(exclude_unset=True)
    if isinstance(part, FlowPlan):
        return "plan", [_plain(table) for table in part]
    if not isinstance(part, pd.DataFrame):
        return "plain", part
    columns = {}
    for name, column in part.items():
        is_time = isinstance(column.dtype, pd.DatetimeTZDtype)
        columns[name] = [str(column.dtype), (column.astype("int64") if is_time else column).tolist()]
    return "table", columns


def _restored(part: tuple[str, Any]) -> Any:
    match part:
        case "method", settings:
            return Method(**settings)
        case "plan", tables:
            return FlowPlan(*map(_restored, tables))
        case "table", columns:
            return pd.DataFrame({name: pd.Series(values, dtype=kind) for name, (kind, values) in columns.items()})
    return part[1]
