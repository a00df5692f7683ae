"""How hot loops are compiled."""

import gc
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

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
