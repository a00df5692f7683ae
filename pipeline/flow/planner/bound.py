"""The Lagrangian bound: what the satellites gain at some prices, and what the antennas earn from those bids."""

from pipeline.flow.planner.bids import Bids, net_gains
from pipeline.flow.planner.network import Network
from pipeline.flow.planner.paths import Terms, best_contacts
from pipeline.flow.planner.tracks import fees
from pipeline.tools.budget import Budget


def earnings(net: Network, bids: Bids, budget: Budget) -> float:
    """The most that all antennas and transmitters can earn from some bids."""
    bids = bids.on(net.hopeful)
    terms = Terms(net.setup, net.money_cost, 0.0)
    of_antennas = budget.map(lambda tracks: best_contacts(tracks, net_gains(tracks, bids), terms)[1], net.antennas)
    booked = net.tracks[net.tracks["is_booked"]]
    of_booked = net_gains(booked, bids).sum() - net.money_cost * fees(booked).sum()
    return float(sum(of_antennas) + of_booked + bids.transmitter.sum(dtype=float))
