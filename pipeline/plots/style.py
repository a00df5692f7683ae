"""What all pictures share. Nothing here changes Matplotlib's global settings."""

import warnings
from collections.abc import Callable, Collection, Iterable, Sequence
from contextvars import ContextVar
from datetime import UTC
from itertools import count
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.text import Text

from pipeline.plots.fonts import fit_fonts
from pipeline.tools.display import printable
from pipeline.tools.errors import InputError

# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers and dashes do the same in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
_MORE_COLOURS = ("#882255", "#332288", "#999933", "#44AA99", "#8C510A", "#AA4499", "#117733")
_MARKERS = "os^DvPX*<>xd+ph"  # those that look like a circle in small print come last
_MARKER_PT = {"*": 6.5, "P": 5, "X": 5, "x": 4.5, "+": 5.5, "<": 4.5, ">": 4.5}  # any smaller, they are mere dots
_INK_AND_GAP = (  # in turn, in widths of the line
    *((8, 2), (2, 3), (7, 1, 2, 1), (4, 1, 1, 1, 1, 1), (12, 2), (1, 3), (2, 1)),
    *((5, 4), (1, 1, 1, 4), (10, 2, 1, 2), (3, 1, 3, 4)),
)
_DASHES = ("-", "--", "-.", ":", *((0, pattern) for pattern in _INK_AND_GAP))
_BUILT_IN = ("edo", "ga", "random", "search", "exact", "greedy", "edf")  # each has the line style of its place here
_own_solvers: dict[str, int] = {}  # the line style that each other solver was given, the latest drawn last
COLUMN = (3.5, 2.7)  # inches: one column of a journal
COLUMN_ROOM_PT = 12  # the largest text with which a figure keeps that size
_ROOM_PT = 10  # likewise for the other figures
FONT_PT = 8
HALO = [withStroke(linewidth=2, foreground="white")]  # keeps a label legible over lines
_TAIL = 8  # characters kept at the end of a long name, where the names of a series differ
_off_screen = ContextVar("off_screen", default=False)


def font_pt(step: float = 0) -> float:
    """The size of text, which follows Matplotlib's `font.size`.

    Args:
        step: 0 for ticks and legends, 1 for labels and titles, which have `font.size` itself, and -1 for small notes.
    """
    return mpl.rcParams["font.size"] * (FONT_PT + step) / (FONT_PT + 1)


def line_style(number: int) -> dict[str, Any]:
    """The style of a figure's nth line."""
    colours = COLOURS + _MORE_COLOURS
    marker = _MARKERS[number % len(_MARKERS)]
    return {
        "color": colours[number % len(colours)],
        "marker": marker,
        "linestyle": _DASHES[number % len(_DASHES)],
        "markersize": _MARKER_PT.get(marker, 3.5),
        "linewidth": 1.2,
    }


def solver_styles(names: Iterable[object]) -> dict[Any, dict[str, Any]]:
    """A different line style for each solver of a figure, whatever their order.

    A built-in solver always has the same one, in any letter case. Any other keeps the one that it first gets in this
    process, so that it looks the same in all the figures of a notebook or script.
    """
    numbers: dict[Any, int] = {}
    names = sorted(set(names), key=str)
    for name in names:
        spelling = str(name).lower()
        if spelling in _BUILT_IN and _BUILT_IN.index(spelling) not in numbers.values():
            numbers[name] = _BUILT_IN.index(spelling)
        elif str(name) in _own_solvers:
            numbers[name] = _own_solvers[str(name)] = _own_solvers.pop(str(name))
    for name in names:
        if name not in numbers:
            numbers[name] = _own_solvers[str(name)] = _spare_style(in_figure=numbers.values())
    return {name: line_style(number) for name, number in numbers.items()}


def _spare_style(in_figure: Collection[int]) -> int:
    """The first style that no solver has. If all are taken, that of the solver that was drawn longest ago."""
    spare = next(number for number in count(len(_BUILT_IN)) if number not in _own_solvers.values())
    absent = [name for name, number in _own_solvers.items() if number not in in_figure]
    return _own_solvers.pop(absent[0]) if spare >= len(_MARKERS) and absent else spare


def plain(text: object, most: int = 28) -> str:
    """A user's name as a label: not read as mathematics, not hidden from a legend, and not too long."""
    shown = printable(text)
    if len(shown) > most:
        shown = f"{shown[: most - _TAIL - 1]}…{shown[-_TAIL:]}"
    if shown.startswith("_"):
        shown = f" {shown}"
    return shown.replace("$", r"\$")


def canvas(size: tuple[float, float], room_pt: float = _ROOM_PT) -> Figure:
    """An empty figure. It is on screen, unless `save()` is drawing it.

    Args:
        size: In inches.
        room_pt: The largest `font.size` that fits in that. Beyond it, the figure grows with its text.
    """
    growth = max(1, mpl.rcParams["font.size"] / room_pt)
    grown = (size[0] * growth, size[1] * growth)
    if _off_screen.get():
        return Figure(figsize=grown, layout="constrained")
    from matplotlib import pyplot  # picks a display, which saving to a file has no need of

    return pyplot.figure(figsize=grown, layout="constrained", dpi=140 if size[0] < 5 else None)


def axes(ax: Axes | None, size: tuple[float, float], room_pt: float = _ROOM_PT) -> Axes:
    """The user's axes, or else new ones on a `canvas` of this size."""
    return canvas(size, room_pt).add_subplot() if ax is None else ax


def finish(ax: Axes, x: str, y: str, title: str = "") -> Axes:
    """Label and style the axes. Call it last, since it also finds fonts for every name that has been drawn."""
    ax.set_xlabel(x, fontsize=font_pt(1))
    ax.set_ylabel(y, fontsize=font_pt(1))
    ax.set_title(title, fontsize=font_pt(1), loc="left")
    ax.tick_params(labelsize=font_pt(), which="both")
    ax.grid(color="0.9", linewidth=0.5)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_offset_text().set_fontsize(font_pt())
    fit_fonts(ax.findobj(Text))
    return ax


def legend(ax: Axes, handles: Sequence[Any] | None = None, *, beside: bool = False) -> None:
    """Add a legend of `handles`, or of all that is labelled, within the axes or `beside` them."""
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0)} if beside else {}
    ax.legend(handles=handles, fontsize=font_pt(), frameon=False, **place)


def time_axis(ax: Axes) -> None:
    """Mark the x axis with times in UTC."""
    locator = dates.AutoDateLocator(tz="UTC")
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz="UTC", show_offset=False))


def time_label(ax: Axes) -> str:
    """The label of a time axis, with the date that its ticks leave out."""
    return f"Time (UTC), from {dates.num2date(ax.get_xlim()[0], tz=UTC):%Y-%m-%d}"


def one_window(windows: pd.DataFrame, window: int) -> pd.Series:
    """The row of `windows` that a user asked for by its number."""
    if not pd.api.types.is_integer(window) or window not in windows.index:
        raise InputError(f"there is no window {window!r}; give a row number of .windows, 0 to {len(windows) - 1}")
    return windows.loc[window]


def for_print() -> Any:
    """Matplotlib's settings for the files that we write, as a context manager.

    Fonts are embedded as TrueType, since publishers refuse Type 3. Text has a journal's size unless the user set one.
    """
    settings: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42, "text.usetex": False}
    if mpl.rcParams["font.size"] == mpl.rcParamsDefault["font.size"]:
        settings["font.size"] = FONT_PT + 1
    return mpl.rc_context(settings)


def save(draw: Callable[[Any], Any], data: Any, *paths: Path) -> None:
    """Draw without a display, and write the picture to each path."""
    token = _off_screen.set(True)
    try:
        with for_print(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # `fit_fonts` has said so, once
            drawn = draw(data)
            figure: Any = (drawn if isinstance(drawn, Axes) else drawn[0]).figure
            for path in paths:
                timeless = {"CreationDate": None} if path.suffix == ".pdf" else None
                figure.savefig(path, dpi=300 if figure.get_figwidth() < 8 else 150, metadata=timeless)
                figure.set_layout_engine("none")  # laid out once is enough
    finally:
        _off_screen.reset(token)
