"""One satellite's part of a plan, its *rota*: which of some offered tracks it holds, and what it sends in them."""

from typing import NamedTuple

import numpy as np

from pipeline.flow.amounts import SIZE_SLACK
from pipeline.flow.planner.cover import cover
from pipeline.flow.planner.flight import Flight, fly
from pipeline.flow.planner.network import Network, Satellite
from pipeline.flow.planner.offers import Offers, periods_of_offers
from pipeline.flow.planner.onboard import Onboard
from pipeline.flow.planner.programme import Programme
from pipeline.flow.planner.rounding import Effort
from pipeline.flow.planner.stages import solve_in_stages
from pipeline.flow.planner.tracks import price
from pipeline.tools.compiled import Array

_MOST_CHANGES = 600  # of the link, at which periods are cut; past that, a period has the mean of several ladders
# Pieces of whole milliseconds need a little more time and energy than the programme's. Where that costs a whole task,
# it is solved again with these shares of each held back.
_MARGINS = (0.0, 1e-4, 1e-3, 1e-2)
_LOST_BY_COVER = 1e-3  # the share of its value that tight contacts may lose before wider ones are tried
_SAME_VALUE = 1e-7  # relative
# Of two rotas that are worth the same, one with a contact fewer, or 30 slots fewer, may be later by so many slots.
_DELAY_PER_CONTACT = 0.01
_SLOTS_PER_CONTACT = 30


class Rota(NamedTuple):
    """A satellite's contacts, in order of time, and its flight through them."""

    contacts: Array
    flight: Flight
    is_sent: Array  # for each of its tasks, whether all of it is
    value: float
    money: float
    lateness: float  # the mean time at which its data is sent, in slots

    def beats(self, other: "Rota") -> bool:
        """Whether it is worth more, or else is cheaper, or else is earlier, or else holds less."""
        if abs(self.value - other.value) > _SAME_VALUE * abs(other.value):
            return self.value > other.value
        if not np.isclose(self.money, other.money):
            return self.money < other.money
        return self._bother() < other._bother()

    def _bother(self) -> float:
        contacts = self.contacts
        held = (contacts["closes"] - contacts["opens"]).sum()
        return self.lateness + _DELAY_PER_CONTACT * (len(contacts) + held / _SLOTS_PER_CONTACT)


def idle(net: Network, satellite: Satellite) -> Rota:
    """The rota that holds only what is booked, and sends nothing."""
    booked = satellite.tracks[satellite.tracks["is_booked"]]
    offers = _offer(net, satellite, booked, booked["is_booked"])
    return _flown(offers, np.zeros(offers.onboard.programme.column_count))


def settle(net: Network, satellite: Satellite, contacts: Array, effort: Effort, is_sent: Array | None = None) -> Rota:
    """The best use of given contacts, which include the booked ones. `is_sent` is a choice of tasks to start from."""
    best = None
    for margin in _MARGINS:
        offers = _offer(net, satellite, contacts, np.ones(len(contacts), bool), margin)
        x, _ = solve_in_stages(offers, effort, is_sent) or (np.zeros(offers.onboard.programme.column_count), 0)
        rota = _flown(offers, x)
        if best is None or rota.beats(best):
            best = rota
        if not net.is_split:
            break
        is_sent = x[offers.onboard.whole_tasks] > 0.5
        if rota.is_sent[is_sent].all():
            break
    assert best is not None
    return best


def choose(
    net: Network,
    satellite: Satellite,
    tracks: Array,
    effort: Effort,
    is_sent: Array | None = None,
    is_wanted: Array | None = None,
) -> Rota:
    """The best rota that is found within some tracks, which include the booked ones.

    Where it makes no difference, it leaves the slots that others want: `is_wanted`, by antenna and slot.
    """
    offers = _offer(net, satellite, tracks, tracks["is_booked"], is_wanted=is_wanted)
    solved = solve_in_stages(offers, effort, is_sent)
    if solved is None:
        return idle(net, satellite)
    x, promised = solved
    is_sent = x[offers.onboard.whole_tasks] > 0.5 if net.is_split else None
    rota = settle(net, satellite, cover(offers, x, generous=False), effort, is_sent)
    if rota.value + net.money_cost * rota.money < promised - _LOST_BY_COVER * abs(promised):
        wider = settle(net, satellite, cover(offers, x, generous=True), effort, is_sent)
        return wider if wider.beats(rota) else rota
    return rota


def _offer(
    net: Network,
    satellite: Satellite,
    tracks: Array,
    is_fixed: Array,
    margin: float = 0.0,
    is_wanted: Array | None = None,
) -> Offers:
    onboard = Onboard(
        Programme(), net, satellite, periods_of_offers(net, satellite, tracks, _MOST_CHANGES, is_wanted), margin
    )
    offers = Offers(onboard, tracks, net.safe, is_fixed)
    offers.add_fees()
    if is_wanted is not None:
        offers.is_wanted = is_wanted[tracks["antenna"][offers.track], offers.start]
    return offers


def _flown(offers: Offers, x: Array) -> Rota:
    net, tasks = offers.onboard.net, offers.onboard.satellite.tasks
    flight = fly(offers, x)
    pieces = flight.pieces
    sent = np.bincount(pieces["task"], pieces["size"], len(tasks))
    left = tasks["on_board"] + tasks["at_once"] + tasks["per_slot"] * (tasks["end"] - tasks["start"])
    is_sent = (sent >= left * (1 - SIZE_SLACK / 2)) & (tasks["value"] > 0)
    earned = tasks["value"] @ is_sent if net.is_split else tasks["density"] @ sent

    slot_ms = 1000 * net.problem.grid.slot_s
    energy = net.safe.energy[pieces["quality"], pieces["rung"]] @ (pieces["end_ms"] - pieces["start_ms"]) / slot_ms
    lateness = pieces["size"] @ (pieces["start_ms"] + pieces["end_ms"]) / 2 / slot_ms / (sent.sum() or 1)
    money = price(offers.tracks)
    return Rota(
        offers.tracks, flight, is_sent, earned - net.energy_cost * energy - net.money_cost * money, money, lateness
    )
