"""What the link can carry in each slot of each window. Flowing data and the summaries know the link only from here.

A window is a row number of `problem.windows`, and a slot is a number on `problem.grid`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pipeline.arrays.rates import ROUNDING
from pipeline.radio.link import WindowLinks
from pipeline.tools.compiled import Array
from pipeline.tools.records import spread

if TYPE_CHECKING:
    from pipeline.model.problem import Problem

_SLOTS_AT_ONCE = 2_000_000  # so that the intermediate arrays stay small, however long the horizon is


def window_links(problem: Problem) -> WindowLinks:
    """The highest power, the lowest rate and any fixed rate in each window."""
    return problem.rules.link.in_windows(problem.windows)


def worst_snr_per_watt(problem: Problem, window: Array, slot: Array) -> Array:
    """β in each given slot of each given window: the lower of its values at the slot's two boundaries.

    It has no meaning in a window with a fixed rate.
    """
    snr_per_watt = problem.signal.snr_per_watt(window, problem.grid.posix(slot))
    if problem.rules.link.model == "fixed" or not len(window):
        return snr_per_watt

    # A slot ends where the next begins, so only the last of each run of slots needs its end worked out.
    at_end = np.roll(snr_per_watt, -1)
    ends_run = np.append((np.diff(window) != 0) | (np.diff(slot) != 1), True)
    at_end[ends_run] = problem.signal.snr_per_watt(window[ends_run], problem.grid.posix(slot[ends_run] + 1))
    return np.minimum(snr_per_watt, at_end)


def full_rate_mbps(problem: Problem, window: Array, slot: Array, snr_per_watt: Array | None = None) -> Array:
    """The rate that full power holds throughout each given slot of each given window.

    Args:
        problem: The problem.
        window: Row numbers of its windows.
        slot: A slot for each of them.
        snr_per_watt: What `worst_snr_per_watt()` gives for these slots, if it is known already.

    Returns:
        The fixed rate, that of the fastest coding in reach, or Shannon's limit; and 0 where that is below the
        required rate. Outages are not taken into account.
    """
    return _full_rate_mbps(problem, window_links(problem), window, slot, snr_per_watt)


def _full_rate_mbps(
    problem: Problem, links: WindowLinks, window: Array, slot: Array, snr_per_watt: Array | None = None
) -> Array:
    rate_mbps = links.fixed_rate_mbps[window]
    by_budget = np.flatnonzero(np.isnan(rate_mbps))
    if len(by_budget):
        window = window[by_budget]
        if snr_per_watt is None:
            snr_per_watt = worst_snr_per_watt(problem, window, slot[by_budget])
        else:
            snr_per_watt = snr_per_watt[by_budget]
        best_mbps = problem.rules.link.best_rate_mbps(snr_per_watt * links.max_power_w[window])
        rate_mbps[by_budget] = np.where(best_mbps * ROUNDING >= links.required_rate_mbps[window], best_mbps, 0)
    return rate_mbps


def window_capacity_mbit(problem: Problem) -> Array:
    """The data that each window could carry at full power, if nothing else used its satellite or its station."""
    first, counts = problem.grid.owned(problem.windows)
    links = window_links(problem)
    if problem.rules.link.model == "fixed":  # every slot of a window is like its first
        return _full_rate_mbps(problem, links, np.arange(len(first)), first) * counts * problem.grid.slot_s

    rate_sums = np.zeros(len(first))
    batch = np.cumsum(counts) // _SLOTS_AT_ONCE
    for rows in np.split(np.arange(len(first)), np.flatnonzero(np.diff(batch)) + 1):
        owner, slot = spread(first[rows], counts[rows])
        rate_sums[rows] = np.bincount(owner, _full_rate_mbps(problem, links, rows[owner], slot), len(rows))
    return rate_sums * problem.grid.slot_s


def flowing_energy_j(problem: Problem) -> float:
    """The automatic E_max for flowing data: all of it at full power, at its satellite's mean rate over its windows."""
    seconds = problem.grid.owned(problem.windows)[1] * problem.grid.slot_s
    windows = pd.DataFrame(
        {"radiated_j": seconds * window_links(problem).max_power_w, "seconds": seconds},
    ).assign(data_mbit=window_capacity_mbit(problem))
    totals = windows.groupby(problem.windows.satellite.to_numpy()).sum()
    demand_mbit = problem.tasks.groupby("satellite").size_mbit.sum()

    energy_j = 0.0
    for satellite, total in totals[totals.data_mbit > 0].iterrows():
        equipment = problem.rules.spacecraft.of(str(satellite))
        drawn_j = total.radiated_j / equipment.amplifier_efficiency + equipment.transmitter_w * total.seconds
        energy_j += demand_mbit.get(satellite, 0.0) * drawn_j / total.data_mbit
    return float(energy_j)
