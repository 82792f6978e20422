"""Writes a class. What Python generates for it is generated again, as versions differ in that."""

import dataclasses
import inspect
from abc import ABCMeta
from collections import namedtuple
from enum import Enum, EnumType
from functools import cached_property
from types import MemberDescriptorType
from typing import Any, Protocol, get_type_hints

from solvers.external.capture.functions import write_attributes
from solvers.external.capture.script import Script

_METACLASSES = (type, ABCMeta, EnumType, type(Protocol))
_HEAP_TYPE = 1 << 9  # among the flags of a class: it was not written in C
_GENERATING = ("collections", "dataclasses", "enum", "reprlib", "typing")
#: What Python itself puts into a class, some of it only on first use.
_GENERATED = (
    *("__module__", "__doc__", "__dict__", "__weakref__", "__slotnames__", "__firstlineno__"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__static_attributes__"),
    *("__abstractmethods__", "_abc_impl", "__orig_bases__", "__parameters__", "__type_params__"),
    *("__dataclass_fields__", "__dataclass_params__", "_is_protocol", "_is_runtime_protocol"),
    *("__protocol_attrs__", "__non_callable_proto_members__"),
)
_FIELD_OPTIONS = ("default", "default_factory", "init", "repr", "hash", "compare", "kw_only")
_DATACLASS_OPTIONS = ("init", "repr", "eq", "order", "unsafe_hash", "frozen")


def write_class(script: Script, kind: type) -> str:
    if type(kind) not in _METACLASSES or not kind.__flags__ & _HEAP_TYPE:
        raise script.refusal(
            f"needs the class {kind.__name__}, and one of its kind cannot be copied. Define it "
            "in a module, and import it."
        )
    name = script.new_name(kind.__name__)
    own = {key: value for key, value in vars(kind).items() if _is_written(key, value)}
    if issubclass(kind, Enum):
        _write_enum(script, kind, name, own)
    elif tuple in kind.__bases__ and "_fields" in vars(kind):
        _write_named_tuple(script, kind, name, own)
    else:
        _write_plain(script, kind, name, own)
    if issubclass(kind, tuple) and hasattr(kind, "_fields"):  # it may declare parameters
        try:
            own["__annotations__"] = get_type_hints(kind, include_extras=True)
        except NameError:
            own["__annotations__"] = inspect.get_annotations(kind)
    write_attributes(script, name, own)
    return name


def _is_written(key: str, value: Any) -> bool:
    """Whether the user put this attribute into the class."""
    if isinstance(value, MemberDescriptorType) or key in _GENERATED:
        return False
    function = inspect.unwrap(getattr(value, "__func__", value))
    if not (_is_special(key) and inspect.isfunction(function)):
        return True
    made = "__create_fn__" in function.__code__.co_qualname  # by dataclasses
    return not made and function.__globals__.get("__name__") not in _GENERATING


def _is_special(key: str) -> bool:
    return len(key) > 2 and key[0] == key[-1] == "_"


def _is_method(value: object) -> bool:
    descriptors = staticmethod, classmethod, property, cached_property
    return inspect.isfunction(value) or isinstance(value, descriptors)


def _new_class(script: Script, kind: type, name: str, body: dict[str, Any]) -> str:
    bases = vars(kind).get("__orig_bases__", kind.__bases__)
    how = {"metaclass": ABCMeta} if type(kind) is ABCMeta else {}
    items = []
    for key, value in body.items():
        with script.through(key):
            items.append(f"{key!r}: {script.value(value)}")
    options = "".join(f", {key}={script.value(value)}" for key, value in how.items())
    return f"shoplab.new_class({name!r}, {script.value(bases)}, {{{', '.join(items)}}}{options})"


def _take_body(own: dict[str, Any]) -> dict[str, Any]:
    """The other attributes are set afterwards, since they may be instances of the class."""
    keys = [key for key, value in own.items() if _is_method(value) or _is_special(key)]
    return {key: own.pop(key) for key in keys}


def _write_plain(script: Script, kind: Any, name: str, own: dict[str, Any]) -> None:
    body = _take_body(own)
    if "__dataclass_fields__" not in vars(kind):
        script.assign(kind, name, _new_class(script, kind, name, body))
        return
    options = {key: getattr(kind.__dataclass_params__, key) for key in _DATACLASS_OPTIONS}
    options["slots"] = body.pop("__slots__", None) is not None
    if "__eq__" not in body and body.get("__hash__") is None:
        body.pop("__hash__", None)
    annotations = body["__annotations__"] = {}
    for key in inspect.get_annotations(kind):
        field = kind.__dataclass_fields__.get(key)
        role = field and field._field_type.name
        if role in ("_FIELD", "_FIELD_INITVAR"):
            annotations[key] = field.type if role == "_FIELD" else dataclasses.InitVar
            body[key] = field
            own.pop(key, None)
    decorator = script.call(script.value(dataclasses.dataclass), **options)
    script.assign(kind, name, f"{decorator}({_new_class(script, kind, name, body)})")


def write_field(script: Script, field: "dataclasses.Field[Any]") -> str:
    options = {key: getattr(field, key) for key in _FIELD_OPTIONS}
    options["metadata"] = dict(field.metadata)
    given = {key: value for key, value in options.items() if value is not dataclasses.MISSING}
    return script.call(script.value(dataclasses.field), **given)


def _write_named_tuple(script: Script, kind: Any, name: str, own: dict[str, Any]) -> None:
    defaults = tuple(kind.__new__.__defaults__ or ())
    script.assign(kind, name, script.call("shoplab.named_tuple", name, kind._fields, defaults))
    for key in vars(namedtuple("generated", kind._fields, rename=True)):
        if key == "__new__" or not (key.startswith("__") and inspect.isfunction(own.get(key))):
            own.pop(key, None)


def _write_enum(script: Script, kind: type[Enum], name: str, own: dict[str, Any]) -> None:
    """Its members get their values and attributes as they are, and no constructor runs."""
    constructors = "__init__", "__new_member__", "_new_member_", "_generate_next_value_"
    for key, value in list(own.items()):
        if key in (*kind.__members__, *constructors) or (
            _is_special(key) and not _is_method(value)
        ):
            del own[key]
    values = {key: member._value_ for key, member in kind.__members__.items()}
    script.assign(kind, name, _new_class(script, kind, name, _take_body(own) | values))
    for key, member in kind.__members__.items():
        added = {k: v for k, v in vars(member).items() if not _is_special(k)}
        write_attributes(script, f"{name}[{key!r}]", added)
