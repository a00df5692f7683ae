"""A queue of distinct whole numbers for compiled code, which gives the least first.

It has a bit for each number, and a second level with a bit for each word of those, so that empty words are skipped.
That is faster than a heap, whose comparisons a processor cannot predict.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe import numbers

from pipeline.tools.compiled import Array, inlined

EMPTY = -1
_WORD = np.uint64(64)  # bits; unsigned, so that dividing by it is a mere shift
_ONE = np.uint64(1)
_lowest_set_bit: Any = numbers.trailing_zeros  # one machine instruction


class BitQueue(NamedTuple):
    words: Array  # a bit for each number
    groups: Array  # a bit for each word that is not 0


def new_queue(end: int) -> BitQueue:
    """An empty queue for numbers in `range(end)`."""
    words = end // int(_WORD) + 1
    groups = words // int(_WORD) + 1
    return BitQueue(np.zeros(words, np.uint64), np.zeros(groups, np.uint64))


@inlined
def push(queue: BitQueue, number: int) -> None:
    """Add a number."""
    word, bit = divmod(np.uint64(number), _WORD)
    queue.words[word] |= _ONE << bit
    queue.groups[word // _WORD] |= _ONE << word % _WORD


@inlined
def pop(queue: BitQueue, at_least: int) -> int:
    """Remove the least number and return it, or EMPTY. The caller knows that none is below `at_least`."""
    for group in range(np.uint64(at_least) // _WORD // _WORD, np.uint64(len(queue.groups))):
        if queue.groups[group]:
            word = group * _WORD + _lowest_set_bit(queue.groups[group])
            number = word * _WORD + _lowest_set_bit(queue.words[word])
            queue.words[word] &= queue.words[word] - _ONE  # clears the lowest set bit
            queue.groups[group] ^= np.uint64(queue.words[word] == 0) << word % _WORD
            return int(np.int64(number))
    return EMPTY
