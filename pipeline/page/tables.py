"""The plan as the tables that the page's scripts read.

To keep the file small, a table is a list of values for each column, a time is in milliseconds from the start of the
horizon, and a satellite, station or antenna is its position in the table of that name.
"""

from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from pipeline.flow.result import FlowResult
from pipeline.model.contacts import contact_of, window_of
from pipeline.model.problem import Problem
from pipeline.model.result import Result
from pipeline.plots.margins import GAUGES, readings, worst_readings
from pipeline.plots.rows import (
    antenna_labels,
    antennas_of,
    bookings_shown,
    in_order,
    on_each_antenna,
    outages_by,
    satellite_labels,
)
from pipeline.tools.grid import microseconds

Columns = dict[str, list[Any]]

MOST_WINDOWS = 250_000  # these take about 8 MB; a plan with more shows only the windows that it uses
_DIGITS = 5  # the page shows three, so that sums of these values still read right
_EXACT = ("weight", "cost", "battery_wh", "storage_gbit")  # a user's own numbers, which should read as written
_MOST_DIGITS = {"value": 7}  # a level is read for its small distance from the capacity
_CONTACT = ["satellite", "station", "antenna", "start", "end", "tasks", "data_mbit", "energy_j", "cost"]
_TASK = ["task", "satellite", "size_mbit", "weight", "earliest", "latest", "due"]


class Names:
    """The satellites, stations and antennas of a plan, in the order of the page's rows."""

    def __init__(self, result: Result) -> None:
        problem = result.problem
        self.labels = satellite_labels(problem)
        self.satellites = pd.Index(self.labels)
        self.antenna_counts = antennas_of(result)
        self.stations = pd.Index(in_order(self.antenna_counts))
        self.antennas = on_each_antenna(pd.DataFrame({"station": self.stations}), self.antenna_counts)

    def positions(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with positions in place of names; −1 where a row names none."""
        found = {}
        if "satellite" in table:
            found["satellite"] = self.satellites.get_indexer(table.satellite)
        if "station" in table:
            found["station"] = self.stations.get_indexer(table.station)
        if "antenna" in table:
            known = pd.MultiIndex.from_frame(self.antennas)
            found["antenna"] = known.get_indexer(pd.MultiIndex.from_frame(table[["station", "antenna"]]))
        return table.assign(**found)


def plan_tables(result: Result, names: Names) -> dict[str, Columns]:
    """Every table of the page, by name. Those of periods are in order of start."""
    problem = result.problem
    windows = _windows_shown(result)
    nothing = problem.windows[["satellite", "start", "end"]].iloc[:0]
    periods = {
        "windows": windows.filter(["satellite", "station", "start", "end", "peak_elevation_deg"]),
        "eclipses": nothing if problem.eclipses is None else problem.eclipses[["satellite", "start", "end"]],
        "outages": nothing if problem.outages is None else _outages(problem.outages, windows, names),
        "bookings": _bookings(result, names),
        "recordings": result.recordings if isinstance(result, FlowResult) else nothing,
        "setups": setups(result),
        "contacts": result.contacts.filter(_CONTACT),
        "sent": _sent(result),
    }
    tables = {name: table.sort_values("start", kind="stable") for name, table in periods.items()}
    for gauge in GAUGES:
        tables[gauge.table] = readings(result, gauge)[["satellite", "time", "value"]]
        tables[f"worst_{gauge.table}"] = worst_readings(result, gauge)[["satellite", "time", "amount"]]
    contact_changes = result.contact_changes if isinstance(result, FlowResult) else result.changes.iloc[:0]
    tables |= {
        "left_out": _left_out(result, names),
        "changes": _changes(result.changes, names),
        "contact_changes": _changes(contact_changes, names),
        "satellites": _satellites(problem, names),
        "stations": pd.DataFrame({"name": names.stations}),
        "antennas": names.antennas[["station"]].assign(name=antenna_labels(names.antennas, names.antenna_counts)),
    }
    return {name: _columns(names.positions(table), problem) for name, table in tables.items()}


def _sent(result: Result) -> pd.DataFrame:
    """Each transmission or piece, with its task's facts and the position of its `contact`."""
    tasks = result.problem.tasks.filter(["task", "size_mbit", "weight", "earliest", "due"])
    sent = result.schedule.rename(columns={"size_mbit": "piece_mbit"})
    return sent.assign(contact=contact_of(result.contacts, sent)).merge(tasks, on="task")


def _left_out(result: Result, names: Names) -> pd.DataFrame:
    """The tasks left out, each with its reason, and in `crowding` what took its place."""
    unscheduled = result.unscheduled
    tasks = unscheduled.filter([*_TASK, "reason"])
    if isinstance(result, FlowResult):
        tasks = tasks.join(unscheduled[["sent_mbit", "on_board_mbit", "lost_mbit"]])
    if "crowded_by" in unscheduled:
        other = unscheduled.crowded_by.map(lambda satellite: names.labels.get(satellite, satellite)).astype(str)
        culprit = other.mask(unscheduled.crowded_by == tasks.satellite, "its satellite’s other tasks")
        is_named = (tasks.reason == "crowded out") & (unscheduled.crowded_by != "")
        tasks["crowding"] = ("by " + culprit + " at " + unscheduled.crowded_at).where(is_named, "")
    return tasks


def _changes(changes: pd.DataFrame, names: Names) -> pd.DataFrame:
    """A replan's changes, with the name of each one's antenna as its `place` and its `old_place`."""
    old = changes.assign(station=changes.get("old_station", changes.station), antenna=changes.old_antenna)
    shown = changes.filter(["task", "satellite", "change", "start", "end", "old_start", "old_end"])
    return shown.assign(
        place=antenna_labels(changes, names.antenna_counts), old_place=antenna_labels(old, names.antenna_counts)
    )


def _bookings(result: Result, names: Names) -> pd.DataFrame:
    """The bookings as they show in each `view` of the timeline."""
    bookings = bookings_shown(result)
    by_antenna = on_each_antenna(bookings, names.antenna_counts)
    return pd.concat([bookings.assign(view="satellite"), by_antenna.assign(view="antenna")], ignore_index=True)


def epoch_ms(time: datetime) -> int:
    """A time as a browser counts it: in milliseconds since 1970."""
    return round(1000 * time.timestamp())


def setups(result: Result) -> pd.DataFrame:
    """The set-up before each contact whose antenna last served another satellite, as late as it can be made."""
    contacts = result.contacts[["satellite", "station", "antenna", "start", "end"]]
    previous = contacts.groupby(["station", "antenna"])[["satellite", "end"]].shift()
    begins = contacts.start - pd.Timedelta(seconds=result.problem.rules.setup_s)
    begins = begins.where(begins > previous.end, previous.end)  # the past of a replan may have had a shorter set-up
    turns = previous.satellite.notna() & (previous.satellite != contacts.satellite) & (begins < contacts.start)
    return contacts.assign(start=begins, end=contacts.start)[turns]


def _windows_shown(result: Result) -> pd.DataFrame:
    windows = result.problem.windows
    if len(windows) <= MOST_WINDOWS:
        return windows
    used = np.unique(window_of(result.problem, result.contacts))
    return windows.iloc[used[used >= 0]]


def _outages(outages: pd.DataFrame, windows: pd.DataFrame, names: Names) -> pd.DataFrame:
    """The outages as they show in each `view` of the timeline, with the `subject` that is out."""
    subjects = [_subject(*row, names) for row in zip(outages.satellite, outages.station, outages.antenna, strict=True)]
    outages = outages[["satellite", "station", "antenna", "start", "end"]].assign(subject=subjects)
    by_satellite = outages_by(outages, windows, "satellite")
    by_antenna = on_each_antenna(outages_by(outages, windows, "antenna"), names.antenna_counts)
    return pd.concat([by_satellite.assign(view="satellite"), by_antenna.assign(view="antenna")], ignore_index=True)


def _subject(satellite: str, station: str, antenna: int, names: Names) -> str:
    ground = f"{station} #{antenna}" if antenna else station
    return " over ".join(filter(None, [names.labels.get(satellite, satellite), ground]))


def _satellites(problem: Problem, names: Names) -> pd.DataFrame:
    own_names = {satellite.id: satellite.name for satellite in problem.satellites}
    equipment = [problem.rules.spacecraft.of(satellite) for satellite in names.satellites]
    return pd.DataFrame(
        {
            "id": names.satellites,
            "name": list(names.labels.values()),
            "own_name": [own_names.get(satellite, "") for satellite in names.satellites],
            "battery_wh": [own.battery_wh for own in equipment],
            "storage_gbit": [own.storage_gbit for own in equipment],
        }
    )


def _columns(table: pd.DataFrame, problem: Problem) -> Columns:
    """The table as JSON can hold it, with None for a missing value."""
    columns = {}
    for name, column in table.items():
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            milliseconds = microseconds(column) // 1000 - epoch_ms(problem.grid.start)
            values = milliseconds.tolist()
        elif pd.api.types.is_float_dtype(column) and name not in _EXACT:
            digits = _MOST_DIGITS.get(str(name), _DIGITS)
            codes, distinct = pd.factorize(column, use_na_sentinel=False)
            values = np.array([float(f"{value:.{digits}g}") for value in distinct.tolist()])[codes].tolist()
        else:
            values = column.tolist()
        for row in np.flatnonzero(column.isna()):
            values[row] = None
        columns[str(name)] = values
    return columns
