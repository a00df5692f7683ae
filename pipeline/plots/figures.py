"""The figures of a reproduction.

Each takes the table of the same name, or a sweep's table with a row for each run. It draws means over seeds with
their 95 % intervals, and a line for each combination of the other settings that vary.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from pipeline.plots.means import Line, axis_label, draw_lines, legend_above, lines, split_lines
from pipeline.plots.style import COLUMN, COLUMN_ROOM_PT, HALO, canvas, finish, font_pt, plain
from pipeline.tools.errors import InputError, expect
from pipeline.tools.statistics import require_columns, settings_of, shortfalls

_VARY_IT = "vary it in the sweep, or use this figure's own table"
_LOGARITHMIC_RATIO = 30  # over a wider range of energies, a linear axis crowds the low end
_POINTS_OF_A_HISTORY = 201  # enough for a smooth line, and for each of the paper's generations


def objective_vs_lambda(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the objective against λ.

    Args:
        table: `reproduce().tables["objective_vs_lambda"]`, or a sweep that varies `lam`.
        ax: Where to draw. By default, in a new figure.

    Returns:
        The axes.
    """
    return lines(table, "lam", "objective", ax)


def weight_vs_lambda(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the total weight of the tasks sent against λ.

    Args:
        table: `reproduce().tables["weight_vs_lambda"]`, or a sweep that varies `lam`.
        ax: Where to draw. By default, in a new figure.

    Returns:
        The axes.
    """
    return lines(table, "lam", "weight", ax)


def energy_vs_lambda(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the total energy against λ.

    Args:
        table: `reproduce().tables["energy_vs_lambda"]`, or a sweep that varies `lam`.
        ax: Where to draw. By default, in a new figure.

    Returns:
        The axes.
    """
    return lines(table, "lam", "energy_j", ax)


def convergence(table: pd.DataFrame, ax: Axes | None = None, *, x: str | None = None) -> Axes:
    """Draw the best objective so far, as the solvers go on.

    Args:
        table: A sweep with `results=True`; or `reproduce().tables["convergence"]`; or a table with the columns
            `solver`, `generation`, `seed` and `objective`.
        ax: Where to draw. By default, in a new figure.
        x: For a sweep, "seconds" or "step". By default it is "seconds" if the runs had a time limit.

    Returns:
        The axes.
    """
    expect(table, pd.DataFrame, 'the table of a sweep, or reproduce().tables["convergence"]')
    if "generation" in table:
        return lines(table, "generation", "objective", ax)
    require_columns(table, ["result"], "sweep with results=True, which keeps each run's history")
    if x is None:
        x = "seconds" if any(result.method.time_limit for result in table.result) else "step"
    if x not in ("seconds", "step"):
        raise InputError(f'x = {x!r}: it must be "seconds" or "step"')
    return lines(_histories(table, x), x, "objective", ax)


def _histories(runs: pd.DataFrame, along: str) -> pd.DataFrame:
    """Each run's best objective at the same points. A run that has ended keeps its last value."""
    histories = [result.history for result in runs.result]
    ends = [history[along].max() for history in histories]
    if along == "seconds":  # a history may stop at the last gain, long before the run does
        ends += [result.solve_s for result in runs.result]
    points = np.linspace(0, max(ends, default=0), _POINTS_OF_A_HISTORY)
    points = np.unique(points.round() if along == "step" else points)

    best = []
    for history in histories:
        records_so_far = np.searchsorted(history[along], points, side="right")
        best.append(np.append(np.nan, history.objective)[records_so_far])
    settings = settings_of(runs)
    labels = runs[[*settings, "seed"]].iloc[np.arange(len(runs)).repeat(len(points))].reset_index(drop=True)
    table = labels.assign(**{along: np.tile(points, len(runs))}, objective=np.ravel(best))
    # A mean begins once every seed has a schedule. Until then it would be that of the quickest seeds.
    return table[table.objective.notna().groupby([table[name] for name in (*settings, along)]).transform("all")]


def objective_vs_tasks(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the objective against the number of tasks.

    Args:
        table: `reproduce().tables["objective_vs_tasks"]`, or a sweep that varies `num_tasks`.
        ax: Where to draw. By default, in a new figure.

    Returns:
        The axes.
    """
    return lines(table, "num_tasks", "objective", ax)


def against_optimum(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each objective as a share of the upper bound. The optimum lies between the best line and 100 %.

    Args:
        table: `reproduce().tables["against_optimum"]`, or a sweep that varies `num_tasks`.
        ax: Where to draw. By default, in a new figure.

    Returns:
        The axes.
    """
    require_columns(table, ["num_tasks"], _VARY_IT)
    shares = shortfalls(table) if "seed" in table else table
    ax = draw_lines(shares, "num_tasks", "percent_of_bound", ax, ceiling=100)
    ax.axhline(100, color="0.5", linewidth=0.6, zorder=1)
    return finish(ax, axis_label("num_tasks"), axis_label("percent_of_bound"))


def weight_energy_front(table: pd.DataFrame, ax: Axes | Sequence[Axes] | None = None) -> Axes | list[Axes]:
    """Draw weight against energy as λ varies, with a panel for each scenario.

    Args:
        table: `reproduce().tables["weight_energy_front"]`, or a sweep that varies `lam`.
        ax: Where to draw: one for each value in the column `scenario`, if there is one. By default, in a new figure.

    Returns:
        The axes, or a list of them if there are several panels.
    """
    require_columns(table, ["lam"], _VARY_IT)
    scenarios = list(table.groupby("scenario", sort=False)) if "scenario" in table else [("", table)]
    if ax is None:
        figure = canvas((COLUMN[0] * len(scenarios), COLUMN[1]), COLUMN_ROOM_PT)
        ax = list(figure.subplots(1, len(scenarios), squeeze=False)[0])
    panels = [ax] if isinstance(ax, Axes) else list(ax)
    if len(panels) != len(scenarios):
        raise InputError(f"the table has {len(scenarios)} scenarios; give as many axes, or pick one scenario's rows")
    for panel, (name, rows) in zip(panels, scenarios, strict=True):
        _draw_front(rows.drop(columns="scenario", errors="ignore"), panel)
        finish(panel, "Total energy", axis_label("weight"), plain(name))
    return panels[0] if len(panels) == 1 else panels


def _draw_front(table: pd.DataFrame, ax: Axes) -> None:
    fronts = split_lines(table, "lam", ["weight", "energy_j"])
    for number, line in enumerate(fronts):
        energy = line.rows.energy_j.to_numpy()
        weight = line.rows.weight.to_numpy()
        up = np.nan_to_num(line.rows.weight_high - weight)
        right = np.nan_to_num(line.rows.energy_j_high - energy)
        left = np.minimum(right, 0.9 * energy)  # a logarithmic axis cannot reach 0
        across = np.array([left, right])
        ax.errorbar(energy, weight, up, across, fmt="none", ecolor=line.style["color"], elinewidth=0.6, alpha=0.35)
        ax.plot(energy, weight, label=line.label, **line.style)
        if number == 0 or len(fronts) <= 2:  # more notes would overlap
            _note_ends(ax, line, "right" if number % 2 else "center")

    energies = pd.concat([line.rows.energy_j for line in fronts])
    if energies.min() > 0 and energies.max() > _LOGARITHMIC_RATIO * energies.min():
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.xaxis.set_major_formatter(EngFormatter("J"))
    ax.margins(0.1)
    legend_above(ax, fronts)


def _note_ends(ax: Axes, line: Line, align_first: str) -> None:
    """Write λ above the line's first point and below its last, or once if the eye cannot tell them apart."""

    def note(point: pd.Series, text: str, offset_pt: tuple[int, int], align: str) -> None:
        font = {"fontsize": font_pt(-1), "color": line.style["color"], "path_effects": HALO}
        ax.annotate(text, (point.energy_j, point.weight), offset_pt, textcoords="offset points", ha=align, **font)

    first = line.rows.iloc[0]
    last = line.rows.iloc[-1]
    if np.isclose(first.energy_j, last.energy_j, rtol=0.05) and np.isclose(first.weight, last.weight, rtol=0.01):
        note(first, f"λ = {first.lam:g} to {last.lam:g}", (5, -9), "left")
    else:
        note(first, f"λ = {first.lam:g}", (0, 5), align_first)
        note(last, f"λ = {last.lam:g}", (5, -9), "left")
