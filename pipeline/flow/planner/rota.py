"""One satellite's part of a plan, its *rota*: which of some offered tracks it holds, and what it sends in them.

Each choice is made in two stages. The first finds the most value. The second keeps the same data, and sends it for
the least money and as early as can be.
"""

from typing import NamedTuple

import numpy as np

from pipeline.flow.amounts import SIZE_SLACK
from pipeline.flow.planner.flight import Flight, fly
from pipeline.flow.planner.network import Network, Satellite
from pipeline.flow.planner.offers import Offers, periods_of_offers
from pipeline.flow.planner.onboard import Onboard
from pipeline.flow.planner.paths import Terms, best_contacts
from pipeline.flow.planner.programme import Programme, Simplex
from pipeline.flow.planner.rounding import Effort, completed, round_off
from pipeline.flow.planner.tracks import joined, price
from pipeline.tools.compiled import Array
from pipeline.tools.highs import Model
from pipeline.tools.records import spread

_MOST_CHANGES = 600  # of the link, at which periods are cut; past that, a period has the mean of several ladders
# Pieces of whole milliseconds need a little more time and energy than the programme's. Where that costs a whole task,
# it is solved again with these shares of each held back.
_MARGINS = (0.0, 1e-4, 1e-3, 1e-2)
_LOST_BY_COVER = 1e-3  # the share of its value that tight contacts may lose before wider ones are tried
_SAME_VALUE = 1e-7  # relative
# In the second stage, delaying a slot's data by the whole horizon counts 1. Value, and then money, count far more.
_VALUE_FIRST = 1e5
_MONEY_NEXT = 1e2
_COURTESY = 2.0  # for a slot that another satellite wants
_BRIDGED_SLOTS = 30  # a contact stays open through so many idle slots, if they are free
_BRIDGED_IF_WANTED = 3  # and through so many if another satellite wants them


class Rota(NamedTuple):
    """A satellite's contacts, in order of time, and its flight through them."""

    contacts: Array
    flight: Flight
    is_sent: Array  # for each of its tasks, whether all of it is
    value: float
    money: float
    lateness: float  # the mean time at which its data is sent, in slots

    def beats(self, other: "Rota") -> bool:
        """Whether it is worth more, or else is cheaper, or else is earlier by a slot for each contact that it adds."""
        if abs(self.value - other.value) > _SAME_VALUE * abs(other.value):
            return self.value > other.value
        if not np.isclose(self.money, other.money):
            return self.money < other.money
        return self._bother() < other._bother()

    def _bother(self) -> float:
        contacts = self.contacts
        return self.lateness + (len(contacts) + (contacts["closes"] - contacts["opens"]).sum() / _BRIDGED_SLOTS) / 100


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
        x, _ = _solve(offers, effort, is_sent) or (np.zeros(offers.onboard.programme.column_count), 0)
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


def choose(net: Network, satellite: Satellite, tracks: Array, effort: Effort, is_sent: Array | None = None, is_wanted: Array | None = None) -> Rota:
    """The best rota that is found within some tracks, which include the booked ones.

    Where it makes no difference, it leaves the slots that others want: `is_wanted`, by antenna and slot.
    """
    offers = _offer(net, satellite, tracks, tracks["is_booked"], is_wanted=is_wanted)
    solved = _solve(offers, effort, is_sent)
    if solved is None:
        return idle(net, satellite)
    x, promised = solved
    is_sent = x[offers.onboard.whole_tasks] > 0.5 if net.is_split else None
    rota = settle(net, satellite, cover(offers, x, generous=False), effort, is_sent)
    if rota.value + net.money_cost * rota.money < promised - _LOST_BY_COVER * abs(promised):
        wider = settle(net, satellite, cover(offers, x, generous=True), effort, is_sent)
        return wider if wider.beats(rota) else rota
    return rota


def _offer(net: Network, satellite: Satellite, tracks: Array, is_fixed: Array, margin: float = 0.0, is_wanted: Array | None = None) -> Offers:
    onboard = Onboard(Programme(), net, satellite, periods_of_offers(net, satellite, tracks, _MOST_CHANGES, is_wanted), margin)
    offers = Offers(onboard, tracks, net.safe, is_fixed)
    offers.add_fees()
    if is_wanted is not None:
        offers.is_wanted = is_wanted[tracks["antenna"][offers.track], offers.start]
    return offers


def _solve(offers: Offers, effort: Effort, is_sent: Array | None) -> tuple[Array, float] | None:
    """A solution of both stages, and its value before any contact is paid for."""
    onboard = offers.onboard
    model = onboard.programme.model()
    simplex = Simplex(model)
    integers = np.flatnonzero(model.is_integer)
    data = onboard.whole_tasks if onboard.net.is_split else onboard.share
    known = None
    if is_sent is not None and len(data):
        fixed = _with_fixed(model, data, is_sent)
        simplex.limit(data, is_sent, is_sent)
        known = round_off(simplex, fixed, effort)
        simplex.limit(data, model.lower[data], model.upper[data])
    # Tasks that were chosen for these very contacts need not be chosen again.
    x = known if known is not None and offers.is_fixed.all() else round_off(simplex, model, effort, known)
    if x is None:
        return None
    value = model.value @ x + onboard.net.money_cost * offers.money[1] @ x[offers.money[0]]

    tidy = _with_fixed(model, data, x[data].round() if onboard.net.is_split else x[data].clip(0, 1))
    tidy = tidy._replace(value=_second_objective(offers, model.value, data))
    simplex.limit(data, tidy.lower[data], tidy.upper[data])
    simplex.aim(tidy.value)
    tidied = completed(simplex, tidy, integers, x[integers].round())
    if tidied is not None and len(integers) > len(onboard.whole_tasks) and onboard.net.money_cost == 0:
        tidied = round_off(simplex, tidy, effort, tidied)  # the first stage took no heed of the contacts' fees
    return x if tidied is None else tidied, value


def _with_fixed(model: Model, columns: Array, values: Array) -> Model:
    lower, upper = model.lower.copy(), model.upper.copy()
    lower[columns] = upper[columns] = values
    return model._replace(lower=lower, upper=upper)


def _second_objective(offers: Offers, value: Array, data: Array) -> Array:
    onboard = offers.onboard
    second = _VALUE_FIRST * value
    second[data] = 0
    columns, money = offers.money
    second[columns] -= _MONEY_NEXT * money / _typical_slot_price(offers.tracks)
    second[offers.held] -= _COURTESY * offers.is_wanted
    period, sent = onboard.sent
    cuts = onboard.periods.cuts
    second[sent] -= (cuts[period] + cuts[period + 1]) / 2 / onboard.net.slots
    second[offers.time] -= 1e-5  # no time is spent on sending nothing
    return second


def _typical_slot_price(tracks: Array) -> float:
    return price(tracks) / max(1, (tracks["closes"] - tracks["opens"]).sum()) or 1.0


def cover(offers: Offers, x: Array, *, generous: bool) -> Array:
    """The cheapest valid contacts that hold the time in which a solution sends, as far as any do.

    The solution says how long it sends in each period, but not when. Generous contacts hold all of such a period.
    """
    onboard, tracks = offers.onboard, offers.tracks
    periods, portions = onboard.periods, onboard.portions
    count = len(periods.is_open)
    busy = x[offers.time].sum(axis=1)
    rate = offers.rungs.data[:, -1]
    slots_needed = np.ceil(np.bincount(offers.period, busy, count) - 1e-6)
    rate_needed = np.full(count, 1e-9)
    np.maximum.at(rate_needed, offers.period[busy > 1e-6], rate[busy > 1e-6])

    is_kept = (x[onboard.share] > 1e-6) & (portions["end"] > portions["start"])
    is_recording = np.bincount(portions["period"][is_kept], minlength=count + 1)[:count] > 0
    part, slot = spread(offers.start, offers.length)
    period, track = offers.period[part], offers.track[part]
    slot_price = tracks["slot_price"][track] / _typical_slot_price(tracks)
    is_needed = slot - periods.cuts[period] < slots_needed[period]
    if generous:
        is_needed = slots_needed[period] > 0
    elif not onboard.satellite.pauses:  # data that is still coming cannot be sent at the period's start
        was_full = np.append(False, slots_needed >= periods.lengths)[period]
        at_the_end = periods.cuts[period + 1] - slot <= slots_needed[period]
        is_waiting = is_recording[period] & (slots_needed[period] > 0)
        is_needed = np.where(
            is_waiting & (slot_price == 0), True, np.where(is_waiting & ~was_full, at_the_end, is_needed)
        )

    # Money counts in typical slots, a pause as one, and a contact as a tenth. A needed slot outweighs all that.
    terms = Terms(setup=0, money_cost=1 / _typical_slot_price(tracks), penalty=0.1)
    cost = slot_price + offers.is_wanted[part] * terms.penalty / _BRIDGED_IF_WANTED + onboard.satellite.pauses * is_recording[period] + terms.penalty / _BRIDGED_SLOTS
    need = 100 * (1 + terms.money_cost * (tracks["fee"] + tracks["slot_price"] * tracks["shortest"]).max(initial=0))
    gain = need * is_needed * np.minimum(1, rate[part] / rate_needed[period]) - cost
    is_free = ~tracks["is_booked"]
    chosen, _ = best_contacts(tracks[is_free], gain[is_free[track]], terms)
    return joined(chosen, tracks[~is_free])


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
