"""The paper's Random baseline. Its GA baseline is in `edo.py`."""

import numpy as np
import pandas as pd

from pipeline.arrays.columns import tabulate
from pipeline.arrays.occupancy import keep_in_turn
from pipeline.model.problem import Problem
from pipeline.model.rules import Method
from pipeline.paper.vertices import at_power, first_vertices, numbered_vertices


def random_schedule(problem: Problem, method: Method) -> pd.DataFrame:
    """Take the tasks in random order. Give each a random vertex and a power in [0, P_max), and keep it if it fits."""
    net = problem.network(method.lam)
    random = np.random.default_rng([method.seed, 1])
    first_vertex = first_vertices(net)

    tasks = random.permutation(np.flatnonzero(np.diff(first_vertex)))
    vertices = numbered_vertices(net, random.integers(first_vertex[tasks], first_vertex[tasks + 1]))
    power_w = random.random(len(tasks)) * net.options["max_power"][vertices["option"]]

    possible = at_power(problem.tables, net, vertices, power_w)
    kept = keep_in_turn(net, possible.columns, possible.energy_j)
    return tabulate(problem.tables, net, possible.columns[kept], possible.power_w[kept])
