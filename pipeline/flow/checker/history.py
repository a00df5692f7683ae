"""Whether a new plan begins with exactly what was flown of the earlier one: `past`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.flow.amounts import SIZE_SLACK
from pipeline.flow.checker.form import A_CONTACT, A_PIECE, A_RECORDING, as_rows, typed_plan
from pipeline.flow.past import between, flown
from pipeline.flow.tables import CONTACT, FlowPlan
from pipeline.model.checker.rows import messages
from pipeline.model.problem import Problem
from pipeline.model.replan import first_open_slot

_MEASURED = ["power_w", "energy_j", "size_mbit"]  # these are compared within rounding, and the others exactly


def violations(problem: Problem, plan: FlowPlan) -> Iterator[str]:
    """A message for each row of history that is lost or changed, and for each row that is added to it."""
    if problem.replan is None:
        return
    history = typed_plan(problem, flown(problem))
    for table, past, subject in zip(plan, history, (A_CONTACT, A_PIECE, A_RECORDING), strict=True):
        early = between(problem.grid, table, 0, first_open_slot(problem))
        keys = list(CONTACT) if subject == A_CONTACT else [column for column in past if column not in _MEASURED]
        measured = [] if subject == A_CONTACT else [column for column in past if column in _MEASURED]
        both = pd.merge(_summed(past, keys, measured), _summed(early, keys, measured), "outer", keys, indicator="side")

        has_changed = np.zeros(len(both), bool)
        for column in measured:
            has_changed |= ~np.isclose(both[f"{column}_x"], both[f"{column}_y"], rtol=SIZE_SLACK, atol=SIZE_SLACK)
        side = both.pop("side").to_numpy()
        findings = [
            (side == "left_only", f"past: {subject} was flown before keep_until, but is missing"),
            (side == "right_only", f"past: {subject} lies before keep_until, but was not flown so"),
            ((side == "both") & has_changed, f"past: {subject} was flown before keep_until, but has been changed"),
        ]
        yield from messages(as_rows(problem, both), findings)


def _summed(table: pd.DataFrame, keys: list[str], measured: list[str]) -> pd.DataFrame:
    """One row for all that agree in the keys, so that a row that is listed twice shows as a change."""
    return table[keys + measured].groupby(keys, as_index=False).sum()
