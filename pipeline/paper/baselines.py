"""The paper's Random baseline. Its GA baseline is in `edo.py`."""

import numpy as np

from pipeline.engine.plan import Plan
from pipeline.engine.run import Run
from pipeline.engine.solver import BuiltIn
from pipeline.paper.vertices import at_power, first_vertices, numbered_vertices


class Random(BuiltIn):
    """The solver "random". Each task, in random order, gets a random vertex and power, and is kept if it fits."""

    name = "random"

    def solve(self, run: Run) -> Plan:
        """Make the one plan."""
        plan = run.initial or Plan(run.problem, run.lam)
        net = plan.net
        first_vertex = first_vertices(net)

        tasks = run.rng.permutation(np.flatnonzero(np.diff(first_vertex)))
        vertices = numbered_vertices(net, run.rng.integers(first_vertex[tasks], first_vertex[tasks + 1]))
        power_w = run.rng.random(len(tasks)) * net.options["max_power"][vertices["option"]]

        plan.take(at_power(run.problem, net, vertices, power_w).transmissions)
        return plan
