"""A schedule that is valid at all times."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.arrays.ledger import new_ledger
from pipeline.arrays.levels import with_shares
from pipeline.arrays.network import antenna_counts, column_counts, columns
from pipeline.arrays.occupancy import empty, take_in_turn
from pipeline.engine import placing
from pipeline.engine.rows import new_rows, with_past
from pipeline.engine.transmissions import Transmissions, at_cheapest, blank, from_rows, to_rows
from pipeline.model.checker import check
from pipeline.model.problem import Problem
from pipeline.tools import limits
from pipeline.tools.compiled import Array
from pipeline.tools.display import Summarised
from pipeline.tools.errors import InputError, ScheduleError, expect, suggest


class _Blank(NamedTuple):
    """What all empty plans of a problem share. A solver may make thousands of plans a second."""

    ledger: Array
    task_row: dict[str, int]
    weight: Array
    past_j: float
    longest_track: int


def _blank(problem: Problem) -> _Blank:
    problem.require_whole("Plan")
    problem.require_unedited()
    problem.require_caps("a Plan")
    net = problem.network(0)
    task_row = {name: row for row, name in enumerate(problem.tables.tasks.task.tolist())}
    past_j = 0.0 if problem.replan is None else float(problem.replan.past.energy_j.sum())
    longest_track = int((net.tracks["closes"] - net.tracks["opens"]).max(initial=0))
    return _Blank(new_ledger(net), task_row, problem.tasks.weight.to_numpy(float), past_j, longest_track)


class Plan(Summarised):
    """A schedule that is valid at all times: under set-up, batteries, recorders, outages and own limits.

    A *way* is one possible transmission of a task: a station, an antenna, a start and a duration. The *best* way is the
    one that adds most to the objective; of equal ones, the one that takes least energy.

    Args:
        problem: What `scenario.problem()` returned.
        lam: The λ of the objective; by default the scenario's.
        schedule: Rows to start from. Without them the plan is empty, but for a replan's past.

    Attributes:
        problem: The problem.
        lam: λ.

    Raises:
        ScheduleError: If `schedule` breaks a rule.

    Examples:
        >>> plan = eosn.Plan(problem, 0.3)
        >>> plan.add(plan.options("T7").iloc[0])
        >>> plan.fill(["T9", "T2", "T5"])
    """

    def __init__(self, problem: Problem, lam: float | None = None, schedule: Any = None) -> None:
        expect(problem, Problem, "scenario.problem()")
        self.problem = problem
        self._blank = problem.remembered("blank plan", lambda: _blank(problem))
        self.lam = problem.valid_lam(lam)
        self.net = problem.network(self.lam)
        self._hold(blank(self.net, len(self.net.reward)), empty(self.net), self._blank.ledger.copy())
        if schedule is not None:
            self._add(new_rows(problem, schedule))

    def _hold(self, sent: Transmissions, holder: Array, ledger: Array) -> None:
        self._state = placing.State(sent, holder, ledger, with_shares(self.net.levels, sent.shares))

    @property
    def objective(self) -> float:
        """What the plan is worth, with a replan's past, and less any own costs."""
        return float(self._state.sent.columns["value"].sum()) + self.problem.past_value(self.lam)

    @property
    def weight(self) -> float:
        """The total weight of the tasks that are sent, with a replan's past."""
        return float(self._blank.weight[(self._state.sent.columns["slots"] > 0) | self.problem.tables.is_past].sum())

    @property
    def energy_j(self) -> float:
        """The energy that sending them takes."""
        sent = self._state.sent
        return float(sent.energy_j[sent.columns["slots"] > 0].sum()) + self._blank.past_j

    @property
    def schedule(self) -> pd.DataFrame:
        """A row for each transmission, in order of start, as in `Result.schedule`."""
        rows = to_rows(self.problem, self.net, self.transmissions)
        return with_past(self.problem, rows).sort_values(["start", "station", "antenna"], ignore_index=True)

    @property
    def tasks(self) -> list[str]:
        """The names of the tasks that are sent, and can be removed: a replan's past is not among them."""
        return self.problem.tables.tasks.task.array[self._state.sent.columns["slots"] > 0].tolist()

    def __contains__(self, task: object) -> bool:
        """Whether a task is sent, now or in a replan's past."""
        row = self._blank.task_row.get(str(task))
        return row is not None and bool(self._state.sent.columns["slots"][row] or self.problem.tables.is_past[row])

    def options(self, task: str) -> pd.DataFrame:
        """List the ways to send a task that fit now.

        Args:
            task: Its name.

        Returns:
            A row for each, best first, with the columns of `Problem.candidates()`. Those whose `value` is not positive
            come last. A task that is already sent has none.
        """
        self.problem.require_unedited()
        (row,) = self._rows_of([task])
        own = self.net._replace(options=self.net.options[self.net.first_option[row] : self.net.first_option[row + 1]])
        size = 0 if task in self else np.dot(column_counts(own), antenna_counts(own))
        limits.require(size, limits.COLUMNS, f"ways to send task {task!r}", "use fill(), which lists none")
        found = columns(int(size) + 1)
        count = placing.list_ways(self.net, self._state, row, self._scratch().room, found) if size else 0
        ways = at_cheapest(self.problem, self.net, found[:count])
        ways = ways.select(np.lexsort((ways.energy_j, -ways.columns["value"])))
        rows = to_rows(self.problem, self.net, ways)
        return rows.assign(slot=ways.columns["start"], slots=ways.columns["slots"], value=ways.columns["value"])

    def add(self, rows: Any) -> None:
        """Add one transmission, or several.

        Args:
            rows: A row of `options()`, of `candidates()` or of a schedule; or a table of such rows.

        Raises:
            ScheduleError: If they do not all fit. It names the rules that they break, and the plan is unchanged.
        """
        rows = new_rows(self.problem, rows, may_repeat_past=False)
        if len(rows) > 1 and rows.task.nunique() == 1:
            fix = "add one of them, such as plan.options(task).iloc[0]"
            raise ScheduleError([f"C4: these are {len(rows):,} ways to send task {rows.task.iloc[0]!r}; {fix}"])
        self._add(rows)

    def _add(self, rows: pd.DataFrame) -> None:
        self.problem.require_unedited()
        offered, is_cheapest = from_rows(self.problem, self.net, rows)
        are_columns = len(is_cheapest) == len(rows)
        if are_columns and is_cheapest.all():
            taken = self.take(offered)
            if taken.all():
                return
            for row in self.net.options["task"][offered.columns["option"][taken]]:
                placing.take_back(self.net, self._state, int(row))
        # Only the checker can judge another power, or say what is wrong.
        if violations := check(self.problem, pd.concat([self.schedule, rows], ignore_index=True)):
            raise ScheduleError(violations)
        trial = self.copy()
        if not are_columns or not trial.take(offered).all():
            raise ScheduleError(["form: a transmission is within rounding of a limit, and a Plan cannot hold it"])
        self._state = trial._state

    def remove(self, task: str) -> None:
        """Take a task's transmission out.

        Args:
            task: Its name.

        Raises:
            InputError: If the task is not sent, or was sent before a replan.
        """
        (row,) = self._rows_of([task])
        if self.problem.tables.is_past[row]:
            raise InputError(f"task {task!r} was sent before the replan, so it cannot be removed")
        if task not in self:
            raise InputError(f"task {task!r} is not in the plan; ask with `if task in plan`")
        placing.take_back(self.net, self._state, row)

    def fill(self, order: Iterable[str] | None = None, speed: Any = 0.0) -> "Plan":
        """Let each task in turn take its best way that fits, if one has a positive value. This is compiled.

        Args:
            order: Names of tasks; by default all, in the order of `problem.tasks`. Those that are sent are passed over.
            speed: How fast a task should go. At 0 it may take as many slots as it likes, which saves energy. At 1 it
                takes as few as it can, which leaves room for others. Give one number, one for each entry of `order`,
                or a dict by task. Where nothing that fast fits, the task goes as little slower as it can.

        Returns:
            This plan, so that `Plan(problem).fill(order).objective` is a fitness function.
        """
        self._place(order, speed, may_move=False)
        return self

    def improve(self, order: Iterable[str] | None = None) -> "Plan":
        """Move each task in turn to its best way that fits, if that is better. One that is not sent is added.

        Args:
            order: Names of tasks; by default all, in the order of `problem.tasks`.

        Returns:
            This plan.
        """
        self._place(order, 0.0, may_move=True)
        return self

    def copy(self) -> "Plan":
        """Make a plan with the same transmissions, which can be changed without changing this one."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        sent, holder, ledger, _ = self._state
        twin._hold(Transmissions(*(field.copy() for field in sent)), holder.copy(), ledger.copy())
        return twin

    def __copy__(self) -> "Plan":
        return self.copy()

    def __deepcopy__(self, _: object) -> "Plan":
        return self.copy()

    # The built-in solvers work on arrays. These two are their way in and out, and are not public.

    @property
    def transmissions(self) -> Transmissions:
        """Those that are sent, in order of task, without a replan's past."""
        return self._state.sent.select(np.flatnonzero(self._state.sent.columns["slots"]))

    def take(self, offered: Transmissions) -> Array:
        """Add each of some transmissions that fits beside those before it. Return which did."""
        sent, holder, ledger, _ = self._state
        is_sent = sent.columns["slots"] > 0
        taken = take_in_turn(self.net, offered.columns, offered.energy_j, offered.shares, holder, ledger, is_sent)
        kept = offered.select(np.flatnonzero(taken))
        sent.put(self.net.options["task"][kept.columns["option"]], kept)
        return taken

    def _place(self, order: Iterable[str] | None, speed: Any, may_move: bool) -> None:
        rows = np.arange(len(self.net.reward)) if order is None else np.array(self._rows_of(order), np.int64)
        placing.place_in_turn(self.net, self._state, rows, self._speeds(speed, rows), may_move, self._scratch())

    def _scratch(self) -> placing.Scratch:
        return placing.new_scratch(self._blank.longest_track)

    def _rows_of(self, names: Iterable[Any]) -> list[int]:
        if isinstance(names, str | pd.DataFrame) or not isinstance(names, Iterable):
            raise InputError(f"give a list of tasks' names, such as problem.tasks.task, not a {type(names).__name__}")
        task_row = self._blank.task_row
        try:
            return [task_row[str(name)] for name in (names.tolist() if hasattr(names, "tolist") else names)]
        except KeyError as error:
            (name,) = error.args
            advice = "give names, as in problem.tasks.task.iloc[rows]" if name.isdigit() else suggest(name, task_row)
            raise InputError(f"there is no task {name!r}; {advice}") from None

    def _speeds(self, speed: Any, rows: Array) -> Array:
        if isinstance(speed, pd.Series) and not pd.api.types.is_integer_dtype(speed.index):
            speed = speed.to_dict()
        try:
            if isinstance(speed, Mapping):
                of_task = np.zeros(len(self.net.reward))
                of_task[self._rows_of(speed)] = list(speed.values())
                speed = of_task[rows]
            speeds = np.zeros(len(rows)) + np.asarray(speed, float)
        except InputError:
            raise
        except (TypeError, ValueError):
            speeds = np.zeros((0, 0))
        if speeds.shape != rows.shape or not ((speeds >= 0) & (speeds <= 1)).all():
            raise InputError(f"speed: give a number from 0 to 1, or one for each of the {len(rows):,} tasks in turn")
        return speeds

    def _facts(self) -> Mapping[str, str]:
        sent = len(self.tasks) + int(self.problem.tables.is_past.sum())
        return {
            "objective": f"{self.objective:.6f}, at λ = {self.lam:g}",
            "sent": f"{sent:,} of {len(self.net.reward):,} tasks",
        }


def plan_of(problem: Problem, lam: float, chosen: Array) -> Plan:
    """The plan of some columns at their cheapest power, less any that does not fit beside those before it."""
    plan = Plan(problem, lam)
    plan.take(at_cheapest(problem, plan.net, chosen))
    return plan
