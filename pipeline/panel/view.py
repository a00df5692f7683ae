"""From choices to all that the panel shows. Nothing here knows of widgets."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import pandas as pd

from pipeline.model.result import Result
from pipeline.panel import pictures
from pipeline.panel.choices import Choices, Orbits
from pipeline.panel.code import loading_line, repeating_code
from pipeline.scenarios.scenario import Scenario
from pipeline.solvers.solve import solve
from pipeline.tools.errors import InputError, InputWarning

_KEPT_SKIES = 32  # each has two pictures of about 100 kB
_FIGURES = ("objective", "weight", "energy_j", "bound", "gap", "tasks_sent", "solve_s")


@dataclass(frozen=True)
class Sky:
    """A scenario on the chosen orbits, with the pictures and warnings that do not depend on tasks or solver."""

    scenario: Scenario
    map_png: bytes
    windows_png: bytes
    warnings: list[str]


@dataclass(frozen=True)
class View:
    """All that is on the screen for one set of choices."""

    sky: Sky
    result: Result
    schedule_png: bytes
    trade_png: bytes
    code: str
    warnings: list[str]


class Viewer:
    """Makes views of one scenario, and remembers the figures of each run."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._loading = loading_line(scenario)
        self._runs: dict[Choices, dict[str, Any]] = {}
        self._sky = lru_cache(_KEPT_SKIES)(self._new_sky)

    def view(self, choices: Choices) -> View:
        """Solve and draw.

        Raises:
            InputError: If the choices make no problem, or one that is too large for the solver.
        """
        sky = self._sky(choices.orbits)
        with collected_warnings() as doubts:
            problem = sky.scenario.problem(**choices.tasks())
            method = choices.method(sky.scenario.settings, len(problem.tasks))
            result = solve(problem, **method)
            self._remember(choices, sky.scenario, result)
            schedule_png = pictures.schedule_picture(result)
            trade_png = pictures.trade_picture(self._runs_like(choices))
        code = repeating_code(self._loading, choices, method, result)
        return View(sky, result, schedule_png, trade_png, code, [*sky.warnings, *doubts])

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each set of choices that has been solved, the latest last."""
        return pd.DataFrame(self._runs.values())

    def _new_sky(self, orbits: Orbits) -> Sky:
        if orbits.satellites == ():
            raise InputError("no satellite is chosen; choose one or more")
        with collected_warnings() as doubts:
            scenario = self._scenario.replace(**orbits.changes())
            return Sky(scenario, pictures.map_picture(scenario), pictures.windows_picture(scenario), doubts)

    def _remember(self, choices: Choices, scenario: Scenario, result: Result) -> None:
        self._runs.pop(choices, None)
        self._runs[choices] = {
            "tle": choices.orbits.tle and choices.orbits.tle.as_posix(),
            "satellites": choices.orbits.satellites,
            "min_elevation_deg": scenario.settings.min_elevation_deg,
            "num_tasks": len(result.problem.tasks),
            **{name: getattr(result, name) for name in ("seed", "solver", "lam", *_FIGURES)},
        }

    def _runs_like(self, choices: Choices) -> pd.DataFrame:
        """The runs on the same problem, which differ only in solver and λ."""
        problem = (choices.orbits, choices.tasks())
        return pd.DataFrame(row for run, row in self._runs.items() if (run.orbits, run.tasks()) == problem)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that gets the text of each warning about the input. Jupyter would show none from a widget's callback."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        yield texts
    texts += [str(warning.message) for warning in caught or () if issubclass(warning.category, InputWarning)]
