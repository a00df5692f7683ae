"""What each mechanism of `search` earns: the same runs with it, and with it turned off.

The runs are limited by moves, so the objectives do not depend on the machine or its load.
"""

import importlib
import os
import tempfile
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from common import alone, arguments, head, instance, row
from engine import with_binding_terms

import pipeline as eosn

CUT = "cubesat-15k, 6 h"
CAPPED = "cubesats, 40 tasks, with an own limit"
MOVES = {"heavy-200": 40_000, "busy-1500": 30_000, "cubesat-500": 200_000, CUT: 200_000, CAPPED: 80_000}


class Mechanism(NamedTuple):
    """The problems on which it acts, and the constants in `solvers/search` whose new values turn it off."""

    problems: tuple[str, ...]
    off: dict[str, Any]


MECHANISMS = {
    "Repacking neighbours": Mechanism(("heavy-200",), {"moves.MOST_SHIFT": 0}),
    "Placing ejected tasks": Mechanism(("heavy-200",), {"moves._MOST_TURNS": 1}),
    "Skipping steps that the prices reject": Mechanism(("heavy-200",), {"moves._OPTIMISM": 1e9}),
    "Offering the hole": Mechanism(("heavy-200", "busy-1500", CUT), {"places._TRIES_HOLE": 0.0}),
    "Joining contacts": Mechanism(("busy-1500", CUT), {"places._JOINS_CONTACT": 0.0}),
    "Rebuilding contacts": Mechanism(("busy-1500",), {"_REBUILDS": 0.0}),
    "Dual prices in a move's gain": Mechanism(("busy-1500", "cubesat-500"), {"annealer._PRICES_END": 1e-9}),
    "Replacing an ejected task": Mechanism(("cubesat-500",), {"repair._TRIES_REPLACEMENT": 0.0}),
    "Restarts": Mechanism(("cubesat-500",), {"_FEWEST_RESTARTS": 1e9}),
    "Recombining the restarts": Mechanism((CAPPED,), {"_ENDS_KEPT": 0}),
}


def first_hours(scenario: eosn.Scenario) -> eosn.Problem:
    """Six hours, without the tasks that come too late to meet a pass."""
    tasks = scenario.problem().tasks
    return scenario.replace(hours=6, tasks=tasks[tasks.earliest < scenario.start + timedelta(hours=5.3)]).problem()


def problem_of(data: Path, name: str) -> eosn.Problem:
    if name == CAPPED:
        return with_binding_terms(eosn.load_scenario("cubesats").problem(num_tasks=40))
    return first_hours(instance(data, "cubesat-15k")) if name == CUT else instance(data, name).problem()


def run(data: Path, problems: tuple[str, ...], seeds: int, off: dict[str, Any]) -> dict[str, list[float]]:
    """For each problem, the mean objective and seconds. Constants are set before any compiling."""
    for path, value in off.items():
        module, _, name = f"pipeline.solvers.search.{path}".rpartition(".")
        owner = importlib.import_module(module)
        getattr(owner, name)  # a constant that has been renamed must not pass for one that earns nothing
        setattr(owner, name, value)

    means = {}
    for name in problems:
        problem = problem_of(data, name)
        results = [eosn.solve(problem, "search", seed=seed, iterations=MOVES[name], threads=1) for seed in range(seeds)]
        means[name] = np.mean([(result.objective, result.solve_s) for result in results], axis=0).tolist()
    return means


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--only", nargs="+", default=[""], help="the mechanisms whose name holds one of these texts")
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    if given.data is None:
        parser.error("this needs --data")
    chosen = {name: how for name, how in MECHANISMS.items() if any(text in name for text in given.only)}
    problems = tuple(dict.fromkeys(name for how in chosen.values() for name in how.problems))
    with tempfile.TemporaryDirectory() as compiled:
        os.environ["NUMBA_CACHE_DIR"] = compiled  # the changed kernels must not displace the real ones
        with_all = alone(run, given.data, problems, given.seeds, {})[0]
        head("Turned off", "Problem", "Objective", "Times as long")
        for mechanism, how in chosen.items():
            for name, without in alone(run, given.data, how.problems, given.seeds, how.off)[0].items():
                objective, seconds = np.divide(without, with_all[name])
                row(mechanism, name, f"{100 * (objective - 1):+.2f} %", f"{seconds:.1f}")


if __name__ == "__main__":
    main()
