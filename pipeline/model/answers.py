"""What a result says in words beyond its figures: what limits it, and what to try next."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pipeline.model.capacity import full_rate_mbps
from pipeline.model.contacts import window_of
from pipeline.model.crowding import CROWDED_OUT
from pipeline.model.problem import Problem
from pipeline.model.rules import PAPERS_SOLVERS, TOLERANCE
from pipeline.model.spacecraft import MBIT_PER_GBIT
from pipeline.tools.display import count
from pipeline.tools.records import offsets, spread

if TYPE_CHECKING:
    from pipeline.model.result import Result

_NAMED = 3  # so many of the scarcest fit on a line
_LARGE_GAP = 0.05  # beyond this, a better schedule is likely enough to be worth another run
_MUCH_ROUNDING = 0.2  # a smaller share of the time is not worth another kind of plan
_TINY_DEMAND = 0.01  # the paper's tasks fill less of a slot than this, so its slots are scarce and its data is not
_ONE_MORE = {
    "station": "an antenna at {}",
    "satellite": "the transmitter of {}",
    "battery": "the battery of {}",
    "recorder": "the recorder of {}",
    "limit": "the own limit {}",
}


def is_as_in_the_paper(problem: Problem) -> bool:
    """Whether the link is of the paper's kind and the tasks have the generator's sizes, as in no real mission."""
    link = problem.rules.link
    if link.model != "fixed" or link.coding != "shannon" or link.has_fixed_rates or problem.rules.delivery != "whole":
        return False
    sizes_mbit = getattr(problem.origin.settings.get("generator"), "size_mbit", (0, np.inf))
    return bool(problem.tasks.size_mbit.between(*sizes_mbit).all())


def limits(result: Result) -> dict[str, str]:
    """The sentences of `Result.limits()`."""
    sentences = {
        "demand": _demand(result),
        "scarcest": _scarcest(result),
        "crowded": _crowded(result.unscheduled),
    }
    return {label: sentence for label, sentence in sentences.items() if sentence}


def _demand(result: Result) -> str:
    demand_mbit = result.demand_mbit
    capacity_mbit = result.capacity_mbit
    if demand_mbit < _TINY_DEMAND * capacity_mbit and is_as_in_the_paper(result.problem):
        return ""
    demand = f"{demand_mbit / MBIT_PER_GBIT:,.1f} Gbit"
    if not capacity_mbit:
        return f"{demand}, but no window can carry any"
    share = f"{100 * demand_mbit / capacity_mbit:,.0f} %"
    return f"{demand}, or {share} of the {capacity_mbit / MBIT_PER_GBIT:,.1f} Gbit that the windows could carry"


def _scarcest(result: Result) -> str:
    scarcity = result.scarcity
    if scarcity is None:
        return ""
    noise = max(TOLERANCE, result.problem.rules.tolerance * abs(result.objective))  # prices are no more exact than this
    scarcest = scarcity[scarcity.worth > noise].nlargest(_NAMED, "worth")
    rows = zip(scarcest.resource, scarcest["name"], scarcest.worth, strict=True)
    return ", ".join(f"{_ONE_MORE[resource].format(name)} (worth {_rounded(worth)})" for resource, name, worth in rows)


def _rounded(worth: float) -> str:
    """To two digits, as a price is only an estimate."""
    return f"{float(f'{worth:.2g}'):,.10g}"


def _crowded(unscheduled: pd.DataFrame) -> str:
    if "crowded_by" not in unscheduled:
        return ""
    crowded = unscheduled[unscheduled.crowded_by != ""]
    is_own = crowded.crowded_by == crowded.satellite
    causes = ("by other satellites at " + crowded.crowded_at).mask(is_own, "by other tasks of " + crowded.satellite)
    counts = causes.value_counts()
    rest = [f"{counts.iloc[_NAMED:].sum():,} elsewhere"] if len(counts) > _NAMED else []
    return ", ".join([*(f"{number:,} {cause}" for cause, number in counts.iloc[:_NAMED].items()), *rest])


def advice(result: Result) -> dict[str, str]:
    """What to try next for a schedule of whole tasks, by the label of its line in the summary."""
    problem = result.problem
    lines = {}
    has_own_tasks = problem.origin.settings.get("tasks") is not None
    if has_own_tasks and result.solver in PAPERS_SOLVERS and result.gap > _LARGE_GAP:
        lines["next step"] = "the solver search (--solver search) usually narrows such a gap"
    if _was_cut_short(result):
        lines["next step"] = "give a longer time limit, as this one may have ended before every task was tried"
    if problem.rules.delivery == "whole" and not is_as_in_the_paper(problem) and (why := _why_split(result)):
        lines["to send more"] = f'{why}; try delivery = "split" (--delivery split)'
    return lines


def _was_cut_short(result: Result) -> bool:
    """Whether time ran out on a solver's one pass over the tasks. Without prices, `search` makes only one too."""
    is_one_pass = result.solver in ("greedy", "edf") or (result.solver == "search" and result.scarcity is None)
    is_whole = result.problem.rules.delivery == "whole"
    return is_whole and is_one_pass and result.status == "time_limit" and CROWDED_OUT in set(result.unscheduled.reason)


def _why_split(result: Result) -> str:
    reasons = result.unscheduled.reason
    if too_large := (reasons == "too large for any window").sum():
        return f"{count(too_large, 'task')} cannot go whole in any window"
    if (reasons == CROWDED_OUT).any() and (share := _lost_to_rounding(result)) > _MUCH_ROUNDING:
        return f"{100 * share:.0f} % of the sending time is lost to rounding up to slots"
    return ""


def _lost_to_rounding(result: Result) -> float:
    """The share of the slots held that would be idle at the ends of transmissions, even at full power."""
    problem = result.problem
    grid = problem.grid
    sent = result.schedule
    if problem.replan is not None:  # the past may lie outside today's windows
        sent = sent[sent.start >= problem.replan.until]
    if sent.empty:
        return 0.0
    first, held = grid.owned(sent)
    row, slot = spread(first, held)
    rates_mbps = full_rate_mbps(problem, window_of(problem, sent)[row], slot)
    rate_mbps = np.minimum.reduceat(rates_mbps, offsets(row, len(sent))[:-1])
    size_mbit = problem.tasks.set_index("task").size_mbit[sent.task].to_numpy(float)
    with np.errstate(divide="ignore"):
        needed = np.minimum(held, size_mbit / rate_mbps / grid.slot_s)
    return float((np.ceil(needed.round(9)) - needed).sum() / held.sum())
