"""A user's own code: sending it to other processes, and telling whether it has changed."""

import dis
import functools
import hashlib
import importlib.util
import io
import linecache
import marshal
import pickle
import re
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
import pandas as pd

from pipeline.tools.errors import InputError
from pipeline.tools.resources import PACKAGE

_CLASS_ID = re.compile("[0-9a-f]{32}")  # what cloudpickle draws at random for each class that it sends


class Parcel(NamedTuple):
    """An object with the code of the user's own functions and classes, so that a worker needs none of their files.

    Attributes:
        pickled: The object.
        sources: The text of each file or notebook cell that its code came from, by name, for tracebacks.
    """

    pickled: bytes
    sources: tuple[tuple[str, str], ...]

    def open(self) -> Any:
        """A new copy of the object, which shares nothing with earlier ones."""
        for name, text in self.sources:
            if not linecache.getlines(name):
                linecache.cache[name] = (len(text), None, text.splitlines(keepends=True), name)
        try:
            return pickle.loads(self.pickled)
        except ImportError as error:
            raise InputError(f"a worker cannot load your code ({error}); install what it imports there") from None


def pack(value: object, what: str) -> Parcel:
    """Make a parcel of a solver, or of a problem with own terms.

    Args:
        value: The object.
        what: What to call it in a message.

    Raises:
        InputError: If it uses something that cannot be pickled, such as an open file.
    """
    pickler = _Pickler()
    pickled = pickler.dumps(value, what)
    return Parcel(pickled, tuple((name, "".join(linecache.getlines(name))) for name in sorted(pickler.files)))


def fingerprint(value: object, what: str = "your function") -> str:
    """A digest of a function or an object, which changes with its code and with all that the code refers to.

    That includes the values of global variables, other functions, and the text of the modules that it names.
    It does not depend on the file or the notebook cell in which the code stands, so a new session can resume a sweep.
    """
    pickler = _Fingerprinter()
    whole = hashlib.sha256(pickler.dumps(value, what))
    for name in sorted(pickler.modules):
        with suppress(ImportError, ValueError, OSError):  # it has no text
            spec = importlib.util.find_spec(name)
            whole.update(Path(spec.origin).read_bytes() if spec and spec.origin else b"")
    return whole.hexdigest()


class _Pickler(cloudpickle.Pickler):
    def __init__(self) -> None:
        self._written = io.BytesIO()
        self.files: set[str] = set()
        super().__init__(self._written)

    def dumps(self, value: object, what: str) -> bytes:
        try:
            with _own_modules_by_value(value):
                self.dump(value)
        except Exception as error:
            advice = "let it use only functions and plain data"
            raise InputError(f"{what} cannot be sent to workers ({error}); {advice}") from None
        return self._written.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            self.files.add(value.co_filename)
            return marshal.loads, (marshal.dumps(value),)  # cloudpickle may drop the file's name, which tracebacks need
        is_cached = isinstance(value, functools._lru_cache_wrapper)
        if is_cached and super().reducer_override(value.__wrapped__) is not NotImplemented:
            return _cached, (value.__wrapped__, value.cache_parameters())  # or only its name would be sent
        recipe = super().reducer_override(value)
        if isinstance(value, type) and recipe is not NotImplemented:
            # With its id, loading a class here would overwrite the user's own, whose methods would then see the
            # global variables of this moment for ever.
            make, arguments, *rest = recipe
            arguments = tuple(
                None if isinstance(part, str) and _CLASS_ID.fullmatch(part) else part for part in arguments
            )
            return (make, arguments, *rest)
        return recipe


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**parameters)(function)


class _Fingerprinter(_Pickler):
    """Its bytes are never loaded. They hold what code does, and not where it stands."""

    def __init__(self) -> None:
        self.modules: set[str] = set()  # those that the bytes only name
        super().__init__()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            self.modules |= {step.argval for step in dis.get_instructions(value) if step.opname == "IMPORT_NAME"}
            # A set's order differs between processes.
            constants = [sorted(map(repr, part)) if isinstance(part, frozenset) else part for part in value.co_consts]
            signature = (value.co_argcount, value.co_kwonlyargcount, value.co_flags, value.co_varnames)
            return tuple, ([value.co_code, value.co_exceptiontable, value.co_names, constants, signature],)
        recipe = super().reducer_override(value)
        if isinstance(value, FunctionType | type) and recipe is NotImplemented:
            self.modules.add(value.__module__ or "")
        return recipe


@contextmanager
def _own_modules_by_value(value: object) -> Iterator[None]:
    """Within this, cloudpickle sends the code of the user's modules, as it does that of a script or a notebook."""
    registered = cloudpickle.list_registry_pickle_by_value()
    home = getattr(value, "__module__", None)
    own = [
        module for name, module in list(sys.modules.items()) if name not in registered and _is_own(name, module, home)
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _is_own(name: str, module: object, home: str | None) -> bool:
    """Whether a module is neither ours nor Python's, and is either not installed or the `home` of what is sent."""
    if not isinstance(module, ModuleType) or vars(module).get("__name__") != name:
        return False
    file = vars(module).get("__file__")
    if not isinstance(file, str) or not file.endswith(".py") or name.partition(".")[0] == PACKAGE.name:
        return False
    if name == home:
        return name.partition(".")[0] not in sys.stdlib_module_names
    return not file.startswith(_installed())


@functools.cache
def _installed() -> tuple[str, ...]:
    """The folders of installed packages. Some systems keep them apart from Python's, so two are asked for theirs."""
    libraries = [str(Path(library.__path__[0]).parent) for library in (np, pd)]
    return (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages(), *libraries)
