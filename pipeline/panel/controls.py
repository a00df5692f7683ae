"""The sliders and lists, and the choices that they stand for."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from pipeline.model.rules import SOLVERS
from pipeline.panel.choices import Choices, Orbits
from pipeline.scenarios.scenario import Scenario
from pipeline.tools.display import SOLVER_NAMES

_FLOW_SOLVERS = ("search", "exact")
_MOST_TASKS = 600  # three times the paper's; a larger scenario may go to twice its own number
_HIGHEST_MASK_DEG = 60  # above it, hardly a pass is left
_HIGHEST_LAMBDA = 0.99  # λ must stay below 1


class Controls:
    """A widget for each choice. They begin at the scenario's settings, and one that has no say in it is disabled.

    Args:
        scenario: The scenario to vary.
        changed: Called after any choice has changed.
    """

    def __init__(self, scenario: Scenario, changed: Callable[[], None]) -> None:
        self._scenario = scenario
        self._changed = changed
        self._is_listing = False
        settings = scenario.settings
        is_imported = settings.windows is not None
        is_drawn = settings.tasks is None and settings.generator.gbit_per_day is None and settings.keep is None
        solvers = SOLVERS if settings.delivery == "whole" else _FLOW_SOLVERS
        mask_deg = settings.min_elevation_deg

        self.lam = _slider(widgets.FloatSlider, "λ", settings.lam, 0, _HIGHEST_LAMBDA, step=0.01)
        most_tasks = max(_MOST_TASKS, 2 * settings.num_tasks)
        self.num_tasks = _slider(widgets.IntSlider, "Tasks", settings.num_tasks, 1, most_tasks, disabled=not is_drawn)
        self.elevation = _slider(
            widgets.FloatSlider, "Min. elevation (°)", mask_deg, 0, _HIGHEST_MASK_DEG, step=1, readout_format=".1f"
        )
        names = {SOLVER_NAMES[solver]: solver for solver in solvers}
        self.solver = widgets.Dropdown(description="Solver", options=names, value=settings.solver)
        self.seed = widgets.IntText(description="Seed", value=settings.seed)
        self.orbits = widgets.Dropdown(description="Orbits", options=[("the scenario's own", None)], index=0)
        self.upload = widgets.FileUpload(description="Open a TLE file", tooltip="TLEs, OMM or OEM")
        self.satellites = widgets.SelectMultiple(description="Satellites", rows=4, tooltip="Ctrl-click to choose some")
        self.elevation.disabled = self.orbits.disabled = self.upload.disabled = is_imported
        self._satellites_of: dict[Path | None, list[tuple[str, str]]] = {None: _satellites(scenario)}
        self._list_satellites()

        for control in (self.lam, self.num_tasks, self.elevation, self.solver, self.seed, self.satellites):
            control.observe(self._on_change, "value")
        self.orbits.observe(self._on_orbits, "value")

    def box(self) -> widgets.Box:
        """The controls in three columns."""
        columns = [
            [self.lam, self.num_tasks, self.elevation],
            [self.solver, self.seed, self.orbits],
            [self.satellites, self.upload],
        ]
        return widgets.Box([widgets.VBox(column) for column in columns]).add_class("eosn-controls")

    def choices(self) -> Choices:
        """What the controls say now."""
        mask_deg = round(self.elevation.value, 9)  # a browser's steps add up to values such as 0.30000000000000004
        is_all = len(self.satellites.value) == len(self.satellites.options)
        orbits = Orbits(
            tle=self.orbits.value,
            satellites=None if is_all else tuple(self.satellites.value),
            min_elevation_deg=None if mask_deg == self._scenario.settings.min_elevation_deg else mask_deg,
        )
        num_tasks = None if self.num_tasks.disabled else self.num_tasks.value
        return Choices(orbits, num_tasks, self.seed.value, self.solver.value, round(self.lam.value, 9))

    def add_orbits(self, path: Path) -> None:
        """Add a file to the list of orbits.

        Raises:
            InputError: If the scenario cannot take these orbits. The controls then stay as they are.
        """
        if path not in self._satellites_of:
            self._satellites_of[path] = _satellites(self._scenario.replace(tle=path))
            chosen = self.orbits.index
            self._is_listing = True
            self.orbits.options = [*self.orbits.options, (path.name, path)]
            self.orbits.index = chosen
            self._is_listing = False

    def _list_satellites(self) -> None:
        """Offer the satellites of the chosen orbits, with all of them chosen."""
        offered = self._satellites_of[self.orbits.value]
        self._is_listing = True
        self.satellites.options = offered
        self.satellites.value = tuple(identifier for _, identifier in offered)
        self._is_listing = False

    def _on_orbits(self, _: object) -> None:
        if not self._is_listing:
            self._list_satellites()
            self._changed()

    def _on_change(self, _: object) -> None:
        if not self._is_listing:
            self._changed()


def _slider(kind: type, label: str, value: float, lowest: float, highest: float, **style: Any) -> Any:
    """A slider that reaches `value` wherever that lies, and reports only when it is let go."""
    span = {"min": min(lowest, value), "max": max(highest, value)}
    return kind(value, description=label, continuous_update=False, **span, **style)


def _satellites(scenario: Scenario) -> list[tuple[str, str]]:
    """The label and the id of each satellite."""
    if scenario.satellites:
        return [(satellite.label, satellite.id) for satellite in scenario.satellites]
    return [(name, name) for name in sorted(scenario.windows.satellite.unique())]
