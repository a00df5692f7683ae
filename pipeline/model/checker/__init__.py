"""The checker. It takes the problem's tables, link and normalisers as given, and shares no logic with the solvers.

Each module of this folder judges one group of the rules in docs/model.md.
"""

import pandas as pd

from pipeline.model.checker import link, onboard, own, past, placement, sharing
from pipeline.model.checker.figures import check_figures
from pipeline.model.checker.rows import COLUMNS, as_rows, messages, select, typed
from pipeline.model.problem import Problem
from pipeline.tools.errors import expect

__all__ = ["check", "check_figures"]


def check(problem: Problem, schedule: pd.DataFrame) -> list[str]:
    """Find every rule that a schedule breaks.

    Args:
        problem: What `scenario.problem()` returned.
        schedule: A row for each transmission, with the columns `task`, `satellite`, `station`, `start`, `end`,
            `power_w` and `energy_j`. It needs `coding` too where the link has codings. Without `antenna`, each
            row uses its station's first.

    Returns:
        A message for each violation, which begins with the rule's name, such as "C5" or "battery". The list is
        empty if the schedule is valid.
    """
    expect(problem, Problem, "scenario.problem()")
    expect(schedule, pd.DataFrame, "result.schedule")
    needed = list(COLUMNS)
    if problem.rules.link.codings is not None and len(schedule):
        needed.append("coding")
    if missing := [column for column in needed if column not in schedule]:
        return [f"form: the schedule has no column {', '.join(missing)}"]
    try:
        schedule = typed(schedule)
    except (TypeError, ValueError) as error:
        return [f"form: start and end must be UTC times, and power_w, energy_j and antenna numbers ({error})"]

    rows = as_rows(problem, schedule)
    rows["past"], found = past.compare(problem, schedule)
    found += messages(rows, placement.identity(problem, rows))

    # The past is history: it holds its resources, but is not judged against today's windows, links and outages.
    new = select(rows, ~rows["past"])
    new["window"] = placement.windows_of(problem, new)
    found += messages(new, placement.timing(problem, new))
    found += messages(new, placement.outages(problem, new))
    placed = select(new, (new["task_row"] >= 0) & (new["window"] >= 0))
    found += messages(placed, link.findings(problem, placed))

    found += messages(rows, sharing.antennas(problem, rows))
    found += messages(rows, sharing.satellites(rows))
    is_known = rows["task_row"] >= 0
    found += onboard.violations(problem, schedule[is_known])
    # A user's function is shown only rows that could be flown.
    return found or list(own.violations(problem, schedule, rows["past"]))
