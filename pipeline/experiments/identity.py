"""What makes two runs the same: their data, settings and code, never a file's name or date."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import BaseModel

from pipeline.experiments.own_code import fingerprint
from pipeline.model.problem import Problem
from pipeline.model.rules import Genetic, Method
from pipeline.orbits.ephemeris import Ephemeris
from pipeline.scenarios.settings import Settings
from pipeline.tools.resources import PACKAGE

_KEY_LENGTH = 32  # hexadecimal digits: far too many for two runs to share by chance
# Every other field of a problem counts, so a new one needs no change here.
_NOT_THE_PROBLEM = ("method", "origin")
_PLAIN = (str, int, float, type(None))


def digest(*values: object) -> str:
    """A short name for some values, which depends on all that they hold.

    Args:
        *values: Tables, arrays, functions, models, dataclasses and containers of them.
            Anything else counts by its `repr`.

    Returns:
        Hexadecimal digits, which are the same in every process.
    """
    whole = hashlib.sha256()
    for piece in _pieces(values):
        encoded = piece if isinstance(piece, bytes) else repr(piece).encode()
        whole.update(len(encoded).to_bytes(8) + encoded)
    return whole.hexdigest()[:_KEY_LENGTH]


def _pieces(value: object) -> Iterator[object]:
    """A value taken apart, since the `repr` of a table or an array shows only some of it."""
    if isinstance(value, _PLAIN):  # by far the most common, so it is tested first
        yield value
    elif isinstance(value, pd.DataFrame | pd.Series):
        table = pd.DataFrame(value)
        yield list(table), len(table)
        if not table.empty:
            yield pd.util.hash_pandas_object(table.astype(str), index=False).to_numpy().tobytes()
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape
        yield value.tobytes()
    elif callable(value):
        yield fingerprint(value)
    elif isinstance(value, Ephemeris):
        yield value  # its repr has a digest of its states, and leaves out the file that they came from
    elif isinstance(value, BaseModel | Mapping):
        items = dict(value)
        if isinstance(value, Genetic):
            yield value.generations_given  # if not, a time limit is used in full
        yield list(items)
        for item in items.values():
            yield from _pieces(item)
    elif dataclasses.is_dataclass(value):
        left_out = _NOT_THE_PROBLEM if isinstance(value, Problem) else ()
        names = [field.name for field in dataclasses.fields(value) if field.init and field.name not in left_out]
        yield from _pieces({name: getattr(value, name) for name in names})
    elif isinstance(value, list | tuple):
        yield len(value)
        for item in value:
            yield from _pieces(item)
    else:
        yield value


@cache
def code_key() -> str:
    """The digest of this package's source, whatever its line endings are."""
    paths = sorted(PACKAGE.rglob("*.py"), key=Path.as_posix)
    return digest(*(path.read_text("utf-8") for path in paths))


def settings_key(settings: Settings) -> str:
    """Tell whether two scenarios give one problem, without making it.

    Args:
        settings: A scenario's settings. Those of the solver do not count, except the seed, which draws the tasks.

    Returns:
        A digest. Files count by name only, so it must not be kept from one sweep to the next.
    """
    return digest({name: value for name, value in settings if name == "seed" or name not in Method.model_fields})
