"""Windows and transmissions along time."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Patch

from pipeline.model.result import Result
from pipeline.plots.style import COLOURS, FONT_PT, axes, finish, legend, one_window, plain, time_axis, time_label
from pipeline.tools.compiled import Array
from pipeline.tools.display import count
from pipeline.tools.errors import InputError, expect

_LABELLED_ROWS = 50
_NAMED_TASKS = 70


def _rows(ax: Axes | None, names: list[str]) -> Axes:
    """Axes with a row for each name. Where there are many, only some are labelled."""
    ax = axes(ax, (9, float(np.clip(1.3 + 0.3 * len(names), 2.4, 8))))
    step = math.ceil(len(names) / _LABELLED_ROWS) or 1
    ax.set_yticks(range(0, len(names), step), [plain(name) for name in names[::step]])
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    time_axis(ax)
    return ax


def _days(times: pd.Series) -> Array:
    return dates.date2num(times.to_numpy("datetime64[us]"))


def _bars(ax: Axes, table: pd.DataFrame, middle: Array, height: float, **style: Any) -> PolyCollection:
    start, end, top, bottom = _days(table.start), _days(table.end), middle - height / 2, middle + height / 2
    corners: Any = np.array([[start, top], [end, top], [end, bottom], [start, bottom]]).transpose(2, 0, 1)
    bars = PolyCollection(corners, **style)
    ax.add_collection(bars)
    return bars


def _sorted(names: pd.Series) -> list[str]:
    return sorted(names.unique(), key=lambda name: name.zfill(12) if name.isdigit() else name)


def timeline(
    windows: pd.DataFrame, ax: Axes | None = None, *, by: Literal["satellite", "station"] = "satellite"
) -> Axes:
    """A row of windows for each satellite or station, coloured by the other end if there are few of those."""
    expect(windows, pd.DataFrame, "the .windows of a scenario or a problem")
    if by not in ("satellite", "station"):
        raise InputError(f"by = {by!r}: choose satellite or station")
    other = "station" if by == "satellite" else "satellite"
    names, others = _sorted(windows[by]), _sorted(windows[other])
    ax, row = _rows(ax, names), pd.Index(names).get_indexer(windows[by])
    if 0 < len(others) <= len(COLOURS):
        lanes = len(others) if len(names) <= 20 else 1  # a lane for each colour, so that none hides another
        for number, name in enumerate(others):
            own = (windows[other] == name).to_numpy()
            middle = row[own] + 0.8 * ((number % lanes + 0.5) / lanes - 0.5)
            _bars(ax, windows[own], middle, 0.8 / lanes, color=COLOURS[number], linewidth=0.3, label=plain(name))
        legend(ax, beside=True)
    else:
        _bars(ax, windows, row, 0.8, facecolor=COLOURS[0], alpha=0.35 if by == "station" else 0.8, linewidth=0)
    ax.autoscale(axis="x")
    ax.margins(x=0)
    title = f"{count(len(windows), 'window')} of {count(len(names), by)} with {count(len(others), other)}"
    finish(ax, time_label(ax), by.capitalize(), title)
    if len(names) <= 20:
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
    """Transmissions over their windows, coloured by power. `window`, a row of `.windows`, zooms to that contact."""
    expect(result, Result, "what solve() returns")
    if by not in ("antenna", "satellite"):
        raise InputError(f"by = {by!r}: choose antenna or satellite")
    problem = result.problem
    windows, sent, span = problem.windows, result.schedule, [problem.grid.start, problem.grid.end]
    title = f"{plain(result.solver)}: {len(sent):,} of {count(len(problem.tasks), 'task')}"
    title += f", objective {result.objective:.4f}"
    if window is not None:
        contact = one_window(windows, window)
        margin = (contact.end - contact.start) / 25
        span = [contact.start - margin, contact.end + margin]
        windows, sent = _around(windows, contact), _around(sent, contact)
        title = f"{plain(contact.satellite)} over {plain(contact.station)}, and what else either is doing"
    if by == "antenna":
        windows = windows.loc[windows.index.repeat(windows.station.map(problem.antennas))]
        windows = windows.assign(antenna=windows.groupby(level=0).cumcount() + 1)
    lanes = [_lanes(table, by, problem.antennas) for table in (windows, sent)]
    names = _sorted(lanes[0])
    ax = _rows(ax, names)
    window_row, sent_row = (pd.Index(names).get_indexer(lane) for lane in lanes)
    _bars(ax, windows, window_row, 0.85, facecolor="0.88", linewidth=0)
    if len(sent):
        _transmissions(ax, sent, sent_row, zoomed=window is not None)
    keys = [Patch(color="0.88", label="in view")]
    if window is not None:
        own = ((sent.satellite == contact.satellite) & (sent.station == contact.station)).to_numpy()
        outline: dict[str, Any] = {"facecolor": "none", "edgecolor": "black", "linewidth": 0.8}
        _bars(ax, sent[own], sent_row[own], 0.6, **outline)
        keys.append(Patch(label="this contact", **outline))
    ax.set_xlim(*dates.date2num(span))
    above: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderpad": 0, "ncols": 2}
    ax.legend(handles=keys, fontsize=FONT_PT, frameon=False, **above)
    finish(ax, time_label(ax), by.capitalize(), title).grid(False, axis="y")
    return ax


def _around(table: pd.DataFrame, contact: pd.Series) -> pd.DataFrame:
    """The rows that share a contact's time, and its satellite or station."""
    related = (table.satellite == contact.satellite) | (table.station == contact.station)
    return table[related & (table.end > contact.start) & (table.start < contact.end)]


def _lanes(table: pd.DataFrame, by: str, antennas: Mapping[str, int]) -> pd.Series:
    if by == "satellite":
        return table.satellite
    station = table.station.astype(str)
    return station.where(station.map(antennas) == 1, station + " #" + table.antenna.astype(str))


def _transmissions(ax: Axes, sent: pd.DataFrame, rows: Array, *, zoomed: bool) -> None:
    power = sent.power_w.to_numpy()
    norm = LogNorm(power.min(), power.max()) if power.max() > 20 * power.min() else Normalize(0, power.max())
    edge, width = ("white", 0.6) if zoomed else ("face", 0.4 if len(sent) < 3000 else 0)
    bars = _bars(ax, sent, rows, 0.6, array=power, cmap="viridis", norm=norm, edgecolor=edge, linewidth=width)
    scale = ax.figure.colorbar(bars, ax=ax, pad=0.015, aspect=np.clip(2 * rows.max(), 12, 30))
    scale.set_label("Power (W)", fontsize=FONT_PT + 1)
    scale.ax.tick_params(labelsize=FONT_PT, which="both")
    scale.ax.yaxis.get_offset_text().set_fontsize(FONT_PT)
    if zoomed and len(sent) <= _NAMED_TASKS:
        upright: dict[str, Any] = {"rotation": 90, "ha": "center", "va": "center", "fontsize": 6.5, "clip_on": True}
        middles = (_days(sent.start) + _days(sent.end)) / 2
        for task, day, row, shade in zip(sent.task, middles, rows, norm(power), strict=True):
            ax.text(day, row, plain(task, 12), color="black" if shade > 0.55 else "white", **upright)
