"""The most data that each satellite could send, and each station take, given that windows overlap."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.model.capacity import full_rate_mbps
from pipeline.model.problem import Problem
from pipeline.tools.compiled import Array
from pipeline.tools.records import spread

_CELLS_AT_ONCE = 2_000_000  # slots times satellites or stations, so that the intermediate arrays stay small


class Throughput(NamedTuple):
    """Mbit over the horizon at full power, by name. Set-up, outages, batteries and recorders are not counted."""

    by_satellite: pd.Series  # in each slot, it sends to the fastest station in view
    by_station: pd.Series  # in each slot, its antennas serve the fastest satellites in view


def throughput(problem: Problem) -> Throughput:
    """What each satellite could send if it had the stations to itself, and each station take likewise."""
    grid = problem.grid
    satellite, satellites = pd.factorize(problem.windows.satellite)
    station, stations = pd.factorize(problem.windows.station)
    transmitters = np.ones(len(satellites), int)
    antennas = np.array([problem.antennas[name] for name in stations], int)
    opens, counts = grid.owned(problem.windows)
    closes = opens + counts

    sent = np.zeros(len(satellites))
    taken = np.zeros(len(stations))
    step = 1 + _CELLS_AT_ONCE // max(1, len(satellites), len(stations))
    for begin in range(0, grid.slots, step):
        first = opens.clip(begin, begin + step)
        window, slot = spread(first, closes.clip(begin, begin + step) - first)
        rate_mbps = full_rate_mbps(problem, window, slot)
        sent += _sum_of_fastest(satellite[window], slot - begin, rate_mbps, transmitters)
        taken += _sum_of_fastest(station[window], slot - begin, rate_mbps, antennas)
    return Throughput(pd.Series(sent * grid.slot_s, satellites), pd.Series(taken * grid.slot_s, stations))


def _sum_of_fastest(owner: Array, slot: Array, rate_mbps: Array, at_once: Array) -> Array:
    """For each owner, the sum over all slots of its `at_once` highest rates."""
    slots = slot.max(initial=0) + 1
    cell = owner * slots + slot
    if (at_once == 1).all():  # the usual case needs no sorting
        fastest = np.zeros(len(at_once) * slots)
        np.maximum.at(fastest, cell, rate_mbps)
        return fastest.reshape(-1, slots).sum(axis=1)
    order = np.lexsort((-rate_mbps, cell))
    rank = np.arange(len(cell)) - np.searchsorted(cell[order], cell[order])
    chosen = order[rank < at_once[owner[order]]]
    return np.bincount(owner[chosen], rate_mbps[chosen], len(at_once))
