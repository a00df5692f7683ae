"""A bound in which each satellite rents whole contacts, at given prices of the antennas' slots.

No two satellites claim the same slot. So no plan is worth more than the prices of all slots, plus what each satellite
can gain by itself if it pays for its claims. That gain is bounded by a small mixed-integer programme.
"""

import numpy as np

from pipeline.flow.planner.network import Network, Satellite
from pipeline.flow.planner.offers import Offers, periods_of_offers
from pipeline.flow.planner.onboard import Onboard
from pipeline.flow.planner.programme import Programme
from pipeline.flow.planner.rounding import Effort
from pipeline.flow.planner.tracks import fees, fewest_slots
from pipeline.tools.compiled import Array

_ONLY_THE_BOUND = {  # HiGHS spends no time on finding solutions
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}


def most_gain(net: Network, satellite: Satellite, prices: Array, effort: Effort) -> float:
    """No rota is worth more than this, after it has paid for its claims. `prices` are by antenna and slot."""
    tracks = satellite.tracks
    programme = Programme()
    onboard = Onboard(programme, net, satellite, periods_of_offers(net, satellite, tracks))
    offers = Offers(onboard, tracks, net.hopeful, tracks["is_booked"])
    is_used = programme.columns(len(tracks), 1, integer=True)
    _add_contacts(offers, is_used, prices)
    _add_what_is_at_hand(offers, is_used)
    model = programme.model()
    model.is_integer[onboard.whole_tasks] = False
    return effort.search(model, options=_ONLY_THE_BOUND)[1] - net.money_cost * fees(tracks[tracks["is_booked"]]).sum()


def _add_contacts(offers: Offers, is_used: Array, prices: Array) -> None:
    """A track is held for no longer than its contacts last, and each of those pays as the cheapest of its length.

    Two contacts on one track count as one if less than a set-up lies between them, since they claim the same slots.
    """
    programme, net, tracks = offers.onboard.programme, offers.onboard.net, offers.tracks
    has_contact, lasts = np.full((2, len(tracks)), -1)
    free = np.flatnonzero(~tracks["is_booked"])
    has_contact[free], lasts[free] = programme.rows(len(free)), programme.rows(len(free))
    programme.put(has_contact, is_used)
    programme.put(lasts[offers.track], offers.held)
    for place, fee, fewest in zip(free, fees(tracks)[free], fewest_slots(tracks)[free], strict=True):
        rents = _cheapest_rents(net, tracks, place, prices)[fewest - 1 :]
        corners = _lower_hull(rents)
        contacts = programme.columns(len(corners), len(rents) + fewest, -rents[corners] - net.money_cost * fee)
        programme.put(has_contact[place], contacts, -1)
        programme.put(lasts[place], contacts, -(corners + fewest))


def _cheapest_rents(net: Network, tracks: Array, place: int, prices: Array) -> Array:
    """For a contact of 1, 2, … slots. It pays for no set-up that the satellite's next track could claim too."""
    track = tracks[place]
    is_next = (tracks["antenna"] == track["antenna"]) & (tracks["opens"] >= track["closes"])
    end = tracks["opens"][is_next].min(initial=track["closes"] + net.setup)
    own_prices = np.append(prices[track["antenna"], track["opens"] : end], np.zeros(net.setup))
    paid = np.append(0, np.cumsum(own_prices))
    length = track["closes"] - track["opens"]
    ends = paid[net.setup : net.setup + length + 1]
    return np.array([(ends[slots:] - paid[: length - slots + 1]).min() for slots in range(1, length + 1)])


def _lower_hull(values: Array) -> Array:
    """The places of the corners of the greatest convex function that lies below some values."""
    corners = [0]
    while (last := corners[-1]) < len(values) - 1:
        slopes = (values[last + 1 :] - values[last]) / np.arange(1, len(values) - last)
        corners.append(len(values) - 1 - int(slopes[::-1].argmin()))
    return np.array(corners)


def _add_what_is_at_hand(offers: Offers, is_used: Array) -> None:
    """A track sends nothing unless it is used, and then no more than the data and the energy at hand allow.

    So a fraction of a contact, which pays a fraction of the set-up, gets only that fraction of each.
    """
    onboard, tracks = offers.onboard, offers.tracks
    programme, net, satellite = onboard.programme, onboard.net, onboard.satellite
    opens, closes = tracks["opens"], tracks["closes"]

    def limit(per_slot: Array, most: Array) -> None:
        rows = programme.rows(len(tracks))
        programme.put(rows[offers.track, None], offers.time, per_slot)
        programme.put(rows, is_used, -most)

    has_come = satellite.data_by(opens)
    waiting = (has_come * (opens[:, None] < satellite.tasks["deadline"])).sum(axis=1)
    room = max(satellite.storage, satellite.tasks["on_board"].sum())
    limit(offers.rungs.data, np.minimum(waiting, room) + (satellite.data_by(closes) - has_come).sum(axis=1))
    if (battery := satellite.battery) is not None:
        gained = np.append(0, np.cumsum(battery.gain))
        most = battery.left_alone(net.now)[0][opens] + gained[closes] - gained[opens] - battery.reserve()[closes]
        limit(offers.rungs.energy, most.clip(0))
