"""Our solvers beside plain HiGHS and CP-SAT, over several seeds. The checker sees every schedule."""

import time
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import peers
from common import AFSCN_DAYS, alone, arguments, compile_search, compile_solvers, head, instance, row

import pipeline as eosn

PEERS = {"HiGHS": peers.highs, "CP-SAT": peers.cp_sat}
SHORT_S = 5  # the limit of `search` where it is compared with the others' full time

# The solvers to compare on each instance. HiGHS's model has no set-up time, so it sits out `busy-1500`.
EVERY_SOLVER = ("search", "edo", "exact", "HiGHS", "CP-SAT")
BUILT_IN = {"paper": EVERY_SOLVER, "heavy": EVERY_SOLVER}
OUTSIDE = {
    "light-600": EVERY_SOLVER,
    "heavy-200": EVERY_SOLVER,
    "busy-1500": ("search", "CP-SAT"),
    **dict.fromkeys(AFSCN_DAYS, ("search", "exact", "HiGHS", "CP-SAT")),
}


class Outcome(NamedTuple):
    objective: float
    bound: float  # always ours: a peer's holds only for its own model
    seconds: float
    proven: bool


def run(data: Path | None, name: str, solver: str, limit_s: float | None, seed: int) -> Outcome:
    """One run. Its time includes building the model, for ours and for the peers."""
    problem = (instance(data, name) if data else eosn.load_scenario(name)).problem()
    if solver in PEERS:
        problem.candidates()  # loads our compiled code, which is not to be charged to the peer
        began = time.perf_counter()
        answer = PEERS[solver](problem, problem.method.lam, seed, limit_s)
        seconds = time.perf_counter() - began
        checked = eosn.solve(problem, lambda *_: answer.schedule)
        return Outcome(checked.objective, checked.bound, seconds, answer.proven)
    compile_solvers()
    began = time.perf_counter()
    result = eosn.solve(problem, solver, seed=seed, time_limit=limit_s)
    return Outcome(result.objective, result.bound, time.perf_counter() - began, result.status == "optimal")


def compare(data: Path | None, name: str, limits: dict[str, float | None], seeds: int) -> None:
    """Print a row for each solver on one instance."""
    outcomes = {}
    for solver, limit_s in limits.items():
        runs = [alone(run, data, name, solver, limit_s, seed)[0] for seed in range(1, seeds + 1)]
        outcomes[solver] = pd.DataFrame(runs)
    best_bound = min(runs.bound.min() for runs in outcomes.values())
    for solver, runs in outcomes.items():
        shortfall = max(0, 1 - runs.objective.mean() / best_bound)
        row(
            name,
            solver,
            f"{limits[solver]:g}" if limits[solver] else "none",
            f"{runs.seconds.mean():.1f}",
            f"{runs.objective.mean():.6f}",
            f"{runs.objective.min():.6f}",
            f"{100 * shortfall:.4f} %",
            f"{runs.proven.sum()} of {seeds}",
        )


def main() -> None:
    parser = arguments(f"{__doc__} Without --data, it runs the built-in scenarios.")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=60, help="the limit of exact and the peers")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="instances and solvers, as: afscn busy exact CP-SAT")
    given = parser.parse_args()

    instances = OUTSIDE if given.data else BUILT_IN
    words = [word for text in given.only or [] for word in text.split(",")]
    chosen_solvers = [word for word in words if word in EVERY_SOLVER]
    chosen_instances = []
    for word in words:
        matches = [name for name in instances if name.startswith("A" if word == "afscn" else word)]
        if not matches and word not in EVERY_SOLVER:
            parser.error(f"--only {word}: choose from {', '.join([*instances, *EVERY_SOLVER])}")
        chosen_instances += matches

    alone(compile_search)
    limits = {"search": min(SHORT_S, given.seconds), "edo": None}
    head("Instance", "Solver", "Limit (s)", "Took (s)", "Mean objective", "Worst", "Short of the best bound", "Proven")
    for name in chosen_instances or instances:
        solvers = [solver for solver in instances[name] if solver in (chosen_solvers or EVERY_SOLVER)]
        if solvers:
            compare(given.data, name, {solver: limits.get(solver, given.seconds) for solver in solvers}, given.seeds)


if __name__ == "__main__":
    main()
