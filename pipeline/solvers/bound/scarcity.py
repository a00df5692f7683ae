"""What limits a schedule: the dual prices, summed over one unit of each resource.

A dual price is the rate at which the bound would rise with more of a resource. The rate falls as the resource grows,
so each sum is an upper estimate of what one more unit would bring.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pipeline.arrays.network import Network
from pipeline.arrays.tables import Tables
from pipeline.arrays.tracks import sort_key, track_slots
from pipeline.model.term_tables import Cap
from pipeline.solvers.bound.contact_prices import ContactPrices
from pipeline.tools.compiled import Array


def scarcity_table(
    tables: Tables,
    net: Network,
    caps: Sequence[Cap],
    capacity: Array,
    cell_price: Array,
    level_price: Array,
    contacts: ContactPrices | None,
) -> pd.DataFrame:
    """A row of `resource`, `name` and `worth` for each station, satellite, battery, recorder and cap, scarcest first.

    Args:
        tables: The problem's tables, for the names.
        net: Its network.
        caps: Its own limits that are levels.
        capacity: Of each cell.
        cell_price: Of each cell.
        level_price: Of each step of the levels.
        contacts: The prices that stand in place of those of the stations' cells, if any do.
    """
    satellites = tables.fleet.index
    track, slot = track_slots(net.tracks)
    station_cell = net.tracks["station_cell"][track] + slot
    satellite_cell = net.tracks["satellite_cell"][track] + slot
    entry = net.tracks["offset"][track] + slot

    # Where a station has an antenna for every satellite in view, another would stand idle. The price of such a slot
    # is really that of the satellite, which can send only one task at a time.
    is_contested = _satellites_in_view(net)[station_cell] > capacity[station_cell]
    station_price = cell_price[station_cell] if contacts is None else contacts.price[entry]
    satellite_price = cell_price.copy()
    np.maximum.at(satellite_price, satellite_cell, cell_price[satellite_cell] + station_price * ~is_contested)
    of_satellite = _sum_once(satellite_cell, net.tracks["satellite"][track], satellite_price, len(satellites))

    if contacts is None:
        owner = net.tracks["station"][track]
        of_station = _sum_once(station_cell[is_contested], owner[is_contested], cell_price, len(tables.stations))
    else:
        slot_share = np.zeros(len(net.loss))
        slot_share[entry] = is_contested
        track_share = np.bincount(track, is_contested) / np.bincount(track)
        of_station = np.zeros(len(tables.stations))
        for station, earned in contacts.earned_by_one_antenna(slot_share, track_share[net.options["track"]]).items():
            of_station[station] = earned

    worths = {"station": pd.Series(of_station, tables.stations), "satellite": pd.Series(of_satellite, satellites)}
    if net.levels is not None:
        of_battery, of_recorder = _worth_of_levels(net.levels.first_step, net.levels.inflow, level_price)
        worths["battery"] = pd.Series(of_battery, satellites)[np.isfinite(tables.fleet.battery_j.to_numpy())]
        worths["recorder"] = pd.Series(of_recorder, satellites)[np.isfinite(tables.fleet.storage_mbit.to_numpy())]
    rows = [(resource, name, worth) for resource, by_name in worths.items() for name, worth in by_name.items()]
    if net.levels is not None:
        rows += _worth_of_caps(caps, level_price[net.levels.first_limit_step :])
    table = pd.DataFrame(rows, columns=["resource", "name", "worth"])
    return table.sort_values("worth", ascending=False, kind="stable", ignore_index=True)


def _worth_of_caps(caps: Sequence[Cap], price: Array) -> Iterator[tuple[str, str, float]]:
    """A row for each group that an own limit caps. Each has two steps: its reset, and the one that is drawn on."""
    worth = np.maximum(0, price[1::2] - price[::2])
    for cap in caps:
        for place in np.flatnonzero(np.isfinite(cap.room)):
            name = f"{cap.limit.name} for {cap.groups[place]}" if cap.limit.by else cap.limit.name
            yield "limit", name, float(worth[cap.first_level + place])


def _satellites_in_view(net: Network) -> Array:
    """For each cell of a station, how many satellites are in view in it, or within a set-up time of it."""
    satellite = net.tracks["satellite"]
    first = sort_key(satellite, net.tracks["station_cell"] + net.tracks["opens"] - net.setup)
    end = sort_key(satellite, net.tracks["station_cell"] + net.tracks["closes"] + net.setup)
    order = np.argsort(first)
    reach = np.maximum.accumulate(end[order])
    first = np.maximum(first[order], np.append(0, reach[:-1]))  # where tracks of a satellite overlap, it counts once
    cell_zero = sort_key(satellite[order], np.zeros(len(order), int))
    changes = np.bincount(first - cell_zero, minlength=net.cells + 1)
    changes -= np.bincount(reach - cell_zero, minlength=net.cells + 1)
    return np.cumsum(changes)[:-1]


def _sum_once(cells: Array, owners: Array, price: Array, count: int) -> Array:
    """The total price of each owner's cells. A cell that is listed several times counts once."""
    owner_of_cell = np.full(len(price), count)
    owner_of_cell[cells] = owners
    return np.bincount(owner_of_cell, price, count + 1)[:count]


def _worth_of_levels(first_step: Array, inflow: Array, price: Array) -> tuple[Array, Array]:
    """What the whole of each satellite's battery, and of its recorder, adds to the bound."""
    heads = first_step[:-1]
    steps = first_step[-1]
    rise = np.maximum(0, np.diff(price, prepend=0))
    of_battery = np.add.reduceat(rise[:steps], heads)
    of_recorder = np.add.reduceat(rise[steps : 2 * steps], heads)
    for step in (heads + 1, first_step[1:] - 1):  # the initial and the final charge grow with the battery
        of_battery += price[step] * inflow[step]
    return np.maximum(0, of_battery), of_recorder
