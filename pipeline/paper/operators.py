"""The genetic operators. A population has a row for each chromosome, and a changed one gets a fitness of NaN."""

import numpy as np

from pipeline.paper.chromosomes import REDRAW
from pipeline.tools.compiled import Array, kernel
from pipeline.tools.random_numbers import between, uniform


@kernel
def cross_over(children: Array, fitness: Array, probability: float, random: Array) -> None:
    """One-point crossover at a task boundary. Neighbours are a random pair, since tournaments filled their places."""
    tasks = children.shape[1]
    for one in range(0, len(children) - 1, 2):
        other = one + 1
        if uniform(random) < probability:
            cut = between(random, 1, tasks)
            for task in range(cut, tasks):
                children[one, task], children[other, task] = children[other, task], children[one, task]
            fitness[one] = np.nan
            fitness[other] = np.nan


@kernel
def mutate(children: Array, fitness: Array, probability: float, mutated_tasks: int, random: Array) -> None:
    """Mark the genes of a few different tasks to be drawn afresh."""
    tasks = children.shape[1]
    for member in range(len(children)):
        if uniform(random) < probability:
            # Floyd's sampling: a task that is drawn again is replaced by `last`, which cannot have been drawn yet.
            for last in range(max(0, tasks - mutated_tasks), tasks):
                task = between(random, 0, last + 1)
                if children[member, task] == REDRAW:
                    task = last
                children[member, task] = REDRAW
            fitness[member] = np.nan


def select(fitness: Array, size: int, tournament: int, elites: int, random: Array) -> Array:
    """The row numbers of the next generation: first the fittest few, and then the winners of tournaments."""
    survivors = np.zeros(size, np.int64)
    _hold_tournaments(fitness, tournament, random, survivors)
    elites = min(elites, size)
    survivors[:elites] = np.argsort(-fitness, kind="stable")[:elites]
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
