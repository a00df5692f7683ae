"""Saving a result folder, so that no input and no file of the user's is lost."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

from pipeline.formats.export.write import protect, reading, replacing_files, retire, write_csv
from pipeline.model.problem import Problem
from pipeline.model.result import Result
from pipeline.results.contents import OUTPUTS, PICTURES, Content, Input, inputs
from pipeline.results.scenario_file import scenario_text
from pipeline.results.summary import SUMMARY, is_unedited, read_summary, write_summary
from pipeline.tools.errors import InputError, expect


def save_result(result: Result, folder: str | Path, *, pictures: bool = True) -> None:
    """Write a result folder, which can be checked or run again with nothing else.

    The files replace those of an earlier result together, so a failure leaves that result whole. Runs that
    save to one folder at once take turns, and the last one's result stays.

    Args:
        result: What `solve()` or `load_result()` returned.
        folder: Where to write. It is made if it does not exist.
        pictures: Whether to draw the pictures and `plan.html` too, which takes longer than writing the tables.

    Raises:
        InputError: If saving would replace an input of this run, or a file that no run wrote.
    """
    expect(result, Result, "what solve() returns")
    folder = Path(folder)
    problem = result.problem
    problem.require_unedited()
    stored = list(inputs(problem))
    names = _file_names(problem, stored)
    protect(problem.origin.files, [folder / name for name in names])

    with replacing_files(folder) as draft:
        earlier = _files_of_earlier_result(folder)
        _require_replaceable(folder, names, earlier)
        for file in stored:
            _write(file.content, draft / file.name)
        _write(scenario_text(result, stored), draft / "scenario.toml")
        for output in OUTPUTS:
            if output.wanted(problem) and (table := output.content(result)) is not None:
                write_csv(table, draft / output.name)
        if pictures:
            _draw_pictures(result, draft)
        write_summary(result, draft)
        stale = earlier - {path.name for path in draft.iterdir()}
        retire(draft, (name for name in stale if not _is_input(folder / name, problem)))


def require_room(problem: Problem, folder: Path) -> None:
    """Refuse a folder in which saving would fail, or replace an input or any file that is not an earlier result's."""
    names = _file_names(problem, inputs(problem))
    protect(problem.origin.files, [folder / name for name in names])
    with reading(folder):
        _require_replaceable(folder, names, _files_of_earlier_result(folder))


def _file_names(problem: Problem, stored: Iterable[Input]) -> list[str]:
    """Every file that a result of this problem may have."""
    outputs = [output.name for output in OUTPUTS if output.wanted(problem)]
    return ["scenario.toml", *(file.name for file in stored), SUMMARY, *PICTURES, *outputs]


def _require_replaceable(folder: Path, names: list[str], replaceable: set[str]) -> None:
    for name in names:
        if name not in replaceable and (folder / name).exists():
            raise InputError(
                f"{folder / name} is not as a run wrote it, and would be overwritten; choose another --out"
            )


def _files_of_earlier_result(folder: Path) -> set[str]:
    """The files that an earlier run wrote there, less the inputs that have been edited since."""
    try:
        digests = dict(read_summary(folder)["files"])
    except (ValueError, KeyError, TypeError):
        return set()
    reports = {*PICTURES, *(output.name for output in OUTPUTS)}
    listed = [path for path in folder.iterdir() if path.name in digests and path.is_file()]
    replaceable = {path.name for path in listed if path.name in reports or is_unedited(path, digests)}
    return {SUMMARY, *replaceable}


def _is_input(path: Path, problem: Problem) -> bool:
    return any(file.exists() and file.samefile(path) for file in problem.origin.files)


def _write(content: Content, path: Path) -> None:
    if isinstance(content, str):
        path.write_text(content, encoding="utf-8")
    else:
        write_csv(content, path)


def _draw_pictures(result: Result, folder: Path) -> None:
    from pipeline.page.document import page_html  # these are slow to import
    from pipeline.plots import levels, schedules, style

    problem = result.problem
    keep_until = None if problem.replan is None else problem.replan.until
    timeline = partial(schedules.timeline, outages=problem.outages, keep_until=keep_until)
    _write(page_html(result), folder / "plan.html")
    style.save(timeline, problem.windows, folder / "timeline.png")
    style.save(schedules.gantt, result, folder / "gantt.png")
    if len(result.charge) or len(result.storage):
        style.save(levels.battery_and_storage, result, folder / "battery_and_storage.png")
