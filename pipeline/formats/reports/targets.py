"""Accesses to what is only looked at, such as an area to be imaged. STK lists them just like those of a station."""

from collections.abc import Callable, Sequence

from pipeline.formats.reports.roles import OwnNames
from pipeline.formats.reports.scan import Report
from pipeline.tools.errors import some, warn


def leave_out_targets(reports: Sequence[Report], own_names: Callable[[], OwnNames]) -> None:
    """Take the accesses of targets out of the reports, with a warning.

    A report that has nothing else was given on purpose, and keeps them. So does a target that the scenario lists
    among its stations.

    Args:
        reports: All the reports of a scenario. They are changed.
        own_names: What gives the scenario's other names. It is called only if they may be needed.
    """
    for report in reports:
        pairs = dict.fromkeys(report.ends)
        targets = dict.fromkeys(one for ends in pairs for one in ends if one and one.is_target)
        stations = own_names().stations if targets else ()
        targets = {one: None for one in targets if one.name not in stations}
        if not targets:
            continue
        names = some(dict.fromkeys(repr(one.name) for one in targets))
        kept = [row for row, ends in enumerate(report.ends) if targets.keys().isdisjoint(ends)]
        if kept:
            warn(
                f"{report.table.source}: left out the accesses of {names}, as a target receives no data; "
                "if it is a station, list it among the stations"
            )
            report.table = report.table.take(kept)
            report.ends = [report.ends[row] for row in kept]
        else:
            warn(
                f"{report.table.source} has only the target {names}, which is read as a station; "
                "if it receives no data, leave this file out"
            )
