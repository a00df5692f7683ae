"""Groups of tasks that cannot affect one another, and so can be solved and bounded apart."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pipeline.arrays.levels import has_limits
from pipeline.arrays.network import Network
from pipeline.tools.compiled import Array


class Parts(NamedTuple):
    """The number of parts, and the part of each task, cell and step. What no task can use goes to the last part."""

    size: int
    of_task: Array
    of_cell: Array
    of_step: Array


def independent_parts(net: Network) -> Parts:
    """Tasks are joined by the cells that they may hold or keep idle for set-up, and by their satellite's levels."""
    options = net.options
    tasks = len(net.reward)
    if net.levels is not None and has_limits(net.levels):  # an own limit may join any tasks
        return Parts(1, np.zeros(tasks, int), np.zeros(net.cells, int), np.zeros(len(net.levels.inflow), int))
    end = np.minimum(options["last"] + options["longest"], options["closes"])
    first_cells = np.concatenate([options[cell] + options["first"] for cell in ("station_cell", "satellite_cell")])
    end_cells = np.concatenate([options["station_cell"] + end + net.setup, options["satellite_cell"] + end])

    # Cells form runs, and a new run begins at each boundary that no option spans.
    entering = np.bincount(first_cells + 1, minlength=net.cells + 1)
    leaving = np.bincount(end_cells, minlength=net.cells + 1)
    is_spanned = np.cumsum(entering - leaving) > 0
    run = np.cumsum(~is_spanned)[:-1] - 1

    # The graph's nodes are the tasks, then the runs, then the satellites that have steps.
    first_satellite = tasks + run.max(initial=-1) + 1
    sources = [options["task"], options["task"]]
    targets = [tasks + run[first_cells]]
    steps = np.zeros(0, int)
    if net.levels is not None:
        steps = np.diff(net.levels.first_step)
        sources.append(np.arange(tasks))
        targets.append(first_satellite + net.satellite)
    labels = components(first_satellite + len(steps), np.concatenate(sources), np.concatenate(targets))

    size = int(labels[:tasks].max()) + 1  # labels count up from the first node
    labels = np.minimum(labels, size - 1)
    of_battery_step = np.repeat(labels[first_satellite:], steps)
    return Parts(size, labels[:tasks], labels[tasks + run], np.tile(of_battery_step, 2))


def components(nodes: int, sources: Array, targets: Array) -> Array:
    """The connected component of each node of a graph, given both ends of its edges."""
    edges = coo_array((np.ones(len(sources), bool), (sources, targets)), (nodes, nodes))
    return connected_components(edges, directed=False)[1]
