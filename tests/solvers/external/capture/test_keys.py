"""A function's key follows its code and all that it refers to, and nothing else."""

import os
import runpy
import subprocess
import sys
from textwrap import dedent
from types import ModuleType

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.conftest import ROOT
from tests.solvers.external.capture.cells import (
    CASES,
    COMPILED,
    copy_of,
    key_of,
    run_cell,
    source_of,
)

ALL = [
    *((name, keep_text) for name in CASES for keep_text in (True, False)),
    *(pytest.param(name, name != "numba", marks=pytest.mark.slow) for name in COMPILED),
]


@pytest.mark.parametrize(("case", "keep_text"), ALL)
def test_the_copy_does_the_same_and_its_key_follows_an_edit(case, keep_text):
    code = dedent((CASES | COMPILED)[case])
    first, moved, edited = (
        run_cell(each, keep_text=keep_text)["f"]
        for each in (code, f"\n\n{code}\nUNRELATED = 1", code.replace("7", "8"))
    )
    key = key_of(first)
    assert copy_of(first)() == first() != edited() == copy_of(edited)()
    assert (b".bytecode(" in source_of(first).to_bytes()) != keep_text
    assert key == key_of(first) == key_of(moved) != key_of(edited)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["script", "stdin"])
def test_another_interpreter_gives_the_same_keys(how, tmp_path):
    def keys(seed, lines):
        parts = ["from tests.solvers.external.capture.cells import key_of"]
        parts += [
            f"{dedent(code)}\nprint({name!r}, key_of(f))"
            for name, code in (CASES | COMPILED).items()
            if name not in ("lazy annotations", "awkward names")
        ]
        (path := tmp_path / f"{seed}.py").write_text(code := ("\n" * lines).join(parts))
        words = {"script": [path], "stdin": ["-"]}[how]
        env = os.environ | {"PYTHONHASHSEED": seed, "PYTHONPATH": str(ROOT)}
        command = [sys.executable, *words]
        done = subprocess.run(command, input=code, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    found = keys("1", 1)
    assert found == keys("2", 3)
    assert len({line.split()[-1] for line in found}) == len(CASES | COMPILED) - 2


SEARCH = """
from enum import IntEnum
from typing import Annotated, Literal, NamedTuple
import numba, shoplab
class Start(IntEnum):
    RANDOM = 0
    SORTED = 1
class Params(NamedTuple):
    size: Annotated[int, shoplab.Param("Jobs moved", low=1, search=(1, 8))] = 3
    start: Start = Start.SORTED
    way: Literal["up", "down"] = "up"
WEIGHT = 0.5
@shoplab.solver(problems=["flowshop"], budget=shoplab.Budget(iterations=50))
@numba.njit(cache=False, fastmath=False)
def search(shop: shoplab.Shop, run: shoplab.Run, params: Params):
    "Does little."
    run.evaluate(run.permutation(shop.jobs + int(WEIGHT)))  # all jobs
"""
EDITS = [
    ("SORTED = 1", "SORTED = 2"),
    ("low=1", "low=0"),
    ("(1, 8)", "(1, 9)"),
    ("] = 3", "] = 4"),
    ("[int,", "[float,"),
    ("= Start.SORTED", "= Start.RANDOM"),
    ('"down"', '"left"'),
    ("0.5", "0.25"),
    ('"flowshop"', '"setup_flowshop"'),
    ("iterations=50", "iterations=51"),
    ("iterations=50", "evaluations=50"),
    ("fastmath=False", "fastmath=True"),
    ("@numba.njit(cache=False, fastmath=False)\n", ""),
    ("params: Params", "params"),
]


@pytest.mark.parametrize("start", ["", "from __future__ import annotations"])
def test_each_edit_to_a_declaration_gives_another_key(start, monkeypatch):
    def key(code):
        monkeypatch.setitem(sys.modules, "__main__", main := ModuleType("__main__"))
        return key_of(run_cell(start + code, vars(main))["search"])

    keys = [key(SEARCH.replace(*edit)) for edit in [("", ""), *EDITS]]
    assert len(set(keys)) == len(keys)
    assert key(SEARCH) == keys[0]


def test_a_subclass_may_declare_the_parameters():
    code = SEARCH.replace("WEIGHT = ", "class Params(Params):\n size: float\nWEIGHT = ")
    loaded = source_of(run_cell(code)["search"]).load()
    assert loaded.parameters["size"].kind is float


def test_an_upgrade_of_shoplab_or_python_keeps_the_key():
    """If this fails, the change redoes the runs of every function that our users have studied."""
    source = source_of(run_cell(SEARCH)["search"])
    assert source.bundle.digest[:16] == "c674a2a4ea45f205"
    assert not source._borrowed


def test_a_constant_counts_as_it_is_now_and_only_for_those_who_use_it():
    names = run_cell("K = [1]\ndef f(): return K[0]\ndef g(): return 0")
    before = key_of(names["f"]), key_of(names["g"])
    run_cell("K[0] = 2", names)
    assert key_of(names["f"]) != before[0]
    assert key_of(names["g"]) == before[1]
    assert copy_of(names["f"])() == 2
    run_cell("K = [1]", names)
    assert key_of(names["f"]) == before[0]


def test_values_that_are_equal_in_python_are_told_apart():
    values = "1 1.0 True 0.0 -0.0 '1' b'1' (1,) [1] {1} np.int32(1) np.ones(1) np.ones(1,int)"
    codes = (f"import numpy as np\nK = {each}\ndef f(): return K" for each in values.split())
    assert len({key_of(run_cell(code)["f"]) for code in codes}) == len(values.split())


_LEAVES = st.one_of(st.none(), st.booleans(), st.integers(), st.floats(), st.text(), st.binary())
_VALUES = st.recursive(
    _LEAVES,
    lambda inner: st.lists(inner) | st.tuples(inner) | st.dictionaries(st.text(), inner),
    max_leaves=10,
)


@settings(max_examples=20)
@given(_VALUES)
def test_any_plain_value_arrives_as_it_is(value):
    names = run_cell("def f(): return K", {"__name__": "__main__", "K": value})
    assert repr(copy_of(names["f"])()) == repr(value)


def test_arrays_that_share_memory_cannot_be_changed_apart():
    code = "import numpy as np\nA = np.zeros(4)\nB, C = A[:2], A[2:]\ndef f(): B[0] = {}[0] + 1"
    copy_of(run_cell(code.format("C"))["f"])()
    with pytest.raises(ValueError, match="read-only"):
        copy_of(run_cell(code.format("A"))["f"])()


def test_a_signature_may_hold_a_named_tuple():
    names = run_cell("""
        import collections, numba
        Signed = collections.namedtuple("Signed", "a b")
        @numba.njit(numba.int8(numba.typeof(Signed(1, 1.0)), numba.optional(numba.int64)))
        def first(pair, other): return pair.a
        def f(): return first(Signed(257, 0.0), None)
    """)
    assert copy_of(names["f"])() == 1


def test_numba_does_not_keep_the_value_that_it_compiled_with():
    names = run_cell("import numba\nK = 1\n@numba.njit\ndef f(): return K\nf()")
    key = key_of(names["f"])
    run_cell("K = 2", names)
    with pytest.warns(UserWarning, match="compiled f here while K was 1. The study uses 2"):
        assert key_of(names["f"]) != key
        assert (names["f"](), copy_of(names["f"])()) == (1, 2)


def test_a_file_that_was_edited_since_does_not_stand_for_the_function(tmp_path):
    (path := tmp_path / "script.py").write_text("def f(): return 1\n")
    function = runpy.run_path(str(path))["f"]
    path.write_text("def f(): return 22\n")
    assert copy_of(function)() == 1
