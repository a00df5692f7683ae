"""Arrays of records, and ranges of whole numbers, as compiled code wants them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pipeline.tools.compiled import Array


def records(count: int, **fields: Any) -> Array:
    """A structured array of zeros.

    Args:
        count: The number of records.
        **fields: The NumPy type of each field, by name.

    Returns:
        The array. Its fields are aligned, so that compiled code reads them fast.
    """
    return np.zeros(count, np.dtype(list(fields.items()), align=True))


def pick(table: Array, rows: Array) -> Array:
    """`table[rows]` for records, copied as bytes, which is several times faster than field by field.

    Args:
        table: A contiguous structured array.
        rows: The numbers of the records to take.

    Returns:
        A new array of those records.
    """
    as_bytes = table.view(np.uint8).reshape(len(table), table.itemsize)
    picked = as_bytes.take(rows, axis=0)
    return picked.view(table.dtype).ravel()


def concatenated(tables: Sequence[Array]) -> Array:
    """`np.concatenate`, but records keep their alignment, and are copied as bytes.

    Args:
        tables: Contiguous arrays of one type.

    Returns:
        A new array of all their rows.
    """
    if tables[0].ndim > 1:
        return np.concatenate(tables, dtype=tables[0].dtype)
    return np.concatenate([table.view(np.uint8) for table in tables]).view(tables[0].dtype)


def spread(firsts: Array, counts: Array) -> tuple[Array, Array]:
    """List many ranges of whole numbers at once.

    Args:
        firsts: The first value of each range.
        counts: The length of each range.

    Returns:
        For each value, the number of its range; and the values. `spread([5, 2], [2, 1])` is `[0, 0, 1], [5, 6, 2]`.
    """
    owner = np.repeat(np.arange(len(counts)), counts)
    listed_before = np.cumsum(counts) - counts
    return owner, np.arange(len(owner)) + (firsts - listed_before)[owner]


def offsets(groups: Array, count: int) -> Array:
    """Where each group begins once the items are sorted by group.

    Args:
        groups: The number of each item's group.
        count: The number of groups, empty ones included.

    Returns:
        `count + 1` positions, of which the last is where the last group ends.
    """
    sizes = np.bincount(groups, minlength=count)
    return np.concatenate([[0], np.cumsum(sizes)])
