"""The Python that repeats what the panel shows."""

import json
import warnings
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel

from pipeline.model.result import Result
from pipeline.panel.choices import Choices
from pipeline.scenarios.layers import BUILT_IN
from pipeline.scenarios.scenario import Scenario, load_scenario
from pipeline.tools.errors import InputError
from pipeline.tools.validated import given_values

_LONGEST_LINE = 400  # characters; a longer call, such as one that lists a fleet, would hide the lines that matter
_THE_USERS_OWN = "# `scenario` is the one that you gave to interact()."


class _NoLiteral(Exception):
    """A value, such as a DataFrame, cannot be written out in a line."""


def loading_line(scenario: Scenario) -> str:
    """The line that loads this scenario; or a comment, if it holds tables or long lists that only the user has."""
    file = scenario._sources[0]
    source = file.stem if file.parent == BUILT_IN.resolve() else file
    try:
        with warnings.catch_warnings(action="ignore"):  # the user has had them
            changes = _differences(load_scenario(source).settings, scenario.settings)
            line = f"scenario = eosn.load_scenario({_arguments(changes, first=source)})"
            is_same = not _differences(load_scenario(source, **changes).settings, scenario.settings)
    except (_NoLiteral, InputError):
        return _THE_USERS_OWN
    return line if is_same and len(line) <= _LONGEST_LINE else _THE_USERS_OWN


def repeating_code(loading: str, choices: Choices, method: Mapping[str, Any], result: Result) -> str:
    """A program that gives this result and draws it. `loading` is its scenario's `loading_line()`."""
    changes = choices.orbits.changes()
    name = "variant" if changes else "scenario"
    lines = ["import eosn", "", loading]
    if changes:
        lines.append(f"variant = scenario.replace({_arguments(changes)})")
    lines.append(f"problem = {name}.problem({_arguments(choices.tasks())})")
    lines.append(f"result = eosn.solve(problem, {_arguments(method)})")
    if result.status in ("time_limit", "interrupted"):
        lines[-1] += "  # it was cut short, so another run may differ"
    elif "time_limit" in method:
        lines[-1] += "  # another run may find another best schedule"
    if result.problem.satellites:
        lines.append(f"eosn.plots.ground_tracks({name})")
    return "\n".join([*lines, f"eosn.plots.timeline({name}.windows)", "eosn.plots.gantt(result)"])


def _differences(old: BaseModel, new: BaseModel) -> dict[str, Any]:
    """The changes that turn one table of settings into another."""
    changes = {}
    for name, value in new:
        before = getattr(old, name)
        if isinstance(value, pd.DataFrame):
            raise _NoLiteral
        if isinstance(value, BaseModel) and isinstance(before, BaseModel):
            if inner := _differences(before, value):
                changes[name] = inner
        elif value != before:
            changes[name] = value
    return changes


def _arguments(values: Mapping[str, Any], first: object = None) -> str:
    named = [f"{name}={_literal(value)}" for name, value in values.items()]
    return ", ".join(named if first is None else [_literal(first), *named])


def _literal(value: object) -> str:
    """A value as a user would type it."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if value is None or isinstance(value, int | float):
        return repr(value)
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, Path):
        return _literal((value.relative_to(Path.cwd()) if value.is_relative_to(Path.cwd()) else value).as_posix())
    if isinstance(value, datetime):
        return _literal(value.isoformat())
    if isinstance(value, BaseModel):
        return _literal(given_values(value))
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_literal(key)}: {_literal(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, tuple | list):
        return "[" + ", ".join(map(_literal, value)) + "]"
    raise _NoLiteral
