"""What editors are told of the names in `shoplab.__all__`."""

import ast
import inspect
import re
from importlib import import_module

import pytest

import shoplab
from tests.conftest import ROOT


def test_the_stub_has_each_name_from_its_home():
    imports = ast.parse((ROOT / "shoplab.pyi").read_text()).body
    homes = {name.asname: each.module for each in imports for name in each.names}
    assert sorted(homes) == sorted(shoplab.__all__)
    for name, module in homes.items():
        assert getattr(import_module(module), name) is getattr(shoplab, name)


def public():
    """The functions and classes, and the classes' methods and properties."""
    for name in set(shoplab.__all__) - {"__version__"}:
        yield name, (value := getattr(shoplab, name))
        for key, member in vars(value).items() if inspect.isclass(value) else ():
            function = inspect.unwrap(getattr(member, "fget", getattr(member, "func", member)))
            if not key.startswith("_") and inspect.isfunction(function):
                yield f"{name}.{key}", getattr(value, key)


#: The engine calls these, and no search does.
INTERNAL = {"Run.before_each_call", "Run.posed_by"}
PUBLIC = {name: value for name, value in sorted(public()) if name not in INTERNAL}


def documented(value):
    """The names under `Args:` or `Attributes:`, in order."""
    section = re.search(r"^(?:Args|Attributes):\n((?:    .*\n?)+)", inspect.getdoc(value), re.M)
    return re.findall(r"^    \**(\w+): \S", section[1], re.M) if section else []


@pytest.mark.parametrize("name", PUBLIC)
def test_each_parameter_and_what_is_returned_are_documented(name):
    value = PUBLIC[name]
    assert value.__doc__
    if value is shoplab.Run:
        fields = list(value.__annotations__)
        assert documented(value) == [*fields[: fields.index("shop")], "data"]
    elif callable(value) and not (inspect.isclass(value) and issubclass(value, Exception)):
        signature = inspect.signature(value)
        assert documented(value) == [each for each in signature.parameters if each != "self"]
        gives = not inspect.isclass(value) and signature.return_annotation is not None
        assert ("\nReturns:\n" in inspect.getdoc(value)) == gives
