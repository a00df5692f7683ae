"""Tasks and schedules, from a file or a DataFrame."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from pipeline.formats.tables.layout import Layout, squeeze
from pipeline.formats.tables.table import read_table
from pipeline.formats.tables.units import BITS_OR_BYTES, MEGABITS, UTC
from pipeline.formats.text.names import SATELLITE, Roster, satellite_id
from pipeline.tools import limits

_SIZE = "size data_size data_volume volume task_size file_size 数据量"
_BITS_OR_BYTES = "may be in bits or in bytes; call it size_mbit, size_gbit, size_mbyte or size_gbyte"
_TASKS = Layout(
    "tasks",
    required={
        "task": "id task_id name task_name 任务",
        "satellite": f"{SATELLITE} satellite_name",
        "size_mbit": f"{_SIZE} mbit megabits",
        "weight": "priority value 权重 优先级",
    },
    optional={
        "earliest": "earliest_start earliest_time earliest_start_time not_before 最早开始时间",
        "latest": "latest_start latest_time latest_start_time not_after 最晚开始时间",
        "due": "due_time due_by due_date",
    },
    unclear={
        **{squeeze(name + unit): _BITS_OR_BYTES for name in _SIZE.split() for unit in BITS_OR_BYTES},
        **dict.fromkeys(["start", "end"], "is unclear; give the start times earliest and latest"),
        "deadline": "is unclear; call it latest if a transmission must start by then, or due if it must end by then",
    },
    unused="reason",
    units={"size_mbit": MEGABITS, "earliest": UTC, "latest": UTC, "due": UTC},
)
_SCHEDULE = Layout(
    "transmissions",
    required=dict.fromkeys(["task", "satellite", "station", "start", "end", "power_w", "energy_j"], ""),
    optional={"antenna": "", "coding": ""},
    unused=None,
)


def read_tasks(source: Path | pd.DataFrame, roster: Roster) -> pd.DataFrame:
    """Read a table of tasks.

    Args:
        source: A file, or a DataFrame with the file's columns.
        roster: The satellites that it may name.

    Returns:
        The columns `task`, `satellite`, `size_mbit`, `weight`, `earliest` and `latest`, and `due` if it was given.
    """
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


def satellites_of_tasks(source: Path | pd.DataFrame) -> set[str]:
    """What a table of tasks calls its satellites."""
    return set(read_table(source, replace(_TASKS, unused=None), limits.TASKS).texts("satellite", satellite_id))


def read_schedule(source: Path | pd.DataFrame) -> pd.DataFrame:
    """Read a schedule as it stands, leaving it to the checker to say whether it is valid.

    Args:
        source: A file, or a DataFrame with the file's columns. It may have no rows.

    Returns:
        The columns of `Result.schedule`. Without a column `antenna`, every transmission is on the first.
    """
    table = read_table(source, _SCHEDULE, may_be_empty=True)
    schedule = pd.DataFrame(
        {
            "task": table.texts("task"),
            "satellite": table.texts("satellite", satellite_id),
            "station": table.texts("station"),
            "start": table.stamps("start"),
            "end": table.stamps("end"),
            "power_w": table.numbers("power_w"),
            "energy_j": table.numbers("energy_j"),
            "antenna": [_antenna(number) for number in table.numbers("antenna", needed=False)],
        }
    )
    if schedule.empty:  # with no values to go by, pandas makes every column one of floats
        schedule = schedule.astype({"task": str, "satellite": str, "station": str, "antenna": int})
    if "coding" in table.cells:
        schedule["coding"] = pd.Series(table.texts("coding", needed=False), dtype=str)
    return schedule


def _antenna(number: float | None) -> float:
    if number is None:
        return 1
    return int(number) if number.is_integer() else number  # a fraction is kept, for the checker to refuse
