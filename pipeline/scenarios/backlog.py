"""The tasks of a replan: those that are listed, those that are added, and those that the earlier plan still needs."""

from collections.abc import Set
from datetime import datetime

import pandas as pd

from pipeline.tools.display import count
from pipeline.tools.errors import InputError, some, warn

_COLUMNS = ["task", "satellite", "size_mbit", "weight", "earliest", "latest", "due", "recorded_until"]
AS_SENT = _COLUMNS[1:]  # nothing changes of a whole task that has been sent
AS_RECORDED = ["satellite", "size_mbit", "earliest", "recorded_until"]  # flowing data may get a new weight or due time


def joined(*tables: pd.DataFrame) -> pd.DataFrame:
    """Tables of tasks as one. Of two rows with one name, the later one holds, in the place of the earlier."""
    together = pd.concat(tables, ignore_index=True)
    by_name = together.drop_duplicates("task", keep="last").set_index("task")
    tasks = by_name.loc[together.task.unique()].reset_index()
    ours = [column for column in _COLUMNS if column in tasks]
    return tasks[ours + [column for column in tasks if column not in ours]]


def with_added(tasks: pd.DataFrame, added: pd.DataFrame) -> pd.DataFrame:
    """The tasks and some more. A name may come again only for the very same task, so that a run can be repeated."""
    if reused := _differing(tasks, added, AS_SENT):
        raise InputError(
            f"add_tasks: there is already another task called {some(map(repr, reused))}; give a new task a new name, "
            "or change an old one in the table of --tasks"
        )
    return joined(tasks, added)


def with_history(tasks: pd.DataFrame, history: pd.DataFrame, fixed: list[str], happened: str) -> pd.DataFrame:
    """The tasks, with those that have a history, whether or not they are still listed.

    Args:
        tasks: The new problem's.
        history: Rows of the earlier plan's tasks.
        fixed: The columns that stay as they were, whatever the new tasks say.
        happened: What has happened to those tasks, for a warning: "sent" or "recorded".
    """
    history = history.filter([*_COLUMNS, *tasks.columns.difference(_COLUMNS)])
    telling = ["satellite", "size_mbit", "weight"] if fixed == AS_SENT else fixed
    if changed := _differing(tasks, history, telling):
        what = "satellite, size or weight" if fixed == AS_SENT else "satellite, size or time of recording"
        warn(
            f"{some(map(repr, changed))}: {happened} before keep_until with another {what}, which is kept; "
            "give a new task a new name"
        )
    listed = tasks[tasks.task.isin(history.task)]
    free = listed.columns.difference(fixed)
    updated = history.drop(columns=free.drop("task"), errors="ignore").merge(listed[free], on="task")
    return joined(tasks, history, updated)


def warn_of_dropped(tasks: pd.DataFrame, waiting: pd.DataFrame, until: datetime, name: str) -> None:
    """Warn if the new tasks lack some of those that were waiting, and could still have been sent."""
    times = waiting.filter(["latest", "due"])
    has_expired = (times < until).any(axis="columns")
    dropped = waiting.task[~waiting.task.isin(tasks.task) & ~has_expired]
    if len(dropped):
        warn(
            f"the new tasks replace {count(len(dropped), 'task')} of {name} that had yet to be sent: "
            f"{some(map(repr, dropped))}; to keep them, give the new ones as add_tasks (--add-tasks)"
        )


def without_satellites(tasks: pd.DataFrame, lost: Set[str], with_history: pd.Series) -> pd.DataFrame:
    """The tasks, less those that wait on a satellite that the scenario no longer has."""
    stranded = tasks.satellite.isin(lost) & ~tasks.task.isin(with_history)
    if stranded.any():
        satellites = some(map(repr, tasks.satellite[stranded].unique()))
        warn(f"left out {count(stranded.sum(), 'task')} of {satellites}, which the scenario no longer has")
    return tasks[~stranded].reset_index(drop=True)


def _differing(tasks: pd.DataFrame, others: pd.DataFrame, columns: list[str]) -> list[str]:
    """The names that both tables have, with different values in some of the columns."""
    names = tasks.task[tasks.task.isin(others.task)]
    ours, theirs = (table.set_index("task").reindex(names, columns=columns).astype(object) for table in (tasks, others))
    is_same = (ours == theirs) | (ours.isna() & theirs.isna())
    return names[~is_same.all(axis="columns").to_numpy()].tolist()
