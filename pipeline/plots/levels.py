"""The charge of each battery and the data in each recorder along time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from pipeline.formats.text.names import Roster
from pipeline.model.result import Result
from pipeline.plots.margins import BATTERY, GAUGES, RECORDER, most_strained, readings, worst_readings
from pipeline.plots.rows import in_order, satellite_labels
from pipeline.plots.schedules import bars, days, legend_above, replan_line
from pipeline.plots.style import COLOURS, axes, finish, font_pt, plain, time_axis, time_label
from pipeline.tools.display import count
from pipeline.tools.errors import InputError, expect

_MOST_SATELLITES = 8  # by default; more rows would be too low to read on one page
_FULL = 0.8  # the height of a full battery or recorder, in rows; the rest parts one satellite from the next
_CHARGE, _STORAGE, _CONTACT = COLOURS[:3]


def battery_and_storage(result: Result, ax: Axes | None = None, *, satellites: Sequence[str] | None = None) -> Axes:
    """Draw a row for each satellite: its charge and its stored data as shares of capacity, its eclipses and contacts.

    Args:
        result: What `solve()` or `load_result()` returns, for a problem with a battery or a recorder.
        ax: The axes to draw on; by default those of a new figure.
        satellites: The catalogue numbers or names of those to draw. By default all, or in a large fleet the eight
            that come nearest to a flat battery or a full recorder.

    Returns:
        The axes.

    Raises:
        InputError: If the problem limits neither, or a satellite is unknown.
    """
    expect(result, Result, "what solve() returns")
    problem = result.problem
    charge = readings(result, BATTERY)
    storage = readings(result, RECORDER)
    limited = in_order([*charge.satellite.unique(), *storage.satellite.unique()])
    if not limited:
        raise InputError("this problem has no battery and no recorder; set spacecraft.battery_wh or storage_gbit")
    if satellites is None:
        shown = most_strained(result, _MOST_SATELLITES)
        which = count(len(limited), "satellite")
        if len(shown) < len(limited):
            which = f"the {len(shown)} of {which} that come nearest to a limit"
    else:
        shown = _named(result, satellites)
        which = count(len(shown), "satellite")

    ax = axes(ax, (9, 1.5 + 0.85 * max(len(shown), 2)))
    _rows(ax, [satellite_labels(problem)[satellite] for satellite in shown])
    keys: dict[str, Artist] = {}
    for row, satellite in enumerate(shown):
        empty = -row  # the height of an empty battery or recorder
        if len(own := charge[charge.satellite == satellite]):
            (keys["charge"],) = ax.plot(days(own.time), empty + _FULL * own.share, color=_CHARGE, linewidth=1.3)
        if len(own := storage[storage.satellite == satellite]):
            course = "steps-post" if problem.rules.delivery == "whole" else "default"  # data that flows has slopes
            steps: dict[str, Any] = {"drawstyle": course, "color": _STORAGE, "linewidth": 1}
            (keys["data on board"],) = ax.plot(days(own.time), empty + _FULL * own.share, **steps)
    if problem.eclipses is not None:
        keys["eclipse"] = _stripes(ax, problem.eclipses, shown, facecolor="0.9", linewidth=0)
    keys["contact"] = _stripes(ax, result.contacts, shown, color=_CONTACT, alpha=0.35, linewidth=0.4)
    if problem.replan is not None:
        keys["replanned from here"] = replan_line(ax, problem.replan.until)

    ax.set_xlim(*dates.date2num([problem.grid.start, problem.grid.end]))
    finish(ax, time_label(ax), "Satellite", f"On board {which}\n{_worst_levels(result, shown)}".strip())
    for label, key in keys.items():
        key.set_label(label)
    legend_above(ax, list(keys.values()))
    ax.grid(False)
    return ax


def _worst_levels(result: Result, satellites: list[str]) -> str:
    """The lowest charge and the fullest recorder among these satellites, in a line."""
    parts = []
    for gauge in GAUGES:
        worst = worst_readings(result, gauge)
        worst = worst[worst.satellite.isin(satellites)]
        if len(worst):
            parts.append(f"{gauge.worst} {worst.amount.iloc[0]}")
    return ", ".join(parts)


def _named(result: Result, names: Sequence[str]) -> list[str]:
    """The ids of the satellites that a user names."""
    if isinstance(names, str | int):
        names = [names]
    known = dict.fromkeys(satellite_labels(result.problem), "")
    known |= {satellite.id: satellite.name for satellite in result.problem.satellites}
    roster = Roster(known.items())
    ids = []
    for name in names:
        try:
            ids.append(roster.find(str(name)))
        except ValueError as error:
            raise InputError(f"satellite {name!r} {error}") from None
    if not ids:
        raise InputError("satellites is empty; name at least one, or leave it out")
    return list(dict.fromkeys(ids))


def _rows(ax: Axes, names: list[str]) -> None:
    """A row for each name, from the top down, with lines and a scale for empty and full."""
    empty = -np.arange(len(names))
    limits = np.concatenate([empty, empty + _FULL])
    ax.set_yticks(empty + _FULL / 2, [plain(name) for name in names])
    ax.set_ylim(empty[-1] - 0.1, _FULL + 0.1)
    ax.hlines(limits, 0, 1, "0.7", linewidth=0.5, transform=ax.get_yaxis_transform(), zorder=1)
    scale = ax.secondary_yaxis("right")
    scale.set_yticks(limits, ["empty"] * len(names) + ["full"] * len(names))
    scale.tick_params(labelsize=font_pt(-1), length=0, labelcolor="0.4")
    scale.spines["right"].set_visible(False)
    time_axis(ax)


def _stripes(ax: Axes, table: pd.DataFrame, satellites: list[str], **style: Any) -> Artist:
    """Shade each period of the table in its satellite's row."""
    row = pd.Index(satellites).get_indexer(table.satellite)
    return bars(ax, table[row >= 0], _FULL / 2 - row[row >= 0], _FULL, **style)
