"""What `search` and `exact` reach and prove within a limit, up to 200,000 tasks. Each run has its own process."""

import time
from pathlib import Path
from typing import Any

from common import HORIZONS, alone, arguments, compile_solvers, head, instance, row

import pipeline as eosn


def scenario(data: Path, name: str) -> eosn.Scenario:
    if name in HORIZONS:
        return instance(data, name)
    fleet, xband = eosn.load_scenario("fleet"), eosn.load_scenario("xband")
    real = {key: getattr(xband.settings, key) for key in ("link", "generator", "setup_s", "max_weight", "max_energy_j")}
    larger = fleet.replace(num_tasks=200_000, walker={"total": 1680, "planes": 24})
    return {
        "xband": xband,
        "fleet": fleet,
        "fleet, overloaded": fleet.replace(num_tasks=15_000, stations=fleet.stations[2:5]),
        "fleet, real link, 2 antennas, set-up": fleet.replace(**real, antennas=2),
        "fleet, ten days": fleet.replace(num_tasks=200_000, hours=240),
        "fleet, ten times the satellites": larger,
        "fleet, ten times the satellites and antennas": larger.replace(antennas=10),
    }[name]


RUNS: list[tuple[str, str, dict[str, float]]] = [
    ("light-600", "exact", {"time_limit": 3}),
    ("heavy-200", "exact", {"time_limit": 60}),
    ("heavy-200", "search", {"time_limit": 5}),
    ("fleet-20k", "search", {"time_limit": 10}),
    ("fleet-20k", "search", {"time_limit": 60}),
    ("xband", "search", {"time_limit": 10}),
    ("fleet", "search", {"time_limit": 60}),
    ("fleet, overloaded", "search", {"time_limit": 60}),
    ("fleet, real link, 2 antennas, set-up", "search", {"time_limit": 60}),
    ("fleet", "search", {"gap": 0.01, "time_limit": 600}),
    ("fleet, ten days", "search", {"gap": 0.01, "time_limit": 600}),
    ("fleet, ten times the satellites", "search", {"gap": 0.01, "time_limit": 600}),
    ("fleet, ten times the satellites and antennas", "search", {"gap": 0.01, "time_limit": 600}),
]


def run(data: Path, name: str, solver: str, limits: dict[str, Any]) -> list[str]:
    problem = scenario(data, name).problem()
    began = time.perf_counter()
    result = eosn.solve(problem, solver, **limits)
    took, sent = f"{time.perf_counter() - began:.1f}", f"{len(result.schedule):,} of {len(problem.tasks):,}"
    return [took, sent, f"{result.objective:.6f}", f"{100 * result.gap:.4f} %"]


def main() -> None:
    parser = arguments(f"{__doc__} Without --data, it runs the built-in scenarios only.")
    parser.add_argument("--only", default="", help="run the problems whose name holds this text")
    given = parser.parse_args()
    alone(compile_solvers)
    head("Problem", "Solver", "Stops at", "Took (s)", "Tasks sent", "Objective", "Proven gap", "GB")
    for name, solver, limits in RUNS:
        if given.only in name and (given.data or name not in HORIZONS):
            figures, memory = alone(run, given.data, name, solver, limits)
            stop = f"{100 * limits['gap']:g} % gap" if "gap" in limits else f"{limits['time_limit']:g} s"
            row(name, solver, stop, *figures, f"{memory:.2f}")


if __name__ == "__main__":
    main()
