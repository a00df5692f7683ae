"""Bookings: contacts with ids, by which a station or a calendar recognises them from one plan to the next."""

import json
import uuid
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from pipeline.model.problem import Problem
from pipeline.tools.compiled import Array
from pipeline.tools.grid import Grid, microseconds

# Chosen at random, once. Changing it would change every id, and so double the events in users' calendars.
_NAMESPACE = uuid.UUID("5d0c7a52-8f0e-4b8b-9a54-6f3f0c1e7d21")


@dataclass(frozen=True, eq=False)
class BookingSheet:
    """All that an exported file says, whatever its format."""

    bookings: pd.DataFrame  # as `list_bookings` gives them, and whether each is `firm`
    cancelled: pd.DataFrame  # as `list_cancelled` gives them
    names: Mapping[str, str]  # of the satellites, by id; they may be missing or empty
    grid: Grid
    setup_s: float
    frequency_ghz: float | None  # None where the link does not say
    sequence: int  # higher than that of every earlier export
    committed: bool
    organization: str
    written: datetime

    def title(self, contact: Any) -> str:
        """A row of the bookings in a few words."""
        name = self.names.get(contact.satellite)
        satellite = f"{name} ({contact.satellite})" if name and name != contact.satellite else contact.satellite
        return f"{satellite} at {contact.station}, antenna {contact.antenna}"


def revision_of(problem: Problem) -> int:
    """How many plans came before this problem's: 0 for a first plan, 1 for its replan, and so on."""
    return 0 if problem.replan is None else problem.replan.revision + 1


def list_bookings(problem: Problem, contacts: pd.DataFrame) -> pd.DataFrame:
    """Give each contact its id.

    An id follows from the contact's satellite, station, antenna and start. In a replan, a contact instead inherits the
    id of an earlier one of the same satellite and station that it overlaps, so that a change reads as an update.

    Args:
        problem: The problem, for the earlier plan.
        contacts: The contacts of a schedule of that problem.

    Returns:
        The contacts, with a last column `id`.
    """
    earlier = None if problem.replan is None else problem.replan.bookings
    inherited = {} if earlier is None else _inherit(contacts, earlier)
    taken = set() if earlier is None else set(earlier.id)
    ids = [inherited.get(contact.Index) or _new_id(contact, taken) for contact in contacts.itertuples()]
    return contacts.assign(id=pd.Series(ids, contacts.index, dtype=str))


def list_cancelled(problem: Problem, bookings: pd.DataFrame) -> pd.DataFrame:
    """The bookings of the earlier plan that have no successor among the given ones."""
    earlier = None if problem.replan is None else problem.replan.bookings
    if earlier is None:
        return bookings.iloc[:0]
    return earlier[~earlier.id.isin(bookings.id)]


def is_confirmed(problem: Problem, contacts: pd.DataFrame) -> Array:
    """Whether each contact is one that the problem's bookings confirm."""
    if problem.bookings is None:
        return np.zeros(len(contacts), bool)
    confirmed = problem.bookings[problem.bookings.status == "confirmed"]
    rows = contacts[["satellite", "station", "start", "end"]].assign(row=np.arange(len(contacts)))
    pairs = rows.merge(confirmed, on=["satellite", "station"], suffixes=("", "_booked"))
    within = (pairs.start >= pairs.start_booked) & (pairs.end <= pairs.end_booked)
    return np.isin(rows.row, pairs.row[within])


def _inherit(contacts: pd.DataFrame, earlier: pd.DataFrame) -> dict[int, str]:
    """The ids that pass to new contacts, by row. Each passes once: to the same start, antenna, or most time."""
    booked = defaultdict(list)
    for old in _as_numbers(earlier).itertuples():
        booked[old.satellite, old.station].append(old)

    claims = []
    for new in _as_numbers(contacts).itertuples():
        for old in booked[new.satellite, new.station]:
            if old.start < new.end and new.start < old.end:
                overlap = min(old.end, new.end) - max(old.start, new.start)
                is_unmoved = (old.antenna, old.start) == (new.antenna, new.start)
                claims.append((not is_unmoved, old.antenna != new.antenna, -overlap, new.Index, old.id))

    inherited: dict[int, str] = {}
    passed_on = set()
    for *_, row, identifier in sorted(claims):
        if row not in inherited and identifier not in passed_on:
            inherited[row] = identifier
            passed_on.add(identifier)
    return inherited


def _as_numbers(contacts: pd.DataFrame) -> pd.DataFrame:
    """With times as integers, which compare far faster than timestamps."""
    return contacts.assign(start=microseconds(contacts.start), end=microseconds(contacts.end))


def _new_id(contact: Any, taken: set[str]) -> str:
    name = json.dumps([contact.satellite, contact.station, int(contact.antenna), contact.start.isoformat()])
    identifier = str(uuid.uuid5(_NAMESPACE, name))
    while identifier in taken:  # by a contact that once began at this time, and has moved since
        identifier = str(uuid.uuid5(_NAMESPACE, identifier))
    return identifier
