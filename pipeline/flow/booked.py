"""A problem's bookings, in slots."""

import numpy as np
import pandas as pd

from pipeline.arrays.closures import Closure, outage_closures
from pipeline.model.problem import Problem
from pipeline.model.replan import first_open_slot

_COLUMNS = {"satellite": "str", "station": "str", "antenna": "int64", "first": "int64", "end": "int64"}


def confirmed(problem: Problem) -> pd.DataFrame:
    """The contacts that every plan must have: `satellite`, `station`, `antenna`, the `first` slot and the `end`.

    Their times are rounded inwards. In a replan, the part before `first_open_slot()` is history, and is left out.
    """
    return _in_slots(problem, ["confirmed"], inwards=True)


def refused(problem: Problem) -> pd.DataFrame:
    """The slots in which a satellite and a station have no contact: `satellite`, `station`, `first` and `end`.

    These are the slots that a refused booking touches, and any of a failed one that are still to come.
    """
    return _in_slots(problem, ["refused", "failed"], inwards=False).drop(columns="antenna")


def outages_and_refusals(problem: Problem) -> list[Closure]:
    """All the slots in which the planner may not begin or hold a contact of its own choice, whatever else it does."""
    rows = refused(problem).itertuples(index=False)
    refusals = [Closure(row.first, row.end, row.station, satellite=row.satellite) for row in rows]
    return [*outage_closures(problem.tables), *refusals]


def _in_slots(problem: Problem, statuses: list[str], *, inwards: bool) -> pd.DataFrame:
    if problem.bookings is None:
        return pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)
    grid = problem.grid
    rows = problem.bookings[problem.bookings.status.isin(statuses)]
    first = grid.after(rows.start) if inwards else grid.before(rows.start)
    end = grid.before(rows.end) if inwards else grid.after(rows.end)
    first = np.maximum(first, first_open_slot(problem))
    return rows.assign(first=first, end=end)[list(_COLUMNS)][first < end].reset_index(drop=True)
