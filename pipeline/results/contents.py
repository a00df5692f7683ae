"""Which files a result folder holds. To store one more input or output, add it here and nowhere else."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

from pipeline.formats.omm import omm_table
from pipeline.formats.outages import outage_table
from pipeline.formats.stations import station_table
from pipeline.model.problem import Problem
from pipeline.model.result import Result

Content = pd.DataFrame | str  # a table is written as CSV, and text as it is


@dataclass(frozen=True)
class Input:
    """A file that the problem is rebuilt from, when the folder is checked or run again."""

    name: str
    content: Content
    setting: str | None = None  # the key of scenario.toml that names the file; it may be dotted, as "link.coding"


@dataclass(frozen=True)
class Output:
    """A file that reports on the result."""

    name: str
    content: Callable[[Result], Content]
    wanted: Callable[[Problem], bool] = lambda problem: True


def inputs(problem: Problem) -> Iterator[Input]:
    """The problem's inputs, as they were used."""
    yield Input("tasks.csv", problem.tasks, "tasks")
    imported = problem.origin.imported
    if problem.satellites:
        yield Input("elements.csv", omm_table(problem.satellites), "tle")
        yield Input("windows.csv", problem.windows)
    elif imported is not None and len(imported) > len(problem.windows):
        # Tasks may name satellites whose windows all lie outside the horizon.
        yield Input("imported.csv", imported, "windows")
        yield Input("windows.csv", problem.windows)
    else:
        yield Input("windows.csv", problem.windows, "windows")
    if problem.stations:
        yield Input("stations.csv", station_table(problem.stations), "stations")
    if problem.eclipses is not None:
        yield Input("eclipses.csv", problem.eclipses, "eclipses")
    if problem.outages is not None:
        yield Input("outages.csv", outage_table(problem.outages), "outages")


OUTPUTS = (
    Output("schedule.csv", lambda result: result.schedule),
    Output("unscheduled.csv", lambda result: result.unscheduled),
    Output("history.csv", lambda result: result.history),
    Output("contacts.csv", lambda result: result.contacts),
    Output("changes.csv", lambda result: result.changes, wanted=lambda problem: problem.replan is not None),
)

PICTURES = ("timeline.png", "gantt.png")  # drawn by `save._draw_pictures`, unless they are declined
