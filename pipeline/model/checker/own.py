"""Whether a schedule keeps the user's own limits."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.model.checker.rows import SLACK
from pipeline.model.problem import Problem
from pipeline.model.terms import with_task_columns
from pipeline.tools.compiled import Array


def violations(problem: Problem, schedule: pd.DataFrame, is_past: Array) -> Iterator[str]:
    """A message for each group whose sum is out of range. A replan's past counts, but is never itself at fault."""
    if not problem.limits:
        return
    transmissions = with_task_columns(problem.tasks, schedule.astype({"antenna": int}, errors="ignore"))
    for limit in problem.limits:
        groups = limit.groups(transmissions)
        amounts = limit.amounts(transmissions)
        parts = pd.DataFrame({"all": amounts, "past": amounts * is_past, "size": np.abs(amounts)})
        sums = dict.fromkeys(limit.known_groups(problem.tasks, problem.windows), (0.0, 0.0, 0.0))
        number, names = groups.factorize()
        sums |= zip(names, parts.groupby(number).sum().itertuples(index=False), strict=True)
        for group, (total, past, size) in sums.items():
            where = f" for {group!r}" if limit.by else ""
            most = max(limit.most(group), past) if past else limit.most(group)
            if total > most + SLACK * size:
                yield f"limit: {limit.name!r} sums to {total:.10g}{where}, above at_most = {limit.most(group):.10g}"
            if total < limit.least(group) - SLACK * size:
                yield f"limit: {limit.name!r} sums to {total:.10g}{where}, below at_least = {limit.least(group):.10g}"
