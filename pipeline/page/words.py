"""What the page says of a plan in plain words."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from pipeline import __version__
from pipeline.flow.result import FlowResult
from pipeline.model.replan import describe_changes
from pipeline.model.result import Result
from pipeline.model.spacecraft import MBIT_PER_GBIT
from pipeline.page.tables import MOST_WINDOWS, Names
from pipeline.plots.margins import GAUGES, worst_readings
from pipeline.tools.display import clock, count, energy, printable

# What each reason for leaving a task out means, and what would help.
MEANINGS = {
    "windows too short": "Each pass that could take it is shorter than its station’s shortest contact.",
    "no window in range": "Its satellite has no usable pass between the task’s earliest and latest times.",
    "too large for any window": "Even at full power, no one pass could carry it in time. Split delivery may.",
    "too large for its windows": "Even at full power, all its passes together could not carry it in time.",
    "larger than the recorder": "It would not fit even into an empty recorder.",
    "no longer on board": "It came before the replan, and was not kept. To observe it anew, give it a later time.",
    "recorded past the horizon": "Some of its data comes only after the end of this plan.",
    "not worth its energy": "Sending it would cost more in energy than its weight is worth. A lower λ would help.",
    "not worth its cost": "Sending it would cost more than its weight is worth.",
    "not worth its costs": "With the costs that were added to the problem, sending it would lower the objective.",
    "has no weight": "Sending it would gain nothing.",
    "crowded out": "It could be sent alone, but the plan gives that time to other tasks.",
    "battery too low": "Beside what else is sent, it would run the battery flat, or leave it too low at the end.",
    "recorder full": "Beside what else is kept, the recorder has no room for it.",
    "comes during a contact": "Its data comes while the satellite is sending, when it cannot record.",
    "own limit reached": "Beside what else is sent, it would break a limit that was added to the problem.",
}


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
    margins: str
    limits: Mapping[str, str]
    method: str


def headline(result: Result, names: Names) -> Headline:
    """What was delivered, at what energy and latency, and how far from the best it can be."""
    grid = result.problem.grid
    figures = [_delivered(result), _energy(result), _latency(result), _gap(result)]
    if isinstance(result, FlowResult):
        figures[1:1] = [_on_board(result), *_cost(result)]
    return Headline(
        horizon=f"{grid.hours:,.4g} h from {clock(grid.start)}",
        title=_title(result),
        scope=_scope(result, names),
        figures=figures,
        margins=_margins(result, names),
        limits={label: printable(sentence) for label, sentence in result.limits().items()},
        method=_method(result),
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


def _title(result: Result) -> str:
    """What was delivered, in the terms in which it counts."""
    tasks = result.problem.tasks
    arrived = f"{result.tasks_sent:,} of {count(len(tasks), 'task')}"
    data = f"{data_volume(result.data_mbit)} of {data_volume(tasks.size_mbit.sum())}"
    titles = {
        "whole": f"{arrived} delivered",
        "split": f"{arrived} delivered in full",
        "partial": f"{data} delivered, with {arrived} in full",
    }
    return titles[result.problem.rules.delivery]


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
        if isinstance(result, FlowResult):
            scope += f" Of the contacts: {describe_changes(result.contact_changes)}."
    return scope


def _delivered(result: Result) -> Figure:
    tasks = result.problem.tasks
    if result.tasks_sent == len(tasks):
        note = "All the data that was asked for"
    else:
        note = f"{percent(result.data_mbit / tasks.size_mbit.sum())} of the data"
        if total_weight := tasks.weight.sum():
            note += f", and {percent(result.weight / total_weight)} of the tasks’ weight (their priority)"
    if result.mean_rate_mbps is not None:
        note += f". The mean rate is {_scaled(result.mean_rate_mbps, {'kbit/s': 1e-3, 'Mbit/s': 1, 'Gbit/s': 1e3})}"
    return Figure("Delivered", data_volume(result.data_mbit), f"{note[0].upper()}{note[1:]}.")


def _on_board(result: FlowResult) -> Figure:
    lost = f"{data_volume(result.lost_mbit)} was lost, as it was not recorded" if result.lost_mbit else "None was lost"
    note = f"At the end of the plan. {lost}."
    if result.storage.empty:  # otherwise the recorders' chart says this
        note += f" The most that a satellite held was {data_volume(result.peak_on_board_mbit)}."
    return Figure("Still on board", data_volume(result.on_board_mbit), note)


def _cost(result: FlowResult) -> list[Figure]:
    if "cost" not in result.contacts:
        return []
    minutes = (result.contacts.end - result.contacts.start).dt.total_seconds().sum() / 60
    note = f"For {count(len(result.contacts), 'contact')} and {minutes:,.0f} minutes, at the stations’ prices."
    return [Figure("Cost", f"{result.cost:,.2f}", note)]


def _energy(result: Result) -> Figure:
    if not result.data_mbit:
        return Figure("Energy", energy(0), "Nothing is sent.")
    if isinstance(result, FlowResult):
        mean = f"{energy(result.energy_j / result.data_mbit * MBIT_PER_GBIT)} a Gbit"
    else:
        mean = f"{energy(result.energy_j / result.tasks_sent)} a task"
    return Figure("Energy", energy(result.energy_j), f"Spent on sending: {mean}, on average.")


def _latency(result: Result) -> Figure:
    if result.mean_latency_s is None or result.p95_latency_s is None:
        return Figure("Latency", "none", "No task arrives in full." if result.data_mbit else "Nothing is sent.")
    note = f"The mean wait from ready to delivered; 95 % arrive within {duration(result.p95_latency_s)}."
    return Figure("Latency", duration(result.mean_latency_s), note)


def _margins(result: Result, names: Names) -> str:
    """The lowest charge and the fullest recorder of the whole plan."""
    sentences = []
    for gauge in GAUGES:
        for worst in worst_readings(result, gauge).head(1).itertuples():
            satellite = printable(names.labels[worst.satellite])
            sentences.append(f"The {gauge.worst} is {worst.amount}, on {satellite} at {clock(worst.time)}.")
    return " ".join(sentences)


def _gap(result: Result) -> Figure:
    name = "From the best"
    terms = "weight and energy" if result.problem.rules.weight_worth is None else "weight, cost and energy"
    if result.status == "optimal" or result.gap == 0:
        return Figure(name, "Optimal", f"It is proven that no plan has a better balance of {terms}.")
    if math.isinf(result.bound):  # as when an own cost rewards a higher power
        return Figure(name, "Unknown", "No bound could be proven for this problem.")
    hundredths = math.ceil(result.gap * 10_000)  # rounded up, since it is a guarantee
    gap = f"{hundredths / 100:,g} %"
    return Figure(name, f"≤ {gap}", f"Proven: its balance of {terms} is within {gap} of the best possible.")


def _method(result: Result) -> str:
    problem = result.problem
    bound = "" if math.isinf(result.bound) else f"; no plan can exceed {result.bound:.6f}"
    method = (
        f"Solver {printable(result.solver)}, λ = {result.lam:g}, seed {result.seed}. "
        f"Objective {result.objective:.6f}{bound}. "
        f"Rules: {printable(problem.rules.describe())}, slots of {problem.grid.slot_s:g} s. "
    )
    if len(problem.windows) > MOST_WINDOWS:
        method += f"Of the {len(problem.windows):,} windows, the timeline shows only those that are used. "
    return f"{method}Made by eosn-offload {__version__}, with Bokeh and coasts from Natural Earth."
