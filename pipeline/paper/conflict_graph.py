"""The paper's conflict graph, with its edges, for small problems."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack

from pipeline.arrays.columns import tabulate
from pipeline.model.problem import Problem
from pipeline.paper.vertices import at_power, count_vertices, list_vertices
from pipeline.tools import limits
from pipeline.tools.compiled import Array
from pipeline.tools.display import Summarised
from pipeline.tools.errors import InputError, expect

_ROWS_AT_ONCE = 500


@dataclass(frozen=True, repr=False, eq=False)
class ConflictGraph(Summarised):
    vertices: pd.DataFrame  # rows of a schedule, each with its value
    matrix: csr_array  # symmetric: True where two vertices cannot both be chosen

    def greedy(self) -> Array:
        """Row numbers of an independent set: vertices of positive value, taken by falling value, first row first."""
        value = self.vertices.value.to_numpy()
        blocked, chosen = value <= 0, []
        for vertex in np.argsort(-value, kind="stable"):
            if not blocked[vertex]:
                chosen.append(vertex)
                blocked[self.matrix.indices[self.matrix.indptr[vertex] : self.matrix.indptr[vertex + 1]]] = True
        return np.sort(np.array(chosen, int))

    def _facts(self) -> Mapping[str, str]:
        return {"vertices": f"{len(self.vertices):,}", "edges": f"{self.matrix.nnz // 2:,}"}


def conflict_graph(problem: Problem, lam: float | None = None, power_w: float | Array | None = None) -> ConflictGraph:
    """A vertex for each task, window and start that is possible at `power_w`: one value, one a task, or P*."""
    expect(problem, Problem, "scenario.problem()")
    problem.require_unedited()
    lam = problem.valid_lam(lam)
    net = problem.network(lam)
    limits.require(count_vertices(net), limits.GRAPH_VERTICES, "vertices of the conflict graph", "use fewer tasks")
    vertices, power, _ = list_vertices(problem)
    if power_w is not None:
        if np.shape(power_w) not in ((), (len(problem.tasks),)):
            raise InputError(f"power_w has {np.size(power_w)} values; give one, or one for each task")
        power = np.broadcast_to(np.asarray(power_w, float), len(problem.tasks))[net.options["task"][vertices["option"]]]
    vertices, possible = at_power(problem, lam, vertices, power)
    task, satellite, antenna = (net.options[field][vertices["option"]] for field in ("task", "satellite", "antenna"))
    start, end = vertices["start"], vertices["start"] + vertices["slots"]
    blocks = [csr_array((0, len(vertices)), dtype=bool)]
    for first in range(0, len(vertices), _ROWS_AT_ONCE):
        rows = np.arange(first, min(first + _ROWS_AT_ONCE, len(vertices)))[:, None]
        idle = np.maximum(start[rows] - end, start - end[rows])
        clash = np.where(satellite[rows] == satellite, idle < 0, (antenna[rows] == antenna) & (idle < net.setup))
        blocks.append(csr_array((clash | (task[rows] == task)) & (rows != np.arange(len(vertices)))))
    table = tabulate(problem, vertices, power[possible]).assign(value=vertices["value"])
    return ConflictGraph(table, vstack(blocks, format="csr"))
