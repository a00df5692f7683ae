"""The rows of a chart along time, and what lies in each. The pictures and the page share them."""

import re
from collections.abc import Iterable, Mapping

import pandas as pd

from pipeline.model.bookings import is_confirmed
from pipeline.model.problem import Problem
from pipeline.model.result import Result

_LONGEST_NUMBER = 12  # digits; a catalogue number has at most nine


def in_order(names: Iterable[str]) -> list[str]:
    """The distinct names, sorted, with the numbers in them in the order of their values: "#2" comes before "#10"."""

    def padded(name: str) -> tuple[str, str]:
        return re.sub("[0-9]+", lambda number: number[0].zfill(_LONGEST_NUMBER), name), name

    return sorted(set(names), key=padded)


def antennas_of(result: Result) -> dict[str, int]:
    """How many antennas each station has. The past of a replan may have used one that the problem no longer has."""
    antennas = dict(result.problem.antennas)
    for station, highest in result.contacts.groupby("station").antenna.max().items():
        antennas[station] = max(antennas.get(station, 1), int(highest))
    return antennas


def antenna_labels(table: pd.DataFrame, antennas: Mapping[str, int]) -> pd.Series:
    """The name of each row's antenna: that of its station, with a number where the station has several."""
    station = table.station.astype(str)
    numbered = station + " #" + table.antenna.astype(str)
    return station.where(station.map(antennas) == 1, numbered)


def on_each_antenna(table: pd.DataFrame, antennas: Mapping[str, int]) -> pd.DataFrame:
    """The table with every row that names no antenna repeated for each antenna of its station."""
    every = pd.DataFrame(
        [(station, number) for station, total in antennas.items() for number in range(1, total + 1)],
        columns=["station", "antenna"],
    )
    if "antenna" not in table:
        return table.merge(every, on="station")
    unspecified = table.antenna == 0
    repeated = table[unspecified].drop(columns="antenna").merge(every, on="station")
    return pd.concat([table[~unspecified], repeated], ignore_index=True)


def joined(periods: pd.DataFrame, column: str) -> pd.DataFrame:
    """The time that the periods cover, for each value of a column: periods that overlap become one."""
    periods = periods.sort_values([column, "start"])
    covered_until = periods.groupby(column).end.cummax().groupby(periods[column]).shift()
    continues = periods.start <= covered_until
    spans = periods.groupby((~continues).cumsum().to_numpy())
    return spans.agg({column: "first", "start": "min", "end": "max"})


def outages_by(outages: pd.DataFrame, windows: pd.DataFrame, by: str) -> pd.DataFrame:
    """Outages as they show in rows of satellites, stations or antennas.

    An outage of the row's own satellite, station or antenna is `whole`. Any other leaves the row partly usable, and
    shows only on the windows that it spoils: a station's outage on each satellite's passes over it, for example.

    Args:
        outages: A problem's outages.
        windows: Its windows.
        by: "satellite", "station" or "antenna".

    Returns:
        The columns of `outages`, and `whole`. Each row names its satellite, or for the other views its station.
    """
    if by == "satellite":
        whole = outages.station == ""
    elif by == "station":
        whole = (outages.satellite == "") & (outages.antenna == 0)
    else:
        whole = outages.satellite == ""
    spoiled = _within_windows(outages[~whole], windows)
    return pd.concat([outages[whole].assign(whole=True), spoiled.assign(whole=False)], ignore_index=True)


def outages_in_lanes(outages: pd.DataFrame, windows: pd.DataFrame, by: str) -> pd.DataFrame:
    """The same where each pair has a lane within its row. Only the outage of one antenna is then not `whole`."""
    lanes = windows[["satellite", "station"]].drop_duplicates().assign(start=windows.start.min(), end=windows.end.max())
    of_lanes = outages_by(outages[outages.antenna == 0], lanes, by).assign(whole=True)
    return pd.concat([of_lanes, outages_by(outages[outages.antenna != 0], windows, by)], ignore_index=True)


def _within_windows(outages: pd.DataFrame, windows: pd.DataFrame) -> pd.DataFrame:
    """The part of each window that each outage covers."""
    passes = windows[["satellite", "station", "start", "end"]]
    pairs = [
        outages[outages.satellite == ""].drop(columns="satellite").merge(passes, on="station"),
        outages[outages.station == ""].drop(columns="station").merge(passes, on="satellite"),
        outages.merge(passes, on=["satellite", "station"]),
    ]
    parts = pd.concat(pairs, ignore_index=True)
    parts["start"] = parts.start_x.where(parts.start_x > parts.start_y, parts.start_y)
    parts["end"] = parts.end_x.where(parts.end_x < parts.end_y, parts.end_y)
    return parts.loc[parts.start < parts.end, outages.columns]


def bookings_shown(result: Result) -> pd.DataFrame:
    """The bookings as `satellite`, `station`, `antenna`, `start`, `end` and `status`.

    A confirmed one is its contact, on the antenna that the plan gave it. In any other, antenna 0 stands for all.
    """
    problem = result.problem
    contacts = result.contacts[["satellite", "station", "antenna", "start", "end"]]
    confirmed = contacts[is_confirmed(problem, contacts)].assign(status="confirmed")
    if problem.bookings is None:
        return confirmed
    others = problem.bookings.loc[problem.bookings.status != "confirmed", confirmed.columns]
    return pd.concat([confirmed, others], ignore_index=True)


def satellite_labels(problem: Problem) -> dict[str, str]:
    """What to call each satellite of a problem, by its id and in order. One with an orbit may have a name too."""
    named = {satellite.id: satellite.label for satellite in problem.satellites}
    ids = [*named, *problem.windows.satellite.unique(), *problem.tasks.satellite.unique()]
    return {satellite: named.get(satellite, satellite) for satellite in in_order(ids)}
