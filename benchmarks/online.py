"""The speed of `gym_env` beside Gymnasium's CartPole, and what online methods reach of the bound with hindsight."""

import time
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from common import head, row

import eosn

SCENARIOS = ("paper", "heavy", "xband", "cubesats")
NUM_TASKS = 200
STEPS = 10_000
random = np.random.default_rng(1)


def any_open(env: Any) -> int:
    is_open = np.flatnonzero(env.action_masks())
    return is_open[random.integers(len(is_open))]


def first_offer(env: Any) -> int:
    return 1


def steps_per_second(env: Any, policy: Callable[[Any], int]) -> float:
    """With the time of the policy and of the resets."""
    env.reset(seed=1)
    began = time.perf_counter()
    for _ in range(STEPS):
        if any(env.step(policy(env))[2:4]):
            env.reset()
    return STEPS / (time.perf_counter() - began)


def episode(env: Any, policy: Callable[[Any], int]) -> eosn.Result:
    env.reset()
    while not env.step(policy(env))[2]:
        pass
    return env.result()


def main() -> None:
    head("Scenario", "Random actions", "First offer", "`simulate`, `greedy`", "`simulate`, `search`", "Steps a second")
    for name in SCENARIOS:
        problem = eosn.load_scenario(name).problem(num_tasks=NUM_TASKS, seed=1)
        env = eosn.gym_env(problem)
        results = [episode(env, any_open), episode(env, first_offer), eosn.simulate(problem, "greedy")]
        results.append(eosn.simulate(problem, "search", iterations=2_000))
        speed = min(steps_per_second(env, policy) for policy in (any_open, first_offer))
        row(f"`{name}`", *(f"{100 * result.objective / result.bound:.1f} %" for result in results), f"{speed:,.0f}")
    speed = steps_per_second(gymnasium.make("CartPole-v1"), lambda _: random.integers(2))
    row("CartPole-v1", *[""] * 4, f"{speed:,.0f}")


if __name__ == "__main__":
    main()
