"""A replan falls back on the earlier plan where that is still valid, and better.

A plan often uses a battery, a recorder or a pass to the last millisecond. Planned anew from the middle, such a task can
be lost to rounding, though the earlier plan shows how it would arrive.
"""

import pandas as pd

from pipeline.flow.checker import check_flow
from pipeline.flow.figures import objective_by_satellite
from pipeline.flow.tables import CONTACT, FlowPlan
from pipeline.model.problem import Problem


def no_worse_than_earlier(problem: Problem, plan: FlowPlan, lam: float) -> FlowPlan:
    """A new plan, in which the satellites that did better before have their earlier rows, if the rules allow it."""
    replan = problem.replan
    if replan is None or replan.contacts is None or replan.recordings is None:
        return plan
    if not replan.schedule.task.isin(problem.tasks.task).all():
        return plan
    earlier = FlowPlan(replan.contacts[list(CONTACT)], replan.schedule, replan.recordings)
    worth = objective_by_satellite(problem, plan, lam)
    loss = objective_by_satellite(problem, earlier, lam).sub(worth, fill_value=0)
    noticeable = problem.rules.tolerance * abs(worth.sum())

    # Their earlier contacts may clash with the others' new ones. Then only the whole earlier plan will do.
    for satellites in (loss.index[loss > 0], loss.index):
        if loss[satellites].sum() > noticeable:
            tables = (_with_rows_of(satellites, old, new) for old, new in zip(earlier, plan, strict=True))
            mixed = FlowPlan(*tables)
            if not check_flow(problem, mixed):
                return mixed
    return plan


def _with_rows_of(satellites: pd.Index, old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    rows = [old[old.satellite.isin(satellites)].reindex(columns=new.columns), new[~new.satellite.isin(satellites)]]
    return pd.concat(rows, ignore_index=True)
