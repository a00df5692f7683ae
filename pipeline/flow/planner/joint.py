"""Several satellites in one mixed-integer programme, which shares the antennas out among them slot by slot."""

from collections.abc import Mapping

import numpy as np

from pipeline.flow.planner.network import Network
from pipeline.flow.planner.offers import Offers, periods_of_offers, without_repeats
from pipeline.flow.planner.onboard import Onboard
from pipeline.flow.planner.periods import cut_periods
from pipeline.flow.planner.programme import Programme
from pipeline.flow.planner.rota import Rota, choose, settle
from pipeline.flow.planner.rounding import Effort
from pipeline.flow.planner.timetable import parts_where
from pipeline.flow.planner.tracks import fees
from pipeline.tools.compiled import Array
from pipeline.tools.records import spread

_NONE = -1


class Joint:
    """No rotas of some satellites within their offers are worth more than this programme's optimum.

    Args:
        net: The network.
        tracks: Each satellite's offers, by its number.
        is_exact: Whether there is a binary for every slot of every track, so that the optimum can also be reached.
            Otherwise there is one only where two satellites meet, and a contact's slots need not follow each other.
    """

    def __init__(self, net: Network, tracks: Mapping[int, Array], *, is_exact: bool = False) -> None:
        self._net = net
        self._is_exact = is_exact
        self._offers: dict[int, Offers] = {}
        programme = Programme()
        for number, own in tracks.items():
            satellite = net.satellites[number]
            if is_exact:
                periods = cut_periods(net, satellite, own, np.arange(net.slots))
            else:
                own = without_repeats(own) if len(tracks) == 1 else own
                periods = periods_of_offers(net, satellite, own)
            onboard = Onboard(programme, net, satellite, periods)
            offers = Offers(onboard, own, net.hopeful, own["is_booked"], whole_slots=is_exact)
            if is_exact:
                offers.add_starts()
            else:
                offers.add_fees()
            self._offers[number] = offers
        self._pointing = _add_turns(programme, net, list(self._offers.values()))
        self.model = programme.model()
        self._booked_fees = net.money_cost * sum(fees(own[own["is_booked"]]).sum() for own in tracks.values())

    def solve(self, effort: Effort) -> tuple[Array | None, float]:
        """The best solution that is found, and a bound on the value of these satellites."""
        x, bound = effort.search(self.model)
        return x, bound - self._booked_fees

    def rotas(self, x: Array, effort: Effort) -> dict[int, Rota]:
        """Rotas that do not clash, and come as near to a solution as they can."""
        rotas = {}
        for (number, offers), pointing in zip(self._offers.items(), self._pointing, strict=True):
            net, satellite, tracks = self._net, offers.onboard.satellite, offers.tracks
            is_sent = x[offers.onboard.whole_tasks] > 0.5 if net.is_split else None
            if self._is_exact:
                is_held = x[offers.held[~tracks["is_booked"][offers.track]]] > 0.5
                rota = settle(net, satellite, parts_where(tracks, is_held), effort, is_sent)
            else:
                rota = choose(net, satellite, parts_where(tracks, np.append(x, 1)[pointing] > 0.5), effort, is_sent)
            rotas[number] = rota
        return rotas


def _add_turns(programme: Programme, net: Network, group: list[Offers]) -> list[Array]:
    """Where satellites meet, an antenna points at one of them, and needs its set-up time before it turns to one.

    Returns:
        For each satellite, and each slot of its tracks that are not booked: the column that says whether the antenna
        points at it, or −1 where no other satellite is near.
    """
    setup = net.setup
    stride = net.slots + 2 * setup + 2  # a *moment* is a slot of an antenna, as one number

    def moments(tracks: Array, rows: Array, first: Array, count: Array) -> tuple[Array, Array]:
        span, slot = spread(first, count)
        return span, tracks["antenna"][rows][span].astype(np.int64) * stride + slot + setup

    near = []
    for offers in group:
        tracks = offers.tracks
        free = np.flatnonzero(~tracks["is_booked"])
        lengths = (tracks["closes"] - tracks["opens"])[free]
        near.append(np.unique(moments(tracks, free, tracks["opens"][free] - setup, lengths + 2 * setup)[1]))
    known, satellites_near = np.unique(np.concatenate(near), return_counts=True)
    contested = np.append(known[satellites_near > 1], np.iinfo(np.int64).max)
    one_at_a_time = np.append(programme.rows(len(contested) - 1, 1), _NONE)

    def row_of(moment: Array) -> Array:
        place = np.searchsorted(contested, moment)
        return np.where(contested[place] == moment, one_at_a_time[place], _NONE)

    found = []
    for offers in group:
        parts = np.flatnonzero(~offers.tracks["is_booked"][offers.track])
        part, moment = moments(offers.tracks, offers.track[parts], offers.start[parts], offers.length[parts])
        cells = np.flatnonzero(row_of(moment) != _NONE)
        cells = cells[np.argsort(moment[cells])]
        pointing = np.full(len(moment), _NONE)
        pointing[cells] = programme.columns(len(cells), 1, integer=True)
        programme.put(row_of(moment), pointing)
        found.append(pointing)

        met, place, counts = np.unique(parts[part[cells]], return_inverse=True, return_counts=True)
        held_if_pointing = programme.rows(len(met), offers.length[met] - counts)
        programme.put(held_if_pointing, offers.held[met])
        programme.put(held_if_pointing[place], pointing[cells], -1)

        if setup:
            turning = programme.columns(len(cells), 1)
            has_turned = programme.rows(len(cells))
            follows = np.flatnonzero(np.diff(moment[cells]) <= setup + 1)
            programme.put(has_turned, pointing[cells])
            programme.put(has_turned[follows + 1], pointing[cells][follows], -1)
            programme.put(has_turned, turning, -1)
            programme.put(row_of(moment[cells, None] - np.arange(1, setup + 1)), turning[:, None])
    return found
