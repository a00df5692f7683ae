"""Our solvers beside plain HiGHS and CP-SAT, over several seeds. The checker sees every schedule."""

import time
from functools import partial
from pathlib import Path

import pandas as pd
import peers
from common import alone, arguments, compile_solvers, head, instance, row

import pipeline as eosn

PEERS = {"HiGHS": peers.highs, "CP-SAT": peers.cp_sat}


def run(data: Path | None, name: str, solver: str, limit_s: float | None, seed: int) -> dict[str, float]:
    compile_solvers()
    problem = (instance(data, name) if data else eosn.load_scenario(name)).problem()
    began = time.perf_counter()
    if solver in PEERS:
        result = eosn.solve(problem, partial(PEERS[solver], seconds=limit_s), seed=seed)
    else:
        result = eosn.solve(problem, solver, seed=seed, time_limit=limit_s)
    return {"objective": result.objective, "bound": result.bound, "seconds": time.perf_counter() - began}


def main() -> None:
    parser = arguments(f"{__doc__} Without --data, it runs the built-in scenarios.")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=60, help="the limit of exact and the peers")
    given = parser.parse_args()
    limits = {"search": min(5, given.seconds), "edo": None} | dict.fromkeys(["exact", *PEERS], given.seconds)
    head("Instance", "Solver", "Limit (s)", "Took (s)", "Mean objective", "Worst", "Short of the best bound")
    for name in ("light-600", "heavy-200") if given.data else ("paper", "heavy"):
        runs = {
            solver: pd.DataFrame(alone(run, given.data, name, solver, limit, n + 1)[0] for n in range(given.seeds))
            for solver, limit in limits.items()
        }
        bound = min(table.bound.min() for table in runs.values())
        for solver, table in runs.items():
            mean, took = table.objective.mean(), f"{table.seconds.mean():.1f}"
            figures = f"{mean:.6f}", f"{table.objective.min():.6f}", f"{100 * max(0, 1 - mean / bound):.4f} %"
            row(name, solver, f"{limits[solver]:g}" if limits[solver] else "none", took, *figures)


if __name__ == "__main__":
    main()
