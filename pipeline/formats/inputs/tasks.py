"""Tasks, from files or a DataFrame."""

import warnings
from dataclasses import replace

import pandas as pd

from pipeline.formats.inputs.own_columns import own_columns
from pipeline.formats.inputs.schedule import read_schedule as read_schedule
from pipeline.formats.tables.cells import Table, require_unique_across
from pipeline.formats.tables.headings import squeeze
from pipeline.formats.tables.layout import Layout
from pipeline.formats.tables.status import without_cancelled
from pipeline.formats.tables.table import from_text, read_table, table_text
from pipeline.formats.tables.units import BITS_OR_BYTES, MEGABITS
from pipeline.formats.text.faults import fault
from pipeline.formats.text.files import File, read_each
from pipeline.formats.text.names import Roster, satellite_id
from pipeline.formats.text.paths import Paths
from pipeline.formats.text.reading import UNTOLD, Reading
from pipeline.tools import limits
from pipeline.tools.errors import InputWarning, some

_SIZE = "size data_size data_volume volume task_size file_size 数据量"
_BITS_OR_BYTES = "may be in bits or in bytes; call it size_mbit, size_gbit, size_mbyte or size_gbyte"
_TASKS = Layout(
    "tasks",
    required={
        "task": "task_id name task_name 任务 id",
        "satellite": "",
        "size_mbit": f"{_SIZE} mbit megabits",
        "weight": "priority value 权重 优先级",
    },
    optional={
        "earliest": "earliest_start earliest_time earliest_start_time not_before 最早开始时间",
        "latest": "latest_start latest_time latest_start_time not_after 最晚开始时间",
        "due": "due_time due_by due_date",
        "recorded_until": "recording_end record_end recorded_to acquisition_end imaging_end",
        "status": "",
    },
    unclear={
        **{squeeze(name + unit): _BITS_OR_BYTES for name in _SIZE.split() for unit in BITS_OR_BYTES},
        **dict.fromkeys(["start", "end"], "is unclear; give the start times earliest and latest"),
        "deadline": "is unclear; call it latest if a transmission must start by then, or due if it must end by then",
    },
    unused="reason crowded_at crowded_by",  # the rows of unscheduled.csv can be planned again
    units={"size_mbit": MEGABITS},
    keeps_others=True,
)
_STILL_TO_SEND = "on ?board|recorded|acquired|captured|stored|unscheduled"


def read_tasks(source: Paths | pd.DataFrame, roster: Roster, reading: Reading = UNTOLD) -> pd.DataFrame:
    """Read tasks.

    Args:
        source: A file; several, as a list, a pattern or a folder; or a DataFrame with a file's columns.
        roster: The satellites that they may name.
        reading: What the user has said of how their files are written.

    Returns:
        The columns `task`, `satellite`, `size_mbit`, `weight`, `earliest` and `latest`; then `due` and
        `recorded_until`, each only if it was given; and last the user's own columns.
    """
    tables = [without_cancelled(table, "task", in_force=_STILL_TO_SEND) for table in _tables(source, reading)]
    if not any(tables):
        raise fault(some(table.source for table in tables), None, "every task is cancelled; add some")
    tables = [table for table in tables if table]
    limits.require(sum(map(len, tables)), limits.TASKS, "tasks in all the files", "use fewer at a time")
    tasks = pd.concat([_tasks(table, roster) for table in tables], ignore_index=True)
    require_unique_across(tables, "task")
    tasks = tasks[[column for column in [*_TASKS.required, *_TASKS.optional] if column in tasks]]
    return tasks.join(own_columns(tables, _TASKS))


def satellites_of_tasks(source: Paths | pd.DataFrame, reading: Reading = UNTOLD) -> set[str]:
    """What the tasks call their satellites."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # they are given when the tasks are read
        return {name for table in _tables(source, reading) for name in table.texts("satellite", satellite_id)}


def _tables(source: Paths | pd.DataFrame, reading: Reading) -> list[Table]:
    if isinstance(source, pd.DataFrame):
        return [read_table(source, _TASKS, limits.TASKS, reading=reading)]

    def parse(file: File) -> Table:
        text, name = table_text(file, _TASKS)
        return replace(from_text(text, _TASKS, name, limits.TASKS), epoch=reading.epoch)

    return read_each(source, parse, reading.encoding)


def _tasks(table: Table, roster: Roster) -> pd.DataFrame:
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
    for column in ("due", "recorded_until"):
        if column in table.cells:
            tasks[column] = table.stamps(column, needed=False)
            table.require(~(tasks[column] < tasks.earliest), column, "is before earliest; give a later time")
    if "recorded_until" in tasks:
        has_start = tasks.recorded_until.isna() | tasks.earliest.notna()
        table.require(has_start, "recorded_until", "ends a recording that has no start; give that as earliest")
    return tasks
