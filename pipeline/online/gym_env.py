"""The entry to the Gymnasium environment, which can be imported without Gymnasium."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from pipeline.model.problem import Problem
from pipeline.tools.errors import InputError

if TYPE_CHECKING:
    from pipeline.online.environment import DownlinkEnv


def gym_env(problem: Problem, lam: float | None = None, *, offers: int = 8) -> "DownlinkEnv":
    """Make a Gymnasium environment in which an agent decides, slot by slot, what to send. It needs the extra `rl`.

    Args:
        problem: What `scenario.problem()` returned. A task is unknown until its `earliest`.
        lam: λ. By default, the scenario's.
        offers: The most tasks that the agent chooses among at one step.

    Returns:
        The environment. Its `action_masks()` says which actions are open, and its `result()` checks an episode.

    Example:
        >>> env = gym_env(load_scenario("heavy").problem())
        >>> observation, info = env.reset()
    """
    if find_spec("gymnasium") is None:
        raise InputError("gym_env needs Gymnasium; install the extra: pip install '.[rl]'")
    from pipeline.online.environment import DownlinkEnv

    return DownlinkEnv(problem, lam, offers)
