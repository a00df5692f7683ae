"""Tasks and schedules from CSV or a DataFrame."""

from pathlib import Path

import pandas as pd

from pipeline.formats.names import Roster, satellite_id
from pipeline.formats.table import Layout, read_table
from pipeline.formats.windows import SATELLITE
from pipeline.tools import limits

_TASKS = Layout(
    "tasks",
    required={
        "task": "id task_id name task_name",
        "satellite": SATELLITE,
        "size_mbit": "size size_mbits mbit megabits",
        "weight": "priority value",
    },
    optional={
        "earliest": "earliest_start earliest_utc earliest_start_time not_before",
        "latest": "latest_start latest_utc latest_start_time not_after",
        "due": "due_time due_utc due_by due_date",
    },
    unclear={
        **dict.fromkeys(["sizemb", "sizegb", "sizegbit"], "is not in megabits; convert it and call it size_mbit"),
        **dict.fromkeys(["start", "end"], "is unclear; give the start times earliest and latest"),
        "deadline": "is unclear; call it latest if a transmission must start by then, or due if it must end by then",
    },
    unused="reason",
)
_SCHEDULE = Layout(
    "transmissions",
    required=dict.fromkeys(["task", "satellite", "station", "start", "end", "power_w", "energy_j"], ""),
    optional={"antenna": "", "coding": ""},
    unused=None,
)


def read_tasks(source: Path | pd.DataFrame, roster: Roster) -> pd.DataFrame:
    table = read_table(source, _TASKS, limits.TASKS)
    tasks = pd.DataFrame(
        {
            "task": table.texts("task"),
            "satellite": table.texts("satellite", roster.find),
            "size_mbit": table.numbers("size_mbit"),
            "weight": table.numbers("weight"),
            "earliest": table.stamps("earliest", needed=False),
            "latest": table.stamps("latest", needed=False),
        }
    )
    table.require_unique("task", list(tasks.task))
    table.require(tasks.size_mbit.between(1e-6, 1e12), "size_mbit", "is out of range; give a positive size in Mbit")
    table.require(tasks.weight.between(0, 1e12), "weight", "is out of range; give a weight from 0 to 1e12")
    table.require(~(tasks.latest < tasks.earliest), "latest", "is before earliest; swap them")
    if "due" in table.cells:
        tasks["due"] = table.stamps("due", needed=False)
        table.require(~(tasks.due < tasks.earliest), "due", "is before earliest; give a later time")
    return tasks


def read_schedule(path: Path | pd.DataFrame) -> pd.DataFrame:
    table = read_table(path, _SCHEDULE, may_be_empty=True)
    schedule = pd.DataFrame(
        {
            "task": table.texts("task"),
            "satellite": table.texts("satellite", satellite_id),
            "station": table.texts("station"),
            "start": table.stamps("start"),
            "end": table.stamps("end"),
            "power_w": table.numbers("power_w"),
            "energy_j": table.numbers("energy_j"),
            "antenna": [
                1 if n is None else int(n) if n % 1 == 0 else n for n in table.numbers("antenna", needed=False)
            ],
        }
    )
    if "coding" in table.cells:
        schedule["coding"] = table.texts("coding", needed=False)
    return schedule
