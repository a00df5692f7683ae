"""The MILP of some tasks: the columns worth listing, and the rows that keep them apart."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from pipeline.arrays.network import Network, longest_from, value_at, worst_loss
from pipeline.solvers.highs import Packing
from pipeline.solvers.pricing import Tariff, price_of
from pipeline.tools.compiled import Array, kernel, spread


class Shortlist(NamedTuple):
    columns: Array
    claimed: Array  # each column's value, or that of the best longer one that it stands for


@kernel
def fill_shortlist(
    net: Network, tariff: Tariff, tasks: Array, surplus: Array, room: float, negligible: float, out: Shortlist
) -> int:
    """The columns that a better schedule could use, less those that are longer for a negligible gain.

    A schedule falls short of the priced bound by at least each of its columns' shortfall from its task's surplus,
    so columns more than `room` short are out. A dropped longer column lends its value to the shorter one at the
    same start, so the MILP stays a relaxation.
    """
    found = 0
    for task in tasks:
        for number in range(net.first_option[task], net.first_option[task + 1]):
            option = net.options[number]
            for start in range(option.first, option.last + 1):
                kept = -np.inf
                for slots in range(option.shortest, longest_from(option, start) + 1):
                    value = value_at(net, option, slots, worst_loss(net, option, start, slots))
                    if value <= 0 or value - price_of(tariff, option, start, slots) < surplus[task] - room:
                        continue
                    if value <= kept + negligible:
                        out.claimed[found - 1] = max(out.claimed[found - 1], value)
                        continue
                    column = out.columns[found]
                    column.option, column.start, column.slots, column.value = number, start, slots, value
                    out.claimed[found] = kept = value
                    found += 1
    return found


def packing_model(net: Network, listed: Shortlist) -> Packing:
    """A row for each task and cell. Set-up adds a *claim* of each satellite on an antenna's cells.

    A satellite claims the cells that it holds and the set-up slots after them, and each cell has one claim at most.
    """
    chosen = listed.columns
    options = net.options[chosen["option"]]
    column, slot = spread(chosen["start"], chosen["slots"])
    antenna, satellite = (options[cell][column] + slot for cell in ("antenna_cell", "satellite_cell"))
    rows = [np.concatenate([antenna, satellite, net.cells + options["task"]])]
    entries = [np.concatenate([column, column, np.arange(len(chosen))])]
    signs = [np.ones(len(rows[0]))]
    packing_rows = net.cells + len(net.reward)
    claims = 0
    if net.setup:
        width = net.setup + 1
        use, use_of = np.unique(options["satellite"][column].astype("int64") * net.cells + antenna, return_inverse=True)
        claim, claim_of = np.unique(use[:, None] + np.arange(width), return_inverse=True)
        claims, claim_of = len(claim), claim_of.reshape(len(use), width)
        contested = (np.bincount(claim % net.cells) > 1)[claim % net.cells]
        links = contested[claim_of]  # use ≤ claim matters only where another satellite may claim the cell
        entry, ahead = np.nonzero(links[use_of])
        first_link = packing_rows + net.cells
        rows += [
            packing_rows + claim[contested] % net.cells,
            first_link + use_of[entry] * width + ahead,
            first_link + np.flatnonzero(links),
        ]
        entries += [len(chosen) + np.flatnonzero(contested), column[entry], len(chosen) + claim_of[links]]
        signs += [np.ones(contested.sum()), np.ones(len(entry)), -np.ones(links.sum())]
    names, row = np.unique(np.concatenate(rows), return_inverse=True)
    matrix = coo_array((np.concatenate(signs), (row, np.concatenate(entries))), (len(names), len(chosen) + claims))
    return Packing(
        np.append(listed.claimed, np.zeros(claims)), matrix.tocsc(), (names < packing_rows + net.cells).astype(float)
    )
