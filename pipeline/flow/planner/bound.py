"""The Lagrangian bound: what the satellites gain at some prices, and what the antennas earn from those bids."""

import numpy as np

from pipeline.flow.planner.bids import Bids, bid
from pipeline.flow.planner.network import Network
from pipeline.flow.planner.paths import Terms, best_contacts
from pipeline.flow.planner.tracks import fees
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array, kernel


@kernel
def _fill_gains(gains: Array, tracks: Array, bids: Bids) -> None:
    cell = 0
    for number in range(len(tracks)):
        track = tracks[number]
        for slot in range(track.opens, track.closes):
            gains[cell] = bid(bids, track, slot) - bids.transmitter[track.satellite, slot]
            cell += 1


def net_gains(tracks: Array, bids: Bids) -> Array:
    """For each slot of each track in turn, the satellite's bid less the price of its transmitter."""
    gains = np.empty((tracks["closes"] - tracks["opens"]).sum())
    _fill_gains(gains, tracks, bids)
    return gains


def earnings(net: Network, bids: Bids, budget: Budget) -> float:
    """The most that all antennas and transmitters can earn from some bids."""
    bids = bids.on(net.hopeful)
    terms = Terms(net.setup, net.money_cost, 0.0)
    of_antennas = budget.map(lambda tracks: best_contacts(tracks, net_gains(tracks, bids), terms)[1], net.antennas)
    booked = net.tracks[net.tracks["is_booked"]]
    of_booked = net_gains(booked, bids).sum() - net.money_cost * fees(booked).sum()
    return float(sum(of_antennas) + of_booked + bids.transmitter.sum(dtype=float))
