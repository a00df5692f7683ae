"""Means over seeds, with 95 % intervals."""

from collections.abc import Sequence

import pandas as pd
from scipy.special import stdtrit

ENOUGH_SEEDS = 5  # with fewer, an interval is too wide to judge a claim by
_QUANTILE = 0.975  # leaves 2.5 % on either side
_ROUNDING = 1e-12  # of the largest difference: anything smaller is a zero that was rounded


def _half_width(deviation: pd.Series, seeds: pd.Series) -> pd.Series:
    """Of Student's interval for a mean. It is NaN for one seed."""
    return stdtrit(seeds - 1, _QUANTILE) * deviation / seeds**0.5


def summarise(runs: pd.DataFrame, by: Sequence[str], values: Sequence[str]) -> pd.DataFrame:
    """Average runs that differ only in their seed.

    Args:
        runs: A row for each run.
        by: The columns that tell the groups apart.
        values: The columns to average.

    Returns:
        A row for each group: the columns of `by`; for each value its mean, `VALUE_low` and `VALUE_high`; and `seeds`.
    """
    groups = runs.groupby(list(by), sort=False)
    seeds = groups.size()
    columns: dict[str, pd.Series] = {}
    for value in values:
        mean = groups[value].mean()
        half_width = _half_width(groups[value].std(), seeds)
        columns[value] = mean
        columns[f"{value}_low"] = mean - half_width
        columns[f"{value}_high"] = mean + half_width
    columns["seeds"] = seeds
    return pd.DataFrame(columns).reset_index()


def shortfalls(runs: pd.DataFrame) -> pd.DataFrame:
    """Judge each run by the lowest bound that any solver proved for its problem.

    Args:
        runs: A sweep's table, in which the columns up to `seed` say what was run.

    Returns:
        The same rows with that `bound`, and the objective as a `percent_of_bound`.
    """
    labels = runs.loc[:, :"seed"].columns
    same_problem = [name for name in labels if name != "solver"]
    bound = runs.groupby(same_problem).bound.transform("min")
    percent = (100 * runs.objective / bound).where(bound > 0, 100.0)
    return runs.assign(bound=bound, percent_of_bound=percent)


def clearly_positive(differences: pd.Series) -> bool:
    """Test paired differences.

    Args:
        differences: One for each seed.

    Returns:
        Whether the 95 % interval of their mean lies above 0. With few seeds, whether they all do.
    """
    if len(differences) >= ENOUGH_SEEDS:
        lowest = differences.mean() - _half_width(differences.std(), differences.count())
    else:
        lowest = differences.min()
    return bool(lowest > _ROUNDING * abs(differences).max())
