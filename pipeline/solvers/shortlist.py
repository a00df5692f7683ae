"""The columns that are worth giving to the MILP."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays.levels import has_limits
from pipeline.arrays.network import COLUMN, Network, antenna_counts, columns, longest_from, value_of
from pipeline.solvers.bound.prices import Prices, profit
from pipeline.tools.compiled import Array, kernel
from pipeline.tools.records import pick, spread


class Shortlist(NamedTuple):
    columns: Array
    claimed: Array  # each column's value, or that of the best longer one that it stands for

    def plus(self, more: Array) -> "Shortlist":
        """With more columns at the end."""
        joined = columns(len(self.columns) + len(more))
        for field in COLUMN:
            joined[field] = np.concatenate([self.columns[field], more[field]])
        return Shortlist(joined, np.concatenate([self.claimed, more["value"]]))


def shortlist(
    net: Network, prices: Prices, tasks: Array, surplus: Array, slack: float, negligible: float, size: int
) -> Shortlist:
    """The columns that a better schedule could use, less those that are longer for next to no gain.

    A schedule falls short of the priced bound by at least as much as any of its columns falls short of its task's
    surplus. So a column that is more than `slack` short is out; this is known as reduced-cost fixing. A longer column
    that is dropped lends its value to the shorter one at the same start, so the MILP's bound stays valid.

    Args:
        net: The network.
        prices: Prices that prove a bound.
        tasks: The tasks of one independent part.
        surplus: Each task's surplus at those prices.
        slack: That bound, less the value of a better schedule.
        negligible: A longer column must gain more than this.
        size: How many columns the tasks have on one antenna.
    """
    if net.levels is not None and (net.levels.per_joule.any() or has_limits(net.levels)):
        negligible = -np.inf  # a battery or an own limit may allow the longer column and not the shorter
    out = Shortlist(columns(size), np.empty(size))
    found = _fill(net, prices, tasks, surplus, float(slack), float(negligible), out)

    option = out.columns["option"][:found]
    row, antenna = spread(net.options["first_antenna"][option], antenna_counts(net)[option])
    on_each_antenna = pick(out.columns, row)
    on_each_antenna["antenna"] = antenna
    return Shortlist(on_each_antenna, out.claimed[row])


@kernel
def _fill(
    net: Network, prices: Prices, tasks: Array, surplus: Array, slack: float, negligible: float, out: Shortlist
) -> int:
    found = 0
    for task in tasks:
        for number in range(net.first_option[task], net.first_option[task + 1]):
            option = net.options[number]
            for start in range(option.first, option.last + 1):
                last_listed = -np.inf  # the value of the last column listed at this start
                for slots in range(option.shortest, longest_from(option, start) + 1):
                    value = value_of(net, option, start, slots)
                    if value <= 0 or profit(net, prices, number, start, slots) < surplus[task] - slack:
                        continue
                    if value <= last_listed + negligible:
                        out.claimed[found - 1] = max(out.claimed[found - 1], value)
                        continue
                    column = out.columns[found]
                    column.option = number
                    column.start = start
                    column.slots = slots
                    column.value = value
                    out.claimed[found] = value
                    last_listed = value
                    found += 1
    return found
