"""Windows, outages and transmissions along time."""

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Patch

from pipeline.flow.tables import seconds_of
from pipeline.model.result import Result
from pipeline.model.spacecraft import MBIT_PER_GBIT
from pipeline.plots.rows import (
    antenna_labels,
    antennas_of,
    bookings_shown,
    in_order,
    joined,
    on_each_antenna,
    outages_by,
    outages_in_lanes,
)
from pipeline.plots.style import COLOURS, axes, finish, font_pt, legend, one_window, plain, time_axis, time_label
from pipeline.tools.compiled import Array
from pipeline.tools.display import count
from pipeline.tools.errors import InputError, expect

_LABELLED_ROWS = 50  # as many labels as fit on the tallest figure
_RULED_ROWS = 20  # up to here, a row is tall enough to be split into a strip for each colour
_NAMED_TASKS = 70  # as many upright names as fit across the figure
_OUTLINED_TASKS = 3000  # an outline keeps a short transmission visible, but more of them would hide each other
_LOGARITHMIC_RATIO = 20  # of the highest value to the lowest; beyond it, a linear scale gives most bars one colour
_ONE_RATE = 0.999  # where the mean rate is this share of the highest, a scale of colours would show nothing
_KEYS_BESIDE_TITLE = 2
_IN_VIEW = "0.88"
_OUTAGE = "#C62828"
_CONTACT = "0.62"
_BOOKINGS = {"confirmed": "#1B7F4B", "refused": "#7B3FA0", "failed": "#16232F"}  # as on the page


def timeline(
    windows: pd.DataFrame,
    ax: Axes | None = None,
    *,
    by: Literal["satellite", "station"] = "satellite",
    outages: pd.DataFrame | None = None,
    keep_until: datetime | None = None,
) -> Axes:
    """Draw a row of windows for each satellite or station, coloured by the other end if there are few of those.

    Args:
        windows: The `.windows` of a scenario or a problem.
        ax: The axes to draw on; by default those of a new figure.
        by: "satellite" or "station": what a row stands for.
        outages: The `.outages` of a problem, to draw over the windows.
        keep_until: The moment of a replan, to mark with a line.

    Returns:
        The axes.
    """
    expect(windows, pd.DataFrame, "the .windows of a scenario or a problem")
    if by not in ("satellite", "station"):
        raise InputError(f"by = {by!r}: choose satellite or station")
    other = "station" if by == "satellite" else "satellite"
    names = in_order(windows[by])
    others = in_order(windows[other])
    ax = _axes_with_rows(ax, names)
    row = pd.Index(names).get_indexer(windows[by])
    keys: list[Artist] = []
    has_lanes = len(others) <= len(COLOURS) and len(names) <= _RULED_ROWS  # so that no colour hides another
    strips = max(1, len(others)) if has_lanes else 1
    if len(others) <= len(COLOURS):
        for number, name in enumerate(others):
            own = (windows[other] == name).to_numpy()
            style = {"color": COLOURS[number], "linewidth": 0.3, "label": plain(name)}
            keys.append(bars(ax, windows[own], row[own] + _lane_offset(number, strips), 0.8 / strips, **style))
    else:
        opacity = 0.35 if by == "station" else 0.8  # a station's windows overlap, and then show darker
        bars(ax, windows, row, 0.8, facecolor=COLOURS[0], alpha=opacity, linewidth=0)
    ax.autoscale(axis="x")
    ax.margins(x=0)
    ax.set_xlim(ax.get_xlim())  # an outage may outlast the windows, and must not widen the axis
    if outages is not None:
        expect(outages, pd.DataFrame, "the .outages of a problem")
        shown = outages_in_lanes(outages, windows, by) if has_lanes else outages_by(outages, windows, by)
        lanes = pd.Index(others).get_indexer(shown[other]) if has_lanes else None
        keys += _outages(ax, shown, pd.Index(names).get_indexer(shown[by]), lanes, strips)
    if keep_until is not None:
        keys.append(replan_line(ax, keep_until))
    if keys:
        legend(ax, keys, beside=True)
    title = f"{count(len(windows), 'window')} of {count(len(names), by)} with {count(len(others), other)}"
    finish(ax, time_label(ax), by.capitalize(), title)
    if len(names) <= _RULED_ROWS:
        ax.grid(False, axis="y")
        ax.hlines(np.arange(len(names) - 1) + 0.5, 0, 1, "0.85", linewidth=0.5, transform=ax.get_yaxis_transform())
    return ax


def gantt(
    result: Result,
    ax: Axes | None = None,
    *,
    by: Literal["antenna", "satellite"] = "antenna",
    window: int | None = None,
) -> Axes:
    """Draw the transmissions over their windows, coloured by power, with any outages and the moment of a replan.

    Where data flows, the pieces lie over their contacts and are coloured by rate. Bookings are marked above them.

    Args:
        result: What `solve()` or `load_result()` returns.
        ax: The axes to draw on; by default those of a new figure.
        by: "antenna" or "satellite": what a row stands for.
        window: A row number of `result.problem.windows`, to zoom to that pass and name its tasks.

    Returns:
        The axes.
    """
    expect(result, Result, "what solve() returns")
    if by not in ("antenna", "satellite"):
        raise InputError(f"by = {by!r}: choose antenna or satellite")
    problem = result.problem
    windows = problem.windows
    sent = result.schedule
    flows = problem.rules.delivery != "whole"
    contacts = result.contacts if flows else sent.iloc[:0]  # those of whole tasks are only the sums of their bars
    span = [problem.grid.start, problem.grid.end]
    title = f"{plain(result.solver)}: {result.tasks_sent:,} of {count(len(problem.tasks), 'task')}"
    if flows:
        title += f" in full, {result.data_mbit / MBIT_PER_GBIT:,.1f} Gbit"
    title += f", objective {result.objective:.4f}"
    if window is not None:
        chosen = one_window(windows, window)
        margin = (chosen.end - chosen.start) / 25
        span = [chosen.start - margin, chosen.end + margin]
        windows = _around(windows, chosen)
        sent = _around(sent, chosen)
        contacts = _around(contacts, chosen)
        title = f"{plain(chosen.satellite)} over {plain(chosen.station)}, and what else either is doing"

    antennas = antennas_of(result)
    in_view = joined(windows, "satellite" if by == "satellite" else "station")  # far fewer bars for a large fleet
    in_view, window_labels = _labelled(in_view, by, antennas)
    sent, sent_labels = _labelled(sent, by, antennas)
    contacts, contact_labels = _labelled(contacts, by, antennas)
    labels = pd.concat([window_labels, sent_labels, contact_labels])  # a replan's past may lie outside every window
    names = pd.Index(in_order(labels.unique()))
    ax = _axes_with_rows(ax, list(names))
    sent_row = names.get_indexer(sent_labels)
    grey = {"facecolor": _IN_VIEW, "linewidth": 0, "label": "in view"}
    keys: list[Artist] = [bars(ax, in_view, names.get_indexer(window_labels), 0.85, **grey)]
    if len(contacts):
        darker = {"facecolor": _CONTACT, "linewidth": 0, "label": "contact"}
        keys.append(bars(ax, contacts, names.get_indexer(contact_labels), 0.72, **darker))
    if len(sent):
        keys += _transmissions(ax, sent, sent_row, flows=flows, zoomed=window is not None)
    if window is not None:
        own = ((sent.satellite == chosen.satellite) & (sent.station == chosen.station)).to_numpy()
        outline: dict[str, Any] = {"facecolor": "none", "edgecolor": "black", "linewidth": 0.8}
        bars(ax, sent[own], sent_row[own], 0.6, **outline)
        keys.append(Patch(label="this contact", **outline))
    if problem.outages is not None:
        shown, labels = _labelled(outages_by(problem.outages, problem.windows, by), by, antennas)
        keys += _outages(ax, shown, names.get_indexer(labels))
    if problem.bookings is not None:
        shown, labels = _labelled(bookings_shown(result), by, antennas)
        keys += _bookings(ax, shown, names.get_indexer(labels))
    if problem.replan is not None:
        keys.append(replan_line(ax, problem.replan.until))
    ax.set_xlim(*dates.date2num(span))
    finish(ax, time_label(ax), by.capitalize(), title)
    legend_above(ax, keys)
    ax.grid(False, axis="y")
    return ax


def days(times: pd.Series) -> Array:
    """Times as Matplotlib counts them."""
    return dates.date2num(times.to_numpy("datetime64[us]"))


def bars(ax: Axes, table: pd.DataFrame, middle: Array, height: float | Array, **style: Any) -> PolyCollection:
    """Draw a bar from each row's `start` to its `end`, centred at the height `middle`."""
    start = days(table.start)
    end = days(table.end)
    top = middle - height / 2
    bottom = middle + height / 2
    corners: Any = np.array([[start, top], [end, top], [end, bottom], [start, bottom]]).transpose(2, 0, 1)
    collection = PolyCollection(corners, **style)
    ax.add_collection(collection)
    return collection


def replan_line(ax: Axes, until: datetime) -> Artist:
    """Mark the moment up to which an earlier plan was kept."""
    return ax.axvline(dates.date2num(until), color="black", linestyle="--", linewidth=1, label="replanned from here")


def legend_above(ax: Axes, keys: list[Artist]) -> None:
    """A legend in one line: opposite the title, or under it if both might not fit."""
    if len(keys) > _KEYS_BESIDE_TITLE:
        ax.set_title(ax.get_title("left"), loc="left", fontsize=font_pt(1), pad=2.3 * font_pt())
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderpad": 0, "ncols": len(keys)}
    ax.legend(handles=keys, fontsize=font_pt(), frameon=False, columnspacing=1, handlelength=1.5, **place)


def _axes_with_rows(ax: Axes | None, names: list[str]) -> Axes:
    """Axes with a row for each name. Where there are many, only some are labelled."""
    height_in = float(np.clip(1.3 + 0.3 * len(names), 2.4, 8))
    ax = axes(ax, (9, height_in))
    step = math.ceil(len(names) / _LABELLED_ROWS) or 1
    ax.set_yticks(range(0, len(names), step), [plain(name) for name in names[::step]])
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    time_axis(ax)
    return ax


def _around(table: pd.DataFrame, window: pd.Series) -> pd.DataFrame:
    """The rows that share a window's time, and its satellite or station."""
    related = (table.satellite == window.satellite) | (table.station == window.station)
    return table[related & (table.end > window.start) & (table.start < window.end)]


def _labelled(table: pd.DataFrame, by: str, antennas: Mapping[str, int]) -> tuple[pd.DataFrame, pd.Series]:
    """The bars to draw, and the label of the row that each belongs in."""
    if by == "satellite":
        return table, table.satellite
    table = on_each_antenna(table, antennas)
    return table, antenna_labels(table, antennas)


def _lane_offset(lane: Any, strips: int) -> Any:
    """How far the middle of a lane is from that of its row."""
    return 0.8 * ((lane % strips + 0.5) / strips - 0.5)


def _outages(ax: Axes, outages: pd.DataFrame, rows: Array, lanes: Array | None = None, strips: int = 1) -> list[Artist]:
    """Hatch a row or lane that is out, and underline the passes that other outages touch. Return the legend's keys."""
    lanes = np.full(len(rows), -1) if lanes is None else lanes  # −1 stands for the whole row
    middle = rows + np.where(lanes >= 0, _lane_offset(lanes, strips), 0)
    height = np.where(lanes >= 0, 0.8 / strips, 0.85)
    whole = outages.whole.to_numpy(bool) & (rows >= 0)
    partial = ~outages.whole.to_numpy(bool) & (rows >= 0)
    keys: list[Artist] = []
    if whole.any():
        hatched = {"facecolor": f"{_OUTAGE}22", "edgecolor": _OUTAGE, "hatch": "////", "linewidth": 0.4}
        keys.append(bars(ax, outages[whole], middle[whole], height[whole], label="outage", **hatched))
    if partial.any():
        solid = {"color": _OUTAGE, "linewidth": 0.4}
        under = (middle + height / 2)[partial]
        keys.append(bars(ax, outages[partial], under, 0.12 / math.sqrt(strips), label="partial outage", **solid))
    return keys


def _bookings(ax: Axes, bookings: pd.DataFrame, rows: Array) -> list[Artist]:
    """Draw a line above each booking, in the colour of its status. Return the legend's keys."""
    keys: list[Artist] = []
    for status, colour in _BOOKINGS.items():
        own = (bookings.status == status).to_numpy() & (rows >= 0)
        if own.any():
            keys.append(bars(ax, bookings[own], rows[own] - 0.42, 0.12, color=colour, linewidth=0.4, label=status))
    return keys


def _transmissions(ax: Axes, sent: pd.DataFrame, rows: Array, *, flows: bool, zoomed: bool) -> list[Artist]:
    """Draw what is sent, coloured by its power or, where data flows, by its rate. Return the legend's keys."""
    if zoomed:
        edges = {"edgecolor": "white", "linewidth": 0.6}
    else:
        edges = {"edgecolor": "face", "linewidth": 0.4 if len(sent) < _OUTLINED_TASKS else 0}
    seconds = seconds_of(sent)
    values = sent.size_mbit.to_numpy() / seconds if flows else sent.power_w.to_numpy()
    keys: list[Artist] = []
    if flows and np.average(values, weights=seconds) > _ONE_RATE * values.max():
        label = f"sending at {values.max():,.4g} Mbit/s"
        keys.append(bars(ax, sent, rows, 0.6, facecolor=COLOURS[0], label=label, **edges))
        is_light = np.zeros(len(sent), bool)
    else:
        logarithmic = 0 < _LOGARITHMIC_RATIO * values.min() < values.max()
        norm = LogNorm(values.min(), values.max()) if logarithmic else Normalize(0, values.max())
        drawn = bars(ax, sent, rows, 0.6, array=values, cmap="viridis", norm=norm, **edges)
        _colour_scale(ax, drawn, "Rate (Mbit/s)" if flows else "Power (W)", rows.max())
        is_light = norm(values) > 0.55  # viridis turns from dark to light about here
    if zoomed and len(sent) <= _NAMED_TASKS:
        upright: dict[str, Any] = {"rotation": 90, "ha": "center", "va": "center", "fontsize": font_pt(-1.5)}
        middles = (days(sent.start) + days(sent.end)) / 2
        has_room = seconds >= (seconds.sum() / _NAMED_TASKS if flows else 0)  # a piece may last a millisecond
        for bar in np.flatnonzero(has_room):
            colour = "black" if is_light[bar] else "white"
            ax.text(middles[bar], rows[bar], plain(sent.task.iloc[bar], 12), color=colour, clip_on=True, **upright)
    return keys


def _colour_scale(ax: Axes, drawn: PolyCollection, label: str, last_row: int) -> None:
    slenderness = np.clip(2 * last_row, 12, 30)  # keeps the scale about as wide on a tall figure as on a low one
    scale = ax.figure.colorbar(drawn, ax=ax, pad=0.015, aspect=slenderness)
    scale.set_label(label, fontsize=font_pt(1))
    scale.ax.tick_params(labelsize=font_pt(), which="both")
    scale.ax.yaxis.get_offset_text().set_fontsize(font_pt())
