"""The paper's conflict graph, with its edges, for small problems."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack

from pipeline.arrays.columns import tabulate
from pipeline.arrays.network import Network
from pipeline.model.problem import Problem
from pipeline.paper.powers import optimal_power
from pipeline.paper.vertices import at_power, list_vertices, vertex_counts
from pipeline.tools import limits
from pipeline.tools.compiled import Array
from pipeline.tools.display import Summarised
from pipeline.tools.errors import InputError, expect

_ROWS_AT_ONCE = 500  # of the matrix: at the largest size, each dense block then takes tens of megabytes


@dataclass(frozen=True, repr=False, eq=False)
class ConflictGraph(Summarised):
    """What `conflict_graph()` returns.

    Attributes:
        vertices: A row of a schedule for each vertex, with its `value` to the objective.
        matrix: A symmetric SciPy sparse array, which is True where two vertices cannot both be chosen.
    """

    vertices: pd.DataFrame
    matrix: csr_array

    def greedy(self) -> Array:
        """Find an independent set as EDO does: take the vertices of positive value by falling value, first row first.

        Returns:
            Its row numbers in `vertices`, in rising order.
        """
        value = self.vertices.value.to_numpy()
        is_blocked = value <= 0
        chosen = []
        for vertex in np.argsort(-value, kind="stable"):
            if not is_blocked[vertex]:
                chosen.append(vertex)
                neighbours = self.matrix.indices[self.matrix.indptr[vertex] : self.matrix.indptr[vertex + 1]]
                is_blocked[neighbours] = True
        return np.sort(np.array(chosen, int))

    def _facts(self) -> Mapping[str, str]:
        return {"vertices": f"{len(self.vertices):,}", "edges": f"{self.matrix.nnz // 2:,}"}


def conflict_graph(problem: Problem, lam: float | None = None, power_w: float | Array | None = None) -> ConflictGraph:
    """Build the paper's conflict graph.

    A vertex is a task, a window, an antenna and a start that is possible at the given power. An edge joins two vertices
    of one task, or two that clash on an antenna or a satellite. A battery or a recorder limits many transmissions
    together, so the graph leaves those out.

    Args:
        problem: What `scenario.problem()` returned.
        lam: The λ of the vertices' values; by default the scenario's.
        power_w: One power for all tasks, or one for each; by default the optimal power P*.

    Returns:
        An object with `.vertices`, `.matrix` and `.greedy()`.
    """
    expect(problem, Problem, "scenario.problem()")
    problem.require_whole("conflict_graph")
    problem.require_unedited()
    tables = problem.tables
    net = problem.network(problem.valid_lam(lam))
    limits.require(vertex_counts(net).sum(), limits.GRAPH_VERTICES, "vertices of the conflict graph", "use fewer tasks")
    vertices = list_vertices(net)
    if power_w is None:
        power_w = optimal_power(tables, net, vertices)
    elif np.shape(power_w) in ((), (len(problem.tasks),)):
        of_task = np.broadcast_to(np.asarray(power_w, float), len(problem.tasks))
        power_w = of_task[net.options["task"][vertices["option"]]]
    else:
        raise InputError(f"power_w has {np.size(power_w)} values; give one, or one for each task")

    possible = at_power(problem, net, vertices, power_w).transmissions
    rows = tabulate(tables, net, possible.columns, possible.power_w)
    return ConflictGraph(rows.assign(value=possible.columns["value"]), _edges(net, possible.columns))


def _edges(net: Network, vertices: Array) -> csr_array:
    task = net.options["task"][vertices["option"]]
    satellite = net.options["satellite"][vertices["option"]]
    antenna = vertices["antenna"]
    start = vertices["start"]
    end = start + vertices["slots"]
    everyone = np.arange(len(vertices))
    blocks = [csr_array((0, len(vertices)), dtype=bool)]
    for first in range(0, len(vertices), _ROWS_AT_ONCE):
        rows = everyone[first : first + _ROWS_AT_ONCE, None]
        idle = np.maximum(start[rows] - end, start - end[rows])  # slots between the two; negative if they overlap
        same_satellite = satellite[rows] == satellite
        clash = task[rows] == task  # C4
        clash |= ~same_satellite & (antenna[rows] == antenna) & (idle < net.setup)  # C5, with the set-up time
        clash |= same_satellite & (idle < 0)  # C6
        blocks.append(csr_array(clash & (rows != everyone)))
    return vstack(blocks, format="csr")
