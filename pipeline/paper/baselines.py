"""The paper's Random baseline."""

import numpy as np
import pandas as pd

from pipeline.arrays.columns import tabulate
from pipeline.arrays.network import columns
from pipeline.arrays.occupancy import empty, keep_in_turn
from pipeline.model.problem import Problem
from pipeline.model.rules import Method
from pipeline.paper.vertices import at_power
from pipeline.tools.compiled import offsets


def random_schedule(problem: Problem, method: Method) -> pd.DataFrame:
    """Tasks in random order, each with one random start and a power in [0, P_max); kept if feasible."""
    net, random = problem.network(method.lam), np.random.default_rng([method.seed, 1])
    options = net.options
    passed = np.concatenate([[0], np.cumsum(options["last"] - options["first"] + 1)])
    own = passed[offsets(options["task"], len(net.reward))]
    tasks = random.permutation(np.flatnonzero(np.diff(own)))
    pick = random.integers(own[tasks], own[tasks + 1])
    drawn = columns(len(tasks))
    drawn["option"] = option = np.searchsorted(passed, pick, "right") - 1
    drawn["start"] = options["first"][option] + pick - passed[option]
    power_w = random.random(len(tasks)) * options["max_power"][option]
    drawn, possible = at_power(problem, method.lam, drawn, power_w)
    kept = np.full(len(net.reward), -1)
    keep_in_turn(net, drawn, empty(net), kept)
    kept = kept[kept >= 0]
    return tabulate(problem, drawn[kept], power_w[possible][kept])
