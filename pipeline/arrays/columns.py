"""Between columns and the rows of a schedule."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays.modes import slots_needed
from pipeline.arrays.network import (
    ROUNDING,
    Network,
    antenna_counts,
    column_counts,
    columns,
    least_energy,
    longest_from,
    value_of,
)
from pipeline.arrays.rates import cheapest_rate
from pipeline.arrays.tables import NO_CODING, Tables
from pipeline.tools import limits
from pipeline.tools.compiled import Array, kernel
from pipeline.tools.records import pick, spread


class Costs(NamedTuple):
    """How each of some columns is sent. `coding` is a place among the link's codings, or None at Shannon's limit."""

    power_w: Array
    energy_j: Array
    coding: Array | None


def list_columns(net: Network, above: float = 0.0) -> Array:
    """Every column whose value is above some number, in order of task, track, antenna, start and duration."""
    size = np.dot(column_counts(net), antenna_counts(net))
    limits.require(size, limits.COLUMNS, "candidate transmissions", "use the solver `search`, which lists none")
    out = columns(int(size))
    return out[: _list_columns(net, above, out)]


@kernel
def _list_columns(net: Network, above: float, out: Array) -> int:
    found = 0
    for number in range(len(net.options)):
        option = net.options[number]
        for antenna in range(option.first_antenna, option.end_antenna):
            for start in range(option.first, option.last + 1):
                for slots in range(option.shortest, longest_from(option, start) + 1):
                    value = value_of(net, option, start, slots)
                    if value > above:
                        column = out[found]
                        column.option = number
                        column.antenna = antenna
                        column.start = start
                        column.slots = slots
                        column.value = value
                        found += 1
    return found


def places_in(listed: Array, chosen: Array) -> Array:
    """The places in a list of those columns that are among some others, of which each option has one at most."""
    of_option = columns(max(listed["option"].max(initial=0), chosen["option"].max(initial=0)) + 1)
    is_chosen = np.ones(len(listed), bool)
    for field in ("antenna", "start", "slots"):
        of_option[field][chosen["option"]] = chosen[field]
        is_chosen &= of_option[field][listed["option"]] == listed[field]
    return np.flatnonzero(is_chosen)


def worst_losses(net: Network, chosen: Array) -> Array:
    """The worst loss in each column's slots."""
    first = net.options["offset"][chosen["option"]] + chosen["start"]
    loss = net.loss[first]
    if (net.tracks["least_loss"] < net.tracks["most_loss"]).any():
        longer = np.flatnonzero(chosen["slots"] > 1)
        slot = 1
        while len(longer):
            loss[longer] = np.maximum(loss[longer], net.loss[first[longer] + slot])
            slot += 1
            longer = longer[chosen["slots"][longer] > slot]
    return loss


def costs(tables: Tables, net: Network, chosen: Array, power_w: Array | None = None) -> Costs:
    """The power, energy and coding of some columns.

    Args:
        tables: The problem's tables.
        net: Its network.
        chosen: The columns.
        power_w: Their powers, by default the cheapest. With codings it is ignored, as a coding has only one power.
    """
    task = net.options["task"][chosen["option"]]
    loss = worst_losses(net, chosen)
    snr = net.modes["snr"][net.options["mode"][chosen["option"]] + chosen["slots"]]
    if net.rates is not None:
        _find_cheapest_snrs(net, chosen, loss, snr)
    if power_w is None or tables.link.codings is not None:
        power_w = snr * loss
    drawn_w = power_w / tables.of_tasks("amplifier_efficiency")[task] + tables.of_tasks("transmitter_w")[task]
    slots_j = drawn_w * chosen["slots"] * tables.grid.slot_s
    if tables.billing == "slots" and tables.link.codings is None:  # the paper's case, in which no rate is needed
        return Costs(power_w, slots_j, None)

    size_mbit = tables.size_mbit[task]
    coding = None
    if tables.link.codings is None:
        rate_mbps = tables.link.shannon_mbps(power_w / loss)
    else:
        coding = np.zeros(len(chosen), int)
        for number, row in enumerate(tables.link.codings):
            coding[(row.snr == snr) & (slots_needed(tables, size_mbit, row.rate_mbps) == chosen["slots"])] = number
        rate_mbps = np.array([row.rate_mbps for row in tables.link.codings])[coding]
    if tables.link.has_fixed_rates:
        track = net.options["track"][chosen["option"]]
        is_fixed = tables.has_fixed_rate(net.tracks)[track]
        rate_mbps[is_fixed] = net.tracks["required_rate"][track[is_fixed]]
        if coding is not None:
            coding[is_fixed] = tables.coding_names.get_loc(NO_CODING)
    return Costs(power_w, slots_j if tables.billing == "slots" else drawn_w * size_mbit / rate_mbps, coding)


@kernel
def _find_cheapest_snrs(net: Network, chosen: Array, loss: Array, snr: Array) -> None:
    for number in range(len(chosen)):
        option = net.options[chosen[number].option]
        mode = option.mode + chosen[number].slots
        snr[number] = cheapest_rate(net.rates, option, mode, net.modes[mode], loss[number])[0]


def least_energies_of(net: Network, chosen: Array) -> Array:
    """What each column draws at its cheapest power."""
    energy_j = np.empty(len(chosen))
    _find_least_energies(net, chosen, energy_j)
    return energy_j


@kernel
def _find_least_energies(net: Network, chosen: Array, energy_j: Array) -> None:
    for number in range(len(chosen)):
        energy_j[number] = least_energy(net, chosen[number])


def tabulate(tables: Tables, net: Network, chosen: Array, power_w: Array | None = None) -> pd.DataFrame:
    """A row of a schedule for each column, at the given powers or else the cheapest."""
    return as_rows(tables, net, chosen, costs(tables, net, chosen, power_w))


def as_rows(tables: Tables, net: Network, chosen: Array, given: Costs) -> pd.DataFrame:
    """A row of a schedule for each column, at the given costs."""
    task = net.options["task"][chosen["option"]]
    station = net.options["station"][chosen["option"]]
    power_w, energy_j, coding = given
    schedule = {
        "task": tables.tasks.task.array.take(task),
        "satellite": tables.tasks.satellite.array.take(task),
        "station": tables.stations.array.take(station),
        "start": tables.grid.times(chosen["start"]),
        "end": tables.grid.times(chosen["start"] + chosen["slots"]),
        "power_w": power_w,
        "energy_j": energy_j,
        "antenna": (chosen["antenna"] - tables.first_antenna[station] + 1).astype(int),
    }
    if coding is not None:
        schedule["coding"] = tables.coding_names.array.take(coding)
    return pd.DataFrame(schedule)


def find_columns(tables: Tables, net: Network, schedule: pd.DataFrame) -> tuple[Array, Array]:
    """The columns with the same task, antenna and slots as the rows of a schedule, and which rows have one.

    A row has none if it is in the past, or is no longer possible. The columns' values are not set.
    """
    grid = tables.grid
    task = tables.task_names.get_indexer(schedule.task)
    station = tables.stations.get_indexer(schedule.station)
    start = grid.after(schedule.start)
    end = grid.after(schedule.end)
    is_known = (
        (task >= 0) & (station >= 0) & (start == grid.before(schedule.start)) & (end == grid.before(schedule.end))
    )
    is_known &= tables.fleet.index.to_numpy(object)[tables.task_satellite[task]] == schedule.satellite.to_numpy(object)

    # Try each row on every option of its task.
    row, number = spread(net.first_option[task], np.where(is_known, np.diff(net.first_option)[task], 0))
    found = columns(len(row))
    found["option"] = number
    found["antenna"] = tables.first_antenna[station[row]] + schedule.antenna.to_numpy(int)[row] - 1
    found["start"] = start[row]
    found["slots"] = (end - start)[row]
    option = pick(net.options, number)
    matches = (option["station"] == station[row]) & (end[row] <= option["closes"])
    matches &= (option["first_antenna"] <= found["antenna"]) & (found["antenna"] < option["end_antenna"])
    matches &= (option["first"] <= found["start"]) & (found["start"] <= option["last"])
    matches &= (option["shortest"] <= found["slots"]) & (found["slots"] <= option["longest"])
    found, option, row = found[matches], option[matches], row[matches]

    least_power_w = net.modes["snr"][option["mode"] + found["slots"]] * worst_losses(net, found)
    has_power = least_power_w <= option["max_power"] * ROUNDING
    return found[has_power], row[has_power]
