"""The earlier plan that a new one continues, and how the two differ."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from pipeline.model.problem import Problem

_PLACE = ["station", "antenna", "start", "end"]


@dataclass(frozen=True, eq=False)
class Replan:
    """An earlier plan, whose beginning has been flown.

    Attributes:
        schedule: The whole schedule of the earlier plan.
        until: Nothing new starts before this time.
        contact_ids: For each row of that schedule, the id under which its contact is exported, if that is known.
        revision: How many plans came before the earlier one.
        failed: The whole tasks whose transmissions began before `until`, but delivered nothing.
        on_board: For whole tasks, the recorders' history of the tasks that were not sent before `until`: `task`,
            `satellite`, `start`, `end` and `size_mbit`. A task that is still there has its row end at
            `first_open_slot()`, and one that was declined has a row of no length. None where no history is known.
        contacts: Where data flows, the earlier plan's contacts, each with its `id`.
        recordings: Where data flows, the earlier plan's recordings.
    """

    schedule: pd.DataFrame
    until: datetime
    contact_ids: pd.Series | None = None
    revision: int = 0
    failed: frozenset[str] = frozenset()
    on_board: pd.DataFrame | None = None
    contacts: pd.DataFrame | None = None
    recordings: pd.DataFrame | None = None

    @property
    def past(self) -> pd.DataFrame:
        """The transmissions that began before `until`, and did not fail. They stay exactly as they were."""
        return self.schedule[(self.schedule.start < self.until) & ~self.schedule.task.isin(self.failed)]

    @property
    def future(self) -> pd.DataFrame:
        """The rest of the earlier plan, which may change."""
        return self.schedule[self.schedule.start >= self.until]

    @property
    def bookings(self) -> pd.DataFrame | None:
        """The earlier plan's contacts: `id`, `satellite`, `station`, `antenna`, `start` and `end`, by start."""
        if self.contacts is not None:
            return self.contacts[["id", "satellite", *_PLACE]]
        if self.contact_ids is None:
            return None
        rows = self.schedule.assign(id=self.contact_ids)
        contacts = rows.groupby("id", as_index=False).agg(
            satellite=("satellite", "first"),
            station=("station", "first"),
            antenna=("antenna", "first"),
            start=("start", "min"),
            end=("end", "max"),
        )
        return contacts.sort_values(["start", "station", "antenna"], ignore_index=True)


def first_open_slot(problem: Problem) -> int:
    """The first slot that is not history: 0, or in a replan the first boundary at or after `until`."""
    if problem.replan is None:
        return 0
    return int(problem.grid.after(pd.Series([problem.replan.until]))[0])


def list_changes(earlier: pd.DataFrame, schedule: pd.DataFrame) -> pd.DataFrame:
    """Compare two schedules. A task has moved if its station, antenna, start or end differs.

    Args:
        earlier: The schedule that was replaced.
        schedule: The schedule that replaces it.

    Returns:
        A row for each task that was added, moved or dropped, in order of time: `task`, `satellite`, `change`, the new
        `station`, `antenna`, `start` and `end`, and the same four beginning with `old_`. Those that do not apply are
        empty.
    """
    identity = ["task", "satellite"]  # a name that has passed to another satellite is another task
    kinds = {"task": str, "satellite": str, "station": str, "antenna": "Int64"}
    new = schedule[identity + _PLACE].astype(kinds)
    old = earlier[identity + _PLACE].astype(kinds)
    old = old.rename(columns={column: f"old_{column}" for column in _PLACE})
    both = new.merge(old, on=identity, how="outer")

    differs = np.zeros(len(both), bool)
    for column in _PLACE:
        differs |= (both[column] != both[f"old_{column}"]).to_numpy(bool, na_value=True)
    both.insert(2, "change", np.select([both.old_start.isna(), both.start.isna()], ["added", "dropped"], "moved"))
    changes = both[differs].fillna({"station": "", "old_station": ""})

    first_affected = changes[["start", "old_start"]].min(axis="columns")
    return changes.loc[first_affected.sort_values(kind="stable").index].reset_index(drop=True)


def list_contact_changes(earlier: pd.DataFrame, contacts: pd.DataFrame) -> pd.DataFrame:
    """Compare two plans' contacts. One has moved if it differs from an earlier one of its pass that it overlaps.

    Args:
        earlier: The earlier plan's contacts, with their `id`.
        contacts: The new plan's, with the ids that they inherit.

    Returns:
        A row for each contact that was added, moved or dropped, in order of time: `satellite`, `station`, `change`,
        the new `antenna`, `start` and `end`, and the same three beginning with `old_`.
    """
    changes = list_changes(earlier.rename(columns={"id": "task"}), contacts.rename(columns={"id": "task"}))
    station = changes.pop("station").where(changes.change != "dropped", changes.pop("old_station"))
    changes.insert(2, "station", station)
    return changes.drop(columns="task")


def describe_changes(changes: pd.DataFrame) -> str:
    """A table from `list_changes` in a few words, as "2 added, 1 moved, 0 dropped"."""
    counts = changes.change.value_counts()
    return ", ".join(f"{counts.get(change, 0):,} {change}" for change in ("added", "moved", "dropped"))
