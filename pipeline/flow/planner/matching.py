"""The price of each satellite's own time: the duals of the best matching of antennas to satellites in each slot.

This is the Hungarian method by shortest augmenting paths. Prices start at 0, and rise only while two antennas want the
same satellite. SciPy's routines give no duals, and would be called for every slot.
"""

from typing import NamedTuple

import numpy as np

from pipeline.flow.planner.bids import Bids, bid
from pipeline.flow.planner.network import Network
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array, inlined, kernel
from pipeline.tools.records import records

_NONE = -1


class _Graph(NamedTuple):
    in_view: Array  # the tracks that hold the present slot
    edges: Array  # `satellite`, `gain`, and the antenna's `next` edge
    antennas: Array  # its `first` edge, its `surplus`, and its `satellite`
    satellites: Array  # its `price` and `antenna`, and its `distance` and `via` in the present search
    reached: Array  # the satellites that this search has met


def price_transmitters(net: Network, bids: Bids, budget: Budget) -> None:
    """Fill `bids.transmitter` for the present prices."""
    tracks = net.tracks[~net.tracks["is_booked"]]
    satellites = len(net.satellites)

    def price_span(span: Array) -> None:
        own = tracks[(tracks["opens"] < span[1]) & (tracks["closes"] > span[0])]
        whole = dict.fromkeys(["antenna", "via", "search"], np.int64)
        graph = _Graph(
            in_view=np.zeros(len(own), np.int64),
            edges=records(len(own), satellite=np.int64, gain=float, next=np.int64),
            antennas=records(len(net.antennas), first=np.int64, surplus=float, satellite=np.int64),
            satellites=records(satellites, price=float, distance=float, is_settled=bool, **whole),
            reached=np.zeros(satellites, np.int64),
        )
        _match_slots(graph, own, bids, net.setup, int(span[0]), int(span[1]))

    edges = np.linspace(net.now, net.slots, budget.threads + 1).astype(int)
    budget.map(price_span, np.column_stack([edges[:-1], edges[1:]]))


@kernel
def _match_slots(graph: _Graph, tracks: Array, bids: Bids, setup: int, first: int, end: int) -> None:
    opened = 0
    in_view = 0
    searches = 0
    for slot in range(first, end):
        while opened < len(tracks) and tracks[opened].opens <= slot:
            graph.in_view[in_view] = opened
            in_view += 1
            opened += 1
        in_view = _link_up(graph, tracks, bids, setup, slot, in_view)
        for antenna in range(len(graph.antennas)):
            if graph.antennas[antenna].first != _NONE:
                searches += 1
                _augment(graph, antenna, searches)
        for place in range(in_view):
            satellite = graph.edges[place].satellite
            bids.transmitter[satellite, slot] = graph.satellites[satellite].price


@inlined
def _link_up(graph: _Graph, tracks: Array, bids: Bids, setup: int, slot: int, in_view: int) -> int:
    """Drop the tracks that have closed, and make an edge of each other. Returns how many there are."""
    for antenna in range(len(graph.antennas)):
        graph.antennas[antenna].first = _NONE
    count = 0
    for place in range(in_view):
        track = tracks[graph.in_view[place]]
        if track.closes <= slot:
            continue
        graph.in_view[count] = graph.in_view[place]
        edge = graph.edges[count]
        edge.satellite = track.satellite
        # Each slot bears its share of the fee and the set-up of a contact that holds the whole track.
        length = track.closes - track.opens
        edge.gain = (bid(bids, track, slot) * length - bids.money_cost * track.fee) / (length + setup)
        graph.satellites[track.satellite].price = 0.0
        graph.satellites[track.satellite].antenna = _NONE
        if edge.gain > 0:
            edge.next = graph.antennas[track.antenna].first
            graph.antennas[track.antenna].first = count
        count += 1
    return count


@inlined
def _augment(graph: _Graph, newcomer: int, search: int) -> None:
    """Add an antenna to the matching, by Dijkstra's search for the change that loses the least."""
    graph.antennas[newcomer].surplus = 0.0
    graph.antennas[newcomer].satellite = _NONE
    antenna = newcomer
    distance = 0.0
    reached = 0
    idle = newcomer  # the antenna that loses the least by giving up, and how much
    idle_distance = 0.0
    free = _NONE
    while True:
        reached = _relax(graph, antenna, distance, search, reached)
        nearest = _nearest(graph, reached)
        if nearest == _NONE or graph.satellites[nearest].distance >= idle_distance:
            distance = idle_distance
            break
        satellite = graph.satellites[nearest]
        distance = satellite.distance
        if satellite.antenna == _NONE:
            free = nearest
            break
        satellite.is_settled = True
        antenna = satellite.antenna
        if distance + graph.antennas[antenna].surplus < idle_distance:
            idle = antenna
            idle_distance = distance + graph.antennas[antenna].surplus

    graph.antennas[newcomer].surplus = -distance
    for place in range(reached):
        satellite = graph.satellites[graph.reached[place]]
        if satellite.is_settled:
            satellite.price += distance - satellite.distance
            graph.antennas[satellite.antenna].surplus -= distance - satellite.distance
    if free == _NONE:
        free = graph.antennas[idle].satellite
        graph.antennas[idle].satellite = _NONE
    while free != _NONE:  # each antenna on the path takes the next satellite
        taker = graph.antennas[graph.satellites[free].via]
        graph.satellites[free].antenna = graph.satellites[free].via
        given_up = taker.satellite
        taker.satellite = free
        free = given_up


@inlined
def _relax(graph: _Graph, antenna: int, distance: float, search: int, reached: int) -> int:
    number = graph.antennas[antenna].first
    while number != _NONE:
        edge = graph.edges[number]
        satellite = graph.satellites[edge.satellite]
        if satellite.search != search:
            satellite.search = search
            satellite.is_settled = False
            satellite.distance = np.inf
            graph.reached[reached] = edge.satellite
            reached += 1
        through = distance + graph.antennas[antenna].surplus + satellite.price - edge.gain
        if not satellite.is_settled and through < satellite.distance:
            satellite.distance = through
            satellite.via = antenna
        number = edge.next
    return reached


@inlined
def _nearest(graph: _Graph, reached: int) -> int:
    """The nearest satellite that is not settled. Of equal ones, a free one ends the search sooner."""
    nearest = _NONE
    least = np.inf
    for place in range(reached):
        satellite = graph.satellites[graph.reached[place]]
        is_nearer = satellite.distance < least or (satellite.distance == least and satellite.antenna == _NONE)
        if is_nearer and not satellite.is_settled:
            nearest = graph.reached[place]
            least = satellite.distance
    return nearest
