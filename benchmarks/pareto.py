"""How much of a Pareto front is proven within a time limit."""

import argparse
import time

from common import compile_search, compile_solvers, head, row

import eosn

PROBLEMS = (("paper", 200), ("xband", 12), ("heavy", 10), ("heavy", 30), ("cubesats", 200))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="for each problem")
    seconds = parser.parse_args().seconds
    compile_solvers()
    compile_search()

    head("Scenario", "Tasks", "Points", "Proven", "Seconds")
    for name, num_tasks in PROBLEMS:
        problem = eosn.load_scenario(name).problem(num_tasks=num_tasks, seed=1)
        began = time.perf_counter()
        front = eosn.pareto(problem, seconds)
        row(f"`{name}`", num_tasks, len(front), front.proven.sum(), f"{time.perf_counter() - began:.1f}")


if __name__ == "__main__":
    main()
