"""Tasks and schedules from CSV or a DataFrame."""

from pathlib import Path

import pandas as pd

from pipeline.formats.names import Roster, satellite_id
from pipeline.formats.table import Layout, from_csv, from_frame
from pipeline.formats.text import read_text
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
    },
    unclear={
        **dict.fromkeys(["sizemb", "sizegb", "sizegbit"], "is not in megabits; convert it and call it size_mbit"),
        **dict.fromkeys(["start", "end", "deadline"], "is unclear; give the start times earliest and latest"),
    },
    unused="reason",
)
_SCHEDULE = Layout(
    "transmissions",
    required=dict.fromkeys(["task", "satellite", "station", "start", "end", "power_w", "energy_j"], ""),
    optional={"antenna": ""},
    unused=None,
)


def read_tasks(source: Path | pd.DataFrame, roster: Roster) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        limits.require(len(source), limits.TASKS, "tasks", "plan fewer at a time")
        table = from_frame(source, _TASKS)
    else:
        table = from_csv(read_text(source), _TASKS, source, limits.TASKS)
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
    return tasks


def read_schedule(path: Path) -> pd.DataFrame:
    table = from_csv(read_text(path), _SCHEDULE, path, may_be_empty=True)
    return pd.DataFrame(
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
