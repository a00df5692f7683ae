"""Every combination of some settings, solvers and seeds, as one tidy table."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.experiments.runs import Case, Run, run_cases
from pipeline.formats.write import protect, save_csv
from pipeline.scenarios.scenario import Scenario, load_scenario
from pipeline.solvers.solve import Solver, solver_name
from pipeline.tools import limits
from pipeline.tools.errors import InputError

_FIGURES = ["objective", "weight", "energy_j", "bound", "gap", "status", "tasks_sent"]
Row = dict[str, Any]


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
    """A row for each run: the varied settings, the solver, the seed and the result's figures.

    vary       lists of values by setting, as {"lam": [0.1, 0.9], "link.max_power_w": [10, 100]};
               a mapping in place of a list gives labels to values that are not plain
    solvers    names, or functions as for `solve()`
    seeds      a list, or N for 1…N; a seed draws the tasks and drives the solver
    out        a folder for `sweep.csv` and for finished runs, from which a stopped sweep resumes
    jobs       local processes; every core by default
    scheduler  the address of a Dask scheduler, to run there instead
    timing     add `solve_s`, which differs from run to run
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    rows, cases = plan(scenario, vary or {}, solvers, seeds)
    folder = None if out is None else Path(out)
    if folder:
        protect({path for case in cases for path in case.scenario.inputs}, [folder / "sweep.csv"])
    runs = run_cases(cases, folder and folder / "runs", jobs, scheduler)
    table = tabulate(rows, runs, ["solve_s"] if timing else [])
    if folder:
        save_csv(table, folder / "sweep.csv")
    return table


def plan(scenario: Scenario, vary: Mapping[str, Any], solvers: Any, seeds: Any) -> tuple[list[Row], list[Case]]:
    """The labels and the case of each run. Every setting is validated here, before anything runs."""
    vary = {("lam" if key == "lambda" else key): values for key, values in vary.items()}
    if isinstance(seeds, int):
        limits.require(seeds, limits.SWEEP_RUNS, "seeds", "use fewer")
        seeds = range(1, seeds + 1)
    for key, values in (("solver", solvers), ("seed", seeds)):
        if values is not None and key in vary:
            raise InputError(f"{key} is varied twice; give it as {key}s only")
        vary[key] = vary.pop(key, getattr(scenario.settings, key)) if values is None else values
    axes = {key: _labelled(key, values) for key, values in vary.items()}
    limits.require(math.prod(map(len, axes.values())), limits.SWEEP_RUNS, "runs in the sweep", "vary less at a time")
    rows, cases = [], []
    for point in product(*axes.values()):
        changes = {key: value for key, (_, value) in zip(axes, point, strict=True)}
        own = changes.pop("solver") if callable(changes["solver"]) else None
        rows.append({key: label for key, (label, _) in zip(axes, point, strict=True)})
        cases.append(Case(scenario.replace(**changes), own))
    return rows, cases


def tabulate(rows: list[Row], runs: list[Run], more: list[str]) -> pd.DataFrame:
    return pd.DataFrame(
        row | {name: run[name] for name in _FIGURES + more} for row, run in zip(rows, runs, strict=True)
    )


def _labelled(key: str, values: Any) -> list[tuple[Any, Any]]:
    if isinstance(values, Mapping):
        pairs = list(values.items())
    else:
        values = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
        pairs = [(_label(value, number), value) for number, value in enumerate(values, 1)]
    if not pairs:
        raise InputError(f"there is no value of {key} to sweep; give one or more")
    if len({repr(label) for label, _ in pairs}) < len(pairs):
        raise InputError(f"two values of {key} have the same name; remove one, or give a mapping of labels to values")
    return pairs


def _label(value: Any, number: int) -> Any:
    if callable(value):
        return solver_name(value)
    if pd.api.types.is_number(value) or isinstance(value, str):
        return value
    return str(value) if len(str(value)) <= 200 and "\n" not in str(value) else f"value {number}"
