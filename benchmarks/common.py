"""What the benchmarks share: the outside data, a fresh process for each measurement, and tables."""

import argparse
import multiprocessing
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pipeline as eosn

HORIZONS = {
    "light-600": ("2021-01-30T15:00Z", 12),
    "heavy-200": ("2021-01-30T15:00Z", 12),
    "fleet-20k": ("2026-05-31T00:00Z", 24),
}


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, help="a folder with catalogs/ and instances/; see docs/performance.md")
    return parser


def instance(data: Path, name: str) -> eosn.Scenario:
    folder, (start, hours) = data / "instances" / name, HORIZONS[name]
    return eosn.load_scenario(windows=folder / "windows.csv", tasks=folder / "tasks.csv", start=start, hours=hours)


def _with_memory(function: Callable[..., Any], *values: Any) -> tuple[Any, float]:
    outcome = function(*values)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return outcome, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def alone(function: Callable[..., Any], *values: Any) -> tuple[Any, float]:
    """What a function returns in a process of its own, and that process's peak memory in GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_memory, function, *values).result()


def compile_solvers() -> None:
    problem = eosn.load_scenario("heavy").problem(num_tasks=60)
    for solver in ("edo", "random", "search", "exact"):
        eosn.solve(problem, solver, time_limit=1)


def head(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
