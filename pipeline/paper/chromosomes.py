"""Chromosomes and their fitness.

A chromosome has a bit for each vertex and a power level for each task. Evaluation leaves at most one bit of a
task set, so a gene is stored as one *choice* (a vertex at a level), or as NONE. Choices are numbered by falling
value: the greedy independent set takes them in that order, and needs no edges.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe import numbers

from pipeline.arrays.network import Network
from pipeline.arrays.occupancy import empty, hold
from pipeline.model.problem import Problem
from pipeline.paper.vertices import at_power, list_vertices
from pipeline.tools.compiled import Array, between, inlined, kernel, offsets, pick, uniform

trailing_zeros: Any = numbers.trailing_zeros  # one machine instruction
NONE = -1
REDRAW = -2  # a gene whose level and bits are to be drawn afresh


class Genome(NamedTuple):
    choices: Array  # columns, by falling value
    number: Array  # [level, vertex]: its place among the choices, or NONE if it is impossible or worthless
    first_vertex: Array  # of each task
    kept: Array  # the genes of the last independent set
    holder: Array  # the cells that they hold
    bits: Array  # one for each choice that is yet to be tried
    busy_words: Array  # a bit for each word of `bits` that may not be 0


def encode(problem: Problem, lam: float, levels: int, from_least: bool) -> tuple[Genome, Array]:
    """The genome, and the power of each choice. Level k is low + k·(P_max − low) / levels, as printed."""
    net = problem.network(lam)
    vertices, least, most = list_vertices(problem)
    low = least if from_least else np.zeros_like(least)
    power_w = (low + np.arange(levels)[:, None] * (most - low) / levels).ravel()
    choices, possible = at_power(problem, lam, pick(vertices, np.tile(np.arange(len(low)), levels)), power_w)
    order = np.argsort(-choices["value"], kind="stable")[: np.count_nonzero(choices["value"] > 0)]
    places = possible[order]
    number = np.full(len(power_w), NONE, np.int32)
    number[places] = np.arange(len(order))
    first_vertex = offsets(net.options["task"][vertices["option"]], len(net.reward))
    kept = np.full(len(net.reward), NONE, np.int32)
    bits, busy_words = (np.zeros(len(order) // size + 1, np.uint64) for size in (64, 64 * 64))
    genome = Genome(pick(choices, order), number.reshape(levels, -1), first_vertex, kept, empty(net), bits, busy_words)
    return genome, power_w[places]


@inlined
def offer(genome: Genome, choice: int, really: bool) -> None:
    """Set a choice's bit, if `really`. It does not branch, since that is often the toss of a coin."""
    bit, choice = np.uint64(really), max(choice, 0)
    genome.bits[choice >> 6] |= bit << np.uint64(choice & 63)
    genome.busy_words[choice >> 12] |= bit << np.uint64(choice >> 6 & 63)


@inlined
def _drop(net: Network, genome: Genome, task: int) -> None:
    if genome.kept[task] != NONE:
        column = genome.choices[genome.kept[task]]
        hold(genome.holder, net.options[column.option], column.start, column.slots, -1)
        genome.kept[task] = NONE


@inlined
def _try(net: Network, genome: Genome, choice: int) -> None:
    """Keep a choice unless it conflicts with a better one. It puts out the worse ones in its way."""
    column = genome.choices[choice]
    option, end = net.options[column.option], column.start + column.slots
    if genome.kept[option.task] != NONE:
        return
    for evicting in (False, True):
        for slot in range(column.start - net.setup, end + net.setup):
            during = column.start <= slot < end
            for cell in (option.antenna_cell, option.satellite_cell):
                rival = genome.holder[cell + slot]
                if rival >= 0 and (during or net.satellite[rival] != option.satellite):
                    if evicting:
                        _drop(net, genome, rival)
                    elif genome.kept[rival] < choice:
                        return
    hold(genome.holder, option, column.start, column.slots, option.task)
    genome.kept[option.task] = choice


@inlined
def take_greedily(net: Network, genome: Genome) -> None:
    """Make `kept` the greedy independent set of itself and the offered choices, which are of other tasks."""
    for group, busy in enumerate(genome.busy_words):
        genome.busy_words[group] = 0
        while busy:
            place = group * 64 + np.int64(trailing_zeros(busy))
            busy &= busy - np.uint64(1)
            word, genome.bits[place] = genome.bits[place], 0
            while word:
                _try(net, genome, int(place * 64 + np.int64(trailing_zeros(word))))
                word &= word - np.uint64(1)


@kernel
def evaluate(net: Network, genome: Genome, random: Array, population: Array, fitness: Array) -> None:
    """Give each chromosome whose fitness is NaN the value of its greedy independent set, and write that set back.

    Only the genes that differ from the last set are worked on: those that it shares cannot conflict with each other.
    """
    for member, genes in enumerate(population):
        if not np.isnan(fitness[member]):
            continue
        for task, gene in enumerate(genes):
            if gene != genome.kept[task]:
                _drop(net, genome, task)
                offer(genome, gene, gene >= 0)
                if gene == REDRAW:
                    at_level = genome.number[between(random, 0, len(genome.number))]
                    for choice in at_level[genome.first_vertex[task] : genome.first_vertex[task + 1]]:
                        offer(genome, choice, (uniform(random) < 0.5) & (choice >= 0))
        take_greedily(net, genome)
        total = 0.0
        for task, gene in enumerate(genome.kept):
            genes[task] = gene
            total += genome.choices[gene].value if gene >= 0 else 0.0
        fitness[member] = total
