"""How hot loops are compiled.

`inlining.py`, `references.py` and `kernel_cache.py` are short cuts through private parts of numba. With a numba that is
newer than those tested, they are first tried on a small kernel. If that fails, all is compiled in numba's ordinary way.
"""

import gc
import logging
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numba import config, njit, version_info
from numba.core import event
from numba.extending import register_jitable
from numpy.typing import NDArray

Array = NDArray[Any]
Record = Any  # one element of a structured array; compiled code reads its fields as attributes
Function = TypeVar("Function", bound=Callable[..., Any])

_NEWEST_TESTED = (0, 68)  # numba
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}  # a division by zero gives ∞ or NaN, and costs no test
_LEAN_OPTIONS = _OPTIONS | {
    # Compiled functions allocate nothing: Python passes every array in. So they need no reference counts,
    # which threads that share arrays would fight over.
    "_nrt": False,
    "no_cfunc_wrapper": True,  # nothing calls them from C
}


def _lean_kernel(function: Callable[..., Any]) -> Any:
    from pipeline.tools.inlining import LeanCompiler
    from pipeline.tools.kernel_cache import KernelCache

    options: dict[str, Any] = {"nogil": True, "pipeline_class": LeanCompiler, **_LEAN_OPTIONS}
    compiled: Any = njit(**options)(function)
    compiled._cache = compiled.own_cache = KernelCache(function, _LEAN_OPTIONS)
    return compiled


def _lean_helper(function: Callable[..., Any]) -> None:
    from pipeline.tools import inlining

    inlining.register(function, _LEAN_OPTIONS)


class _Trial(NamedTuple):
    numbers: Array


def _trial_helper(trial: _Trial) -> int:
    return int(max(trial.numbers[0], 1))


def _trial_kernel(trial: _Trial) -> int:
    return _trial_helper(trial) + 1


def _short_cuts_work() -> bool:
    if version_info.short <= _NEWEST_TESTED:
        return True
    try:
        _lean_helper(_trial_helper)
        trial = _Trial(np.array([5]))
        # The second of these is loaded from the cache.
        return all(_lean_kernel(_trial_kernel)(trial) == _trial_kernel(trial) for _ in range(2))
    except Exception:  # a private part may have changed in any way
        return False


_TAKES_SHORT_CUTS = _short_cuts_work()


def kernel(function: Function) -> Function:
    """Compile a function for Python to call. It runs without the GIL, and is cached on disk.

    Args:
        function: A function of numbers, arrays and named tuples of them, which makes no new array.

    Returns:
        The function, which is compiled or loaded when it is first called.
    """
    if config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    if _TAKES_SHORT_CUTS:
        return cast(Function, _lean_kernel(function))
    try:
        return cast(Function, njit(nogil=True, cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable
        return cast(Function, njit(nogil=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that call it.

    Args:
        function: As for `kernel`. It must not call itself, and reads a named tuple of arrays only by its fields' names.

    Returns:
        The same function. Called from Python, it runs as plain Python.
    """
    if _TAKES_SHORT_CUTS:
        _lean_helper(function)
    else:
        register_jitable(forceinline=True, **_OPTIONS)(function)
    return function


@inlined
def unsigned(position: int) -> np.uint64:
    """Mark a position in an array as never negative, so that a hot loop need not test whether it counts from the end.

    Args:
        position: 0 or more.

    Returns:
        The same, without a sign. Do no arithmetic on it: mixed with a signed number, it becomes a float.
    """
    return np.uint64(position)


class _WhileCompiling(event.Listener):
    """Logs the first compilation of a kernel, and pauses the garbage collector, which would add a tenth to each."""

    def __init__(self) -> None:
        self._announced = False
        self._was_collecting: list[bool] = []

    def on_start(self, started: event.Event) -> None:
        cache = getattr(started.data["dispatcher"], "own_cache", None)
        self._was_collecting.append(gc.isenabled())
        if cache is None:  # the user's own use of numba
            return
        gc.disable()
        self.announce(cache)

    def announce(self, cache: Any) -> None:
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
    cache = getattr(compiled, "own_cache", None)  # there is none where compiling is switched off
    if cache and cache.is_empty():
        _while_compiling.announce(cache)
