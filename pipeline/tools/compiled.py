"""How hot loops are compiled, the arrays that they work on, and the random numbers that they draw."""

import gc
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit
from numba.core import event
from numpy.typing import NDArray

from pipeline.tools import inlining
from pipeline.tools.kernel_cache import KernelCache

Array = NDArray[Any]
Record = Any  # one element of a structured array; compiled code reads its fields as attributes
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # Compiled functions allocate nothing: Python passes every array in. So they need no reference counts,
    # which threads that share arrays would fight over.
    "_nrt": False,
    "no_cfunc_wrapper": True,  # nothing calls them from C
    "error_model": "numpy",  # a division by zero gives ∞ or NaN, and costs no test
}

# The random numbers are SplitMix64's, with its published constants: a counter rises by this step, and is scrambled.
_STEP = np.uint64(0x9E3779B97F4A7C15)


def kernel(function: Function) -> Function:
    """Compile a function for Python to call. It runs without the GIL, and is cached on disk.

    Args:
        function: A function of numbers, arrays and named tuples of them, which makes no new array.

    Returns:
        The function, which is compiled or loaded when it is first called.
    """
    if config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    compiled: Any = njit(nogil=True, **_OPTIONS)(function)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that call it.

    Args:
        function: As for `kernel`. It must not call itself.

    Returns:
        The same function. Called from Python, it runs as plain Python.
    """
    inlining.register(function, _OPTIONS)
    return function


class _WhileCompiling(event.Listener):
    """Logs the first compilation of a kernel, and pauses the garbage collector, which would add a tenth to each."""

    def __init__(self) -> None:
        self._announced = False
        self._was_collecting: list[bool] = []

    def on_start(self, started: event.Event) -> None:
        cache = started.data["dispatcher"]._cache
        self._was_collecting.append(gc.isenabled())
        if not isinstance(cache, KernelCache):  # the user's own use of numba
            return
        gc.disable()
        self.announce(cache)

    def announce(self, cache: KernelCache) -> None:
        if self._announced:
            return
        self._announced = True
        if cache.can_save():
            message = "Compiling for this computer, which takes some seconds; later runs start at once"
        else:
            message = "Compiling, as every run must until NUMBA_CACHE_DIR names a writable folder"
        logging.getLogger(__name__).info(message)

    def on_end(self, _: event.Event) -> None:
        if self._was_collecting and self._was_collecting.pop():
            gc.enable()


_while_compiling = _WhileCompiling()
event.register("numba:compile", _while_compiling)


def announce_if_uncompiled(compiled: Any) -> None:
    """Give the notice of compiling for worker processes, whose own would reach nobody.

    Args:
        compiled: A kernel that they are about to call.
    """
    cache = getattr(compiled, "_cache", None)  # there is none where compiling is switched off
    if cache and cache.is_empty():
        _while_compiling.announce(cache)


def records(count: int, **fields: Any) -> Array:
    """A structured array of zeros.

    Args:
        count: The number of records.
        **fields: The NumPy type of each field, by name.

    Returns:
        The array. Its fields are aligned, so that compiled code reads them fast.
    """
    return np.zeros(count, np.dtype(list(fields.items()), align=True))


def pick(table: Array, rows: Array) -> Array:
    """`table[rows]` for records, copied as bytes, which is several times faster than field by field.

    Args:
        table: A contiguous structured array.
        rows: The numbers of the records to take.

    Returns:
        A new array of those records.
    """
    as_bytes = table.view(np.uint8).reshape(len(table), table.itemsize)
    picked = as_bytes.take(rows, axis=0)
    return picked.view(table.dtype).ravel()


def spread(firsts: Array, counts: Array) -> tuple[Array, Array]:
    """List many ranges of whole numbers at once.

    Args:
        firsts: The first value of each range.
        counts: The length of each range.

    Returns:
        For each value, the number of its range; and the values. `spread([5, 2], [2, 1])` is `[0, 0, 1], [5, 6, 2]`.
    """
    owner = np.repeat(np.arange(len(counts)), counts)
    listed_before = np.cumsum(counts) - counts
    return owner, np.arange(len(owner)) + (firsts - listed_before)[owner]


def offsets(groups: Array, count: int) -> Array:
    """Where each group begins once the items are sorted by group.

    Args:
        groups: The number of each item's group.
        count: The number of groups, empty ones included.

    Returns:
        `count + 1` positions, of which the last is where the last group ends.
    """
    sizes = np.bincount(groups, minlength=count)
    return np.concatenate([[0], np.cumsum(sizes)])


def random_state(*seeds: int) -> Array:
    """Start a stream of random numbers for compiled code.

    Args:
        *seeds: Whole numbers, 0 or more. Different ones give independent streams.

    Returns:
        The state, which `uniform` and `between` advance in place.
    """
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64)


@inlined
def uniform(state: Array) -> float:
    """Draw from a stream.

    Args:
        state: From `random_state`.

    Returns:
        A number in [0, 1).
    """
    state[0] += _STEP
    return _scrambled(state[0])


@inlined
def reserve(state: Array, draws: int) -> np.uint64:
    """Pass over some draws of a stream, so that only those that turn out to be needed have to be computed.

    Args:
        state: From `random_state`.
        draws: How many to pass over.

    Returns:
        A bookmark for `reserved_uniform`.
    """
    bookmark = state[0]
    state[0] += np.uint64(draws) * _STEP
    return bookmark


@inlined
def reserved_uniform(bookmark: np.uint64, draw: int) -> float:
    """One of the draws that were passed over.

    Args:
        bookmark: From `reserve`.
        draw: Which one, counting from 0.

    Returns:
        What `uniform` would have returned for it.
    """
    return _scrambled(bookmark + np.uint64(draw + 1) * _STEP)


@inlined
def _scrambled(counter: np.uint64) -> float:
    bits = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits = bits ^ (bits >> np.uint64(31))
    return (bits >> np.uint64(11)) * 2.0**-53  # a float holds 53 bits


@inlined
def between(state: Array, first: int, end: int) -> int:
    """Draw a whole number.

    Args:
        state: From `random_state`.
        first: The least number that may be drawn.
        end: One more than the greatest.

    Returns:
        A number in `range(first, end)`.
    """
    return first + int(uniform(state) * (end - first))
