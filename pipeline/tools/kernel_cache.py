"""Compiled kernels, kept on disk from one run to the next.

numba's own cache does not notice an edit to a helper or a constant in another file, fails where no folder is
writable, and unpickles what older code left before it looks whether that is stale. This one keeps a file for each
kernel and its argument types. The file begins with a fingerprint of all the code that went into it.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from platformdirs import user_cache_path

from pipeline.tools.resources import PACKAGE

_COMPILING_TOOLS = ("inlining.py", "references.py")  # these, and the options, decide how every kernel is compiled


class KernelCache(NullCache):
    """The cache of one kernel. numba calls `load_overload` before it compiles, and `save_overload` afterwards."""

    def __init__(self, function: Callable[..., Any], options: Mapping[str, Any]) -> None:
        self._function = function
        self._options = options
        self._name = f"{function.__module__}.{function.__name__}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The compiled kernel for these argument types, or None if it must be compiled."""
        name = self._file_name(sig, target_context.codegen())
        payload = next(self._fresh_payloads(name), None)
        if payload is None:
            return None
        # numba would first load all that it needs for compiling, which takes half a second. Running needs only this.
        rtsys.initialize(target_context)
        return CompileResult._rebuild(target_context, *pickle.loads(payload))

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Keep a compiled kernel in the first folder that takes it, if any does."""
        if cres.library.has_dynamic_globals:  # it holds addresses that are valid in this process only
            return
        name = self._file_name(sig, cres.codegen)
        payload = dumps(cres._reduce())
        for folder in self._folders():
            with suppress(OSError):
                _write_whole(folder / name, self._seal(payload) + b"\n" + payload)
                return

    def holds(self, argument_types: Any, target_context: Any) -> bool:
        """Whether the kernel has been compiled, in its present form, for these argument types."""
        return any(self._fresh_payloads(self._file_name(argument_types, target_context.codegen())))

    def is_empty(self) -> bool:
        """Whether the kernel has yet to be compiled, in its present form, for any types of arguments."""
        return not any(self._fresh_payloads(f"{self._name}-*.nbc"))

    def can_save(self) -> bool:
        """Whether any of the folders is writable."""
        for folder in self._folders():
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                if os.access(folder, os.W_OK):
                    return True
        return False

    def _fresh_payloads(self, pattern: str) -> Iterator[bytes]:
        for folder in self._folders():
            with suppress(OSError):
                for path in folder.glob(pattern):
                    seal, _, payload = path.read_bytes().partition(b"\n")
                    if seal == self._seal(payload):
                        yield payload

    def _folders(self) -> Iterator[Path]:
        """NUMBA_CACHE_DIR if it is set. Otherwise beside the source, and then the user's cache folder."""
        source_folder = Path(self._function.__code__.co_filename).parent
        of_this_install = _digest(str(source_folder))
        if chosen := numba.config.CACHE_DIR:  # type: ignore[attr-defined]
            yield Path(chosen) / of_this_install
            return
        yield source_folder / "__pycache__"
        with suppress(RuntimeError):  # the user has no home
            if (own := user_cache_path("eosn-offload", appauthor=False)).is_absolute():
                yield own / "compiled" / of_this_install

    def _file_name(self, argument_types: Any, codegen: Any) -> str:
        processor = codegen.magic_tuple()
        variant = _digest(repr((argument_types, processor, sys.implementation.cache_tag)))
        return f"{self._name}-{variant}.nbc"

    def _seal(self, payload: bytes) -> bytes:
        """Differs if the code or the libraries have changed, or if the payload is damaged."""
        tools = [(PACKAGE / "tools" / name).read_bytes() for name in _COMPILING_TOOLS]
        code = list(_ingredients(self._function, set()))
        recipe = repr((numba.__version__, np.__version__, tools, self._options, code))
        return hashlib.sha256(recipe.encode() + payload).hexdigest().encode()


def _ingredients(value: Any, seen: set[Any]) -> Iterator[object]:
    """All that numba builds into a function: its bytecode, and the helpers and constants that it names, in turn."""
    value = getattr(value, "py_func", value)  # a kernel stands for its Python function
    if isinstance(value, FunctionType):
        yield value.__qualname__
        if value not in seen:
            seen.add(value)
            enclosed = tuple(cell.cell_contents for cell in value.__closure__ or ())
            yield from _ingredients((value.__code__, value.__defaults__, enclosed), seen)
            yield from _ingredients(tuple(_named_values(value)), seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _ingredients(value.co_consts, seen)
    elif isinstance(value, tuple):
        yield len(value), getattr(value, "_fields", None)
        for item in value:
            yield from _ingredients(item, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, type):
        yield value.__qualname__, getattr(value, "_fields", None)
    elif not callable(value):  # a library's own functions change only with its version
        yield value


def _named_values(function: FunctionType) -> Iterator[Any]:
    """The globals that a function names. Of one of our modules, such as `limits` in `limits.X`, those attributes."""
    names = sorted(_names(function.__code__))
    own_package = function.__module__.partition(".")[0]
    for name in names:
        value = function.__globals__.get(name)
        if not isinstance(value, ModuleType):
            yield value
        elif value.__name__.partition(".")[0] == own_package:
            yield from (vars(value).get(attribute) for attribute in names)


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _digest(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:16]


def _write_whole(path: Path, content: bytes) -> None:
    """Another process may read the file at any moment, so it appears all at once."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
