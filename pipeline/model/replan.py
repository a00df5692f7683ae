"""The earlier plan that a new one continues, and how the two differ."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

_PLACE = ["station", "antenna", "start", "end"]


@dataclass(frozen=True, eq=False)
class Replan:
    """An earlier plan, whose beginning has been flown.

    Attributes:
        schedule: The whole schedule of the earlier plan.
        until: Nothing new starts before this time.
        contact_ids: For each row of that schedule, the id under which its contact is exported, if that is known.
        revision: How many plans came before the earlier one.
    """

    schedule: pd.DataFrame
    until: datetime
    contact_ids: pd.Series | None = None
    revision: int = 0

    @property
    def past(self) -> pd.DataFrame:
        """The transmissions that began before `until`. They stay exactly as they were."""
        return self.schedule[self.schedule.start < self.until]

    @property
    def future(self) -> pd.DataFrame:
        """The rest of the earlier plan, which may change."""
        return self.schedule[self.schedule.start >= self.until]

    @property
    def bookings(self) -> pd.DataFrame | None:
        """The earlier plan's contacts: `id`, `satellite`, `station`, `antenna`, `start` and `end`, by start."""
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


def describe_changes(changes: pd.DataFrame) -> str:
    """A table from `list_changes` in a few words, as "2 added, 1 moved, 0 dropped"."""
    counts = changes.change.value_counts()
    return ", ".join(f"{counts.get(change, 0):,} {change}" for change in ("added", "moved", "dropped"))
