"""`exact`: a quick search, then a MILP for each independent part that it did not prove optimal."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from pipeline import limits
from pipeline.compiled import Array, kernel, spread
from pipeline.errors import warn
from pipeline.model.network import Network, column_counts, columns, value_at, worst_loss
from pipeline.model.settings import Method
from pipeline.solvers.bound import Bound
from pipeline.solvers.budget import Budget
from pipeline.solvers.highs import Packing, maximise
from pipeline.solvers.pricing import Tariff, price_of
from pipeline.solvers.search import search
from pipeline.solvers.search.annealer import Annealer

_SEARCH_MOVES = 500  # for each task
_SEARCH_SHARE = 0.3  # of a time limit


class Shortlist(NamedTuple):
    columns: Array
    claimed: Array  # each column's value, or that of the best longer one that it stands for


def require_small(net: Network) -> None:
    fix = "use the solver search (--solver search)"
    limits.require(len(net.reward), limits.EXACT_TASKS, "too large for exact; tasks", fix)
    limits.require(column_counts(net).sum(), limits.EXACT_COLUMNS, "too large for exact; starts × durations", fix)


def prove(bound: Bound, method: Method, budget: Budget) -> Annealer:
    """Lowers the bound and raises the schedule of each part until they meet, or time runs out."""
    best = search(
        bound, method, budget, _SEARCH_SHARE * budget.left_s, method.iterations or _SEARCH_MOVES * len(bound.net.reward)
    )
    tariff, priced = bound.tariff(), bound.of_part.copy()
    tolerance = max(method.gap, 1e-9) / 2
    size = np.bincount(bound.parts.of_task[bound.net.options["task"]], column_counts(bound.net), bound.parts.size)
    hopeless = np.zeros(bound.parts.size, bool)

    def attack(part: int, seconds: float) -> Array | None:
        """Lower the part's bound, and return the MILP's schedule if it found one."""
        tasks = np.flatnonzero((bound.parts.of_task == part) & bound.worthwhile)
        reached = best.of_part[part]
        negligible = max(tolerance / 4 * reached, (bound.of_part[part] - reached) / 20) / len(tasks)
        out = Shortlist(columns(int(size[part])), np.empty(int(size[part])))
        found = _shortlist(
            bound.net, tariff, tasks, bound.surplus, (priced[part] - reached) + 1e-9 * reached, negligible, out
        )
        listed = Shortlist(out.columns[:found], out.claimed[:found])
        if listed.columns["slots"].sum() * 2 > limits.MILP_ENTRIES:
            hopeless[part] = True
            return None
        x, ceiling = (
            maximise(_model(bound.net, listed), tolerance / 2, min(seconds, budget.left_s), lambda: budget.interrupted)
            if found
            else (None, 0.0)
        )
        hopeless[part] = (
            not budget.timed and ceiling >= bound.of_part[part] and negligible * len(tasks) <= tolerance / 2 * reached
        )
        bound.of_part[part] = min(bound.of_part[part], max(reached, ceiling))
        return None if x is None else listed.columns[x[:found] > 0.5]

    while best.value < bound.value * (1 - method.gap) and not budget.over():
        parts = np.flatnonzero((best.of_part < bound.of_part * (1 - tolerance)) & ~hopeless)
        if not len(parts):
            break
        waiting = list(parts[np.argsort(size[parts])])

        def work(_: int, waiting: list[int] = waiting) -> list[Array | None]:
            answers = []
            while not budget.over():
                try:
                    part = waiting.pop(0)
                except IndexError:
                    break
                answers.append(attack(part, budget.left_s / max(1, (len(waiting) + 1) / budget.threads)))
            return answers

        for answers in budget.map(work, range(budget.threads)):
            for chosen in answers:
                if chosen is not None:
                    best.offer_columns(chosen)
        budget.record(best.value)
    if hopeless.any() and best.value < bound.value * (1 - method.gap):
        warn("part of the problem is too large for a MILP, so its bound is that of the solver search")
    return best


@kernel
def _shortlist(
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
                for slots in range(option.shortest, min(option.longest, option.closes - start) + 1):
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


def _model(net: Network, listed: Shortlist) -> Packing:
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
