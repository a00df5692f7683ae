"""Work on many orbits, shared among the cores."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import joblib

from pipeline.orbits.orbit import Orbit
from pipeline.tools.progress import report

Found = TypeVar("Found")
_BATCH_SAMPLES = 10_000  # some 10 ms of work: enough to hide the cost of handing it out, and short enough to share
_PROCESS_SAMPLES = 1_500_000  # some 2 s of work, which repays the time that a process takes to start
_PROCESS_BATCH_SAMPLES = 150_000
_CORES_FOR_THREADS = 2  # about half of the work holds the GIL


def map_batches(
    work: Callable[[Sequence[Orbit]], Found], orbits: Sequence[Orbit], steps: int, activity: str
) -> list[Found]:
    """Apply a function to the orbits, a batch at a time.

    The sgp4 library holds the GIL, and our kernels do not. So threads keep about two cores busy, and a task that is
    large enough to use more goes to processes.

    Args:
        work: What to do with a batch. It must be picklable.
        orbits: The orbits.
        steps: How many samples each orbit takes.
        activity: What the progress bar calls the work.

    Returns:
        The result of each batch, in order.
    """
    samples = len(orbits) * steps
    if samples <= _BATCH_SAMPLES:
        return [work(orbits)]
    cores = joblib.cpu_count()
    processes = min(cores, len(orbits), samples // _PROCESS_SAMPLES)
    if processes > _CORES_FOR_THREADS:
        pool = joblib.Parallel(processes, prefer="processes", return_as="generator")
        batches = _batches(orbits, _PROCESS_BATCH_SAMPLES // steps)
        return _collect(pool(joblib.delayed(work)(batch) for batch in batches), len(batches), activity)
    batches = _batches(orbits, _BATCH_SAMPLES // steps)
    with ThreadPoolExecutor(cores) as threads:
        try:
            return _collect(threads.map(work, batches), len(batches), activity)
        finally:
            threads.shutdown(cancel_futures=True)  # or Ctrl-C would wait for every batch


def _batches(orbits: Sequence[Orbit], size: int) -> list[Sequence[Orbit]]:
    size = max(1, size)
    return [orbits[first : first + size] for first in range(0, len(orbits), size)]


def _collect(arriving: Iterable[Found], total: int, activity: str) -> list[Found]:
    results = []
    for result in arriving:
        results.append(result)
        report(activity, len(results) / total)
    return results
