"""Searches among intervals of time that belong to groups, such as the windows of each satellite and station.

They sort once, so their cost grows with the number of intervals and not with its square.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline.tools.compiled import Array


def group_numbers(columns: Sequence[Array]) -> Array:
    """A number for each row, which two rows share if they agree in every column."""
    numbers = np.zeros(len(columns[0]), int)
    for column in columns:
        codes, values = pd.factorize(column, use_na_sentinel=False)
        numbers, _ = pd.factorize(numbers * len(values) + codes)
    return numbers


def previous_in_group(groups: Array, starts: Array, ends: Array) -> Array:
    """For each interval, the one that ends last among those of its group that began before it, or −1.

    Of two intervals that begin together, the one that is listed first counts as the earlier.
    """
    order = np.lexsort((starts, groups))
    # These keys rise from group to group, so a running maximum starts afresh in each.
    _, end_rank = np.unique(ends, return_inverse=True)
    keys = (groups * len(ends) + end_rank)[order]
    sets_record = keys == np.maximum.accumulate(keys)
    record_holder = order[np.maximum.accumulate(np.where(sets_record, np.arange(len(keys)), 0))]

    previous = np.full(len(order), -1)
    same_group = groups[order[1:]] == groups[order[:-1]]
    previous[order[1:]] = np.where(same_group, record_holder[:-1], -1)
    return previous


def last_to_end(keys: Sequence[Array], starts: Array, ends: Array, asked_keys: Sequence[Array], times: Array) -> Array:
    """For each time, the interval that ends last among those with its keys that have begun by then, or −1.

    Args:
        keys: The columns that put the intervals into groups.
        starts: When each interval begins.
        ends: When each ends.
        asked_keys: The same columns for the times.
        times: The times asked about.
    """
    groups = group_numbers([np.concatenate(pair) for pair in zip(keys, asked_keys, strict=True)])
    # Each time joins the list as an interval that ends before all others, so it never hides a real one.
    all_starts = np.concatenate([starts, times])
    all_ends = np.concatenate([ends, np.full(len(times), -np.inf)])
    found = previous_in_group(groups, all_starts, all_ends)[len(starts) :]
    return np.where(found < len(starts), found, -1)
