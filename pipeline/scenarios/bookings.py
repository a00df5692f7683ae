"""A scenario's bookings: whether they can all hold, and which antenna each confirmed contact gets."""

import math
from collections.abc import Set
from typing import Any

import numpy as np
import pandas as pd

from pipeline.flow.past import flown
from pipeline.formats.inputs.bookings import BookingRows
from pipeline.formats.tables.cells import Table
from pipeline.model.checker.intervals import group_numbers, last_to_end, previous_in_group
from pipeline.model.problem import Problem
from pipeline.model.replan import first_open_slot
from pipeline.scenarios.antenna_choice import choose_antennas, clashes
from pipeline.tools.compiled import Array
from pipeline.tools.display import clock, count
from pipeline.tools.errors import some, warn
from pipeline.tools.grid import microseconds

PASS = ["satellite", "station"]
_FLOWN = -1  # in place of a row of the file, for a contact of a replan's history


def settled_bookings(problem: Problem, bookings: BookingRows, lost_stations: Set[str]) -> pd.DataFrame:
    """Validate a problem's bookings, and give an antenna to each confirmed contact that is still to come.

    Args:
        problem: The problem, with its replan if it has one.
        bookings: As they were read.
        lost_stations: Those that the scenario has closed, or no longer has.

    Returns:
        The table for `Problem.bookings`.

    Raises:
        InputError: If no plan can keep them all. It names the line.
    """
    rows, table = bookings
    grid = problem.grid
    now = first_open_slot(problem)
    _require_kinds(problem, rows, table)

    # What is over is history, and is not judged against today's windows and antennas.
    is_over = np.zeros(len(rows), bool)
    if problem.replan is not None and now > 0:
        is_over = (grid.before(rows.end) <= now) & (rows.start < problem.replan.until) & (rows.end > grid.start)
        _warn_of_unflown(problem, rows[is_over], table)
    for row, station in rows.station[~is_over & rows.station.isin(lost_stations)].items():
        advice = "give the station an antenna, or call the contact refused"
        raise table.fault(row, f"{station!r} is closed, or no longer in the scenario; {advice}")
    _require_windows(problem, rows[~is_over], table)
    _require_no_refusal(problem, rows, table)

    coming = rows[~is_over & (rows.status == "confirmed")]
    coming = coming.assign(first=np.maximum(grid.after(coming.start), now), end=grid.before(coming.end))
    for row in coming.index[coming["first"] >= coming.end]:
        raise table.fault(row, f"the contact holds no whole slot of {grid.slot_s:g} s; lengthen it, or lower slot_s")
    _require_one_at_a_time(coming, table)

    antenna = rows.antenna.copy()
    history = flown(problem).contacts
    for station, own in coming.groupby("station"):
        antenna[own.index] = _antennas_at(problem, own, history[history.station == station], table)
    return rows.assign(antenna=antenna).reset_index(drop=True)


def with_flown_bookings(problem: Problem, earlier: Problem) -> pd.DataFrame | None:
    """A replan's bookings, and the earlier plan's confirmed contacts that are over, which no new table need repeat."""
    new = problem.bookings
    if earlier.bookings is None or problem.replan is None:
        return new
    rows = earlier.bookings
    rows = rows[(rows.status == "confirmed") & (rows.end <= problem.replan.until)]
    if new is not None:
        rows = rows[overlapped(new[new.status != "failed"], rows, PASS) < 0]
    return pd.concat([rows, new], ignore_index=True) if len(rows) else new


def warn_of_forgotten(problem: Problem, earlier: Problem, name: str) -> None:
    """Warn if a replan's bookings say nothing of a coming contact that the earlier plan's confirm or refuse."""
    if earlier.bookings is None or problem.replan is None:
        return
    rows = earlier.bookings
    rows = rows[(rows.status != "failed") & (rows.end > problem.replan.until)]
    rows = rows[overlapped(problem.windows, rows, PASS) >= 0]
    if problem.bookings is not None:
        rows = rows[overlapped(problem.bookings, rows, PASS) < 0]
    if len(rows):
        first = rows.sort_values("start").iloc[0]
        warn(
            f"{count(len(rows), 'booking')} of {name} will no longer hold, first the {first.status} contact of "
            f"{first.satellite!r} at {first.station!r} at {clock(first.start)}; new bookings replace the old, so list "
            "those that still hold as well"
        )


def overlapped(others: pd.DataFrame, rows: pd.DataFrame, keys: list[str]) -> Array:
    """For each row, the position of one of the others that has the same keys and overlaps it in time, or −1."""
    ends = microseconds(others.end)
    other = last_to_end(
        keys=[others[key].to_numpy() for key in keys],
        starts=microseconds(others.start),
        ends=ends,
        asked_keys=[rows[key].to_numpy() for key in keys],
        times=microseconds(rows.end) - 1,
    )
    return np.where(np.append(ends, -np.inf)[other] > microseconds(rows.start), other, -1)


def _require_kinds(problem: Problem, rows: pd.DataFrame, table: Table) -> None:
    if problem.rules.delivery == "whole":
        for row in rows.index[rows.status == "confirmed"]:
            raise table.fault(
                row,
                'a confirmed contact has no meaning while each task is sent whole; set delivery = "split" '
                "(--delivery split), or leave its status empty",
            )
    for row, start in rows.start[rows.status == "failed"].items():
        if problem.replan is None:
            advice = "give the plan that had it (--keep) and a later time (--keep-until), or call it refused"
            raise table.fault(row, f"a contact can have failed only in the past of a replan; {advice}")
        if start >= problem.replan.until:
            advice = "set keep_until after it, or call it refused"
            raise table.fault(row, f"the contact cannot have failed, as it begins after keep_until; {advice}")


def _warn_of_unflown(problem: Problem, over: pd.DataFrame, table: Table) -> None:
    """Warn of a booking that says a contact took place or failed, where the earlier plan had none."""
    replan = problem.replan
    assert replan is not None
    claims = over[over.status != "refused"]
    if replan.contacts is None and replan.revision > 0:
        return  # a plan of whole tasks keeps no trace of a contact that failed before it was made
    had = replan.schedule if replan.bookings is None else replan.bookings
    if len(unknown := claims.index[overlapped(had, claims, PASS) < 0]):
        warn(
            f"{table.source}, {some(map(table.place, unknown))}: the kept plan had no such contact before keep_until, "
            "so this changes nothing; check the names and the times"
        )


def _require_windows(problem: Problem, rows: pd.DataFrame, table: Table) -> None:
    windows = problem.windows
    window = overlapped(windows, rows, PASS)
    for row, booking in rows[window < 0].iterrows():
        own = windows[(windows.satellite == booking.satellite) & (windows.station == booking.station)]
        if own.empty:
            advice = "there is none in the horizon, so check the names"
        elif booking.start >= problem.grid.end:
            advice = f"the horizon ends at {clock(problem.grid.end)}, so check the date, or raise hours"
        else:
            nearest = own.loc[(own.start - booking.start).abs().idxmin()]
            advice = f"the nearest is from {clock(nearest.start)} to {nearest.end:%H:%M:%S}, so check the times"
        where = f"every window of {booking.satellite!r} at {booking.station!r}"
        raise table.fault(row, f"the booking lies outside {where}; {advice}")

    # Fresher elements shift a window by seconds. A contact that is mostly out of view is more likely a slip.
    in_view = np.minimum(microseconds(rows.end), microseconds(windows.end)[window])
    in_view -= np.maximum(microseconds(rows.start), microseconds(windows.start)[window])
    lasts = microseconds(rows.end.clip(upper=problem.grid.end)) - microseconds(
        rows.start.clip(lower=problem.grid.start)
    )
    if len(doubtful := rows.index[(rows.status == "confirmed") & (in_view < lasts / 2)]):
        warn(
            f"{table.source}, {some(map(table.place, doubtful))}: most of the confirmed contact lies outside its "
            "window, and is paid for all the same; check the times"
        )


def _require_no_refusal(problem: Problem, rows: pd.DataFrame, table: Table) -> None:
    confirmed = rows[rows.status == "confirmed"]
    refused = rows[rows.status == "refused"]
    for row, other in _pairs(confirmed, refused):
        raise table.fault(row, f"the contact is confirmed, but {table.place(other)} refuses that time; remove one")

    # A confirmed contact may well fail. But what is left of a failed one is not used, and so cannot be confirmed.
    now = problem.grid.times(np.array([first_open_slot(problem)]))[0]
    failing = rows[(rows.status == "failed") & (rows.end > now)].assign(start=now)
    for row, other in _pairs(failing, confirmed[problem.grid.before(confirmed.end) > first_open_slot(problem)]):
        raise table.fault(
            row,
            f"the contact has failed, but {table.place(other)} confirms it beyond keep_until; set keep_until after "
            "its end, or remove that line",
        )


def _pairs(rows: pd.DataFrame, others: pd.DataFrame) -> list[tuple[int, int]]:
    """Rows of the file, each with one of the others of its satellite and station that overlaps it."""
    other = overlapped(others, rows, PASS)
    return list(zip(rows.index[other >= 0], others.index[other[other >= 0]], strict=True))


def _require_one_at_a_time(coming: pd.DataFrame, table: Table) -> None:
    first, end = coming["first"].to_numpy(), coming.end.to_numpy()
    previous = previous_in_group(group_numbers([coming.satellite.to_numpy()]), first, end)
    for position in np.flatnonzero((previous >= 0) & (end[previous] > first)):
        earlier, later = sorted(coming.index[[position, previous[position]]])
        raise table.fault(
            later,
            f"{coming.satellite[later]!r} has another confirmed contact at that time, on {table.place(earlier)}, "
            "but can hold only one; shorten or remove one of them",
        )


def _antennas_at(problem: Problem, coming: pd.DataFrame, history: pd.DataFrame, table: Table) -> Array:
    """The antennas of one station's confirmed contacts, which are in slots, given its contacts in a replan's past."""
    station = coming.station.iloc[0]
    antennas = problem.antennas[station]
    has = count(antennas, "antenna")
    for row, antenna in coming.antenna[coming.antenna > antennas].items():
        raise table.fault(row, f"there is no antenna {antenna} at {station!r}, which has {has}; leave the cell empty")

    grid = problem.grid
    last = history[history.antenna <= antennas].drop_duplicates("antenna", keep="last")
    last = last.assign(first=grid.after(last.start), end=grid.after(last.end)).set_axis([_FLOWN] * len(last))
    contacts = pd.concat([coming, last])[["satellite", "first", "end", "antenna"]]
    setup_s = problem.rules.setup_s
    setup_slots = math.ceil(round(setup_s / grid.slot_s, 9))
    turning = f", with {setup_s:g} s of set-up between two satellites" if setup_s else ""

    def place(position: Any) -> str:
        row = contacts.index[position]
        return "the last contact before keep_until" if row == _FLOWN else table.place(row)

    given = contacts.antenna.to_numpy()
    for contact, rivals in clashes(contacts, setup_slots):
        for rival in rivals:
            if 0 < given[contact] == given[rival] and contacts.index[contact] != _FLOWN:
                raise table.fault(
                    contacts.index[contact],
                    f"antenna {given[contact]} of {station!r} cannot serve both this contact and that of "
                    f"{place(rival)}{turning}; shorten or remove one, or give it another antenna",
                )
    if given.all():
        return given[: len(coming)]

    chosen = choose_antennas(contacts, _dislikes(problem, station, contacts), setup_slots)
    for contact in np.flatnonzero(chosen == 0).tolist():
        first, end = contacts["first"].to_numpy(), contacts.end.to_numpy()
        is_near = (first < end[contact] + setup_slots) & (first[contact] < end + setup_slots)
        rivals = np.flatnonzero(is_near & (contacts.satellite != contacts.satellite.iloc[contact])).tolist()
        raise table.fault(
            contacts.index[contact],
            f"{station!r} has {has}, and none is free for this contact beside {some(map(place, rivals))}{turning}; "
            "shorten or remove one of them",
        )
    return chosen[: len(coming)]


def _dislikes(problem: Problem, station: str, contacts: pd.DataFrame) -> Array:
    """From 0 to 1, for each contact and antenna: most for one in an outage, then for any but the earlier plan's."""
    grid = problem.grid
    antennas = problem.antennas[station]
    times = {"start": grid.times(contacts["first"].to_numpy()), "end": grid.times(contacts.end.to_numpy())}
    rows = pd.DataFrame({"satellite": contacts.satellite.to_numpy(), "station": station, **times})
    dislike = np.zeros((len(rows), antennas))
    for number in range(antennas):
        rows["antenna"] = number + 1
        dislike[:, number] = 0.1 * number / antennas  # all else being equal, the lowest number
        if problem.outages is not None:
            dislike[:, number] += 0.6 * (overlapped(problem.outages, rows, ["station", "antenna"]) >= 0)
        if problem.replan is not None and problem.replan.contacts is not None:
            dislike[:, number] += 0.3 * (overlapped(problem.replan.contacts, rows, [*PASS, "antenna"]) < 0)
    return dislike
