"""What a solver returns where data flows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pipeline.flow.amounts import SIZE_SLACK, on_board
from pipeline.flow.checker import check_flow
from pipeline.flow.figures import Figures, flow_figures, task_accounts
from pipeline.flow.reasons import find_reasons
from pipeline.flow.tables import FlowPlan, has_prices, tidy
from pipeline.model.bookings import list_bookings
from pipeline.model.crowding import with_crowding
from pipeline.model.levels import Level, level_table
from pipeline.model.problem import Problem
from pipeline.model.replan import describe_changes, list_changes, list_contact_changes
from pipeline.model.result import Result, relative_gap
from pipeline.model.rules import Method
from pipeline.model.spacecraft import MBIT_PER_GBIT
from pipeline.tools.display import weight
from pipeline.tools.errors import ScheduleError


@dataclass(frozen=True, repr=False, eq=False)
class FlowResult(Result):
    """A checked plan of flowing data, and a bound that no plan of this problem can pass.

    It has all that a `Result` has. Its `schedule` has a row for each piece, and its `weight` is what the rule of
    `delivery` credits. docs/flow.md explains the tables.

    Attributes:
        plan: The tables `contacts`, `schedule` and `recordings`.
    """

    plan: FlowPlan = field(kw_only=True)

    @cached_property
    def _figures(self) -> Figures:
        return flow_figures(self.problem, self.plan, self.lam)

    @property
    def tasks_sent(self) -> int:
        """How many tasks have arrived in full."""
        return self._figures.tasks_sent

    @property
    def data_mbit(self) -> float:
        """All that is delivered, be it of a task that arrives in full or not."""
        return self._figures.data_mbit

    @property
    def on_board_mbit(self) -> float:
        """What has been recorded, and is still on board at the end of the horizon."""
        return self._figures.on_board_mbit

    @property
    def lost_mbit(self) -> float:
        """What came within the horizon, but was not recorded."""
        return self._figures.lost_mbit

    @property
    def mean_latency_s(self) -> float | None:
        """The mean time from the end of a task's recording to that of its last piece, or None if no task arrives."""
        return self._figures.mean_latency_s

    @property
    def p95_latency_s(self) -> float | None:
        """The 95th percentile of the latencies, or None if no task arrives in full."""
        return self._figures.p95_latency_s

    @property
    def cost(self) -> float:
        """What all the contacts cost, in the currency of the stations' prices."""
        return self._figures.cost

    @cached_property
    def contacts(self) -> pd.DataFrame:
        """What an operator books: `satellite`, `station`, `antenna`, `start` and `end`, in order of start.

        Then come `tasks` (how many have a piece in it), `data_mbit`, `energy_j`, and `cost` where there are prices.
        """
        return self.plan.contacts

    @property
    def recordings(self) -> pd.DataFrame:
        """What is kept of each task, spread evenly over a row: `task`, `satellite`, `start`, `end` and `size_mbit`."""
        return self.plan.recordings

    @cached_property
    def _on_board(self) -> list[Level]:
        return list(on_board(self.problem, self.recordings, self.schedule))

    @cached_property
    def storage(self) -> pd.DataFrame:
        """The data in each recorder over time: `satellite`, `time` and `stored_gbit`.

        There is a row wherever it changes course, and it is linear in between. A satellite without `storage_gbit` has
        no rows.
        """
        recorders = [level for level in self._on_board if np.isfinite(level.capacity)]
        return level_table(recorders, self.problem.grid, "stored_gbit")

    @property
    def peak_on_board_mbit(self) -> float:
        """The most that any one satellite holds at a time, which is the size of recorder that this plan needs."""
        return MBIT_PER_GBIT * max(float(level.values.max()) for level in self._on_board)

    @cached_property
    def unscheduled(self) -> pd.DataFrame:
        """The tasks that have not arrived in full, each with its `reason`. docs/flow.md explains the reasons.

        The columns `sent_mbit`, `on_board_mbit` and `lost_mbit` then say what has become of its data.
        """
        accounts = task_accounts(self.problem, self.plan)
        reasons = find_reasons(self.problem, self.plan, accounts, self.lam)
        tasks = self.problem.tasks.reset_index(drop=True).loc[reasons.index]
        amounts = accounts.drop(columns="has_arrived").loc[reasons.index]
        return with_crowding(
            self.problem, self.contacts, tasks.assign(reason=reasons, **amounts).reset_index(drop=True)
        )

    @cached_property
    def changes(self) -> pd.DataFrame:
        """The tasks that a replan added, moved or dropped. It has no rows where no plan was kept.

        The columns are those of `Result.changes`. A task runs from the start of its first piece to the end of its
        last, whose station and antenna are given.
        """
        replan = self.problem.replan
        new = _task_spans(self.schedule.iloc[:0] if replan is None else self.schedule)
        return list_changes(new if replan is None else _task_spans(replan.schedule), new)

    @cached_property
    def contact_changes(self) -> pd.DataFrame:
        """The contacts that a replan added, moved or dropped: what has to be booked anew.

        The columns are `satellite`, `station`, `change`, the new `antenna`, `start` and `end`, and the same three
        beginning with `old_`. It has no rows where no plan was kept.
        """
        replan = self.problem.replan
        if replan is None or replan.contacts is None:
            nothing = self.contacts.iloc[:0].assign(id="")
            return list_contact_changes(nothing, nothing)
        return list_contact_changes(replan.contacts, list_bookings(self.problem, self.contacts))

    def summary(self) -> dict[str, Any]:
        """Collect the result's figures.

        Returns:
            Plain values by name, as summary.json holds them: those of a `Result`, and then `mean_rate_mbps`,
            `on_board_mbit`, `lost_mbit`, `peak_on_board_mbit` and `cost`.
        """
        own = ("mean_rate_mbps", "on_board_mbit", "lost_mbit", "peak_on_board_mbit", "cost")
        return super().summary() | {name: getattr(self, name) for name in own}

    def _facts(self) -> Mapping[str, str]:
        facts = {}
        for label, text in super()._facts().items():
            facts[label] = text
            if label == "delivered":
                facts |= self._data_facts()
        tasks = self.problem.tasks
        share = f"weight {weight(self.weight)} of {weight(tasks.weight.sum())}"
        facts["sent"] = f"{self.tasks_sent:,} of {len(tasks):,} tasks in full, {share}"
        if has_prices(self.problem):
            facts["contacts"] += f"; they cost {self.cost:,.2f}"
            if worth := self.problem.rules.weight_worth:
                facts["contacts"] += f", which counts as a weight of {self.cost / worth:,.1f}"
        if self.problem.replan is not None:
            facts["changes"] = f"contacts: {describe_changes(self.contact_changes)}; tasks: {facts['changes']}"
        return facts

    def _data_facts(self) -> Mapping[str, str]:
        facts = {
            "delivered": _gbit(self.data_mbit),
            "on board": f"{_gbit(self.on_board_mbit)} at the end; "
            f"the fullest recorder held {_gbit(self.peak_on_board_mbit)}",
            "lost": f"{_gbit(self.lost_mbit)} not recorded" if self.lost_mbit else "none",
        }
        if self.mean_rate_mbps is not None:
            facts["delivered"] += f" at a mean of {self.mean_rate_mbps:,.1f} Mbit/s"
        if self.mean_latency_s is not None and self.p95_latency_s is not None:
            mean, p95 = self.mean_latency_s / 60, self.p95_latency_s / 60
            facts["latency"] = f"mean {mean:,.1f} min, 95th percentile {p95:,.1f} min"
        return facts

    def _advice(self) -> Mapping[str, str]:
        return {}  # the advice for whole tasks does not apply


def flow_result(
    problem: Problem,
    method: Method,
    solver: str,
    plan: FlowPlan,
    *,
    bound: float,
    solve_s: float,
    history: pd.DataFrame,
    stopped: str,
    scarcity: pd.DataFrame | None = None,
) -> FlowResult:
    """Check a plan, and work out its figures.

    Args:
        problem: The problem that was solved.
        method: The solver's settings.
        solver: Its name.
        plan: The whole plan, with a replan's history. Its rows may be in any order, and its contacts may be bare.
        bound: No plan has a higher objective, history included.
        solve_s: How long solving took.
        history: The best `objective` by `step` and `seconds`.
        stopped: The status if the gap is not closed: "feasible", "time_limit" or "interrupted".
        scarcity: What the bound's prices say each resource is worth.

    Returns:
        The result, whose tables are in order of start.

    Raises:
        ScheduleError: If the plan breaks a rule, or is worth more than the bound.
    """
    if violations := check_flow(problem, plan):
        raise ScheduleError(violations)
    plan = tidy(problem, plan)
    figures = flow_figures(problem, plan, method.lam)

    # Sizes may pass their limits by a rounding error, and so may the weight that they earn.
    rounding = SIZE_SLACK * (figures.weight / problem.max_weight + abs(figures.objective))
    if not bound >= figures.objective - rounding:
        raise ScheduleError([f"bound: {bound!r} is claimed, but the plan reaches {figures.objective!r}"])
    bound = max(float(bound), figures.objective)
    return FlowResult(
        problem=problem,
        method=method,
        solver=solver,
        schedule=plan.schedule,
        objective=figures.objective,
        weight=figures.weight,
        energy_j=figures.energy_j,
        bound=bound,
        status="optimal" if relative_gap(figures.objective, bound) <= problem.rules.tolerance else stopped,
        solve_s=solve_s,
        history=history,
        scarcity=scarcity,
        plan=plan,
    )


def _task_spans(schedule: pd.DataFrame) -> pd.DataFrame:
    """A row for each task that has a piece: its last piece, with the start of its first."""
    pieces = schedule.sort_values("start")
    return pieces.assign(start=pieces.groupby("task").start.transform("min")).drop_duplicates("task", keep="last")


def _gbit(size_mbit: float) -> str:
    return f"{size_mbit / MBIT_PER_GBIT:,.1f} Gbit"
