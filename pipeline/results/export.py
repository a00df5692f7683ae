"""Exporting a result's contacts, for a ground network or a calendar."""

import re
import time
from datetime import UTC, datetime, timedelta
from os import PathLike
from pathlib import Path

from pipeline.formats.export import ccsds_schedule, icalendar
from pipeline.formats.export.write import protect, replacing
from pipeline.model.bookings import BookingSheet, is_confirmed, list_bookings, list_cancelled
from pipeline.model.result import Result
from pipeline.results.load import load_result
from pipeline.tools.errors import InputError, expect

_FORMATS = {
    ".xml": (ccsds_schedule.ccsds_schedule, ccsds_schedule.MARK),
    ".ics": (icalendar.calendar, icalendar.MARK),
}
_MARK_WITHIN = 500  # bytes; both formats carry their mark in the first three lines
_NUMBER = re.compile(rb'(?:^SEQUENCE:|<simpleScheduleHeader [^>]* version=")(\d{1,10})', re.MULTILINE)
_NUMBERED_FROM = datetime(2025, 1, 1, tzinfo=UTC)  # iCalendar's 31 bits hold the seconds from then until 2093


def export_contacts(
    result: Result | str | Path,
    file: str | Path,
    *,
    committed: bool = False,
    cancellations: bool = False,
    organization: str = "eosn-offload",
) -> int:
    """Write a result's contacts as a CCSDS 902.1 Simple Schedule or as a calendar.

    A contact has the same id each time that it is exported, and keeps it through a replan that only shifts it. Each
    export has a higher `SEQUENCE` or `version` than all before it, so its receiver takes it as the newest word.

    Args:
        result: What `solve()` returned, or a result folder, which is checked first.
        file: Where to write. Its ending chooses the format: `.xml` for CCSDS, `.ics` for iCalendar.
        committed: Whether to mark the contacts as firm. Otherwise only those of confirmed bookings are.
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
    written = datetime.now(UTC)
    sheet = BookingSheet(
        bookings=bookings.assign(firm=committed | is_confirmed(problem, bookings)),
        cancelled=list_cancelled(problem, bookings) if cancellations else bookings.iloc[:0],
        names=dict(zip(problem.windows.satellite, problem.windows.name, strict=True)),
        grid=problem.grid,
        setup_s=problem.rules.setup_s,
        frequency_ghz=link.frequency_ghz if link.model == "range" else None,
        sequence=_sequence(written, file),
        committed=committed,
        organization=organization,
        written=written,
    )
    with replacing(file) as draft:
        draft.write_bytes(render(sheet))
    _wait_for_next_second(written)
    return len(bookings)


def _sequence(written: datetime, file: Path) -> int:
    """The number of an export: the seconds since 2025.

    Only the clock can order all exports, since two replans of one plan know nothing of each other, and a plan does
    not know where it has been exported. Should the clock have been set back, the file that is replaced still counts.
    """
    by_clock = (written - _NUMBERED_FROM) // timedelta(seconds=1)
    replaced = _NUMBER.findall(file.read_bytes()) if file.is_file() else []
    return max(by_clock, 1 + max(map(int, replaced), default=0))


def _wait_for_next_second(written: datetime) -> None:
    """Let the second pass that numbers this export, so that no later one has the same number."""
    next_second = written.replace(microsecond=0) + timedelta(seconds=1)
    left_s = (next_second - datetime.now(UTC)).total_seconds()
    time.sleep(min(max(left_s, 0), 1))


def _require_replaceable(file: Path, mark: str) -> None:
    """Orbits also come as XML, and a calendar may be the user's own."""
    if not file.is_file():
        return
    with file.open("rb") as existing:
        opening = existing.read(_MARK_WITHIN)
    if opening and mark.encode() not in opening:
        raise InputError(f"{file} is not an earlier export, and would be overwritten; choose another --out")
