"""A function over many items, in processes on this computer."""

import atexit
import gc
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any

import joblib

from pipeline.tools.errors import InputError

MEMORY_ADVICE = "if memory ran out, try again with fewer at once"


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
    parallel = joblib.Parallel(
        max(1, processes),
        return_as="generator_unordered",
        batch_size=1,
        # Frozen, a worker's libraries are not searched for garbage at exit, which takes half a second.
        initializer=atexit.register,
        initargs=(gc.freeze,),
    )
    try:
        yield from parallel(joblib.delayed(function)(item) for item in items)
    except BrokenExecutor:
        raise OSError(f"a worker process died; {MEMORY_ADVICE}") from None
