"""What took the time that a task needed, when it is crowded out."""

import numpy as np
import pandas as pd

from pipeline.model.problem import Problem
from pipeline.tools.compiled import Array
from pipeline.tools.records import spread

CROWDED_OUT = "crowded out"
_PAIRS_AT_ONCE = 2_000_000  # of a task and a clash, so that the intermediate arrays stay small


def with_crowding(problem: Problem, contacts: pd.DataFrame, unscheduled: pd.DataFrame) -> pd.DataFrame:
    """Name the satellite and station whose contacts took the most of the time in which each task could have gone.

    Args:
        problem: The problem.
        contacts: Those of its plan.
        unscheduled: The tasks that the plan leaves out, with their `reason`.

    Returns:
        The same rows. If any is crowded out, they gain the columns `crowded_at`, a station, and `crowded_by`, a
        satellite, which is the task's own if it was sending other tasks. Both are empty where no contact is in the way.
    """
    crowded = np.flatnonzero(unscheduled.reason == CROWDED_OUT)
    if not len(crowded):
        return unscheduled
    tasks = unscheduled.iloc[crowded]
    first, end = _slots_wanted(problem, tasks)
    clashes = _clashes(problem, contacts, tasks.satellite)

    culprits = np.full((len(unscheduled), 2), "", object)
    rows_of = tasks.groupby("satellite").indices
    for satellite, own in clashes.groupby("satellite"):
        rows = rows_of[satellite]
        for part in np.array_split(rows, 1 + len(rows) * len(own) // _PAIRS_AT_ONCE):
            culprits[crowded[part]] = _main_culprits(own, first[part], end[part])
    columns = pd.DataFrame(culprits, unscheduled.index, ["crowded_at", "crowded_by"], dtype=str)
    return unscheduled.assign(**columns)


def _slots_wanted(problem: Problem, tasks: pd.DataFrame) -> tuple[Array, Array]:
    """The first slot that each task could use, and the end of the last."""
    grid = problem.grid
    if problem.rules.delivery != "whole":
        due = grid.before(tasks.due) if "due" in tasks else grid.slots
        return grid.after(tasks.earliest), np.minimum(grid.before(tasks.latest) + 1, due)
    options = problem.network(0).options
    first = np.full(len(problem.tasks), grid.slots)
    end = np.zeros(len(problem.tasks), int)
    np.minimum.at(first, options["task"], options["first"])
    np.maximum.at(end, options["task"], options["last"] + options["shortest"])
    rows = pd.Index(problem.tasks.task).get_indexer(tasks.task)
    return first[rows], end[rows]


def _clashes(problem: Problem, contacts: pd.DataFrame, satellites: pd.Series) -> pd.DataFrame:
    """The stretches of these satellites' windows that a contact takes, from `first` to `end` in slots.

    A contact takes its own satellite's time. From others it takes a `share` of its station, with set-up on both sides.
    """
    grid = problem.grid
    taken = pd.DataFrame(
        {
            "station": contacts.station,
            "by": contacts.satellite,
            "first": grid.after(contacts.start),
            "end": grid.after(contacts.end),
        }
    ).sort_values("first")
    clashes = [taken[taken.by.isin(satellites)].assign(satellite=lambda own: own.by, share=1.0)]

    setup = np.ceil(round(problem.rules.setup_s / grid.slot_s, 9)).astype(int)
    taken = taken.assign(first=taken["first"] - setup, end=taken.end + setup)
    windows = problem.windows[problem.windows.satellite.isin(satellites)]
    windows_at = windows.groupby("station").indices
    for station, there in taken[taken.station.isin(windows_at)].groupby("station"):
        own = windows.iloc[windows_at[station]]
        opens, counts = grid.owned(own)
        closes = opens + counts
        first_contact = np.searchsorted(there.end.cummax(), opens, "right")
        end_contact = np.searchsorted(there["first"], closes)
        window, contact = spread(first_contact, np.maximum(0, end_contact - first_contact))
        met = there.iloc[contact].assign(
            satellite=own.satellite.array[window], share=1 / problem.antennas[str(station)]
        )
        met["first"] = np.maximum(met["first"], opens[window])
        met["end"] = np.minimum(met.end, closes[window])
        clashes.append(met[(met.by != met.satellite) & (met["first"] < met.end)])
    return pd.concat(clashes, ignore_index=True)


def _main_culprits(clashes: pd.DataFrame, first: Array, end: Array) -> Array:
    """For each range of slots, the station and the satellite whose clashes take the most of it."""
    clashes = clashes.sort_values(["station", "by"])
    overlap = np.minimum(end[:, None], clashes.end.to_numpy()) - np.maximum(first[:, None], clashes["first"].to_numpy())
    heads = np.flatnonzero(~clashes.duplicated(["station", "by"]))
    taken = np.add.reduceat(overlap.clip(min=0) * clashes.share.to_numpy(), heads, axis=1)
    culprits = clashes[["station", "by"]].to_numpy(object)[heads[taken.argmax(axis=1)]]
    culprits[taken.max(axis=1) == 0] = ""
    return culprits
