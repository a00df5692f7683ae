"""The figures of a reproduction. Each takes the table of the same name, or a sweep's table with a row for each run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from pipeline.plots.style import COLUMN, FONT_PT, HALO, axes, canvas, finish, look, plain
from pipeline.tools.display import SOLVER_NAMES
from pipeline.tools.errors import InputError, expect
from pipeline.tools.statistics import shortfalls, summarise

_LAMBDA = "Energy coefficient λ"
_TASKS = "Number of tasks"
_OBJECTIVE = "Objective value"


def _means(table: pd.DataFrame, along: str, values: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """The table as means over seeds, and the columns that tell its lines apart."""
    expect(table, pd.DataFrame, "the table of a sweep, or one of reproduce().tables")
    if missing := [name for name in (along, *values) if name not in table]:
        raise InputError(f"the table has no column {missing[0]}; vary it in the sweep, or use this figure's own table")
    settings = table.columns[: table.columns.get_loc("seed" if "seed" in table else values[0])]
    keys = [name for name in settings if name != along]
    return summarise(table, [*keys, along], values) if "seed" in table else table, keys


def _groups(table: pd.DataFrame, keys: list[str]) -> list[tuple[str, pd.DataFrame]]:
    """Each line's label and rows."""

    def label(key: str, value: Any) -> str:
        named = {"solver": SOLVER_NAMES.get(value, value), "num_tasks": f"{value} tasks"}
        return plain(named.get(key, f"{key} = {value}"), 40)

    if not (keys := [key for key in keys if table[key].nunique() > 1] or keys[:1]):
        return [("", table)]
    return [(", ".join(map(label, keys, values)), rows) for values, rows in table.groupby(keys, sort=False)]


def _style(groups: list[tuple[str, pd.DataFrame]], number: int) -> dict[str, Any]:
    """The paper's solvers and ours keep their looks from one figure to the next."""
    names = list(SOLVER_NAMES.values())
    return look(names.index(groups[number][0]) if all(label in names for label, _ in groups) else number)


def _legend_above(ax: Axes, labels: list[str]) -> None:
    """Out of the data's way, in as few rows as fit."""
    ncols = max(1, min(len(labels), 52 // (max(map(len, labels)) + 6)))
    tight: dict[str, Any] = {"borderpad": 0, "borderaxespad": 0.2, "columnspacing": 0.9, "handletextpad": 0.4}
    ax.legend(fontsize=FONT_PT, frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=ncols, **tight)


def _lines(
    table: pd.DataFrame, along: str, value: str, ax: Axes | None, scale: float = 1, most: float = np.inf
) -> Axes:
    ax = axes(ax, COLUMN)
    groups = _groups(*_means(table, along, [value]))
    for number, (label, rows) in enumerate(groups):
        rows, style = rows.sort_values(along), _style(groups, number)
        x, low, high = rows[along].to_numpy(float), rows[f"{value}_low"] * scale, rows[f"{value}_high"] * scale
        low = low.clip(lower=0) if rows[value].min() >= 0 else low  # few seeds give a band past what is possible
        ax.fill_between(x, low, high.clip(upper=most), color=style["color"], alpha=0.18, linewidth=0)
        ax.plot(x, rows[value] * scale, label=label, markevery=max(1, len(rows) // 10), **style)
    if table[along].nunique() < 10:
        ax.set_xticks(sorted(table[along].unique()))
    if groups[0][0]:
        _legend_above(ax, [label for label, _ in groups])
    return ax


def objective_vs_lambda(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    return finish(_lines(table, "lam", "objective", ax), _LAMBDA, _OBJECTIVE)


def weight_vs_lambda(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    return finish(_lines(table, "lam", "weight", ax), _LAMBDA, "Sum of weights sent")


def energy_vs_lambda(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    scale, unit = (1e-3, "kJ") if table.energy_j.max() >= 1e3 else (1, "J")
    return finish(_lines(table, "lam", "energy_j", ax, scale), _LAMBDA, f"Total energy ({unit})")


def convergence(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    return finish(_lines(table, "generation", "objective", ax), "Generation", _OBJECTIVE)


def objective_vs_tasks(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    return finish(_lines(table, "num_tasks", "objective", ax), _TASKS, _OBJECTIVE)


def against_optimum(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Each solver's objective as a share of the upper bound. The optimum lies between the best line and 100 %."""
    ax = _lines(shortfalls(table) if "seed" in table else table, "num_tasks", "percent_of_bound", ax, most=100)
    ax.axhline(100, color="0.5", linewidth=0.6, zorder=1)
    return finish(ax, _TASKS, "Objective (% of upper bound)")


def weight_energy_front(table: pd.DataFrame, ax: Axes | Sequence[Axes] | None = None) -> Axes | list[Axes]:
    """Weight against energy as λ varies, a line for each solver. Several scenarios get a panel, and an `ax`, each."""
    panels = list(table.groupby("scenario", sort=False)) if "scenario" in table else [("", table)]
    if ax is None:
        ax = list(canvas((COLUMN[0] * len(panels), COLUMN[1])).subplots(1, len(panels), squeeze=False)[0])
    given = [ax] if isinstance(ax, Axes) else list(ax)
    if len(given) != len(panels):
        raise InputError(f"the table has {len(panels)} scenarios; give as many axes, or pick one scenario's rows")
    for panel, (name, rows) in zip(given, panels, strict=True):
        _front(rows.drop(columns="scenario", errors="ignore"), panel)
        finish(panel, "Total energy", "Sum of weights sent", plain(name))
    return given[0] if len(given) == 1 else given


def _front(table: pd.DataFrame, ax: Axes) -> None:
    table, keys = _means(table, "lam", ["weight", "energy_j"])
    logarithmic = table.energy_j.max() > 30 * table.energy_j.min() > 0
    groups = _groups(table, keys)
    for number, (label, rows) in enumerate(groups):
        rows, style = rows.sort_values("lam"), _style(groups, number)
        x, y = rows.energy_j.to_numpy(), rows.weight.to_numpy()
        across, up = (np.nan_to_num(rows[f"{name}_high"] - rows[name]) for name in ("energy_j", "weight"))
        across = np.array([np.minimum(across, 0.9 * x), across])
        ax.errorbar(x, y, up, across, fmt="none", ecolor=style["color"], elinewidth=0.6, alpha=0.35)
        ax.plot(x, y, label=label, **style)
        first, last = (f"{lam:g}" for lam in rows.lam.iloc[[0, -1]])
        together = np.isclose(x[0], x[-1], rtol=0.05) and np.isclose(y[0], y[-1], rtol=0.01)
        notes = [(0, f"λ = {first} to {last}")] if together else [(0, f"λ = {first}"), (-1, f"λ = {last}")]
        for end, text in notes if len(groups) <= 2 or number == 0 else ():
            above = end == 0 and not together
            ax.annotate(
                text,
                (x[end], y[end]),
                (0, 5) if above else (5, -9),
                textcoords="offset points",
                ha=("right" if number % 2 else "center") if above else "left",
                path_effects=HALO,
                fontsize=FONT_PT - 1,
                color=style["color"],
            )
    if logarithmic:
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.xaxis.set_major_formatter(EngFormatter("J"))
    ax.margins(0.1)
    if groups[0][0]:
        _legend_above(ax, [label for label, _ in groups])
