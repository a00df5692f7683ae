"""Loading a result folder, and checking it anew."""

from pathlib import Path

import pandas as pd

from pipeline.formats.export.write import settle
from pipeline.formats.inputs.tasks import read_schedule
from pipeline.formats.tables.table import Layout, read_table
from pipeline.model.checker import check, check_figures
from pipeline.model.result import Result
from pipeline.results.summary import SUMMARY, read_summary
from pipeline.scenarios.scenario import stored_problem
from pipeline.tools.errors import InputError, ScheduleError

_HISTORY = Layout("steps", dict.fromkeys(["step", "seconds", "objective"], ""), unused=None)
_FIGURES = ("solver", "objective", "weight", "energy_j", "bound", "status", "solve_s")


def load_result(folder: str | Path) -> Result:
    """Read a saved result, and check it against the folder's own inputs.

    Args:
        folder: A folder that `eosn run` or `save_result()` wrote, in this release or an earlier one.

    Returns:
        The result, with its problem rebuilt from the folder's files.

    Raises:
        InputError: If a file is missing or cannot be read.
        ScheduleError: If the schedule breaks a rule, or does not bear out the summary's figures.
    """
    folder = Path(folder)
    settle(folder)
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder} holds no {SUMMARY}; name a folder that `eosn run` wrote")
    summary = read_summary(folder)
    problem = stored_problem(folder)
    schedule = read_schedule(folder / "schedule.csv")

    violations = check(problem, schedule) or check_figures(problem, schedule, problem.method.lam, summary)
    if violations:
        raise ScheduleError(violations)

    history = _read_history(folder / "history.csv")
    figures = {name: summary[name] for name in _FIGURES}
    return Result(problem=problem, method=problem.method, schedule=schedule, history=history, **figures)


def _read_history(path: Path) -> pd.DataFrame:
    table = read_table(path, _HISTORY)
    history = pd.DataFrame({name: table.numbers(name) for name in _HISTORY.required})
    return history.astype({"step": int})
