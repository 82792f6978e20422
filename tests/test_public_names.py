"""What editors are told of the names in `shoplab.__all__`."""

import ast
from importlib import import_module

import shoplab
from tests.conftest import ROOT


def test_the_stub_has_each_name_from_its_home():
    imports = ast.parse((ROOT / "shoplab.pyi").read_text()).body
    homes = {name.asname: each.module for each in imports for name in each.names}
    assert sorted(homes) == sorted(shoplab.__all__)
    for name, module in homes.items():
        assert getattr(import_module(module), name) is getattr(shoplab, name)
