"""Sending faster than a duration needs.

A mode has the least SNR for its duration, and that is nearly always the cheapest too. The exception is billing in
seconds with a fixed draw or a table of codings: there, a higher rate may save more time than its power costs, and
still hold the same slots. Only such problems have `Rates`.
"""

import math
from typing import NamedTuple

import numpy as np

from pipeline.tools.compiled import Array, Record, inlined

ROUNDING = 1 + 1e-12  # a power or rate that is exactly at its limit must not be lost
RANGE = {
    "top_snr": np.float64,  # at Shannon's limit: the SNR from which the task needs one slot less
    "rate": np.float64,  # with codings: the rate of the mode's own coding...
    "first_coding": np.int32,  # ...and all the codings that give the mode's duration
    "end_coding": np.int32,
}
_NEWTON_STEPS = 60  # a few suffice; this many only guard against a loop without end
_CLOSE_ENOUGH = 1e-7  # relative, in the SNR. The energy is flat at its minimum, so its error is the square of this


class Rates(NamedTuple):
    ranges: Array  # a RANGE for each mode
    codings: Array  # rows of rate and SNR, by rising rate; empty at Shannon's limit


@inlined
def _break_even(snr: float) -> float:
    """The ratio of fixed draw to loss at which this SNR is the cheapest. docs/model.md derives it."""
    return (1 + snr) * math.log1p(snr) - snr


@inlined
def _cheapest_snr(ratio: float, lowest: float, highest: float) -> float:
    """`radio.power.cheapest_snr` within limits, by Newton's method, as compiled code has no Lambert's W."""
    if _break_even(lowest) >= ratio:
        return lowest
    snr = min(highest, ratio + math.sqrt(2 * ratio))  # above the root; and from there, the steps only fall
    for _ in range(_NEWTON_STEPS):
        step = (_break_even(snr) - ratio) / math.log1p(snr)
        if step <= _CLOSE_ENOUGH * snr:
            break
        snr -= step
    return max(snr, lowest)


@inlined
def cheapest_rate(rates: Rates | None, option: Record, number: int, mode: Record, loss: float) -> tuple[float, float]:
    """The SNR at which mode `number` draws the least energy, and the joules that this saves on the mode's own SNR."""
    if rates is None:
        return mode.snr, 0.0
    choices = rates.ranges[number]
    amplifier_j = mode.energy * loss
    own_j = amplifier_j + mode.fixed_j
    most_snr = option.max_power / loss

    if len(rates.codings) == 0:
        highest = max(mode.snr, min(choices.top_snr, most_snr))
        snr = _cheapest_snr(mode.fixed_j * mode.snr / amplifier_j, mode.snr, highest)
        time_share = math.log1p(mode.snr) / math.log1p(snr)
        return snr, own_j - (amplifier_j * snr / mode.snr + mode.fixed_j) * time_share

    best_snr = mode.snr
    best_j = own_j
    for coding in range(choices.first_coding, choices.end_coding):
        time_share = choices.rate / rates.codings[coding, 0]
        snr = rates.codings[coding, 1]
        energy_j = (amplifier_j * snr / mode.snr + mode.fixed_j) * time_share
        if energy_j < best_j and snr <= most_snr * ROUNDING:
            best_snr = snr
            best_j = energy_j
    return best_snr, own_j - best_j


@inlined
def least_energy_slope(rates: Rates | None, mode: Record) -> float:
    """A mode's least energy grows by at least so many joules with each unit of loss."""
    if rates is None:
        return mode.energy
    return 0.0
