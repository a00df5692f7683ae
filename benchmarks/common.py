"""What the benchmarks share: the outside data, a fresh process for each measurement, and Markdown tables."""

import argparse
import multiprocessing
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pipeline as eosn

# The start and hours of the instances that have no scenario file, and use the paper's settings.
HORIZONS = {
    "light-600": ("2021-01-30T15:00Z", 12),
    "heavy-200": ("2021-01-30T15:00Z", 12),
    "fleet-20k": ("2026-05-31T00:00Z", 24),
}
AFSCN_DAYS = tuple(f"A{day}" for day in range(1, 8))  # of the Air Force Satellite Control Network


def arguments(description: str | None) -> argparse.ArgumentParser:
    """A parser that has the flag --data."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, help="the folder of outside inputs; see docs/performance.md")
    return parser


def instance(data: Path, name: str) -> eosn.Scenario:
    """The scenario of a folder in `instances/`, or of one of AFSCN_DAYS."""
    folder = data / ("references/afscn" if name in AFSCN_DAYS else "instances") / name
    if name not in HORIZONS:
        return eosn.load_scenario(folder / "scenario.toml")
    start, hours = HORIZONS[name]
    return eosn.load_scenario(windows=folder / "windows.csv", tasks=folder / "tasks.csv", start=start, hours=hours)


def alone(function: Callable[..., Any], *values: Any) -> tuple[Any, float]:
    """What a function returns in a process of its own, and that process's peak memory in GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_memory, function, *values).result()


def _with_memory(function: Callable[..., Any], *values: Any) -> tuple[Any, float]:
    outcome = function(*values)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit
    return outcome, peak_bytes / 1e9


def compile_solvers() -> None:
    """Run each solver briefly, so that what is timed next neither compiles nor loads compiled code."""
    problem = eosn.load_scenario("heavy").problem(num_tasks=60)
    for solver in ("edo", "random", "search", "exact"):
        eosn.solve(problem, solver, time_limit=1)


def compile_search() -> None:
    """Compile the rest of `search`: set-up time, with and without levels. A long set-up brings in priced contacts."""
    for name in ("xband", "cubesats"):
        eosn.solve(eosn.load_scenario(name, setup_s=600).problem(num_tasks=100), "search", iterations=500)


def head(*titles: str) -> None:
    """Begin a table."""
    print()
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells: object) -> None:
    """Print a row of a table at once, as the next may take minutes."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)
