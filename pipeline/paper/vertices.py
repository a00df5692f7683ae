"""The paper's vertices: a task, a window and a start slot, here also with an antenna.

The paper chooses a power and lets the duration follow. So a vertex is a column whose duration is still open.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pipeline.arrays.columns import costs
from pipeline.arrays.network import ROUNDING, Network, antenna_counts, columns, longest_from, worst_loss, worth
from pipeline.engine.transmissions import Transmissions, at_given_costs
from pipeline.model.problem import Problem
from pipeline.tools.compiled import Array, kernel
from pipeline.tools.records import concatenated, pick


class Powered(NamedTuple):
    """Those of some vertices that can be sent at their power."""

    transmissions: Transmissions
    own_cost: Array  # what each is worth less than `worth()` says, at any λ
    source: Array  # the place of each among the vertices that were given


def vertex_counts(net: Network) -> Array:
    """How many vertices each option has."""
    starts = net.options["last"] - net.options["first"] + 1
    return starts.astype("int64") * antenna_counts(net)


def numbered_vertices(net: Network, numbers: Array) -> Array:
    """Vertices by number, as columns of the longest duration. They count by task, window, antenna and start."""
    options = net.options
    counts = vertex_counts(net)
    first_number = np.cumsum(counts) - counts
    option = np.searchsorted(first_number, numbers, "right") - 1
    starts = (options["last"] - options["first"] + 1)[option]
    nth_antenna, nth_start = np.divmod(numbers - first_number[option], starts)

    vertices = columns(len(numbers))
    vertices["option"] = option
    vertices["antenna"] = options["first_antenna"][option] + nth_antenna
    vertices["start"] = options["first"][option] + nth_start
    vertices["slots"] = np.minimum(options["longest"][option], options["closes"][option] - vertices["start"])
    return vertices


def list_vertices(net: Network) -> Array:
    """All vertices, in order of their numbers."""
    return numbered_vertices(net, np.arange(vertex_counts(net).sum()))


def first_vertices(net: Network) -> Array:
    """The number of each task's first vertex, and then the number of all."""
    return np.concatenate([[0], np.cumsum(vertex_counts(net))])[net.first_option]


def at_power(problem: Problem, net: Network, vertices: Array, power_w: Array) -> Powered:
    """Give each vertex the duration and the value that follow from its power. This overwrites the vertices' `slots`.

    A modem with one rate has only one power, which takes the place of the given one.
    """
    if problem.rules.link.has_fixed_rates:
        options = pick(net.options, vertices["option"])
        power_w = np.where(problem.tables.has_fixed_rate(net.tracks)[options["track"]], options["max_power"], power_w)
    _set_durations(net, vertices, power_w)
    source = np.flatnonzero(vertices["slots"])
    possible = pick(vertices, source)
    found = at_given_costs(problem, net, possible, costs(problem.tables, net, possible, power_w[source]))
    own_cost = np.zeros(len(source))
    if problem.costs:
        own_cost = worth(net, net.options["task"][possible["option"]], found.energy_j) - found.columns["value"]
    return Powered(found, own_cost, source)


def joined(at_level: Mapping[int, Powered], vertices: int) -> Powered:
    """So many vertices at some power levels as one list, whose `source` is a place in [level, vertex]."""
    levels = sorted(at_level)
    source = np.concatenate([at_level[level].source + level * vertices for level in levels])
    fields = zip(*(at_level[level].transmissions for level in levels), strict=True)
    own_cost = np.concatenate([at_level[level].own_cost for level in levels])
    return Powered(Transmissions(*map(concatenated, fields)), own_cost, source)


@kernel
def _set_durations(net: Network, vertices: Array, power_w: Array) -> None:
    """Set the fewest slots in which the power sends the task, or 0 if there are none."""
    for number in range(len(vertices)):
        vertex = vertices[number]
        option = net.options[vertex.option]
        vertex.slots = 0
        if power_w[number] > option.max_power * ROUNDING:
            continue
        for slots in range(option.shortest, longest_from(option, vertex.start) + 1):
            needed_w = net.modes[option.mode + slots].snr * worst_loss(net, option, vertex.start, slots)
            if needed_w <= power_w[number] * ROUNDING:
                vertex.slots = slots
                break
