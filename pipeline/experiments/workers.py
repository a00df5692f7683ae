"""A function over many items, in processes on this computer."""

import atexit
import gc
import importlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any

import joblib

from pipeline.tools.errors import InputError

MEMORY_ADVICE = "if memory ran out, try again with fewer at once"
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # Python's default of some hundreds suits small programs


def in_processes(function: Callable[[Any], Any], items: Sequence[Any], jobs: int | None) -> Iterator[Any]:
    """Call a function on each item.

    Args:
        function: A function that can be pickled.
        items: Its arguments. They are started in this order.
        jobs: The most processes to use, or None for one on each core. With 1, it all runs in this process.

    Yields:
        The results, as they finish.

    Raises:
        OSError: If a process dies.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs = {jobs}: it must be 1 or more")
    processes = min(jobs or joblib.cpu_count(), len(items))
    parallel = joblib.Parallel(max(1, processes), return_as="generator_unordered", batch_size=1, initializer=_start)
    try:
        yield from parallel(joblib.delayed(function)(item) for item in items)
    except BrokenExecutor:
        raise OSError(f"a worker process died; {MEMORY_ADVICE}") from None


def _start() -> None:
    """Load the libraries in a new worker, and keep the garbage collector away from them.

    It would search them many times as they load, once a second where joblib finds no psutil, and again at exit.
    """
    gc.disable()
    importlib.import_module("pipeline.solvers.solve")
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.enable()
    atexit.register(gc.freeze)
