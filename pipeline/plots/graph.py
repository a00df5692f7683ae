"""A small conflict graph."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy.sparse import triu

from pipeline.paper.conflict_graph import ConflictGraph
from pipeline.plots.style import COLOURS, FONT_PT, axes, finish, legend, plain
from pipeline.tools import limits
from pipeline.tools.compiled import Array
from pipeline.tools.display import count
from pipeline.tools.errors import expect

_DRAWN_VERTICES = 600
_NAMED_TASKS = 40


def conflict_graph(
    graph: ConflictGraph, ax: Axes | None = None, *, chosen: Sequence[int] | Array | None = None
) -> Axes:
    """Vertices round a circle, by task and start. `chosen` rows are marked: by default the greedy set."""
    expect(graph, ConflictGraph, "conflict_graph(problem)")
    limits.require(len(graph.vertices), _DRAWN_VERTICES, "vertices to draw", "use fewer tasks or narrower start ranges")
    task, names = pd.factorize(graph.vertices.task)
    angle = np.pi / 2 - 2 * np.pi * (np.arange(len(task)) + 1.5 * task) / max(1, len(task) + 1.5 * len(names))
    points = np.column_stack([np.cos(angle), np.sin(angle)])
    one, other = triu(graph.matrix).nonzero()
    ax = axes(ax, (6, 4.2))
    for same, colour, label in ((True, "0.6", "same task"), (False, COLOURS[0], "same antenna\nor satellite")):
        edges = points[np.column_stack([one, other])[(task[one] == task[other]) == same]]
        width = np.clip(25 / (len(edges) + 1) ** 0.7, 0.1, 0.8)
        ax.add_collection(LineCollection(list(edges), color=colour, linewidth=width, label=label))
    size = float(np.clip(400 / (len(task) + 1), 1.5, 6))
    marked = points[graph.greedy() if chosen is None else np.asarray(chosen, int)]
    ax.plot(*points.T, "o", mfc="white", mec="0.2", ms=size, mew=0.6, label="a start")
    ax.plot(*marked.T, "s", color=COLOURS[1], ms=size + 2, label="chosen")
    for number, name in enumerate(names if len(names) <= _NAMED_TASKS else []):
        middle = angle[task == number].mean()
        x, y = 1.15 * np.cos(middle), 1.15 * np.sin(middle)
        ax.text(x, y, plain(name, 12), ha="center", va="center", fontsize=FONT_PT)
    ax.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3), aspect="equal")
    legend(ax, beside=True)
    title = f"{count(len(names), 'task')}, {count(len(task), 'start')}, {count(len(one), 'conflict')}"
    finish(ax, "", "", title).set_axis_off()
    return ax
