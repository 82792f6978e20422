"""The schedules that beat a published value, and the script that keeps them."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import shoplab
from benchmarks import records
from solvers.api import one_instance
from tests.solvers import reference

FOLDER = Path(__file__).parents[1] / "benchmarks" / "best-schedules"


@pytest.mark.slow
@pytest.mark.parametrize("folder", sorted(each.name for each in FOLDER.glob("*/")))
def test_each_is_valid_and_beats_the_best_known_value(folder, data):
    for path in sorted((FOLDER / folder).iterdir()):
        form = json.loads(path.read_text())
        instance = one_instance(path.stem, problem=form["problem"], objective=form["objective"])
        assert shoplab.verify(instance, form) == form["value"] < instance.best_known
        if "sequence" in form:
            assert reference.score(instance, form["sequence"]) == form["value"]
        if "sequences" in form:
            decoded = reference.decode_factories(instance, form["sequences"])
            assert reference.value(instance, decoded) == form["value"]


@pytest.mark.parametrize(
    ("problem", "key"), [("flowshop", "sequence"), ("distributed_flowshop", "sequences")]
)
def test_only_a_better_schedule_is_kept(problem, key, tmp_path):
    instance = reference.random_instance(problem, 1, 15, 5, 1, 99)
    poor, good = (
        shoplab.solve(instance, budget=shoplab.Budget(evaluations=each)) for each in (1, 50_000)
    )
    forms = [records.compact_form(each) for each in (poor, good, poor)]
    assert not records.keep(tmp_path, replace(instance, best_known=good.value), forms[1])
    loose = replace(instance, best_known=poor.value + 1)
    assert [records.keep(tmp_path, loose, form) for form in forms] == [True, True, False]
    (kept,) = (json.loads(path.read_text()) for path in tmp_path.glob("*/*"))
    assert key in kept
    assert shoplab.verify(instance, kept) == good.value
