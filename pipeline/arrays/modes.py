"""The durations in which a task can be sent, and their cost: at Shannon's limit, by codings, or at a fixed rate."""

import numpy as np

from pipeline.arrays.network import MODE, ROUNDING
from pipeline.arrays.rates import RANGE, Rates
from pipeline.arrays.tables import FIX_FOR_SIZE, Tables
from pipeline.arrays.tracks import sort_key
from pipeline.tools import limits
from pipeline.tools.compiled import Array
from pipeline.tools.records import records, spread

_LISTS_AT_ONCE = 2_000  # so that the intermediate arrays stay small, whatever the number of tasks


def slots_needed(tables: Tables, size_mbit: Array, rate_mbps: Array | float) -> Array:
    """The slots that a task holds at a rate. At a rate of 0, they are infinite."""
    with np.errstate(divide="ignore"):
        return np.ceil(size_mbit / rate_mbps / tables.grid.slot_s / ROUNDING)


def fastest_rate(tables: Tables, tracks: Array) -> Array:
    """The rate at full power at the best moment of each track. It is 0 where no coding is within reach."""
    snr = tracks["max_power"] / tracks["least_loss"]
    rate = tables.link.best_rate_mbps(snr if tables.link.codings is None else snr * ROUNDING)
    return np.where(tables.has_fixed_rate(tracks), tracks["required_rate"], rate)


def slowest_rate(tables: Tables, tracks: Array) -> Array:
    """The lowest rate that meets each track's required one. It is infinite where no coding does."""
    required_rate = tracks["required_rate"]
    if tables.link.codings is None:
        return required_rate
    rate = np.full(len(required_rate), np.inf)
    for coding in reversed(tables.link.codings):
        rate[coding.rate_mbps * ROUNDING >= required_rate] = coding.rate_mbps
    return np.where(tables.has_fixed_rate(tracks), required_rate, rate)


def list_modes(tables: Tables, options: Array, tracks: Array) -> tuple[Array, Rates | None]:
    """The modes, and the faster rates if those can be cheaper. Sets the options' `mode`.

    Options of one task and one required or fixed rate share a list, from one slot to their longest duration.
    """
    is_fixed = tables.has_fixed_rate(tracks)
    rate_number = (2 * np.unique(tracks["required_rate"], return_inverse=True)[1] + is_fixed)[options["track"]]
    _, example, list_number = np.unique(sort_key(options["task"], rate_number), return_index=True, return_inverse=True)
    lengths = np.zeros(len(example), int)
    np.maximum.at(lengths, list_number, options["longest"])
    limits.require(lengths.sum(), limits.MODES, "durations to consider, over all tasks", FIX_FOR_SIZE)
    heads = np.cumsum(lengths) - lengths
    options["mode"] = heads[list_number] - 1

    codings = tables.link.codings
    may_hurry = tables.billing == "seconds" and (codings is not None or tables.fleet.transmitter_w.any())
    modes = records(lengths.sum(), **MODE)
    ranges = records(len(modes) if may_hurry else 0, **RANGE)
    for first in range(0, len(lengths), _LISTS_AT_ONCE):
        lists = slice(first, first + _LISTS_AT_ONCE)
        owner, slots = spread(np.ones_like(lengths[lists]), lengths[lists])
        option = example[lists][owner]
        rows = slice(heads[first], heads[first] + len(slots))
        track = options["track"][option]
        required_rate = tracks["required_rate"][track]
        _fill_modes(tables, options["task"][option], required_rate, is_fixed[track], slots, modes[rows], ranges[rows])
    if not may_hurry:
        return modes, None
    rates_and_snrs = np.array([(coding.rate_mbps, coding.snr) for coding in codings or ()]).reshape(-1, 2)
    return modes, Rates(ranges, rates_and_snrs)


def _fill_modes(
    tables: Tables, task: Array, required_rate: Array, is_fixed: Array, slots: Array, modes: Array, ranges: Array
) -> None:
    """Fill in some whole lists of modes, and their ranges if there are any."""
    size_mbit = tables.size_mbit[task]
    held_s = slots * tables.grid.slot_s
    if tables.link.codings is None:
        rate = np.maximum(required_rate, size_mbit / held_s)
        modes["snr"] = tables.link.snr_for(rate)
        if len(ranges):
            ranges["top_snr"] = np.where(slots > 1, np.roll(modes["snr"], 1), np.inf)
    else:
        rate = _choose_codings(tables, size_mbit, required_rate, slots, modes, ranges)
    rate[is_fixed] = required_rate[is_fixed]
    modes["snr"][is_fixed] = 1  # which takes full power, by the loss of such a track
    if len(ranges):  # a fixed rate cannot be raised
        ranges["top_snr"][is_fixed] = 1
        ranges["end_coding"][is_fixed] = 0
    billed_s = held_s if tables.billing == "slots" else size_mbit / rate
    satellite = tables.task_satellite[task]
    modes["energy"] = modes["snr"] * billed_s / tables.fleet.amplifier_efficiency.to_numpy()[satellite]
    modes["fixed_j"] = tables.fleet.transmitter_w.to_numpy()[satellite] * billed_s


def _choose_codings(
    tables: Tables, size_mbit: Array, required_rate: Array, slots: Array, modes: Array, ranges: Array
) -> Array:
    """Give each mode the coding of least SNR among those with its duration. Return the rates, and fill any ranges."""
    rate = np.ones(len(modes))  # where no coding fits, the SNR stays infinite and the rate does not matter
    modes["snr"] = np.inf
    for number, coding in enumerate(tables.link.codings or ()):
        fits = slots_needed(tables, size_mbit, coding.rate_mbps) == slots
        fits &= coding.rate_mbps * ROUNDING >= required_rate
        if len(ranges):
            ranges["first_coding"][fits & (ranges["end_coding"] == 0)] = number
            ranges["end_coding"][fits] = number + 1
        is_best = fits & (coding.snr <= modes["snr"])
        modes["snr"][is_best] = coding.snr
        rate[is_best] = coding.rate_mbps
    if len(ranges):
        ranges["rate"] = rate
    return rate
