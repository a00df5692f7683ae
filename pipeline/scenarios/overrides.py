"""How one layer of settings is laid over another."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from pipeline.model.rules import PAPERS_SOLVERS
from pipeline.tools.validated import SettingError, given_values

# Giving the key drops these from the layers below, since they described what it replaces.
_DISPLACES = {
    "tle": ("satellites", "eclipses", "walker", "windows"),
    "walker": ("satellites", "eclipses", "tle", "windows"),
    "windows": ("satellites", "station_first", "tle", "walker", "stations", "start", "hours", "min_elevation_deg"),
    "num_tasks": ("tasks", "generator.gbit_per_day", "generator.sunlight_only", "generator.task_minutes"),
    "generator.gbit_per_day": ("tasks",),
    "keep": ("keep_until", "add_tasks"),
    "iterations": ("time_limit",),
    "time_limit": ("iterations",),
    "link.attenuation": ("link.availability_percent", "link.polarization_tilt_deg"),
    "link.availability_percent": ("link.attenuation",),
    "walker.ltan": ("walker.raan_deg",),
    "walker.raan_deg": ("walker.ltan",),
}
# One layer may not give both of a pair.
_RIVALS = (
    ("tle", "walker"),
    ("tle", "windows"),
    ("walker", "windows"),
    ("tasks", "num_tasks"),
    ("generator.gbit_per_day", "num_tasks"),
)
# The name of a satellite or a station may itself hold a dot, as "St. John's" does.
_KEY_WITH_NAME = re.compile(r"((?:\w+\.)?(?:stations|satellites)|station_changes)\.(.+)\.(\w+)")


def override(below: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Settings with changes laid over them. Tables merge, keys may be dotted, and None restores a default."""
    layers = [_nested(key, value) for key, value in changes.items()]
    given = {key for layer in layers for key in _given_keys(layer)}
    for one, other in _RIVALS:
        if one in given and other in given:
            raise SettingError(f"{one} and {other} are both given, but each replaces the other; keep one", other)

    values = dict(below)
    for key in given:
        for displaced in _DISPLACES.get(key, ()):
            values = _merged(values, _nested(displaced, None))
    if changes.get("delivery") not in (None, "whole") and values.get("solver", "edo") in PAPERS_SOLVERS:
        values["solver"] = "search"  # the paper's solvers send only whole tasks
    for layer in layers:
        values = _merged(values, layer)
    return values


def _nested(key: str, value: Any) -> dict[str, Any]:
    """One change as tables within tables, under the name that `Settings` has for it."""
    if match := _KEY_WITH_NAME.fullmatch(key):
        tables, owner, last = match.groups()
        path = [*tables.split("."), owner.strip("\"'"), last]
    else:
        path = key.split(".")
    name, inner = path[0], path[1:]
    for part in reversed(inner):
        value = {part: value}
    if name == "stations" and isinstance(value, Mapping):
        if not all(isinstance(table, Mapping | None) for table in value.values()):
            raise SettingError(
                "stations: give a file or a list of stations; to change one of them, write stations.NAME.KEY", name
            )
        name = "station_changes"
    return {"lam" if name == "lambda" else name: value}


def _given_keys(layer: Mapping[str, Any]) -> Iterator[str]:
    """The settings to which a layer gives a value, and the keys of its tables, as "link.attenuation"."""
    for name, value in layer.items():
        if value is not None:
            yield name
        if isinstance(value, Mapping):
            yield from (f"{name}.{key}" for key, inner in value.items() if inner is not None)


def _merged(below: Any, changes: Mapping[Any, Any]) -> dict[str, Any]:
    """One table laid over another, and likewise the tables inside them."""
    if isinstance(below, BaseModel):
        below = given_values(below)
    values = dict(below) if isinstance(below, Mapping) else {}
    for key, value in changes.items():
        name = str(key)
        if value is None:
            values.pop(name, None)
        elif not isinstance(value, Mapping):
            values[name] = value
        elif (table := _merged(values.get(name), value)) or name in values:  # clearing a key makes no table
            values[name] = table
    return values
