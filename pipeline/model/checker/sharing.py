"""Whether transmissions keep clear of each other: C5, C6 and `set-up`."""

from collections.abc import Iterator

import numpy as np

from pipeline.model.checker.intervals import group_numbers, previous_in_group
from pipeline.model.checker.rows import TICKS_PER_S, Finding, Rows
from pipeline.model.problem import Problem
from pipeline.tools.compiled import Array


def antennas(problem: Problem, rows: Rows) -> Iterator[Finding]:
    """An antenna carries one task at a time, and stays idle while it turns to another satellite."""
    idle, previous = _idle_before(rows, ["station", "antenna"])
    rows["rival"] = rows["task"][previous]
    rows["idle_s"] = idle / TICKS_PER_S
    yield idle < 0, "C5: tasks {rival!r} and {task!r} overlap on antenna {antenna:g} of {station!r}"

    turns = rows["satellite"][previous] != rows["satellite"]
    too_soon = (idle >= 0) & (idle < round(problem.rules.setup_s * TICKS_PER_S))
    message = "set-up: antenna {antenna:g} of {station!r} has only {idle_s:g} s between tasks {rival!r} and {task!r}"
    yield turns & too_soon & ~rows["past"], message  # the past may have had a shorter set-up time


def satellites(rows: Rows) -> Iterator[Finding]:
    """A satellite sends one task at a time."""
    idle, previous = _idle_before(rows, ["satellite"])
    rows["rival"] = rows["task"][previous]
    yield idle < 0, "C6: tasks {rival!r} and {task!r} overlap on satellite {satellite!r}"


def _idle_before(rows: Rows, resource: list[str]) -> tuple[Array, Array]:
    """For each row, the ticks for which its resource has been idle, and the row that held that resource last."""
    groups = group_numbers([rows[column] for column in resource])
    previous = previous_in_group(groups, rows["start"], rows["end"])
    idle = np.where(previous >= 0, rows["start"] - rows["end"][previous], np.inf)
    return idle, previous
