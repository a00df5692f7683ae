"""The panel's pictures, as PNG files in memory.

Their margins are set here, and not by Matplotlib's layout. That is faster, lines up the two charts over time, and keeps
the axes still while a slider moves.
"""

import gc
import io
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any, NamedTuple

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from pipeline.model.result import Result
from pipeline.plots import gantt, ground_tracks, timeline
from pipeline.plots.style import finish, font_pt, legend, plain, solver_styles
from pipeline.scenarios.scenario import Scenario
from pipeline.tools.display import SOLVER_NAMES

# In inches. The map and the trade-off stand side by side, and are together as wide as a chart over time.
MAP_WIDTH, TRADE_WIDTH = 6.8, 3.0
_UPPER_HEIGHT = 2.65
_ROW_HEIGHT, _ROWS_HEIGHT = 0.24, (0.95, 6.0)  # of each row over time; the least and the most of them all
_LETTER_WIDTH, _LABEL_HEIGHT = 0.075, 0.18
_DPI = 140  # about 1.25 pixels for each of the screen's
_STYLE: Any = {"font.size": 9, "axes.titley": 1.0}  # to place a title itself, Matplotlib would measure every tick
_LOGARITHMIC_RATIO = 30  # of the most energy to the least, from which a linear axis would hide the small ones


class _Margins(NamedTuple):
    """The room around the axes for labels and legends, in inches."""

    left: float
    right: float
    below: float = 0.45
    above: float = 0.25


def map_picture(scenario: Scenario) -> bytes:
    """The ground tracks. It is empty for imported windows, which have no orbits."""
    if not scenario.satellites:
        return b""

    def draw(ax: Axes) -> None:
        ground_tracks(scenario, ax).set(xlabel="", ylabel="", xticks=[], yticks=[], anchor="NW", frame_on=False)

    return _png(draw, MAP_WIDTH, _UPPER_HEIGHT, _Margins(left=0.1, right=2.1, below=0.1))


def windows_picture(scenario: Scenario) -> bytes:
    """The windows of each satellite."""
    windows = scenario.windows

    def draw(ax: Axes) -> None:
        timeline(windows, ax).set(xlim=(scenario.start, scenario.start + timedelta(hours=scenario.hours)), xlabel="")

    return _over_time(draw, windows, rows=windows.satellite.nunique(), below=0.28)


def schedule_picture(result: Result) -> bytes:
    """The transmissions of each antenna."""
    problem = result.problem
    return _over_time(lambda ax: gantt(result, ax), problem.windows, rows=sum(problem.antennas.values()), below=0.45)


def trade_picture(runs: pd.DataFrame) -> bytes:
    """Weight against energy for runs on one problem. The last is the one on the screen."""
    return _png(lambda ax: _trade(runs, ax), TRADE_WIDTH, _UPPER_HEIGHT, _Margins(left=0.7, right=0.12))


def _trade(runs: pd.DataFrame, ax: Axes) -> None:
    styles = solver_styles(runs.solver)
    for solver, own in runs.sort_values("lam").groupby("solver"):
        ax.plot(own.energy_j, own.weight, label=SOLVER_NAMES[solver], **styles[solver])
    last = runs.iloc[-1]
    ax.plot(last.energy_j, last.weight, "o", markersize=11, markerfacecolor="none", markeredgecolor="0.3")
    beside: dict[str, Any] = {"xytext": (0, 9), "textcoords": "offset points", "ha": "center", "fontsize": font_pt()}
    ax.annotate(f"λ = {last.lam:g}", (last.energy_j, last.weight), **beside)
    if runs.energy_j.max() > _LOGARITHMIC_RATIO * runs.energy_j.min() > 0:
        ax.set_xscale("log")
        ax.minorticks_off()
    else:
        ax.locator_params(axis="x", nbins=4)
    ax.margins(x=0.2)
    ax.set_ylim(0, 1.2 * runs.weight.max() or 1)
    legend(ax)
    finish(ax, "Energy (J)", "Weight sent", "Your runs on these tasks")


def _over_time(draw: Callable[[Axes], object], windows: pd.DataFrame, rows: int, below: float) -> bytes:
    """A chart with room for the names in `windows` on its left, and for a legend or a colour scale on its right."""
    stations = _width(windows.station.unique())
    left = 0.35 + max(stations + _width([" #1"]), _width(windows.satellite.unique()))
    margins = _Margins(left, right=max(0.9, 0.55 + stations), below=below)
    least, most = _ROWS_HEIGHT
    height = min(max(_ROW_HEIGHT * rows, least), most) + margins.below + margins.above
    return _png(draw, MAP_WIDTH + TRADE_WIDTH, height, margins)


def _width(names: Iterable[str]) -> float:
    return _LETTER_WIDTH * max((len(plain(name)) for name in names), default=0)


@contextmanager
def _collecting_garbage_afterwards() -> Iterator[None]:
    """A figure has so many objects that drawing a few would set off a full collection, which takes 0.3 s."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collecting_garbage_afterwards()
def _png(draw: Callable[[Axes], object], width: float, height: float, margins: _Margins) -> bytes:
    """Draw on a figure that pyplot does not know, so that the notebook does not show it as well."""
    left, right = margins.left / width, 1 - margins.right / width
    bottom, top = margins.below / height, 1 - margins.above / height
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `fit_fonts` has said so, once
        figure = Figure((width, height), dpi=_DPI)
        figure.set_layout_engine("none")
        canvas = FigureCanvasAgg(figure)
        draw(figure.add_subplot())
        ax, *scales = figure.axes
        ax.set_position((left, bottom, right - left, top - bottom))
        for scale in scales:
            scale.minorticks_off()
            scale.yaxis.set_offset_position("left")
            scale.set_box_aspect(None)
            scale.set_position((right + 0.012, bottom, 0.01, top - bottom))
        ax.xaxis.set_label_coords((left + right) / 2, _LABEL_HEIGHT / height, figure.transFigure)
        ax.yaxis.set_label_coords(_LABEL_HEIGHT / width, (bottom + top) / 2, figure.transFigure)
        canvas.draw()
    file = io.BytesIO()
    pixels = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba())
    pixels.convert("RGB").save(file, "png", compress_level=1)
    return file.getvalue()
