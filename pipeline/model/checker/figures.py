"""Whether a valid schedule bears out the figures that are claimed for it."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pipeline.model.checker.rows import SLACK
from pipeline.model.delivery import delivery
from pipeline.model.problem import Problem
from pipeline.model.terms import own_costs

_NEAR_ZERO = 1e-15  # an objective can cancel to zero, where a relative slack allows nothing
_CANCELLED = 1e-12  # likewise for a bound: a share of the gain from which the costs were taken


def check_figures(problem: Problem, schedule: pd.DataFrame, lam: float, claimed: Mapping[str, Any]) -> list[str]:
    """Find each claimed figure that is wrong.

    Args:
        problem: The problem that was solved.
        schedule: A schedule that has passed `check()`.
        lam: The λ of the objective.
        claimed: `weight`, `energy_j`, `objective` and `bound`, and perhaps other figures of a result's summary.

    Returns:
        A message for each, which begins with the figure's name.
    """
    weights = dict(zip(problem.tasks.task.tolist(), problem.tasks.weight.tolist(), strict=True))
    weight = math.fsum(weights[task] for task in schedule.task.tolist())
    energy_j = math.fsum(schedule.energy_j)
    objective = (1 - lam) * weight / problem.max_weight - lam * energy_j / problem.max_energy_j
    # A result folder cannot hold the functions of own costs, so there their sums are taken as claimed.
    costs = own_costs(problem.costs, problem.tasks, schedule) or claimed.get("own_costs") or {}
    objective -= sum(costs.values())
    true: dict[str, float | None] = {"weight": weight, "energy_j": energy_j, "objective": objective}
    if "data_mbit" in claimed:  # summaries of the first release have none
        true |= delivery(problem, schedule)._asdict()
    found = [
        f"{name}: {claimed[name]!r} is claimed, but the schedule gives {value!r}"
        for name, value in true.items()
        if name in claimed and not _agree(claimed[name], value)
    ]

    bound = claimed["bound"]
    if not bound >= objective - SLACK * abs(objective) - _CANCELLED * weight / problem.max_weight:
        found.append(f"bound: {bound!r} is claimed, but the schedule reaches {objective!r}")
    scale = bound if bound > 0 else abs(objective)
    gap = 1.0 if bound == math.inf else max(0, bound - objective) / (scale or 1)
    if not math.isclose(claimed.get("gap", gap), gap, abs_tol=SLACK):
        found.append(f"gap: {claimed['gap']!r} is claimed, but the objective and bound give {gap!r}")
    if claimed.get("status") == "optimal" and gap > problem.rules.tolerance + SLACK:
        found.append(f"status: optimal is claimed, but the gap is {gap!r}")
    return found


def _agree(claimed: object, true: float | None) -> bool:
    if true is None or not isinstance(claimed, int | float):
        return claimed is true
    return math.isclose(claimed, true, rel_tol=SLACK, abs_tol=_NEAR_ZERO)
