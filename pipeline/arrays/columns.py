"""Listing the columns of a network, and turning chosen ones into a schedule."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pipeline.arrays.network import Network, column_counts, columns, longest_from, value_at, worst_loss, worst_losses
from pipeline.tools import limits
from pipeline.tools.compiled import Array, kernel

if TYPE_CHECKING:
    from pipeline.model.problem import Problem

SCHEDULE = ["task", "satellite", "station", "start", "end", "power_w", "energy_j", "antenna"]


@kernel
def _fill(net: Network, out: Array) -> int:
    found = 0
    for number, option in enumerate(net.options):
        for start in range(option.first, option.last + 1):
            for slots in range(option.shortest, longest_from(option, start) + 1):
                value = value_at(net, option, slots, worst_loss(net, option, start, slots))
                if value > 0:
                    column = out[found]
                    column.option, column.start, column.slots, column.value = number, start, slots, value
                    found += 1
    return found


def list_columns(net: Network) -> Array:
    """Every column of positive value, in order of task, track, start and duration."""
    size = column_counts(net).sum()
    limits.require(size, limits.COLUMNS, "candidate transmissions", "use the solver `search`, which lists none")
    out = columns(int(size))
    return out[: _fill(net, out)]


def powers_and_energies(problem: "Problem", chosen: Array, power_w: Array | None = None) -> tuple[Array, Array]:
    """The columns' powers, by default the least that their durations allow, and what is billed for them."""
    net, rules = problem.network(0), problem.rules
    loss = np.empty(len(chosen))
    worst_losses(net, chosen, loss)
    if power_w is None:
        power_w = net.modes["snr"][net.options["mode"][chosen["option"]] + chosen["slots"]] * loss
    if rules.billing == "slots":
        return power_w, power_w * chosen["slots"] * rules.slot_s
    size = problem.tasks.size_mbit.to_numpy(float)[net.options["task"][chosen["option"]]]
    return power_w, power_w * size / rules.link.rate_mbps(power_w / loss)


def tabulate(problem: "Problem", chosen: Array, power_w: Array | None = None) -> pd.DataFrame:
    """A row of a schedule for each column."""
    net = problem.network(0)
    task, track = (net.options[field][chosen["option"]] for field in ("task", "track"))
    values = (
        problem.tasks.task.array.take(task),
        problem.tasks.satellite.array.take(task),
        problem.windows.station.array.take(net.tracks["window"][track]),
        problem.grid.times(chosen["start"]),
        problem.grid.times(chosen["start"] + chosen["slots"]),
        *powers_and_energies(problem, chosen, power_w),
        net.tracks["number"][track].astype(int),
    )
    return pd.DataFrame(dict(zip(SCHEDULE, values, strict=True)))
