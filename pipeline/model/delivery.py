"""How much data a schedule delivers, and how long it waits on board."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.model.problem import Problem
from pipeline.model.spacecraft import MBIT_PER_GBIT


class Delivery(NamedTuple):
    """The figures of the tasks that are sent. The latencies are None where no task is."""

    data_mbit: float
    mean_latency_s: float | None
    p95_latency_s: float | None

    def describe(self) -> str:
        """The figures in a line, for a printed summary."""
        data = f"{self.data_mbit / MBIT_PER_GBIT:,.1f} Gbit"
        if self.mean_latency_s is None or self.p95_latency_s is None:
            return data
        mean = f"{self.mean_latency_s / 60:,.1f} min"
        return f"{data}, mean latency {mean}, 95th percentile {self.p95_latency_s / 60:,.1f} min"


def delivery(problem: Problem, schedule: pd.DataFrame) -> Delivery:
    """The figures of a valid schedule.

    A task's latency runs to the end of its transmission from `recorded_until`, `earliest` or the horizon's start,
    whichever is the first of these that it has.
    """
    if schedule.empty:
        return Delivery(0.0, None, None)
    tasks = problem.tasks.iloc[pd.Index(problem.tasks.task).get_indexer(schedule.task)]
    recorded = tasks.get("recorded_until", tasks.earliest).fillna(tasks.earliest)
    ready = recorded.fillna(problem.grid.start).to_numpy("datetime64[us]")
    latency_s = (schedule.end.to_numpy("datetime64[us]") - ready) / np.timedelta64(1, "s")
    data_mbit = math.fsum(tasks.size_mbit.tolist())
    return Delivery(data_mbit, float(latency_s.mean()), float(np.percentile(latency_s, 95)))
