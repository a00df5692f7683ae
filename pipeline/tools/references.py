"""Named tuples of arrays, passed to helper functions by their address.

numba passes a tuple field by field, and each array as seven numbers. A `Network` is then over a hundred arguments of
every call, and writing and optimising those took half of the time of compiling. Once a helper is inlined, the address
is optimised away, so the machine code is as fast as before.
"""

from typing import Any, cast

from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_cast, lower_getattr_generic, models, register_model


class Reference(types.Type):
    """The address of a named tuple. Its fields can be read by name, but it cannot be indexed or unpacked."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target}")

    def can_convert_from(self, _: Any, other: Any) -> Any:
        """A tuple stands for its address wherever that is asked for."""
        return Conversion.safe if other == self.target else None


def by_reference(given: Any) -> Any:
    """The type in which a helper takes a value: a `Reference` if it is a named tuple that holds arrays."""
    is_large = isinstance(given, types.BaseNamedTuple) and any(
        isinstance(field, types.Array | types.BaseNamedTuple) for field in cast(Any, given)
    )
    return Reference(given) if is_large else given


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:  # type: ignore[override]
        fields = reference.target.fields
        return by_reference(reference.target[fields.index(name)]) if name in fields else None


@lower_getattr_generic(Reference)
def _read_field(_: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    number = reference.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, address, 0, number)
    return field if isinstance(by_reference(reference.target[number]), Reference) else builder.load(field)


@lower_cast(types.BaseNamedTuple, Reference)
def _take_address(_: Any, builder: Any, __: Any, ___: Any, value: Any) -> Any:
    return cgutils.alloca_once_value(builder, value)
