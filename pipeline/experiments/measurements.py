"""The paper's experiments, and the tables behind its figures."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from pipeline.experiments.runs import Case, run_cases
from pipeline.experiments.sweep import FIGURES_OF_A_RUN, plan
from pipeline.experiments.workers import workers_starting
from pipeline.model.rules import PAPERS_SOLVERS
from pipeline.scenarios.scenario import Scenario, load_scenario
from pipeline.scenarios.settings import Experiment
from pipeline.tools.errors import warn
from pipeline.tools.statistics import shortfalls, summarise

# Each is the name of a figure's files, and of the function in `pipeline.plots` that draws it.
FIGURES = (
    "objective_vs_lambda",
    "weight_vs_lambda",
    "energy_vs_lambda",
    "convergence",
    "objective_vs_tasks",
    "against_optimum",
    "weight_energy_front",
)
POWER_LEVELS = (10, 30, 100)  # the paper gives no number, and EDO's lead over GA depends on it
_FEW_POINTS = 5  # about the fewest that show the shape of a curve


class Measurements(NamedTuple):
    """The runs of each experiment, a row for each, as a sweep gives them.

    Attributes:
        by_lambda: EDO at each λ, for a few numbers of tasks.
        by_tasks: The paper's solvers, `greedy` and `search` at each number of tasks.
        convergence: EDO and GA, with a row for each generation of each run.
        by_levels: EDO and GA with each number of power levels.
        fronts: EDO and `search` against λ, under the scenario and the one that is drawn beside it.
    """

    by_lambda: pd.DataFrame
    by_tasks: pd.DataFrame
    convergence: pd.DataFrame
    by_levels: pd.DataFrame
    fronts: pd.DataFrame


def quickened(experiment: Experiment) -> Experiment:
    """Cut an experiment down for a first look.

    Args:
        experiment: A scenario's `[experiment]` table.

    Returns:
        The same with two seeds, the ends and middle of each sweep, and a quarter of the moves of `search`.
    """
    return experiment.replace(
        seeds=min(2, experiment.seeds),
        lambdas=_ends_and_middle(experiment.lambdas),
        task_counts=sorted({experiment.task_counts[0], experiment.task_counts[-1]}),
        comparison_counts=_ends_and_middle(experiment.comparison_counts),
        moves_per_task=max(1, experiment.moves_per_task // 4),
    )


def _ends_and_middle(values: Sequence[float]) -> list[float]:
    return sorted({values[0], values[len(values) // 2], values[-1]})


def measure(scenario: Scenario, experiment: Experiment, jobs: int | None) -> Measurements:
    """Run the experiments. Nothing has a time limit, so they repeat exactly.

    Args:
        scenario: The satellites, stations and rules.
        experiment: What to vary. A seed gives the same tasks to every λ and solver.
        jobs: The number of processes, or None for one on each core.

    Returns:
        Every run.
    """
    if scenario.settings.tasks is not None:
        warn("the paper's experiments generate their tasks, so the scenario's own are not used")
    with workers_starting(jobs):
        plans = _plan_experiments(scenario, experiment)
        # Wherever a bound is reported, `search` runs on the same problem and proves one.
        cases = [case._replace(needs_bound=False) for planned in plans.values() for case in planned]
        # All run at once, so that a run that experiments share is made once. The last is the hardest for `search`:
        # if it starts first, one worker compiles all that the others will need.
        figures = {len(cases) - 1 - run.place: run.figures for run in run_cases(cases[::-1], jobs=jobs)}

    in_order = (figures[place] for place in range(len(cases)))
    tables = {}
    for name, planned in plans.items():
        columns = ["history"] if name == "convergence" else FIGURES_OF_A_RUN
        runs = zip(planned, in_order, strict=False)
        tables[name] = pd.DataFrame([case.labels | {column: run[column] for column in columns} for case, run in runs])
    tables["convergence"] = _by_generation(tables["convergence"])
    return Measurements(**tables)


def _plan_experiments(scenario: Scenario, experiment: Experiment) -> dict[str, list[Case]]:
    """The runs of each field of `Measurements`."""
    most_tasks = max(experiment.task_counts)
    scenario = scenario.replace(num_tasks=most_tasks, time_limit=None, iterations=None, gap=None)

    def runs(base: Scenario, solvers: str | Sequence[str], **vary: Any) -> list[Case]:
        return plan(base, vary, solvers, experiment.seeds)

    def searches(base: Scenario, tasks: int, **vary: Any) -> list[Case]:
        return runs(base.replace(num_tasks=tasks, iterations=experiment.moves_per_task * tasks), "search", **vary)

    by_tasks = runs(scenario, [*PAPERS_SOLVERS, "greedy"], num_tasks=experiment.comparison_counts)
    for tasks in experiment.comparison_counts:
        by_tasks += _labelled(searches(scenario, tasks), num_tasks=tasks)

    def front(name: str, base: Scenario, lambdas: Sequence[float]) -> list[Case]:
        return _labelled(runs(base, "edo", lam=lambdas) + searches(base, most_tasks, lam=lambdas), scenario=name)

    fronts = front(scenario.name, scenario, experiment.lambdas)
    if experiment.front_beside not in ("", scenario.name):
        beside = scenario.replace(generator=load_scenario(experiment.front_beside).settings.generator)
        fronts += front(experiment.front_beside, beside, _every_second(experiment.lambdas))

    return {
        "by_lambda": runs(scenario, "edo", num_tasks=experiment.task_counts, lam=experiment.lambdas),
        "by_tasks": by_tasks,
        "convergence": runs(scenario, ["edo", "ga"]),
        "by_levels": runs(scenario, ["edo", "ga"], **{"genetic.power_levels": POWER_LEVELS}),
        "fronts": fronts,
    }


def _every_second(values: Sequence[float]) -> Sequence[float]:
    """Of a long sweep, with both ends. The panel that is only there for comparison would take 40 % of the time."""
    if len(values) <= _FEW_POINTS:
        return values
    return sorted({*values[::2], values[-1]})


def _labelled(planned: list[Case], **labels: Any) -> list[Case]:
    return [case._replace(labels=labels | case.labels) for case in planned]


def _by_generation(runs: pd.DataFrame) -> pd.DataFrame:
    steps = runs.explode("history")  # each run's rows keep its index
    generation = steps.groupby(level=0).cumcount()
    return steps[["solver", "seed"]].assign(generation=generation, objective=steps.history.astype(float))


def figure_tables(runs: Measurements) -> dict[str, pd.DataFrame]:
    """Average the runs over their seeds.

    Args:
        runs: From `measure()`.

    Returns:
        The table behind each of `FIGURES`, with 95 % intervals.
    """
    by_lambda = ["num_tasks", "lam"]
    by_tasks = ["solver", "num_tasks"]
    fronts = shortfalls(runs.fronts)
    fronts["gap"] = (1 - fronts.percent_of_bound / 100).clip(lower=0)
    papers_runs = runs.by_tasks[runs.by_tasks.solver.isin(PAPERS_SOLVERS)]
    return {
        "objective_vs_lambda": summarise(runs.by_lambda, by_lambda, ["objective"]),
        "weight_vs_lambda": summarise(runs.by_lambda, by_lambda, ["weight"]),
        "energy_vs_lambda": summarise(runs.by_lambda, by_lambda, ["energy_j"]),
        "convergence": summarise(runs.convergence, ["solver", "generation"], ["objective"]),
        "objective_vs_tasks": summarise(papers_runs, by_tasks, ["objective"]),
        "against_optimum": summarise(shortfalls(runs.by_tasks), by_tasks, ["percent_of_bound", "objective", "bound"]),
        "weight_energy_front": summarise(fronts, ["scenario", "solver", "lam"], ["weight", "energy_j", "gap"]),
    }
