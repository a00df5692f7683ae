"""`report.md`: the paper's claims beside our measurements, and what the optimum adds."""

from collections.abc import Iterable, Sequence

import pandas as pd

from pipeline.experiments.claims import FAILS, HOLDS, RULES, Claim, by_seed, ends, trend
from pipeline.experiments.paper import FIGURES, Measurements
from pipeline.scenarios.scenario import Scenario
from pipeline.scenarios.settings import Experiment
from pipeline.tools.display import SOLVER_NAMES, clock, count, markdown
from pipeline.tools.errors import some
from pipeline.tools.statistics import ENOUGH_SEEDS, shortfalls

_SCALED = " Here W_max grows with the tasks, unlike the paper's, so more tasks need not raise the objective."


def _table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (head, ["---"] * len(head), *rows))


def _finding(name: str, runs: pd.DataFrame) -> str:
    """Whether the weight–energy trade-off is the problem's own, or only EDO's."""
    best, edo = (runs[runs.solver == solver] for solver in ("search", "edo"))
    weight, energy = by_seed(best, "lam", "weight"), by_seed(best, "lam", "energy_j")
    proof = "proven optimal" if (best.status == "optimal").all() else f"proven within {100 * best.gap.max():.2f} %"
    facts = (
        f"The best schedules ({proof}) go from weight {ends(weight, 'weight')} and energy {ends(energy, 'energy_j')}."
    )
    facts = facts.replace(" → ", " to ")
    if FAILS not in (trend(weight, -1), trend(energy, -1)):
        return f"**Under {name}, the trade-off survives at the optimum.** {facts}"
    falls = trend(by_seed(edo, "lam", "weight"), -1) != FAILS
    cause = " EDO's falling weight therefore reflects where its search stops, rather than the problem itself."
    return f"**Under {name}, the optimum shows no clear trade-off.** {facts}{cause if falls else ''}"


def write_report(scenario: Scenario, experiment: Experiment, runs: Measurements, claims: list[Claim]) -> str:
    settings, most = scenario.settings, max(experiment.task_counts)
    satellites = [satellite.label for satellite in scenario.satellites] or scenario.windows.satellite.unique()
    lambdas = f"λ = {min(experiment.lambdas):g} → {max(experiment.lambdas):g}"
    share = shortfalls(runs.by_tasks).pivot_table("percent_of_bound", "num_tasks", "solver")[list(SOLVER_NAMES)]
    fronts = [
        (
            markdown(name),
            SOLVER_NAMES[solver],
            *(ends(by_seed(group, "lam", value), value) for value in ("weight", "energy_j")),
        )
        for (name, solver), group in runs.fronts.groupby(["scenario", "solver"], sort=False)
    ]
    return "\n\n".join(
        [
            f"# Reproduction of He et al. (2024): {markdown(scenario.name)}",
            f"Satellites {markdown(some(satellites))}; {count(len(scenario.windows), 'window')} in "
            f"{scenario.hours:g} h from {clock(scenario.start)}; {settings.describe()}. "
            f"Values are means of {count(experiment.seeds, 'seed')}, and the figures show 95 % intervals. "
            "The paper's plotted values are not available, so this tests what it states."
            + (" With so few seeds, the verdicts are only a first look." if experiment.seeds < ENOUGH_SEEDS else ""),
            "## The paper's claims",
            f"{sum(claim.verdict == HOLDS for claim in claims)} of {len(claims)} hold in full. "
            f"The first four rows run over {lambdas}. "
            f"The others are at λ = {settings.lam:g}, with {most} tasks unless they say otherwise."
            + (_SCALED if settings.max_weight == "auto" else ""),
            _table(
                ["Claim", "Measured", "Verdict"],
                ((text, measured, f"**{verdict}**") for text, measured, verdict in claims),
            ),
            RULES,
            "## Against the optimum",
            "The paper has no bound. Here is each objective as a share of a proven upper bound on the best schedule.",
            _table(
                ["Tasks", *SOLVER_NAMES.values()],
                ((n, *(f"{value:.2f} %" for value in row)) for n, *row in share.itertuples()),
            ),
            f"With {most} tasks, over {lambdas}:",
            _table(["Scenario", "Solver", "Weight", "Energy"], fronts),
            *(_finding(markdown(name), group) for name, group in runs.fronts.groupby("scenario", sort=False)),
            "## Figures",
            "\n".join(f"![{name.replace('_', ' ')}]({name}.png)" for name in FIGURES) + "\n",
        ]
    )
