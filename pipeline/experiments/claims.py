"""Each claim of the paper's results section, with what we measure and a verdict computed from it."""

from typing import NamedTuple

import pandas as pd

from pipeline.experiments.paper import Measurements
from pipeline.tools.display import SOLVER_NAMES, energy
from pipeline.tools.statistics import ENOUGH_SEEDS, clearly_positive

HOLDS, IN_PART, FAILS, UNTESTED = "holds", "holds in part", "does not hold", "not tested"
SETTLED_BY = 150  # generations
CONSTANT = 0.05  # of the whole gain
NEGLIGIBLE = 0.001  # of the value
SUBSTANTIAL = 0.05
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
    text: str
    measured: str
    verdict: str


def by_seed(runs: pd.DataFrame, along: str, value: str) -> pd.DataFrame:
    """A row for each seed, and a column for each value of `along`, in order."""
    return runs.pivot(index="seed", columns=along, values=value)


def trend(line: pd.DataFrame, sign: int) -> str:
    if not clearly_positive(sign * (line.iloc[:, -1] - line.iloc[:, 0])):
        return FAILS
    return HOLDS if (sign * line.mean().diff().dropna() > 0).all() else IN_PART


def ends(line: pd.DataFrame, value: str) -> str:
    show = {"objective": "{:.3f}".format, "weight": "{:.1f}".format, "energy_j": energy}[value]
    return " → ".join(map(show, line.mean().iloc[[0, -1]]))


def _together(verdicts: list[str]) -> str:
    return verdicts[0] if len(set(verdicts)) == 1 else IN_PART


def _exceptions(line: pd.DataFrame) -> str:
    steps = line.mean().diff().dropna()
    return f" (no fall at {(steps >= 0).sum()} of {len(steps)} steps)" if (steps >= 0).any() else ""


def _falls_with_lambda(runs: pd.DataFrame, value: str, name: str) -> Claim:
    lines = {count: by_seed(group, "lam", value) for count, group in runs.groupby("num_tasks")}
    measured = "; ".join(f"{count} tasks: {ends(line, value)}{_exceptions(line)}" for count, line in lines.items())
    return Claim(f"{name} falls as λ grows", measured, _together([trend(line, -1) for line in lines.values()]))


def _percent(part: float, whole: float) -> str:
    return f"{100 * part / abs(whole):+.1f} %" if whole else f"{part:+.3f}"


def _late_change(name: str, mean: pd.Series) -> tuple[str, str]:
    """What a solver still gains once it should have settled, and whether that counts as constant."""
    late = mean.iloc[-1] - mean[SETTLED_BY]
    share = late / (mean.iloc[-1] - mean[0]) if late else 0
    constant = abs(share) <= CONSTANT or abs(late) <= NEGLIGIBLE * abs(mean.iloc[-1])
    measured = f"{name}: {_percent(late, mean[SETTLED_BY])} after that, {100 * share:.0f} % of its whole gain"
    return measured, HOLDS if constant else FAILS


def _convergence(runs: pd.DataFrame) -> list[Claim]:
    lines = {SOLVER_NAMES[name]: by_seed(group, "generation", "objective") for name, group in runs.groupby("solver")}
    rises = Claim(
        "EDO and GA improve over the first generations",
        "; ".join(f"{name}: {ends(line.loc[:, :SETTLED_BY], 'objective')}" for name, line in lines.items()),
        _together(
            [trend(line.loc[:, :SETTLED_BY].iloc[:, [0, -1]].set_axis([0, 1], axis=1), 1) for line in lines.values()]
        ),
    )
    settles = Claim(f"Both stay constant after {SETTLED_BY} generations", "too few generations were run", UNTESTED)
    if lines["EDO"].columns[-1] > SETTLED_BY:
        late = [_late_change(name, line.mean()) for name, line in lines.items()]
        settles = settles._replace(
            measured="; ".join(measured for measured, _ in late), verdict=_together([verdict for _, verdict in late])
        )
    edo, ga = lines["EDO"].iloc[:, -1], lines["GA"].iloc[:, -1]
    measured = f"{edo.mean():.3f} against {ga.mean():.3f} ({_percent((edo - ga).mean(), ga.mean())})"
    return [
        rises,
        settles,
        Claim("EDO converges to a better value than GA", measured, HOLDS if clearly_positive(edo - ga) else FAILS),
    ]


def _outperforms(edo: pd.DataFrame, rival: pd.DataFrame, name: str) -> Claim:
    lead, level = edo - rival, rival.mean()
    clear = [clearly_positive(lead[count]) for count in lead]
    large = lead.mean().iloc[-1] >= SUBSTANTIAL * abs(level.iloc[-1])
    measured = "; ".join(f"{count} tasks: {_percent(lead[count].mean(), level[count])}" for count in lead)
    verdict = HOLDS if all(clear) and large else IN_PART if clear[-1] else FAILS
    return Claim(f"EDO substantially outperforms {name} as tasks grow", measured, verdict)


def judge(runs: Measurements) -> list[Claim]:
    objective, weight, energy_j = (
        _falls_with_lambda(runs.by_lambda, value, name)
        for value, name in (
            ("objective", "The objective"),
            ("weight", "The sum of weights"),
            ("energy_j", "The energy"),
        )
    )
    both = (weight.verdict, energy_j.verdict)
    balance = Claim(
        "λ trades weight against energy in EDO's schedules",
        "the two rows above",
        FAILS if FAILS in both else _together(list(both)),
    )
    lines = {name: by_seed(group, "num_tasks", "objective") for name, group in runs.by_tasks.groupby("solver")}
    compared = ("edo", "ga", "random")
    grows = Claim(
        "The objective rises with the number of tasks",
        "; ".join(f"{SOLVER_NAMES[name]}: {ends(lines[name], 'objective')}" for name in compared),
        _together([trend(lines[name], 1) for name in compared]),
    )
    leads = [_outperforms(lines["edo"], lines[name], SOLVER_NAMES[name]) for name in compared[1:]]
    return [objective, weight, energy_j, balance, *_convergence(runs.convergence), *leads, grows]
