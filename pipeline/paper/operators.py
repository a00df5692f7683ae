"""The paper's genetic operators. A chromosome that they change gets a fitness of NaN."""

import numpy as np

from pipeline.paper.chromosomes import Encoding, Population, draw_gene
from pipeline.tools.compiled import Array, kernel
from pipeline.tools.random_numbers import between, uniform


@kernel
def randomise(encoding: Encoding, population: Population, random: Array) -> None:
    """Draw every gene of every chromosome."""
    for member in range(len(population.genes)):
        for task in range(population.genes.shape[1]):
            draw_gene(encoding, population, member, task, random)
        population.fitness[member] = np.nan


@kernel
def cross_over(children: Population, probability: float, random: Array) -> None:
    """One-point crossover at a task boundary. Neighbours are a random pair, since tournaments filled their places."""
    genes = children.genes
    for one in range(0, len(genes) - 1, 2):
        other = one + 1
        if uniform(random) < probability:
            cut = between(random, 1, genes.shape[1])
            for task in range(cut, genes.shape[1]):
                genes[one, task], genes[other, task] = genes[other, task], genes[one, task]
            children.fitness[one] = np.nan
            children.fitness[other] = np.nan


def mutate(encoding: Encoding, children: Population, probability: float, mutated_tasks: int, random: Array) -> None:
    """With some probability, draw the genes of a few different tasks of a chromosome afresh."""
    is_mutated = np.zeros(children.genes.shape, bool)
    _choose_genes(is_mutated, probability, mutated_tasks, random)
    _draw_genes(encoding, children, np.flatnonzero(is_mutated), random)


@kernel
def _choose_genes(is_mutated: Array, probability: float, mutated_tasks: int, random: Array) -> None:
    members, tasks = is_mutated.shape
    for member in range(members):
        if uniform(random) < probability:
            # Floyd's sampling: a task that is drawn again is replaced by `last`, which cannot have been drawn yet.
            for last in range(max(0, tasks - mutated_tasks), tasks):
                task = between(random, 0, last + 1)
                is_mutated[member, last if is_mutated[member, task] else task] = True


@kernel
def _draw_genes(encoding: Encoding, children: Population, places: Array, random: Array) -> None:
    for place in places:
        member, task = divmod(place, children.genes.shape[1])
        draw_gene(encoding, children, member, task, random)
        children.fitness[member] = np.nan


def fittest(fitness: Array, count: int) -> Array:
    """The rows of the fittest few chromosomes, best first."""
    return np.argsort(-fitness, kind="stable")[:count]


def select(fitness: Array, size: int, tournament: int, elites: int, random: Array) -> Array:
    """The rows of the next generation: first the fittest few, and then the winners of tournaments."""
    survivors = np.zeros(size, np.int64)
    _hold_tournaments(fitness, tournament, random, survivors)
    elites = min(elites, size)
    survivors[:elites] = fittest(fitness, elites)
    return survivors


@kernel
def _hold_tournaments(fitness: Array, rivals: int, random: Array, winners: Array) -> None:
    for place in range(len(winners)):
        winner = between(random, 0, len(fitness))
        for _ in range(rivals - 1):
            rival = between(random, 0, len(fitness))
            if fitness[rival] > fitness[winner]:
                winner = rival
        winners[place] = winner
