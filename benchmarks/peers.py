"""General-purpose solvers on the textbook models, as functions for `solve()`. They know no set-up time.

Their settings are the best of the few that we tried on `heavy-200`; their defaults do much worse there.
"""

import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

import pipeline as eosn


def _shortlist(problem: eosn.Problem, lam: float, negligible: float) -> pd.DataFrame:
    """Without each longer mode that gains less than this share of its value, or the models would not fit."""
    ways = problem.candidates(lam).sort_values("slots", kind="stable")
    gain = ways.groupby(["task", "station", "antenna", "slot"]).value.diff()
    return ways[~(gain < negligible * ways.value)].reset_index(drop=True)


def highs(problem: eosn.Problem, lam: float, seed: int, seconds: float) -> pd.DataFrame:
    """Time-indexed: a binary for each start and duration, and a row for each task and each slot of a resource."""
    ways = _shortlist(problem, lam, 1e-3)
    held = ways.loc[ways.index.repeat(ways.slots)]
    held = held.assign(slot=held.slot + held.groupby(level=0).cumcount())
    constraints = []
    for table, keys in ((ways, ["task"]), (held, ["satellite", "slot"]), (held, ["station", "antenna", "slot"])):
        entries = np.ones(len(table)), (table.groupby(keys).ngroup(), table.index)
        constraints.append(LinearConstraint(coo_array(entries), ub=1))
    with warnings.catch_warnings(action="ignore"):  # SciPy passes the seed on, with a warning
        options = {"time_limit": seconds, "mip_rel_gap": 1e-6, "random_seed": seed, "presolve": False}
        found = milp(-1e4 * ways.value, integrality=1, bounds=Bounds(0, 1), constraints=constraints, options=options)
    return ways[:0] if found.x is None else ways[found.x > 0.5]


def cp_sat(problem: eosn.Problem, lam: float, seed: int, seconds: float) -> pd.DataFrame:
    """An optional interval for each task, antenna and duration. The link must be the fixed one."""
    from ortools.sat.python import cp_model

    ways, model, modes = _shortlist(problem, lam, 1e-2), cp_model.CpModel(), []
    of_task, of_resource = defaultdict(list), defaultdict(list)
    for (task, satellite, *antenna, slots), same in ways.groupby(["task", "satellite", "station", "antenna", "slots"]):
        start = model.new_int_var_from_domain(cp_model.Domain.from_values(same.slot.tolist()), "")
        used = model.new_bool_var("")
        interval = model.new_optional_fixed_size_interval_var(start, slots, used, "")
        of_task[task].append(used)
        of_resource[satellite].append(interval)
        of_resource[tuple(antenna)].append(interval)
        modes.append((used, start, same))
    for choices in of_task.values():
        model.add_at_most_one(choices)
    for intervals in of_resource.values():
        model.add_no_overlap(intervals)
    model.maximize(sum(round(1e9 * same.value.iloc[0]) * used for used, _, same in modes))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.random_seed = seconds, seed
    solver.parameters.num_workers = 8  # its full mix of strategies, even on fewer cores
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return ways[:0]
    return pd.concat(same[same.slot == solver.value(start)] for used, start, same in modes if solver.value(used))
