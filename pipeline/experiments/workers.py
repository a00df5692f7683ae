"""A function over many items, in local processes or on a Dask cluster. Results come as they finish."""

import atexit
import gc
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from typing import Any

import joblib

from pipeline.tools.errors import InputError
from pipeline.tools.progress import report

_MEMORY = "if memory ran out, try again with fewer at once"


def in_processes(function: Callable[[Any], Any], items: Sequence[Any], jobs: int | None) -> Iterator[Any]:
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs = {jobs}: it must be 1 or more")
    workers = max(1, min(jobs or joblib.cpu_count(), len(items)))
    parallel = joblib.Parallel(
        workers, return_as="generator_unordered", batch_size=1, initializer=atexit.register, initargs=(gc.freeze,)
    )  # frozen, a worker's libraries are not searched for garbage at exit, which takes half a second
    try:
        yield from parallel(map(joblib.delayed(function), items))
    except BrokenExecutor:
        raise OSError(f"a worker process died; {_MEMORY}") from None


def on_cluster(function: Callable[[Any], Any], items: Sequence[Any], address: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("a scheduler needs Dask; install the extra: pip install '.[dask]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {address!r}; start one with `dask scheduler`") from None
    with client:
        while not client.nthreads():
            report("Waiting for a worker", 0)
            time.sleep(0.2)
        # Items travel inside their tasks, so the scheduler can hand a lost worker's to another.
        futures = [client.submit(_call, pickle.dumps((function, item)), pure=False) for item in items]
        try:
            for future in as_completed(futures, loop=client.loop):
                yield future.result()
        except KilledWorker:
            raise OSError(f"one run ended every worker that tried it; {_MEMORY}") from None
        except CancelledError:
            raise OSError(f"the scheduler at {address!r} was lost; start it, then run the sweep again") from None


def _call(packed: bytes) -> Any:
    function, item = pickle.loads(packed)
    return function(item)
