"""Solvers against a baseline, seed by seed, with a significance test and a table for a paper."""

import math
import re
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from pipeline.tools.compiled import Array
from pipeline.tools.errors import InputError, suggest
from pipeline.tools.statistics import half_width, require_columns, settings_of

_TIE = 1e-12  # of the values: a smaller difference is rounding, as between two sums in another order
_DIGITS = 4  # of the largest mean, in LaTeX
_HEADINGS = {"solver": "Solver", "num_tasks": "Tasks", "lam": r"$\lambda$", "mean": "Mean", "seeds": "Seeds"}
_HEADINGS |= {"difference": "Difference", "difference_low": r"95\,\% interval", "p_value": "$p$"}
_SPELT_OUT = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "λ": r"$\lambda$"}
_SPELT_OUT |= {"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}"}  # after the end of a row, "[" would open a length


class Comparison(pd.DataFrame):
    """What `compare()` returns: a DataFrame whose `to_latex()` gives a table that is ready for a paper."""

    @property
    def _constructor(self) -> type["Comparison"]:
        return Comparison

    def to_latex(self, buf: str | Path | TextIO | None = None, **options: Any) -> str | None:
        """Write the table for LaTeX's package `booktabs`, with names escaped and numbers rounded alike.

        Args:
            buf: A file to write.
            **options: Those of pandas' `to_latex()`, such as `caption` and `label`.

        Returns:
            The text, unless it is written to a file.
        """
        table = pd.DataFrame(self, columns=options.pop("columns", None))
        decimals = _decimals(table.get("mean"), table.get("difference"))
        cells = table.map(_escaped)
        for name, sign in (("mean", ""), ("difference", "+"), ("difference_low", "+"), ("difference_high", "+")):
            if name in table:
                cells[name] = [f"{value:{sign}.{decimals}f}" for value in table[name]]
        if "difference_low" in table and "difference_high" in table:
            cells["difference_low"] = "[" + cells.difference_low + ", " + cells.pop("difference_high") + "]"
        if "p_value" in table:
            cells["p_value"] = ["< 0.001" if p < 0.001 else f"{p:.3f}" for p in table.p_value]
        for name in cells.columns.intersection(["mean", "difference", "difference_low", "difference_high", "p_value"]):
            cells[name] = ("$" + cells[name] + "$").where(table[name].notna(), "")
        if "difference" in table and "p_value" in table:  # the baseline's own rows
            cells.loc[table.p_value.isna() & (table.difference == 0), "difference"] = ""

        alignment = "".join("r" if pd.api.types.is_numeric_dtype(table[name]) else "l" for name in cells)
        cells.columns = [_HEADINGS.get(name) or _escaped(name) for name in cells]
        defaults = {"index": False, "column_format": "l" * options.get("index", False) + alignment}
        return cells.to_latex(buf, **defaults | options | {"escape": False})


def _escaped(value: object) -> str:
    return re.sub(r"[\\~^λ<>|\[&%$#_{}]", lambda found: _SPELT_OUT.get(found[0], "\\" + found[0]), str(value))


def _decimals(means: pd.Series | None, differences: pd.Series | None) -> int:
    """Enough for four digits of the largest mean, and for two of the largest difference."""
    needed = [0]
    for column, digits in ((means, _DIGITS), (differences, 2)):
        if column is not None and column.abs().max() > 0:
            needed.append(digits - 1 - math.floor(math.log10(column.abs().max())))
    return max(needed)


def compare(runs: pd.DataFrame, baseline: str | None = None, metric: str = "objective") -> Comparison:
    """Compare each solver with a baseline, on the same settings and seeds.

    Args:
        runs: The table of a sweep, or its `sweep.csv` read back.
        baseline: A value of its column `solver`. By default, the first.
        metric: The column to compare.

    Returns:
        A row for each combination of settings and each solver. After the settings come `solver`; its `mean`; its
        mean `difference` from the baseline over the seeds that both have; that difference's 95 % interval (Student's),
        as `difference_low` and `difference_high`; `p_value`; and the number of those `seeds`. The p-value is that of
        Wilcoxon's two-sided signed-rank test, with Holm's correction for all the tests in the table. The baseline's
        own rows have a difference of 0, and no interval or p-value.

    Raises:
        InputError: If the baseline or the metric is not in the table, or the runs cannot be paired.

    Example:
        >>> compare(sweep("heavy", solvers=["edo", "ga"], seeds=30), baseline="edo").to_latex("table.tex")
    """
    require_columns(runs, ["solver", "seed", metric])
    solvers = list(runs.solver.unique())
    if len(solvers) < 2:
        raise InputError("there is nothing to compare; sweep two solvers or more, as solvers=['edo', 'ga']")
    baseline = solvers[0] if baseline is None else baseline
    if baseline not in solvers:
        raise InputError(f"the table has no solver {baseline!r}; {suggest(str(baseline), map(str, solvers))}")
    if not pd.api.types.is_numeric_dtype(runs[metric]):
        raise InputError(f"the column {metric} does not hold numbers; give another metric")
    if runs[metric].isna().all():
        raise InputError(f"the column {metric} is NaN in every run, so there is nothing to compare")
    settings = [name for name in settings_of(runs, [metric]) if name != "solver"]
    if runs.duplicated([*settings, "solver", "seed"]).any():
        raise InputError("the table has two runs of one solver with the same settings and seed; drop one of them")

    rows = []
    for chosen, alike in runs.groupby(settings, sort=False, dropna=False) if settings else [((), runs)]:
        labels = dict(zip(settings, chosen, strict=True))
        values = alike.pivot(index="seed", columns="solver", values=metric).astype(float)
        if baseline not in values:
            where = ", ".join(f"{name} = {label}" for name, label in labels.items())
            raise InputError(f"{baseline} has no run with {where}; sweep every solver on the same settings")
        for solver in alike.solver.unique():
            if solver == baseline:
                figures = {"difference": 0.0, "seeds": values[solver].count()}
            else:
                figures = _paired(values[solver], values[baseline])
            rows.append(labels | {"solver": solver, "mean": values[solver].mean()} | figures)

    figures_in_order = ["mean", "difference", "difference_low", "difference_high", "p_value", "seeds"]
    table = Comparison(rows, columns=[*settings, "solver", *figures_in_order])
    is_tested = table.p_value.notna()
    table.loc[is_tested, "p_value"] = _holm(table.p_value[is_tested].to_numpy())
    return table


def _paired(values: pd.Series, baseline: pd.Series) -> dict[str, Any]:
    from scipy.stats import wilcoxon  # slow to import

    differences = (values - baseline).dropna()
    if differences.empty:
        return {"seeds": 0}
    differences = differences.where(differences.abs() > _TIE * baseline[differences.index].abs(), 0.0)
    mean = differences.mean()
    margin = half_width(differences.std(), len(differences))
    return {
        "difference": mean,
        "difference_low": mean - margin,
        "difference_high": mean + margin,
        "p_value": wilcoxon(differences).pvalue if differences.any() else 1.0,
        "seeds": len(differences),
    }


def _holm(p_values: Array) -> Array:
    """Holm's correction: of m p-values in rising order, the kth is multiplied by m − k + 1, and none falls back."""
    order = np.argsort(p_values)
    corrected = np.empty(len(p_values))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(p_values), 0, -1))
    return np.minimum(corrected, 1)
