"""The best schedule that can be put together from the transmissions of several."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline.arrays.columns import least_energies_of
from pipeline.arrays.network import COLUMN, Network, columns
from pipeline.arrays.occupancy import keep_in_turn
from pipeline.solvers.packing import Packing
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array
from pipeline.tools.highs import maximise

_MOST_COLUMNS = 2_000  # with more, HiGHS needs longer than the schedules took
_GAP = 1e-3
_NODES = {"mip_max_nodes": 1_000}  # these keep it short without a clock


def recombine(net: Network, schedules: Sequence[Array], budget: Budget, seconds: float) -> Array:
    """Choose among the columns of some schedules, by a small MILP.

    Args:
        net: The network.
        schedules: Each has a column for every task. HiGHS starts from the first.
        budget: Tells of Ctrl-C.
        seconds: The time to spend, which may be infinite.

    Returns:
        The columns of a valid schedule, or none.
    """
    sent = [pd.DataFrame({field: one[field][one["slots"] > 0] for field in COLUMN}) for one in schedules]
    distinct = pd.concat(sent).drop_duplicates().head(_MOST_COLUMNS)
    if len(distinct) <= len(sent[0]):
        return columns(0)
    pool = columns(len(distinct))
    for field in COLUMN:
        pool[field] = distinct[field]

    packing = Packing(net, pool)
    start = packing.start(np.arange(len(sent[0])))
    x, _ = maximise(packing.model(pool["value"]), _GAP, seconds, lambda: budget.interrupted, start, options=_NODES)
    if x is None:
        return columns(0)
    chosen = pool[x[: len(pool)] > 0.5]
    return chosen[keep_in_turn(net, chosen, least_energies_of(net, chosen))]  # HiGHS may overdraw by its tolerance
