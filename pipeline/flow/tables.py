"""The three tables of a plan in which data flows, and the columns that follow from them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.model.checker.intervals import last_to_end
from pipeline.model.problem import Problem
from pipeline.tools.compiled import Array
from pipeline.tools.grid import microseconds

_TIME = "datetime64[us, UTC]"
CONTACT = {"satellite": "str", "station": "str", "antenna": "int64", "start": _TIME, "end": _TIME}
PIECE = {
    "task": "str",
    "satellite": "str",
    "station": "str",
    "start": _TIME,
    "end": _TIME,
    "power_w": "float64",
    "energy_j": "float64",
    "antenna": "int64",
    "coding": "str",  # only where the link has codings
    "size_mbit": "float64",
}
RECORDING = {"task": "str", "satellite": "str", "start": _TIME, "end": _TIME, "size_mbit": "float64"}
TURN = ["satellite", "station", "antenna"]  # what a piece has in common with its contact


class FlowPlan(NamedTuple):
    """What is booked, sent and recorded. docs/flow.md explains the columns.

    Attributes:
        contacts: Each turn of an antenna towards a satellite.
        schedule: Each piece of a task that is sent in one of those contacts.
        recordings: What is kept of each task, and when it comes on board.
    """

    contacts: pd.DataFrame
    schedule: pd.DataFrame
    recordings: pd.DataFrame


def piece_columns(problem: Problem) -> dict[str, str]:
    """The columns of a problem's schedule, in order, with their types."""
    has_codings = problem.rules.link.codings is not None
    return {name: kind for name, kind in PIECE.items() if name != "coding" or has_codings}


def empty_plan(problem: Problem) -> FlowPlan:
    """A plan with no rows, whose tables have the right columns."""
    contacts, schedule, recordings = (
        pd.DataFrame(columns=list(columns)).astype(columns) for columns in (CONTACT, piece_columns(problem), RECORDING)
    )
    return FlowPlan(complete_contacts(problem, contacts, schedule), schedule, recordings)


def tidy(problem: Problem, plan: FlowPlan) -> FlowPlan:
    """A valid plan with our columns and types, and each table in order of start."""

    def ordered(table: pd.DataFrame, columns: dict[str, str], ties: list[str]) -> pd.DataFrame:
        table = table.reindex(columns=list(columns)).fillna({"coding": ""}).astype(columns)
        return table.sort_values(["start", *ties], ignore_index=True)

    schedule = ordered(plan.schedule, piece_columns(problem), ["station", "antenna"])
    contacts = ordered(plan.contacts, CONTACT, ["station", "antenna"])
    recordings = ordered(plan.recordings, RECORDING, ["satellite"])
    return FlowPlan(complete_contacts(problem, contacts, schedule), schedule, recordings)


def has_prices(problem: Problem) -> bool:
    """Whether a contact costs anything at any station."""
    return any(station.has_prices for station in problem.stations)


def of_stations(problem: Problem, names: pd.Series | Array, setting: str) -> Array:
    """A setting such as `min_contact_s` for each of the named stations. It is 0 where only the name is known."""
    values = {station.name: getattr(station, setting) for station in problem.stations}
    return pd.Series(values, dtype=float).reindex(names, fill_value=0.0).to_numpy()


def seconds_of(table: pd.DataFrame) -> Array:
    """How long each row of a table lasts."""
    return (microseconds(table.end) - microseconds(table.start)) / 1e6


def contact_costs(problem: Problem, contacts: pd.DataFrame) -> Array:
    """What each contact costs: its station's fee, and its minutes."""
    fee = of_stations(problem, contacts.station, "price_per_contact")
    per_minute = of_stations(problem, contacts.station, "price_per_minute")
    return fee + per_minute * seconds_of(contacts) / 60


def holding_contact(contacts: pd.DataFrame, schedule: pd.DataFrame) -> Array:
    """For each piece, the position of the contact that holds all of it, or −1."""
    ends = microseconds(contacts.end)
    contact = last_to_end(
        keys=[contacts[column].to_numpy() for column in TURN],
        starts=microseconds(contacts.start),
        ends=ends,
        asked_keys=[schedule[column].to_numpy() for column in TURN],
        times=microseconds(schedule.start),
    )
    is_held = contact >= 0
    is_held[is_held] = microseconds(schedule.end)[is_held] <= ends[contact[is_held]]
    return np.where(is_held, contact, -1)


def complete_contacts(problem: Problem, bare_contacts: pd.DataFrame, schedule: pd.DataFrame) -> pd.DataFrame:
    """Add to each contact what it carries and costs.

    Args:
        problem: The problem, for its stations' prices.
        bare_contacts: Rows of `satellite`, `station`, `antenna`, `start` and `end`. Other columns are dropped.
        schedule: The pieces. One that lies in no contact is passed over, and left for the checker to name.

    Returns:
        The same rows in the same order, with `tasks` (how many have a piece in it), `data_mbit` and `energy_j`, and
        with `cost` if any station has a price.
    """
    contacts = bare_contacts[list(CONTACT)].reset_index(drop=True)
    contact = holding_contact(contacts, schedule)
    pieces = schedule[contact >= 0]
    contact = contact[contact >= 0]

    is_first_of_task = ~pd.MultiIndex.from_arrays([contact, pieces.task]).duplicated()
    contacts["tasks"] = np.bincount(contact[is_first_of_task], minlength=len(contacts))
    contacts["data_mbit"] = np.bincount(contact, pieces.size_mbit.to_numpy(float), len(contacts)).astype(float)
    contacts["energy_j"] = np.bincount(contact, pieces.energy_j.to_numpy(float), len(contacts)).astype(float)
    if has_prices(problem):
        contacts["cost"] = contact_costs(problem, contacts)
    return contacts
