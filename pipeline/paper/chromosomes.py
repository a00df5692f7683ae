"""Chromosomes and their fitness.

In the paper, a chromosome has a bit for each vertex and a power level for each task. Its fitness is the value of a
greedy independent set among the vertices whose bits are set.

Evaluation leaves at most one bit of a task set. So we store a task's gene as one *choice*, which is a vertex at a
power level, or as NONE. Choices are numbered by falling value. The greedy set takes them in that order, and finds
their conflicts from the slots that they hold, with no need for the graph's edges.

A gene that is drawn afresh has a random bit for each of the task's vertices, often a hundred or more. But the greedy
set stops at the first of them that fits. So each bit is computed only when its turn comes.
"""

from typing import NamedTuple

import numpy as np

from pipeline.arrays.ledger import book, book_if_it_fits, new_ledger
from pipeline.arrays.network import Network
from pipeline.arrays.occupancy import FREE, antenna_cell, empty, hold
from pipeline.paper.vertices import Powered, first_vertices
from pipeline.tools.bit_queue import EMPTY, BitQueue, new_queue, pop, push
from pipeline.tools.compiled import Array, inlined, kernel
from pipeline.tools.random_numbers import between, reserve, reserved_uniform
from pipeline.tools.records import pick, records

NONE = -1
REDRAW = -2  # a gene whose power level and bits are to be drawn afresh


class Encoding(NamedTuple):
    """What the genes stand for."""

    choices: Array  # columns, by falling value
    power_w: Array  # of each choice
    energy_j: Array
    first_vertex: Array  # of each task
    best_choice: Array  # [level, task]: NONE if all are impossible or worthless
    links: Array  # of each choice: the `next` best of its task and level, and its `bit` among the task's vertices


class GreedySet(NamedTuple):
    """The last independent set that was found, and the choices that wait to be tried."""

    genes: Array  # for each task
    values: Array  # of those genes
    holder: Array
    ledger: Array
    waiting: BitQueue  # at most one choice of each task
    bits: Array  # for each task: whether its gene `is_redrawn`, and then the `bookmark` of its random bits


def encode(net: Network, powered: Powered, levels: int) -> Encoding:
    """Number the choices by their value at the network's λ, given every [level, vertex] at its power."""
    value = net.reward[powered.task] - net.joule_cost * powered.energy_j
    order = np.argsort(-value, kind="stable")[: np.count_nonzero(value > 0)]
    choices = pick(powered.columns, order)
    choices["value"] = value[order]
    encoding = Encoding(
        choices=choices,
        power_w=powered.power_w[order],
        energy_j=powered.energy_j[order],
        first_vertex=first_vertices(net),
        best_choice=np.full((levels, len(net.reward)), NONE, np.int32),
        links=records(len(order), next=np.int32, bit=np.int32),
    )
    _link_choices(net.options, encoding, powered.source[order])
    return encoding


@kernel
def _link_choices(options: Array, encoding: Encoding, source: Array) -> None:
    """Chain the choices of each task and level by falling value. `source` is a choice's place in [level, vertex]."""
    vertices = encoding.first_vertex[-1]
    for choice in range(len(source) - 1, -1, -1):
        level, vertex = divmod(source[choice], vertices)
        task = options[encoding.choices[choice].option].task
        encoding.links[choice].bit = vertex - encoding.first_vertex[task]
        encoding.links[choice].next = encoding.best_choice[level, task]
        encoding.best_choice[level, task] = choice


def empty_set(net: Network, encoding: Encoding) -> GreedySet:
    """A set that holds no task."""
    tasks = len(net.reward)
    bits = records(tasks, bookmark=np.uint64, is_redrawn=np.bool_)
    genes = np.full(tasks, NONE, np.int32)
    return GreedySet(genes, np.zeros(tasks), empty(net), new_ledger(net), new_queue(len(encoding.choices)), bits)


@kernel
def evaluate(
    net: Network, encoding: Encoding, kept: GreedySet, random: Array, population: Array, fitness: Array
) -> None:
    """Give each chromosome whose fitness is NaN the value of its greedy independent set, and write that set back.

    Only the genes that differ from the last set are worked on, since those that it shares cannot conflict with each
    other. A battery or a recorder is not a conflict between two choices, so with those the set is built afresh.
    """
    afresh = len(kept.ledger) > 0
    for member in range(len(population)):
        if not np.isnan(fitness[member]):
            continue
        genes = population[member]
        for task in range(len(genes)):
            if afresh or genes[task] != kept.genes[task]:
                _drop(net, encoding, kept, task)
                _offer(encoding, kept, random, task, genes[task])
        _take_greedily(net, encoding, kept)
        total = 0.0
        for task in range(len(genes)):
            genes[task] = kept.genes[task]
            total += kept.values[task]
        fitness[member] = total


@inlined
def _offer(encoding: Encoding, kept: GreedySet, random: Array, task: int, gene: int) -> None:
    """Make a gene's best choice wait to be tried. A redrawn gene first gets a power level, and its random bits."""
    bits = kept.bits[task]
    bits.is_redrawn = gene == REDRAW
    choice = gene
    if bits.is_redrawn:
        level = between(random, 0, len(encoding.best_choice))
        bits.bookmark = reserve(random, encoding.first_vertex[task + 1] - encoding.first_vertex[task])
        choice = _first_with_bit_set(encoding, bits.bookmark, encoding.best_choice[level, task])
    if choice != NONE:
        push(kept.waiting, choice)


@inlined
def _first_with_bit_set(encoding: Encoding, bookmark: np.uint64, choice: int) -> int:
    """From a choice on, the best of its task and level whose bit is set by the toss of a coin; or NONE."""
    while choice != NONE and reserved_uniform(bookmark, encoding.links[choice].bit) >= 0.5:
        choice = encoding.links[choice].next
    return choice


@inlined
def _take_greedily(net: Network, encoding: Encoding, kept: GreedySet) -> None:
    """Try the waiting choices by falling value. Where one of a redrawn gene fails, its next waits in turn."""
    choice = pop(kept.waiting, 0)
    while choice != EMPTY:
        bits = kept.bits[net.options[encoding.choices[choice].option].task]
        if not _try(net, encoding, kept, choice) and bits.is_redrawn:
            next_best = _first_with_bit_set(encoding, bits.bookmark, encoding.links[choice].next)
            if next_best != NONE:
                push(kept.waiting, next_best)
        choice = pop(kept.waiting, choice)


@inlined
def _try(net: Network, encoding: Encoding, kept: GreedySet, choice: int) -> bool:
    """Keep a choice unless it conflicts with a better one, and say whether it was. It ejects worse ones in its way."""
    column = encoding.choices[choice]
    option = net.options[column.option]
    antenna = antenna_cell(net, option, column.antenna)
    end = column.start + column.slots
    for ejecting in (False, True):  # the first pass only looks for a better rival
        for slot in range(column.start - net.setup, end + net.setup):
            for cell in (antenna + slot, option.satellite_cell + slot):
                rival = kept.holder[cell]
                if rival == FREE or not (column.start <= slot < end or net.satellite[rival] != option.satellite):
                    continue
                if ejecting:
                    _drop(net, encoding, kept, rival)
                elif kept.genes[rival] < choice:
                    return False
    if not book_if_it_fits(net.levels, kept.ledger, option, column, encoding.energy_j[choice]):
        return False
    hold(net, kept.holder, column, option.task)
    kept.genes[option.task] = choice
    kept.values[option.task] = column.value
    return True


@inlined
def _drop(net: Network, encoding: Encoding, kept: GreedySet, task: int) -> None:
    choice = kept.genes[task]
    if choice != NONE:
        column = encoding.choices[choice]
        hold(net, kept.holder, column, FREE)
        book(net.levels, kept.ledger, net.options[column.option], column, encoding.energy_j[choice], -1)
        kept.genes[task] = NONE
        kept.values[task] = 0.0
