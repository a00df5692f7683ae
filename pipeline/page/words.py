"""What the page says of a plan in plain words."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from pipeline import __version__
from pipeline.model.replan import describe_changes
from pipeline.model.result import Result
from pipeline.page.tables import MOST_WINDOWS, Names
from pipeline.tools.display import clock, count, energy, printable


class Figure(NamedTuple):
    """One of the large numbers at the top, with a sentence under it."""

    name: str
    value: str
    note: str


class Headline(NamedTuple):
    """The words above and below the charts."""

    horizon: str
    title: str
    scope: str
    figures: list[Figure]
    method: str
    all_sent: bool


def headline(result: Result, names: Names) -> Headline:
    """What was delivered, at what energy and latency, and how far from the best it can be."""
    grid = result.problem.grid
    total = len(result.problem.tasks)
    return Headline(
        horizon=f"{grid.hours:,.4g} h from {clock(grid.start)}",
        title=f"{result.tasks_sent:,} of {count(total, 'task')} delivered",
        scope=_scope(result, names),
        figures=[_delivered(result), _energy(result), _latency(result), _gap(result)],
        method=_method(result),
        all_sent=result.tasks_sent == total,
    )


def data_volume(mbit: float) -> str:
    """An amount of data, to three digits in a fitting unit."""
    return _scaled(mbit, {"Mbit": 1, "Gbit": 1e3, "Tbit": 1e6, "Pbit": 1e9})


def duration(seconds: float) -> str:
    """A length of time, to three digits in a fitting unit."""
    return _scaled(seconds, {"s": 1, "min": 60, "h": 3600})


def percent(share: float) -> str:
    """A share, which reads as 0 % or 100 % only if it is exactly that."""
    if 0 < share < 0.001:
        return "under 0.1 %"
    if 0.999 < share < 1:
        return "over 99.9 %"
    return f"{100 * share:.3g} %"


def unbroken(text: str) -> str:
    """The text with each number tied to its unit, so that no line ends between them."""
    return re.sub(r"(?<=\d) ", "\N{NO-BREAK SPACE}", text)


def _scaled(value: float, units: Mapping[str, float]) -> str:
    """The value in the largest of the units, given with their sizes from small to large, that it reaches."""
    reached = [unit for unit, size in units.items() if float(f"{value / size:.3g}") >= 1]
    unit = reached[-1] if reached else next(iter(units))
    rounded = float(f"{value / units[unit]:.3g}")
    return f"{rounded:,g} {unit}"


def _scope(result: Result, names: Names) -> str:
    problem = result.problem
    ground = count(len(names.stations), "station")
    if len(names.antennas) > len(names.stations):
        ground += f" with {len(names.antennas):,} antennas"
    scope = (
        f"From {count(len(names.satellites), 'satellite')} to {ground}, in {count(len(result.contacts), 'contact')}."
    )
    if problem.replan is not None:
        scope += f" Replanned from {clock(problem.replan.until)}: {describe_changes(result.changes)}."
    return scope


def _delivered(result: Result) -> Figure:
    tasks = result.problem.tasks
    if result.tasks_sent == len(tasks):
        return Figure("Delivered", data_volume(result.data_mbit), "All the data that was asked for.")
    note = f"{percent(result.data_mbit / tasks.size_mbit.sum())} of the data"
    if total_weight := tasks.weight.sum():
        note += f", and {percent(result.weight / total_weight)} of the tasks’ weight (their priority)"
    return Figure("Delivered", data_volume(result.data_mbit), f"{note[0].upper()}{note[1:]}.")


def _energy(result: Result) -> Figure:
    if not result.tasks_sent:
        return Figure("Energy", energy(0), "Nothing is sent.")
    note = f"Spent on sending: {energy(result.energy_j / result.tasks_sent)} a task, on average."
    return Figure("Energy", energy(result.energy_j), note)


def _latency(result: Result) -> Figure:
    if result.mean_latency_s is None or result.p95_latency_s is None:
        return Figure("Latency", "none", "Nothing is sent.")
    note = f"The mean wait from ready to delivered; 95 % arrive within {duration(result.p95_latency_s)}."
    return Figure("Latency", duration(result.mean_latency_s), note)


def _gap(result: Result) -> Figure:
    name = "From the best"
    if result.status == "optimal" or result.gap == 0:
        return Figure(name, "Optimal", "It is proven that no plan has a better balance of weight and energy.")
    hundredths = math.ceil(result.gap * 10_000)  # rounded up, since it is a guarantee
    gap = f"{hundredths / 100:,g} %"
    return Figure(name, f"≤ {gap}", f"Proven: its balance of weight and energy is within {gap} of the best possible.")


def _method(result: Result) -> str:
    problem = result.problem
    method = (
        f"Solver {printable(result.solver)}, λ = {result.lam:g}, seed {result.seed}. "
        f"Objective {result.objective:.6f}; no plan can exceed {result.bound:.6f}. "
        f"Rules: {printable(problem.rules.describe())}, slots of {problem.grid.slot_s:g} s. "
    )
    if len(problem.windows) > MOST_WINDOWS:
        method += f"Of the {len(problem.windows):,} windows, the timeline shows only those that are used. "
    return f"{method}Made by eosn-offload {__version__}, with Bokeh and coasts from Natural Earth."
