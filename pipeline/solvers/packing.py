"""The MILP of some columns: a variable of 0 or 1 for each, and the rows that keep them apart."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from pipeline.arrays.columns import least_energies_of
from pipeline.arrays.levels import Levels, all_draws
from pipeline.arrays.network import Network
from pipeline.arrays.occupancy import cells_of
from pipeline.solvers.shortlist import Shortlist
from pipeline.tools.compiled import Array
from pipeline.tools.highs import Model
from pipeline.tools.records import spread


class _Rows(NamedTuple):
    """Rows of the form matrix·x ≤ upper, with an entry for each (row, variable, coefficient)."""

    row: Array
    variable: Array
    coefficient: Array
    upper: Array


def packing_model(net: Network, listed: Shortlist) -> Model:
    """The columns are the first variables. Set-up time and levels add continuous ones after them."""
    chosen = listed.columns
    column, cell = cells_of(net, chosen)
    blocks = [_at_most_one(cell, column), _at_most_one(net.options["task"][chosen["option"]], np.arange(len(chosen)))]
    variables = len(chosen)
    if net.setup:
        rows, variables = _setup_rows(net, chosen, variables)
        blocks += rows
    if net.levels is not None:
        rows, variables = _level_rows(net.levels, net, chosen, variables)
        blocks += rows

    first_rows = np.cumsum([0] + [len(block.upper) for block in blocks])
    row = np.concatenate([first + block.row for first, block in zip(first_rows, blocks, strict=False)])
    _, variable, coefficient, upper = map(np.concatenate, zip(*blocks, strict=True))
    matrix = coo_array((coefficient, (row, variable)), (len(upper), variables))
    value = np.append(listed.claimed, np.zeros(variables - len(chosen)))
    is_integer = np.arange(variables) < len(chosen)
    lower = np.full(len(upper), -np.inf)
    return Model(value, matrix.tocsc(), lower, upper, np.zeros(variables), np.ones(variables), is_integer)


def _at_most_one(key: Array, variable: Array) -> _Rows:
    """Of the variables with the same key, one at most."""
    keys, row = np.unique(key, return_inverse=True)
    return _Rows(row, variable, np.ones(len(row)), np.ones(len(keys)))


def _setup_rows(net: Network, chosen: Array, variables: int) -> tuple[list[_Rows], int]:
    """A satellite *claims* each cell of an antenna that it uses, and the set-up slots after it. A cell has one claim.

    Each claim is a new variable. Return the rows, and the new number of variables.
    """
    column, slot = spread(chosen["start"], chosen["slots"])
    option = chosen["option"][column]
    cell = net.options["station_cell"][option] + net.antenna_shift[chosen["antenna"][column]] + slot

    # A use or a claim is a satellite and a cell, as one number.
    satellite = net.options["satellite"][option].astype("int64")
    uses, use_of_entry = np.unique(satellite * net.antenna_cells + cell, return_inverse=True)
    claims, claim_of_use = np.unique(uses[:, None] + np.arange(net.setup + 1), return_inverse=True)
    claim_of_use = claim_of_use.reshape(len(uses), net.setup + 1)  # [use, slots ahead]
    claimed_cell = claims % net.antenna_cells
    is_contested = np.bincount(claimed_cell)[claimed_cell] > 1
    one_claim = _at_most_one(claimed_cell[is_contested], variables + np.flatnonzero(is_contested))

    # A row "use ≤ claim" for each use and each of its claims, where another satellite may claim the cell too.
    has_row = is_contested[claim_of_use]
    row_number = np.cumsum(has_row).reshape(has_row.shape) - 1
    entry, ahead = np.nonzero(has_row[use_of_entry])
    rows = int(has_row.sum())
    use_needs_claim = _Rows(
        row=np.concatenate([row_number[use_of_entry[entry], ahead], np.arange(rows)]),
        variable=np.concatenate([column[entry], variables + claim_of_use[has_row]]),
        coefficient=np.concatenate([np.ones(len(entry)), -np.ones(rows)]),
        upper=np.zeros(rows),
    )
    return [one_claim, use_needs_claim], variables + len(claims)


def _level_rows(levels: Levels, net: Network, chosen: Array, variables: int) -> tuple[list[_Rows], int]:
    """For each step of the columns' satellites: used before + drawn − used after ≤ inflow.

    What is used after each step is a new variable. Return the rows, and the new number of variables.
    """
    satellites = np.unique(net.options["satellite"][chosen["option"]])
    steps = spread(levels.first_step[satellites], np.diff(levels.first_step)[satellites])[1]
    steps = np.concatenate(
        [steps, steps + levels.recorder_shift, np.arange(levels.first_limit_step, len(levels.inflow))]
    )
    own_row = np.arange(len(steps))
    entries = [
        (own_row[1:], variables + own_row[:-1], np.ones(len(steps) - 1)),
        (own_row, variables + own_row, -np.ones(len(steps))),
    ]
    for first, count, amount in all_draws(levels, net.options, chosen, least_energies_of(net, chosen)):
        column, step = spread(first, count * (amount != 0))
        entries.append((np.searchsorted(steps, step), column, amount[column]))
    row, variable, coefficient = map(np.concatenate, zip(*entries, strict=True))
    return [_Rows(row, variable, coefficient, levels.inflow[steps])], variables + len(steps)
