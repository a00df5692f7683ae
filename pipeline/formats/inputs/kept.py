"""The plan that a replan continues, as the replan's own folder holds it.

| File | Holds |
|---|---|
| `kept.csv` | Its schedule, with its `revision`; for whole tasks also each row's `contact`, and whether it `failed` |
| `kept_storage.csv` | For whole tasks, the recorders' history. A task that is still on board has no `end` |
| `kept_contacts.csv`, `kept_recordings.csv` | Where data flows, the plan's other two tables |
"""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pipeline.formats.inputs.flow_plan import read_contacts, read_recordings
from pipeline.formats.inputs.schedule import read_schedule
from pipeline.formats.tables.table import Layout, Table, read_table
from pipeline.model.replan import Replan

KEPT = "kept.csv"
_STORAGE = "kept_storage.csv"
_CONTACTS = "kept_contacts.csv"
_RECORDINGS = "kept_recordings.csv"

_KEPT = Layout(
    "transmissions",
    required=dict.fromkeys(["task", "start", "end"], ""),
    optional=dict.fromkeys(["antenna", "energy_j", "contact", "revision", "failed"], ""),
    unused=None,
)
_IDS = Layout("contacts", required={"contact": ""}, unused=None)
_ID = "[0-9a-f-]{36}"  # a UUID
_MOST_REVISIONS = 2**31 - 2  # iCalendar counts them in 32 bits


class KeptPlan(NamedTuple):
    """The fields of a `Replan` that its tables hold. In `on_board`, a task that is still there has no `end`."""

    schedule: pd.DataFrame
    contact_ids: pd.Series | None
    revision: int
    failed: frozenset[str] = frozenset()
    on_board: pd.DataFrame | None = None
    contacts: pd.DataFrame | None = None
    recordings: pd.DataFrame | None = None


def read_kept(source: Path | pd.DataFrame) -> KeptPlan:
    """Read a result folder's kept.csv with the tables beside it, or any schedule of whole tasks."""
    beside = {path.name: path for path in kept_files(source)}
    flows = _CONTACTS in beside
    schedule = read_schedule(source, pieces=flows)
    table = read_table(source, _KEPT, may_be_empty=True)
    table.require(schedule.end > schedule.start, "end", "is not after the start; correct it")
    table.require(schedule.energy_j >= 0, "energy_j", "is negative; give the energy that was used")
    table.require((schedule.antenna % 1 == 0) & (schedule.antenna >= 1), "antenna", "is wrong; count them from 1")
    types = {"task": str, "satellite": str, "station": str, "power_w": float, "energy_j": float, "antenna": int}
    schedule = schedule.astype(types)

    revisions = [number or 0 for number in table.numbers("revision", needed=False)]
    is_count = [number % 1 == 0 and 0 <= number <= _MOST_REVISIONS for number in revisions]
    table.require(is_count, "revision", "is not a count of plans; give a whole number from 0")
    revision = int(max(revisions, default=0))

    if flows:
        path = beside[_CONTACTS]
        contacts = read_contacts(path).assign(id=_contact_ids(read_table(path, _IDS, may_be_empty=True)))
        recordings = read_recordings(path.with_name(_RECORDINGS))
        return KeptPlan(schedule, None, revision, contacts=contacts, recordings=recordings)

    table.require_unique("task", list(schedule.task))
    contact_ids = _contact_ids(table) if "contact" in table.cells else None
    marks = table.numbers("failed", needed=False)
    failed = frozenset(task for task, mark in zip(schedule.task, marks, strict=True) if mark)
    on_board = read_recordings(beside[_STORAGE], may_be_open=True) if _STORAGE in beside else None
    return KeptPlan(schedule, contact_ids, revision, failed, on_board)


def kept_files(source: Path | pd.DataFrame) -> list[Path]:
    """The tables that lie beside a kept.csv, and are read with it."""
    if not isinstance(source, Path) or source.name != KEPT:
        return []
    return [path for path in map(source.with_name, (_STORAGE, _CONTACTS, _RECORDINGS)) if path.is_file()]


def kept_tables(replan: Replan) -> dict[str, pd.DataFrame]:
    """The earlier plan as `read_kept` takes it, by file name. The setting `keep` names the first."""
    schedule = replan.schedule
    if replan.contact_ids is not None:
        schedule = schedule.assign(contact=replan.contact_ids)
    schedule = schedule.assign(revision=replan.revision)
    if replan.failed:
        schedule = schedule.assign(failed=schedule.task.isin(replan.failed).astype(int))

    tables = {KEPT: schedule}
    if (rows := replan.on_board) is not None:
        tables[_STORAGE] = rows.assign(end=rows.end.mask(rows.end >= replan.until))
    if replan.contacts is not None and replan.recordings is not None:
        tables[_CONTACTS] = replan.contacts.rename(columns={"id": "contact"})
        tables[_RECORDINGS] = replan.recordings
    return tables


def _contact_ids(table: Table) -> pd.Series:
    ids = pd.Series(table.texts("contact"), dtype=str)
    table.require(
        ids.str.fullmatch(_ID), "contact", "is not a contact's id; restore it"
    )  # they are exported as they are
    return ids
