"""The earlier plan that the setting `keep` names, and what a new problem takes over from it."""

import dataclasses
from collections.abc import Set
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from pipeline.formats.inputs.eclipses import read_eclipses
from pipeline.formats.inputs.kept import KeptTable, read_kept
from pipeline.model.bookings import list_bookings, revision_of
from pipeline.model.checker import check
from pipeline.model.contacts import contact_of, list_contacts
from pipeline.model.problem import Problem
from pipeline.model.replan import Replan
from pipeline.scenarios.eclipses import joined_eclipses
from pipeline.scenarios.settings import GeometrySettings
from pipeline.tools.display import clock, count
from pipeline.tools.errors import InputError, some, warn
from pipeline.tools.grid import Grid

_HOUR = timedelta(hours=1)


@dataclasses.dataclass(frozen=True, eq=False)
class EarlierPlan:
    """A plan to continue.

    Attributes:
        name: What messages call it.
        table: Its schedule.
        problem: The problem that it solved, or None if only the schedule is known.
        eclipses: Those that its batteries went through, if it had any.
    """

    name: str
    table: KeptTable
    problem: Problem | None = None
    eclipses: pd.DataFrame | None = None

    @classmethod
    def solving(cls, problem: Problem, schedule: pd.DataFrame, name: str) -> "EarlierPlan":
        """From a valid schedule and its problem."""
        schedule = schedule.reset_index(drop=True)
        bookings = list_bookings(problem, list_contacts(problem, schedule))
        contact_ids = bookings.id.iloc[contact_of(bookings, schedule)].reset_index(drop=True)
        return cls(name, KeptTable(schedule, contact_ids, revision_of(problem)), problem, problem.eclipses)

    @classmethod
    def read(cls, source: Path | pd.DataFrame) -> "EarlierPlan":
        """From a table of transmissions alone. One in a result folder, such as kept.csv, has its eclipses beside it."""
        if not isinstance(source, Path):
            return cls("keep", read_kept(source))
        beside = source.with_name("eclipses.csv")
        has_eclipses = beside.is_file() and source.with_name("summary.json").is_file()
        return cls(str(source), read_kept(source), eclipses=read_eclipses(beside) if has_eclipses else None)

    @property
    def satellites(self) -> set[str]:
        """The ids of the satellites that it knew, which the new scenario may have lost."""
        tables = [self.table.schedule]
        if self.problem is not None:
            tables += [self.problem.tasks, self.problem.windows]
        return {satellite for table in tables for satellite in table.satellite.unique()}

    @property
    def stations(self) -> set[str]:
        """The names of the stations that it knew."""
        return {*self.table.schedule.station.unique(), *(self.problem.antennas if self.problem else ())}

    def horizon(self, settings: GeometrySettings, until: datetime) -> GeometrySettings:
        """The settings, with a horizon that begins with this plan's, whose past counts and carries over."""
        if self.problem is None:
            return settings
        grid = self.problem.grid
        if settings.start is None or settings.start == grid.start:
            # New elements would move the default start. Imported windows still set the default length.
            hours = settings.hours or (grid.hours if settings.windows is None else None)
            return settings.replace(start=grid.start, hours=hours)
        if until <= grid.start:  # nothing has been flown, so any horizon will do
            return settings
        if settings.start > until:
            raise InputError(
                f"start is after keep_until, {clock(until)}, but a replan begins with the plan that it keeps; "
                f"set start to {grid.start.isoformat()}, and hours to reach the new end"
            )

        hours = None
        if settings.hours is not None or settings.windows is None:
            end = settings.start + (settings.hours or grid.hours) * _HOUR
            hours = (end - grid.start) / _HOUR
            if hours <= 0:
                raise InputError(f"the horizon ends before {self.name} begins, at {clock(grid.start)}; check start")
        ending = "" if hours is None else f", and lasts {hours:g} h so as to end when asked"
        warn(f"the horizon begins with that of {self.name}, at {clock(grid.start)}{ending}")
        return settings.replace(start=grid.start, hours=hours)

    def continued_by(self, problem: Problem, until: datetime, lost_satellites: Set[str]) -> Problem:
        """Make a problem continue this plan.

        Args:
            problem: The new problem, as though nothing had been planned.
            until: The time until which this plan has been flown.
            lost_satellites: Those of this plan that the new problem lacks.

        Returns:
            The problem with its `replan`, the tasks that have been sent, and the eclipses that have been passed.
        """
        schedule = self.table.schedule
        if problem.rules.link.codings is None:
            schedule = schedule.drop(columns="coding", errors="ignore")
        elif "coding" not in schedule:
            schedule = schedule.assign(coding="")
        replan = Replan(schedule, until, self.table.contact_ids, self.table.revision)
        self._require_on_grid(replan.past, problem.grid)
        self._warn_of_until(until, problem.grid)

        tasks = self._with_past_tasks(problem.tasks, replan)
        tasks = _without_lost_satellites(tasks, lost_satellites, replan)
        eclipses = None if problem.eclipses is None else self._with_past_eclipses(problem.eclipses, until)
        problem = dataclasses.replace(problem, tasks=tasks, eclipses=eclipses, replan=replan)
        if self.problem is None:  # so the schedule has never been checked
            self._require_no_overlap(problem, replan.past)
        return problem

    def _require_no_overlap(self, problem: Problem, past: pd.DataFrame) -> None:
        for violation in check(problem, past):
            if violation.startswith(("C5", "C6")):
                raise InputError(f"{self.name} cannot be kept, as it fails its check: {violation}; correct the times")

    def _require_on_grid(self, past: pd.DataFrame, grid: Grid) -> None:
        if past.empty:
            return
        if past.start.min() < grid.start:
            raise InputError(
                f"{self.name} sends from {clock(past.start.min())}, before the horizon begins; "
                "set start as it was in that plan, or keep its whole folder"
            )
        if past.end.max() > grid.end:
            raise InputError(
                f"what is kept of {self.name} lasts until {clock(past.end.max())}, after the horizon ends; raise hours"
            )
        for times in (past.start, past.end):
            between = past.task[grid.after(times) != grid.before(times)]
            if len(between):
                was = "that plan's" if self.problem is None else f"{self.problem.grid.slot_s:g}"
                raise InputError(
                    f"task {between.iloc[0]!r} of {self.name} is kept, but does not fill whole slots of "
                    f"{grid.slot_s:g} s; set slot_s to {was}, or to a length that divides it"
                )

    def _warn_of_until(self, until: datetime, grid: Grid) -> None:
        if until >= grid.end:
            warn(f"keep_until leaves nothing to replan, as the horizon ends at {clock(grid.end)}; check the date")
        elif until < grid.start:
            warn(f"keep_until keeps nothing as flown, as the horizon begins at {clock(grid.start)}; check the date")
        previous = self.problem.replan if self.problem else None
        if previous is not None and until < previous.until:
            warn(
                f"{self.name} took everything before {clock(previous.until)} as flown, and this replan may change "
                "some of that; check keep_until"
            )

    def _with_past_tasks(self, tasks: pd.DataFrame, replan: Replan) -> pd.DataFrame:
        """The new tasks, with each one that has been sent as it was then, whether or not it is still listed."""
        past = replan.past
        if self.problem is None:
            owners = tasks.set_index("task").satellite.reindex(past.task).to_numpy()
            unknown = past.task[owners != past.satellite.to_numpy()]
            if len(unknown):
                raise InputError(
                    f"{self.name} has sent {some(map(repr, unknown))}, which the tasks do not list for that satellite; "
                    "add them, or keep a whole result folder, which knows its own tasks"
                )
            return tasks

        sent = self.problem.tasks[self.problem.tasks.task.isin(past.task)]
        sent = sent.filter(["task", "satellite", "size_mbit", "weight", "earliest", "latest", "due"])
        _warn_of_reused_names(tasks, sent)
        together = pd.concat([tasks, sent], ignore_index=True)
        by_name = together.drop_duplicates("task", keep="last").set_index("task")
        return by_name.loc[together.task.unique()].reset_index()

    def _with_past_eclipses(self, eclipses: pd.DataFrame, until: datetime) -> pd.DataFrame:
        """The new eclipses from `until` on, and this plan's before, so that each battery holds what it held then."""
        if self.eclipses is None or (self.problem is not None and until <= self.problem.grid.start):
            return eclipses
        cut = until if self.problem is None else min(until, self.problem.grid.end)
        before = self.eclipses[self.eclipses.start < cut]
        before = before.assign(end=before.end.clip(upper=cut))
        is_known = eclipses.satellite.isin({*self.satellites, *self.eclipses.satellite})
        after = eclipses[is_known & (eclipses.end > cut)]
        after = after.assign(start=after.start.clip(lower=cut))
        return joined_eclipses(pd.concat([before, after, eclipses[~is_known]]))


def _without_lost_satellites(tasks: pd.DataFrame, lost: Set[str], replan: Replan) -> pd.DataFrame:
    """The tasks, less those that wait on a satellite that the scenario no longer has."""
    stranded = tasks.satellite.isin(lost) & ~tasks.task.isin(replan.past.task)
    if stranded.any():
        satellites = some(map(repr, tasks.satellite[stranded].unique()))
        warn(f"left out {count(stranded.sum(), 'task')} of {satellites}, which the scenario no longer has")
    return tasks[~stranded].reset_index(drop=True)


def _warn_of_reused_names(tasks: pd.DataFrame, sent: pd.DataFrame) -> None:
    both = tasks.merge(sent, on="task", suffixes=("", "_sent"))
    differs = pd.Series(False, both.index)
    for column in ("satellite", "size_mbit", "weight"):
        differs |= both[column] != both[f"{column}_sent"]
    if differs.any():
        warn(
            f"{some(map(repr, both.task[differs]))}: sent before keep_until with another satellite, size or weight, "
            "which is kept; give a new task a new name"
        )
