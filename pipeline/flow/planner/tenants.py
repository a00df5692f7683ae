"""A bound in which each satellite rents whole contacts, at given prices of the antennas' slots.

No two satellites claim the same slot. So no plan is worth more than the prices of all slots, plus what each satellite
can gain by itself if it pays for its claims. That gain is bounded by a small mixed-integer programme.
"""

from collections import deque

import numpy as np

from pipeline.flow.planner.network import Network, Satellite
from pipeline.flow.planner.offers import Offers, periods_of_offers
from pipeline.flow.planner.onboard import Onboard
from pipeline.flow.planner.programme import Programme, Simplex
from pipeline.flow.planner.rounding import Effort
from pipeline.flow.planner.tracks import fees, fewest_slots
from pipeline.tools.compiled import Array

_WORTH_A_SEARCH_S = 0.1  # in less, HiGHS gets no further than the linear relaxation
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
    _add_rents(offers, is_used, prices)
    _add_what_is_at_hand(offers, is_used)
    model = programme.model()
    most = effort.search(model, options=_ONLY_THE_BOUND)[1] if effort.seconds > _WORTH_A_SEARCH_S else np.inf
    if most == np.inf:
        simplex = Simplex(model, seconds=effort.simplex_s)
        most = np.inf if simplex.solve() is None else simplex.objective
    return most - net.money_cost * fees(tracks[tracks["is_booked"]]).sum()


def _add_rents(offers: Offers, is_used: Array, prices: Array) -> None:
    """A track that is used pays at least what the cheapest contacts cost that hold it for so long."""
    programme, net, tracks = offers.onboard.programme, offers.onboard.net, offers.tracks
    only_if_used = programme.rows(len(offers.held))
    programme.put(only_if_used, offers.held)
    programme.put(only_if_used, is_used[offers.track], -offers.length)

    has_length, lasts = programme.rows(len(tracks), 0, 0), programme.rows(len(tracks))
    programme.put(has_length, is_used, -1)
    programme.put(lasts[offers.track], offers.held)
    rents, lengths = _least_rents(net, tracks, prices), tracks["closes"] - tracks["opens"]
    for place, fewest in enumerate(fewest_slots(tracks)):
        slots = fewest + _lower_hull(rents[place, fewest : lengths[place] + 1])
        mix = programme.columns(len(slots), 1, -rents[place, slots])
        programme.put(has_length[place], mix)
        programme.put(lasts[place], mix, -slots)


def _least_rents(net: Network, tracks: Array, prices: Array) -> Array:
    """By track and number of slots held: the least that one contact or several pay in fees and for their claims.

    A pause that is shorter than a set-up saves no claim, so it counts as held. A set-up is not paid for where the
    satellite's next track could claim it too. A booked track pays nothing here.
    """
    lengths = tracks["closes"] - tracks["opens"]
    longest = lengths.max(initial=0)
    is_later = (tracks["antenna"] == tracks["antenna"][:, None]) & (tracks["opens"] >= tracks["closes"][:, None])
    next_opens = np.where(is_later, tracks["opens"], prices.shape[1]).min(axis=1, initial=prices.shape[1])
    slots = tracks["opens"][:, None] + np.arange(longest + net.setup)
    is_paid = (slots < next_opens[:, None]) & ~tracks["is_booked"][:, None]
    price = prices[tracks["antenna"][:, None], np.where(is_paid, slots, 0)] * is_paid
    fee = (net.money_cost * fees(tracks) * ~tracks["is_booked"])[:, None]

    holding = np.full((len(tracks), longest + 1), np.inf)  # the least with a contact in the present slot
    ended = np.where(np.arange(longest + 1) == 0, 0, holding)  # and with all contacts over and their set-ups paid
    recently_ended = deque([ended], maxlen=net.setup + 1)
    for step in range(longest):
        before = np.minimum(holding, recently_ended[0] + fee)
        holding[:, 1:] = np.where(step < lengths[:, None], before[:, :-1] + price[:, step, None], np.inf)
        ended = np.minimum(ended, holding + price[:, step + 1 : step + 1 + net.setup].sum(axis=1, keepdims=True))
        recently_ended.append(ended)
    return ended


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
