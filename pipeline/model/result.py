"""What every solver returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pipeline.arrays.obstacles import BATTERY, OWN_LIMIT, RECORDER, find_obstacles
from pipeline.model import answers
from pipeline.model.contacts import list_contacts
from pipeline.model.crowding import with_crowding
from pipeline.model.delivery import Delivery, delivery
from pipeline.model.levels import charge_levels, level_table, storage_levels
from pipeline.model.problem import Problem
from pipeline.model.replan import describe_changes, list_changes
from pipeline.model.rules import Method
from pipeline.model.terms import own_costs
from pipeline.model.throughput import throughput
from pipeline.tools.compiled import Array
from pipeline.tools.display import Summarised, energy, weight


def relative_gap(objective: float, bound: float) -> float:
    """(bound − objective) / bound: the share of the bound that a schedule may be short of the best."""
    if bound == np.inf:
        return 1.0
    shortfall = max(0.0, bound - objective)
    scale = bound if bound > 0 else abs(objective)
    return shortfall / scale if scale else shortfall


@dataclass(frozen=True, repr=False, eq=False)
class Result(Summarised):
    """A checked schedule, and a bound that no schedule of this problem can pass.

    Attributes:
        problem: The problem that was solved.
        method: The solver's settings.
        solver: Its name.
        schedule: A row for each transmission, in order of start. docs/results.md explains the columns.
        objective: What the schedule is worth; higher is better.
        weight: The total weight of the tasks that are sent.
        energy_j: The energy that sending them takes.
        bound: No schedule has a higher objective.
        status: "optimal", "feasible", "time_limit" or "interrupted".
        solve_s: How long solving took, not counting compilation.
        history: The best `objective` by `step` (a generation of `edo` and `ga`) and `seconds`.
        scarcity: What the bound's prices say one more of each resource is worth: `resource` ("station", "satellite",
            "battery", "recorder" or "limit"), `name` and `worth`, in units of the objective. None without prices.
        saved_terms: Of a loaded result that had own terms, what cannot be worked out without their functions.
    """

    problem: Problem
    method: Method
    solver: str
    schedule: pd.DataFrame
    objective: float
    weight: float
    energy_j: float
    bound: float
    status: str
    solve_s: float
    history: pd.DataFrame
    scarcity: pd.DataFrame | None = field(default=None, kw_only=True)
    saved_terms: Mapping[str, Any] | None = field(default=None, kw_only=True)

    @property
    def lam(self) -> float:
        """λ: how much energy counted against weight."""
        return self.method.lam

    @property
    def seed(self) -> int:
        """The seed that drove the solver."""
        return self.method.seed

    @property
    def gap(self) -> float:
        """The share of the bound by which the schedule may be short of the best; 0.01 is 1 %."""
        return relative_gap(self.objective, self.bound)

    @property
    def tasks_sent(self) -> int:
        """How many tasks the schedule sends."""
        return len(self.schedule)

    @cached_property
    def own_costs(self) -> dict[str, float]:
        """What each cost from `Problem.with_cost()` took off the objective, by name."""
        if self.saved_terms is not None:
            return dict(self.saved_terms["own_costs"])
        return own_costs(self.problem.costs, self.problem.tasks, self.schedule)

    @property
    def own_limits(self) -> list[str]:
        """The names of the limits from `Problem.with_limit()`."""
        if self.saved_terms is not None:
            return list(self.saved_terms["own_limits"])
        return [limit.name for limit in self.problem.limits]

    @cached_property
    def _delivery(self) -> Delivery:
        return delivery(self.problem, self.schedule)

    @property
    def data_mbit(self) -> float:
        """The total size of the tasks that are sent."""
        return self._delivery.data_mbit

    @property
    def mean_latency_s(self) -> float | None:
        """The mean time from when a task is ready until it has arrived, or None if nothing is sent."""
        return self._delivery.mean_latency_s

    @property
    def p95_latency_s(self) -> float | None:
        """The 95th percentile of the latencies, or None if nothing is sent."""
        return self._delivery.p95_latency_s

    @property
    def mean_rate_mbps(self) -> float | None:
        """The data that is sent, over the time that the schedule's rows last; or None if nothing is sent."""
        seconds = (self.schedule.end - self.schedule.start).dt.total_seconds().sum()
        return self.data_mbit / seconds if seconds else None

    @property
    def demand_mbit(self) -> float:
        """The total size of all tasks, sent or not."""
        return float(self.problem.tasks.size_mbit.sum())

    @cached_property
    def capacity_mbit(self) -> float:
        """The most that the windows could carry at full power: what the satellites could send, or the stations take.

        It takes no account of set-up, outages, batteries, recorders, or of when the tasks are ready.
        """
        return float(min(data_mbit.sum() for data_mbit in throughput(self.problem)))

    def limits(self) -> dict[str, str]:
        """Say what limits this result. docs/answers.md explains how to read it.

        Returns:
            A sentence for each of these that applies: `demand`, against the capacity; `scarcest`, the resources with
            the highest prices in `scarcity`; and `crowded`, what took the place of the tasks that are crowded out.
        """
        return answers.limits(self)

    @cached_property
    def charge(self) -> pd.DataFrame:
        """Each battery's charge over time: `satellite`, `time` and `charge_wh`.

        There is a row wherever the charge changes course, and it is linear in between. A satellite without a
        battery has no rows.
        """
        return level_table(charge_levels(self.problem, self.schedule), self.problem.grid, "charge_wh")

    @cached_property
    def storage(self) -> pd.DataFrame:
        """The data in each recorder over time: `satellite`, `time` and `stored_gbit`.

        Each value holds until the satellite's next row. A satellite without `storage_gbit` has no rows.
        """
        return level_table(storage_levels(self.problem, self.schedule), self.problem.grid, "stored_gbit")

    @cached_property
    def unscheduled(self) -> pd.DataFrame:
        """The tasks left out, each with its `reason`. docs/results.md explains the reasons."""
        problem = self.problem
        is_left_out = ~problem.tasks.task.isin(self.schedule.task).to_numpy()
        reason = (
            self._reasons()[is_left_out] if self.saved_terms is None else np.array(self.saved_terms["reasons"], str)
        )
        left_out = problem.tasks[is_left_out].assign(reason=reason).reset_index(drop=True)
        return with_crowding(problem, self.contacts, left_out)

    def _reasons(self) -> Array:
        """For each task, why it would be left out."""
        problem = self.problem
        fits = np.isfinite(problem.least_energy_j)
        is_worthwhile = problem.best_values(self.lam) > 0
        obstacle = find_obstacles(problem.tables, problem.network(self.lam), self.schedule)
        reasons = {
            "no longer on board": problem.tables.is_gone,
            "no window in range": ~problem.in_range,
            "too large for any window": ~fits,
            "larger than the recorder": problem.tables.size_mbit > problem.tables.of_tasks("storage_mbit"),
            "not worth its costs" if problem.costs else "not worth its energy": ~is_worthwhile,
            "battery too low": obstacle == BATTERY,
            "recorder full": obstacle == RECORDER,
            "own limit reached": obstacle == OWN_LIMIT,
        }
        return np.select(list(reasons.values()), list(reasons), "crowded out")

    @cached_property
    def contacts(self) -> pd.DataFrame:
        """What an operator books: each unbroken turn of one antenna towards one satellite, within one window.

        The columns are `satellite`, `station`, `antenna`, `start`, `end`, `tasks` (how many), `data_mbit` and
        `energy_j`. The rows are in order of start.
        """
        return list_contacts(self.problem, self.schedule)

    @cached_property
    def changes(self) -> pd.DataFrame:
        """The tasks that a replan added, moved or dropped. It has no rows where no plan was kept.

        The columns are `task`, `satellite`, `change`, the new `station`, `antenna`, `start` and `end`, and the same
        four beginning with `old_`.
        """
        replan = self.problem.replan
        if replan is None:
            nothing = self.schedule.iloc[:0]
            return list_changes(nothing, nothing)
        return list_changes(replan.schedule, self.schedule)

    def summary(self) -> dict[str, Any]:
        """Collect the result's figures.

        Returns:
            Plain values by name, from `solver` to `p95_latency_s`, as summary.json holds them.
        """
        names = ("solver", "objective", "weight", "energy_j", "bound", "gap", "status", "solve_s", "seed", "lam")
        return {name: getattr(self, name) for name in (*names, "tasks_sent", *Delivery._fields)}

    def _heading(self) -> str:
        return "Result"  # also where data flows

    def _facts(self) -> Mapping[str, str]:
        tasks = self.problem.tasks
        proof = (
            f"optimal within {self.problem.rules.tolerance:g}"
            if self.status == "optimal"
            else self.status.replace("_", " ")
        )
        left_out = ", ".join(f"{n:,} {reason}" for reason, n in self.unscheduled.reason.value_counts().items())
        return {
            "solver": f"{self.solver}, λ = {self.lam:g}, seed {self.seed}, {self.solve_s:.2f} s",
            "objective": f"{self.objective:.6f}",
            "bound": f"{self.bound:.6f}",
            "gap": f"{100 * self.gap:.3f} % ({proof})",
            "sent": f"{len(self.schedule):,} of {len(tasks):,} tasks, "
            f"weight {weight(self.weight)} of {weight(tasks.weight.sum())}",
            "delivered": self._delivery.describe(),
            "energy": energy(self.energy_j),
            **self._own_facts(),
            "left out": left_out or "none",
            **self._operations_facts(),
            **self.limits(),
            **self._advice(),
        }

    def _own_facts(self) -> Mapping[str, str]:
        costs = ", ".join(f"{name} {total:.6f}" for name, total in self.own_costs.items())
        facts = {"own costs": costs, "own limits": ", ".join(self.own_limits)}
        return {label: text for label, text in facts.items() if text}

    def _advice(self) -> Mapping[str, str]:
        return answers.advice(self)

    def _operations_facts(self) -> Mapping[str, str]:
        minutes = (self.contacts.end - self.contacts.start).dt.total_seconds().sum() / 60
        facts = {"contacts": f"{len(self.contacts):,}, lasting {minutes:,.1f} minutes in all"}
        is_whole = self.problem.rules.delivery == "whole"
        if is_whole and self.mean_rate_mbps is not None and not answers.is_as_in_the_paper(self.problem):
            facts["contacts"] += f"; mean rate {self.mean_rate_mbps:,.1f} Mbit/s while sending"
        if self.problem.replan is not None:
            facts["changes"] = describe_changes(self.changes)
        return facts
