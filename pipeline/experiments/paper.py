"""The paper's experiments, and the tables behind its figures."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from pipeline.experiments.runs import Case, run_cases
from pipeline.experiments.sweep import Row, plan, tabulate
from pipeline.scenarios.scenario import Scenario, load_scenario
from pipeline.scenarios.settings import Experiment
from pipeline.tools.errors import warn
from pipeline.tools.statistics import shortfalls, summarise


class Measurements(NamedTuple):
    """A row for each run, as a sweep gives them."""

    by_lambda: pd.DataFrame
    by_tasks: pd.DataFrame
    convergence: pd.DataFrame  # a row for each generation of each run
    fronts: pd.DataFrame


def quickened(experiment: Experiment) -> Experiment:
    """Two seeds, and only the ends and middle of each sweep."""

    def thinned(values: tuple[float, ...]) -> list[float]:
        return sorted({values[0], values[len(values) // 2], values[-1]})

    return experiment.replace(
        seeds=min(2, experiment.seeds),
        lambdas=thinned(experiment.lambdas),
        task_counts=sorted({experiment.task_counts[0], experiment.task_counts[-1]}),
        comparison_counts=thinned(experiment.comparison_counts),
        moves_per_task=max(1, experiment.moves_per_task // 4),
    )


def measure(scenario: Scenario, experiment: Experiment, jobs: int | None) -> Measurements:
    """A seed gives the same tasks to every λ and solver. Nothing has a time limit, so it all repeats exactly."""
    if scenario.settings.tasks is not None:
        warn("the paper's experiments generate their tasks, so the scenario's own are not used")
    most, seeds = max(experiment.task_counts), experiment.seeds
    scenario = scenario.replace(num_tasks=most, time_limit=None, iterations=None, gap=None)
    readings = {scenario.name: scenario}
    if beside := experiment.front_beside:
        readings.setdefault(beside, scenario.replace(generator=load_scenario(beside).settings.generator))
    lambdas = {"lam": experiment.lambdas}

    def best(base: Scenario, count: int) -> Scenario:
        return base.replace(num_tasks=count, iterations=experiment.moves_per_task * count)

    sweeps: list[tuple[str, Row, tuple[list[Row], list[Case]]]] = [
        ("by_lambda", {}, plan(scenario, {"num_tasks": experiment.task_counts} | lambdas, "edo", seeds)),
        ("convergence", {}, plan(scenario, {}, ["edo", "ga"], seeds)),
        ("by_tasks", {}, plan(scenario, {"num_tasks": experiment.comparison_counts}, ["edo", "ga", "random"], seeds)),
    ]
    for count in experiment.comparison_counts:
        sweeps.append(("by_tasks", {"num_tasks": count}, plan(best(scenario, count), {}, "search", seeds)))
    for name, reading in readings.items():
        sweeps.append(("fronts", {"scenario": name}, plan(reading, lambdas, "edo", seeds)))
        sweeps.append(("fronts", {"scenario": name}, plan(best(reading, most), lambdas, "search", seeds)))

    rows = [{"part": part} | labels | row for part, labels, (some, _) in sweeps for row in some]
    runs = run_cases([case for *_, (_, cases) in sweeps for case in cases], None, jobs)
    table = tabulate(rows, runs, ["history"]).astype({"num_tasks": "Int64"})
    parts = {name: part.dropna(axis=1, how="all") for name, part in table.groupby("part")}
    steps = parts["convergence"][["solver", "seed", "history"]].explode("history")
    parts["convergence"] = steps.assign(
        generation=steps.groupby(level=0).cumcount(), objective=steps.history.astype(float)
    )
    return Measurements(
        **{name: part.drop(columns=["part", "history"], errors="ignore") for name, part in parts.items()}
    )


# By the name of the function in `pipeline.plots` that draws each: its runs, their groups and the values.
FIGURES: dict[str, tuple[Callable[[Measurements], pd.DataFrame], list[str], list[str]]] = {
    "objective_vs_lambda": (lambda runs: runs.by_lambda, ["num_tasks", "lam"], ["objective"]),
    "weight_vs_lambda": (lambda runs: runs.by_lambda, ["num_tasks", "lam"], ["weight"]),
    "energy_vs_lambda": (lambda runs: runs.by_lambda, ["num_tasks", "lam"], ["energy_j"]),
    "convergence": (lambda runs: runs.convergence, ["solver", "generation"], ["objective"]),
    "objective_vs_tasks": (
        lambda runs: runs.by_tasks.query("solver != 'search'"),
        ["solver", "num_tasks"],
        ["objective"],
    ),
    "against_optimum": (
        lambda runs: shortfalls(runs.by_tasks),
        ["solver", "num_tasks"],
        ["percent_of_bound", "objective", "bound"],
    ),
    "weight_energy_front": (lambda runs: runs.fronts, ["scenario", "solver", "lam"], ["weight", "energy_j", "gap"]),
}


def figure_tables(runs: Measurements) -> dict[str, pd.DataFrame]:
    return {name: summarise(pick(runs), by, values) for name, (pick, by, values) in FIGURES.items()}
