"""What limits a plan: the dual prices, summed over one more unit of each resource.

A dual price falls as its resource grows, so each sum is an upper estimate of what that unit would bring.
"""

import numpy as np
import pandas as pd

from pipeline.flow.planner.auction import Auction
from pipeline.flow.planner.bids import net_gains
from pipeline.flow.planner.network import Network
from pipeline.flow.planner.offers import without_repeats
from pipeline.flow.planner.paths import BARRED, Terms, best_contacts
from pipeline.flow.planner.rota import Rota
from pipeline.flow.planner.tracks import slots_of
from pipeline.tools.budget import Budget


def scarcity_table(net: Network, auction: Auction, rotas: list[Rota], budget: Budget) -> pd.DataFrame:
    """A row of `resource`, `name` and `worth` for each station, satellite, battery and recorder; the scarcest first."""
    tables = net.problem.tables
    auction.return_to_best()
    auction.post(auction.best)
    is_busy = np.zeros((len(rotas), net.slots), bool)
    for number, rota in enumerate(rotas):
        is_busy[number, slots_of(rota.contacts)[1]] = True

    def one_more_antenna(station: int) -> float:
        """What it would earn from the satellites that are in view and have no contact."""
        own = net.tracks[(net.tracks["station"] == station) & ~net.tracks["is_booked"]]
        tracks = without_repeats(own)
        track, slot = slots_of(tracks)
        gains = np.where(is_busy[tracks["satellite"][track], slot], BARRED, net_gains(tracks, auction.bids))
        return best_contacts(tracks, gains, Terms(net.setup, net.money_cost, 0.0))[1]

    earned = budget.map(one_more_antenna, range(len(tables.stations)))
    rows = [("station", name, worth) for name, worth in zip(tables.stations, earned, strict=True)]
    for satellite, name in zip(net.satellites, tables.fleet.index, strict=True):
        bidder, duals = auction.bidders[satellite.number], np.append(auction.best.duals[satellite.number], 0)
        rows.append(("satellite", name, auction.bids.transmitter[satellite.number].sum(dtype=float)))
        if satellite.battery is not None:  # a larger one carries more energy from where it is cheap to where it is dear
            rises = np.diff(duals[bidder.onboard.energy_row]).clip(0)
            rows.append(("battery", name, rises.sum() * satellite.battery.capacity))
        if np.isfinite(satellite.storage):
            rows.append(("recorder", name, duals[bidder.onboard.storage_row].sum() * satellite.storage))
    table = pd.DataFrame(rows, columns=["resource", "name", "worth"])
    table["worth"] *= net.units.objective
    return table.sort_values("worth", ascending=False, kind="stable", ignore_index=True)
