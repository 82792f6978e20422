from enum import IntEnum
from typing import Annotated, Literal, NamedTuple

import pytest

from shoplab import InputError, Param, solver
from solvers.engine.constraints import holds
from solvers.engine.parameters import read_parameters


class Start(IntEnum):
    RANDOM = 3
    NEH = 7


class Params(NamedTuple):
    size: Annotated[int, Param(low=2, high=1000)] = 10
    elite: int = 2
    rate: Annotated[float, Param(low=0)] = 1
    greedy: bool = False
    start: Start = Start.NEH
    move: Literal["swap", "shift"] = "swap"
    label: str = ""


@solver(constraints=["elite < size"])
def declared(shop, run, params: Params):
    pass


def test_defaults_are_as_users_write_them_and_reach_the_search_as_declared():
    values = declared.resolve({})
    assert list(values.values()) == [10, 2, 1.0, False, "neh", "swap", ""]
    assert declared.arguments(values) == (Params(start=7),)


@pytest.mark.parametrize(
    ("name", "given", "canonical"),
    [
        ("size", "20", 20),
        ("size", 20.0, 20),
        ("size", "1e3", 1000),
        ("rate", 2, 2.0),
        ("rate", "-0", 0.0),
        ("greedy", "Yes", True),
        ("greedy", "off", False),
        ("start", "Random", "random"),
        ("move", "SHIFT", "shift"),
        ("label", 7, "7"),
    ],
)
def test_one_value_has_one_form_so_that_it_has_one_key(name, given, canonical):
    assert repr(declared.resolve({name: given})[name]) == repr(canonical)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sise": 3}, "no parameter 'sise'. Did you mean 'size'?"),
        ({"size": 1}, "size must be a whole number from 2 to 1,000, not 1."),
        ({"size": 1001}, "from 2 to 1,000"),
        ({"size": 2.5}, "whole number"),
        ({"size": True}, "whole number"),
        ({"elite": -(10**400)}, "elite must be a whole number"),
        ({"rate": "nan"}, "rate must be a number of at least 0"),
        ({"rate": float("inf")}, "rate must be"),
        ({"rate": [1]}, "rate must be"),
        ({"greedy": 2}, "Choose from: false, true."),
        ({"move": "swop"}, "Did you mean 'swap'?"),
        ({"size": 2}, "needs elite < size."),
    ],
)
def test_bad_values(given, message):
    with pytest.raises(InputError) as refused:
        declared.resolve(given)
    assert message in str(refused.value)


class NoDefault(NamedTuple):
    size: int


class AList(NamedTuple):
    sizes: list = ()


class OutOfRange(NamedTuple):
    size: Annotated[int, Param(low=1)] = 0


@pytest.mark.parametrize(
    ("declaration", "message"),
    [(NoDefault, "needs a default"), (AList, "must be an int"), (OutOfRange, "at least 1")],
)
def test_bad_declarations(declaration, message):
    with pytest.raises(InputError, match=message):
        read_parameters(declaration)


def test_a_search_without_a_declaration_gets_whatever_is_given():
    free = solver()(lambda shop, run, params: None)
    (params,) = free.arguments(free.resolve({"b": 1, "a": "x"}))
    assert params._asdict() == {"a": "x", "b": 1}
    with pytest.raises(InputError, match="no parameter 'a'"):
        solver()(lambda shop, run: None).resolve({"a": 1})


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [
        ("a < b", True),
        ("a < b < 3", False),
        (" 2 * a - 1 == b", True),
        ("b / a >= 1.5 and -a != a", True),
        ("kind == 'x' or not on", False),
        ("on == true", True),
        ("a / (b - 3) > 0", False),
    ],
)
def test_constraints(constraint, expected):
    assert holds(constraint, {"a": 2, "b": 3, "kind": "y", "on": True}) is expected


@pytest.mark.parametrize(
    "constraint", ["", "a <", "a << 9", "print(a)", "(a).real", "a < 'x'", "'x' * 99"]
)
def test_a_constraint_is_never_run_as_python(constraint):
    with pytest.raises(InputError, match=r"^constraint "):
        holds(constraint, {"a": 2})
