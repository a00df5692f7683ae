"""Compiling kernels on the other cores, before they are needed.

numba compiles on one core at a time. So other processes do it, and hand their kernels over through the cache on disk.
Whatever they fail to deliver is compiled here when it is first called.
"""

import importlib
import multiprocessing
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numba
from numba.core import event

_CHILD = """
import gc, pickle, sys
gc.disable()
sys.path[:] = pickle.load(sys.stdin.buffer)
from pipeline.tools.compiling_ahead import compile_each
compile_each(pickle.load(sys.stdin.buffer))
"""


class CompilingAhead:
    """Starts to compile those of some kernels that are not in the cache. Leaving its `with` block stops that.

    Args:
        calls: Each kernel, with arguments of the types that it will be given.
        spare_cores: How many processes may be started.
    """

    def __init__(self, calls: Sequence[tuple[Any, tuple[Any, ...]]], spare_cores: int) -> None:
        self._children: list[subprocess.Popen[bytes]] = []
        self._missing = []
        is_worker = multiprocessing.parent_process() is not None
        if spare_cores < 1 or is_worker:  # a pool of workers has the other cores
            return
        for kernel, arguments in calls:
            types = tuple(numba.typeof(argument) for argument in arguments)
            if _is_missing(kernel, types):
                self._missing.append((kernel, types))
        for first in range(min(spare_cores, len(self._missing))):
            with suppress(OSError):
                self._start(self._missing[first::spare_cores])

    def __enter__(self) -> "CompilingAhead":
        return self

    def __exit__(self, *_: object) -> None:
        for child in self._children:
            child.kill()
            child.wait()

    def wait(self) -> None:
        """Return once the kernels are in the cache. Like all compiling, this does not count against a time limit."""
        while self._children:
            kernel, types = self._missing[0]
            with event.trigger_event("numba:compile", {"dispatcher": kernel, "args": types, "return_type": None}):
                self._children[-1].wait()
            self._children.pop()

    def _start(self, calls: list[tuple[Any, Any]]) -> None:
        jobs = [(kernel.py_func.__module__, kernel.py_func.__name__, types) for kernel, types in calls]
        child = subprocess.Popen(
            [sys.executable, "-c", _CHILD],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR},  # type: ignore[attr-defined]
        )
        self._children.append(child)
        assert child.stdin is not None
        with child.stdin:
            child.stdin.write(pickle.dumps(sys.path) + pickle.dumps(jobs))


def _is_missing(kernel: Any, types: tuple[Any, ...]) -> bool:
    """Whether a kernel must be compiled, and could be handed over."""
    cache = getattr(kernel, "own_cache", None)
    if cache is None or types in kernel.overloads:
        return False
    return not cache.holds(types, kernel.targetctx) and cache.can_save()


def compile_each(jobs: list[tuple[str, str, Any]]) -> None:
    """The work of one other process: compile some kernels, each given by its module, name and argument types."""
    for module, name, types in jobs:
        getattr(importlib.import_module(module), name).compile(types)
    os._exit(0)  # the kernels are saved, and Python would take a good part of a second to tidy up
