"""What own solvers, operators and terms cost, each beside its built-in peer. It needs no outside data."""

import argparse
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from common import alone, head, row

import pipeline as eosn

SEEDS = range(1, 4)


def uniform(mother: Any, father: Any, rng: np.random.Generator) -> None:
    swap = rng.random(len(mother)) < 0.5
    mother[swap], father[swap] = father[swap], mother[swap]


def lowest_power(child: Any, rng: np.random.Generator) -> None:
    child.level[rng.integers(len(child), size=3)] = 0


class Restarts(eosn.Solver):
    def solve(self, run: eosn.Run) -> None:
        while run.going():
            run.record(eosn.Plan(run.problem, run.lam).fill(run.rng.permutation(run.problem.tasks.task)))


def with_terms(problem: eosn.Problem, at_most_j: float) -> eosn.Problem:
    """With a cost on the data's age, and a cap on the energy that each station receives."""
    problem = problem.with_cost("age", lambda t: 1e-7 * (t.end - t.earliest).dt.total_seconds())
    return problem.with_limit("energy", lambda t: t.energy_j, by="station", at_most=at_most_j)


def with_binding_terms(problem: eosn.Problem) -> eosn.Problem:
    """The cap is a quarter of what the busiest station receives without it."""
    return with_terms(problem, eosn.solve(problem, "greedy").schedule.groupby("station").energy_j.sum().max() / 4)


def median_s(action: Callable[[], Any], times: int) -> float:
    """The median time of a call. A first call, which may compile, does not count."""
    seconds = []
    for _ in range(times + 1):
        began = time.perf_counter()
        action()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds[1:])


def fills_per_s(problem: eosn.Problem, speed: float) -> str:
    rng = np.random.default_rng(1)
    names = problem.tasks.task.to_numpy()
    return f"{1 / median_s(lambda: eosn.Plan(problem, 0.3).fill(rng.permutation(names), speed).objective, 200):,.0f}"


def fill() -> None:
    head("200 tasks", "Plans a second at `speed=0`", "At `speed=1`")
    problems = {f"`{name}`": eosn.load_scenario(name).problem(num_tasks=200) for name in ("heavy", "cubesats")}
    problems["`cubesats` with an own cost and limit"] = with_terms(problems["`cubesats`"], 10_000)
    for name, problem in problems.items():
        row(name, fills_per_s(problem, 0), fills_per_s(problem, 1))


def _fill_fleet() -> tuple[int, float]:
    problem = eosn.load_scenario("fleet").problem()
    return len(problem.tasks), median_s(lambda: eosn.Plan(problem).fill(), 1)


def fleet() -> None:
    (tasks, seconds), peak_gb = alone(_fill_fleet)
    head("A `Plan` of", "Tasks", "Seconds to fill", "Peak GB of the process")
    row("`fleet`", f"{tasks:,}", f"{seconds:.2f}", f"{peak_gb:.2f}")


def operators() -> None:
    head("200 tasks, 200 generations", "Seconds with EDO's operators", "With Python's", "Ratio")
    for name in ("paper", "heavy"):
        problem = eosn.load_scenario(name).problem(num_tasks=200)
        solvers = (eosn.EDO(), eosn.EDO(crossover=uniform, mutation=lowest_power))
        own, python = (median_s(partial(eosn.solve, problem, solver), 3) for solver in solvers)
        row(f"`{name}`", f"{own:.2f}", f"{python:.2f}", f"{python / own:.1f}")


def terms() -> None:
    head("40 tasks with an own cost and limit", "Seed", "`exact`, 20 s", "Its bound", "`search`, 5 s, short by", "20 s")
    for name in ("xband", "cubesats"):
        for seed in SEEDS:
            problem = with_binding_terms(eosn.load_scenario(name).problem(num_tasks=40, seed=seed))
            best = eosn.solve(problem, "exact", time_limit=20)
            found = (eosn.solve(problem, "search", time_limit=seconds) for seconds in (5, 20))
            shortfalls = (f"{100 * (1 - one.objective / best.objective):.2f} %" for one in found)
            row(f"`{name}`", seed, f"{best.objective:.6f}", f"{best.bound:.6f}", *shortfalls)


def limits() -> None:
    solvers = {name: name for name in ("edo", "random", "greedy", "search", "exact")} | {"own": Restarts()}
    head("Seconds taken of a limit of 1 s", *solvers)
    problems = {
        "`heavy`": eosn.load_scenario("heavy").problem,
        "`cubesats`": eosn.load_scenario("cubesats").problem,
        "`cubesats` with an own cost and limit": lambda: with_terms(eosn.load_scenario("cubesats").problem(), 10_000),
    }
    for name, make in problems.items():
        row(name, *(f"{eosn.solve(make(), solver, time_limit=1).solve_s:.2f}" for solver in solvers.values()))


if __name__ == "__main__":
    tables = {table.__name__: table for table in (fill, fleet, operators, terms, limits)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=tables, default=list(tables))
    for chosen in parser.parse_args().only:
        tables[chosen]()
