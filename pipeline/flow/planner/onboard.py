"""A satellite's recorder and battery as a linear programme: which data to keep, and how much to send in each period.

Only data that will be sent is kept here. The programme knows nothing of contacts. Those are added to three of its
rows in each period: they carry data, take energy, and may keep the satellite from recording.
"""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from pipeline.flow.planner.network import Battery, Network, Rungs, Satellite
from pipeline.flow.planner.periods import Periods, cut_portions
from pipeline.flow.planner.programme import Programme
from pipeline.tools.compiled import Array

NONE = -1  # a row or a column that is not there


class Onboard:
    """Adds one satellite's variables and constraints to a programme.

    Args:
        margin: The share of the recorder, of the battery and of the time that is held back.

    Attributes:
        portions: The data that comes, by task and period.
        share: For each portion, the column of the share of it that is kept and sent.
        whole_tasks: Under `split`, the column of each task that says whether all of it is.
        sent: The period and the column of each amount that is sent.
        data_row, energy_row, pause_row: For each period, where contacts enter.
    """

    def __init__(
        self, programme: Programme, net: Network, satellite: Satellite, periods: Periods, margin: float = 0.0
    ) -> None:
        self.programme = programme
        self.net = net
        self.satellite = satellite
        self.periods = periods
        self.margin = margin
        self.portions = cut_portions(satellite, periods)
        self.data_row, self.energy_row, self.pause_row, self.storage_row = np.full((4, len(periods.is_open)), NONE)
        self.data_row[periods.is_open] = programme.rows(periods.is_open.sum())
        self.sent = (np.zeros(0, int), np.zeros(0, int))

        deadline = satellite.tasks["deadline"][self.portions["task"]]
        in_time = self.portions["start"] < deadline
        self._add_shares(in_time)
        self._add_recorder()
        due = periods.holding(deadline - 1)
        for queue in _queues(np.flatnonzero(in_time), self.portions["period"], due):
            self._add_queue(queue, due[queue])
        if satellite.battery is not None:
            self._add_battery(satellite.battery)
        if satellite.pauses:
            self._add_pauses()

    def _add_shares(self, in_time: Array) -> None:
        tasks, portions, programme = self.satellite.tasks, self.portions, self.programme
        task = portions["task"]
        if not self.net.is_split:
            self.whole_tasks = np.zeros(0, int)
            self.share = programme.columns(len(portions), in_time, tasks["density"][task] * portions["size"])
            return
        is_possible = (tasks["value"] > 0) & (np.bincount(task, ~in_time, len(tasks)) == 0)
        self.whole_tasks = programme.columns(len(tasks), is_possible, tasks["value"], integer=True)
        self.share = self.whole_tasks[task]
        # What is on board may be sent only to make room.
        old = np.flatnonzero(portions["is_old"])
        self.share[old] = programme.columns(len(old), in_time[old])
        follows = programme.rows(len(old))
        programme.put(follows, self.whole_tasks[task[old]])
        programme.put(follows, self.share[old], -1)

    def _add_recorder(self) -> None:
        """The recorder is fullest where an open period begins. What is on board and is never sent stays in it."""
        portions, programme = self.portions, self.programme
        if portions["size"].sum() <= self.satellite.storage:
            return
        is_old = portions["is_old"]
        on_board = portions["size"][is_old].sum()
        opening = np.flatnonzero(self.periods.is_open)
        margin = self.margin * (np.arange(len(opening)) > 0)  # nothing is rounded before the first contact
        self.storage_row[opening] = programme.rows(
            len(opening), np.maximum(self.satellite.storage * (1 - margin), on_board)
        )
        at_once = np.flatnonzero((portions["start"] == portions["end"]) & (portions["start"] < self.net.slots))
        programme.put(self.storage_row[portions["period"][at_once]], self.share[at_once], portions["size"][at_once])
        if is_old.any():
            stuck = programme.columns(1, on_board)
            balance = programme.rows(1, on_board, on_board)
            programme.put(balance, stuck)
            programme.put(balance, self.share[is_old], portions["size"][is_old])
            programme.put(self.storage_row, stuck)

    def _add_queue(self, queue: Array, due: Array) -> None:
        """Portions that fall due in the order in which they come. They go first in, first out, so only sums matter."""
        programme = self.programme
        size, share, comes = self.portions["size"][queue], self.share[queue], self.portions["period"][queue]
        period = np.arange(comes[0], due[-1] + 1)

        # What waits at a period's end is what waited before, and what came, less what was sent.
        waiting = programme.columns(len(period) - 1, size.sum())
        balance = programme.rows(len(period), 0, 0)
        programme.put(balance[:-1], waiting)
        programme.put(balance[1:], waiting, -1)
        programme.put(balance[comes - period[0]], share, -size)
        programme.put(self.storage_row[period[1:]], waiting)
        sending = period[self.periods.is_open[period]]
        sent = programme.columns(len(sending), size.sum())
        programme.put(balance[sending - period[0]], sent)
        programme.put(self.data_row[sending], sent)
        self.sent = (np.append(self.sent[0], sending), np.append(self.sent[1], sent))

        # At each deadline but the last, at least as much has been sent as has fallen due.
        deadlines = np.unique(due)[:-1]
        ahead = programme.columns(len(deadlines), size.sum())
        on_time = np.append(programme.rows(len(deadlines), 0, 0), NONE)
        programme.put(on_time[:-1], ahead)
        programme.put(on_time[1:], ahead, -1)
        programme.put(on_time[np.searchsorted(deadlines, sending)], sent, -1)
        programme.put(on_time[np.searchsorted(deadlines, due)], share, size)

    def _add_battery(self, battery: Battery) -> None:
        cuts = self.periods.cuts
        if len(cuts) < 2:
            return
        gain = np.add.reduceat(battery.gain, cuts[:-1])
        unlimited = battery.initial + np.cumsum(gain)
        idle = unlimited - np.maximum.accumulate(np.maximum(unlimited - battery.capacity, 0))
        floor = np.full(len(gain), self.margin * battery.capacity)
        floor[-1] += battery.final
        charge = self.programme.columns(len(gain), battery.capacity, lower=np.minimum(floor, idle))
        gain[0] += battery.initial
        self.energy_row = self.programme.rows(len(gain), gain)
        self.programme.put(self.energy_row, charge)
        self.programme.put(self.energy_row[1:], charge[:-1], -1)

    def _add_pauses(self) -> None:
        """Of what comes evenly, the share in which a contact is held is missed. What comes at once is missed if
        contacts hold the slots on both sides of it."""
        portions, programme, lengths = self.portions, self.programme, self.periods.lengths
        is_open = np.append(self.periods.is_open, False)  # also for the period before the first
        period = portions["period"]
        even = np.flatnonzero(is_open[period] & (portions["start"] < portions["end"]))
        at_once = np.flatnonzero(is_open[period] & (portions["start"] == portions["end"]) & ~portions["is_old"])
        was_sending = (period[at_once] == 0) & self.satellite.was_sending
        is_at_risk = is_open[period[at_once] - 1] | was_sending
        at_once, was_sending = at_once[is_at_risk], was_sending[is_at_risk]

        watched = np.unique(np.concatenate([period[even], period[at_once], period[at_once[~was_sending]] - 1]))
        held = np.full(len(is_open), NONE)
        held[watched] = programme.columns(len(watched), lengths[watched])
        self.pause_row[watched] = programme.rows(len(watched))
        programme.put(self.pause_row[watched], held[watched], -1)

        missed = programme.rows(len(even), lengths[period[even]])
        programme.put(missed, self.share[even], lengths[period[even]])
        programme.put(missed, held[period[even]])
        missed = programme.rows(len(at_once), 2 - was_sending)
        programme.put(missed, self.share[at_once])
        programme.put(missed, held[period[at_once]])
        programme.put(missed, held[period[at_once] - 1])

    def add_sending(self, programme: Programme, period: Array, rungs: Rungs, most_slots: Array) -> tuple[Array, Array]:
        """Add the time that is spent on each rung of some ladders, to its own programme or a copy of that.

        Returns:
            The columns of those times, by ladder and rung; and for each ladder a row that holds their sum. The caller
            takes the slots that it provides off that row.
        """
        count, height = rungs.data.shape
        cost = self.net.energy_cost * rungs.energy.ravel()
        time = programme.columns(count * height, np.repeat(most_slots, height), -cost).reshape(count, height)
        time_row = programme.rows(count)
        programme.put(time_row[:, None], time, 1 + self.margin)
        programme.put(self.data_row[period, None], time, -rungs.data)
        programme.put(self.energy_row[period, None], time, rungs.energy)
        return time, time_row


def _queues(portions: Array, comes: Array, due: Array) -> Iterator[Array]:
    """Deal portions into the fewest queues in each of which none falls due before an earlier one: patience sorting."""
    order = portions[np.lexsort([due[portions], comes[portions]])]
    queue = np.zeros(len(order), int)
    if (np.diff(due[order]) < 0).any():
        last_due: list[int] = []  # negated, so that it rises
        for place, negated in enumerate((-due[order]).tolist()):
            queue[place] = number = bisect_left(last_due, negated)
            last_due[number : number + 1] = [negated]
    for number in np.unique(queue):
        yield order[queue == number]
