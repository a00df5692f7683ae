"""The figures of a reproduction.

Each takes the table of the same name, or a sweep's table with a row for each run. It draws means over seeds with
their 95 % intervals, and a line for each combination of the other settings that vary.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from pipeline.plots.style import COLUMN, FONT_PT, HALO, axes, canvas, finish, line_style, plain
from pipeline.tools.display import SOLVER_NAMES
from pipeline.tools.errors import InputError, expect
from pipeline.tools.statistics import shortfalls, summarise

_LAMBDA = "Energy coefficient λ"
_TASKS = "Number of tasks"
_OBJECTIVE = "Objective value"
_WEIGHT = "Sum of weights sent"

_MARKS = 10  # about as many markers on a line, or ticks on an axis, as stay apart in one column of a journal
_LEGEND_WIDTH = 52  # characters that fit across that column
_SAMPLE_WIDTH = 6  # characters that an entry's sample of its line takes
_LOGARITHMIC_RATIO = 30  # over a wider range of energies, a linear axis crowds the low end


class _Line(NamedTuple):
    label: str
    rows: pd.DataFrame  # means over seeds, in order along the line
    style: dict[str, Any]


def objective_vs_lambda(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the objective against λ.

    Args:
        table: `reproduce().tables["objective_vs_lambda"]`, or a sweep that varies `lam`.
        ax: Where to draw. By default, in a new figure.

    Returns:
        The axes.
    """
    ax = _draw_lines(table, "lam", "objective", ax)
    return finish(ax, _LAMBDA, _OBJECTIVE)


def weight_vs_lambda(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the total weight of the tasks sent against λ.

    Args:
        table: `reproduce().tables["weight_vs_lambda"]`, or a sweep that varies `lam`.
        ax: Where to draw. By default, in a new figure.

    Returns:
        The axes.
    """
    ax = _draw_lines(table, "lam", "weight", ax)
    return finish(ax, _LAMBDA, _WEIGHT)


def energy_vs_lambda(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the total energy against λ.

    Args:
        table: `reproduce().tables["energy_vs_lambda"]`, or a sweep that varies `lam`.
        ax: Where to draw. By default, in a new figure.

    Returns:
        The axes.
    """
    _require_columns(table, ["energy_j"])
    in_kilojoules = table.energy_j.max() >= 1e3
    ax = _draw_lines(table, "lam", "energy_j", ax, scale=1e-3 if in_kilojoules else 1)
    return finish(ax, _LAMBDA, "Total energy (kJ)" if in_kilojoules else "Total energy (J)")


def convergence(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the best objective of each generation.

    Args:
        table: `reproduce().tables["convergence"]`, or a table of `solver`, `generation`, `seed`, `objective`.
        ax: Where to draw. By default, in a new figure.

    Returns:
        The axes.
    """
    ax = _draw_lines(table, "generation", "objective", ax)
    return finish(ax, "Generation", _OBJECTIVE)


def objective_vs_tasks(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the objective against the number of tasks.

    Args:
        table: `reproduce().tables["objective_vs_tasks"]`, or a sweep that varies `num_tasks`.
        ax: Where to draw. By default, in a new figure.

    Returns:
        The axes.
    """
    ax = _draw_lines(table, "num_tasks", "objective", ax)
    return finish(ax, _TASKS, _OBJECTIVE)


def against_optimum(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each objective as a share of the upper bound. The optimum lies between the best line and 100 %.

    Args:
        table: `reproduce().tables["against_optimum"]`, or a sweep that varies `num_tasks`.
        ax: Where to draw. By default, in a new figure.

    Returns:
        The axes.
    """
    _require_columns(table, ["num_tasks"])
    shares = shortfalls(table) if "seed" in table else table
    ax = _draw_lines(shares, "num_tasks", "percent_of_bound", ax, ceiling=100)
    ax.axhline(100, color="0.5", linewidth=0.6, zorder=1)
    return finish(ax, _TASKS, "Objective (% of upper bound)")


def weight_energy_front(table: pd.DataFrame, ax: Axes | Sequence[Axes] | None = None) -> Axes | list[Axes]:
    """Draw weight against energy as λ varies, with a panel for each scenario.

    Args:
        table: `reproduce().tables["weight_energy_front"]`, or a sweep that varies `lam`.
        ax: Where to draw: one for each value in the column `scenario`, if there is one. By default, in a new figure.

    Returns:
        The axes, or a list of them if there are several panels.
    """
    _require_columns(table, ["lam"])
    scenarios = list(table.groupby("scenario", sort=False)) if "scenario" in table else [("", table)]
    if ax is None:
        figure = canvas((COLUMN[0] * len(scenarios), COLUMN[1]))
        ax = list(figure.subplots(1, len(scenarios), squeeze=False)[0])
    panels = [ax] if isinstance(ax, Axes) else list(ax)
    if len(panels) != len(scenarios):
        raise InputError(f"the table has {len(scenarios)} scenarios; give as many axes, or pick one scenario's rows")
    for panel, (name, rows) in zip(panels, scenarios, strict=True):
        _draw_front(rows.drop(columns="scenario", errors="ignore"), panel)
        finish(panel, "Total energy", _WEIGHT, plain(name))
    return panels[0] if len(panels) == 1 else panels


def _require_columns(table: pd.DataFrame, names: list[str]) -> None:
    expect(table, pd.DataFrame, "the table of a sweep, or one of reproduce().tables")
    if missing := [name for name in names if name not in table]:
        raise InputError(f"the table has no column {missing[0]}; vary it in the sweep, or use this figure's own table")


def _lines(table: pd.DataFrame, along: str, values: list[str]) -> list[_Line]:
    """The table as means over seeds, split by the settings other than `along`."""
    _require_columns(table, [along, *values])
    has_runs = "seed" in table
    first_figure = table.columns.get_loc("seed" if has_runs else values[0])
    settings = [name for name in table.columns[:first_figure] if name != along]
    means = summarise(table, [*settings, along], values) if has_runs else table

    varied = [name for name in settings if means[name].nunique() > 1] or settings[:1]
    groups = list(means.groupby(varied, sort=False)) if varied else [((), means)]
    labels = [", ".join(map(_label, varied, chosen)) for chosen, _ in groups]
    solvers = list(SOLVER_NAMES.values())
    by_solver = all(label in solvers for label in labels)  # then each keeps its look from one figure to the next
    lines = []
    for number, (label, (_, rows)) in enumerate(zip(labels, groups, strict=True)):
        style = line_style(solvers.index(label) if by_solver else number)
        lines.append(_Line(label, rows.sort_values(along), style))
    return lines


def _label(setting: str, value: Any) -> str:
    if setting == "solver":
        text = SOLVER_NAMES.get(value, value)
    elif setting == "num_tasks":
        text = f"{value} tasks"
    else:
        text = f"{setting} = {value}"
    return plain(text, 40)


def _legend_above(ax: Axes, lines: list[_Line]) -> None:
    """Out of the data's way, in as few rows as fit."""
    longest = max(len(line.label) for line in lines)
    if not longest:
        return
    columns = int(np.clip(_LEGEND_WIDTH // (longest + _SAMPLE_WIDTH), 1, len(lines)))
    tight: dict[str, Any] = {"borderpad": 0, "borderaxespad": 0.2, "columnspacing": 0.9, "handletextpad": 0.4}
    ax.legend(fontsize=FONT_PT, frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, **tight)


def _draw_lines(
    table: pd.DataFrame, along: str, value: str, ax: Axes | None, scale: float = 1, ceiling: float = np.inf
) -> Axes:
    lines = _lines(table, along, [value])
    ax = axes(ax, COLUMN)
    for label, rows, style in lines:
        x = rows[along].to_numpy(float)
        # With few seeds, an interval may reach past what is possible.
        floor = 0 if rows[value].min() >= 0 else -np.inf
        low = (rows[f"{value}_low"] * scale).clip(lower=floor)
        high = (rows[f"{value}_high"] * scale).clip(upper=ceiling)
        ax.fill_between(x, low, high, color=style["color"], alpha=0.18, linewidth=0)
        ax.plot(x, rows[value] * scale, label=label, markevery=max(1, len(rows) // _MARKS), **style)
    if table[along].nunique() < _MARKS:
        ax.set_xticks(sorted(table[along].unique()))
    _legend_above(ax, lines)
    return ax


def _draw_front(table: pd.DataFrame, ax: Axes) -> None:
    lines = _lines(table, "lam", ["weight", "energy_j"])
    for number, line in enumerate(lines):
        energy = line.rows.energy_j.to_numpy()
        weight = line.rows.weight.to_numpy()
        up = np.nan_to_num(line.rows.weight_high - weight)
        right = np.nan_to_num(line.rows.energy_j_high - energy)
        left = np.minimum(right, 0.9 * energy)  # a logarithmic axis cannot reach 0
        across = np.array([left, right])
        ax.errorbar(energy, weight, up, across, fmt="none", ecolor=line.style["color"], elinewidth=0.6, alpha=0.35)
        ax.plot(energy, weight, label=line.label, **line.style)
        if number == 0 or len(lines) <= 2:  # more notes would overlap
            _note_ends(ax, line, "right" if number % 2 else "center")

    energies = pd.concat([line.rows.energy_j for line in lines])
    if energies.min() > 0 and energies.max() > _LOGARITHMIC_RATIO * energies.min():
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.xaxis.set_major_formatter(EngFormatter("J"))
    ax.margins(0.1)
    _legend_above(ax, lines)


def _note_ends(ax: Axes, line: _Line, align_first: str) -> None:
    """Write λ above the line's first point and below its last, or once if the eye cannot tell them apart."""

    def note(point: pd.Series, text: str, offset_pt: tuple[int, int], align: str) -> None:
        font = {"fontsize": FONT_PT - 1, "color": line.style["color"], "path_effects": HALO}
        ax.annotate(text, (point.energy_j, point.weight), offset_pt, textcoords="offset points", ha=align, **font)

    first = line.rows.iloc[0]
    last = line.rows.iloc[-1]
    if np.isclose(first.energy_j, last.energy_j, rtol=0.05) and np.isclose(first.weight, last.weight, rtol=0.01):
        note(first, f"λ = {first.lam:g} to {last.lam:g}", (5, -9), "left")
    else:
        note(first, f"λ = {first.lam:g}", (0, 5), align_first)
        note(last, f"λ = {last.lam:g}", (5, -9), "left")
