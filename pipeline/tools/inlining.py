"""Helper functions that become machine code only inside the kernels that call them.

numba's own `register_jitable` optimises a helper and makes machine code of it, again inside each helper that calls
it, and again for each mix of integer types. Only the copy inside the kernel is ever run. Here a helper is translated
to LLVM's intermediate representation (IR) once and left at that, which saves about 40 % of the time of compiling.
`LeanCompiler` also leaves out those of numba's steps that our code has no use for.
"""

import inspect
import operator
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from numba import typeof, types
from numba.core import compiler, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.core.untyped_passes import IRProcessing
from numba.extending import intrinsic, lower_builtin

from pipeline.tools.references import by_reference

# Steps for `with` blocks, closures and expressions over whole arrays, none of which code that allocates nothing has.
_NEEDLESS_STEPS = {"WithLifting", "InlineClosureLikes", "NopythonRewrites"}
_WRAPPER_PREFIX = "_ZN7cpython"


class _KernelCode(JITCodeLibrary):
    """A library that is optimised once. numba does it three times, mostly to remove reference counts."""

    def add_ir_module(self, module: Any) -> None:
        """The wrapper that unpacks Python's arguments is long, and runs once a call, so it is not worth optimising."""
        for function in module.functions:
            if function.name.startswith(_WRAPPER_PREFIX):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes = self._codegen._pass_builder(opt=2)  # level 3 takes longer, and its code is no faster
        passes.getModulePassManager().run(self._final_module, passes)


class _IntermediateCode(JITCodeLibrary):
    """A library that can be linked into others, but not run. Should numba rename these steps, it merely does them."""

    def _optimize_final_module(self) -> None:
        """The kernel is optimised as a whole."""

    def _finalize_final_module(self) -> None:
        """No machine code is made."""
        self._finalized = True


def _choice(is_preferred: Callable[[Any, Any], bool]) -> Any:
    """`min` or `max` of two numbers as two instructions. numba compiles a whole function for each pair of types."""

    @intrinsic
    def choose(typing_context: Any, first: Any, second: Any) -> Any:
        common = typing_context.unify_types(types.unliteral(first), types.unliteral(second))

        def write(context: Any, builder: Any, _: Any, values: Any) -> Any:
            compare = context.get_function(is_preferred, types.boolean(common, common))
            return builder.select(compare(builder, (values[1], values[0])), values[1], values[0])

        return common(common, common), write

    return choose


_CHOICES = {"min": _choice(operator.lt), "max": _choice(operator.gt)}


@register_pass(mutates_CFG=False, analysis_only=False)
class _ReplaceChoices(FunctionPass):
    _name = "eosn_replace_choices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for call in block.find_exprs("call"):
                called = state.func_ir.get_definition(call.func)
                if isinstance(called, ir.Global) and called.value in (min, max) and len(call.args) == 2:
                    called.value = _CHOICES[called.value.__name__]
        return True


class LeanCompiler(compiler.CompilerBase):
    """numba's compiler with fewer steps, for kernels and helpers alike."""

    def define_pipelines(self) -> list[Any]:
        """The steps, in order."""
        state: Any = self.state
        if state.library is None:  # a helper brings its own
            state.library = _KernelCode(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
        steps = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        steps.passes = [step for step in steps.passes if step[0].__name__ not in _NEEDLESS_STEPS]
        steps.add_pass_after(_ReplaceChoices, IRProcessing)
        steps.finalize()
        return [steps]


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
    return types.int64 if given in types.signed_domain else by_reference(given)


def _translate(function: Callable[..., Any], argument_types: tuple[types.Type, ...], options: Mapping[str, Any]) -> Any:
    flags: Any = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, {**options, "nopython": True, "forceinline": True})
    flags.no_cpython_wrapper = True
    flags.no_compile = True
    target = cpu_target.target_context
    library = _IntermediateCode(target.codegen(), function.__qualname__)
    return LeanCompiler(cpu_target.typing_context, target, library, argument_types, None, flags, {}).compile_extra(
        function
    )
