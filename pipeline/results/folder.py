"""A result folder: everything needed to check a run, or run it again, with nothing else."""

import hashlib
import json
import platform
from collections.abc import Container, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w
from pydantic import BaseModel

from pipeline import __version__
from pipeline.tools.errors import InputError, ScheduleError, expect
from pipeline.formats.omm import omm_table
from pipeline.formats.stations import station_table
from pipeline.formats.table import Layout, from_csv
from pipeline.formats.tasks import read_schedule
from pipeline.formats.text import fault, parse_json, read_text
from pipeline.formats.toml import FORMAT_VERSION, require_version
from pipeline.formats.windows import read_windows
from pipeline.formats.write import protect, replacing_files, settle, write_csv
from pipeline.model.checker import check, check_figures
from pipeline.model.problem import Problem
from pipeline.model.result import Result
from pipeline.scenarios.scenario import load_scenario

_INPUTS = ("scenario.toml", "eclipses.csv", "tasks.csv", "stations.csv", "elements.csv", "windows.csv", "imported.csv")
_FILES = (*_INPUTS, "summary.json", "schedule.csv", "unscheduled.csv", "history.csv", "timeline.png", "gantt.png")
_FIGURES = ("objective", "weight", "energy_j", "bound", "gap", "solve_s")
_HISTORY = Layout("steps", dict.fromkeys(["step", "seconds", "objective"], ""), unused=None)


def require_room(problem: Problem, folder: Path) -> set[str]:
    """Refuse a folder in which saving would fail, or replace an input or any file that is not an earlier result's.

    Return the names of that earlier result's files.
    """
    protect(problem.origin.files, [folder / name for name in _FILES])
    settle(folder)
    ours = _files_of_result(folder)
    for name in _FILES:
        if name not in ours and (folder / name).exists():
            raise InputError(
                f"{folder / name} is not as a run wrote it, and would be overwritten; choose another --out"
            )
    return ours


def _files_of_result(folder: Path) -> set[str]:
    """Those that an earlier run wrote there, less the inputs that have been edited since."""
    try:
        digests = dict(_read_summary(folder / "summary.json")["files"])
    except (ValueError, KeyError, TypeError):
        return set()
    edited = {name for name in _INPUTS if (folder / name).is_file() and _digest(folder / name) != digests.get(name)}
    return {"summary.json", *digests} - edited


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


def save_result(result: Result, folder: str | Path, *, pictures: bool = True) -> None:
    """Write the tables, the summary, the resolved scenario and two pictures. They replace earlier ones together."""
    expect(result, Result, "what solve() returns")
    folder, problem = Path(folder), result.problem
    problem.require_unedited()
    earlier = require_room(problem, folder)
    tables = {"windows": problem.windows, "tasks": problem.tasks, "schedule": result.schedule}
    tables |= {"unscheduled": result.unscheduled, "history": result.history}
    if problem.satellites:
        tables["elements"] = omm_table(problem.satellites)
    elif (imported := problem.origin.imported) is not None and len(imported) > len(problem.windows):
        tables["imported"] = imported  # tasks may name satellites whose windows all lie outside the horizon
    if problem.eclipses is not None:
        tables["eclipses"] = problem.eclipses
    if problem.stations:
        tables["stations"] = station_table(problem.stations)
    versions = {"eosn-offload": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "numba", "sgp4", "skyfield")}
    with replacing_files(folder) as draft:
        for name, table in tables.items():
            write_csv(table, draft / f"{name}.csv")
        (draft / "scenario.toml").write_text(tomli_w.dumps(_resolved(result, tables)), encoding="utf-8")
        if pictures:
            from pipeline.plots import schedules, style  # matplotlib is slow to import

            style.save(schedules.timeline, problem.windows, draft / "timeline.png")
            style.save(schedules.gantt, result, draft / "gantt.png")
        files = {path.name: _digest(path) for path in sorted(draft.iterdir())}
        summary = {"format_version": FORMAT_VERSION, **result.summary(), "versions": versions, "files": files}
        (draft / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    for name in earlier.intersection(_FILES) - {"summary.json", *files}:
        (folder / name).unlink(missing_ok=True)


def _resolved(result: Result, tables: Container[str]) -> dict[str, Any]:
    """The settings as they were used, naming only files in the folder."""
    problem = result.problem
    values = dict(problem.origin.settings) | dict(problem.rules) | dict(result.method)
    values |= dict.fromkeys(["tle", "walker", "satellites", "stations", "windows", "num_tasks"])
    values |= {"start": problem.grid.start, "hours": problem.grid.hours, "tasks": "tasks.csv"}
    windows = "imported.csv" if "imported" in tables else "windows.csv"
    values |= {"tle": "elements.csv"} if problem.satellites else {"windows": windows}
    values |= {"stations": "stations.csv"} if problem.stations else {}
    values["eclipses"] = "eclipses.csv" if "eclipses" in tables else None
    values["lambda"] = values.pop("lam")
    return {"format_version": FORMAT_VERSION} | _plain(values)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping | BaseModel):
        return {key: _plain(inner) for key, inner in dict(value).items() if inner is not None}
    return value


def load_result(folder: str | Path) -> Result:
    """A saved result, checked anew against its own windows and tasks. Raises `ScheduleError` if it fails."""
    folder = Path(folder)
    settle(folder)
    if not (folder / "summary.json").is_file():
        raise InputError(f"{folder} holds no summary.json; name a folder that `eosn run` wrote")
    summary = _read_summary(folder / "summary.json")
    problem = load_scenario(folder).problem_on(read_windows(folder / "windows.csv"))
    schedule = read_schedule(folder / "schedule.csv")
    if violations := check(problem, schedule) or check_figures(problem, schedule, problem.method.lam, summary):
        raise ScheduleError(violations)
    table = from_csv(read_text(folder / "history.csv"), _HISTORY, folder / "history.csv")
    history = pd.DataFrame({name: table.numbers(name) for name in _HISTORY.required}).astype({"step": int})
    figures = {name: summary[name] for name in (*_FIGURES, "solver", "status") if name != "gap"}
    return Result(problem=problem, method=problem.method, schedule=schedule, history=history, **figures)


def _read_summary(path: Path) -> dict[str, Any]:
    summary = parse_json(read_text(path), path)
    summary = summary if isinstance(summary, dict) else {}
    require_version(summary.get("format_version"), path)
    for name, kind in (dict.fromkeys(_FIGURES, int | float) | {"solver": str, "status": str}).items():
        if not isinstance(summary.get(name), kind):
            raise fault(path, None, f"{name} is missing or of the wrong type; restore the file, or run again")
    return summary
