import math
import random
import subprocess

import pytest

from solvers.engine.constraints import holds
from solvers.engine.expressions import UNKNOWN, parse
from solvers.errors import InputError

PARAMS = {"a": 2, "b": -7, "x": 0.25, "rule": "in.or", "ls.depth": 3, "lambda": 0.5, "or": 1}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("b // a", -4),
        ("b % a", 1),
        ("-a ** 2 + +1", -3),
        ("min(a, 100) + max(b, x, -9) + abs(b)", 9.25),
        ("round(2.5) + round(x / 2, 2) + round(1234, -2)", 1202.12),
        ("floor(b / a) * 100 + ceil(b / a) * 10 + trunc(b / a)", -433),
        ("sqrt(x) + log(exp(a))", 2.5),
        ("log(0)", -math.inf),
        ("ls.depth * lambda", 1.5),
        ("or == 1 or or == 2", True),
        ("rule == 'in.or' and rule in [\"in.or\", 'it\\'s']", True),
        ("rule not in ('a', 'b') and not a in {1, 3}", True),
        ("1.e1 + .5 + 1e-1  # if only", 10.6),
        ("active(lambda) and not active(gone)", True),
        ("9 ** 9 ** 9", math.inf),
        ("(-9) ** 999999", -math.inf),
        ("exp(1e9) > round(5, -10 ** 12) + floor(-exp(1e9))", True),
        ("gone + 1", UNKNOWN),
        ("min(gone, 1)", UNKNOWN),
        ("gone == gone", UNKNOWN),
        ("not gone > 1", UNKNOWN),
        ("gone > 1 and a > 1", UNKNOWN),
        ("gone > 1 and a > 5", False),
        ("gone > 1 or a > 1", True),
        ("5 < a < gone", False),
        ("gone in [1, gone]", False),
        ("gone not in [1]", True),
        ("sqrt(b) > 0", UNKNOWN),
    ],
)
def test_values(text, expected):
    assert parse(text).value(PARAMS) == pytest.approx(expected)


def test_an_unknown_constraint_holds_and_a_division_by_zero_breaks_it():
    assert holds("gone > 1", PARAMS) and parse("gone > 1").truth(PARAMS) is None
    for text in "a == 2 or 1 / (a - 2) > 0", "a % 0 == 0", "0 ** -1 > 0":
        assert not holds(text, PARAMS)


def test_the_names_are_those_of_parameters_alone():
    text = "min(ls.depth, lambda) > a and rule in ['b.c'] and active(class) and a != true"
    assert parse(text).names == ["ls.depth", "lambda", "a", "rule", "class"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mni(a, 1)", "no function 'mni'. Did you mean 'min'"),
        ("abs(a, b)", "abs cannot take 2"),
        ("active(1)", "active takes the name"),
        ("a in b", "`in` needs a list"),
        ("a if b else x", "cannot be understood"),
        ("[a for a in [1]]", "cannot be understood"),
        ("rule > 1", "with rule = 'in.or'. Arithmetic needs"),
        ("'%999999999d' % 1", "Arithmetic needs"),
        ("'ab' * 9 ** 99", "Arithmetic needs"),
        pytest.param("1 + " * 20_000 + "1", "cannot be understood", id="long"),
        pytest.param("(" * 9999, "cannot be understood", id="deep"),
        pytest.param("\\'" * 100_000, "cannot be understood", id="unclosed"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(InputError, match=message):
        parse(text).value(PARAMS)


def _number(rng, depth):
    """The same random expression in our syntax and in R's."""
    if depth == 0 or rng.random() < 0.3:
        return (rng.choice(["a", "b", "x", "gone", "3", "0.5"]),) * 2
    (ours, theirs), (more, their_more) = _number(rng, depth - 1), _number(rng, depth - 1)
    sign = rng.choice("+-*")
    return rng.choice(
        [
            (f"({ours} {sign} {more})", f"({theirs} {sign} {their_more})"),
            (f"({ours} % 4 // 2)", f"({theirs} %% 4 %/% 2)"),
            (f"min({ours}, {more})", f"min({theirs}, {their_more})"),
            (f"ceil({ours} / 4)", f"ceiling({theirs} / 4)"),
            (f"round({ours})", f"round({theirs})"),
        ]
    )


def _condition(rng, depth):
    if depth == 0:
        (ours, theirs), (more, their_more) = _number(rng, 2), _number(rng, 2)
        if rng.random() < 0.25:
            return f"({ours} in [2, 3])", f"({theirs} %in% c(2, 3))"
        sign = rng.choice(["<", ">=", "==", "!="])
        return f"({ours} {sign} {more})", f"({theirs} {sign} {their_more})"
    (ours, theirs), (more, their_more) = _condition(rng, depth - 1), _condition(rng, depth - 1)
    return rng.choice(
        [
            (f"({ours} and {more})", f"({theirs} & {their_more})"),
            (f"({ours} or {more})", f"({theirs} | {their_more})"),
            (f"(not {ours})", f"(!{theirs})"),
        ]
    )


@pytest.mark.slow
def test_a_missing_parameter_spreads_as_na_does_in_r(program, tmp_path):
    rng = random.Random(1)
    pairs = [_condition(rng, rng.randrange(3)) for _ in range(500)]
    lines = ["a <- 2; b <- -7; x <- 0.25; gone <- NA", *(f"cat({r}, '')" for _, r in pairs)]
    (script := tmp_path / "conditions.R").write_text("\n".join(lines))
    said = subprocess.check_output([program("Rscript"), script], text=True).split()
    assert set(said) == {"TRUE", "FALSE", "NA"}
    words = {True: "TRUE", False: "FALSE", None: "NA"}
    assert [words[parse(ours).truth(PARAMS)] for ours, _ in pairs] == said
