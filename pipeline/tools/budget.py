"""The clock, the cores and the Ctrl-C key, as solvers see them."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

from joblib import cpu_count
from numba.core import event

from pipeline.tools.progress import report

cores = cache(cpu_count)
REPEATABLE_PIECES = 4  # without a time limit, results must not depend on the number of cores


class Budget(event.Listener):
    """What one run of a solver may spend.

    Its clock stands still while numba compiles, so that a first run solves as well as a later one.

    Args:
        limit_s: The time limit, or None.
        threads: How many threads may work at once.
        reserve_s: Time to keep back for tabulating and checking the schedule. Half of the limit is kept at most.

    Attributes:
        interrupted: Whether the user has pressed Ctrl-C.
        ran_out: Whether `over()` has seen the time limit pass.
        history: The seconds and the objective of each `record()`.
    """

    def __init__(self, limit_s: float | None, threads: int, reserve_s: float = 0.0) -> None:
        self.limit_s = max(limit_s - reserve_s, limit_s / 2) if limit_s else math.inf
        self.threads = threads
        self.pieces = threads if limit_s else REPEATABLE_PIECES  # into which parallel work is cut
        self.interrupted = False
        self.ran_out = False
        self.history: list[tuple[float, float]] = []
        self._began = time.perf_counter()
        self._compiling: list[float] = []
        self._pool = ThreadPoolExecutor(threads)

    @property
    def timed(self) -> bool:
        """Whether there is a time limit."""
        return self.limit_s < math.inf

    @property
    def elapsed_s(self) -> float:
        """The seconds since the run began, less those spent on compiling."""
        compiling_since = self._compiling[:1]  # a copy, as another thread may finish compiling at any moment
        now = compiling_since[0] if compiling_since else time.perf_counter()
        return now - self._began

    @property
    def left_s(self) -> float:
        """The seconds that remain, which are infinite without a limit."""
        return self.limit_s - self.elapsed_s

    def over(self) -> bool:
        """Whether the solver must stop. Asking also moves the progress bar."""
        if self.timed:
            report("Solving", min(1.0, self.elapsed_s / self.limit_s))
            self.ran_out |= self.left_s <= 0
        return self.interrupted or self.ran_out

    def record(self, objective: float) -> None:
        """Add the best objective so far to the history."""
        self.history.append((self.elapsed_s, float(objective)))

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """Call a function on each item, on several threads if there are any, and return the results in order."""
        items = list(items)
        if self.threads > 1 and len(items) > 1:
            return list(self._pool.map(function, items))
        return [function(item) for item in items]

    @contextmanager
    def aside(self, seconds: float) -> Iterator[None]:
        """Within this, another problem is solved: the limit is so many seconds ahead, and the history is its own."""
        limit_s, history = self.limit_s, self.history
        self.limit_s, self.history = min(limit_s, self.elapsed_s + seconds), []
        try:
            yield
        finally:
            self.limit_s, self.history, self.ran_out = limit_s, history, False

    def on_start(self, _: Any) -> None:
        """numba calls this when it begins to compile. Compilations may nest."""
        self._compiling.append(time.perf_counter())

    def on_end(self, _: Any) -> None:
        """numba calls this when it has compiled. After the outermost, the clock goes on where it stopped."""
        began = self._compiling.pop() if self._compiling else time.perf_counter()
        if not self._compiling:
            self._began += time.perf_counter() - began

    @contextmanager
    def running(self, *, catch_interrupt: bool = True) -> Iterator[None]:
        """Within this, a first Ctrl-C asks the solver to stop, and a second stops it at once."""

        def interrupt(*_: Any) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupted = True

        ours = catch_interrupt and threading.current_thread() is threading.main_thread()
        ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if ours:
            signal.signal(signal.SIGINT, interrupt)
        try:
            with event.install_listener("numba:compile", self), self._pool:
                yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
