"""The power side of EDO: the optimal power P*, and the discrete powers from which the genetic search chooses."""

import numpy as np

from pipeline.arrays.columns import worst_losses
from pipeline.arrays.network import ROUNDING, Network
from pipeline.arrays.tables import Tables
from pipeline.radio.power import cheapest_snr
from pipeline.tools.compiled import Array


def optimal_power(tables: Tables, net: Network, vertices: Array) -> Array:
    """P* for each vertex: the allowed power that sends a bit for the least energy. docs/model.md derives it.

    In the paper's model, that is simply the least power that meets the required rate.
    """
    option = vertices["option"]
    task = net.options["task"][option]
    track = net.options["track"][option]
    max_power_w = net.options["max_power"][option]
    loss = worst_losses(net, vertices)
    # The fixed draw, as the radiated power that would draw as much.
    overhead_w = (tables.of_tasks("transmitter_w") * tables.of_tasks("amplifier_efficiency"))[task]

    if tables.link.codings is None:
        snr = tables.link.snr_for(net.tracks["required_rate"])[track]
        if overhead_w.any():
            snr = np.maximum(snr, cheapest_snr(overhead_w / loss))
        return np.minimum(snr * loss, max_power_w)

    best_w = max_power_w.copy()
    least_per_bit = np.full(len(vertices), np.inf)
    for coding in tables.link.codings:
        power_w = coding.snr * loss
        per_bit = (power_w + overhead_w) / coding.rate_mbps
        is_allowed = (power_w <= max_power_w) & (coding.rate_mbps * ROUNDING >= net.tracks["required_rate"][track])
        is_best = is_allowed & (per_bit < least_per_bit)
        best_w[is_best] = power_w[is_best]
        least_per_bit[is_best] = per_bit[is_best]
    return best_w


def discrete_powers(lowest_w: Array, max_power_w: Array, levels: int) -> Array:
    """The power of each [level, vertex]. Level k is lowest + k·(P_max − lowest) / levels, so none reaches P_max."""
    level = np.arange(levels)[:, None]
    return lowest_w + level * (max_power_w - lowest_w) / levels
