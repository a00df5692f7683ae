"""Means over seeds, with 95 % intervals."""

from collections.abc import Sequence

import pandas as pd
from scipy.special import stdtrit

ENOUGH_SEEDS = 5  # with fewer, an interval is too wide to judge a claim by


def half_width(spread: pd.Series, seeds: pd.Series) -> pd.Series:
    """Of Student's interval; NaN for one seed."""
    return stdtrit(seeds - 1, 0.975) * spread / seeds**0.5


def summarise(runs: pd.DataFrame, by: Sequence[str], values: Sequence[str]) -> pd.DataFrame:
    """For each group: each value's mean, with `_low` and `_high`, and the number of seeds."""
    groups = runs.groupby(list(by), sort=False)
    seeds = groups.size()
    columns: dict[str, pd.Series] = {}
    for value in values:
        mean, half = groups[value].mean(), half_width(groups[value].std(), seeds)
        columns |= {value: mean, f"{value}_low": mean - half, f"{value}_high": mean + half}
    return pd.DataFrame(columns | {"seeds": seeds}).reset_index()


def shortfalls(runs: pd.DataFrame) -> pd.DataFrame:
    """Each run with the lowest bound that any solver proved for its problem, and its share of that bound."""
    problem = [name for name in runs.loc[:, :"seed"] if name != "solver"]
    bound = runs.groupby(problem).bound.transform("min")
    return runs.assign(bound=bound, percent_of_bound=(100 * runs.objective / bound).where(bound > 0, 100.0))


def clearly_positive(differences: pd.Series) -> bool:
    """Whether the interval of paired differences lies above 0. With few seeds, whether they all do."""
    low = differences.min()
    if len(differences) >= ENOUGH_SEEDS:
        low = differences.mean() - half_width(differences.std(), differences.count())
    return bool(low > 1e-12 * abs(differences).max())
