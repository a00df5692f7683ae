"""Whether each recording keeps only data that comes, at a time when it can be kept: `recording`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.flow.amounts import arrivals, with_slack
from pipeline.flow.checker.form import A_RECORDING, as_rows, slot_ticks
from pipeline.flow.checker.spans import idle_before, overlaps
from pipeline.model.checker.rows import Finding, Rows, messages, select
from pipeline.model.problem import Problem
from pipeline.tools.compiled import Array


def violations(problem: Problem, recordings: pd.DataFrame, contacts: pd.DataFrame) -> list[str]:
    """The faults of typed recordings that are not history."""
    rows = as_rows(problem, recordings)
    comes = arrivals(problem)
    task = rows["task_row"]
    rows["comes_from"] = np.rint(comes.start * slot_ticks(problem))[task]
    rows["comes_until"] = np.rint(comes.end * slot_ticks(problem))[task]
    rows["at_once_mbit"] = comes.at_once_mbit[task]
    rows["evenly_mbit"] = comes.evenly_mbit[task]

    at_once = select(rows, rows["start"] == rows["end"])
    even = select(rows, rows["start"] < rows["end"])
    return [
        *messages(at_once, _at_once(at_once)),
        *messages(even, _even(even)),
        *messages(rows, _while_sending(problem, rows, as_rows(problem, contacts))),
    ]


def _at_once(rows: Rows) -> Iterator[Finding]:
    on_time = rows["start"] == rows["comes_from"]
    yield ~on_time, f"recording: {A_RECORDING} is not at the boundary at which its data comes"
    rows["kept_mbit"] = np.bincount(rows["task_row"], rows["size_mbit"])[rows["task_row"]]
    too_much = on_time & (rows["kept_mbit"] > with_slack(rows["at_once_mbit"]))
    yield too_much, f"recording: {A_RECORDING} keeps {{kept_mbit:.10g}} Mbit at once, of {{at_once_mbit:.10g}} Mbit"


def _even(rows: Rows) -> Iterator[Finding]:
    on_time = (rows["start"] >= rows["comes_from"]) & (rows["end"] <= rows["comes_until"])
    yield ~on_time, f"recording: {A_RECORDING} reaches outside the time in which its data comes"
    share = (rows["end"] - rows["start"]) / np.where(on_time, rows["comes_until"] - rows["comes_from"], np.nan)
    rows["came_mbit"] = share * rows["evenly_mbit"]
    too_fast = rows["size_mbit"] > with_slack(rows["came_mbit"])
    yield too_fast, f"recording: {A_RECORDING} keeps {{size_mbit:.10g}} Mbit, while only {{came_mbit:.10g}} Mbit come"
    idle, _ = idle_before(rows, ["task_row"])
    yield idle < 0, f"recording: {A_RECORDING} overlaps another of that task"


def _while_sending(problem: Problem, rows: Rows, contacts: Rows) -> Iterator[Finding]:
    spacecraft = problem.rules.spacecraft
    pausing = [name for name in pd.unique(rows["satellite"]) if not spacecraft.of(name).records_while_sending]
    if pausing:
        must_pause = pd.Index(rows["satellite"]).isin(pausing)
        start, end = rows["start"], rows["end"]

        def sends(start: Array, end: Array) -> Array:
            return overlaps(contacts, ["satellite"], rows, start, end)

        # What comes at once is missed if the satellite is in a contact, be it one or two, on both sides of that time.
        in_contact = np.where(start < end, sends(start, end), sends(start - 1, start) & sends(start, start + 1))
        yield must_pause & in_contact, f"recording: {A_RECORDING} lies in a contact, but {{satellite!r}} cannot do both"
