"""How hot loops are compiled, and the random numbers that they draw."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray

from pipeline.tools.resources import PACKAGE

Array = NDArray[Any]
Record = Any  # one element of a structured array; compiled code reads its fields as attributes
Function = TypeVar("Function", bound=Callable[..., Any])


# Compiled functions allocate nothing: Python passes every array in. So they need no reference counts (`_nrt`),
# which threads that share arrays would fight over.
_OPTIONS: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function for Python to call. It runs without the GIL, and is cached on disk."""
    compiled: Any = njit(cache=True, nogil=True, **_OPTIONS)(function)
    with suppress(AttributeError):  # numba watches the kernel's own file only, but it inlines code from others
        compiled._cache._cache_file._source_stamp = _compiled_sources()
    return cast(Function, compiled)


@cache
def _compiled_sources() -> str:
    texts = (path.read_bytes() for path in sorted(PACKAGE.rglob("*.py")))
    return sha256(b"".join(text for text in texts if b"@inlined" in text or b"@kernel" in text)).hexdigest()


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that call it. Called from Python, it runs as plain Python."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def records(count: int, **fields: Any) -> Array:
    """A zeroed structured array."""
    return np.zeros(count, np.dtype(list(fields.items()), align=True))


def pick(table: Array, rows: Array) -> Array:
    """`table[rows]` for records, copied as bytes, which is several times faster than field by field."""
    return table.view(np.uint8).reshape(len(table), table.itemsize).take(rows, axis=0).view(table.dtype).ravel()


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
