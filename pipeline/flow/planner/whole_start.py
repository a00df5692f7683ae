"""Contacts from a schedule of whole tasks, which is a valid plan of flowing data too.

A negotiation knows how much data a satellite holds, but not when each task falls due. Where deadlines keep more data
out than recorders do, and tasks are small, the search for whole tasks finds better contacts.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.flow.planner.network import Network, mean_backlog
from pipeline.flow.tables import has_prices
from pipeline.model.capacity import window_capacity_mbit
from pipeline.model.problem import Problem

WholeSolver = Callable[[Problem, float], pd.DataFrame]  # a problem and seconds, to its schedule
_SMALL_SHARE = 0.25  # a task is small if it takes no more than this share of a typical window


def as_whole_tasks(net: Network) -> Problem | None:
    """The same problem for whole tasks, if its recorders are roomy, its tasks small, and its rules apply to those."""
    problem = net.problem
    has_own_rules = problem.bookings is not None or problem.replan is not None or has_prices(problem)
    if has_own_rules or problem.rules.spacecraft.pauses_recording or (net.tracks["shortest"] > 1).any():
        return None
    if np.median([mean_backlog(net, satellite) / satellite.storage for satellite in net.satellites]) > 1:
        return None
    if np.percentile(problem.tables.size_mbit, 90) > _SMALL_SHARE * np.median(window_capacity_mbit(problem)):
        return None
    rules = problem.rules.replace(delivery="whole", weight_worth=None, max_energy_j=problem.max_energy_j)
    return replace(problem, rules=rules)
