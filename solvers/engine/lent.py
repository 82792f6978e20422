"""A Numba struct that Python owns and only lends to compiled code, which counts no references.

Numba counts one on nearly every call of a method, with atomic instructions. For a Run that was a
good part of what a search spends beside its decoder.
"""

from typing import Any

from numba import types
from numba.core.datamodel import default_manager, models
from numba.experimental import structref
from numba.extending import NativeValue, box, unbox

_MEMORY = types.MemInfoPointer(types.voidptr)


class _Uncounted(models.StructRefModel):  # type: ignore[misc]
    def traverse(self, builder: Any) -> list[Any]:
        return []


def register_lent(struct_type: type) -> None:
    default_manager.register(struct_type, _Uncounted)
    structref.define_attributes(struct_type)


def define_lent_boxing(struct_type: type, proxy: Any) -> None:
    """Each proxy holds one reference of its own."""

    def to_python(kind: Any, value: Any, c: Any) -> Any:
        memory = structref._Utils(c.context, c.builder, kind).get_struct_ref(value).meminfo
        c.context.nrt.incref(c.builder, _MEMORY, memory)
        make, numba_type = (
            c.pyapi.unserialize(c.pyapi.serialize_object(each))
            for each in (proxy._numba_box_, kind)
        )
        owner = c.box(_MEMORY, memory)
        made = c.pyapi.call_function_objargs(make, [numba_type, owner])
        for each in make, numba_type, owner:
            c.pyapi.decref(each)
        return made

    def from_python(kind: Any, given: Any, c: Any) -> Any:
        owner = c.pyapi.object_getattr_string(given, "_meminfo")
        memory = c.unbox(_MEMORY, owner).value
        c.context.nrt.decref(c.builder, _MEMORY, memory)  # the caller's proxy outlives the call
        c.pyapi.decref(owner)
        struct = structref._Utils(c.context, c.builder, kind).new_struct_ref(memory)
        return NativeValue(struct._getvalue())

    box(struct_type)(to_python)
    unbox(struct_type)(from_python)


def take_ownership(proxy: Any) -> None:
    """Once, for a struct that compiled code has just made: drop the reference it was born with."""
    proxy._meminfo.release()
