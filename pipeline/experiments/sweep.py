"""Every combination of some settings, solvers and seeds, as one tidy table."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import is_dataclass
from functools import partial
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pipeline.engine.solver import Solver, solver_name
from pipeline.experiments.runs import Case, Outcome, blamed, run_cases
from pipeline.formats.export.write import protect, save_csv
from pipeline.model.problem import Problem
from pipeline.model.result import Result
from pipeline.scenarios.scenario import Scenario, input_files, load_scenario
from pipeline.scenarios.settings import Settings
from pipeline.tools import limits
from pipeline.tools.errors import InputError

FIGURES_OF_A_RUN = ("objective", "weight", "energy_j", "bound", "gap", "status", "tasks_sent")
_DELIVERY = ("data_mbit", "mean_latency_s", "p95_latency_s")
_OF_FLOWING_DATA = ("on_board_mbit", "lost_mbit", "peak_on_board_mbit", "mean_rate_mbps", "cost")
_LONGEST_LABEL = 200  # characters; a longer value is numbered instead

Metrics = Mapping[str, Callable[[Result], Any]]


class _Choice(NamedTuple):
    label: Any
    value: Any


def sweep(
    scenario: Scenario | str | Path = "paper",
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    solvers: Any = None,
    seeds: Iterable[int] | int | None = None,
    change: Callable[..., Problem] | None = None,
    metrics: Metrics | None = None,
    results: bool = False,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    timing: bool = False,
    **settings: Any,
) -> pd.DataFrame:
    """Solve every combination of some settings, solvers and seeds.

    Args:
        scenario: A scenario, or what `load_scenario()` takes.
        vary: The values of each setting to vary, as `{"lam": [0.1, 0.9], "spacecraft.battery_wh": [20, 40]}`.
            A value may be a file, a list of files or of stations, or None for the setting's default.
            A mapping in place of a list gives each value a label, as `{"stations": {"few": a, "many": b}}`.
        solvers: One or more of what `solve()` takes, or a mapping of labels to those. By default, the scenario's.
        seeds: A list, or N for 1 to N. A seed draws the tasks and drives the solver.
        change: A function that takes each problem and returns the one to solve, as with own costs or limits.
            Its further parameters get the values of the same name in `vary`.
        metrics: Further columns by name, each a function of a run's `Result`.
        results: Whether to add the column `result`, with each run's `Result`.
        out: A folder for `sweep.csv` and for the finished runs, from which a stopped sweep resumes.
        jobs: The number of local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, to run there instead.
        timing: Whether to add the column `solve_s`, which differs from run to run.
        **settings: Settings that all runs share, such as `time_limit=1` or `num_tasks=100`.

    Returns:
        A row for each run. The columns are the varied settings, `solver`, `seed`, `objective`, `weight`, `energy_j`,
        `bound`, `gap`, `status`, `tasks_sent`, perhaps `solve_s`, `data_mbit`, `mean_latency_s` and `p95_latency_s`.
        Data that flows adds `on_board_mbit`, `lost_mbit`, `peak_on_board_mbit`, `mean_rate_mbps` and `cost`.
        Then come the metrics, and `result`.

    Raises:
        InputError: If any combination cannot be used. That is found before anything is solved.
        Exception: Whatever a run raises, with its solver and seed in the message. Its attribute `runs` is the table of
            the runs that had finished.

    Example:
        >>> table = sweep("heavy", {"lam": [0.1, 0.9]}, solvers=["edo", "ga"], seeds=2)
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    cases = plan(scenario.replace(**settings) if settings else scenario, vary or {}, solvers, seeds, change)
    metrics = _valid_metrics(metrics or {}, cases[0])
    folder = None if out is None else Path(out)
    if folder:
        inputs = {path for case in cases for path in input_files(case.scenario)}
        protect(inputs, [folder / "sweep.csv"])

    figures = [*FIGURES_OF_A_RUN, *(["solve_s"] if timing else []), *_DELIVERY, *_OF_FLOWING_DATA]
    columns = [*cases[0].labels, *figures, *metrics, "result"]
    rows = {}
    try:
        for outcome in run_cases(cases, folder and folder / "runs", jobs, scheduler, results=results or bool(metrics)):
            case = cases[outcome.place]
            row = case.labels | {name: outcome.figures[name] for name in figures if name in outcome.figures}
            rows[outcome.place] = (
                row | _measured(outcome, metrics, case) | ({"result": outcome.result} if results else {})
            )
    except (Exception, KeyboardInterrupt) as error:
        error.runs = _table(rows, columns)  # type: ignore[union-attr]
        raise
    table = _table(rows, columns)
    if folder:
        save_csv(table.drop(columns="result", errors="ignore"), folder / "sweep.csv")
    return table


def _valid_metrics(metrics: Any, case: Case) -> Metrics:
    if not isinstance(metrics, Mapping) or not all(map(callable, metrics.values())):
        raise InputError('metrics must map names to functions of a result, as {"rows": lambda r: len(r.schedule)}')
    for name in metrics:
        if name in (*case.labels, *FIGURES_OF_A_RUN, *_DELIVERY, "result"):
            raise InputError(f"the table already has a column {name}; give your metric another name")
    return metrics


def _measured(outcome: Outcome, metrics: Metrics, case: Case) -> dict[str, Any]:
    """A run's metrics. They are worked out here and never stored, so an edited one needs no new run."""
    values = {}
    for name, metric in metrics.items():
        assert outcome.result is not None
        try:
            values[name] = metric(outcome.result)
        except Exception as error:
            blamed(error, f"the metric {name}, on the result of {case.describe()}")
            raise
    return values


def _table(rows: Mapping[int, dict[str, Any]], columns: Sequence[str]) -> pd.DataFrame:
    table = pd.DataFrame([rows[place] for place in sorted(rows)])
    table = table[[name for name in dict.fromkeys(columns) if name in table]]
    return table.astype({name: float for name in _DELIVERY if name in table})  # a run that sends nothing has no latency


def plan(
    scenario: Scenario, vary: Mapping[str, Any], solvers: Any, seeds: Any, change: Callable[..., Problem] | None = None
) -> list[Case]:
    """List a sweep's runs, and validate every setting.

    Args:
        scenario: What all runs share.
        vary: As for `sweep()`.
        solvers: As for `sweep()`.
        seeds: As for `sweep()`.
        change: As for `sweep()`.

    Returns:
        The runs in the order of the table, in which the seed changes fastest.
    """
    vary = {("lam" if key == "lambda" else key): values for key, values in vary.items()}
    parameters = _varied_parameters(change, vary)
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

    cases = []
    changes: dict[str, partial[Problem] | None] = {}  # one for each λ and value of its parameters
    for combination in product(*choices.values()):
        chosen = dict(zip(choices, combination, strict=True))
        labels = {key: choice.label for key, choice in chosen.items()}
        values = {key: choice.value for key, choice in chosen.items()}
        bound_change = change and partial(change, **{name: values[name] for name in parameters})
        bound_change = changes.setdefault(repr([labels.get(name) for name in (*parameters, "lam")]), bound_change)
        is_own = isinstance(values["solver"], Solver) or callable(values["solver"])
        own_solver = values.pop("solver") if is_own else None
        settings = {
            key: value for key, value in values.items() if key in Settings.model_fields or key not in parameters
        }
        cases.append(Case(scenario.replace(**settings), labels, own_solver, bound_change))
    return cases


def _varied_parameters(change: Callable[..., Problem] | None, vary: Mapping[str, Any]) -> list[str]:
    """The keys of `vary` that are parameters of `change`, after the problem."""
    if change is None:
        return []
    if not callable(change):
        raise InputError("change must be a function that takes a problem and returns another")
    signature = inspect.signature(change)
    names = [name for name in list(signature.parameters)[1:] if name in vary]
    try:
        signature.bind("the problem", **dict.fromkeys(names))
    except TypeError as error:
        raise InputError(f"change cannot be called ({error}); it gets the problem, and values from vary") from None
    if taken := [name for name in names if name in (*FIGURES_OF_A_RUN, *_DELIVERY, *_OF_FLOWING_DATA, "result")]:
        raise InputError(f"the table already has a column {taken[0]}; give that parameter of change another name")
    return names


def _choices(key: str, values: Any) -> list[_Choice]:
    if isinstance(values, Mapping):
        choices = [_Choice(label, value) for label, value in values.items()]
    else:
        is_one_value = isinstance(values, str | pd.DataFrame) or callable(values) or not isinstance(values, Iterable)
        listed = [values] if is_one_value else list(values)
        choices = list(map(_Choice, _solvers_labels(listed) if key == "solver" else _labels(listed), listed))
    if not choices:
        raise InputError(f"there is no value of {key} to sweep; give one or more")
    if len({repr(choice.label) for choice in choices}) < len(choices):
        raise InputError(f"two values of {key} have the same name; remove one, or give a mapping of labels to values")
    return choices


def _solvers_labels(solvers: list[Any]) -> list[str]:
    """Their names. Dataclasses of one kind go by their fields as well, as "Restarts(tries=5)"."""
    names = [solver_name(solver) for solver in solvers]
    return [
        repr(solver) if names.count(name) > 1 and is_dataclass(solver) and " at 0x" not in repr(solver) else name
        for solver, name in zip(solvers, names, strict=True)
    ]


def _labels(values: list[Any]) -> list[Any]:
    """Lists of files, stations or satellites go by their members' names, where those tell them apart."""
    names = [_names_of_members(value) for value in values]
    return [
        name if name and names.count(name) == 1 else _label(value, number)
        for number, (value, name) in enumerate(zip(values, names, strict=True), 1)
    ]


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
        return getattr(value, "__name__", f"value {number}")
    if pd.api.types.is_number(value) or isinstance(value, str):
        return value
    text = str(value)
    return text if len(text) <= _LONGEST_LABEL and "\n" not in text else f"value {number}"
