"""The MILP of some columns: a variable of 0 or 1 for each, and the rows that keep the rules.

docs/extending.md lists the variables and rows by the names that they have in a written model.
"""

import numpy as np
import pandas as pd

from pipeline.arrays.columns import least_energies_of
from pipeline.arrays.levels import BUILT_IN_DRAWS, FREEING, FULL, SENDING, Levels, all_draws
from pipeline.arrays.network import Network
from pipeline.arrays.occupancy import cells_of
from pipeline.solvers.shortlist import Shortlist
from pipeline.tools.compiled import Array
from pipeline.tools.highs import Model
from pipeline.tools.records import spread
from pipeline.tools.sparse_model import ModelBuilder

Draws = tuple[Array, Array, Array]  # for each column: the first step, the number of steps, and the amount in each


def packing_model(net: Network, listed: Shortlist) -> Model:
    """The model whose first variables are the listed columns, at their claimed values."""
    return Packing(net, listed.columns).model(listed.claimed)


def recorder_model(net: Network, listed: Shortlist) -> Model:
    """A relaxation in which tasks compete for the recorders alone.

    It is tiny, as a column is needed only if it is worth more than all of its task that end no later.
    """
    option = net.options[listed.columns["option"]]
    end = option["step"] + listed.columns["start"] + listed.columns["slots"]
    order = np.lexsort((-listed.claimed, end, option["task"]))
    best_so_far = pd.Series(listed.claimed[order]).groupby(option["task"][order]).cummax().to_numpy()
    needed = order[(np.diff(best_so_far, prepend=0) != 0) | (np.diff(option["task"][order], prepend=-1) != 0)]
    return Packing(net, listed.columns[needed], only_recorders=True).model(listed.claimed[needed])


class Packing(ModelBuilder):
    """The rules, as rows over some columns. Those are the first variables; set-up time and levels add more."""

    def __init__(self, net: Network, chosen: Array, *, only_recorders: bool = False) -> None:
        super().__init__()
        self._net = net
        self._chosen = chosen
        self._task = net.options["task"][chosen["option"]]
        self._column = self.add_variables("send", len(chosen), is_integer=True)
        self._holds = np.zeros((3, 0), int)  # the variable, task and step of each "holds"
        self._freed = np.zeros(len(chosen), int)  # the recorder's step at which each column's task leaves it

        self._at_most_one("once", self._task, self._column)  # C4
        draws = []
        if net.levels is not None:
            draws = list(all_draws(net.levels, net.options, chosen, least_energies_of(net, chosen)))
            self._add_recorders(net.levels, draws[FREEING])
        if only_recorders:
            return
        column, cell = cells_of(net, chosen)
        on_antenna, on_satellite = np.split(np.arange(len(cell)), 2)
        self._at_most_one("antenna", cell[on_antenna], column[on_antenna])  # C5
        self._at_most_one("satellite", cell[on_satellite], column[on_satellite])  # C6
        if net.setup:
            self._add_setup(cell[on_antenna], column[on_antenna])
        if net.levels is not None:
            self._add_batteries(net.levels, draws[SENDING])
            for step, _, share in draws[BUILT_IN_DRAWS:]:
                groups, row = np.unique(step, return_inverse=True)
                self.add_rows("limit", len(groups), [(row, self._column, share)], upper=1)

    def start(self, sent: Array) -> Array:
        """The whole-numbered variables of a schedule, given the places of its columns. HiGHS finds the others."""
        x = np.zeros(self.variable_count)
        x[sent] = 1
        freed = np.zeros(len(self._net.reward), int)
        freed[self._task[sent]] = self._freed[sent]
        variable, task, step = self._holds
        x[variable] = step < freed[task]
        return x

    def _at_most_one(self, name: str, key: Array, variable: Array) -> None:
        """Of the variables with the same key, one at most."""
        keys, row = np.unique(key, return_inverse=True)
        self.add_rows(name, len(keys), [(row, variable, 1)], upper=1)

    def _add_setup(self, cell: Array, column: Array) -> None:
        """A satellite *claims* each cell of an antenna that it uses, and the set-up slots after. No two claim one."""
        net = self._net

        # A use or a claim is a satellite and a cell, as one number.
        satellite = net.satellite[self._task[column]].astype("int64")
        uses, use_of_entry = np.unique(satellite * net.antenna_cells + cell, return_inverse=True)
        claims, claim_of_use = np.unique(uses[:, None] + np.arange(net.setup + 1), return_inverse=True)
        claim_of_use = claim_of_use.reshape(len(uses), net.setup + 1)  # [use, slots ahead]

        # Only a claim that another satellite may make too needs a variable.
        claimed_cell = claims % net.antenna_cells
        is_contested = np.bincount(claimed_cell)[claimed_cell] > 1
        variable = np.zeros(len(claims), int)
        variable[is_contested] = self.add_variables("claim", int(is_contested.sum()))
        self._at_most_one("one_claim", claimed_cell[is_contested], variable[is_contested])

        # A row "use ≤ claim" for each use and each of those claims.
        has_row = is_contested[claim_of_use]
        row_number = np.cumsum(has_row).reshape(has_row.shape) - 1
        entry, ahead = np.nonzero(has_row[use_of_entry])
        rows = int(has_row.sum())
        use = (row_number[use_of_entry[entry], ahead], column[entry], 1)
        self.add_rows("setup", rows, [use, (np.arange(rows), variable[claim_of_use[has_row]], -1)], upper=0)

    def _add_batteries(self, levels: Levels, sending: Draws) -> None:
        """For each step: used before + drawn − used after ≤ inflow. What is used after it is a variable."""
        satellites = np.unique(self._net.satellite[self._task])
        satellites = satellites[levels.per_joule[satellites] > 0]
        steps = spread(levels.first_step[satellites], np.diff(levels.first_step)[satellites])[1]
        used = self.add_variables("discharge", len(steps))
        row = np.arange(len(steps))
        first, count, amount = sending
        column, step = spread(first, count * (amount != 0))
        entries = [(row[1:], used[:-1], 1), (np.searchsorted(steps, step), column, amount[column]), (row, used, -1)]
        self.add_rows("battery", len(steps), entries, upper=levels.inflow[steps])

    def _add_recorders(self, levels: Levels, freeing: Draws) -> None:
        """A knapsack row at each step at which a recorder may overflow, over variables that say which tasks it holds.

        A running sum, as for a battery, would be smaller. But it hides the knapsacks, and HiGHS cannot then cut them.
        """
        self._freed = freeing[0]
        tasks = np.unique(self._task[levels.stored[self._task] > 0])
        last_freed = np.zeros(len(self._net.reward), int)
        np.maximum.at(last_freed, self._task, self._freed)
        steps, room = _tight_steps(levels, tasks, last_freed[tasks])

        first, end = np.searchsorted(steps, [levels.release, last_freed])
        counts = np.zeros(len(first), int)
        counts[tasks] = (end - first)[tasks]
        task, row = spread(first, counts)
        holds = self.add_variables("holds", len(task), is_integer=True)
        self._holds = np.array([holds, task, steps[row]])
        self.add_rows("recorder", len(steps), [(row, holds, levels.stored[task])], upper=room)

        # A task is held at one of those steps if it is held at the next, or is freed before the next.
        own_row = np.arange(len(holds))
        has_next = np.flatnonzero(task[:-1] == task[1:])
        steps_held = np.searchsorted(steps, self._freed) - first[self._task]
        column = np.flatnonzero((steps_held > 0) & (counts[self._task] > 0))
        last_held = (np.cumsum(counts) - counts)[self._task[column]] + steps_held[column] - 1
        entries = [(own_row, holds, 1), (has_next, holds[has_next + 1], -1), (last_held, column, -1)]
        self.add_rows("held", len(holds), entries, lower=0, upper=0)


def _tight_steps(levels: Levels, tasks: Array, last_freed: Array) -> tuple[Array, Array]:
    """The steps at which a recorder may overflow if some tasks stay as long as they can, and its room at each."""
    steps = len(levels.inflow)
    past = np.zeros(steps)  # what a replan's past holds
    for first, end in zip(levels.first_step[:-1], levels.first_step[1:], strict=True):
        own = slice(levels.recorder_shift + first + 1, levels.recorder_shift + end)  # after its reset
        past[own] = -np.cumsum(levels.inflow[own])
    recorded = np.bincount(levels.release[tasks], levels.stored[tasks], steps)
    most = past + np.cumsum(recorded - np.bincount(last_freed, levels.stored[tasks], steps))
    tight = np.flatnonzero((most > FULL) & ((recorded > 0) | (np.diff(past, prepend=0) > 0)))
    return tight, np.maximum(0, 1 - past[tight])
