"""Whether each contact can be held, and is summed up truly.

The rules are `contact`, `antenna`, `satellite`, `set-up`, `shortest contact`, `outage`, `booking` and `totals`.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.flow.amounts import SIZE_SLACK
from pipeline.flow.booked import confirmed
from pipeline.flow.checker.form import A_CONTACT, TOTALS, as_rows, slot_ticks
from pipeline.flow.checker.spans import holding_window, idle_before, in_outage, overlaps, spans_of
from pipeline.flow.tables import TURN, FlowPlan, complete_contacts, of_stations
from pipeline.model.checker.rows import TICKS_PER_S, Finding, Rows, messages
from pipeline.model.levels import boundary_time
from pipeline.model.problem import Problem
from pipeline.model.replan import first_open_slot
from pipeline.tools.compiled import Array


def violations(problem: Problem, plan: FlowPlan) -> list[str]:
    """The faults of a typed plan's contacts. One that began before a replan is judged only from then on."""
    rows = as_rows(problem, plan.contacts)
    rows["new_from"] = np.maximum(rows["start"], first_open_slot(problem) * slot_ticks(problem))
    rows["is_new"] = rows["new_from"] < rows["end"]
    rows["is_confirmed"], found = _match_confirmed(problem, rows)
    found += messages(rows, _placement(problem, rows))
    found += messages(rows, _sharing(problem, rows))
    return found + messages(rows, _totals(problem, plan, rows))


def _match_confirmed(problem: Problem, rows: Rows) -> tuple[Array, list[str]]:
    """Which contacts are confirmed ones, and a message for each confirmed one that the plan lacks."""
    booked = confirmed(problem)
    if booked.empty:
        return np.zeros(len(rows["start"]), bool), []
    slot = slot_ticks(problem)
    asked = pd.MultiIndex.from_frame(booked.astype(dict.fromkeys(["antenna", "first", "end"], float)))
    held = pd.MultiIndex.from_arrays([*(rows[column] for column in TURN), rows["new_from"] / slot, rows["end"] / slot])
    return held.isin(asked), [
        f"booking: the plan lacks the confirmed contact of {satellite!r} on antenna {antenna} of {station!r} from "
        f"{boundary_time(problem.grid, first)} to {boundary_time(problem.grid, end)}"
        for satellite, station, antenna, first, end in booked[~asked.isin(held)].itertuples(index=False)
    ]


def _placement(problem: Problem, rows: Rows) -> Iterator[Finding]:
    start = rows["start"]
    end = rows["end"]
    slot = slot_ticks(problem)
    yield (start % slot != 0) | (end % slot != 0), f"contact: {A_CONTACT} is not on slot boundaries"

    antenna = rows["antenna"]
    installed = pd.Series(problem.antennas, dtype=float).reindex(rows["station"], fill_value=0).to_numpy()
    exists = (antenna % 1 == 0) & (antenna >= 1) & (antenna <= installed)
    yield rows["is_new"] & ~exists, f"antenna: {A_CONTACT} uses antenna {{antenna:g}}, which the station does not have"

    is_chosen = rows["is_new"] & ~rows["is_confirmed"]
    new_part = (rows, rows["new_from"], end)
    yield is_chosen & (holding_window(problem, *new_part) < 0), f"contact: {A_CONTACT} lies in no window"
    yield is_chosen & in_outage(problem, *new_part), f"outage: {A_CONTACT} touches an outage"
    if problem.bookings is not None:
        refusals = spans_of(problem, problem.bookings[problem.bookings.status != "confirmed"])
        is_refused = overlaps(refusals, ["satellite", "station"], *new_part)
        yield rows["is_new"] & is_refused, f"booking: {A_CONTACT} lies in a time that was refused"

    rows["lasts_s"] = (end - start) / TICKS_PER_S
    rows["least_s"] = of_stations(problem, rows["station"], "min_contact_s")
    too_short = end - start < np.rint(rows["least_s"] * TICKS_PER_S)
    yield is_chosen & too_short, f"shortest contact: {A_CONTACT} lasts {{lasts_s:g}} s, but must last {{least_s:g}} s"


def _sharing(problem: Problem, rows: Rows) -> Iterator[Finding]:
    idle, previous = idle_before(rows, ["station", "antenna"])
    rows["rival"] = rows["satellite"][previous]
    rows["idle_s"] = idle / TICKS_PER_S
    yield idle < 0, f"antenna: {A_CONTACT} overlaps one of {{rival!r}} on antenna {{antenna:g}}"

    turns = rows["rival"] != rows["satellite"]
    too_soon = (idle >= 0) & (idle < round(problem.rules.setup_s * TICKS_PER_S))
    begins_anew = rows["start"] == rows["new_from"]  # the past may have had a shorter set-up time
    yield turns & too_soon & begins_anew, f"set-up: {A_CONTACT} comes only {{idle_s:g}} s after one of {{rival!r}}"

    idle, previous = idle_before(rows, ["satellite"])
    rows["rival"] = rows["station"][previous]
    yield idle < 0, f"satellite: {A_CONTACT} overlaps its contact at {{rival!r}}"


def _totals(problem: Problem, plan: FlowPlan, rows: Rows) -> Iterator[Finding]:
    given = [column for column in TOTALS if column in rows]
    if not given:
        return
    true = complete_contacts(problem, plan.contacts, plan.schedule).reindex(columns=given, fill_value=0)
    for column in given:
        rows["true"] = true[column].to_numpy(float)
        agrees = np.isclose(rows[column], rows["true"], rtol=SIZE_SLACK, atol=SIZE_SLACK)
        yield ~agrees, f"totals: {A_CONTACT} claims {column} {{{column}:.10g}}, but has {{true:.10g}}"
