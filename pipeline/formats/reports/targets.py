"""Accesses to what is only looked at, such as an area to be imaged. STK lists them just like those of a station."""

from collections.abc import Callable, Sequence

from pipeline.formats.reports.roles import OwnNames
from pipeline.formats.reports.scan import Report
from pipeline.tools.errors import some, warn


def leave_out_targets(reports: Sequence[Report], own_names: Callable[[], OwnNames]) -> None:
    """Take the accesses of targets out of the reports, with a warning.

    Reports that have nothing else were given on purpose, and keep them. So does a target that the scenario lists
    among its stations.

    Args:
        reports: All the reports of a scenario. They are changed.
        own_names: What gives the scenario's other names. It is called only if they may be needed.
    """
    pairs = dict.fromkeys(ends for report in reports for ends in report.ends)
    sources = some(report.table.source for report in reports)
    aloft = [second.name for first, second in pairs if first and second and first.flies and second.flies]
    if 0 < len(aloft) < len(pairs):
        advice = "if it receives no data, export the report without it"
        names = some(map(repr, dict.fromkeys(aloft)))
        warn(f"{sources}: {names} has an access with no end on the ground; {advice}")

    targets = dict.fromkeys(one for ends in pairs for one in ends if one and one.is_target)
    stations = own_names().stations if targets else ()
    targets = {one: None for one in targets if one.name not in stations}
    if not targets:
        return
    names = some(dict.fromkeys(repr(one.name) for one in targets))
    of_stations = {ends for ends in pairs if targets.keys().isdisjoint(ends)}
    if not of_stations:
        warn(f"{sources} has only the target {names}, which is read as a station; check that it receives data")
        return
    advice = "if it is a station, list it among the stations"
    warn(f"{sources}: left out the accesses of {names}, as a target receives no data; {advice}")
    for report in reports:
        kept = [row for row, ends in enumerate(report.ends) if ends in of_stations]
        report.table = report.table.take(kept)
        report.ends = [report.ends[row] for row in kept]
