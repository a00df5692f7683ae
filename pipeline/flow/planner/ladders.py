"""The rates at which a slot can be used, and the power that each takes.

Slots with the same link share a *quality*, and each quality has a *ladder* of rates: from the one with the least energy
per bit up to the fastest. Any rate in between is a mix of two rungs. Where energy does not matter there is one rung.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays.rates import ROUNDING
from pipeline.model.capacity import full_rate_mbps, window_links, worst_snr_per_watt
from pipeline.model.problem import Problem
from pipeline.radio.link import Link
from pipeline.radio.power import cheapest_snr
from pipeline.tools.compiled import Array
from pipeline.tools.records import spread

NO_LINK = 0  # the quality of a slot that carries nothing
NO_CODING = -1
_MOST_QUALITIES = 20_000  # past this many values of β, neighbours share a quality
_SHARED_DB = 0.005  # how far apart those may be; at Shannon's limit, that costs at most 0.1 % of the rate


class Spacing(NamedTuple):
    """The rungs at Shannon's limit, where any rate would do.

    A mix of two rungs that are `step` apart in ln(1 + SNR) takes up to step² / 8 more power than the rate between them.
    """

    step: float
    most_rungs: int


class Ladder(NamedTuple):
    """A row for each quality, and a column for each rung. A short ladder repeats its top rung."""

    rate_mbps: Array
    power_w: Array
    drawn_w: Array
    coding: Array  # a place among the link's codings


class Qualities(NamedTuple):
    """The quality of slot t of window w is `of_slot[offset[w] + t * varies]`."""

    of_slot: Array
    offset: Array
    varies: int  # 1, or 0 if all the slots of a window are alike
    safe: Ladder  # holds in every slot of its quality, so plans use it
    hopeful: Ladder  # no slot of its quality can do better, so bounds use it


def find_qualities(problem: Problem, energy_matters: bool, spacing: Spacing) -> Qualities:
    """Sort the slots of all windows into qualities, and work out their ladders."""
    link = problem.rules.link
    first, counts = problem.grid.owned(problem.windows)
    links = window_links(problem)
    varies = int(link.model != "fixed" and np.isnan(links.fixed_rate_mbps).any())
    window, slot = spread(first, counts if varies else np.ones_like(counts))
    offset = np.cumsum(counts) - counts - first if varies else np.arange(len(first))

    is_fixed = ~np.isnan(links.fixed_rate_mbps[window])
    beta = np.ones(len(window))
    beta[~is_fixed] = worst_snr_per_watt(problem, window[~is_fixed], slot[~is_fixed])
    rate_mbps = full_rate_mbps(problem, window, slot, beta)
    equipment = problem.tables.fleet.iloc[problem.tables.window_satellite[window]]
    slots = pd.DataFrame(
        {
            "is_fixed": is_fixed,
            "max_power_w": links.max_power_w[window],
            "required_mbps": links.required_rate_mbps[window],
            "efficiency": equipment.amplifier_efficiency.to_numpy(),
            "transmitter_w": equipment.transmitter_w.to_numpy(),
            "top_rate": rate_mbps if link.codings else 0.0,
            "band": 0.0 if link.codings and not energy_matters else _bands(beta),
        }
    ).assign(beta=beta)[rate_mbps > 0]

    groups = slots.groupby([column for column in slots if column != "beta"], sort=False)
    of_slot = np.full(len(window), NO_LINK, np.int32)
    of_slot[slots.index] = groups.ngroup() + 1
    kinds = groups.beta.agg(["min", "max"]).reset_index()
    safe = _ladder(link, kinds.assign(beta=kinds["min"]), energy_matters, spacing, is_hopeful=False)
    hopeful = _ladder(link, kinds.assign(beta=kinds["max"]), energy_matters, spacing, is_hopeful=True)
    return Qualities(of_slot, offset.astype(np.int64), varies, safe, hopeful)


def _bands(beta: Array) -> Array:
    if len(pd.unique(beta)) <= _MOST_QUALITIES:
        return beta
    with np.errstate(divide="ignore"):
        return np.floor(10 * np.log10(beta) / _SHARED_DB)


def _ladder(link: Link, kinds: pd.DataFrame, energy_matters: bool, spacing: Spacing, *, is_hopeful: bool) -> Ladder:
    budgeted = kinds[~kinds.is_fixed]
    if link.codings is None:
        rate, snr, coding = _shannon_rungs(link, budgeted, energy_matters, spacing, is_hopeful)
    else:
        rate, snr, coding = _coded_rungs(link, budgeted, energy_matters)

    shape = (len(kinds) + 1, rate.shape[1])
    ladder = Ladder(np.zeros(shape), np.zeros(shape), np.zeros(shape), np.full(shape, NO_CODING))
    ladder.rate_mbps[1:] = _column(kinds.required_mbps)  # which is a fixed rate itself
    ladder.power_w[1:] = _column(kinds.max_power_w)
    rows = budgeted.index + 1
    ladder.rate_mbps[rows] = rate
    ladder.power_w[rows] = np.minimum(snr / _column(budgeted.beta), _column(budgeted.max_power_w))
    ladder.coding[rows] = coding
    ladder.drawn_w[1:] = ladder.power_w[1:] / _column(kinds.efficiency) + _column(kinds.transmitter_w)
    return ladder


def _column(values: pd.Series) -> Array:
    return values.to_numpy(float)[:, None]


def _shannon_rungs(
    link: Link, kinds: pd.DataFrame, energy_matters: bool, spacing: Spacing, is_hopeful: bool
) -> tuple[Array, Array, Array]:
    top = _column(kinds.beta * kinds.max_power_w)
    if not energy_matters or kinds.empty:
        return link.shannon_mbps(top), top, np.array(NO_CODING)
    cheapest = cheapest_snr(_column(kinds.transmitter_w * kinds.efficiency * kinds.beta))
    bottom = np.minimum(np.maximum(cheapest, link.snr_for(_column(kinds.required_mbps))), top)
    span = np.log1p(top) - np.log1p(bottom)
    rungs = int(min(np.ceil(span.max() / spacing.step) + 1, spacing.most_rungs))
    snr = np.expm1(np.log1p(bottom) + span * np.linspace(0, 1, rungs))
    rate = link.shannon_mbps(snr)
    if is_hopeful and rungs > 1:
        # Power is convex in the rate. Lowered by the most that it sags between two rungs, they pass below it.
        step = span / (rungs - 1)
        snr = snr - step**2 / 8 * (1 + snr) * np.exp(step)
    return rate, snr, np.array(NO_CODING)


def _coded_rungs(link: Link, kinds: pd.DataFrame, energy_matters: bool) -> tuple[Array, Array, Array]:
    """The codings on the lower convex hull of power against rate, found by wrapping it from idleness upwards."""
    codings = pd.DataFrame(link.codings)
    rate, snr = codings.rate_mbps.to_numpy(), codings.snr.to_numpy()
    in_reach = snr <= _column(kinds.beta * kinds.max_power_w) * ROUNDING
    in_reach &= rate * ROUNDING >= _column(kinds.required_mbps)
    drawn_w = snr / _column(kinds.beta * kinds.efficiency) + _column(kinds.transmitter_w)

    everyone = np.arange(len(kinds))
    rungs = [np.zeros(len(kinds), int)]
    rate_reached, watts_reached = np.zeros((2, len(kinds), 1))
    while (is_faster := in_reach & (rate > rate_reached)).any():
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = np.where(is_faster, (drawn_w - watts_reached) / (rate - rate_reached), np.inf)
        rung = np.where(is_faster.any(axis=1), slope.argmin(axis=1), rungs[-1])
        rungs.append(rung)
        rate_reached, watts_reached = rate[rung, None], drawn_w[everyone, rung, None]
    coding = np.column_stack(rungs[1:] if energy_matters and len(kinds) else rungs[-1:])
    return rate[coding], snr[coding], coding
