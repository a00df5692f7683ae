"""`eosn check`: verifying every file of a result folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.flow.result import FlowResult
from pipeline.formats.export.write import reading
from pipeline.model.result import Result
from pipeline.model.rules import TOLERANCE
from pipeline.results.contents import OUTPUTS, PICTURES
from pipeline.results.load import read_result
from pipeline.results.summary import SUMMARY, figures_digest, has_todays_tables, is_unedited, read_summary
from pipeline.tools.display import count, printable
from pipeline.tools.errors import ScheduleError


class Verdict(NamedTuple):
    """A folder that has passed its check, and whatever the check could not verify."""

    folder: Path
    result: Result
    unverified: list[str]

    def describe(self) -> str:
        """The verdict in a line, and a line for each thing that was not verified."""
        passed = "every check that can be made passed" if self.unverified else "every check passed"
        rows = count(len(self.result.schedule), "piece" if isinstance(self.result, FlowResult) else "transmission")
        lines = [f"{self.folder}: {passed}; {rows}, objective {self.result.objective:.6f}"]
        lines += [f"not verified: {what}" for what in self.unverified]
        return "\n".join(map(printable, lines))


def check_folder(folder: Path) -> Verdict:
    """Check a folder as `load_result()` does, and also that what cannot be worked out again is as the run wrote it.

    Raises:
        InputError: If the result cannot be read.
        ScheduleError: With a message for each rule that is broken, and each file or figure that is wrong.
    """
    with reading(folder):
        result = read_result(folder)
        summary = read_summary(folder)
        violations = _wrong_history(result) + _missing(result, folder, summary) + _edited(folder, summary)
        deleted = [name for name in PICTURES if name in summary["files"] and not (folder / name).exists()]
    if violations:
        raise ScheduleError(violations)
    return Verdict(folder, result, _own_terms(result) + [f"{name}, which has been deleted" for name in deleted])


def _own_terms(result: Result) -> list[str]:
    """What the check cannot verify without the functions of own costs and limits."""
    lacking = "as a folder cannot hold its function"
    found = [f"the sum of the own cost {name!r}, and so the objective, {lacking}" for name in result.own_costs]
    found += [f"the own limit {name!r}, {lacking}" for name in result.own_limits]
    return [*found, "the reasons in unscheduled.csv, which depend on those"] if found else []


def _wrong_history(result: Result) -> list[str]:
    best = float(result.history.objective.max())
    if best > result.bound + TOLERANCE * max(abs(result.bound), 1):
        return [f"history.csv: it reaches {best!r}, but the bound is {result.bound!r}"]
    return []


def _missing(result: Result, folder: Path, summary: Mapping[str, Any]) -> list[str]:
    """The tables that the run wrote and that are gone. Pictures may be deleted to save room."""
    written = set(summary["files"]) - set(PICTURES)
    if has_todays_tables(summary):
        written |= {output.name for output in OUTPUTS if output.is_derived and output.wanted(result.problem)}
    present = {path.name for path in folder.iterdir()}
    return [f"{name}: it is missing; restore it, or run again" for name in sorted(written - present)]


def _edited(folder: Path, summary: Mapping[str, Any]) -> list[str]:
    """The files that only a digest can vouch for, and whose digest has changed: inputs, history and pictures."""
    verified = {"schedule.csv", "recordings.csv", *(output.name for output in OUTPUTS if output.is_derived)}
    if summary.get("own_costs") or summary.get("own_limits"):
        verified.remove("unscheduled.csv")
    digests = summary["files"]
    listed = [path for path in sorted(folder.iterdir()) if path.name in digests and path.name not in verified]
    edited = [path.name for path in listed if not is_unedited(path, digests)]
    if has_todays_tables(summary) and summary.get("figures_digest") != figures_digest(summary):
        edited.append(SUMMARY)
    return [f"{name}: it has been edited since the run; restore it, or run again" for name in edited]
