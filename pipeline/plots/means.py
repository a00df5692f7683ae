"""Any column of a sweep against any other: a line of means over seeds for each solver and setting."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pipeline.plots.style import (
    COLUMN,
    COLUMN_ROOM_PT,
    FONT_PT,
    axes,
    finish,
    font_pt,
    line_style,
    plain,
    solver_styles,
)
from pipeline.tools.display import SOLVER_NAMES
from pipeline.tools.errors import InputError, suggest
from pipeline.tools.statistics import require_columns, settings_of, summarise

_AXIS_LABELS = {
    "lam": "Energy coefficient λ",
    "num_tasks": "Number of tasks",
    "generation": "Generation",
    "step": "Step",
    "seconds": "Time (s)",
    "objective": "Objective value",
    "percent_of_bound": "Objective (% of upper bound)",
    "weight": "Sum of weights sent",
    "energy_j": "Total energy (J)",
    "tasks_sent": "Tasks sent",
    "data_mbit": "Data delivered (Mbit)",
    "on_board_mbit": "Data left on board (Mbit)",
    "lost_mbit": "Data lost (Mbit)",
    "peak_on_board_mbit": "Most data on board (Mbit)",
    "cost": "Cost of contacts",
    "mean_latency_s": "Mean latency (s)",
    "p95_latency_s": "95th percentile of latency (s)",
    "solve_s": "Time to solve (s)",
}
_THOUSANDS = {"(J)": "(kJ)", "(Mbit)": "(Gbit)"}  # units that give way to a larger one from 1,000 on
_MARKS = 10  # about as many markers on a line, or ticks on an axis, as stay apart in one column of a journal
_LEGEND_WIDTH = 52  # characters of the usual size that fit across that column
_SAMPLE_WIDTH = 6  # characters that an entry's sample of its line takes
_FILLS = ("full", "none", "left", "right", "top", "bottom")  # of the markers of one solver's several lines


class Line(NamedTuple):
    """One line of a figure."""

    label: str
    rows: pd.DataFrame  # means over seeds, in order along the line
    style: dict[str, Any]


def lines(runs: pd.DataFrame, x: str, y: str = "objective", ax: Axes | None = None) -> Axes:
    """Draw one column of a sweep against a setting that it varies.

    There is a line for each solver and each combination of the other settings. It shows the mean over seeds, and a
    band shows the mean's 95 % interval.

    Args:
        runs: The table of a sweep.
        x: The setting on the horizontal axis. Values that are not numbers stand in the table's order.
        y: The column on the vertical axis, such as "mean_latency_s" or a metric of your own.
        ax: Where to draw. By default, in a new figure.

    Returns:
        The axes.

    Example:
        >>> lines(sweep("heavy", {"num_tasks": [100, 200]}, seeds=5), x="num_tasks", y="mean_latency_s")
    """
    x = "lam" if x == "lambda" else x
    require_columns(runs, [y])
    if not pd.api.types.is_numeric_dtype(runs[y]):
        raise InputError(f"the column {y} does not hold numbers; give another y")
    label, scale = axis_label(y), 1.0
    for unit, larger in _THOUSANDS.items():
        if label.endswith(unit) and runs[y].max() >= 1e3:
            label, scale = label.replace(unit, larger), 1e-3
    return finish(draw_lines(runs, x, y, ax, scale), axis_label(x), label)


def axis_label(column: str) -> str:
    """What an axis says of a column."""
    return _AXIS_LABELS.get(column) or plain(column, 40)


def draw_lines(
    table: pd.DataFrame, along: str, value: str, ax: Axes | None, scale: float = 1, ceiling: float = np.inf
) -> Axes:
    """Draw the lines, their bands and their legend. Values are multiplied by `scale`, and bands end at `ceiling`."""
    if along not in table:
        raise InputError(f"the table has no column {along}; vary it in the sweep, or {suggest(along, table.columns)}")
    names = None
    if not pd.api.types.is_numeric_dtype(table[along]):
        places, names = pd.factorize(table[along])
        table = table.assign(**{along: places})
    drawn = split_lines(table, along, [value])
    ax = axes(ax, COLUMN, COLUMN_ROOM_PT)
    for label, rows, style in drawn:
        x = rows[along].to_numpy(float)
        # With few seeds, an interval may reach past what is possible.
        floor = 0 if rows[value].min() >= 0 else -np.inf
        low = (rows[f"{value}_low"] * scale).clip(lower=floor)
        high = (rows[f"{value}_high"] * scale).clip(upper=ceiling)
        ax.fill_between(x, low, high, color=style["color"], alpha=0.18, linewidth=0)
        ax.plot(x, rows[value] * scale, label=label, markevery=max(1, len(rows) // _MARKS), **style)
    if names is not None:
        ax.set_xticks(range(len(names)), [plain(name, 16) for name in names])
    elif table[along].nunique() < _MARKS:
        ax.set_xticks(sorted(table[along].unique()))
    legend_above(ax, drawn)
    return ax


def split_lines(table: pd.DataFrame, along: str, values: list[str]) -> list[Line]:
    """A table of runs or of their means, as means that are split by the settings other than `along`."""
    require_columns(table, [along, *values])
    if table.empty:
        raise InputError("the table has no rows to draw")
    settings = settings_of(table, values, along)
    has_means = all(f"{value}_low" in table for value in values)
    means = table if has_means else summarise(table, [*settings, along], values)

    varied = [name for name in settings if means[name].nunique() > 1] or settings[-1:]
    groups = list(means.groupby(varied, sort=False)) if varied else [((), means)]
    combinations = [dict(zip(varied, chosen, strict=True)) for chosen, _ in groups]
    labels = [", ".join(map(_label, varied, chosen)) for chosen, _ in groups]
    rows = [group.sort_values(along) for _, group in groups]
    return list(map(Line, labels, rows, _styles(combinations)))


def _styles(combinations: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A solver has its own colour and marker. If it has several lines, those differ in dashes and in markers' fill."""
    if "solver" not in combinations[0]:
        return [line_style(number) for number in range(len(combinations))]
    of_solver = solver_styles(chosen["solver"] for chosen in combinations)
    others = [tuple(value for name, value in chosen.items() if name != "solver") for chosen in combinations]
    distinct = list(dict.fromkeys(others))
    styles = []
    for chosen, other in zip(combinations, others, strict=True):
        style = of_solver[chosen["solver"]]
        if len(distinct) > 1:
            number = distinct.index(other)
            style = style | {"linestyle": line_style(number)["linestyle"], "fillstyle": _FILLS[number % len(_FILLS)]}
        styles.append(style)
    return styles


def _label(setting: str, value: Any) -> str:
    if setting == "solver":
        text = SOLVER_NAMES.get(value, value)
    elif setting == "num_tasks":
        text = f"{value} tasks"
    else:
        text = f"{'λ' if setting == 'lam' else setting} = {value}"
    return plain(text, 40)


def _width_in(ax: Axes) -> float:
    """The inches of the figure that belong to these axes and their labels."""
    spec = ax.get_subplotspec()
    share = len(spec.colspan) / spec.get_gridspec().ncols if spec else ax.get_position().width
    return share * ax.figure.bbox.width / ax.figure.dpi


def legend_above(ax: Axes, drawn: list[Line]) -> None:
    """Put the legend out of the data's way, in as few rows as fit."""
    longest = max(len(line.label) for line in drawn)
    if not longest:
        return
    width = _LEGEND_WIDTH * FONT_PT / font_pt() * max(1, _width_in(ax) / COLUMN[0])
    columns = int(np.clip(width // (longest + _SAMPLE_WIDTH), 1, len(drawn)))
    tight: dict[str, Any] = {"borderpad": 0, "borderaxespad": 0.2, "columnspacing": 0.9, "handletextpad": 0.4}
    ax.legend(fontsize=font_pt(), frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, **tight)
