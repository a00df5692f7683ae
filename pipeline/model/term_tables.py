"""Own costs and limits as arrays. Their functions are called once, on every column at its cheapest power.

A cost becomes a part of each column's value. A cap on a sum of amounts that are never negative becomes a level, like a
battery, and so every solver keeps it. Any other limit can be broken by sending *less*, so only the MILP takes it.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays.columns import list_columns, tabulate
from pipeline.arrays.levels import onboard_levels, with_limits
from pipeline.arrays.network import Network, antenna_counts, column_counts
from pipeline.arrays.shares import column_numbers, new_shares
from pipeline.arrays.tables import Tables
from pipeline.model.terms import Cost, Limit, Term, with_task_columns
from pipeline.tools import limits as sizes
from pipeline.tools import user_code
from pipeline.tools.compiled import Array
from pipeline.tools.errors import warn
from pipeline.tools.records import offsets, pick, spread

_TOO_MUCH = 2.0  # a share that never fits. Larger ones are cut to this, so that they cost the ledger no precision
_PROBED_ROWS = 7  # on which a function is called again, to see that a row's number depends on that row alone
_NOT_BY_ROW = (
    "gave one transmission two different {0}s; a row's {0} must depend on that row alone, "
    "and not on chance or on a sum, mean or maximum over the table"
)


class Cap(NamedTuple):
    """A limit as levels: one for each of its groups, from `first_level` on."""

    limit: Limit
    groups: pd.Index
    room: Array  # what each group may still take, after a replan's past
    first_level: int

    def write(self, shares: Array, group: Array, amounts: Array) -> None:
        """Fill in the shares of some transmissions. A group of −1 is one that no column has, and gets no room."""
        room = np.where(group >= 0, self.room[group], 0)
        with np.errstate(all="ignore"):
            shares["amount"] = np.where(amounts > 0, np.minimum(amounts / room, _TOO_MUCH), 0)
        shares["group"] = self.first_level + np.maximum(group, 0)


class TermTables(NamedTuple):
    """What a problem's own terms add to its network."""

    network: Network  # with `own_cost`, and the caps among its levels
    least_cost: Array  # of any column of each task
    caps: list[Cap]
    others: list[Limit]  # the limits that are not caps

    def shares(self, transmissions: pd.DataFrame) -> Array:
        """[transmission, cap] at any power, from the table that a term's function takes."""
        shares = new_shares(len(transmissions), len(self.caps))
        for number, cap in enumerate(self.caps):
            group = cap.groups.get_indexer(cap.limit.groups(transmissions))
            cap.write(shares[:, number], group, cap.limit.amounts(transmissions))
        return shares


def tabulate_terms(tables: Tables, net: Network, costs: Sequence[Cost], limits: Sequence[Limit]) -> TermTables:
    """Call the terms' functions, and lay their answers out by column number."""
    if not costs and not limits:
        return TermTables(net, np.zeros(len(net.reward)), [], [])
    size = np.dot(column_counts(net), antenna_counts(net))
    fix = "use fewer tasks, longer slots or narrower start ranges"
    sizes.require(size, sizes.COLUMNS, "too large for own costs and limits; candidate transmissions", fix)
    found = list_columns(net, above=-np.inf)
    transmissions = with_task_columns(tables.tasks, tabulate(tables, net, found))

    task = net.options["task"][found["option"]]
    cost = sum((_amounts(term, transmissions) for term in costs), np.zeros(len(found)))
    least_cost = np.zeros(len(net.reward))
    least_cost[task] = np.inf
    np.minimum.at(least_cost, task, cost)
    caps, others, shares = _caps(tables, limits, transmissions)

    net, size = _numbered(net)
    if not _same_on_every_antenna(column_numbers(net.options, found), size, cost, shares):
        net, size = _numbered(_option_for_each_antenna(net, found))
    number = column_numbers(net.options, found)
    if costs:
        net = net._replace(own_cost=np.zeros(size))
        net.own_cost[number] = cost - least_cost[task]
    if caps:
        by_number = new_shares(size, len(caps))
        by_number[number] = shares
        net = _with_caps(tables, net, by_number, sum(len(cap.groups) for cap in caps))
    return TermTables(net, least_cost, caps, others)


def _amounts(term: Term, transmissions: pd.DataFrame) -> Array:
    amounts = term.amounts(transmissions)
    noise = 1e-12 * np.abs(amounts).max(initial=0)
    for rows, table in _probes(transmissions, amounts):
        if not np.allclose(term.amounts(table), amounts[rows], rtol=1e-9, atol=noise):
            raise term.fault(_NOT_BY_ROW.format("number"))
    return amounts


def _groups(limit: Limit, transmissions: pd.DataFrame) -> tuple[Array, pd.Index]:
    """The number of each row's group, and the groups."""
    group, groups = limit.groups(transmissions).factorize()
    if callable(limit.by):
        for rows, table in _probes(transmissions, group):
            if (groups.get_indexer(limit.groups(table)) != group[rows]).any():
                raise user_code.fault(str(limit), limit.by, _NOT_BY_ROW.format("group"))
    return group, groups


def _probes(transmissions: pd.DataFrame, answers: Array) -> Iterator[tuple[Array, pd.DataFrame]]:
    """A few rows together in reverse, and then some each by itself.

    The row that holds a table's maximum or minimum may get the same answer alone, but not both ends of the answers.
    """
    if not len(answers):
        return
    spaced = np.unique(np.linspace(0, len(answers) - 1, _PROBED_ROWS).astype(int))[::-1]
    alone = np.unique([answers.argmin(), answers.argmax(), len(answers) // 2, len(answers) - 1])
    for rows in (spaced, *alone[:, None]):
        yield rows, transmissions.take(rows).reset_index(drop=True)


def _caps(tables: Tables, limits: Sequence[Limit], transmissions: pd.DataFrame) -> tuple[list[Cap], list[Limit], Array]:
    """The limits that are caps, the others, and each transmission's share of each cap."""
    caps: list[Cap] = []
    others = []
    shares = new_shares(len(transmissions), len(limits))
    for limit in limits:
        amounts = _amounts(limit, transmissions)
        if len(amounts) and not amounts.any():
            warn(f'{limit} gives 0 for every transmission; if it looks for a satellite, give that as text, as "32382"')
        group, groups = _groups(limit, transmissions)
        most = np.array([limit.most(name) for name in groups])
        if limit.at_least is not None or (amounts < 0).any() or (most < 0).any():
            others.append(limit)
        elif len(groups):
            flown = {} if tables.past is None else limit.sums(with_task_columns(tables.tasks, tables.past))
            room = np.maximum(0, most - np.array([flown.get(name, 0.0) for name in groups]))
            caps.append(Cap(limit, groups, room, first_level=sum(len(cap.groups) for cap in caps)))
            caps[-1].write(shares[:, len(caps) - 1], group, amounts)
    return caps, others, shares[:, : len(caps)]


def _numbered(net: Network) -> tuple[Network, int]:
    """The network with a block of column numbers for each option, and how many numbers there are."""
    options = net.options.copy()
    size = (options["last"] - options["first"] + 1) * (options["longest"] - options["shortest"] + 1)
    options["column"] = np.cumsum(size) - size
    return net._replace(options=options), int(size.sum())


def _same_on_every_antenna(number: Array, size: int, cost: Array, shares: Array) -> bool:
    """Columns that differ only in their antenna have one number, so they must agree."""
    twin = np.zeros(size, int)
    twin[number] = np.arange(len(number))
    return bool((cost == cost[twin[number]]).all() and (shares == shares[twin[number]]).all())


def _option_for_each_antenna(net: Network, found: Array) -> Network:
    """Split each option by antenna. The columns in `found` are changed to match."""
    counts = antenna_counts(net)
    whole, antenna = spread(net.options["first_antenna"], counts)
    options = pick(net.options, whole)
    options["first_antenna"] = antenna
    options["end_antenna"] = antenna + 1
    found["option"] = (np.cumsum(counts) - counts - net.options["first_antenna"])[found["option"]] + found["antenna"]
    return net._replace(options=options, first_option=offsets(options["task"], len(net.reward)))


def _with_caps(tables: Tables, net: Network, shares: Array, groups: int) -> Network:
    levels = net.levels
    if levels is None:
        net = net._replace(tracks=net.tracks.copy())
        levels = onboard_levels(tables, net.tracks)
        net.options["step"] = net.tracks["step"][net.options["track"]]
    return net._replace(levels=with_limits(levels, shares, groups))
