"""What every solver returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pipeline.model.problem import Problem
from pipeline.model.rules import TOLERANCE, Method
from pipeline.tools.display import Summarised, energy


def relative_gap(objective: float, bound: float) -> float:
    """(bound − objective) / bound: the share of the bound that a schedule may be short of the best."""
    return max(0.0, bound - objective) / (bound if bound > 0 else abs(objective) or 1.0)


@dataclass(frozen=True, repr=False, eq=False)
class Result(Summarised):
    """A checked schedule, and a bound that no schedule of this problem can pass."""

    problem: Problem
    method: Method
    solver: str
    schedule: pd.DataFrame
    objective: float
    weight: float
    energy_j: float
    bound: float
    status: str  # optimal, feasible, time_limit or interrupted
    solve_s: float
    history: pd.DataFrame  # step (a generation of edo and ga), seconds, objective

    @property
    def lam(self) -> float:
        return self.method.lam

    @property
    def seed(self) -> int:
        return self.method.seed

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    @property
    def tasks_sent(self) -> int:
        return len(self.schedule)

    @cached_property
    def unscheduled(self) -> pd.DataFrame:
        """The tasks left out, each with its `reason`."""
        problem, least = self.problem, self.problem.least_energy_j
        fits = np.isfinite(least)
        worth = problem.objective(problem.tasks.weight.to_numpy(float), np.where(fits, least, 0), self.lam) > 0
        reason = np.select(
            [~problem.in_range, ~fits, ~worth],
            ["no window in range", "too large for any window", "not worth its energy"],
            "crowded out",
        )
        return problem.tasks.assign(reason=reason)[~problem.tasks.task.isin(self.schedule.task)].reset_index(drop=True)

    def summary(self) -> dict[str, Any]:
        """The figures, as plain values."""
        names = ("solver", "objective", "weight", "energy_j", "bound", "gap", "status", "solve_s", "seed", "lam")
        return {name: getattr(self, name) for name in (*names, "tasks_sent")}

    def _facts(self) -> Mapping[str, str]:
        tasks = self.problem.tasks
        proof = f"optimal within {TOLERANCE:g}" if self.status == "optimal" else self.status.replace("_", " ")
        left_out = ", ".join(f"{n:,} {reason}" for reason, n in self.unscheduled.reason.value_counts().items())
        return {
            "solver": f"{self.solver}, λ = {self.lam:g}, seed {self.seed}, {self.solve_s:.2f} s",
            "objective": f"{self.objective:.6f}",
            "bound": f"{self.bound:.6f}",
            "gap": f"{100 * self.gap:.3f} % ({proof})",
            "sent": f"{len(self.schedule):,} of {len(tasks):,} tasks, "
            f"weight {self.weight:,.10g} of {tasks.weight.sum():,.10g}",
            "energy": energy(self.energy_j),
            "left out": left_out or "none",
        }
