"""EDO, the paper's Algorithm 1, and its GA baseline. The numbers in the comments are the algorithm's lines."""

import numpy as np
import pandas as pd

from pipeline.arrays.columns import tabulate
from pipeline.arrays.network import Network
from pipeline.model.problem import Problem
from pipeline.model.rules import Method
from pipeline.paper.chromosomes import NONE, REDRAW, empty_set, encode, evaluate
from pipeline.paper.operators import cross_over, mutate, select
from pipeline.paper.powers import discrete_powers, optimal_power
from pipeline.paper.vertices import list_vertices, vertex_counts
from pipeline.tools import limits
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import random_state
from pipeline.tools.progress import report


def evolve(problem: Problem, method: Method, budget: Budget) -> pd.DataFrame:
    """Run `edo` or `ga`, whichever the method names, and return the rows of the best schedule."""
    tables = problem.tables
    net = problem.network(method.lam)
    settings = method.genetic
    size = settings.population
    generations = method.iterations or settings.generations
    random = random_state(method.seed, 1)
    vertices = list_vertices(net)

    # 1. The optimal power P*. The GA baseline does without it, and starts from 0 W.
    lowest_w = optimal_power(tables, net, vertices) if method.solver == "edo" else np.zeros(len(vertices))

    # 2. The discrete powers, from there up towards P_max.
    max_power_w = net.options["max_power"][vertices["option"]]
    power_w = discrete_powers(lowest_w, max_power_w, settings.power_levels)

    # 3. Encode powers and vertices as chromosomes.
    encoding = encode(tables, net, vertices, power_w)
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


def require_small(net: Network, method: Method) -> None:
    """Refuse a problem whose encoding would be too large."""
    what = f"too large for {method.solver}"
    fix = "use the solver search (--solver search)"
    limits.require(len(net.reward), limits.GENETIC_TASKS, f"{what}; tasks", fix)
    choices = vertex_counts(net).sum() * method.genetic.power_levels
    limits.require(choices, limits.GENETIC_CHOICES, f"{what}; starts × power levels", fix)
