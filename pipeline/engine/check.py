"""The public `check`, which sends a plan to the checker of its kind of problem."""

from typing import Any

from pipeline.model import checker
from pipeline.model.problem import Problem
from pipeline.tools.errors import expect


def check(problem: Problem, schedule: Any) -> list[str]:
    """Find every rule that a schedule breaks.

    Args:
        problem: What `scenario.problem()` returned.
        schedule: A row for each transmission, with the columns `task`, `satellite`, `station`, `start`, `end`,
            `power_w` and `energy_j`. It needs `coding` too where the link has codings. Without `antenna`, each
            row uses its station's first. Where data flows, give a `FlowPlan`, such as `result.plan`.

    Returns:
        A message for each violation, which begins with the rule's name, such as "C5" or "battery". The list is
        empty if the schedule is valid.
    """
    expect(problem, Problem, "scenario.problem()")
    problem.require_unedited()
    if problem.rules.delivery == "whole":
        return checker.check(problem, schedule)
    from pipeline.flow.checker import check_flow  # the paper's path loads nothing of flowing data

    return check_flow(problem, schedule)
