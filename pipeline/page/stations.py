"""How much each station is used."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.model.result import Result
from pipeline.page.tables import Names, setups
from pipeline.page.words import data_volume, duration, percent
from pipeline.tools.display import count, printable
from pipeline.tools.grid import microseconds


class StationUse(NamedTuple):
    """A row of the page's table. The three bars are percentages of the longest bar of any station."""

    name: str
    in_view_percent: float
    busy_percent: float  # in contact or in set-up
    contact_percent: float
    time: str
    contacts: str
    data: str
    cost: str
    sentence: str


def station_use(result: Result, names: Names) -> list[StationUse]:
    """A row for each station, with its times summed over its antennas."""
    windows = result.problem.windows
    contacts = result.contacts
    seconds = pd.DataFrame({"contact": _seconds(contacts), "setup": _seconds(setups(result))}, index=names.stations)
    seconds["in_view"] = pd.Series(
        {station: _in_view_s(own, names.antenna_counts[station]) for station, own in windows.groupby("station")}
    )
    seconds = seconds.fillna(0.0)
    seconds["busy"] = seconds.contact + seconds.setup
    bars = (100 * seconds / seconds.max(axis=None)).round(1)
    numbers = contacts.station.value_counts()
    data_mbit = contacts.groupby("station").data_mbit.sum()
    costs = contacts.groupby("station").cost.sum() if "cost" in contacts else {}

    rows = []
    for station, own in seconds.iterrows():
        antennas = names.antenna_counts[station]
        antenna_s = antennas * result.problem.grid.hours * 3600
        sentence = (
            f"{printable(station)}, with {count(antennas, 'antenna')}: in contact for "
            f"{percent(own.contact / antenna_s)} of the time, in set-up for {percent(own.setup / antenna_s)}, "
            f"and with a satellite in view for {percent(own.in_view / antenna_s)}."
        )
        row = StationUse(
            name=printable(station),
            in_view_percent=bars.in_view[station],
            busy_percent=bars.busy[station],
            contact_percent=bars.contact[station],
            time=duration(own.contact),
            contacts=f"{numbers.get(station, 0):,}",
            data=data_volume(data_mbit.get(station, 0)),
            cost=f"{costs.get(station, 0):,.0f}",
            sentence=sentence,
        )
        rows.append(row)
    return rows


def _seconds(periods: pd.DataFrame) -> pd.Series:
    """The sum of the periods of each station."""
    return (periods.end - periods.start).dt.total_seconds().groupby(periods.station).sum()


def _in_view_s(windows: pd.DataFrame, antennas: int) -> float:
    """The antenna time for which one station has a satellite to serve: never more antennas than satellites in view."""
    times = np.concatenate([microseconds(windows.start), microseconds(windows.end)])
    changes = np.repeat([1, -1], len(windows))
    order = np.argsort(times)
    in_view = np.cumsum(changes[order])[:-1]
    return float(np.minimum(in_view, antennas) @ np.diff(times[order])) / 1e6
