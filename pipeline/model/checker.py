"""The checker. It takes the problem's tables, link and normalisers as given, and shares no logic with the solvers."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pipeline.model.problem import Problem
from pipeline.model.rules import TOLERANCE
from pipeline.tools.compiled import Array, spread
from pipeline.tools.errors import expect

SLACK = 1e-9  # relative, for rounding in powers, rates and sums
_COLUMNS = ("task", "satellite", "station", "start", "end", "power_w", "energy_j")

Rows = dict[str, Array]
Finding = tuple[Array, str]  # which rows break a rule, and a message with their fields in braces


def check(problem: Problem, schedule: pd.DataFrame) -> list[str]:
    """Every rule that the schedule breaks, each message beginning with the rule's name. Empty if it is valid."""
    expect(problem, Problem, "scenario.problem()")
    expect(schedule, pd.DataFrame, "result.schedule")
    if missing := [column for column in _COLUMNS if column not in schedule]:
        return [f"form: the schedule has no column {', '.join(missing)}"]
    if schedule.empty:
        return []
    try:
        rows = _rows(problem, schedule)
    except (TypeError, ValueError) as error:
        return [f"form: start and end must be UTC times, and power_w, energy_j and antenna numbers ({error})"]
    found = _messages(rows, _placement(problem, rows))
    placed = {name: values[(rows["row"] >= 0) & (rows["window"] >= 0)] for name, values in rows.items()}
    return found + _messages(placed, _link(problem, placed)) + _messages(rows, _sharing(problem, rows))


def check_figures(problem: Problem, schedule: pd.DataFrame, lam: float, claimed: Mapping[str, Any]) -> list[str]:
    """Each claimed weight, energy_j, objective, bound, gap or status that a valid schedule does not bear out."""
    weights = dict(zip(problem.tasks.task.tolist(), problem.tasks.weight.tolist(), strict=True))
    weight, energy = math.fsum(weights[task] for task in schedule.task.tolist()), math.fsum(schedule.energy_j)
    objective = (1 - lam) * weight / problem.max_weight - lam * energy / problem.max_energy_j
    found = [
        f"{name}: {claimed[name]!r} is claimed, but the schedule gives {true!r}"
        for name, true in (("weight", weight), ("energy_j", energy), ("objective", objective))
        if not math.isclose(claimed[name], true, rel_tol=SLACK, abs_tol=1e-15)
    ]
    if not claimed["bound"] >= objective - SLACK * abs(objective):
        found.append(f"bound: {claimed['bound']!r} is claimed, but the schedule reaches {objective!r}")
    gap = max(0, claimed["bound"] - objective) / (claimed["bound"] or abs(objective) or 1)
    if not math.isclose(claimed.get("gap", gap), gap, abs_tol=SLACK):
        found.append(f"gap: {claimed['gap']!r} is claimed, but the objective and bound give {gap!r}")
    if claimed.get("status") == "optimal" and gap > TOLERANCE + SLACK:
        found.append(f"status: optimal is claimed, but the gap is {gap!r}")
    return found


def _messages(rows: Rows, findings: Iterator[Finding]) -> list[str]:
    return [
        message.format(**{name: values[row] for name, values in rows.items()})
        for broken, message in findings
        for row in np.flatnonzero(broken)
    ]


def _ticks(problem: Problem, times: pd.Series) -> Array:
    """Microseconds into the horizon, NaN for no time."""
    stamps = times if isinstance(times.dtype, pd.DatetimeTZDtype) else pd.to_datetime(times, utc=True)
    origin = np.datetime64(problem.grid.start.replace(tzinfo=None), "us")
    return (stamps.to_numpy("datetime64[us]") - origin) / np.timedelta64(1, "us")


def _rows(problem: Problem, schedule: pd.DataFrame) -> Rows:
    """The schedule's columns, with the row of each task and the window that holds it, or −1."""
    rows = {name: schedule[name].astype(str).to_numpy(object) for name in ("task", "satellite", "station")}
    rows |= {name: _ticks(problem, schedule[name]) for name in ("start", "end")}
    rows |= {name: schedule[name].to_numpy(float) for name in ("power_w", "energy_j")}
    rows["antenna"] = schedule.antenna.to_numpy(float) if "antenna" in schedule else np.ones(len(schedule))
    rows["row"] = pd.Index(problem.tasks.task).get_indexer(rows["task"])

    windows, spans = problem.windows, defaultdict(list)
    edges = _ticks(problem, windows.start).tolist(), _ticks(problem, windows.end).tolist()
    for number, (*pair, opens, closes) in enumerate(
        zip(windows.satellite.tolist(), windows.station.tolist(), *edges, strict=True)
    ):
        spans[tuple(pair)].append((opens, closes, number))
    sent = zip(*(rows[name].tolist() for name in ("satellite", "station", "start", "end")), strict=True)
    rows["window"] = np.array(
        [
            next((number for opens, closes, number in spans[satellite, station] if opens <= start < end <= closes), -1)
            for satellite, station, start, end in sent
        ]
    )
    return rows


def _placement(problem: Problem, rows: Rows) -> Iterator[Finding]:
    tasks, row, slot = problem.tasks, rows["row"], round(problem.rules.slot_s * 1e6)
    known = row >= 0
    yield ~known, "C3: task {task!r} is not among the tasks"
    yield (
        known & (tasks.satellite.to_numpy(object)[row] != rows["satellite"]),
        "C3: task {task!r} is not on {satellite!r}",
    )
    yield (rows["start"] % slot != 0) | (rows["end"] % slot != 0), "C3: task {task!r} is not on slot boundaries"
    yield rows["window"] < 0, "C3: task {task!r} lies in no window of {satellite!r} at {station!r}"
    yield known & (rows["start"] < _ticks(problem, tasks.earliest)[row]), "C3: task {task!r} starts too early"
    yield known & (rows["start"] > _ticks(problem, tasks.latest)[row]), "C3: task {task!r} starts too late"
    yield pd.Index(rows["task"]).duplicated(), "C4: task {task!r} is sent more than once"
    there = np.array([problem.antennas.get(station, math.inf) for station in rows["station"]])
    real = (rows["antenna"] % 1 == 0) & (rows["antenna"] >= 1) & (rows["antenna"] <= there)
    yield ~real, "C5: task {task!r} uses antenna {antenna:g}, which {station!r} does not have"


def _link(problem: Problem, rows: Rows) -> Iterator[Finding]:
    if not len(rows["task"]):
        return
    rules, power = problem.rules, rows["power_w"]
    gain_db, rows["limit"], rows["required"] = problem.terms[rows["window"]].T
    rows["held"] = np.rint((rows["end"] - rows["start"]) / 1e6 / rules.slot_s).astype(int)
    owner, step = spread(np.zeros(len(power), int), rows["held"] + 1)
    moments = problem.grid.posix(np.rint(rows["start"][owner] / 1e6 / rules.slot_s) + step)
    worst = np.full(len(power), np.inf)
    np.minimum.at(worst, owner, rules.link.snr_per_watt(gain_db[owner], *problem.sight(rows["window"][owner], moments)))
    with np.errstate(all="ignore"):
        rows["rate"] = rules.link.bandwidth_mhz * np.log1p(worst * power) / np.log(2)
        seconds = problem.tasks.size_mbit.to_numpy(float)[rows["row"]] / rows["rate"]
        rows["needed"] = seconds / rules.slot_s
        rows["billed"] = power * (rows["held"] * rules.slot_s if rules.billing == "slots" else seconds)
    allowed = (power >= 0) & (power <= rows["limit"] * (1 + SLACK))
    yield ~allowed, "C1: task {task!r} uses {power_w:g} W, outside 0 to {limit:g} W"
    fast_enough = rows["rate"] >= rows["required"] * (1 - SLACK)
    yield ~fast_enough, "C2: task {task!r} runs at {rate:.6g} Mbit/s, below the required {required:g}"
    lasts = (rows["needed"] <= rows["held"] * (1 + SLACK)) & (rows["needed"] > (rows["held"] - 1) * (1 - SLACK))
    yield ~lasts, "duration: task {task!r} holds {held} slots, but needs {needed:.6g} at its power"
    right = np.isclose(rows["energy_j"], rows["billed"], rtol=SLACK, atol=0)
    yield ~right, "energy: task {task!r} claims {energy_j:.10g} J, but costs {billed:.10g} J"


def _sharing(problem: Problem, rows: Rows) -> Iterator[Finding]:
    idle, before = _previous(rows, list(zip(rows["station"], rows["antenna"].tolist(), strict=True)))
    rows["rival"], rows["idle_s"] = rows["task"][before], idle / 1e6
    yield idle < 0, "C5: tasks {rival!r} and {task!r} overlap on antenna {antenna:g} of {station!r}"
    rushed = (idle >= 0) & (idle < problem.rules.setup_s * 1e6 - 0.5) & (rows["satellite"][before] != rows["satellite"])
    yield (
        rushed,
        "set-up: antenna {antenna:g} of {station!r} has only {idle_s:g} s between tasks {rival!r} and {task!r}",
    )
    idle, before = _previous(rows, rows["satellite"].tolist())
    rows["rival"] = rows["task"][before]
    yield idle < 0, "C6: tasks {rival!r} and {task!r} overlap on satellite {satellite!r}"


def _previous(rows: Rows, resources: list[Any]) -> tuple[Array, Array]:
    """For each row, how long its resource has been idle, and the row that held it last."""
    start, end = rows["start"].tolist(), rows["end"].tolist()
    idle, before = np.full(len(start), np.inf), np.zeros(len(start), int)
    holder: dict[Any, int] = {}
    for row in np.argsort(rows["start"], kind="stable").tolist():
        last = holder.setdefault(resources[row], row)
        if last != row:
            idle[row], before[row] = start[row] - end[last], last
            if end[row] > end[last]:
                holder[resources[row]] = row
    return idle, before
