"""The earlier plan that the setting `keep` names, and what a new problem takes over from it."""

import dataclasses
import warnings
from collections.abc import Callable, Set
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from pipeline.flow.amounts import arrivals
from pipeline.flow.checker import check_flow
from pipeline.flow.past import between, flown, recorded_late
from pipeline.flow.result import FlowResult
from pipeline.flow.tables import CONTACT, FlowPlan, tidy
from pipeline.formats.inputs.eclipses import read_eclipses
from pipeline.formats.inputs.flow_plan import read_flow_plan
from pipeline.formats.inputs.kept import KEPT, KeptPlan, read_kept
from pipeline.formats.inputs.schedule import read_schedule
from pipeline.formats.tables.table import Layout, read_table
from pipeline.model.bookings import list_bookings, revision_of
from pipeline.model.checker import check
from pipeline.model.contacts import contact_of, list_contacts
from pipeline.model.problem import Problem
from pipeline.model.replan import Replan, first_open_slot
from pipeline.model.result import Result
from pipeline.scenarios import backlog
from pipeline.scenarios.eclipses import joined_eclipses
from pipeline.scenarios.recorder_history import failed_tasks, with_recorder_history
from pipeline.scenarios.settings import GeometrySettings
from pipeline.tools.display import clock
from pipeline.tools.errors import InputError, InputWarning, some, warn
from pipeline.tools.grid import Grid

_LEFT_OUT = Layout("tasks", required={"task": ""}, unused=None)
_HOUR = timedelta(hours=1)


@dataclasses.dataclass(frozen=True, eq=False)
class EarlierPlan:
    """A plan to continue.

    Attributes:
        name: What messages call it.
        table: Its schedule, and what else is known of its past.
        problem: The problem that it solved, or None if only its tables are known.
        eclipses: Those that its batteries went through, if it had any.
        is_stored: Whether it is the kept.csv of a result folder, which is read to rebuild that folder's own problem.
        undecided: Tasks that it neither sent nor left out, as their rows have been deleted from its schedule.
    """

    name: str
    table: KeptPlan
    problem: Problem | None = None
    eclipses: pd.DataFrame | None = None
    is_stored: bool = False
    undecided: frozenset[str] = frozenset()

    @classmethod
    def of_result(cls, result: Result) -> "EarlierPlan":
        """From what `solve()` returned."""
        result.problem.require_unedited()
        plan = result.plan if isinstance(result, FlowResult) else result.schedule
        return cls._checked(result.problem, plan, "the kept result")

    @classmethod
    def of_folder(cls, folder: Path, stored_problem: Callable[[Path], Problem]) -> "EarlierPlan":
        """From a result folder. Its figures are not needed, so rows of its schedule may have been deleted."""
        if not all((folder / file).is_file() for file in ("scenario.toml", "schedule.csv")):
            raise InputError(f"keep: {folder} holds no plan; name a folder that `eosn run` wrote")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # they were given when that plan was made
            problem = stored_problem(folder)
        if problem.rules.delivery != "whole":
            return cls._checked(problem, FlowPlan(*read_flow_plan(folder)), str(folder))

        schedule = read_schedule(folder / "schedule.csv")
        plan = cls._checked(problem, schedule, str(folder))
        if not (folder / "unscheduled.csv").is_file():
            return plan
        left_out = read_table(folder / "unscheduled.csv", _LEFT_OUT, may_be_empty=True).texts("task")
        return dataclasses.replace(plan, undecided=frozenset(problem.tasks.task).difference(schedule.task, left_out))

    @classmethod
    def _checked(cls, problem: Problem, plan: FlowPlan | pd.DataFrame, name: str) -> "EarlierPlan":
        if violations := check_flow(problem, plan) if isinstance(plan, FlowPlan) else check(problem, plan):
            raise InputError(f"{name} cannot be kept, as it fails its check: {violations[0]}; restore its schedule")
        if isinstance(plan, FlowPlan):
            contacts, schedule, recordings = tidy(problem, plan)
            contacts = list_bookings(problem, contacts[list(CONTACT)])
            kept = KeptPlan(schedule, None, revision_of(problem), contacts=contacts, recordings=recordings)
        else:
            schedule = plan.reset_index(drop=True)
            bookings = list_bookings(problem, list_contacts(problem, schedule))
            contact_ids = bookings.id.iloc[contact_of(bookings, schedule)].reset_index(drop=True)
            kept = KeptPlan(schedule, contact_ids, revision_of(problem))
        return cls(name, kept, problem, problem.eclipses)

    @classmethod
    def read(cls, source: Path | pd.DataFrame) -> "EarlierPlan":
        """From a table of transmissions alone. One in a result folder, such as kept.csv, has its eclipses beside it."""
        if not isinstance(source, Path):
            return cls("keep", read_kept(source))
        if source.name != KEPT and source.with_name("recordings.csv").is_file():
            raise InputError(f"keep: {source} is only one table of a plan of flowing data; name its whole folder")
        beside = source.with_name("eclipses.csv")
        has_eclipses = beside.is_file() and source.with_name("summary.json").is_file()
        eclipses = read_eclipses(beside) if has_eclipses else None
        return cls(str(source), read_kept(source), eclipses=eclipses, is_stored=source.name == KEPT)

    @property
    def satellites(self) -> set[str]:
        """The ids of the satellites that it knew, which the new scenario may have lost."""
        tables = [self.table.schedule, self.table.contacts, self.table.recordings]
        if self.problem is not None:
            tables += [self.problem.tasks, self.problem.windows]
        return {satellite for table in tables if table is not None for satellite in table.satellite.unique()}

    @property
    def stations(self) -> set[str]:
        """The names of the stations that it knew."""
        used = self.table.schedule if self.table.contacts is None else self.table.contacts
        return {*used.station.unique(), *(self.problem.antennas if self.problem else ())}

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
        kept = self.table
        flows = problem.rules.delivery != "whole"
        if flows != (kept.contacts is not None):
            was = "sends each task whole" if flows else "has data that flows"
            fix = '"whole", or keep the result of a flowing plan' if flows else '"split" or "partial"'
            raise InputError(f"{self.name} {was}, and a replan cannot change that; set delivery to {fix}")
        schedule = kept.schedule
        if problem.rules.link.codings is None:
            schedule = schedule.drop(columns="coding", errors="ignore")
        elif "coding" not in schedule:
            schedule = schedule.assign(coding="")
        replan = Replan(schedule, until, kept.contact_ids, kept.revision, contacts=kept.contacts)
        self._warn_of_until(until, problem.grid)

        eclipses = None if problem.eclipses is None else self._with_past_eclipses(problem.eclipses, until)
        problem = dataclasses.replace(problem, eclipses=eclipses, replan=replan)
        continued = self._with_flowing_past if flows else self._with_whole_past
        return continued(problem, replan, lost_satellites)

    def _with_whole_past(self, problem: Problem, replan: Replan, lost_satellites: Set[str]) -> Problem:
        replan = dataclasses.replace(replan, failed=failed_tasks(self.table, problem.bookings, replan))
        self._require_on_grid(replan.past, problem.grid)
        earlier = self.problem
        if earlier is not None and self.undecided:
            earlier = dataclasses.replace(earlier, tasks=earlier.tasks[~earlier.tasks.task.isin(self.undecided)])
        replan = with_recorder_history(problem, replan, self.table, earlier, is_stored=self.is_stored)

        past = replan.past
        tasks = problem.tasks
        if self.problem is None:
            self._require_listed(tasks, past)
        else:
            sent = self.problem.tasks[self.problem.tasks.task.isin(past.task)]
            tasks = backlog.with_history(tasks, sent, backlog.AS_SENT, "sent")
        tasks = self._waiting_on(tasks, lost_satellites, past.task, replan.until)
        problem = dataclasses.replace(problem, tasks=tasks, replan=replan)
        if self.problem is None:  # so the schedule has never been checked
            self._refuse(check(problem, past), ("C5", "C6"))
        return problem

    def _with_flowing_past(self, problem: Problem, replan: Replan, lost_satellites: Set[str]) -> Problem:
        grid = problem.grid
        now = first_open_slot(problem)
        assert self.table.recordings is not None
        recordings = between(grid, self.table.recordings, 0, now)
        replan = dataclasses.replace(replan, recordings=recordings)
        if self.problem is None:  # a result folder's own history, which is complete but has not been checked
            self._require_listed(problem.tasks, recordings)
            problem = dataclasses.replace(problem, replan=replan)
            self._refuse(check_flow(problem, flown(problem)), ("form", "task", "antenna", "satellite", "on board"))
            return problem

        earlier_grid = self.problem.grid
        if replan.until > earlier_grid.start and grid.slot_s != earlier_grid.slot_s:
            raise InputError(f"{self.name} has slots of {earlier_grid.slot_s:g} s; set slot_s to that in its replan")
        comes = arrivals(self.problem)
        had_begun = (comes.start < now) & (comes.at_once_mbit + comes.evenly_mbit > 0)
        begun = self.problem.tasks[had_begun]
        is_recorded = begun.task.isin(recordings.task)
        tasks = backlog.with_history(problem.tasks, begun[is_recorded], backlog.AS_RECORDED, "recorded")
        tasks = backlog.with_history(tasks, begun[~is_recorded], [], "lost")
        tasks = self._waiting_on(tasks, lost_satellites, recordings.task, replan.until)
        problem = dataclasses.replace(problem, tasks=tasks, replan=replan)

        late = recorded_late(problem, ~tasks.task.isin(begun.task).to_numpy())
        replan = dataclasses.replace(replan, recordings=pd.concat([recordings, late], ignore_index=True))
        return dataclasses.replace(problem, replan=replan)

    def _waiting_on(
        self, tasks: pd.DataFrame, lost: Set[str], with_history: pd.Series, until: datetime
    ) -> pd.DataFrame:
        """The tasks less those that wait on a lost satellite, with a warning of all that is given up."""
        if self.problem is not None:
            known = self.problem.tasks
            backlog.warn_of_dropped(tasks, known[~known.satellite.isin(lost)], until, self.name)
        return backlog.without_satellites(tasks, lost, with_history)

    def _require_listed(self, tasks: pd.DataFrame, past: pd.DataFrame) -> None:
        owners = tasks.set_index("task").satellite.reindex(past.task).to_numpy()
        unknown = past.task[owners != past.satellite.to_numpy()].unique()
        if len(unknown):
            raise InputError(
                f"{self.name} has sent {some(map(repr, unknown))}, which the tasks do not list for that satellite; "
                "add them, or keep a whole result folder, which knows its own tasks"
            )

    def _refuse(self, violations: list[str], rules: tuple[str, ...]) -> None:
        """Refuse a past that breaks one of the rules which even history must keep."""
        for violation in violations:
            if violation.startswith(rules):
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
