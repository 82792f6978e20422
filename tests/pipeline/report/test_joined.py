"""Several studies in one report."""

from dataclasses import replace

import pytest

import shoplab
from solvers.errors import InputError
from solvers.problems.instance import Instance
from tests.pipeline.report.made_up import FAILED, composed, instance, make_study, read_csv, tuning

INSTANCES = [instance(n + 1, best_known=None) for n in range(3)]


def joined(folder, first, second, instances=(INSTANCES, INSTANCES), **keys):
    make_study(folder, first, instances[0], name="a")
    return composed(make_study(folder, second, instances[1], name="b", **keys)[1], "a", "b")


def arpds(report):
    summary = report.numbers("arpd")
    return dict(zip(summary["variant"], summary["ARPD"], strict=True))


def test_the_reference_is_the_best_of_all_studies_and_each_stays_as_it_was(tmp_path):
    make_study(tmp_path, {"old": [110, 200, 330]}, INSTANCES, name="a")
    _, store = make_study(tmp_path, {"new": [100, 210, 300]}, INSTANCES, name="b")
    page = shoplab.report(["a", "b"], store=store.path)
    rows = read_csv(page.parent / "tables" / "arpd.csv")
    assert {row["variant"]: float(row["ARPD"]) for row in rows} == pytest.approx(
        {"old": 20 / 3, "new": 5 / 3}
    )
    assert not store.study("a").report_folder.exists()
    assert arpds(composed(store, "a")) == {"old": 0}


def test_a_run_that_both_have_counts_once_and_a_success_wins(tmp_path):
    first = {"neh": [[100], [FAILED], [100]], "x": [200] * 3}
    report = joined(tmp_path, first, {"neh": [[100, 130]] * 3})
    assert arpds(report) == pytest.approx({"neh": 15, "x": 100})
    assert report.numbers("arpd")["runs"] == [6, 3]
    assert "different numbers of seeds" in report.warnings
    assert "missing" not in report.warnings and "failed" not in report.warnings


def test_more_instances_extend_the_comparison(tmp_path):
    parts = INSTANCES[:1], INSTANCES[1:]
    report = joined(tmp_path, {"x": [100], "y": [130]}, {"x": [100, 100], "y": [100, 100]}, parts)
    assert (arpds(report), report.warnings) == ({"x": 0, "y": 10}, "")


def test_only_instances_that_every_variant_has_are_compared(tmp_path):
    report = joined(tmp_path, {"x": [100, 100, 100]}, {"y": [120]}, (INSTANCES, INSTANCES[2:]))
    assert arpds(report) == {"x": 0, "y": 20}
    assert "2 of 3 instances" in report.tables["arpd"].warning


@pytest.mark.parametrize(
    "keys", [{"variants": {"ig": {"params": {"removed": 2}}}}, {"budget": {"iterations": 5}}]
)
def test_unlike_variants_of_one_name_are_kept_apart(tmp_path, keys):
    report = joined(tmp_path, {"ig": [100] * 3}, {"ig": [150] * 3}, **keys)
    assert arpds(report) == {"ig (a)": 0, "ig (b)": 50}
    assert ("own budget" in report.warnings) == ("budget" in keys)


def test_tunings_with_the_same_winner_give_one_variant(tmp_path):
    for name in "ab":
        variants = {"tuned": tuning("plain", identity=name)}
        results = {"plain": [110] * 3, "tuned": [100] * 3}
        _, store = make_study(tmp_path, results, INSTANCES, variants, name=name)
    assert arpds(composed(store, "a", "b")) == {"tuned": 0, "plain": 10}


def test_instances_are_matched_by_content_and_not_by_name(tmp_path):
    ours = [instance(1, 90, "one"), instance(2, 100, "two")]
    theirs = [instance(1, 80, "first"), instance(3, 100, "two")]
    report = joined(tmp_path, {"x": [100, 110]}, {"x": [100, 120]}, (ours, theirs))
    found = report.numbers("rpd-by-instance")
    assert (found["instance"], found["x"]) == (["one", "two (a)", "two (b)"], [25, 10, 20])
    assert "disagree on the best-known value" in report.warnings


def test_objectives_are_never_mixed(tmp_path):
    fields = {"problem": "flowshop", "times": [[1]], "objective": "flow_time"}
    other = [replace(Instance.from_dict(fields), name="i1")]
    with pytest.raises(InputError, match="one is makespan, and of the other flow_time"):
        joined(tmp_path, {"x": [100]}, {"y": [100]}, (INSTANCES, other))
