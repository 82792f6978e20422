"""Budgets are fair, or the verdict says that they were not."""

import json

import pytest

from pipeline.report.build import write_report
from solvers.external.finding import find_program
from tests.pipeline.report.made_up import instance, make_study, printed, run

UNEQUAL = "But the budgets were not equal: see the warnings on odd."


def study_with(tmp_path, fields, budget):
    odd = [{"makespan": 1001 + number, "lower_bound": 1, **fields} for number in range(2)]
    return make_study(tmp_path, {"odd": odd, "fair": [1020, 1030]}, budget=budget)


@pytest.mark.parametrize(
    ("kind", "unequal", "words"),
    [
        ("late", True, "odd was late in 2 runs"),
        ("cut_short", True, "odd got less than its CPU time in 2 runs"),
        ("uncounted", True, "odd was not held to its budget in 2 runs"),
        ("overtime", False, "odd overran its time in 2 runs"),
        ("few_counted", False, "odd counted few of its evaluations in 2 runs"),
        ("wrong_claim", False, "odd claimed a wrong makespan in 2 runs"),
    ],
)
def test_a_stored_caveat_is_reported(tmp_path, kind, unequal, words):
    study, _ = study_with(tmp_path, {"caveats": json.dumps({kind: "It did <so>."})}, {"seconds": 1})
    text = printed(study)
    assert words in text and "It did <so>." in text
    assert (UNEQUAL in text) == unequal


def test_the_page_says_so_in_its_headline(tmp_path):
    study, store = study_with(tmp_path, {"caveats": '{"late": "<b>"}'}, {"seconds": 1})
    page = write_report(study, store, tmp_path / "report").read_text()
    assert UNEQUAL in page and "&lt;b&gt;" in page


PROGRAM = {"evaluations": None}


@pytest.mark.parametrize(
    ("fields", "budget", "unequal", "words"),
    [
        ({"cpu_seconds": 30.0, "curve_seconds": [0, 1, 29]}, {"seconds": 1}, True, "was late"),
        ({"cpu_seconds": 30.0}, {"ms_per_operation": 1000}, False, "overran its time"),
        ({"cpu_seconds": 0.2, **PROGRAM}, {"seconds": 1}, True, "less than its CPU time"),
        (PROGRAM, {"evaluations": 50}, False, "taken on trust that odd kept"),
    ],
)
def test_runs_without_caveats_are_judged_by_their_numbers(tmp_path, fields, budget, unequal, words):
    text = printed(study_with(tmp_path, fields, budget)[0])
    assert words in text and (UNEQUAL in text) == unequal


@pytest.mark.parametrize(
    "fields",
    [
        {"cpu_seconds": 1.1, "curve_seconds": [0, 1, 1.1]},
        {"cpu_seconds": 0.01, "finished_at": 1e9 + 0.02, **PROGRAM},
        {"cpu_seconds": 0.01},  # its wall time includes compiling
    ],
)
def test_fair_runs_get_no_warning(tmp_path, fields):
    text = printed(study_with(tmp_path, fields, {"seconds": 1})[0])
    assert "(run " not in text and "budgets" not in text


@pytest.mark.parametrize(("word", "unequal"), [("{evaluations}", False), ("{seed}", True)])
def test_a_program_without_caveats_is_judged_by_its_stored_command(tmp_path, word, unequal):
    planned, outcome = run("odd", instance(1), 1, {"makespan": 1001, **PROGRAM})
    extra = [(planned._replace(budget='{"evaluations": 50}'), outcome)]
    results = {"odd": [None], "fair": [1020]}
    study, store = make_study(tmp_path, results, extra=extra, budget={"evaluations": 50})
    store.put_source(planned.code, find_program(["true", word], base=tmp_path).to_bytes())
    assert (UNEQUAL in printed(study)) == unequal
