"""Whether a new plan holds the transmissions of the earlier one that had already begun: `past`.

Nor may it send a task that the earlier plan had already declined to record.
"""

import numpy as np
import pandas as pd

from pipeline.model.checker.rows import typed
from pipeline.model.levels import is_gone
from pipeline.model.problem import Problem
from pipeline.tools.compiled import Array


def compare(problem: Problem, schedule: pd.DataFrame) -> tuple[Array, list[str]]:
    """Which rows of a typed schedule are exactly those of the past, and a message for each that is lost or changed."""
    if problem.replan is None:
        return np.zeros(len(schedule), bool), []
    past = typed(problem.replan.past)
    columns = [column for column in past if column in schedule]  # only one of the plans may have a `coding`
    past_rows = pd.MultiIndex.from_frame(past[columns])
    schedule_rows = pd.MultiIndex.from_frame(schedule[columns])

    lost = past.task[~past_rows.isin(schedule_rows)]
    found = [
        f"past: task {task!r} began before keep_until, but {'has been changed' if is_sent else 'is missing'}"
        for task, is_sent in zip(lost, lost.isin(schedule.task), strict=True)
    ]
    found += [
        f"past: task {task!r} is sent, but was not on board at keep_until"
        for task in schedule.task[is_gone(problem, schedule)]
    ]
    return schedule_rows.isin(past_rows), found
