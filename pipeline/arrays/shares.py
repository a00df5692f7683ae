"""Where the tables of a user's own costs and limits keep the entry of a column."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from pipeline.tools.compiled import Array, Record, inlined
from pipeline.tools.records import records

# What a transmission takes of one limit: the group that it counts towards, and its share of that group's allowance.
SHARE = {"group": np.int32, "amount": np.float64}


def new_shares(rows: int, limits: int) -> Array:
    """A share of each limit for each of so many transmissions, all 0."""
    return records(rows * limits, **SHARE).reshape(rows, limits)


@inlined
def column_number(option: Record, start: Any, slots: Any) -> Any:
    """Each option has a block of entries, by start and then by duration. This also takes arrays."""
    durations = option.longest - option.shortest + 1
    return option.column + (start - option.first) * durations + (slots - option.shortest)


def column_numbers(options: Array, chosen: Array) -> Array:
    """The number of each of some columns."""
    fields = {name: options[name][chosen["option"]] for name in ("column", "first", "shortest", "longest")}
    return column_number(SimpleNamespace(**fields), chosen["start"], chosen["slots"])
