"""Loading a result folder, and checking it anew."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.flow.result import flow_result
from pipeline.flow.tables import FlowPlan
from pipeline.formats.export.write import reading
from pipeline.formats.inputs.flow_plan import read_flow_plan
from pipeline.formats.inputs.schedule import read_schedule
from pipeline.formats.tables.table import Layout, read_table
from pipeline.model.checker import check, check_figures
from pipeline.model.problem import Problem
from pipeline.model.result import Result
from pipeline.results.compare import wrong_figures, wrong_tables
from pipeline.results.summary import SUMMARY, read_summary
from pipeline.scenarios.scenario import stored_problem
from pipeline.tools.errors import InputError, ScheduleError

_HISTORY = Layout("steps", dict.fromkeys(["step", "seconds", "objective"], ""), unused=None)
_SCARCITY = Layout("resources", dict.fromkeys(["resource", "name", "worth"], ""), unused=None)
_REASONS = Layout("tasks", dict.fromkeys(["task", "reason"], ""), unused=None)
_FIGURES = ("solver", "objective", "weight", "energy_j", "bound", "status", "solve_s")


def load_result(folder: str | Path) -> Result:
    """Read a saved result, and check its plan, figures and tables against the folder's own inputs.

    Args:
        folder: A folder that `eosn run` or `save_result()` wrote, in this release or an earlier one.

    Returns:
        The result, with its problem rebuilt from the folder's files. That problem lacks any own costs and limits,
        which the result only names, in `own_costs` and `own_limits`.

    Raises:
        InputError: If a file is missing or cannot be read.
        ScheduleError: If the plan breaks a rule, or does not bear out the summary or one of the tables.
    """
    folder = Path(folder)
    with reading(folder):
        return read_result(folder)


def read_result(folder: Path) -> Result:
    """As `load_result()`, for a caller that is already `reading()` the folder."""
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder} holds no {SUMMARY}; name a folder that `eosn run` wrote")
    summary = read_summary(folder)
    result = _rebuilt(folder, summary)
    if violations := wrong_figures(result, summary) + wrong_tables(result, folder, summary):
        raise ScheduleError(violations)
    return result


def _rebuilt(folder: Path, summary: Mapping[str, Any]) -> Result:
    problem = stored_problem(folder)
    history = _read_history(folder / "history.csv")
    scarcity = _read_scarcity(folder / "scarcity.csv") if "scarcity.csv" in summary["files"] else None
    if problem.rules.delivery != "whole":
        plan = FlowPlan(*read_flow_plan(folder))
        stopped = "feasible" if summary["status"] == "optimal" else summary["status"]  # only the gap can say "optimal"
        given = {"bound": summary["bound"], "solve_s": summary["solve_s"], "history": history, "scarcity": scarcity}
        return flow_result(problem, problem.method, summary["solver"], plan, stopped=stopped, **given)

    schedule = read_schedule(folder / "schedule.csv")
    if violations := check(problem, schedule) or check_figures(problem, schedule, problem.method.lam, summary):
        raise ScheduleError(violations)
    figures = {name: summary[name] for name in _FIGURES}
    figures["saved_terms"] = _saved_terms(folder, summary, problem, schedule)
    return Result(
        problem=problem, method=problem.method, schedule=schedule, history=history, scarcity=scarcity, **figures
    )


def _saved_terms(folder: Path, summary: Mapping[str, Any], problem: Problem, schedule: pd.DataFrame) -> Any:
    """The names of own terms, the sums of the costs, and the reasons for leaving tasks out. None with no such terms."""
    terms = {"own_costs": summary.get("own_costs", {}), "own_limits": summary.get("own_limits", [])}
    if not any(terms.values()):
        return None
    left_out = problem.tasks[~problem.tasks.task.isin(schedule.task)]
    reasons: dict[str, str] = {}
    if (path := folder / "unscheduled.csv").exists():
        table = read_table(path, _REASONS, may_be_empty=True)
        reasons = dict(zip(table.texts("task"), table.texts("reason"), strict=True))
    return terms | {"reasons": [reasons.get(task, "unknown") for task in left_out.task]}


def _read_history(path: Path) -> pd.DataFrame:
    table = read_table(path, _HISTORY)
    history = pd.DataFrame({name: table.numbers(name) for name in _HISTORY.required})
    return history.astype({"step": int})


def _read_scarcity(path: Path) -> pd.DataFrame:
    table = read_table(path, _SCARCITY, may_be_empty=True)
    scarcity = {"resource": table.texts("resource"), "name": table.texts("name"), "worth": table.numbers("worth")}
    return pd.DataFrame(scarcity).astype({"resource": str, "name": str, "worth": float})
