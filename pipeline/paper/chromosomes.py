"""Chromosomes and their fitness.

In the paper, a chromosome has a bit for each vertex and a power level for each task. Its fitness is the value of a
greedy independent set among the vertices whose bits are set.

Evaluation leaves at most one bit of a task set. So we store a task's gene as one *choice*, which is a vertex at a
power level; or, if no bit is set, as NONE − level. Choices are numbered by falling value. The greedy set takes them in
that order, and finds their conflicts from the slots that they hold, with no need for the graph's edges.

A gene that is drawn afresh has a random bit for each of the task's vertices, often a hundred or more. But the greedy
set stops at the first of them that fits. So such a gene is its best choice whose bit is set, and a *bookmark* in the
stream of random numbers, from which each further bit is computed only when its turn comes.
"""

from typing import NamedTuple

import numpy as np

from pipeline.arrays.ledger import book_with, book_with_if_it_fits, new_ledger
from pipeline.arrays.levels import Levels, with_shares
from pipeline.arrays.network import Network, worth
from pipeline.arrays.occupancy import FREE, antenna_cell, empty, hold
from pipeline.engine.transmissions import Transmissions
from pipeline.paper.vertices import Powered, first_vertices
from pipeline.tools.bit_queue import EMPTY, BitQueue, new_queue, pop, push
from pipeline.tools.compiled import Array, inlined, kernel
from pipeline.tools.random_numbers import between, reserve, reserved_uniform
from pipeline.tools.records import records

NONE = -1
_NO_BOOKMARK = 0  # the gene has only the one bit set


class Encoding(NamedTuple):
    """What the genes stand for."""

    choices: Transmissions  # by falling value
    source: Array  # of each choice: its place in [level, vertex]
    first_vertex: Array  # of each task
    best_choice: Array  # [level, task]: NONE if all are impossible or worthless
    links: Array  # of each choice: the `next` best of its task and level, and its `bit` among the task's vertices


class Population(NamedTuple):
    """A row for each chromosome."""

    genes: Array  # [member, task]
    bookmarks: Array  # likewise; evaluation clears them
    fitness: Array  # NaN for a chromosome that has changed


class GreedySet(NamedTuple):
    """The last independent set that was found, and the choices that wait to be tried."""

    genes: Array  # for each task
    values: Array  # of those genes
    holder: Array
    ledger: Array
    levels: Levels | None  # the network's, but with the shares of the choices
    waiting: BitQueue  # at most one choice of each task


def encode(net: Network, powered: Powered, levels: int) -> Encoding:
    """Number the choices by their value at the network's λ, given every [level, vertex] at its power."""
    task = net.options["task"][powered.transmissions.columns["option"]]
    value = worth(net, task, powered.transmissions.energy_j) - powered.own_cost
    order = np.argsort(-value, kind="stable")[: np.count_nonzero(value > 0)]
    encoding = Encoding(
        choices=powered.transmissions.select(order),
        source=powered.source[order],
        first_vertex=first_vertices(net),
        best_choice=np.full((levels, len(net.reward)), NONE, np.int32),
        links=records(len(order), next=np.int32, bit=np.int32),
    )
    encoding.choices.columns["value"] = value[order]
    _link_choices(net.options, encoding)
    return encoding


@kernel
def _link_choices(options: Array, encoding: Encoding) -> None:
    """Chain the choices of each task and level by falling value."""
    vertices = encoding.first_vertex[-1]
    for choice in range(len(encoding.source) - 1, -1, -1):
        level, vertex = divmod(encoding.source[choice], vertices)
        task = options[encoding.choices.columns[choice].option].task
        encoding.links[choice].bit = vertex - encoding.first_vertex[task]
        encoding.links[choice].next = encoding.best_choice[level, task]
        encoding.best_choice[level, task] = choice


def empty_population(size: int, tasks: int) -> Population:
    """Chromosomes that send nothing, and have not been evaluated."""
    return Population(np.full((size, tasks), NONE, np.int32), np.zeros((size, tasks), np.uint64), np.full(size, np.nan))


@inlined
def draw_gene(encoding: Encoding, population: Population, member: int, task: int, random: Array) -> None:
    """Draw a task's power level, and toss a coin for each of its bits."""
    level = between(random, 0, len(encoding.best_choice))
    bookmark = reserve(random, encoding.first_vertex[task + 1] - encoding.first_vertex[task])
    choice = _first_with_bit_set(encoding, bookmark, encoding.best_choice[level, task])
    population.genes[member, task] = NONE - level if choice == NONE else choice
    population.bookmarks[member, task] = bookmark


def empty_set(net: Network, encoding: Encoding) -> GreedySet:
    """A set that holds no task."""
    tasks = len(net.reward)
    genes = np.full(tasks, NONE, np.int32)
    levels = with_shares(net.levels, encoding.choices.shares)
    return GreedySet(genes, np.zeros(tasks), empty(net), new_ledger(net), levels, new_queue(len(encoding.source)))


@kernel
def evaluate(net: Network, encoding: Encoding, kept: GreedySet, population: Population) -> None:
    """Give each chromosome whose fitness is NaN the value of its greedy independent set, and write that set back.

    Only the genes that differ from the last set are worked on, since those that it shares cannot conflict with each
    other. A battery or another level is not a conflict between two choices, so with those the set is built afresh.
    """
    afresh = len(kept.ledger) > 0
    for member in range(len(population.fitness)):
        if not np.isnan(population.fitness[member]):
            continue
        genes = population.genes[member]
        bookmarks = population.bookmarks[member]
        for task in range(len(genes)):
            if afresh or max(genes[task], NONE) != kept.genes[task] or bookmarks[task] != _NO_BOOKMARK:
                _drop(net, encoding, kept, task)
                if genes[task] > NONE:
                    push(kept.waiting, genes[task])
        _take_greedily(net, encoding, kept, bookmarks)
        total = 0.0
        for task in range(len(genes)):
            if kept.genes[task] != NONE:
                genes[task] = kept.genes[task]
            elif genes[task] > NONE:  # it keeps only its level
                genes[task] = NONE - encoding.source[genes[task]] // encoding.first_vertex[-1]
            bookmarks[task] = _NO_BOOKMARK
            total += kept.values[task]
        population.fitness[member] = total


@inlined
def _first_with_bit_set(encoding: Encoding, bookmark: np.uint64, choice: int) -> int:
    """From a choice on, the best of its task and level whose bit is set by the toss of a coin; or NONE."""
    while choice != NONE and reserved_uniform(bookmark, encoding.links[choice].bit) >= 0.5:
        choice = encoding.links[choice].next
    return choice


@inlined
def _take_greedily(net: Network, encoding: Encoding, kept: GreedySet, bookmarks: Array) -> None:
    """Try the waiting choices by falling value. Where one of a redrawn gene fails, its next waits in turn."""
    choice = pop(kept.waiting, 0)
    while choice != EMPTY:
        bookmark = bookmarks[net.options[encoding.choices.columns[choice].option].task]
        if not _try(net, encoding, kept, choice) and bookmark != _NO_BOOKMARK:
            next_best = _first_with_bit_set(encoding, bookmark, encoding.links[choice].next)
            if next_best != NONE:
                push(kept.waiting, next_best)
        choice = pop(kept.waiting, choice)


@inlined
def _try(net: Network, encoding: Encoding, kept: GreedySet, choice: int) -> bool:
    """Keep a choice unless it conflicts with a better one, and say whether it was. It ejects worse ones in its way."""
    column = encoding.choices.columns[choice]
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
    if not book_with_if_it_fits(kept.levels, kept.ledger, option, column, encoding.choices.energy_j[choice], choice):
        return False
    hold(net, kept.holder, column, option.task)
    kept.genes[option.task] = choice
    kept.values[option.task] = column.value
    return True


@inlined
def _drop(net: Network, encoding: Encoding, kept: GreedySet, task: int) -> None:
    choice = kept.genes[task]
    if choice != NONE:
        column = encoding.choices.columns[choice]
        hold(net, kept.holder, column, FREE)
        energy_j = encoding.choices.energy_j[choice]
        book_with(kept.levels, kept.ledger, net.options[column.option], column, energy_j, choice, -1)
        kept.genes[task] = NONE
        kept.values[task] = 0.0
