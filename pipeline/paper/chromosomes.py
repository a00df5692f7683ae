"""Chromosomes and their fitness.

In the paper, a chromosome has a bit for each vertex and a power level for each task. Its fitness is the value of a
greedy independent set among the vertices whose bits are set.

Evaluation leaves at most one bit of a task set. So we store a task's gene as one *choice*, which is a vertex at a
power level, or as NONE. Choices are numbered by falling value. The greedy set takes them in that order, and finds
their conflicts from the slots that they hold, with no need for the graph's edges.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe import numbers

from pipeline.arrays.ledger import book, book_if_it_fits, new_ledger
from pipeline.arrays.network import Network
from pipeline.arrays.occupancy import FREE, antenna_cell, empty, hold
from pipeline.arrays.tables import Tables
from pipeline.paper.vertices import at_power, first_vertices
from pipeline.tools.compiled import Array, between, inlined, kernel, pick, uniform

trailing_zeros: Any = numbers.trailing_zeros  # the place of a word's lowest set bit, in one machine instruction
NONE = -1
REDRAW = -2  # a gene whose power level and bits are to be drawn afresh
_WORD = 64  # bits


class Encoding(NamedTuple):
    """What the genes stand for."""

    choices: Array  # columns, by falling value
    power_w: Array  # of each choice
    energy_j: Array
    choice_at: Array  # [level, vertex]: its number, or NONE if it is impossible or worthless
    first_vertex: Array  # of each task


class GreedySet(NamedTuple):
    """The last independent set that was found, and the choices that wait to be tried."""

    genes: Array  # for each task
    holder: Array
    ledger: Array
    waiting: Array  # a bit for each choice
    waiting_words: Array  # a bit for each word of `waiting`, so that empty words can be skipped


def encode(tables: Tables, net: Network, vertices: Array, power_w: Array) -> Encoding:
    """Number the choices, given the power of each [level, vertex]."""
    levels = len(power_w)
    at_each_level = pick(vertices, np.tile(np.arange(len(vertices)), levels))
    possible = at_power(tables, net, at_each_level, power_w.ravel())
    value = possible.columns["value"]
    worthwhile = np.flatnonzero(value > 0)
    order = worthwhile[np.argsort(-value[worthwhile], kind="stable")]
    choice_at = np.full(power_w.shape, NONE, np.int32)
    choice_at.ravel()[possible.source[order]] = np.arange(len(order))
    choices = pick(possible.columns, order)
    return Encoding(choices, possible.power_w[order], possible.energy_j[order], choice_at, first_vertices(net))


def empty_set(net: Network, encoding: Encoding) -> GreedySet:
    genes = np.full(len(net.reward), NONE, np.int32)
    waiting = np.zeros(len(encoding.choices) // _WORD + 1, np.uint64)
    waiting_words = np.zeros(len(waiting) // _WORD + 1, np.uint64)
    return GreedySet(genes, empty(net), new_ledger(net), waiting, waiting_words)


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
            if genes[task] == kept.genes[task] and not afresh:
                continue
            _drop(net, encoding, kept, task)
            offer(kept, genes[task], genes[task] >= 0)
            if genes[task] == REDRAW:
                _offer_random_bits(encoding, kept, random, task)
        take_greedily(net, encoding, kept)
        total = 0.0
        for task in range(len(genes)):
            genes[task] = kept.genes[task]
            if genes[task] != NONE:
                total += encoding.choices[genes[task]].value
        fitness[member] = total


@inlined
def _offer_random_bits(encoding: Encoding, kept: GreedySet, random: Array, task: int) -> None:
    """Draw a task's power level, and set each of its vertices' bits by the toss of a coin."""
    level = between(random, 0, len(encoding.choice_at))
    for vertex in range(encoding.first_vertex[task], encoding.first_vertex[task + 1]):
        choice = encoding.choice_at[level, vertex]
        is_set = uniform(random) < 0.5
        offer(kept, choice, is_set & (choice != NONE))


@inlined
def offer(kept: GreedySet, choice: int, is_set: bool) -> None:
    """Make a choice wait to be tried, if its bit is set. There is no `if`, as a processor cannot predict a coin."""
    bit = np.uint64(is_set)
    choice = max(choice, 0)
    word = choice // _WORD
    kept.waiting[word] |= bit << np.uint64(choice % _WORD)
    kept.waiting_words[word // _WORD] |= bit << np.uint64(word % _WORD)


@inlined
def take_greedily(net: Network, encoding: Encoding, kept: GreedySet) -> None:
    """Try the waiting choices by falling value. They must be of tasks that the set does not hold."""
    one = np.uint64(1)
    for group in range(len(kept.waiting_words)):
        words = kept.waiting_words[group]
        kept.waiting_words[group] = 0
        while words:
            word = group * _WORD + np.int64(trailing_zeros(words))
            words &= words - one  # clears the lowest set bit
            bits = kept.waiting[word]
            kept.waiting[word] = 0
            while bits:
                _try(net, encoding, kept, int(word * _WORD + np.int64(trailing_zeros(bits))))
                bits &= bits - one


@inlined
def _try(net: Network, encoding: Encoding, kept: GreedySet, choice: int) -> None:
    """Keep a choice unless it conflicts with a better one. It ejects the worse ones in its way."""
    column = encoding.choices[choice]
    option = net.options[column.option]
    if kept.genes[option.task] != NONE:
        return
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
                    return
    if book_if_it_fits(net.levels, kept.ledger, option, column, encoding.energy_j[choice]):
        hold(net, kept.holder, column, option.task)
        kept.genes[option.task] = choice


@inlined
def _drop(net: Network, encoding: Encoding, kept: GreedySet, task: int) -> None:
    choice = kept.genes[task]
    if choice != NONE:
        column = encoding.choices[choice]
        hold(net, kept.holder, column, FREE)
        book(net.levels, kept.ledger, net.options[column.option], column, encoding.energy_j[choice], -1)
        kept.genes[task] = NONE
