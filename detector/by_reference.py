"""A named tuple of many arrays, handed from step to step as one pointer.

numba would pass every part of every array and count a reference to each. That is slow to compile and to run.
"""

from typing import Any, TypeVar

from numba import types
from numba.core import cgutils, imputils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

T = TypeVar("T")


def by_reference(arrays: T) -> T:
    """Valid until the calling function returns, for arrays that a kernel was given and for views of those."""
    return arrays


class _Reference(types.Type):
    def __init__(self, named: types.NamedTuple) -> None:
        self.named = named
        super().__init__(f"reference to {named}")


register_model(_Reference)(models.OpaqueModel)
type_callable(by_reference)(lambda context: lambda arrays: _Reference(arrays))


@lower_builtin(by_reference, types.BaseNamedTuple)
def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(cgutils.alloca_once_value(builder, values[0]), cgutils.voidptr_t)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> types.Type:
        return kind.named[kind.named.fields.index(name)]


@lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, kind: _Reference, value: Any, name: str) -> Any:
    place, whole = kind.named.fields.index(name), context.get_value_type(kind.named).as_pointer()
    field = builder.load(cgutils.gep_inbounds(builder, builder.bitcast(value, whole), 0, place))
    return imputils.impl_ret_borrowed(context, builder, kind.named[place], field)
