"""EDO (the paper's Algorithm 1) and its GA baseline. They differ only in where the power levels begin."""

import numpy as np
import pandas as pd

from pipeline.arrays.columns import tabulate
from pipeline.arrays.network import Network
from pipeline.model.problem import Problem
from pipeline.model.rules import Method
from pipeline.paper.chromosomes import REDRAW, encode, evaluate
from pipeline.paper.vertices import count_vertices
from pipeline.tools import limits
from pipeline.tools.budget import Budget
from pipeline.tools.compiled import Array, between, kernel, random_state, uniform
from pipeline.tools.progress import report


def require_small(net: Network, method: Method) -> None:
    what, fix = f"too large for {method.solver}", "use the solver search (--solver search)"
    limits.require(len(net.reward), limits.GENETIC_TASKS, f"{what}; tasks", fix)
    choices = count_vertices(net) * method.genetic.power_levels
    limits.require(choices, limits.GENETIC_CHOICES, f"{what}; starts × power levels", fix)


@kernel
def _cross(children: Array, fitness: Array, probability: float, random: Array) -> None:
    """One-point crossover at a task boundary. Neighbours are a random pair, since tournaments filled their places."""
    for one in range(0, len(children) - 1, 2):
        if uniform(random) < probability:
            for task in range(between(random, 1, children.shape[1]), children.shape[1]):
                children[one, task], children[one + 1, task] = children[one + 1, task], children[one, task]
            fitness[one] = fitness[one + 1] = np.nan


@kernel
def _mutate(children: Array, fitness: Array, probability: float, redrawn: int, random: Array) -> None:
    for member, genes in enumerate(children):
        if uniform(random) < probability:
            for last in range(max(0, len(genes) - redrawn), len(genes)):  # Floyd's way to draw different tasks
                task = between(random, 0, last + 1)
                genes[last if genes[task] == REDRAW else task] = REDRAW
            fitness[member] = np.nan


@kernel
def _hold_tournaments(fitness: Array, rivals: int, random: Array, winners: Array) -> None:
    for place in range(len(winners)):
        winners[place] = between(random, 0, len(fitness))
        for _ in range(rivals - 1):
            rival = between(random, 0, len(fitness))
            if fitness[rival] > fitness[winners[place]]:
                winners[place] = rival


def evolve(problem: Problem, method: Method, budget: Budget) -> pd.DataFrame:
    net, settings, size = problem.network(method.lam), method.genetic, method.genetic.population
    genome, power_w = encode(problem, method.lam, settings.power_levels, from_least=method.solver == "edo")
    random, survivors = random_state(method.seed, 1), np.arange(size)
    merged, fitness = np.full((2 * size, len(net.reward)), REDRAW, np.int32), np.full(2 * size, np.nan)
    evaluate(net, genome, random, merged[:size], fitness[:size])
    budget.record(fitness[:size].max())
    generations = method.iterations or settings.generations
    for generation in range(1, generations + 1):
        if budget.over():
            break
        merged[size:], fitness[size:] = merged[:size], fitness[:size]
        _cross(merged[size:], fitness[size:], settings.crossover, random)
        _mutate(merged[size:], fitness[size:], settings.mutation, settings.mutated_tasks, random)
        evaluate(net, genome, random, merged[size:], fitness[size:])
        _hold_tournaments(fitness, settings.tournament, random, survivors)
        survivors[: settings.elites] = np.argsort(-fitness, kind="stable")[: min(settings.elites, size)]
        merged[:size], fitness[:size] = merged[survivors], fitness[survivors]
        budget.record(fitness[:size].max())
        report("Evolving", generation / generations)
    best = merged[fitness[:size].argmax()]
    return tabulate(problem, genome.choices[best[best >= 0]], power_w[best[best >= 0]])
