"""Columns with their power, their value and their shares of the own limits."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays.columns import Costs, as_rows, costs, find_columns
from pipeline.arrays.levels import shares_of
from pipeline.arrays.network import Network, columns, worth
from pipeline.arrays.shares import column_numbers, new_shares
from pipeline.model.problem import Problem
from pipeline.model.terms import with_task_columns
from pipeline.tools.compiled import Array
from pipeline.tools.records import pick

_SAME = 1e-12  # relative: a row whose power and energy are this close to the cheapest is the cheapest


class Transmissions(NamedTuple):
    """Each field has an entry for each transmission."""

    columns: Array
    power_w: Array  # NaN stands for the cheapest, which is worked out only when it is asked for
    energy_j: Array
    coding: Array  # a place among the link's codings, if it has any
    shares: Array  # [transmission, own limit]

    def select(self, places: Array) -> "Transmissions":
        """Those at some places."""
        return Transmissions(pick(self.columns, places), *(field[places] for field in self[1:]))

    def put(self, places: Array, others: "Transmissions") -> None:
        """Overwrite those at some places."""
        for field, other in zip(self, others, strict=True):
            field[places] = other


def blank(net: Network, count: int) -> Transmissions:
    """So many transmissions of no slots."""
    limits = 0 if net.levels is None else net.levels.shares.shape[1]
    zeros = np.zeros(count)
    return Transmissions(columns(count), zeros + np.nan, zeros, np.zeros(count, np.int16), new_shares(count, limits))


def at_cheapest(problem: Problem, net: Network, chosen: Array) -> Transmissions:
    """Some columns, each at the power that takes the least energy for its duration."""
    found = _with_costs(net, chosen, costs(problem.tables, net, chosen))
    if len(net.own_cost):
        found.columns["value"] -= net.own_cost[column_numbers(net.options, chosen)]
    return found._replace(shares=shares_of(net.levels, net.options, chosen))


def at_given_costs(problem: Problem, net: Network, chosen: Array, given: Costs) -> Transmissions:
    """Some columns at any power. The tables of own terms hold only the cheapest, so their functions are called."""
    found = _with_costs(net, chosen, given)
    if not problem.costs and not problem.limits:
        return found
    table = with_task_columns(problem.tasks, as_rows(problem.tables, net, chosen, given))
    in_reward = problem.term_tables.least_cost[net.options["task"][chosen["option"]]]
    found.columns["value"] -= sum(cost.amounts(table) for cost in problem.costs) - in_reward
    return found._replace(shares=problem.term_tables.shares(table))


def _with_costs(net: Network, chosen: Array, given: Costs) -> Transmissions:
    found = blank(net, len(chosen))
    for field in ("option", "antenna", "start", "slots"):
        found.columns[field] = chosen[field]
    found.columns["value"] = worth(net, net.options["task"][chosen["option"]], given.energy_j)
    if given.coding is not None:
        found.coding[:] = given.coding
    return found._replace(power_w=given.power_w, energy_j=given.energy_j)


def from_rows(problem: Problem, net: Network, rows: pd.DataFrame) -> tuple[Transmissions, Array]:
    """The transmissions that some rows of a schedule stand for, and whether each is at its cheapest power.

    A row that is no column is left out. The power, energy and coding of the others are taken on trust.
    """
    chosen, places = find_columns(problem.tables, net, rows)
    found = at_cheapest(problem, net, chosen)
    power_w, energy_j = (rows[name].to_numpy(float)[places] for name in ("power_w", "energy_j"))
    is_cheapest = np.isclose(power_w, found.power_w, _SAME, 0) & np.isclose(energy_j, found.energy_j, _SAME, 0)
    coding = None
    if problem.rules.link.codings is not None and len(rows):
        coding = problem.tables.coding_names.get_indexer(rows.coding)[places]
        is_cheapest &= coding == found.coding
    if len(other := np.flatnonzero(~is_cheapest)):
        given = Costs(power_w[other], energy_j[other], None if coding is None else coding[other])
        found.put(other, at_given_costs(problem, net, chosen[other], given))
    return found, is_cheapest


def to_rows(problem: Problem, net: Network, sent: Transmissions) -> pd.DataFrame:
    """A row of a schedule for each transmission."""
    cheapest = costs(problem.tables, net, sent.columns)
    is_given = ~np.isnan(sent.power_w)
    given = Costs(
        np.where(is_given, sent.power_w, cheapest.power_w),
        np.where(is_given, sent.energy_j, cheapest.energy_j),
        None if cheapest.coding is None else np.where(is_given, sent.coding, cheapest.coding),
    )
    return as_rows(problem.tables, net, sent.columns, given)
