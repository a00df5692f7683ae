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
    """Its clock stands still while numba compiles, so that a first run solves as well as a later one."""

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
        return self.limit_s < math.inf

    @property
    def elapsed_s(self) -> float:
        return (self._compiling[:1] or [time.perf_counter()])[0] - self._began

    @property
    def left_s(self) -> float:
        return self.limit_s - self.elapsed_s

    def over(self) -> bool:
        if self.timed:
            report("Solving", min(1.0, self.elapsed_s / self.limit_s))
            self.ran_out |= self.left_s <= 0
        return self.interrupted or self.ran_out

    def record(self, objective: float) -> None:
        self.history.append((self.elapsed_s, float(objective)))

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        items = list(items)
        return list((self._pool.map if self.threads > 1 and len(items) > 1 else map)(function, items))

    def on_start(self, _: Any) -> None:
        self._compiling.append(time.perf_counter())

    def on_end(self, _: Any) -> None:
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
