"""A satellite's programme, solved in two stages.

The first finds the most value. The second keeps that value, and chooses what an operator would: the least money, the
oldest data, and sending as early as can be.
"""

import numpy as np

from pipeline.flow.planner.offers import Offers
from pipeline.flow.planner.programme import Simplex
from pipeline.flow.planner.rounding import Effort, completed, round_off, with_fixed
from pipeline.flow.planner.tracks import typical_slot_price
from pipeline.tools.compiled import Array
from pipeline.tools.highs import Model

# In the second stage, delaying one slot's data by the whole horizon counts 1. The others are ranked around that.
_VALUE = 1e5  # of energy, and of money that has a worth
_MONEY = 1e2  # for the price of a typical slot
_WANTED_SLOT = 2.0  # for a slot that another satellite wants
_SENDING = 1e-5  # for a slot of sending, so that no time is spent on sending nothing
_ALIKE = 1e-7  # tasks whose values per bit differ by a smaller share are interchangeable
_ROUNDING = 1e-9  # the share of the first stage's value that the second may lose


def solve_in_stages(offers: Offers, effort: Effort, is_sent: Array | None) -> tuple[Array, float] | None:
    """A solution, and its value before any contact is paid for. `is_sent` is a choice of whole tasks to start from."""
    onboard = offers.onboard
    net, tasks = onboard.net, onboard.satellite.tasks
    kept = onboard.whole_tasks if net.is_split else onboard.share
    task = np.arange(len(tasks)) if net.is_split else onboard.portions["task"]
    values = tasks["value"] if net.is_split else tasks["density"][task] * onboard.portions["size"]
    earned_row = onboard.programme.rows(1, np.inf)
    onboard.programme.put(earned_row, kept, values)
    model = onboard.programme.model()
    simplex = Simplex(model, seconds=effort.simplex_s)
    x = _most_value(offers, simplex, model, effort, is_sent)
    if x is None:
        return None
    money_columns, money = offers.money
    value = model.value @ x + net.money_cost * money @ x[money_columns]

    share = x[kept].round() if net.is_split else x[kept].clip(0, 1)
    is_tied = _is_tied(tasks["density"][task], share, model.upper[kept])
    second = with_fixed(model, kept[~is_tied], share[~is_tied])._replace(value=_second_objective(offers, model, kept))
    second.row_lower[earned_row] = values @ share * (1 - _ROUNDING) if is_tied.any() else -np.inf
    simplex.limit(kept, second.lower[kept], second.upper[kept])
    simplex.require(earned_row[0], second.row_lower[earned_row[0]])
    simplex.aim(second.value)
    integers = np.flatnonzero(model.is_integer)
    tidied = completed(simplex, second, integers, x[integers].round())
    has_free_contacts = len(integers) > len(onboard.whole_tasks) and net.money_cost == 0
    if tidied is not None and (has_free_contacts or (net.is_split and is_tied.any())):
        tidied = round_off(simplex, second, effort, tidied)  # the first stage chose these at random
    return x if tidied is None else tidied, value


def _most_value(offers: Offers, simplex: Simplex, model: Model, effort: Effort, is_sent: Array | None) -> Array | None:
    tasks = offers.onboard.whole_tasks
    known = None
    if is_sent is not None and len(tasks):
        simplex.limit(tasks, is_sent, is_sent)
        known = round_off(simplex, with_fixed(model, tasks, is_sent), effort)
        simplex.limit(tasks, model.lower[tasks], model.upper[tasks])
    if known is not None and offers.is_fixed.all():  # those tasks were chosen for these very contacts
        return known
    return round_off(simplex, model, effort, known)


def _is_tied(density: Array, share: Array, most: Array) -> Array:
    """Whether each amount of data is of a worth per bit of which some is kept and some is not."""
    order = np.argsort(density)
    kind = np.zeros(len(density), int)
    kind[order[1:]] = np.cumsum(np.diff(density[order]) > _ALIKE * density[order[1:]])
    is_mixed = (np.bincount(kind, share) > 0) & (np.bincount(kind, most - share) > 0) & (np.bincount(kind) > 1)
    return is_mixed[kind]


def _second_objective(offers: Offers, model: Model, kept: Array) -> Array:
    onboard = offers.onboard
    slots, portions = onboard.net.slots, onboard.portions
    second = _VALUE * model.value
    second[kept] = 0
    columns, money = offers.money
    second[columns] -= _MONEY * money / typical_slot_price(offers.tracks)
    second[offers.held] -= _WANTED_SLOT * offers.is_wanted
    second[offers.time] -= _SENDING
    np.subtract.at(second, onboard.share, portions["size"] * portions["start"] / slots)
    period, sent = onboard.sent
    cuts = onboard.periods.cuts
    second[sent] -= (cuts[period] + cuts[period + 1]) / 2 / slots
    return second
