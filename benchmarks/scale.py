"""What `search` and `exact` reach and prove within a limit, up to 200,000 tasks. Each run has its own process."""

import time
from pathlib import Path
from typing import Any

from common import HORIZONS, alone, arguments, compile_search, compile_solvers, head, instance, row

import pipeline as eosn

INSTANCES = (*HORIZONS, "busy-1500", "busy-20k", "cubesat-500", "cubesat-15k")
CATALOGUE = "167 real satellites, 120 s of set-up"
# That of the `busy` instances: β is 1 per watt at every range.
FIXED_LINK = eosn.load_scenario().settings.link.replace(
    bandwidth_mhz=300,
    required_rate_mbps=100,
    max_power_w=20,
    tx_gain_db=0,
    rx_gain_db=0,
    free_space_factor=1,
    noise_w=1,
)

RUNS: list[tuple[str, str, dict[str, float]]] = [
    ("busy-1500", "search", {"time_limit": 10}),
    ("busy-20k", "search", {"time_limit": 10}),
    ("busy-20k", "search", {"time_limit": 60}),
    ("194 satellites, 180 s of set-up", "search", {"time_limit": 60}),
    ("194 satellites, 180 s of set-up, fixed link", "search", {"time_limit": 60}),
    (CATALOGUE, "search", {"time_limit": 60}),
    ("cubesat-500", "search", {"time_limit": 10}),
    ("cubesat-15k", "search", {"time_limit": 60}),
    ("light-600", "exact", {"time_limit": 3}),
    ("heavy-200", "exact", {"time_limit": 60}),
    ("heavy-200", "search", {"time_limit": 5}),
    ("fleet-20k", "search", {"time_limit": 10}),
    ("fleet-20k", "search", {"time_limit": 60}),
    ("xband", "search", {"time_limit": 10}),
    ("xband, a week with no start ranges", "search", {"time_limit": 20}),
    ("fleet", "search", {"time_limit": 60}),
    ("fleet, overloaded", "search", {"time_limit": 60}),
    ("fleet, real link, 2 antennas, set-up", "search", {"time_limit": 60}),
    ("fleet", "search", {"gap": 0.01, "time_limit": 600}),
    ("fleet, ten days", "search", {"gap": 0.01, "time_limit": 600}),
    ("fleet, ten times the satellites", "search", {"gap": 0.01, "time_limit": 600}),
    ("fleet, ten times the satellites and antennas", "search", {"time_limit": 10}),
    ("fleet, ten times the satellites and antennas", "search", {"time_limit": 30}),
    ("cubesats, no set-up", "search", {"gap": 0.02, "time_limit": 600}),
    ("cubesats, no set-up, ten days", "search", {"gap": 0.02, "time_limit": 600}),
]


def scenario(data: Path, name: str) -> eosn.Scenario:
    """The scenario of a row of RUNS."""
    if name in INSTANCES:
        return instance(data, name)
    fleet = eosn.load_scenario("fleet")
    xband = eosn.load_scenario("xband")
    if name == CATALOGUE:
        catalogs = data / "catalogs"
        files = {"tle": catalogs / "earth-resources-2026-05-30.tle", "stations": catalogs / "aws.geojson"}
        return xband.replace(**files, start="2026-05-31T00:00Z", hours=24, num_tasks=40_000, setup_s=120)
    if name == "xband, a week with no start ranges":
        week = xband.replace(hours=168, num_tasks=3000)
        return week.replace(tasks=week.problem().tasks.drop(columns=["earliest", "latest"]))

    real = {key: getattr(xband.settings, key) for key in ("link", "generator", "setup_s", "max_weight", "max_energy_j")}
    real_link = fleet.replace(**real)
    larger = fleet.replace(num_tasks=200_000, walker={"total": 1680, "planes": 24})
    cubesats = eosn.load_scenario("cubesats", setup_s=0)
    crowded = real_link.replace(
        walker={"total": 194, "planes": 97}, stations=fleet.stations[:8], num_tasks=12_000, setup_s=180
    )
    return {
        "194 satellites, 180 s of set-up": crowded,
        "194 satellites, 180 s of set-up, fixed link": crowded.replace(link=FIXED_LINK),
        "xband": xband,
        "fleet": fleet,
        "fleet, overloaded": fleet.replace(num_tasks=15_000, stations=fleet.stations[2:5]),
        "fleet, real link, 2 antennas, set-up": real_link.replace(antennas=2),
        "fleet, ten days": fleet.replace(num_tasks=200_000, hours=240),
        "fleet, ten times the satellites": larger,
        "fleet, ten times the satellites and antennas": larger.replace(antennas=10),
        "cubesats, no set-up": cubesats,
        "cubesats, no set-up, ten days": cubesats.replace(
            hours=10 * cubesats.hours, num_tasks=10 * cubesats.settings.num_tasks
        ),
    }[name]


def run(data: Path, name: str, solver: str, limits: dict[str, Any]) -> list[str]:
    problem = scenario(data, name).problem()
    began = time.perf_counter()
    result = eosn.solve(problem, solver, **limits)
    took, sent = f"{time.perf_counter() - began:.1f}", f"{len(result.schedule):,} of {len(problem.tasks):,}"
    return [took, sent, f"{result.objective:.6f}", f"{100 * result.gap:.4f} %"]


def main() -> None:
    parser = arguments(f"{__doc__} Without --data, it runs the built-in scenarios only.")
    parser.add_argument("--only", nargs="+", default=[""], help="run the problems whose name holds one of these texts")
    given = parser.parse_args()
    alone(compile_solvers)
    alone(compile_search)
    head("Problem", "Solver", "Stops at", "Took (s)", "Tasks sent", "Objective", "Proven gap", "GB")
    for name, solver, limits in RUNS:
        if any(text in name for text in given.only) and (given.data or name not in (*INSTANCES, CATALOGUE)):
            figures, memory = alone(run, given.data, name, solver, limits)
            stop = f"{100 * limits['gap']:g} % gap" if "gap" in limits else f"{limits['time_limit']:g} s"
            row(name, solver, stop, *figures, f"{memory:.2f}")


if __name__ == "__main__":
    main()
