"""The plan so far: each satellite's rota, and the antenna time that those leave free."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from pipeline.flow.planner.antennas import steady_antennas
from pipeline.flow.planner.network import Network
from pipeline.flow.planner.rota import Rota, idle
from pipeline.flow.planner.tracks import fewest_slots, joined, narrowed, slots_of
from pipeline.tools.compiled import Array
from pipeline.tools.records import spread


class Timetable:
    """A plan that is valid at all times. It begins with nothing but what is booked."""

    def __init__(self, net: Network) -> None:
        self._net = net
        self.rotas = [idle(net, satellite) for satellite in net.satellites]
        # How many contacts hold each antenna in each slot, or need it for their set-up.
        self._claims = np.zeros((len(net.antennas), net.slots), np.int32)

    @property
    def value(self) -> float:
        return sum(rota.value for rota in self.rotas)

    def offers(self, group: Iterable[int]) -> dict[int, Array]:
        """For each of some satellites, the parts of its tracks that all the others leave free, and what is booked."""
        group = list(group)
        self._claim(group, -1)
        found = {number: self._free_parts(self._net.satellites[number].tracks) for number in group}
        self._claim(group, +1)
        return found

    def take(self, rotas: Mapping[int, Rota]) -> bool:
        """Put in new rotas, which do not clash with each other, unless they clash with those of other satellites."""
        self._claim(rotas, -1)
        fits = not any(self._claims[self._cells(rota.contacts, 0)].any() for rota in rotas.values())
        if fits:
            for number, rota in rotas.items():
                self.rotas[number] = rota
        self._claim(rotas, +1)
        return fits

    def keep_to_one_antenna(self) -> None:
        """Change antennas, and nothing else, so that no satellite hops from one to another."""
        everyone = range(len(self.rotas))
        contacts = np.concatenate([rota.contacts for rota in self.rotas])
        antennas = np.split(
            steady_antennas(self._net, contacts), np.cumsum([len(rota.contacts) for rota in self.rotas])
        )
        self._claim(everyone, -1)
        for rota, own in zip(self.rotas, antennas, strict=False):
            rota.contacts["antenna"] = own
        self._claim(everyone, +1)

    def rivals(self, number: int) -> Array:
        """For each satellite, the slots in which its contacts keep a given one off an antenna."""
        is_wanted = np.zeros(self._claims.shape, bool)
        is_wanted[self._cells(self._net.satellites[number].tracks, 0)] = True
        slots = np.array([is_wanted[self._cells(rota.contacts, self._net.setup)].sum() for rota in self.rotas])
        slots[number] = 0
        return slots

    def _cells(self, tracks: Array, setup: int) -> tuple[Array, Array]:
        """The antenna and the slot of all that some tracks hold, and of a set-up on either side.

        Booked ones are left out, since no other satellite has a track near them.
        """
        tracks = tracks[~tracks["is_booked"]]
        first = np.maximum(tracks["opens"] - setup, 0)
        track, slot = spread(first, np.minimum(tracks["closes"] + setup, self._net.slots) - first)
        return tracks["antenna"][track], slot

    def _claim(self, numbers: Iterable[int], change: int) -> None:
        for number in numbers:
            np.add.at(self._claims, self._cells(self.rotas[number].contacts, self._net.setup), np.int32(change))

    def _free_parts(self, tracks: Array) -> Array:
        return parts_where(tracks, self._claims[self._cells(tracks, 0)] == 0)


def parts_where(tracks: Array, is_free: Array) -> Array:
    """The booked tracks, and those runs of free slots in the others that are long enough.

    `is_free` has an entry for each slot of each track that is not booked.
    """
    booked, tracks = tracks[tracks["is_booked"]], tracks[~tracks["is_booked"]]
    track, slot = slots_of(tracks)
    goes_on = is_free[1:] & is_free[:-1] & (track[1:] == track[:-1])
    first = np.flatnonzero(is_free & ~np.append(False, goes_on))
    last = np.flatnonzero(is_free & ~np.append(goes_on, False))
    parts = narrowed(tracks, track[first], slot[first], slot[last] + 1)
    return joined(parts[parts["closes"] - parts["opens"] >= fewest_slots(parts)], booked)


def contacts_in(net: Network, rows: pd.DataFrame) -> list[Array]:
    """For each satellite, what is booked and what its tracks still have of the contacts or transmissions in a table."""
    tables, grid = net.problem.tables, net.problem.grid
    rows = rows[rows.antenna <= rows.station.map(net.problem.antennas).where(rows.station.isin(tables.stations), 0)]
    first = grid.after(rows.start)
    row, slot = spread(first, (grid.before(rows.end) - first).clip(0))
    antenna = tables.first_antenna[tables.stations.get_indexer(rows.station)] + rows.antenna.to_numpy() - 1
    holder = np.full((len(net.antennas), net.slots), -1)
    holder[antenna[row], slot] = tables.fleet.index.get_indexer(rows.satellite)[row]

    contacts = []
    for satellite in net.satellites:
        free = satellite.tracks[~satellite.tracks["is_booked"]]
        track, slot = slots_of(free)
        contacts.append(parts_where(satellite.tracks, holder[free["antenna"][track], slot] == satellite.number))
    return contacts
