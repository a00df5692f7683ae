"""Whether each piece is sent when it may be, and the link carries it.

The rules are `piece`, `window`, `outage`, `latest`, `due`, `power`, `coding`, `rate`, `size` and `energy`.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.flow.amounts import with_slack
from pipeline.flow.checker.form import A_PIECE, as_rows, slot_ticks
from pipeline.flow.checker.spans import holding_window, idle_before, in_outage
from pipeline.flow.tables import holding_contact
from pipeline.model.checker.intervals import group_numbers
from pipeline.model.checker.rows import SLACK, TICKS_PER_S, Finding, Rows, messages, select, ticks
from pipeline.model.problem import Problem
from pipeline.tools.compiled import Array
from pipeline.tools.records import spread


def violations(problem: Problem, schedule: pd.DataFrame, contacts: pd.DataFrame) -> list[str]:
    """The faults of typed pieces that are not history."""
    rows = as_rows(problem, schedule)
    slot = slot_ticks(problem)
    rows["first_slot"] = rows["start"] // slot
    rows["end_slot"] = -(-rows["end"] // slot)
    rows["contact"] = holding_contact(contacts, schedule)
    rows["window"] = holding_window(problem, rows, rows["first_slot"] * slot, rows["end_slot"] * slot)
    found = messages(rows, _timing(problem, rows))
    in_view = select(rows, rows["window"] >= 0)
    return found + messages(in_view, _link(problem, in_view))


def _timing(problem: Problem, rows: Rows) -> Iterator[Finding]:
    slot = slot_ticks(problem)
    slots_begin = rows["first_slot"] * slot
    slots_end = rows["end_slot"] * slot
    yield rows["contact"] < 0, f"piece: {A_PIECE} lies in no contact on antenna {{antenna:g}} of {{station!r}}"
    idle, previous = idle_before(rows, ["satellite"])
    rows["rival"] = rows["task"][previous]
    yield idle < 0, f"piece: {A_PIECE} overlaps one of task {{rival!r}}"

    # A confirmed contact may reach past its window or into an outage, so each piece is judged for itself.
    yield rows["window"] < 0, f"window: {A_PIECE} touches a slot that is outside every window at {{station!r}}"
    yield in_outage(problem, rows, slots_begin, slots_end), f"outage: {A_PIECE} touches a slot of an outage"

    latest = ticks(problem, problem.tasks.latest)[rows["task_row"]]
    yield slots_end - slot > latest, f"latest: {A_PIECE} touches a slot that begins after its task's latest time"
    if "due" in problem.tasks:
        due = ticks(problem, problem.tasks.due)[rows["task_row"]]
        yield slots_end > due, f"due: {A_PIECE} touches a slot that ends after its task is due"


def _link(problem: Problem, rows: Rows) -> Iterator[Finding]:
    if not len(rows["task"]):
        return
    link = problem.rules.link
    power = rows["power_w"]
    rows["limit"], rows["required"], fixed_rate, efficiency, fixed_w = _terms(problem, rows)
    is_fixed = ~np.isnan(fixed_rate)
    yield power > rows["limit"] * (1 + SLACK), f"power: {A_PIECE} uses {{power_w:g}} W, above the {{limit:g}} W allowed"
    too_low = is_fixed & (power < rows["limit"] * (1 - SLACK))
    yield too_low, f"power: {A_PIECE} uses {{power_w:g}} W, but a modem of one rate runs at {{limit:g}} W"

    snr = np.full(len(power), np.nan)
    snr[~is_fixed] = power[~is_fixed] * _worst_snr_per_watt(problem, select(rows, ~is_fixed))
    if link.codings is None:
        rate = link.bandwidth_mhz * np.log1p(snr) / np.log(2)
    else:
        codings = pd.DataFrame(link.codings).set_index("name").reindex(rows["coding"])
        rate = codings.rate_mbps.to_numpy()
        yield ~is_fixed & np.isnan(rate), f"coding: {A_PIECE} uses {{coding!r}}, which is not among the link's codings"
        too_weak = snr < codings.snr.to_numpy() * (1 - SLACK)
        yield too_weak, f"coding: {A_PIECE} uses {{power_w:.6g}} W, which is too little for {{coding!r}}"
    rows["rate"] = np.where(is_fixed, fixed_rate, rate)
    too_slow = ~is_fixed & (rate < rows["required"] * (1 - SLACK))
    yield too_slow, f"rate: {A_PIECE} runs at {{rate:.6g}} Mbit/s, below the required {{required:g}}"

    seconds = (rows["end"] - rows["start"]) / TICKS_PER_S
    rows["most_mbit"] = rows["rate"] * seconds
    too_large = rows["size_mbit"] > with_slack(rows["most_mbit"])
    yield too_large, f"size: {A_PIECE} claims {{size_mbit:.10g}} Mbit, but the link carries {{most_mbit:.10g}} Mbit"

    rows["cost_j"] = (power / efficiency + fixed_w) * seconds
    is_billed = np.isclose(rows["energy_j"], rows["cost_j"], rtol=SLACK, atol=0)
    yield ~is_billed, f"energy: {A_PIECE} claims {{energy_j:.10g}} J, but costs {{cost_j:.10g}} J"


def _terms(problem: Problem, rows: Rows) -> Array:
    """For each row: the most power, the required rate, the fixed rate or NaN, and the transmitter's two constants."""
    link = problem.rules.link
    pair = group_numbers([rows["satellite"], rows["station"]])
    _, examples = np.unique(pair, return_index=True)
    fleet = {satellite: problem.rules.spacecraft.of(satellite) for satellite in set(rows["satellite"][examples])}
    table = []
    for satellite, station in zip(rows["satellite"][examples], rows["station"][examples], strict=True):
        terms = link.terms(satellite, station)
        limits = (terms.max_power_w, terms.required_rate_mbps, link.fixed_rate_mbps(satellite, station))
        table.append((*limits, fleet[satellite].amplifier_efficiency, fleet[satellite].transmitter_w))
    return np.array(table, float)[pair].T


def _worst_snr_per_watt(problem: Problem, rows: Rows) -> Array:
    """The lowest β at the boundaries of the slots that each row touches."""
    if not len(rows["window"]):
        return np.zeros(0)
    if problem.rules.link.model == "fixed":
        return problem.signal.snr_per_watt(rows["window"], problem.grid.posix(rows["first_slot"]))
    counts = (rows["end_slot"] - rows["first_slot"]).astype(int) + 1
    owner, boundaries = spread(rows["first_slot"].astype(int), counts)
    betas = problem.signal.snr_per_watt(rows["window"][owner], problem.grid.posix(boundaries))
    return np.minimum.reduceat(betas, np.cumsum(counts) - counts)
