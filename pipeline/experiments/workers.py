"""A function over many items, in processes on this computer."""

import atexit
import gc
import importlib
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager, suppress
from typing import Any

import joblib

from pipeline.tools.errors import InputError

MEMORY_ADVICE = "if memory ran out, try again with fewer at once"
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # Python's default of some hundreds suits small programs
_WATCH_S = 0.5  # how soon a worker notices that it was left behind


def in_processes(
    function: Callable[[Any], Any], items: Sequence[Any], jobs: int | None, going: Callable[[], bool] = lambda: True
) -> Iterator[Any]:
    """Call a function on each item.

    Args:
        function: A function that can be pickled.
        items: Its arguments. They are started in this order.
        jobs: The most processes to use, or None for one on each core. With 1, it all runs in this process.
        going: Once it is false, no more items are handed out. Those that have been are finished.

    Yields:
        The results, as they finish.

    Raises:
        OSError: If a process dies.
    """
    processes = max(1, min(count_processes(jobs), len(items)))
    try:
        yield from _pool(processes)(joblib.delayed(function)(item) for item in items if going())
    except BrokenExecutor:
        raise OSError(f"a worker process died; {MEMORY_ADVICE}") from None


@contextmanager
def workers_starting(jobs: int | None) -> Iterator[None]:
    """Let the workers load their libraries while this process prepares their work. joblib keeps them for reuse.

    Args:
        jobs: As for `in_processes`.
    """
    processes = min(count_processes(jobs), joblib.cpu_count())
    started = _pool(processes)(joblib.delayed(int)() for _ in range(processes))  # they have nothing to do but start
    try:
        yield
    finally:
        with suppress(BrokenExecutor, CancelledError, RuntimeError):  # the real work reports a failure
            list(started)


def count_processes(jobs: int | None) -> int:
    """How many processes a user's `jobs` asks for: that number, or one for each core if it is None."""
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs = {jobs}: it must be 1 or more")
    return jobs or joblib.cpu_count()


def _pool(processes: int) -> joblib.Parallel:
    # joblib replaces a worker that has grown by 300 MB, as one large problem makes it. No work is lost, but it warns.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given to the executor")
    # A caller that stops early, as when a metric fails, has an error of its own to show.
    warnings.filterwarnings("ignore", ".*You could benefit from adjusting the input task iterator")
    start = {"initializer": _start, "initargs": (os.getpid(),)}
    return joblib.Parallel(processes, return_as="generator_unordered", batch_size=1, **start)


def _end_with(parent: int) -> None:
    """End this worker once its parent is gone. A parent that is killed has no chance to end it."""
    while os.getppid() == parent:  # an orphan is given another parent
        time.sleep(_WATCH_S)
    os._exit(1)


def _start(parent: int) -> None:
    """Load the libraries in a new worker, and keep the garbage collector away from them.

    It would search them many times as they load, once a second where joblib finds no psutil, and again at exit.
    """
    if os.name == "posix":  # on Windows, an orphan keeps its parent's id
        threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    gc.disable()
    on_ctrl_c = signal.signal(signal.SIGINT, signal.SIG_IGN)  # or each worker would print a traceback
    importlib.import_module("pipeline.solvers.solve")
    signal.signal(signal.SIGINT, on_ctrl_c)
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.enable()
    atexit.register(gc.freeze)
