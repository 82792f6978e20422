"""Conditions as expressions, ranges that follow other parameters, digits, and missing defaults."""

import random
from dataclasses import replace

import numpy as np
import pytest
from numba import njit

from solvers.engine.search import solver
from solvers.errors import InputError
from tests.tuning.test_journal import load
from tests.tuning.toys import OMITTING, PROGRAM, TOY, drive, tuner
from tuning.reading import read_space
from tuning.settings import TuneSettings
from tuning.tuners import check_tuning

ANTS = {
    "rank": {
        "low": 1,
        "high": "min(ants, 10)",
        "whole": True,
        "when": "rule == 'ras' and ants > 5",
    },
    "rule": ["as", "ras"],
    "ants": {"low": 1, "high": 20},
}


def space_of(space, solver=PROGRAM, fixed=None, **settings):
    return read_space(solver, fixed or {}, TuneSettings(space=space, **settings))


def samples(space, count=400):
    rng = np.random.default_rng(0)
    return [space.params(space.draw(rng)) for _ in range(count)]


def random_space(rng):
    """Entries, each with plain Python that says when it is active and which values it may have."""
    entries = {"n": {"low": 2, "high": 30}, "kind": ["a", "b", "c"]}
    rules = {"n": (lambda p: True, lambda p, v: v in range(2, 31))}
    rules["kind"] = (lambda p: True, lambda p, v: v in ("a", "b", "c"))
    numbers = ["n"]
    for name in ("p.1", "lambda", "q", "r"):
        q, limit, cut, log = (*rng.choices(numbers, k=2), rng.randint(2, 9), rng.random() < 0.5)
        text, condition = rng.choice(
            [
                (None, lambda p: True),
                ({"kind": ["a", "c"]}, lambda p: p["kind"] != "b"),
                (f"{q} > {cut}", lambda p, q=q, cut=cut: q in p and p[q] > cut),
                (f"not {q} > {cut}", lambda p, q=q, cut=cut: q in p and p[q] <= cut),
                (f"{q} < 9 or kind == 'a'", lambda p, q=q: p.get(q, 9) < 9 or p["kind"] == "a"),
                (f"{q} not in [2, 3, 4]", lambda p, q=q: p.get(q) not in (2, 3, 4)),
            ]
        )
        entry, needs, valid = rng.choice(
            [
                (
                    {"low": 2, "high": f"{limit} / 2", "whole": True},
                    limit,
                    lambda p, v, m=limit: type(v) is int and 2 <= v <= p[m] / 2,
                ),
                (
                    {"low": f"{limit} / 7", "high": 12, "digits": 1},
                    limit,
                    lambda p, v, m=limit: p[m] / 7 <= v <= 12 and v == round(v, 1),
                ),
                ({"low": 1, "high": limit}, limit, lambda p, v, m=limit: 1 <= v <= p[m]),
                (
                    {"low": 0.004, "high": 19.996, "digits": 2},
                    "n",
                    lambda p, v: 0.01 <= v <= 19.99 and v == round(v, 2),
                ),
            ]
        )
        entries[name] = entry | {"log": log} | ({"when": text} if text else {})
        rules[name] = (lambda p, needs=needs, holds=condition: needs in p and holds(p), valid)
        numbers.append(name)
    return dict(rng.sample(list(entries.items()), len(entries))), rules


@pytest.mark.parametrize("method", ["race", "random", "taguchi"])
@pytest.mark.parametrize("seed", range(6))
def test_every_configuration_obeys_its_space(method, seed, tmp_path):
    entries, rules = random_space(random.Random(seed))
    constraints = ["not (q > 10 and r > 10)"]
    tuning = tuner(
        PROGRAM,
        space=entries,
        constraints=constraints,
        method=method,
        runs=100,
        journal=tmp_path / "j",
    )
    asked = drive(tuning, lambda request: 100 + request.params["n"] + request.seed % 3)
    configurations = {request.trial: request.params for request in asked}
    assert len({str(sorted(each.items())) for each in configurations.values()}) == len(
        configurations
    )
    for params in [*configurations.values(), *samples(tuning.task.space, 100)]:
        for name, (active, valid) in rules.items():
            assert (name in params) == active(params), (name, params)
            assert name not in params or valid(params, params[name]), (name, params)
        assert not (params.get("q", 0) > 10 and params.get("r", 0) > 10)
    journal = load(tmp_path / "j").trials
    assert {trial: journal[trial].params for trial in configurations} == configurations
    assert next(iter(tuning.summary().importances)) == "n" or method == "taguchi"


def test_swapping_a_column_gives_what_snapping_anew_would():
    space = space_of(random_space(random.Random(3))[0])
    points, others = np.random.default_rng(0).random((2, 50, len(space.dimensions)))
    for column, moved in enumerate(space.snapper.with_each_column_from(points, others)):
        mixed = np.where(np.arange(len(space.dimensions)) == column, others, points)
        np.testing.assert_array_equal(moved, space.snap(mixed))


def test_a_race_finds_an_optimum_inside_a_dependent_range():
    def value(request):
        params = request.params
        return 100 + abs(params["ants"] - 15) + abs(params.get("rank", 20) - 4)

    drive(tuning := tuner(PROGRAM, space=ANTS, runs=400, parallel=4), value)
    best = tuning.summary().params
    assert best["rule"] == "ras" and abs(best["ants"] - 15) + abs(best["rank"] - 4) <= 1


def test_a_dependent_range_covers_all_its_values_and_no_invalid_one():
    drawn = samples(space_of({"b": {"low": 2, "high": "a", "whole": True}, "a": [1, 2, 4]}))
    assert {(p["a"], p["b"]) for p in drawn} == {(2, 2), (4, 2), (4, 3), (4, 4)}
    declared = samples(space_of({"size": [1, 30], "rate": {"low": 0, "high": "size / 10"}}, TOY))
    assert 0.9 < max(params["rate"] for params in declared) <= 1


def test_digits_round_a_uniform_number_so_the_limits_are_half_as_likely():
    drawn = [p["x"] for p in samples(space_of({"x": {"low": 0, "high": 2, "digits": 0}}), 1000)]
    assert [drawn.count(x) / 1000 for x in (0, 1, 2)] == pytest.approx([0.25, 0.5, 0.25], abs=0.05)
    fine = samples(space_of({"x": {"low": 0, "high": 1, "digits": 6}}))
    assert any(p["x"] != round(p["x"], 5) for p in fine)


def test_a_list_can_be_said_to_be_ordered_or_not():
    entries = {
        "a": {"values": ["s", "m", "l"], "ordered": True},
        "b": {"values": [1, 2, 3], "ordered": False},
        "c": ["s", "m", "l"],
        "d": [1, 2, 3],
    }
    assert [each.ordered for each in space_of(entries).dimensions] == [True, False, False, True]


def test_an_inactive_parent_is_absent_to_a_condition_but_not_to_a_constraint():
    entries = {
        "rule": ["plain", "hot"],
        "heat": [1, 9],
        "size": {"values": [2], "when": "heat > 3"},
    }
    drawn = samples(space_of(entries, TOY))
    expected = {("plain", 5, 35), ("hot", 1, 35), ("hot", 9, 2)}
    assert {(p["rule"], p["heat"], p["size"]) for p in drawn} == expected
    assert {p["rule"] for p in samples(space_of(entries, TOY, constraints=["heat != 5"]))} == {
        "hot"
    }


def test_a_solver_that_can_omit_a_parameter_never_gets_it_while_inactive():
    defaults = {"rule": "as", "ants": 9, "rank": 3, "fixed": 1}
    keeping, omitting = (space_of(ANTS, each, defaults) for each in (PROGRAM, OMITTING))
    assert keeping.baseline == defaults and keeping.always_present == set(defaults)
    assert omitting.baseline == {"rule": "as", "ants": 9, "fixed": 1}
    assert omitting.always_present == {"rule", "ants", "fixed"}
    assert all(("rank" in p) == (p["rule"] == "ras" and p["ants"] > 5) for p in samples(omitting))
    assert omitting.example_with({"rule": "ras"}) == defaults | {"rule": "ras"}
    assert "rank" not in omitting.example_with({"rank": 2})


def test_a_program_gets_text_as_written_where_no_stored_run_could_differ():
    entries = {"x": ["1e-6", "0.50", "007"]}
    assert {p["x"] for p in samples(space_of(entries, OMITTING, {"x": "007"}))} == set(entries["x"])


def test_a_compiled_search_needs_all_its_parameters():
    compiled = replace(solver()(njit(lambda shop, run, params: None)), name="mine")
    with pytest.raises(InputError, match=r"^space.rank: mine is compiled"):
        space_of(ANTS, compiled)
    assert space_of(ANTS, compiled, {"rank": 1}).baseline is None


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"values": [1], "when": "ant > 5"}, "space.x.when: .*no parameter 'ant'. Did you mean"),
        ({"values": [1], "when": "ants >"}, "space.x: in `when`, 'ants >' cannot be understood"),
        ({"values": [1], "when": "mixed > 5"}, "space.x.when: .* with mixed = 'auto'"),
        ({"values": [1], "when": "x > 0"}, "space: .* of x goes round in a circle"),
        ({"low": 1, "high": "y"}, "space: .* of (x and y|y and x) goes round in a circle"),
        ({"low": 1, "high": "ant"}, "space.x: .*no parameter 'ant'"),
        ({"low": 1, "high": "mixed"}, "space.x: a limit must be a number"),
        ({"low": "ants + 1", "high": "ants"}, "space: found no values .* low <= high for x"),
        ({"low": "-ants", "high": 1, "log": True}, "space: found no values"),
        ({"low": 0, "high": "ants", "log": True}, "space.x: with `log`"),
        ({"low": 0.5, "high": 3, "whole": True}, "space.x: with `whole`"),
        ({"low": 0, "high": 3, "whole": True, "digits": 1}, "space.x: x is a whole number"),
        ({"low": 0.11, "high": 0.19, "digits": 1}, "space.x: no number from 0.11 to 0.19"),
        ({"low": 0, "high": 1, "digits": -1}, "space.x: `digits` counts"),
        ({"low": 0, "high": 1, "ordered": True}, "space.x: `ordered` is only for a list"),
        ({"values": [1], "digits": 1}, "space.x: `digits` is only for a range"),
        ({"values": [1], "ordered": "yes"}, "space.x: `ordered` must be true or false"),
    ],
)
def test_a_mistake_names_its_key(entry, message):
    others = {"ants": [1, 9], "mixed": [1, "auto"], "y": {"values": [1], "when": "x > 0"}}
    with pytest.raises(InputError, match=f"^{message}"):
        check_tuning(PROGRAM, {}, TuneSettings(space={"x": entry, **others}))
