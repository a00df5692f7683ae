"""Keep a satellite on one antenna through a pass, by dealing a station's contacts out again.

With its set-up time added, a contact is an interval. Taking intervals by their start, and giving each any antenna that
is free, never needs more antennas than the most intervals that overlap. Joining those of one satellite that touch does
not raise that number. So only outages and bookings of single antennas can stand in the way.
"""

import numpy as np

from pipeline.flow.planner.network import Network
from pipeline.flow.planner.tracks import FRESH
from pipeline.tools.compiled import Array

_NONE = -1


def steady_antennas(net: Network, contacts: Array) -> Array:
    """An antenna for each of a plan's contacts. A station at which that fails keeps what it has."""
    antenna = contacts["antenna"].copy()
    first_antenna = net.problem.tables.first_antenna
    for station in np.flatnonzero(np.diff(first_antenna) > 1):
        rows = np.flatnonzero((contacts["station"] == station) & ~contacts["is_booked"])
        rows = rows[np.lexsort([contacts["opens"][rows], contacts["satellite"][rows]])]
        numbers = range(first_antenna[station], first_antenna[station + 1])
        if len(rows) and (dealt := _deal(net, contacts[rows], numbers)) is not None:
            antenna[rows] = dealt
    return antenna


def _deal(net: Network, contacts: Array, numbers: range) -> Array | None:
    """The contacts are in order of satellite, and then of time."""
    is_new = (np.diff(contacts["satellite"]) != 0) | (contacts["opens"][1:] > contacts["closes"][:-1] + net.setup)
    firsts = np.flatnonzero(np.append(True, is_new))
    lasts = np.append(firsts[1:], len(contacts)) - 1
    fits = np.column_stack([_fits(net, contacts, number) for number in numbers])
    can_take = np.logical_and.reduceat(fits, firsts)

    dealt = np.full(len(firsts), _NONE)
    free_from = np.zeros(len(numbers), int)
    last_satellite = np.full(len(numbers), _NONE)
    for stay in np.argsort(contacts["opens"][firsts], kind="stable"):
        first = contacts[firsts[stay]]
        free = np.flatnonzero(can_take[stay] & (free_from <= first["opens"]))
        if not len(free):
            return None
        # Its own last antenna is best. Next is the one that has been idle for longest, as nobody will come back to it.
        dealt[stay] = place = free[np.lexsort([free_from[free], last_satellite[free] != first["satellite"]])[0]]
        free_from[place] = contacts["closes"][lasts[stay]] + net.setup
        last_satellite[place] = first["satellite"]
    return numbers.start + np.repeat(dealt, lasts - firsts + 1)


def _fits(net: Network, contacts: Array, antenna: int) -> Array:
    """Whether each contact lies in a track of an antenna. One that goes on from the past cannot move."""
    tracks = net.antennas[antenna]

    def moments(table: Array, edge: str) -> Array:
        return table["satellite"].astype(np.int64) * (net.slots + 1) + table[edge]

    opens, closes = np.sort(moments(tracks, "opens")), np.sort(moments(tracks, "closes"))
    track = np.searchsorted(opens, moments(contacts, "opens"), "right")
    lies_within = np.append(-1, closes)[track] >= moments(contacts, "closes")
    return np.where(contacts["begun"] == FRESH, lies_within, contacts["antenna"] == antenna)
