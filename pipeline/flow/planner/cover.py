"""From a solution of a satellite's programme to valid contacts.

The solution says how long the satellite sends in each period, but not when, and its slots need not follow each other.
So the slots that it needs are marked, and the best path over the satellite's tracks covers them.
"""

import numpy as np

from pipeline.flow.planner.offers import Offers
from pipeline.flow.planner.paths import Terms, best_contacts
from pipeline.flow.planner.tracks import joined, typical_slot_price
from pipeline.tools.compiled import Array
from pipeline.tools.records import spread

_UNUSED = 1e-6  # of a slot or a share: only the rounding of the linear programme
# Costs count in the price of a typical slot. One more contact costs a tenth of that, so that a contact stays open
# through 30 idle slots that are free of charge, or through 3 that another satellite wants.
_CONTACT = 0.1
_IDLE_SLOT = _CONTACT / 30
_WANTED_SLOT = _CONTACT / 3


def cover(offers: Offers, x: Array, *, generous: bool) -> Array:
    """The cheapest valid contacts that hold the time in which a solution sends, as far as any do.

    Generous contacts hold the whole of each period in which it sends at all.
    """
    tracks = offers.tracks
    pauses = offers.onboard.satellite.pauses
    part, slot = spread(offers.start, offers.length)
    period, track = offers.period[part], offers.track[part]
    terms = Terms(setup=0, money_cost=1 / typical_slot_price(tracks), penalty=_CONTACT)
    slot_price = terms.money_cost * tracks["slot_price"][track]

    busy = x[offers.time].sum(axis=1)
    slots_needed, is_recording = _needs(offers, x, busy)
    cuts = offers.onboard.periods.cuts
    is_used = slots_needed[period] > 0
    is_needed = is_used if generous else slot - cuts[period] < slots_needed[period]
    if not generous and not pauses:
        # Data that is still coming cannot all go at the period's start. A free contact stays open for it, and one that
        # is paid by the minute comes at the end, unless it is open already.
        was_open = np.append(False, slots_needed >= np.diff(cuts))[period]
        at_the_end = cuts[period + 1] - slot <= slots_needed[period]
        waits = np.where(slot_price == 0, is_used, np.where(was_open, is_needed, at_the_end))
        is_needed = np.where(is_recording[period], waits, is_needed)

    # Any track that is as fast as the solution's own will do, and a needed slot outweighs every cost.
    rate = offers.rungs.data[:, -1]
    rate_needed = np.full(len(slots_needed), _UNUSED)
    np.maximum.at(rate_needed, offers.period[busy > _UNUSED], rate[busy > _UNUSED])
    dearest = terms.money_cost * (tracks["fee"] + tracks["slot_price"] * tracks["shortest"]).max(initial=0)
    need = 100 * (1 + dearest)
    gain = need * is_needed * np.minimum(1, rate[part] / rate_needed[period])
    gain -= slot_price + _IDLE_SLOT + _WANTED_SLOT * offers.is_wanted[part]
    if pauses:
        gain -= need / 2 * is_recording[period]

    is_free = ~tracks["is_booked"]
    chosen, _ = best_contacts(tracks[is_free], gain[is_free[track]], terms)
    return joined(chosen, tracks[~is_free])


def _needs(offers: Offers, x: Array, busy: Array) -> tuple[Array, Array]:
    """For each period: the whole slots of sending, and whether data is recorded that a contact would meet."""
    onboard = offers.onboard
    portions, count = onboard.portions, len(onboard.periods.is_open)
    sending = np.bincount(offers.period, busy, count + 1)
    is_kept = (x[onboard.share] > _UNUSED) & ~portions["is_old"]
    is_even = portions["end"] > portions["start"]
    is_recording = np.zeros(count + 1, bool)
    is_recording[portions["period"][is_kept & is_even]] = True
    if onboard.satellite.pauses:  # what comes at once needs a free slot on one side: the one that is used less
        after = portions["period"][is_kept & ~is_even & (x[onboard.share] > 0.5)]
        after = after[(after > 0) | onboard.satellite.was_sending]
        free = np.where((after > 0) & (sending[after - 1] < sending[after]), after - 1, after)
        sending[free] = 0
        is_recording[free] = True
    return np.ceil(sending[:count] - _UNUSED), is_recording[:count]
