from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.catalog import built_in_solver, solver_names
from solvers.errors import InputError
from tests.tuning.toys import PROGRAM, TOY
from tuning.reading import read_space
from tuning.settings import TuneSettings
from tuning.tuners import check_tuning


def samples(solver=TOY, fixed=None, count=300, **settings):
    space, rng = read_space(solver, fixed or {}, TuneSettings(**settings)), np.random.default_rng(0)
    return [space.params(space.draw(rng)) for _ in range(count)]


def values(name, drawn):
    return {params[name] for params in drawn}


def test_the_default_space_is_the_declared_one_without_what_is_fixed():
    drawn = samples(fixed={"idle": 0.25})
    assert values("idle", drawn) == {0.25}
    assert values("groups", drawn) == {1}
    assert values("size", drawn) == set(range(1, 41))
    assert 0.4 < np.mean([params["rate"] < 0.001**0.5 for params in drawn]) < 0.6


def test_a_parameter_that_does_not_matter_keeps_its_default():
    drawn = samples()
    assert values("heat", [params for params in drawn if params["rule"] != "hot"]) == {5.0}
    assert len(values("heat", drawn)) > 50
    assert values("heat", samples(fixed={"rule": "odd"})) == {5.0}
    assert len(values("heat", samples(fixed={"rule": "hot"}))) > 50


def test_conditions_chain_and_may_come_before_their_parents():
    space = {
        "idle": {"low": 0, "high": 0.4, "when": {"size": [2, 3]}},
        "size": {"values": [1, 2, 3], "when": {"rule": "odd"}},
        "rule": ["plain", "odd"],
    }
    shapes = {(p["rule"], p["size"], p["idle"] != 0.5) for p in samples(space=space)}
    assert shapes == {("plain", 35, False), ("odd", 1, False), ("odd", 2, True), ("odd", 3, True)}


def test_tied_parameters_move_together_and_half_of_them_can_be_fixed():
    space = {"size, groups": [[8, 2], [4, 4], [2, 8]]}
    assert {(p["size"], p["groups"]) for p in samples(space=space)} == {(8, 2), (4, 4)}
    half = samples(fixed={"groups": 1}, space=space)
    assert {(p["size"], p["groups"]) for p in half} == {(8, 1), (4, 1), (2, 1)}


def test_a_program_takes_its_types_from_the_limits_and_the_default():
    space = {
        "whole": {"low": 1, "high": "3"},
        "real": {"low": 0, "high": 1},
        "small": {"low": "1e-6", "high": "1e-3", "log": True},
        "listed": ["1e-6", "01", True],
    }
    drawn = samples(PROGRAM, {"whole": 9, "real": 0.5, "small": 0.1, "listed": "x"}, space=space)
    assert values("whole", drawn) == {1, 2, 3}
    assert len(values("real", drawn)) > 100
    assert all(1e-6 <= value <= 1e-3 for value in values("small", drawn))
    assert values("listed", drawn) == {1e-6, "01", True}


@given(st.floats(1e-12, 1e9), st.floats(1.0001, 1e6), st.booleans(), st.booleans(), st.floats(0, 1))
def test_any_point_of_a_range_gives_a_value_in_it_that_leads_back(low, ratio, log, whole, unit):
    low, high = (int(low) + 1, int(low * ratio) + 2) if whole else (low, low * ratio)
    settings = TuneSettings(space={"x": {"low": low, "high": high, "log": log}})
    space = read_space(PROGRAM, {"x": low}, settings)
    point = space.snap(np.array([[unit]]))[0]
    params = space.params(point)
    assert low <= params["x"] <= high and type(params["x"]) is type(low)
    assert space.locate(params) == pytest.approx(point, abs=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"space": {}}, "space: there is nothing to tune"),
        ({"space": {"rat": [0.1]}}, "space.rat: toy has no parameter 'rat'. Did you mean 'rate'"),
        ({"space": {"rate": 0.1}}, "space.rate: found 0.1.*put it in `params`"),
        ({"space": {"rate": []}}, "space.rate: it needs a list of at least one value"),
        ({"space": {"rate": [2]}}, "space.rate: rate must be a number from 0 to 1"),
        ({"space": {"rate": {"low": 0.1}}}, "space.rate: it needs either both"),
        ({"space": {"rate": {"low": 0, "hihg": 1}}}, "space.rate: .* Did you mean 'high'"),
        ({"space": {"rate": {"low": 1, "high": 0}}}, "space.rate: `low` .* is above `high`"),
        ({"space": {"rate": {"low": 0, "high": 1, "log": True}}}, "space.rate: with `log`"),
        ({"space": {"rate": {"low": 0.1, "high": 1, "log": "x"}}}, "space.rate: `log` must be"),
        ({"space": {"size": {"low": 1.5, "high": 3}}}, "space.size: size must be a whole"),
        ({"space": {"rule": {"low": 1, "high": 3}}}, "space.rule: it has no range"),
        ({"space": {"groups": [1, 2]}}, "space.groups: it is also fixed"),
        ({"space": {"size,rate": [[1]]}}, "space.size,rate: each row needs 2 values"),
        ({"space": {"size,rate": {"low": 0, "high": 1}}}, "space.size,rate: tied parameters"),
        ({"space": {"size,size": [[1, 1]]}}, "space.size,size: name each parameter once"),
        ({"space": {"size": [1], "size,rate": [[1, 1]]}}, "space.size,rate: size is in the"),
        ({"space": {"heat": [1, 2]}}, "space.heat.when: it matters only when rule"),
        ({"space": {"size": {"values": [1], "when": 3}}}, "space.size: `when` must be"),
        ({"space": {"size": {"values": [1], "when": {"size": 1}}}}, "space: .* in a circle"),
        ({"constraints": ["sise < 3"]}, "constraints: .* Did you mean 'size'"),
        ({"constraints": ["size > 40"]}, "constraints: found no values"),
        ({"method": "taguchi", "runs": 19}, "runs: the L18 array.* at least 20 runs"),
        ({"method": "taguchi", "constraints": ["size == 7"]}, "constraints: no row"),
        ({"method": "taguchi", "space": {"size": [*range(1, 40)]}}, "space.size: a Taguchi"),
    ],
)
def test_a_mistake_names_its_key(settings, message):
    with pytest.raises(InputError, match=f"^{message}"):
        check_tuning(TOY, {"groups": 1}, TuneSettings(**settings))


@pytest.mark.parametrize(
    ("space", "message"),
    [
        (None, "space: there is nothing to tune"),
        ({"x": [[1], [2]]}, "space.x: x must be a number, text"),
        ({"x": {"low": "a", "high": 2}}, "space.x: 'a': there is no parameter 'a'"),
        ({"x": {"low": 0, "high": float("inf")}}, "space.x: x must be a number"),
    ],
)
def test_a_mistake_in_a_programs_space_names_its_key(space, message):
    with pytest.raises(InputError, match=f"^{message}"):
        check_tuning(PROGRAM, {"x": 1}, TuneSettings(space=space))


def test_a_solvers_own_entries_replace_its_ranges_and_its_levels_serve_only_taguchi():
    own = replace(TOY, space={"size,groups": [[4, 2], [6, 3]]}, levels={"idle": [0, 1]})
    assert values("size", samples(own)) == {4, 6}
    assert read_space(own, {}, TuneSettings(method="taguchi")).names == ["idle"]


@pytest.mark.parametrize("name", solver_names())
def test_every_declared_search_range_is_valid(name):
    solver = built_in_solver(name)
    if solver.space or any(each.declared.search for each in solver.parameters.values()):
        for method in ("race", "taguchi"):
            for params in samples(solver, count=20, method=method):
                assert solver.resolve(params) == params
    else:
        with pytest.raises(InputError, match="nothing to tune"):
            check_tuning(solver, {}, TuneSettings())
