"""Plan Earth-observation downlinks: elements and stations in, a checked schedule and its bound out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from pipeline import plots
    from pipeline.errors import FetchError, InputError, InputWarning, ScheduleError
    from pipeline.experiments.reproduce import reproduce
    from pipeline.experiments.sweep import sweep
    from pipeline.folder import load_result, save_result
    from pipeline.formats.celestrak import fetch_elements
    from pipeline.formats.elements import read_elements
    from pipeline.formats.stations import read_stations
    from pipeline.model.checker import check
    from pipeline.model.conflicts import conflict_graph
    from pipeline.model.problem import Problem
    from pipeline.model.result import Result
    from pipeline.orbits.satellite import Satellite
    from pipeline.orbits.station import Station
    from pipeline.orbits.walker import walker
    from pipeline.scenario import Scenario, load_scenario
    from pipeline.solvers.solve import solve

__all__ = [
    "FetchError",
    "InputError",
    "InputWarning",
    "Problem",
    "Result",
    "Satellite",
    "Scenario",
    "ScheduleError",
    "Station",
    "check",
    "conflict_graph",
    "fetch_elements",
    "load_result",
    "load_scenario",
    "plots",
    "read_elements",
    "read_stations",
    "reproduce",
    "save_result",
    "solve",
    "sweep",
    "walker",
]

# Names load on first use, so that `eosn --help` does not wait for pandas and numba.
_HOMES = {
    "errors": ("FetchError", "InputError", "InputWarning", "ScheduleError"),
    "experiments.reproduce": ("reproduce",),
    "experiments.sweep": ("sweep",),
    "folder": ("load_result", "save_result"),
    "formats.celestrak": ("fetch_elements",),
    "formats.elements": ("read_elements",),
    "formats.stations": ("read_stations",),
    "model.checker": ("check",),
    "model.conflicts": ("conflict_graph",),
    "model.problem": ("Problem",),
    "model.result": ("Result",),
    "orbits.satellite": ("Satellite",),
    "orbits.station": ("Station",),
    "orbits.walker": ("walker",),
    "scenario": ("Scenario", "load_scenario"),
    "solvers.solve": ("solve",),
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("pipeline.plots")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"pipeline.{home}"), name)
    raise AttributeError(f"module 'pipeline' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
