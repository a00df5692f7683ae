"""Solve the named problems again, and rewrite data/problems.csv. A stored schedule is kept unless a better is found."""

import argparse
import math

import pandas as pd
from common import head, row

import eosn
from pipeline.experiments.named import SCHEDULES, TABLE
from pipeline.formats.export.write import save_csv
from pipeline.formats.inputs.schedule import read_schedule

SIZES = {"paper": (200, 600), "heavy": (50, 200, 400), "xband": (100, 200, 400), "cubesats": (200, 900)}
SEED = 1
DIGITS = 6


def best_and_bound(name: str, problem: eosn.Problem, seconds: float) -> tuple[eosn.Result, float]:
    """The best of the stored schedule and of new runs, and the lowest of their bounds."""
    results = []
    path = SCHEDULES / f"{name}.csv"
    if path.exists() and not eosn.check(problem, stored := read_schedule(path)):
        results.append(eosn.solve(problem, lambda *_: stored))
    for solver in ("search", "exact"):
        if not any(result.status == "optimal" for result in results):
            initial = max(results, key=lambda result: result.objective).schedule if results else None
            try:
                results.append(eosn.solve(problem, solver, time_limit=seconds / 2, initial=initial))
            except eosn.InputError:  # it is too large for `exact`
                continue
    return max(results, key=lambda result: result.objective), min(result.bound for result in results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="for each problem")
    seconds = parser.parse_args().seconds

    head("Name", "λ", "`best`", "`bound`", "Gap")
    rows = []
    for scenario, sizes in SIZES.items():
        for num_tasks in sizes:
            name = f"{scenario}-{num_tasks}-{SEED}"
            problem = eosn.load_scenario(scenario).problem(num_tasks=num_tasks, seed=SEED)
            result, bound = best_and_bound(name, problem, seconds)
            save_csv(result.schedule, SCHEDULES / f"{name}.csv")
            # Both are rounded outwards, so that the optimum still lies between them.
            best = math.floor(result.objective * 10**DIGITS) / 10**DIGITS
            bound = math.ceil(bound * 10**DIGITS) / 10**DIGITS
            rows.append((name, scenario, num_tasks, SEED, result.lam, best, bound))
            row(
                f"`{name}`",
                result.lam,
                f"{best:.{DIGITS}f}",
                f"{bound:.{DIGITS}f}",
                f"{100 * (1 - best / bound):.2f} %",
            )
    save_csv(pd.DataFrame(rows, columns=["name", "scenario", "num_tasks", "seed", "lam", "best", "bound"]), TABLE)


if __name__ == "__main__":
    main()
