"""`report.md`: the paper's claims beside our measurements, and what the optimum adds."""

from collections.abc import Iterable, Sequence

import pandas as pd

from pipeline.experiments.claims import FAILS, FALLING, HOLDS, RULES, Claim, by_seed, ends, trend
from pipeline.experiments.measurements import FIGURES, Measurements
from pipeline.scenarios.scenario import Scenario
from pipeline.scenarios.settings import Experiment
from pipeline.tools.display import SOLVER_NAMES, clock, count, markdown
from pipeline.tools.errors import some
from pipeline.tools.statistics import clearly_positive, half_width, shortfalls

_FIRST_LOOK = (
    "**This is only a first look.** With so few seeds and points, a trend can seem to hold where a full run shows that "
    "it does not. Do not cite these verdicts."
)


def write_report(
    scenario: Scenario, experiment: Experiment, runs: Measurements, claims: list[Claim], *, first_look: bool
) -> str:
    """Put a reproduction into words.

    Args:
        scenario: What was run.
        experiment: What was varied.
        runs: What came of it.
        claims: The verdicts on those runs.
        first_look: Whether there were too few seeds or points to rely on the verdicts, which are then not counted.

    Returns:
        Markdown, which links to the figures in the same folder.
    """
    paragraphs = [
        f"# Reproduction of He et al. (2024): {markdown(scenario.name)}",
        _introduction(scenario, experiment),
        "## The paper's claims",
        f"{_FIRST_LOOK if first_look else _score(claims)} {_about_the_claims(scenario, experiment)}",
        _table(["Claim", "Measured", "Verdict"], [(c.text, c.measured, f"**{c.verdict}**") for c in claims]),
        RULES,
        "## The number of power levels",
        _about_power_levels(scenario, experiment),
        _leads_by_power_levels(runs.by_levels),
        "## Against a greedy schedule",
        _about_greedy(runs.by_tasks),
        _leads_of_greedy(runs.by_tasks),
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
    return (
        f"Satellites {markdown(some(satellites))}; {count(len(scenario.windows), 'window')} in "
        f"{scenario.hours:g} h from {clock(scenario.start)}; {scenario.settings.describe()}. "
        f"Values are means of {count(experiment.seeds, 'seed')}, and the figures show 95 % intervals. "
        "The paper's plotted values are not available, so this tests what it states."
    )


def _score(claims: list[Claim]) -> str:
    return f"{sum(claim.verdict == HOLDS for claim in claims)} of {len(claims)} hold in full."


def _about_the_claims(scenario: Scenario, experiment: Experiment) -> str:
    text = (
        f"The first four rows run over {_range_of_lambda(experiment)}. "
        f"The others are at λ = {scenario.settings.lam:g}, with {max(experiment.task_counts)} tasks "
        "unless they say otherwise."
    )
    if scenario.settings.max_weight == "auto":
        text += " Here W_max grows with the tasks, unlike the paper's, so more tasks need not raise the objective."
    return text


def _lead(ahead: pd.Series, behind: pd.Series) -> list[str]:
    """Cells for two solvers' objectives by seed: each mean, and the first one's lead with its 95 % interval."""
    lead = 100 * (ahead - behind) / (abs(behind.mean()) or 1)
    margin = f" ± {half_width(lead.std(), len(lead)):.2f}" if len(lead) > 1 else ""
    return [f"{ahead.mean():.3f}", f"{behind.mean():.3f}", f"{lead.mean():+.2f}{margin} %"]


def _objectives(runs: pd.DataFrame, solver: str, along: str) -> pd.DataFrame:
    return by_seed(runs[runs.solver == solver], along, "objective")


def _about_power_levels(scenario: Scenario, experiment: Experiment) -> str:
    return (
        "EDO and GA differ only in their grids of powers: EDO's begins at P\\*, the least power that meets the "
        "required rate, and GA's at 0 W. So any lead of EDO depends on the number of levels, which the paper does "
        f"not give. The rest of this report uses {scenario.settings.genetic.power_levels}. These are the objectives "
        f"with {max(experiment.task_counts)} tasks, and the lead with its 95 % interval."
    )


def _leads_by_power_levels(runs: pd.DataFrame) -> str:
    edo, ga = (_objectives(runs, solver, "genetic.power_levels") for solver in ("edo", "ga"))
    return _table(["Power levels", "EDO", "GA", "EDO's lead"], [[n, *_lead(edo[n], ga[n])] for n in edo])


def _about_greedy(runs: pd.DataFrame) -> str:
    lead = _objectives(runs, "greedy", "num_tasks") - _objectives(runs, "edo", "num_tasks")
    if all(clearly_positive(lead[tasks]) for tasks in lead):
        finding = "A plain greedy schedule beats EDO at every number of tasks."
    elif all(clearly_positive(-lead[tasks]) for tasks in lead):
        finding = "EDO beats a plain greedy schedule at every number of tasks."
    else:
        finding = "Neither EDO nor a plain greedy schedule is clearly ahead at every number of tasks."
    return (
        f"**{finding}** The paper has no such baseline. The solver `greedy` takes first what is worth most per slot, "
        "and then slows each task down where that saves energy. Unlike EDO, it is not tied to a grid of powers."
    )


def _leads_of_greedy(runs: pd.DataFrame) -> str:
    greedy, edo = (_objectives(runs, solver, "num_tasks") for solver in ("greedy", "edo"))
    return _table(["Tasks", "Greedy", "EDO", "Greedy's lead"], [[n, *_lead(greedy[n], edo[n])] for n in edo])


def _shares_of_bound(runs: pd.DataFrame) -> str:
    shares = shortfalls(runs).pivot_table("percent_of_bound", index="num_tasks", columns="solver")
    solvers = list(runs.solver.unique())
    rows = []
    for tasks, share in shares.iterrows():
        rows.append([tasks, *(f"{share[solver]:.2f} %" for solver in solvers)])
    return _table(["Tasks", *(SOLVER_NAMES[solver] for solver in solvers)], rows)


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
