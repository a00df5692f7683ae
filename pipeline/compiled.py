"""How hot loops are compiled, and the random numbers that they draw."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[Any]
Record = Any  # one element of a structured array; compiled code reads its fields as attributes
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, *, inline: bool = False) -> Function:
    """Compile a function that allocates nothing: its caller passes every array in.

    Such a function needs no reference counts (`_nrt`), which threads that share arrays would fight over.
    The cache notices a change to a kernel's own file only: after editing a kernel that other files call,
    delete the `__pycache__` folders.
    """
    options: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy", "forceinline": inline}
    compiled: Any = njit(cache=True, nogil=True, **options)(function)
    return compiled


def inlined(function: Function) -> Function:
    """A small kernel for inner loops, where passing a tuple of arrays would cost more than its work."""
    return kernel(function, inline=True)


def records(count: int, **fields: Any) -> Array:
    """A zeroed structured array."""
    return np.zeros(count, np.dtype(list(fields.items()), align=True))


def spread(firsts: Array, counts: Array) -> tuple[Array, Array]:
    """All of `range(first, first + count)` for each pair, as (number of the pair, value)."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (firsts - np.cumsum(counts) + counts)[owner]


def offsets(groups: Array, count: int) -> Array:
    """Where each of `count` groups begins once sorted by group, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(np.bincount(groups, minlength=count))])


def random_state(*seeds: int) -> Array:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64)


@inlined
def uniform(state: Array) -> float:
    """The next number in [0, 1) of a SplitMix64 stream."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def between(state: Array, first: int, end: int) -> int:
    """A random whole number in `range(first, end)`."""
    return first + int(uniform(state) * (end - first))
