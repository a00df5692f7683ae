"""Calling a user's function, so that its faults name it and show the user's own line."""

import functools
import linecache
import sysconfig
import traceback
from collections.abc import Callable
from typing import Any

from pipeline.tools.errors import InputError
from pipeline.tools.resources import PACKAGE

_LIBRARIES = (str(PACKAGE), *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")))


def name_of(function: Callable[..., Any]) -> str:
    """What a function or another callable is called."""
    function = _unwrapped(function)
    return getattr(function, "__name__", type(function).__name__)


def call(what: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a user's function. If it raises, raise an `InputError` that begins with `what`, such as "the cost 'age'"."""
    try:
        return function(*arguments)
    except Exception as error:
        raise InputError(f"{what} raised {type(error).__name__}: {error}{line_of(error, function)}") from error


def fault(what: str, function: Callable[..., Any], complaint: str) -> InputError:
    """The error for a function whose answer cannot be used."""
    return InputError(f"{what} {complaint}{_definition(function)}")


def line_of(error: Exception, function: Callable[..., Any]) -> str:
    """The last line outside any library that an error passed through, or else the function's first."""
    own_file = getattr(getattr(_unwrapped(function), "__code__", None), "co_filename", None)
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        path = frame.f_code.co_filename
        if path == own_file or (not path.startswith(_LIBRARIES) and not path.endswith((".pyx", ".pxi"))):
            return _shown(path, line)
    return _definition(function)


def _definition(function: Callable[..., Any]) -> str:
    function = _unwrapped(function)
    code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
    return _shown(code.co_filename, code.co_firstlineno) if code else ""


def _shown(path: str, line: int) -> str:
    return f'\n  File "{path}", line {line}\n    {linecache.getline(path, line).strip()}'.rstrip()


def _unwrapped(function: Callable[..., Any]) -> Callable[..., Any]:
    while isinstance(function, functools.partial):
        function = function.func
    return function
