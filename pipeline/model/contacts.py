"""Contacts: the unbroken turns of one antenna towards one satellite, which are what an operator books."""

import numpy as np
import pandas as pd

from pipeline.model.problem import Problem
from pipeline.tools.compiled import Array
from pipeline.tools.grid import microseconds

_PASS = ["satellite", "station"]
_TURN = ["satellite", "station", "antenna"]


def list_contacts(problem: Problem, schedule: pd.DataFrame) -> pd.DataFrame:
    """Gather a schedule's transmissions into contacts.

    A contact ends where its antenna serves another satellite, where the window ends, and at an outage.

    Args:
        problem: The problem, for its windows, outages and task sizes.
        schedule: A valid schedule of that problem.

    Returns:
        A row for each contact, in order of start, with the columns `satellite`, `station`, `antenna`, `start`, `end`,
        `tasks` (how many), `data_mbit` and `energy_j`.
    """
    rows = schedule.sort_values(["station", "antenna", "start"], ignore_index=True)
    sizes = problem.tasks.set_index("task").size_mbit
    rows["data_mbit"] = sizes.reindex(rows.task).to_numpy(float)

    begins_contact = np.ones(len(rows), bool)
    begins_contact[1:] = ~_continues(problem, rows.iloc[:-1], rows.iloc[1:])
    contacts = rows.groupby(np.cumsum(begins_contact)).agg(
        satellite=("satellite", "first"),
        station=("station", "first"),
        antenna=("antenna", "first"),
        start=("start", "first"),
        end=("end", "last"),
        tasks=("task", "size"),
        data_mbit=("data_mbit", "sum"),
        energy_j=("energy_j", "sum"),
    )
    return contacts.sort_values(["start", "station", "antenna"], ignore_index=True)


def window_of(problem: Problem, rows: pd.DataFrame) -> Array:
    """The number of the last window of each row's satellite and station to open before the row ends, or −1."""
    return _last_begun(problem.windows, rows, microseconds(rows.end), _PASS)


def contact_of(contacts: pd.DataFrame, schedule: pd.DataFrame) -> Array:
    """For each transmission of a schedule, the position of the contact that holds it."""
    return _last_begun(contacts, schedule, microseconds(schedule.end), _TURN)


def _continues(problem: Problem, previous: pd.DataFrame, following: pd.DataFrame) -> Array:
    """Whether each following transmission belongs to the same contact as the previous one."""
    same_turn = np.ones(len(following), bool)
    for column in _TURN:
        same_turn &= previous[column].to_numpy() == following[column].to_numpy()
    gap_start = microseconds(previous.end)
    gap_end = microseconds(following.start)

    unbroken = _spans_gap(problem.windows, following, gap_start, _PASS)
    if problem.outages is not None:
        unbroken &= ~_outage_between(problem.outages, following, gap_start, gap_end)

    # The past keeps the contacts that it had, whatever the windows and outages are now.
    replan = problem.replan
    if replan is not None and (bookings := replan.bookings) is not None:
        is_past = (following.start < replan.until).to_numpy()
        unbroken = np.where(is_past, _spans_gap(bookings, following, gap_start, _TURN), unbroken)
    return same_turn & unbroken


def _spans_gap(intervals: pd.DataFrame, following: pd.DataFrame, gap_start: Array, keys: list[str]) -> Array:
    """Whether the interval that holds each following transmission was already open when the previous one ended."""
    holder = _last_begun(intervals, following, microseconds(following.end), keys)
    found = holder >= 0
    spans = np.zeros(len(following), bool)
    spans[found] = microseconds(intervals.start)[holder[found]] < gap_start[found]
    return spans


def _outage_between(outages: pd.DataFrame, rows: pd.DataFrame, gap_start: Array, gap_end: Array) -> Array:
    """Whether an outage that applies to each row falls in its gap."""
    between = np.zeros(len(rows), bool)
    is_named = [outages.satellite != "", outages.station != "", outages.antenna != 0]
    for named, kind in outages.groupby(is_named):  # a kind is, say, the outages of whole stations
        keys = [column for column, given in zip(_TURN, named, strict=True) if given]
        kind = kind.sort_values("start")
        # Outages may overlap, so the one that began last need not be the one that ends last.
        latest_end = microseconds(kind.groupby(keys).end.cummax())
        last = _last_begun(kind, rows, gap_end, keys)
        between |= (last >= 0) & (latest_end[last] > gap_start)
    return between


def _last_begun(intervals: pd.DataFrame, rows: pd.DataFrame, times: Array, keys: list[str]) -> Array:
    """For each row, the position of the last interval with the same keys to begin before the row's time, or −1."""
    asked = rows[keys].astype(object).assign(time=times, row=np.arange(len(rows)))
    begun = intervals[keys].astype(object).assign(time=microseconds(intervals.start), found=np.arange(len(intervals)))
    asked = asked.sort_values("time", kind="stable")
    begun = begun.sort_values("time", kind="stable")
    matches = pd.merge_asof(asked, begun, on="time", by=keys, allow_exact_matches=False)
    return matches.sort_values("row").found.fillna(-1).to_numpy(int)
