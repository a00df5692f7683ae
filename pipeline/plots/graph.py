"""A small conflict graph."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy.sparse import triu

from pipeline.paper.conflict_graph import ConflictGraph
from pipeline.plots.style import COLOURS, axes, finish, font_pt, legend, plain
from pipeline.tools import limits
from pipeline.tools.compiled import Array
from pipeline.tools.display import count
from pipeline.tools.errors import expect

_DRAWN_VERTICES = 600  # with more, the edges merge into a disc
_NAMED_TASKS = 40  # with more, the names overlap
_SPACE_BETWEEN_TASKS = 1.5  # in vertices
_NAME_RADIUS = 1.15  # the circle's is 1
_LIMITS = (-1.3, 1.3)  # leave room for the names


def conflict_graph(
    graph: ConflictGraph, ax: Axes | None = None, *, chosen: Sequence[int] | Array | None = None
) -> Axes:
    """Draw the vertices round a circle, by task and start, with an edge between any two that conflict.

    Args:
        graph: From `eosn.conflict_graph()`, with at most 600 vertices.
        ax: Where to draw. By default, in a new figure.
        chosen: The rows of `graph.vertices` to mark. By default, the greedy independent set.

    Returns:
        The axes.
    """
    expect(graph, ConflictGraph, "conflict_graph(problem)")
    limits.require(len(graph.vertices), _DRAWN_VERTICES, "vertices to draw", "use fewer tasks or narrower start ranges")
    task, names = pd.factorize(graph.vertices.task)
    place = np.arange(len(task)) + _SPACE_BETWEEN_TASKS * task
    places = max(1, len(task) + _SPACE_BETWEEN_TASKS * len(names))
    angle = np.pi / 2 - 2 * np.pi * place / places  # clockwise from the top
    points = np.column_stack([np.cos(angle), np.sin(angle)])
    edges = np.column_stack(triu(graph.matrix).nonzero())

    ax = axes(ax, (6, 4.2))
    within_task = task[edges[:, 0]] == task[edges[:, 1]]
    _draw_edges(ax, points[edges[within_task]], "0.6", "same task")
    _draw_edges(ax, points[edges[~within_task]], COLOURS[0], "same antenna\nor satellite")
    _draw_vertices(ax, points, graph.greedy() if chosen is None else np.asarray(chosen, int))
    if len(names) <= _NAMED_TASKS:
        for number, name in enumerate(names):
            middle = angle[task == number].mean()
            x = _NAME_RADIUS * np.cos(middle)
            y = _NAME_RADIUS * np.sin(middle)
            ax.text(x, y, plain(name, 12), ha="center", va="center", fontsize=font_pt())

    ax.set(xlim=_LIMITS, ylim=_LIMITS, aspect="equal")
    legend(ax, beside=True)
    title = f"{count(len(names), 'task')}, {count(len(task), 'start')}, {count(len(edges), 'conflict')}"
    finish(ax, "", "", title)
    ax.set_axis_off()
    return ax


def _draw_edges(ax: Axes, segments: Array, colour: str, label: str) -> None:
    width_pt = np.clip(25 / (len(segments) + 1) ** 0.7, 0.1, 0.8)  # the more there are, the thinner
    ax.add_collection(LineCollection(list(segments), color=colour, linewidth=width_pt, label=label))


def _draw_vertices(ax: Axes, points: Array, chosen: Array) -> None:
    size_pt = float(np.clip(400 / (len(points) + 1), 1.5, 6))  # together they take about 400 points of the circle
    ax.plot(*points.T, "o", mfc="white", mec="0.2", ms=size_pt, mew=0.6, label="a start")
    ax.plot(*points[chosen].T, "s", color=COLOURS[1], ms=size_pt + 2, label="chosen")
