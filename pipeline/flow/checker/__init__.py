"""The checker for data that flows. It takes the problem's tables and link as given, and nothing from the planner.

Each module of this folder judges one group of the rules in docs/flow.md.
"""

from pipeline.flow.checker import contacts, history, levels, pieces, recordings
from pipeline.flow.checker.form import identities, typed_plan
from pipeline.flow.past import between
from pipeline.flow.tables import FlowPlan
from pipeline.model.problem import Problem
from pipeline.model.replan import first_open_slot
from pipeline.tools.errors import expect

__all__ = ["check_flow"]


def check_flow(problem: Problem, plan: FlowPlan) -> list[str]:
    """Find every rule that a plan of flowing data breaks.

    Args:
        problem: What `scenario.problem()` returned.
        plan: Its contacts, pieces and recordings. The columns that sum up a contact are checked where they are given.

    Returns:
        A message for each violation, which begins with the rule's name, such as "set-up" or "storage". The list is
        empty if the plan is valid.
    """
    expect(problem, Problem, "scenario.problem()")
    expect(plan, FlowPlan, "result.plan")
    try:
        plan = typed_plan(problem, plan)
    except (TypeError, ValueError) as error:
        return [f"form: {error}"]
    if found := identities(problem, plan):  # the other rules have no meaning for such rows
        return found

    # The past is history: it holds its resources, but is not judged against today's windows, links and outages.
    grid = problem.grid
    now = first_open_slot(problem)
    new_pieces = between(grid, plan.schedule, now, grid.slots)
    new_recordings = between(grid, plan.recordings, now, grid.slots + 1)
    return [
        *history.violations(problem, plan),
        *contacts.violations(problem, plan),
        *pieces.violations(problem, new_pieces, plan.contacts),
        *recordings.violations(problem, new_recordings, plan.contacts),
        *levels.violations(problem, plan),
    ]
