"""Exporting a result's contacts, for a ground network or a calendar."""

from datetime import UTC, datetime
from os import PathLike
from pathlib import Path

from pipeline.formats.export import ccsds_schedule, icalendar
from pipeline.formats.export.write import protect, replacing
from pipeline.model.bookings import BookingSheet, list_bookings, list_cancelled, revision_of
from pipeline.model.result import Result
from pipeline.results.load import load_result
from pipeline.tools.errors import InputError, expect

_FORMATS = {
    ".xml": (ccsds_schedule.ccsds_schedule, ccsds_schedule.MARK),
    ".ics": (icalendar.calendar, icalendar.MARK),
}
_MARK_WITHIN = 500  # bytes; both formats carry their mark in the first three lines


def export_contacts(
    result: Result | str | Path,
    file: str | Path,
    *,
    committed: bool = False,
    cancellations: bool = False,
    organization: str = "eosn-offload",
) -> int:
    """Write a result's contacts as a CCSDS 902.1 Simple Schedule or as a calendar.

    A contact has the same id each time that it is exported, and keeps it through a replan that only shifts it.

    Args:
        result: What `solve()` returned, or a result folder, which is checked first.
        file: Where to write. Its ending chooses the format: `.xml` for CCSDS, `.ics` for iCalendar.
        committed: Whether to mark the contacts as firm. Otherwise they are tentative.
        cancellations: Whether a calendar also lists, as cancelled, the contacts that a replan has given up.
        organization: Who issues a CCSDS schedule.

    Returns:
        The number of contacts written, not counting cancellations.

    Raises:
        InputError: If the ending is unknown, or the file exists and is not an earlier export.
        ScheduleError: If the folder fails its check.
    """
    file = Path(file).expanduser()
    ending = file.suffix.lower()
    if ending not in _FORMATS:
        raise InputError(f"{file}: the name must end in .xml, for a CCSDS Simple Schedule, or in .ics, for a calendar")
    if cancellations and ending != ".ics":
        raise InputError("only a calendar lists cancellations, as a CCSDS schedule replaces the last; write .ics")
    render, mark = _FORMATS[ending]
    if isinstance(result, str | PathLike):
        result = load_result(result)
    expect(result, Result, "what solve() returns, or a result folder")
    protect(result.problem.origin.files, [file])
    _require_replaceable(file, mark)

    problem = result.problem
    link = problem.rules.link
    bookings = list_bookings(problem, result.contacts)
    sheet = BookingSheet(
        bookings=bookings,
        cancelled=list_cancelled(problem, bookings) if cancellations else bookings.iloc[:0],
        names=dict(zip(problem.windows.satellite, problem.windows.name, strict=True)),
        grid=problem.grid,
        setup_s=problem.rules.setup_s,
        frequency_ghz=link.frequency_ghz if link.model == "range" else None,
        revision=revision_of(problem),
        committed=committed,
        organization=organization,
        written=datetime.now(UTC),
    )
    with replacing(file) as draft:
        draft.write_bytes(render(sheet))
    return len(bookings)


def _require_replaceable(file: Path, mark: str) -> None:
    """Orbits also come as XML, and a calendar may be the user's own."""
    if not file.is_file():
        return
    with file.open("rb") as existing:
        opening = existing.read(_MARK_WITHIN)
    if opening and mark.encode() not in opening:
        raise InputError(f"{file} is not an earlier export, and would be overwritten; choose another --out")
