"""A problem stays in its folder."""

import ast

import pytest

from benchmarks import openness
from solvers.problems.registry import PROBLEMS


def test_nothing_else_asks_which_problem_it_has():
    assert openness.problem_tests() == []


@pytest.mark.parametrize(
    "code", ["shop.setups.size", "run.shop.kind", "instance.problem in ('flowshop', 'other')"]
)
def test_such_a_question_would_be_seen(code):
    assert any(map(openness.asks_which_problem, ast.walk(ast.parse(code))))


def test_the_latest_problem_is_named_in_one_other_place():
    assert openness.places_naming(PROBLEMS[-1]) == ["solvers/problems/registry.py"]
