"""`report.md`: the paper's claims beside our measurements, and what the optimum adds."""

from collections.abc import Iterable, Sequence

import pandas as pd

from pipeline.experiments.claims import FAILS, FALLING, HOLDS, RULES, Claim, by_seed, ends, trend
from pipeline.experiments.measurements import FIGURES, Measurements
from pipeline.scenarios.scenario import Scenario
from pipeline.scenarios.settings import Experiment
from pipeline.tools.display import SOLVER_NAMES, clock, count, markdown
from pipeline.tools.errors import some
from pipeline.tools.statistics import ENOUGH_SEEDS, shortfalls


def write_report(scenario: Scenario, experiment: Experiment, runs: Measurements, claims: list[Claim]) -> str:
    """Put a reproduction into words.

    Args:
        scenario: What was run.
        experiment: What was varied.
        runs: What came of it.
        claims: The verdicts on those runs.

    Returns:
        Markdown, which links to the figures in the same folder.
    """
    paragraphs = [
        f"# Reproduction of He et al. (2024): {markdown(scenario.name)}",
        _introduction(scenario, experiment),
        "## The paper's claims",
        _about_the_claims(scenario, experiment, claims),
        _table(["Claim", "Measured", "Verdict"], [(c.text, c.measured, f"**{c.verdict}**") for c in claims]),
        RULES,
        "## Against the optimum",
        "The paper has no bound. Here is each objective as a share of a proven upper bound on the best schedule.",
        _shares_of_bound(runs.by_tasks),
        f"With {max(experiment.task_counts)} tasks, over {_range_of_lambda(experiment)}:",
        _ends_of_fronts(runs.fronts),
        *(_finding(markdown(name), group) for name, group in runs.fronts.groupby("scenario", sort=False)),
        "## Figures",
        "\n".join(f"![{name.replace('_', ' ')}]({name}.png)" for name in FIGURES),
    ]
    return "\n\n".join(paragraphs) + "\n"


def _table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    rule = ["---"] * len(head)
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (head, rule, *rows))


def _range_of_lambda(experiment: Experiment) -> str:
    return f"λ = {min(experiment.lambdas):g} → {max(experiment.lambdas):g}"


def _introduction(scenario: Scenario, experiment: Experiment) -> str:
    satellites = [satellite.label for satellite in scenario.satellites] or scenario.windows.satellite.unique()
    text = (
        f"Satellites {markdown(some(satellites))}; {count(len(scenario.windows), 'window')} in "
        f"{scenario.hours:g} h from {clock(scenario.start)}; {scenario.settings.describe()}. "
        f"Values are means of {count(experiment.seeds, 'seed')}, and the figures show 95 % intervals. "
        "The paper's plotted values are not available, so this tests what it states."
    )
    if experiment.seeds < ENOUGH_SEEDS:
        text += " With so few seeds, the verdicts are only a first look."
    return text


def _about_the_claims(scenario: Scenario, experiment: Experiment, claims: list[Claim]) -> str:
    holding = sum(claim.verdict == HOLDS for claim in claims)
    text = (
        f"{holding} of {len(claims)} hold in full. The first four rows run over {_range_of_lambda(experiment)}. "
        f"The others are at λ = {scenario.settings.lam:g}, with {max(experiment.task_counts)} tasks "
        "unless they say otherwise."
    )
    if scenario.settings.max_weight == "auto":
        text += " Here W_max grows with the tasks, unlike the paper's, so more tasks need not raise the objective."
    return text


def _shares_of_bound(runs: pd.DataFrame) -> str:
    shares = shortfalls(runs).pivot_table("percent_of_bound", index="num_tasks", columns="solver")
    rows = []
    for tasks, share in shares.iterrows():
        rows.append([tasks, *(f"{share[solver]:.2f} %" for solver in SOLVER_NAMES)])
    return _table(["Tasks", *SOLVER_NAMES.values()], rows)


def _ends_of_fronts(runs: pd.DataFrame) -> str:
    rows = []
    for (name, solver), group in runs.groupby(["scenario", "solver"], sort=False):
        weight = ends(by_seed(group, "lam", "weight"), "weight")
        energy = ends(by_seed(group, "lam", "energy_j"), "energy_j")
        rows.append([markdown(name), SOLVER_NAMES[solver], weight, energy])
    return _table(["Scenario", "Solver", "Weight", "Energy"], rows)


def _finding(name: str, runs: pd.DataFrame) -> str:
    """Whether the trade-off between weight and energy is the problem's own, or only EDO's."""
    best = runs[runs.solver == "search"]
    weight = by_seed(best, "lam", "weight")
    energy = by_seed(best, "lam", "energy_j")
    proof = "proven optimal" if (best.status == "optimal").all() else f"proven within {100 * best.gap.max():.2f} %"
    figures = f"weight {ends(weight, 'weight')} and energy {ends(energy, 'energy_j')}".replace(" → ", " to ")
    facts = f"The best schedules ({proof}) go from {figures}."
    if FAILS not in (trend(weight, FALLING), trend(energy, FALLING)):
        return f"**Under {name}, the trade-off survives at the optimum.** {facts}"

    text = f"**Under {name}, the optimum shows no clear trade-off.** {facts}"
    edos_weight = by_seed(runs[runs.solver == "edo"], "lam", "weight")
    if trend(edos_weight, FALLING) != FAILS:
        text += " EDO's falling weight therefore reflects where its search stops, rather than the problem itself."
    return text
