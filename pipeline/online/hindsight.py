"""What `simulate` and `gym_env` share: which problems they take, and how what was flown is judged."""

import dataclasses

import pandas as pd

from pipeline.model.problem import Problem
from pipeline.model.result import Result
from pipeline.model.rules import Method
from pipeline.solvers.solve import solve_as
from pipeline.tools.budget import cores
from pipeline.tools.errors import InputError, expect


def require_online(problem: Problem, name: str) -> None:
    """Refuse a problem that cannot be planned as its tasks arrive. `name` is the function that was called."""
    expect(problem, Problem, "scenario.problem()")
    problem.require_unedited()
    problem.require_whole(name)
    problem.require_caps(name)
    if problem.replan is not None and problem.rules.spacecraft.has_storage:
        raise InputError(f"{name} fills the recorders itself, so it cannot continue a plan; leave out keep")


def judged(problem: Problem, method: Method, name: str, schedule: pd.DataFrame, solve_s: float) -> Result:
    """Check what was flown, and set it beside the bound of the problem in which every task is known from the start."""
    untimed = method.replace(time_limit=None, iterations=None)  # the limits were for each decision
    result = solve_as(problem, untimed, lambda *_: schedule, cores())
    return dataclasses.replace(result, solver=name, method=method, solve_s=solve_s)
