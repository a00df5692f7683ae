"""The figures of a valid plan of flowing data."""

import math
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from pipeline.flow.amounts import SIZE_SLACK, arrivals, by_task, task_rows
from pipeline.flow.tables import FlowPlan, contact_costs
from pipeline.model.levels import in_slots
from pipeline.model.problem import Problem

_Amount = TypeVar("_Amount", float, pd.Series)


class Figures(NamedTuple):
    """What a plan is worth, and what becomes of the data. `FlowResult` explains each figure."""

    objective: float
    weight: float
    energy_j: float
    tasks_sent: int
    data_mbit: float
    mean_latency_s: float | None
    p95_latency_s: float | None
    on_board_mbit: float
    lost_mbit: float
    cost: float


def task_accounts(problem: Problem, plan: FlowPlan) -> pd.DataFrame:
    """A row for each task, in the problem's order: `sent_mbit`, `on_board_mbit`, `lost_mbit` and `has_arrived`."""
    size_mbit = problem.tasks.size_mbit.to_numpy(float)
    comes = arrivals(problem)
    sent_mbit = by_task(problem, plan.schedule)
    recorded_mbit = by_task(problem, plan.recordings)
    accounts = pd.DataFrame({"sent_mbit": sent_mbit})
    remainders = {
        "on_board_mbit": recorded_mbit - sent_mbit,
        "lost_mbit": comes.at_once_mbit + comes.evenly_mbit - recorded_mbit,
    }
    for name, remainder in remainders.items():
        accounts[name] = np.where(remainder > SIZE_SLACK * size_mbit, remainder, 0.0)  # the rest is rounding
    accounts["has_arrived"] = sent_mbit >= size_mbit * (1 - SIZE_SLACK)
    return accounts


def flow_figures(problem: Problem, plan: FlowPlan, lam: float) -> Figures:
    """Work out the figures of a plan that has passed `check_flow()`, at a given λ."""
    accounts = task_accounts(problem, plan)
    has_arrived = accounts.has_arrived.to_numpy()
    weight = math.fsum(_earned_weight(problem, accounts))
    energy_j = math.fsum(plan.schedule.energy_j.to_numpy())
    cost = math.fsum(contact_costs(problem, plan.contacts))
    data_mbit = math.fsum(accounts.sent_mbit)
    latency_s = _latencies_s(problem, plan.schedule)[has_arrived]
    return Figures(
        objective=_objective(problem, lam, weight, energy_j, cost),
        weight=weight,
        energy_j=energy_j,
        tasks_sent=int(has_arrived.sum()),
        data_mbit=data_mbit,
        mean_latency_s=float(latency_s.mean()) if len(latency_s) else None,
        p95_latency_s=float(np.percentile(latency_s, 95)) if len(latency_s) else None,
        on_board_mbit=math.fsum(accounts.on_board_mbit),
        lost_mbit=math.fsum(accounts.lost_mbit),
        cost=cost,
    )


def objective_by_satellite(problem: Problem, plan: FlowPlan, lam: float) -> pd.Series:
    """What each satellite adds to a plan's objective."""
    columns = {
        "weight": (_earned_weight(problem, task_accounts(problem, plan)), problem.tasks),
        "energy_j": (plan.schedule.energy_j.to_numpy(), plan.schedule),
        "cost": (contact_costs(problem, plan.contacts), plan.contacts),
    }
    sums = {name: pd.Series(values, rows.satellite).groupby(level=0).sum() for name, (values, rows) in columns.items()}
    totals = pd.DataFrame(sums).fillna(0)
    return _objective(problem, lam, totals.weight, totals.energy_j, totals.cost)


def _earned_weight(problem: Problem, accounts: pd.DataFrame) -> np.ndarray:
    tasks = problem.tasks
    share = accounts.has_arrived.to_numpy(float)
    if problem.rules.delivery == "partial":
        share = np.minimum(1, accounts.sent_mbit.to_numpy() / tasks.size_mbit.to_numpy(float))
    return share * tasks.weight.to_numpy(float)


def _objective(problem: Problem, lam: float, weight: _Amount, energy_j: _Amount, cost: _Amount) -> _Amount:
    weight_worth = problem.rules.weight_worth
    net_weight = weight if weight_worth is None else weight - cost / weight_worth
    objective = (1 - lam) * net_weight / problem.max_weight
    return objective - lam * energy_j / problem.max_energy_j if lam > 0 else objective  # E_max takes time to work out


def _latencies_s(problem: Problem, schedule: pd.DataFrame) -> np.ndarray:
    """For each task, the time from the end of its recording to the end of its last piece."""
    tasks = problem.tasks
    grid = problem.grid
    recorded = tasks.recorded_until.fillna(tasks.earliest) if "recorded_until" in tasks else tasks.earliest
    arrived = np.zeros(len(tasks))
    np.maximum.at(arrived, task_rows(problem, schedule), in_slots(grid, schedule.end))
    # Data may be sent in the slot in which it is recorded, so the last piece can end a moment before the recording.
    return np.maximum(0, arrived - np.nan_to_num(in_slots(grid, recorded))) * grid.slot_s
