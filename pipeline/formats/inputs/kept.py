"""The schedule that a replan continues, as a table: a schedule's columns, and perhaps `contact` and `revision`."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pipeline.formats.inputs.tasks import read_schedule
from pipeline.formats.tables.table import Layout, read_table
from pipeline.model.replan import Replan

_KEPT = Layout(
    "transmissions",
    required=dict.fromkeys(["task", "start", "end"], ""),
    optional=dict.fromkeys(["antenna", "energy_j", "contact", "revision"], ""),
    unused=None,
)
_ID = "[0-9a-f-]{36}"  # a UUID
_MOST_REVISIONS = 2**31 - 2  # iCalendar counts them in 32 bits


class KeptTable(NamedTuple):
    """The fields of a `Replan` that its table holds."""

    schedule: pd.DataFrame
    contact_ids: pd.Series | None
    revision: int


def read_kept(source: Path | pd.DataFrame) -> KeptTable:
    """Read a result folder's kept.csv, or any schedule."""
    schedule = read_schedule(source)
    table = read_table(source, _KEPT, may_be_empty=True)
    table.require_unique("task", list(schedule.task))
    table.require(schedule.end > schedule.start, "end", "is not after the start; correct it")
    table.require(schedule.energy_j >= 0, "energy_j", "is negative; give the energy that was used")
    table.require((schedule.antenna % 1 == 0) & (schedule.antenna >= 1), "antenna", "is wrong; count them from 1")
    types = {"task": str, "satellite": str, "station": str, "power_w": float, "energy_j": float, "antenna": int}

    contact_ids = pd.Series(table.texts("contact"), dtype=str) if "contact" in table.cells else None
    if contact_ids is not None:  # they go into exported files as they are
        table.require(contact_ids.str.fullmatch(_ID), "contact", "is not a contact's id; restore it")
    revisions = [number or 0 for number in table.numbers("revision", needed=False)]
    is_count = [number % 1 == 0 and 0 <= number <= _MOST_REVISIONS for number in revisions]
    table.require(is_count, "revision", "is not a count of plans; give a whole number from 0")
    return KeptTable(schedule.astype(types), contact_ids, int(max(revisions, default=0)))


def kept_table(replan: Replan) -> pd.DataFrame:
    """The earlier plan as `read_kept` takes it."""
    table = replan.schedule
    if replan.contact_ids is not None:
        table = table.assign(contact=replan.contact_ids)
    return table.assign(revision=replan.revision)
