"""Helper functions that become machine code only inside the kernels that call them.

numba's own `register_jitable` optimises a helper and makes machine code of it, again inside each helper that calls
it, and again for each mix of integer types. Only the copy inside the kernel is ever run. Here a helper is translated
to LLVM's intermediate representation (IR) once and left at that, which saves about 40 % of the time of compiling.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from numba import typeof, types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class _IntermediateCode(JITCodeLibrary):
    """A library that can be linked into others, but not run. Should numba rename these steps, it merely does them."""

    def _optimize_final_module(self) -> None:
        """The kernel is optimised as a whole."""

    def _finalize_final_module(self) -> None:
        """No machine code is made."""
        self._finalized = True


def register(function: Callable[..., Any], options: Mapping[str, Any]) -> None:
    """Let compiled code call a plain Python function.

    Args:
        function: A function that numba can compile. It must not call itself.
        options: As for `numba.njit`.
    """
    parameters = inspect.signature(function)

    @cache
    def translated(argument_types: tuple[types.Type, ...]) -> Any:
        return _translate(function, argument_types, options)

    class Typing(AbstractTemplate):
        key = function

        def generic(self, args: tuple[types.Type, ...], kws: dict[str, types.Type]) -> Any:
            given = parameters.bind(*args, **kws).arguments
            argument_types = tuple(
                _widened(given[name] if name in given else typeof(parameter.default))
                for name, parameter in parameters.parameters.items()
            )
            return translated(argument_types).signature.replace(pysig=parameters)

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        helper = translated(signature.args)
        context.add_linking_libs([helper.library])
        return context.call_internal(builder, helper.fndesc, helper.signature, values)


def _widened(given: types.Type) -> types.Type:
    """One type for all signed integers and their constants. numba does their arithmetic in 64 bits anyway."""
    given = types.unliteral(given)
    return types.int64 if given in types.signed_domain else given


def _translate(function: Callable[..., Any], argument_types: tuple[types.Type, ...], options: Mapping[str, Any]) -> Any:
    flags: Any = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, {**options, "nopython": True, "forceinline": True})
    flags.no_cpython_wrapper = True
    flags.no_compile = True
    target = cpu_target.target_context
    library = _IntermediateCode(target.codegen(), function.__qualname__)
    return compiler.compile_extra(
        cpu_target.typing_context, target, function, argument_types, None, flags, locals={}, library=library
    )
