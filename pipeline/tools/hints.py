"""Advice on an unknown setting. It leads only to a key that can be set, and that may mean the same."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel

from pipeline.tools.errors import TYPO_LIKENESS, some

_MOST_LISTED = 12  # more keys than these are better looked up
_ANY_NAME = "NAME"
_WRITTEN_AS = {"lam": "lambda", "station_changes": "stations"}  # Python reserves the word lambda
_SCALES = ("max_energy_j", "max_weight")
# Inside a table, these would be taken for a limit or a count of that table's own, which they are not.
_MISLEADING = (*_SCALES, "antennas", "satellites", "stations", "gap")
_UNITS = ("s", "minutes", "m", "km", "deg", "w", "wh", "j", "k", "db", "mhz", "ghz", "mbit", "gbit", "mbps")
_OPPOSITES = ({"min", "max"}, {"lat", "lon"})


class _Table(NamedTuple):
    """A table of settings, and the dotted way to it, such as ("link", "stations", "NAME")."""

    path: tuple[str, ...]
    keys: list[str]

    @property
    def owner(self) -> str | None:
        """ "stations" or "satellites" if there is one such table for each, and otherwise None."""
        return self.path[-2] if _ANY_NAME in self.path else None


def as_written(key: str) -> str:
    """A dotted key as files spell it."""
    name, dot, rest = key.partition(".")
    return _WRITTEN_AS.get(name, name) + dot + rest


def models_in(annotation: Any) -> list[type[BaseModel]]:
    """The models that a field may hold, be it directly or in a list or a dictionary."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for inner in get_args(annotation) for model in models_in(inner)]


def advice_on_unknown(model: type[BaseModel], place: Sequence[str | int]) -> str:
    """What to do about an unknown key, given the way to it through the model's tables and lists."""
    *way, name = place
    here, owner_name = _follow(model, way)
    if here is None:
        return "docs/scenarios.md lists the settings"
    name = str(name)
    others = [table for table in _tables(model) if table.path != here.path and _may_stand_in(table, here, name)]

    def elsewhere(table: _Table, key: str) -> str:
        if not table.path:
            return f"{key} belongs to no table, so put it above the first"
        return _did_you_mean(name, [owner_name if part == _ANY_NAME else part for part in (*table.path, key)])

    for table in others:
        if name in table.keys:
            return elsewhere(table, name)
    if key := _likely_slip(name, here.keys):
        return _did_you_mean(name, [*_names(way), key])
    for table in others if not way else ():
        if key := _likely_slip(name, table.keys):
            return elsewhere(table, key)
    if len(here.keys) > _MOST_LISTED:
        return "docs/scenarios.md lists the settings"
    return f"the keys there are {some(here.keys, most=_MOST_LISTED)}"


def _names(way: Sequence[str | int]) -> list[str]:
    names = [part for part in way if isinstance(part, str)]
    return [as_written(names[0]), *names[1:]] if names else []


def _keys(model: type[BaseModel]) -> list[str]:
    return list(dict.fromkeys(as_written(name) for name in model.model_fields))


def _follow(model: type[BaseModel], way: Sequence[str | int]) -> tuple[_Table | None, str]:
    """The table at the end of the way, and the name of its satellite or station if it has one."""
    path: list[str] = []
    owner_name = _ANY_NAME
    is_item = False  # whether the next step picks one of a dictionary's tables
    for part in way:
        if is_item or isinstance(part, int):
            path.append(_ANY_NAME)
            owner_name = part if isinstance(part, str) else _ANY_NAME
            is_item = False
            continue
        annotation = model.model_fields[part].annotation if part in model.model_fields else None
        if not models_in(annotation):
            return None, owner_name
        model = models_in(annotation)[0]
        path.append(as_written(part))
        is_item = get_origin(annotation) is dict
    return _Table(tuple(path), _keys(model)), owner_name


def _tables(model: type[BaseModel], path: tuple[str, ...] = ()) -> Iterator[_Table]:
    """The tables that a dotted key can reach, those for all before those for one. It cannot reach a list's rows."""
    yield _Table(path, _keys(model))
    for_one = []
    for name, field in model.model_fields.items():
        for inner in models_in(field.annotation):
            if get_origin(field.annotation) is dict:
                for_one.append(_Table((*path, as_written(name), _ANY_NAME), _keys(inner)))
            elif inner is field.annotation or inner in get_args(field.annotation):
                yield from _tables(inner, (*path, name))
    yield from for_one


def _may_stand_in(table: _Table, here: _Table, name: str) -> bool:
    """Whether a key of that table can be what is meant. One station's setting is never that of all."""
    if here.owner is not None:
        return table.owner == here.owner
    return not here.path or (table.owner is None and name not in _MISLEADING)


def _likely_slip(name: str, keys: list[str]) -> str | None:
    """The key that a name misspells or cuts short, unless it has the opposite sense."""
    name = name.lower()
    without_unit = [f"{name}_{unit}" for unit in _UNITS if f"{name}_{unit}" in keys]
    alike = [key for key in keys if key[0] == name[:1]]  # a slip is hardly ever in the first letter
    for key in without_unit + get_close_matches(name, alike, cutoff=TYPO_LIKENESS):
        if set(name.split("_")) ^ set(key.split("_")) not in _OPPOSITES:
            return key
    return None


def _did_you_mean(name: str, path: Sequence[str]) -> str:
    """The question, with a caution where the key has another unit, or is not the limit that it seems."""
    stem, _, unit = name.lower().rpartition("_")
    own_stem, _, own_unit = path[-1].rpartition("_")
    caution = " Mind its unit" if stem == own_stem and own_unit in _UNITS and unit != own_unit else ""
    if path[-1] in _SCALES:
        caution = " It scales the objective, and is no limit"
    return f"did you mean {'.'.join(path)!r}?{caution}"
