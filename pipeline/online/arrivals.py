"""Which tasks are on board as time goes on."""

import heapq

import numpy as np

from pipeline.arrays.network import Network
from pipeline.model.problem import Problem
from pipeline.model.spacecraft import MBIT_PER_GBIT

_IS_SENT, _EXPIRES, _ARRIVES = range(3)  # at one boundary, they happen in this order


class Recorders:
    """The satellites' recorders, which cannot know what will be sent.

    A task is recorded when it arrives, if there is room. It stays until it has been sent, or has no start left.

    Attributes:
        arrives: For each task, the first slot boundary at or after its `earliest`.
        last_start: For each task, the last slot in which it can start; or −1 if it fits no window.
        is_waiting: For each task, whether it is on board and has not begun to be sent.
    """

    def __init__(self, problem: Problem, net: Network) -> None:
        tasks = problem.tasks
        gbit = {name: problem.rules.spacecraft.of(name).storage_gbit for name in tasks.satellite.unique()}
        self._satellite = tasks.satellite.tolist()
        self._size_mbit = tasks.size_mbit.tolist()
        self._capacity_mbit = {name: (size or np.inf) * MBIT_PER_GBIT for name, size in gbit.items()}

        self.arrives = np.maximum(problem.grid.after(tasks.earliest), 0)
        self.last_start = np.full(len(tasks), -1)
        np.maximum.at(self.last_start, net.options["task"], net.options["last"])
        can_be_sent = np.flatnonzero(self.last_start >= 0).tolist()
        self._arrivals = sorted((int(self.arrives[task]), _ARRIVES, task) for task in can_be_sent)
        self.reset()

    def reset(self) -> None:
        """Go back to the start of the horizon."""
        self.is_waiting = np.zeros(len(self._satellite), bool)
        self._used_mbit = dict.fromkeys(self._capacity_mbit, 0.0)
        self._events = list(self._arrivals)  # a heap of (slot, what happens, task)
        self._arrived = 0

    @property
    def next_arrival(self) -> int | None:
        """The slot in which the next task arrives, if there is one."""
        return self._arrivals[self._arrived][0] if self._arrived < len(self._arrivals) else None

    def advance_to(self, slot: int) -> None:
        """Record and delete, in order of time, up to the beginning of a slot."""
        while self._events and self._events[0][0] <= slot:
            _, event, task = heapq.heappop(self._events)
            satellite = self._satellite[task]
            if event == _ARRIVES:
                self._arrived += 1
                if self._used_mbit[satellite] + self._size_mbit[task] <= self._capacity_mbit[satellite]:
                    self._used_mbit[satellite] += self._size_mbit[task]
                    self.is_waiting[task] = True
                    heapq.heappush(self._events, (int(self.last_start[task]) + 1, _EXPIRES, task))
            elif event == _IS_SENT or self.is_waiting[task]:
                self._used_mbit[satellite] -= self._size_mbit[task]
                self.is_waiting[task] = False

    def send(self, task: int, end: int) -> None:
        """A task begins to be sent, and frees its room at the boundary `end`."""
        self.is_waiting[task] = False
        heapq.heappush(self._events, (end, _IS_SENT, task))

    def share_used(self, task: int) -> float:
        """How full the recorder that holds a task is, from 0 to 1."""
        satellite = self._satellite[task]
        return self._used_mbit[satellite] / self._capacity_mbit[satellite]
