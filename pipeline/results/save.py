"""Saving a result folder, so that no input and no file of the user's is lost."""

from functools import partial
from pathlib import Path

from pipeline.formats.export.write import protect, replacing_files, settle, write_csv
from pipeline.model.problem import Problem
from pipeline.model.result import Result
from pipeline.results.contents import OUTPUTS, PICTURES, Content, inputs
from pipeline.results.scenario_file import scenario_text
from pipeline.results.summary import SUMMARY, digest, read_summary, write_summary
from pipeline.tools.errors import InputError, expect


def save_result(result: Result, folder: str | Path, *, pictures: bool = True) -> None:
    """Write a result folder, which can be checked or run again with nothing else.

    The files replace those of an earlier result together, so a failure leaves that result whole.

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
    require_room(problem, folder)
    earlier = _files_of_earlier_result(folder)

    stored = list(inputs(problem))
    with replacing_files(folder) as draft:
        for file in stored:
            _write(file.content, draft / file.name)
        _write(scenario_text(result, stored), draft / "scenario.toml")
        for output in OUTPUTS:
            if output.wanted(problem):
                _write(output.content(result), draft / output.name)
        if pictures:
            _draw_pictures(result, draft)
        write_summary(result, draft)
        written = {path.name for path in draft.iterdir()}

    for name in earlier - written:
        if not _is_input(folder / name, problem):
            (folder / name).unlink(missing_ok=True)


def require_room(problem: Problem, folder: Path) -> None:
    """Refuse a folder in which saving would fail, or replace an input or any file that is not an earlier result's."""
    names = ["scenario.toml", *(file.name for file in inputs(problem)), SUMMARY, *PICTURES]
    names += [output.name for output in OUTPUTS if output.wanted(problem)]
    protect(problem.origin.files, [folder / name for name in names])
    settle(folder)
    replaceable = _files_of_earlier_result(folder)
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
    replaceable = {path.name for path in listed if path.name in reports or digest(path) == digests[path.name]}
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
