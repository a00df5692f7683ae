"""Tables of runs: which columns are settings, and means over seeds with their 95 % intervals."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from scipy.special import stdtrit

from pipeline.tools.errors import InputError, expect, suggest

ENOUGH_SEEDS = 5  # with fewer, an interval is too wide to judge a claim by
_QUANTILE = 0.975  # leaves 2.5 % on either side
_ROUNDING = 1e-12  # of the largest difference: anything smaller is a zero that was rounded
# Columns that hold what came of a run, and so never tell two runs apart.
_OUTCOMES = (
    *("objective", "weight", "energy_j", "bound", "gap", "status", "tasks_sent", "solve_s", "percent_of_bound"),
    *("data_mbit", "mean_latency_s", "p95_latency_s", "result", "seeds", "generation", "step", "seconds"),
    *("on_board_mbit", "lost_mbit", "peak_on_board_mbit", "mean_rate_mbps", "cost"),
)


def require_columns(table: pd.DataFrame, names: Sequence[str], fix: str = "") -> None:
    """Refuse anything but a table with these columns. `fix` says how to get them; by default it offers others."""
    expect(table, pd.DataFrame, "the table of a sweep")
    for name in names:
        if name not in table:
            raise InputError(f"the table has no column {name}; {fix or suggest(str(name), map(str, table), most=20)}")


def settings_of(runs: pd.DataFrame, values: Sequence[str] = (), along: str | None = None) -> list[str]:
    """Find the columns that say what was run, wherever they stand in the table.

    Args:
        runs: A row for each run, or for each mean over seeds.
        values: Columns that are known to be outcomes.
        along: A column that is known to be varied. Like `seed`, it is left out of the answer.

    Returns:
        As many columns as it takes to tell the rows apart, in the table's order, and `solver` if there is one.
    """
    known = [name for name in dict.fromkeys(("seed", along)) if name in runs]
    intervals = [f"{name}_{end}" for name in runs for end in ("low", "high")]
    candidates = [name for name in runs if name not in (*known, *values, *_OUTCOMES, *intervals)]

    def differs_by_seed(name: str) -> bool:
        """Every seed meets the same values of a setting, but seldom of a user's own metric."""
        return (
            "seed" in runs and len({frozenset(values) for _, values in runs[name].astype(str).groupby(runs.seed)}) > 1
        )

    settings: list[str] = []
    for name in sorted(candidates, key=differs_by_seed):
        rows_apart = not runs[known + settings].duplicated().any() if known + settings else len(runs) < 2
        if name == "solver" or not rows_apart:
            settings.append(name)
    return [name for name in runs if name in settings]


def half_width(deviation: Any, seeds: Any) -> Any:
    """Half the width of Student's 95 % interval for a mean, from numbers or columns. It is NaN for one seed."""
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
    groups = runs.groupby(list(by), sort=False, dropna=False)
    columns: dict[str, pd.Series] = {}
    for value in values:
        mean = groups[value].mean()
        margin = half_width(groups[value].std(), groups[value].count())  # a run that sends nothing has no latency
        columns[value] = mean
        columns[f"{value}_low"] = mean - margin
        columns[f"{value}_high"] = mean + margin
    columns["seeds"] = groups.size()
    return pd.DataFrame(columns).reset_index()


def shortfalls(runs: pd.DataFrame) -> pd.DataFrame:
    """Judge each run by the lowest bound that any solver proved for its problem.

    Args:
        runs: A sweep's table.

    Returns:
        The same rows with that `bound`, and the objective as a `percent_of_bound`.
    """
    same_problem = [name for name in (*settings_of(runs), "seed") if name != "solver"]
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
        lowest = differences.mean() - half_width(differences.std(), differences.count())
    else:
        lowest = differences.min()
    return bool(lowest > _ROUNDING * abs(differences).max())
