"""What the controls say, as arguments of `replace()`, `problem()` and `solve()`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeline.scenarios.settings import Settings

# The panel counts steps where it can, and not seconds, so that its code gives the same schedule on any machine.
_MOVES_PER_TASK = 20  # of `search`, which then ends within about 1 % of its bound on `heavy` and `xband`
_MOST_MOVES = 100_000  # a few seconds' work
_EXACT_S = 5  # `exact` has no steps to count, and on a hard problem might never end


@dataclass(frozen=True)
class Orbits:
    """The choices that decide the windows. None leaves a setting as the scenario has it."""

    tle: Path | None = None
    satellites: tuple[str, ...] | None = None
    min_elevation_deg: float | None = None

    def changes(self) -> dict[str, Any]:
        """The arguments of `scenario.replace()`."""
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class Choices:
    """The state of every control. `num_tasks` is None where the tasks are not drawn at random."""

    orbits: Orbits
    num_tasks: int | None
    seed: int
    solver: str
    lam: float

    def tasks(self) -> dict[str, Any]:
        """The arguments of `scenario.problem()`."""
        return {"seed": self.seed} if self.num_tasks is None else {"num_tasks": self.num_tasks, "seed": self.seed}

    def method(self, settings: Settings, tasks: int) -> dict[str, Any]:
        """The arguments of `solve()`, for a problem with so many tasks."""
        return {"solver": self.solver, "lam": self.lam, **self._effort(settings, tasks)}

    def _effort(self, settings: Settings, tasks: int) -> dict[str, int]:
        """How long the solver works. The scenario's `iterations` were meant for its own solver, and hold for that."""
        if self.solver == "exact":
            return {"time_limit": _EXACT_S}
        if self.solver == settings.solver and settings.iterations is not None:
            return {"iterations": settings.iterations}
        if self.solver == "search":
            return {"iterations": min(_MOVES_PER_TASK * tasks, _MOST_MOVES)}
        if settings.time_limit is None and settings.iterations is None:
            return {}
        return {"iterations": max(settings.genetic.generations, 1)}
