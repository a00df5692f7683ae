"""The best schedule so far."""

import numpy as np

from pipeline.arrays.levels import has_limits
from pipeline.arrays.network import COLUMN, Network
from pipeline.arrays.occupancy import FREE, cells_of, occupied
from pipeline.arrays.parts import Parts, components
from pipeline.solvers.search.antennas import keep_to_one_antenna
from pipeline.solvers.search.state import SENT
from pipeline.tools.compiled import Array
from pipeline.tools.records import records

_ROUNDING = 1e-12  # relative: a smaller gain is none
# To replace part of an earlier plan, any gain will do for a change of a few tasks. Each further task that changes must
# bring this share of a task's value, so that a day's bookings are not all moved for a hundredth of a per cent.
_FEW_TASKS = 10
_WORTH_MOVING = 1e-3


class Incumbent:
    """A schedule, as a column for each task, that gives way only to better ones.

    Args:
        net: The network.
        parts: Its independent parts.
        earlier: The columns of a valid schedule to begin with.
        continues: Whether those are bookings of an earlier plan, and not merely a start.

    Attributes:
        sent: The columns.
        of_part: What they are worth in each independent part.
        continues: Whether it began as an earlier plan, which is then changed as little as will do.
    """

    def __init__(self, net: Network, parts: Parts, earlier: Array | None = None, continues: bool = True) -> None:
        self._net = net
        self._parts = parts
        self.continues = continues and earlier is not None
        self.sent = records(len(net.reward), **SENT) if earlier is None else self._by_task(earlier)
        self._earlier = self.sent.copy() if self.continues else np.zeros_like(self.sent)
        self.of_part = self._totals(self.sent)

    @property
    def value(self) -> float:
        return float(self.of_part.sum())

    def columns(self) -> Array:
        """The columns of the tasks that are sent, with no needless change of antenna, or of an earlier plan."""
        sent = self.sent
        if self.continues:
            sent = self._earlier.copy()
            np.copyto(sent, self.sent, where=_improving_changes(self._net, self._earlier, self.sent, 0.0))
        is_sent = sent["slots"] > 0
        is_booked = ~_differs(self._earlier, sent)
        return keep_to_one_antenna(self._net, sent[is_sent], is_booked[is_sent])

    def offer(self, sent: Array) -> None:
        """Take over those parts of a schedule that are better."""
        if self.continues or self._net.levels is not None:
            worth_moving = _WORTH_MOVING if self.continues else 0.0
            np.copyto(self.sent, sent, where=_improving_changes(self._net, self.sent, sent, worth_moving))
            self.of_part = self._totals(self.sent)
        else:
            self._take_better_parts(sent)

    def offer_columns(self, chosen: Array) -> None:
        """Take over the independent parts in which some columns are better, however slightly."""
        self._take_better_parts(self._by_task(chosen))

    def _take_better_parts(self, sent: Array) -> None:
        totals = self._totals(sent)
        is_better = totals > self.of_part
        self.of_part[is_better] = totals[is_better]
        np.copyto(self.sent, sent, where=is_better[self._parts.of_task])

    def _totals(self, sent: Array) -> Array:
        return np.bincount(self._parts.of_task, sent["value"], self._parts.size)

    def _by_task(self, chosen: Array) -> Array:
        sent = records(len(self._net.reward), **SENT)
        for field in COLUMN:
            sent[field][self._net.options["task"][chosen["option"]]] = chosen[field]
        return sent


def _differs(old: Array, new: Array) -> Array:
    """Whether each task has another column in a new schedule."""
    differs = old["slots"] != new["slots"]
    for field in ("option", "antenna", "start"):
        differs |= (old[field] != new[field]) & (new["slots"] > 0)
    return differs


def _improving_changes(net: Network, old: Array, new: Array, worth_moving: float) -> Array:
    """The tasks that should take their column from a new schedule rather than an old one.

    The differences fall into groups: a task is joined to those whose old column is in the way of its new one, and to
    all that share its battery, its recorder or an own limit.
    Each group can be taken or left alone, whatever happens to the others.
    """
    tasks = len(old)
    differs = _differs(old, new)
    changed = np.flatnonzero(differs)

    place, cell = cells_of(net, new[changed], net.setup)
    rival = occupied(net, old)[cell]
    clashes = (rival != FREE) & differs[rival]
    sources = [changed[place[clashes]]]
    targets = [rival[clashes]]
    if net.levels is not None:
        sources.append(changed)
        targets.append(tasks + net.satellite[changed] * (not has_limits(net.levels)))
    group = components(tasks + net.satellite.max() + 1, np.concatenate(sources), np.concatenate(targets))[:tasks]

    gain = np.bincount(group, new["value"] - old["value"])
    members = np.maximum(1, np.bincount(group))
    at_stake = np.bincount(group, net.reward)
    needed = at_stake * (_ROUNDING + worth_moving * np.maximum(0, 1 - _FEW_TASKS / members))
    return differs & (gain > needed)[group]
