"""Each claim of the paper's results section, with what we measure and a verdict computed from it.

A *line* here is one line of a figure before it is averaged: a table with a row for each seed and a column for each
point along the axis.
"""

from typing import NamedTuple

import pandas as pd

from pipeline.experiments.measurements import Measurements
from pipeline.model.rules import PAPERS_SOLVERS
from pipeline.tools.display import SOLVER_NAMES, energy
from pipeline.tools.statistics import ENOUGH_SEEDS, clearly_positive

HOLDS = "holds"
IN_PART = "holds in part"
FAILS = "does not hold"
UNTESTED = "not tested"
RISING = 1
FALLING = -1

SETTLED_BY = 150  # generations, as the paper states
# The paper's words need numbers. These are ours, and every report prints them.
CONSTANT = 0.05  # of the whole gain: a later change this small is hard to see in a figure
NEGLIGIBLE = 0.001  # of the value: for a solver that starts so near its end that the whole gain is noise
SUBSTANTIAL = 0.05  # of the rival's value
RULES = (
    "Differences are paired by seed, and are *clear* when their 95 % interval excludes 0 "
    f"(or, with fewer than {ENOUGH_SEEDS} seeds, when all agree). "
    "A trend holds when the mean moves that way at every step and its ends clearly differ; "
    "it holds in part when only its ends do, or only some lines. "
    f"*Constant* means that at most {100 * CONSTANT:g} % of the whole gain, "
    f"or {100 * NEGLIGIBLE:g} % of the value, comes later. "
    f"*Substantially* means a clear lead at every task count, of {100 * SUBSTANTIAL:g} % or more at the largest; "
    "a smaller clear lead holds in part."
)


class Claim(NamedTuple):
    """A statement of the paper, the figures that bear on it, and the verdict."""

    text: str
    measured: str
    verdict: str


def judge(runs: Measurements) -> list[Claim]:
    """Test the paper's claims.

    Args:
        runs: The runs of its experiments.

    Returns:
        The ten claims, in the paper's order.
    """
    objective = _falls_with_lambda(runs.by_lambda, "objective", "The objective")
    weight = _falls_with_lambda(runs.by_lambda, "weight", "The sum of weights")
    energy_j = _falls_with_lambda(runs.by_lambda, "energy_j", "The energy")
    by_generation = _lines_by_solver(runs.convergence, "generation")
    by_tasks = _lines_by_solver(runs.by_tasks, "num_tasks")
    return [
        objective,
        weight,
        energy_j,
        _trades_off(weight, energy_j),
        _improves_at_first(by_generation),
        _settles(by_generation),
        _converges_higher(by_generation["edo"], by_generation["ga"]),
        _outperforms(by_tasks, "ga"),
        _outperforms(by_tasks, "random"),
        _rises_with_tasks(by_tasks),
    ]


def by_seed(runs: pd.DataFrame, along: str, value: str) -> pd.DataFrame:
    """Arrange runs as a line.

    Args:
        runs: A row for each seed and point.
        along: The column that is the figure's horizontal axis.
        value: The column that is its vertical axis.

    Returns:
        A row for each seed, and a column for each point, in rising order.
    """
    return runs.pivot(index="seed", columns=along, values=value)


def trend(line: pd.DataFrame, direction: int) -> str:
    """Judge whether a line moves one way.

    Args:
        line: From `by_seed()`.
        direction: RISING or FALLING.

    Returns:
        HOLDS if its ends clearly differ that way and so does every step, IN_PART if only its ends do, or FAILS.
    """
    whole_change = line.iloc[:, -1] - line.iloc[:, 0]
    if not clearly_positive(direction * whole_change):
        return FAILS
    return HOLDS if (direction * _steps(line) > 0).all() else IN_PART


def ends(line: pd.DataFrame, value: str) -> str:
    """Describe a line by its first and last mean.

    Args:
        line: From `by_seed()`.
        value: What it shows: "objective", "weight" or "energy_j".

    Returns:
        Text such as "599.5 → 399.1".
    """
    show = {"objective": "{:.3f}".format, "weight": "{:.1f}".format, "energy_j": energy}[value]
    means = line.mean()
    return f"{show(means.iloc[0])} → {show(means.iloc[-1])}"


def _steps(line: pd.DataFrame) -> pd.Series:
    return line.mean().diff().dropna()


def _lines_by_solver(runs: pd.DataFrame, along: str) -> dict[str, pd.DataFrame]:
    return {solver: by_seed(group, along, "objective") for solver, group in runs.groupby("solver")}


def _together(verdicts: list[str]) -> str:
    return verdicts[0] if len(set(verdicts)) == 1 else IN_PART


def _percent(part: float, whole: float) -> str:
    return f"{100 * part / abs(whole):+.1f} %" if whole else f"{part:+.3f}"


def _falls_with_lambda(runs: pd.DataFrame, value: str, name: str) -> Claim:
    measured, verdicts = [], []
    for tasks, group in runs.groupby("num_tasks"):
        line = by_seed(group, "lam", value)
        no_fall = _steps(line) >= 0
        exceptions = f" (no fall at {no_fall.sum()} of {len(no_fall)} steps)" if no_fall.any() else ""
        measured.append(f"{tasks} tasks: {ends(line, value)}{exceptions}")
        verdicts.append(trend(line, FALLING))
    return Claim(f"{name} falls as λ grows", "; ".join(measured), _together(verdicts))


def _trades_off(weight: Claim, energy_j: Claim) -> Claim:
    both = [weight.verdict, energy_j.verdict]
    verdict = FAILS if FAILS in both else _together(both)
    return Claim("λ trades weight against energy in EDO's schedules", "the two rows above", verdict)


def _improves_at_first(lines: dict[str, pd.DataFrame]) -> Claim:
    measured, verdicts = [], []
    for solver, line in lines.items():
        early = line.loc[:, :SETTLED_BY]
        gain = early.iloc[:, -1] - early.iloc[:, 0]
        measured.append(f"{SOLVER_NAMES[solver]}: {ends(early, 'objective')}")
        verdicts.append(HOLDS if clearly_positive(gain) else FAILS)
    return Claim("EDO and GA improve over the first generations", "; ".join(measured), _together(verdicts))


def _settles(lines: dict[str, pd.DataFrame]) -> Claim:
    text = f"Both stay constant after {SETTLED_BY} generations"
    if lines["edo"].columns[-1] <= SETTLED_BY:
        return Claim(text, "too few generations were run", UNTESTED)
    measured, verdicts = [], []
    for solver, line in lines.items():
        means = line.mean()
        final = means.iloc[-1]
        late_gain = final - means[SETTLED_BY]
        share = late_gain / (final - means[0]) if late_gain else 0
        is_constant = abs(share) <= CONSTANT or abs(late_gain) <= NEGLIGIBLE * abs(final)
        change = _percent(late_gain, means[SETTLED_BY])
        measured.append(f"{SOLVER_NAMES[solver]}: {change} after that, {100 * share:.0f} % of its whole gain")
        verdicts.append(HOLDS if is_constant else FAILS)
    return Claim(text, "; ".join(measured), _together(verdicts))


def _converges_higher(edo_line: pd.DataFrame, ga_line: pd.DataFrame) -> Claim:
    edo = edo_line.iloc[:, -1]
    ga = ga_line.iloc[:, -1]
    lead = edo - ga
    measured = f"{edo.mean():.3f} against {ga.mean():.3f} ({_percent(lead.mean(), ga.mean())})"
    return Claim("EDO converges to a better value than GA", measured, HOLDS if clearly_positive(lead) else FAILS)


def _outperforms(lines: dict[str, pd.DataFrame], rival: str) -> Claim:
    lead = lines["edo"] - lines[rival]
    rivals_mean = lines[rival].mean()
    is_clear = [clearly_positive(lead[tasks]) for tasks in lead]
    is_large = lead.mean().iloc[-1] >= SUBSTANTIAL * abs(rivals_mean.iloc[-1])
    if all(is_clear) and is_large:
        verdict = HOLDS
    elif is_clear[-1]:
        verdict = IN_PART
    else:
        verdict = FAILS
    measured = "; ".join(f"{tasks} tasks: {_percent(lead[tasks].mean(), rivals_mean[tasks])}" for tasks in lead)
    return Claim(f"EDO substantially outperforms {SOLVER_NAMES[rival]} as tasks grow", measured, verdict)


def _rises_with_tasks(lines: dict[str, pd.DataFrame]) -> Claim:
    measured = "; ".join(f"{SOLVER_NAMES[solver]}: {ends(lines[solver], 'objective')}" for solver in PAPERS_SOLVERS)
    verdict = _together([trend(lines[solver], RISING) for solver in PAPERS_SOLVERS])
    return Claim("The objective rises with the number of tasks", measured, verdict)
