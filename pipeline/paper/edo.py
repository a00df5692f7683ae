"""EDO, the paper's Algorithm 1, and its GA baseline. The numbers in the comments are the algorithm's lines."""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from pipeline.arrays.columns import tabulate
from pipeline.arrays.network import Network
from pipeline.model.problem import Problem
from pipeline.model.rules import Method
from pipeline.paper.chromosomes import NONE, REDRAW, empty_set, encode, evaluate
from pipeline.paper.operators import cross_over, mutate, select
from pipeline.paper.powers import discrete_powers, optimal_power
from pipeline.paper.vertices import Powered, at_power, list_vertices, vertex_counts
from pipeline.tools import limits
from pipeline.tools.budget import Budget
from pipeline.tools.progress import report
from pipeline.tools.random_numbers import random_state
from pipeline.tools.records import pick

_latest_powers: WeakKeyDictionary[Problem, dict[tuple[str, int], Powered]] = WeakKeyDictionary()


def evolve(problem: Problem, method: Method, budget: Budget) -> pd.DataFrame:
    """Run `edo` or `ga`, whichever the method names, and return the rows of the best schedule."""
    tables = problem.tables
    net = problem.network(method.lam)
    settings = method.genetic
    size = settings.population
    generations = method.iterations or settings.generations
    random = random_state(method.seed, 1)

    # 1 and 2. The optimal power and the discrete powers.
    powered = _remembered_powers(problem, method.solver, settings.power_levels)

    # 3. Encode powers and vertices as chromosomes.
    encoding = encode(net, powered, settings.power_levels)
    greedy_set = empty_set(net, encoding)

    # 4. The initial population, all of whose genes are drawn at random.
    parents = np.full((size, len(net.reward)), REDRAW, np.int32)

    # 5. Its fitness: the value of each chromosome's greedy independent set in the conflict graph.
    fitness = np.full(size, np.nan)
    evaluate(net, encoding, greedy_set, random, parents, fitness)
    budget.record(fitness.max())

    for generation in range(1, generations + 1):
        if budget.over():
            break

        # 7. Replicate the population.
        children = parents.copy()
        child_fitness = fitness.copy()

        # 8. Crossover and mutation.
        cross_over(children, child_fitness, settings.crossover, random)
        mutate(children, child_fitness, settings.mutation, settings.mutated_tasks, random)

        # 9. The children's fitness.
        evaluate(net, encoding, greedy_set, random, children, child_fitness)

        # 10. Merge parents and children.
        merged = np.concatenate([parents, children])
        merged_fitness = np.concatenate([fitness, child_fitness])

        # 11. Select the next generation, by elitism and tournaments.
        survivors = select(merged_fitness, size, settings.tournament, settings.elites, random)
        parents = merged[survivors]
        fitness = merged_fitness[survivors]

        budget.record(fitness.max())
        report("Evolving", generation / generations)

    # 14. The fittest chromosome is the schedule.
    genes = parents[fitness.argmax()]
    chosen = genes[genes != NONE]
    return tabulate(tables, net, encoding.choices[chosen], encoding.power_w[chosen])


def vertices_at_discrete_powers(problem: Problem, solver: str, levels: int) -> Powered:
    """Every vertex at every power level, with its duration and energy."""
    net = problem.network(0)
    vertices = list_vertices(net)

    # 1. The optimal power P*. The GA baseline does without it, and starts from 0 W.
    lowest_w = optimal_power(problem.tables, net, vertices) if solver == "edo" else np.zeros(len(vertices))

    # 2. The discrete powers, from there up towards P_max.
    max_power_w = net.options["max_power"][vertices["option"]]
    power_w = discrete_powers(lowest_w, max_power_w, levels)

    at_each_level = pick(vertices, np.tile(np.arange(len(vertices)), levels))
    return at_power(problem.tables, net, at_each_level, power_w.ravel())


def _remembered_powers(problem: Problem, solver: str, levels: int) -> Powered:
    """They do not depend on λ, so a sweep needs them only once. They are large, so only the latest are kept."""
    powered = _latest_powers.get(problem, {}).get((solver, levels))
    if powered is None:
        _latest_powers.clear()
        powered = vertices_at_discrete_powers(problem, solver, levels)
        _latest_powers[problem] = {(solver, levels): powered}
    return powered


def require_small(net: Network, method: Method) -> None:
    """Refuse a problem whose encoding would be too large."""
    what = f"too large for {method.solver}"
    fix = "use the solver search (--solver search)"
    limits.require(len(net.reward), limits.GENETIC_TASKS, f"{what}; tasks", fix)
    choices = vertex_counts(net).sum() * method.genetic.power_levels
    limits.require(choices, limits.GENETIC_CHOICES, f"{what}; starts × power levels", fix)
