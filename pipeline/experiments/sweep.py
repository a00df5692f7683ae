"""Every combination of some settings, solvers and seeds, as one tidy table."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pipeline.experiments.runs import Case, Run, run_cases
from pipeline.formats.export.write import protect, save_csv
from pipeline.model.delivery import Delivery
from pipeline.scenarios.scenario import Scenario, input_files, load_scenario
from pipeline.solvers.solve import Solver, solver_name
from pipeline.tools import limits
from pipeline.tools.errors import InputError

FIGURES_OF_A_RUN = ("objective", "weight", "energy_j", "bound", "gap", "status", "tasks_sent")
_LONGEST_LABEL = 200  # characters; a longer value is numbered instead

Labels = dict[str, Any]  # what the table shows for each varied setting of a run


class Planned(NamedTuple):
    """A row of a sweep, before it is run."""

    labels: Labels
    case: Case


class _Choice(NamedTuple):
    label: Any
    value: Any


def sweep(
    scenario: Scenario | str | Path = "paper",
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    solvers: Iterable[str | Solver] | str | Solver | None = None,
    seeds: Iterable[int] | int | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    timing: bool = False,
) -> pd.DataFrame:
    """Solve every combination of some settings, solvers and seeds.

    Args:
        scenario: A scenario, or what `load_scenario()` takes.
        vary: The values of each setting to vary, as `{"lam": [0.1, 0.9], "spacecraft.battery_wh": [20, 40]}`.
            A value may be a file, a list of files or of stations, or None for the setting's default.
            A mapping in place of a list gives each value a label, as `{"stations": {"few": a, "many": b}}`.
        solvers: Names, or functions as for `solve()`. By default, the scenario's solver.
        seeds: A list, or N for 1 to N. A seed draws the tasks and drives the solver.
        out: A folder for `sweep.csv` and for the finished runs, from which a stopped sweep resumes.
        jobs: The number of local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, to run there instead.
        timing: Whether to add the column `solve_s`, which differs from run to run.

    Returns:
        A row for each run. The columns are the varied settings, `solver`, `seed`, `objective`, `weight`, `energy_j`,
        `bound`, `gap`, `status`, `tasks_sent`, perhaps `solve_s`, `data_mbit`, `mean_latency_s` and `p95_latency_s`.

    Raises:
        InputError: If any combination cannot be used. That is found before anything is solved.

    Example:
        >>> table = sweep("heavy", {"lam": [0.1, 0.9]}, solvers=["edo", "ga"], seeds=2)
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    planned = plan(scenario, vary or {}, solvers, seeds)
    cases = [row.case for row in planned]
    folder = None if out is None else Path(out)
    if folder:
        inputs = {path for case in cases for path in input_files(case.scenario)}
        protect(inputs, [folder / "sweep.csv"])

    runs = run_cases(cases, folder / "runs" if folder else None, jobs, scheduler)
    figures = [*FIGURES_OF_A_RUN, *(["solve_s"] if timing else []), *Delivery._fields]
    table = tabulate(planned, runs, figures)
    table = table.astype(dict.fromkeys(Delivery._fields, float))  # a run that sends nothing has no latency
    if folder:
        save_csv(table, folder / "sweep.csv")
    return table


def plan(scenario: Scenario, vary: Mapping[str, Any], solvers: Any, seeds: Any) -> list[Planned]:
    """List a sweep's runs, and validate every setting.

    Args:
        scenario: What all runs share.
        vary: As for `sweep()`.
        solvers: As for `sweep()`.
        seeds: As for `sweep()`.

    Returns:
        The runs in the order of the table, in which the seed changes fastest.
    """
    vary = {("lam" if key == "lambda" else key): values for key, values in vary.items()}
    if isinstance(seeds, int):
        limits.require(seeds, limits.SWEEP_RUNS, "seeds", "use fewer")
        seeds = range(1, seeds + 1)
    for key, values in (("solver", solvers), ("seed", seeds)):  # these two are always the last labels
        if values is None:
            values = vary.pop(key, getattr(scenario.settings, key))
        elif key in vary:
            raise InputError(f"{key} is varied twice; give it as {key}s only")
        vary[key] = values

    choices = {key: _choices(key, values) for key, values in vary.items()}
    runs = math.prod(len(options) for options in choices.values())
    limits.require(runs, limits.SWEEP_RUNS, "runs in the sweep", "vary less at a time")
    return [_plan_run(scenario, dict(zip(choices, chosen, strict=True))) for chosen in product(*choices.values())]


def tabulate(planned: Sequence[Planned], runs: Sequence[Run], figures: Sequence[str]) -> pd.DataFrame:
    """Join the plan and its results.

    Args:
        planned: From `plan()`.
        runs: A run for each of those.
        figures: The figures of a run to list after its labels.

    Returns:
        A row for each run.
    """
    rows = [row.labels | {name: run[name] for name in figures} for row, run in zip(planned, runs, strict=True)]
    return pd.DataFrame(rows)


def _plan_run(scenario: Scenario, chosen: Mapping[str, _Choice]) -> Planned:
    labels = {key: choice.label for key, choice in chosen.items()}
    changes = {key: choice.value for key, choice in chosen.items()}
    own_solver = changes.pop("solver") if callable(changes["solver"]) else None
    varied = ", ".join(f"{key} = {label}" for key, label in labels.items() if key not in ("solver", "seed"))
    return Planned(labels, Case(scenario.replace(**changes), own_solver, varied))


def _choices(key: str, values: Any) -> list[_Choice]:
    if isinstance(values, Mapping):
        choices = [_Choice(label, value) for label, value in values.items()]
    else:
        is_one_value = isinstance(values, str | pd.DataFrame) or not isinstance(values, Iterable)
        choices = _labelled([values] if is_one_value else list(values))
    if not choices:
        raise InputError(f"there is no value of {key} to sweep; give one or more")
    if len({repr(choice.label) for choice in choices}) < len(choices):
        raise InputError(f"two values of {key} have the same name; remove one, or give a mapping of labels to values")
    return choices


def _labelled(values: list[Any]) -> list[_Choice]:
    """Lists of files, stations or satellites go by their members' names, where those tell them apart."""
    names = [_names_of_members(value) for value in values]
    choices = []
    for number, (value, name) in enumerate(zip(values, names, strict=True), 1):
        label = name if name and names.count(name) == 1 else _label(value, number)
        choices.append(_Choice(label, value))
    return choices


def _names_of_members(value: Any) -> str:
    """As "a.tle + b.tle". It is empty unless the value is a short list of things that all have names."""
    if not isinstance(value, list | tuple):
        return ""
    names = [str(item) if isinstance(item, str | PathLike) else getattr(item, "name", "") for item in value]
    joined = " + ".join(names)
    return joined if all(names) and len(joined) <= _LONGEST_LABEL else ""


def _label(value: Any, number: int) -> Any:
    if value is None:
        return "none"
    if callable(value):
        return solver_name(value)
    if pd.api.types.is_number(value) or isinstance(value, str):
        return value
    text = str(value)
    return text if len(text) <= _LONGEST_LABEL and "\n" not in text else f"value {number}"
