"""The paper's vertices (task, window, start slot), each at given powers rather than at a given duration."""

from typing import TYPE_CHECKING

import numpy as np

from pipeline.arrays.columns import powers_and_energies
from pipeline.arrays.network import ROUNDING, Network, columns, longest_from, worst_loss, worst_losses
from pipeline.tools.compiled import Array, kernel, pick, spread

if TYPE_CHECKING:
    from pipeline.model.problem import Problem


def count_vertices(net: Network) -> int:
    return int((net.options["last"] - net.options["first"] + 1).sum(dtype="int64"))


def list_vertices(problem: "Problem") -> tuple[Array, Array, Array]:
    """The vertices in order of task, as columns of the longest duration, with P* and P_max for each."""
    net = problem.network(0)
    option, start = spread(net.options["first"], net.options["last"] - net.options["first"] + 1)
    vertices, loss = columns(len(option)), np.empty(len(option))
    vertices["option"], vertices["start"] = option, start
    vertices["slots"] = np.minimum(net.options["longest"][option], net.options["closes"][option] - start)
    worst_losses(net, vertices, loss)
    required_snr = problem.rules.link.snr_for(net.tracks["required_rate"])[net.options["track"][option]]
    most = net.options["max_power"][option]
    return vertices, np.minimum(required_snr * loss, most), most


@kernel
def _set_durations(net: Network, vertices: Array, power_w: Array) -> None:
    for number, vertex in enumerate(vertices):
        option = net.options[vertex.option]
        vertex.slots = 0
        if power_w[number] > option.max_power * ROUNDING:
            continue
        for slots in range(option.shortest, longest_from(option, vertex.start) + 1):
            needed = net.modes[option.mode + slots].snr * worst_loss(net, option, vertex.start, slots)
            if needed <= power_w[number] * ROUNDING:
                vertex.slots = slots
                break


def at_power(problem: "Problem", lam: float, vertices: Array, power_w: Array) -> tuple[Array, Array]:
    """The vertices that can be sent at their power, as columns with values, and which they are. Sets `slots`."""
    net = problem.network(lam)
    _set_durations(net, vertices, power_w)
    possible = np.flatnonzero(vertices["slots"])
    vertices = pick(vertices, possible)
    energy = powers_and_energies(problem, vertices, power_w[possible])[1]
    vertices["value"] = net.reward[net.options["task"][vertices["option"]]] - net.joule_cost * energy
    return vertices, possible
