"""A problem as a Gymnasium environment: at each step an agent begins one transmission, or waits for a slot."""

import time
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from pipeline.arrays.columns import tabulate
from pipeline.arrays.network import columns
from pipeline.model.problem import Problem
from pipeline.model.replan import first_open_slot
from pipeline.model.result import Result
from pipeline.online.arrivals import Recorders
from pipeline.online.hindsight import judged, require_online
from pipeline.online.offers import WAYS, begin, next_offers, nothing_flown
from pipeline.tools.compiled import Array
from pipeline.tools.errors import InputError
from pipeline.tools.records import pick

WAIT = 0


class DownlinkEnv(gymnasium.Env[Array, Any]):
    """What `gym_env()` returns. docs/online.md explains its actions and features.

    Action 0 waits until the next slot. The others come in a pair for each task that can start now: its way with
    most value per slot, and its way with most value. The reward is what the way adds to the objective.

    Attributes:
        features: The names of an observation's columns. It has a row for each action, and values from 0 to 1.
    """

    features = ("wait", "value", "value_per_slot", "share_of_best", "slots", "slack", "recorder", "queue", "time")

    def __init__(self, problem: Problem, lam: float | None = None, offers: int = 8) -> None:
        require_online(problem, "gym_env")
        if isinstance(offers, bool) or not isinstance(offers, int | np.integer) or offers < 1:
            raise InputError(f"offers = {offers!r}: it must be a whole number, 1 or more")
        self._problem = problem
        self._method = problem.method.replace(lam=problem.valid_lam(lam))
        self._offers = int(offers)
        self._net = net = problem.network(self._method.lam)
        self._recorders = Recorders(problem, net)
        self._ways = columns(WAYS * len(problem.tasks))
        self._slots = problem.grid.slots
        self._value_of_past = problem.past_value(self._method.lam)

        # The scales that bring each feature within 0 to 1.
        self._largest_reward = net.reward.max(initial=0)
        self._value_alone = problem.best_values(self._method.lam)
        self._longest = net.options["longest"].max(initial=1)
        self._longest_wait = (self._recorders.last_start - self._recorders.arrives).max(initial=1)

        actions = 1 + WAYS * self._offers
        self.action_space = gymnasium.spaces.Discrete(actions)
        self.observation_space = gymnasium.spaces.Box(0, 1, (actions, len(self.features)), np.float32)
        arguments = {"problem": problem, "lam": lam, "offers": offers}
        self.spec = EnvSpec("eosn/Downlink-v0", f"{__name__}:{type(self).__name__}", kwargs=arguments)
        self.reset()

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        """Go back to the first decision. Nothing here is random, so every episode has the same tasks."""
        super().reset(seed=seed)
        self._flown = nothing_flown(self._net)
        self._recorders.reset()
        self._unpaid = self._value_of_past  # it comes with the first reward, so that the rewards add up
        self._began = time.perf_counter()
        return self._go_to(first_open_slot(self._problem)), {}

    def step(self, action: int) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Take an action, and go on to the next decision. An action that is not open waits."""
        if not self.action_space.contains(action):
            raise InputError(f"action = {action!r}: it must be a whole number from 0 to {len(self._is_open) - 1}")
        reward, self._unpaid = self._unpaid, 0.0
        if action == WAIT or not self._is_open[action]:
            observation = self._go_to(self._slot + 1)
        else:
            way = self._offered[action - 1]
            begin(self._net, self._flown, self._offered, int(action) - 1)
            self._recorders.send(int(self._task[action - 1]), self._slot + int(way["slots"]))
            reward += float(way["value"])
            observation = self._go_to(self._slot)  # another satellite may start in the same slot
        return observation, reward, self._slot >= self._slots, False, {}

    def action_masks(self) -> Array:
        """For each action, whether it is open now. Waiting always is."""
        return self._is_open.copy()

    def result(self) -> Result:
        """Check what this episode has sent so far.

        Returns:
            A result whose objective is the sum of the rewards, and whose `bound` has hindsight.
        """
        sent = self._flown.sent
        schedule = tabulate(self._problem.tables, self._net, sent[sent["slots"] > 0])
        return judged(self._problem, self._method, "online agent", schedule, time.perf_counter() - self._began)

    def _go_to(self, slot: int) -> Array:
        """Go to the first slot from this one on in which there is a choice, and return its observation."""
        recorders = self._recorders
        found = 0
        while slot < self._slots and not found:
            recorders.advance_to(slot)
            stop = recorders.next_arrival or self._slots
            slot, found = next_offers(self._net, self._flown, recorders.is_waiting, slot, stop, self._ways)
        recorders.advance_to(slot)
        self._slot = min(slot, self._slots)

        densest = self._ways[: WAYS * found : WAYS]
        ranked = np.argsort(-densest["value"] / densest["slots"], kind="stable")[: self._offers]
        self._offered = pick(self._ways, (WAYS * ranked[:, None] + np.arange(WAYS)).ravel())
        self._task = self._net.options["task"][self._offered["option"]]
        value = self._offered["value"]
        self._is_open = np.zeros(1 + WAYS * self._offers, bool)
        self._is_open[: 1 + len(value)] = True
        self._is_open[2 : 1 + len(value) : WAYS] = value[1::WAYS] > value[::WAYS]  # the second way must be another
        return self._observe(found)

    def _observe(self, queue: int) -> Array:
        value, slots, task = self._offered["value"], self._offered["slots"], self._task
        table = np.zeros((len(self.features), len(self._is_open)), np.float32)  # a row for each feature, until the end
        table[0, WAIT] = 1
        table[1:7, 1 : 1 + len(task)] = (
            value / self._largest_reward,
            value / self._largest_reward / slots,
            value / self._value_alone[task],
            slots / self._longest,
            (self._recorders.last_start[task] - self._slot) / self._longest_wait,
            [self._recorders.share_used(row) for row in task.tolist()],
        )
        table[7] = queue / (queue + self._offers)
        table[8] = self._slot / self._slots
        return np.clip(table * self._is_open, 0, 1).T.copy()
