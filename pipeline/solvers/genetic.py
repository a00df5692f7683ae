"""EDO (the paper's Algorithm 1) and its GA baseline. They differ only in where the power levels begin.

A chromosome has a bit for each vertex and a power level for each task. Evaluation leaves at most one bit of a
task set, so a gene is stored as one *choice* (a vertex at a level), or as NONE. Choices are numbered by falling
value: the greedy independent set then takes the set bits in order, and needs neither edges nor sorting.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numba.cpython.unsafe.numbers import trailing_zeros

from pipeline import limits
from pipeline.compiled import Array, between, inlined, kernel, offsets, random_state, uniform
from pipeline.model.columns import tabulate
from pipeline.model.network import Network
from pipeline.model.problem import Problem
from pipeline.model.settings import Method
from pipeline.model.vertices import at_power, count_vertices, list_vertices
from pipeline.progress import report
from pipeline.solvers.budget import Budget
from pipeline.solvers.occupancy import empty, hold, is_free

NONE = -1
REDRAW = -2  # a gene whose level and bits are to be drawn afresh


class Genome(NamedTuple):
    choices: Array  # columns, by falling value
    number: Array  # [level, vertex]: its place among the choices, or NONE if it is impossible or worthless
    first_vertex: Array  # of each task
    bits: Array  # scratch: one for each choice
    holder: Array  # scratch


def require_small(net: Network, method: Method) -> None:
    what, fix = f"too large for {method.solver}", "use the solver search (--solver search)"
    limits.require(len(net.reward), limits.GENETIC_TASKS, f"{what}; tasks", fix)
    choices = count_vertices(net) * method.genetic.power_levels
    limits.require(choices, limits.GENETIC_CHOICES, f"{what}; starts × power levels", fix)


def encode(problem: Problem, lam: float, levels: int, from_least: bool) -> tuple[Genome, Array]:
    """The genome, and the power of each choice. Level k is low + k·(P_max − low) / levels, as printed."""
    net = problem.network(lam)
    vertices, least, most = list_vertices(problem)
    low = least if from_least else np.zeros_like(least)
    power_w = (low + np.arange(levels)[:, None] * (most - low) / levels).ravel()
    choices, possible = at_power(problem, lam, vertices.take(np.arange(len(power_w)), mode="wrap"), power_w)
    order = np.argsort(-choices["value"], kind="stable")[: np.count_nonzero(choices["value"] > 0)]
    number = np.full(len(power_w), NONE, np.int32)
    number[possible[order]] = np.arange(len(order))
    first_vertex = offsets(net.options["task"][vertices["option"]], len(net.reward))
    bits = np.zeros(len(order) // 64 + 1, np.uint64)
    return Genome(choices.take(order), number.reshape(levels, -1), first_vertex, bits, empty(net)), power_w[
        possible[order]
    ]


@inlined
def _set(bits: Array, choice: int) -> None:
    if choice >= 0:
        bits[choice >> 6] |= np.uint64(1) << np.uint64(choice & 63)


@kernel
def take_greedily(net: Network, genome: Genome, genes: Array) -> float:
    """Write the greedy independent set of the set bits into `genes`, clear the bits, and return its value."""
    genes[:] = NONE
    fitness = 0.0
    for place, word in enumerate(genome.bits):
        while word:
            choice = place * 64 + np.int64(trailing_zeros(word))
            word &= word - np.uint64(1)
            column = genome.choices[choice]
            option = net.options[column.option]
            if genes[option.task] == NONE and is_free(net, genome.holder, option, column.start, column.slots):
                hold(genome.holder, option, column.start, column.slots, option.task)
                genes[option.task] = choice
                fitness += column.value
    genome.bits[:] = 0
    for choice in genes:
        if choice >= 0:
            column = genome.choices[choice]
            hold(genome.holder, net.options[column.option], column.start, column.slots, -1)
    return fitness


@kernel
def _evaluate(net: Network, genome: Genome, random: Array, genes: Array) -> float:
    for task, gene in enumerate(genes):
        if gene == REDRAW:
            level = between(random, 0, len(genome.number))
            for vertex in range(genome.first_vertex[task], genome.first_vertex[task + 1]):
                _set(genome.bits, genome.number[level, vertex] if uniform(random) < 0.5 else NONE)
        else:
            _set(genome.bits, gene)
    return take_greedily(net, genome, genes)


@kernel
def _evaluate_new(net: Network, genome: Genome, random: Array, population: Array, fitness: Array) -> None:
    """Evaluate the chromosomes whose fitness is NaN."""
    for member in range(len(population)):
        if np.isnan(fitness[member]):
            fitness[member] = _evaluate(net, genome, random, population[member])


def _offspring(parents: Array, fitness: Array, method: Method, random: np.random.Generator) -> tuple[Array, Array]:
    """A copy of the population after crossover and mutation, with NaN for the fitness of those that changed."""
    settings, (size, tasks) = method.genetic, parents.shape
    children, fitness = parents.copy(), fitness.copy()
    pairs = random.permutation(size)[: size // 2 * 2].reshape(-1, 2)
    one, other = pairs[random.random(len(pairs)) < settings.crossover].T
    tail = np.arange(tasks) >= random.integers(1, max(tasks, 2), (len(one), 1))
    children[one] = np.where(tail, parents[other], parents[one])
    children[other] = np.where(tail, parents[one], parents[other])
    mutants = np.flatnonzero(random.random(size) < settings.mutation)
    redrawn = min(settings.mutated_tasks, tasks)
    children[mutants[:, None], random.random((len(mutants), tasks)).argpartition(redrawn - 1)[:, :redrawn]] = REDRAW
    fitness[np.concatenate([one, other, mutants])] = np.nan
    return children, fitness


def _survivors(fitness: Array, method: Method, random: np.random.Generator) -> Array:
    settings = method.genetic
    rivals = random.integers(len(fitness), size=(settings.population, settings.tournament))
    winners = rivals[np.arange(len(rivals)), fitness[rivals].argmax(axis=1)]
    return np.concatenate([np.argsort(-fitness, kind="stable")[: settings.elites], winners])[: settings.population]


def evolve(problem: Problem, method: Method, budget: Budget) -> pd.DataFrame:
    net, settings = problem.network(method.lam), method.genetic
    genome, power_w = encode(problem, method.lam, settings.power_levels, from_least=method.solver == "edo")
    random, bit_stream = np.random.default_rng([method.seed, 1]), random_state(method.seed, 2)
    population = np.full((settings.population, len(net.reward)), REDRAW, np.int32)
    fitness = np.full(len(population), np.nan)
    _evaluate_new(net, genome, bit_stream, population, fitness)
    budget.record(fitness.max())
    generations = method.iterations or settings.generations
    for generation in range(1, generations + 1):
        if budget.over():
            break
        children, their_fitness = _offspring(population, fitness, method, random)
        _evaluate_new(net, genome, bit_stream, children, their_fitness)
        population, fitness = np.concatenate([population, children]), np.concatenate([fitness, their_fitness])
        survivors = _survivors(fitness, method, random)
        population, fitness = population[survivors], fitness[survivors]
        budget.record(fitness.max())
        report("Evolving", generation / generations)
    best = population[fitness.argmax()]
    return tabulate(problem, genome.choices[best[best >= 0]], power_w[best[best >= 0]])
