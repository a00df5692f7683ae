"""Whether the link carries each transmission as it is claimed: C1, C2, `coding`, `duration` and `energy`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.model.checker.rows import SLACK, TICKS_PER_S, Finding, Rows
from pipeline.model.problem import Problem
from pipeline.tools.compiled import Array


def findings(problem: Problem, rows: Rows) -> Iterator[Finding]:
    """The link's rules, for rows that each have a task and a window."""
    if not len(rows["task"]):
        return
    rules = problem.rules
    power = rows["power_w"]
    _, rows["limit"], rows["required"] = problem.signal.terms[rows["window"]].T
    allowed = (power >= 0) & (power <= rows["limit"] * (1 + SLACK))
    yield ~allowed, "C1: task {task!r} uses {power_w:g} W, outside 0 to {limit:g} W"
    fixed_rate = rules.link.in_windows(problem.windows).fixed_rate_mbps[rows["window"]]
    is_fixed = ~np.isnan(fixed_rate)
    too_low = allowed & is_fixed & (power < rows["limit"] * (1 - SLACK))
    yield too_low, "C1: task {task!r} uses {power_w:g} W, but the fixed rate takes {limit:g} W"

    held = np.rint((rows["end"] - rows["start"]) / TICKS_PER_S / rules.slot_s).astype(int)
    rows["held"] = held
    beta = _worst_snr_per_watt(problem, rows)
    has_rate = np.ones(len(power), bool)
    if (codings := rules.link.codings) is None:
        with np.errstate(all="ignore"):
            rows["rate"] = rules.link.bandwidth_mhz * np.log1p(beta * power) / np.log(2)
    else:
        table = pd.DataFrame(codings).set_index("name").reindex(rows["coding"])
        rows["rate"] = table.rate_mbps.to_numpy()
        rows["least_w"] = table.snr.to_numpy() / beta
        has_rate = is_fixed | ~np.isnan(rows["rate"])
        yield ~has_rate, "coding: task {task!r} uses {coding!r}, which is not among the link's codings"
        too_weak = ~is_fixed & (power < rows["least_w"] * (1 - SLACK))
        yield too_weak, "coding: task {task!r} uses {power_w:.6g} W, but {coding!r} needs {least_w:.6g} W"
    rows["rate"] = np.where(is_fixed, fixed_rate, rows["rate"])

    fast_enough = rows["rate"] >= rows["required"] * (1 - SLACK)
    yield has_rate & ~fast_enough, "C2: task {task!r} runs at {rate:.6g} Mbit/s, below the required {required:g}"

    with np.errstate(all="ignore"):
        seconds = problem.tasks.size_mbit.to_numpy(float)[rows["task_row"]] / rows["rate"]
        billed_s = held * rules.slot_s if rules.billing == "slots" else seconds
        rows["cost_j"] = _drawn_w(problem, rows) * billed_s
    rows["needed"] = seconds / rules.slot_s
    lasts = (rows["needed"] <= held * (1 + SLACK)) & (rows["needed"] > (held - 1) * (1 - SLACK))
    yield has_rate & ~lasts, "duration: task {task!r} holds {held} slots, but needs {needed:.6g} at its power"
    billed_right = np.isclose(rows["energy_j"], rows["cost_j"], rtol=SLACK, atol=0)
    yield has_rate & ~billed_right, "energy: task {task!r} claims {energy_j:.10g} J, but costs {cost_j:.10g} J"


def _worst_snr_per_watt(problem: Problem, rows: Rows) -> Array:
    """The lowest β at the boundaries of the slots that each row holds."""
    first_slot = np.rint(rows["start"] / TICKS_PER_S / problem.rules.slot_s)
    if problem.rules.link.model == "fixed":
        return problem.signal.snr_per_watt(rows["window"], problem.grid.posix(first_slot))
    counts = rows["held"] + 1
    offsets = np.cumsum(counts) - counts  # where each row's boundaries begin in the list of all
    owner = np.repeat(np.arange(len(counts)), counts)
    boundaries = first_slot[owner] + np.arange(len(owner)) - offsets[owner]
    betas = problem.signal.snr_per_watt(rows["window"][owner], problem.grid.posix(boundaries))
    return np.minimum.reduceat(betas, offsets)


def _drawn_w(problem: Problem, rows: Rows) -> Array:
    """What each row's transmitter draws while it is on."""
    codes, satellites = pd.factorize(rows["satellite"])
    fleet = [problem.rules.spacecraft.of(satellite) for satellite in satellites]
    efficiency = np.array([equipment.amplifier_efficiency for equipment in fleet])
    fixed_w = np.array([equipment.transmitter_w for equipment in fleet])
    return rows["power_w"] / efficiency[codes] + fixed_w[codes]
