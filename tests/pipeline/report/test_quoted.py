"""Published results in the report: marked everywhere, and tested only where that is valid."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from pipeline.report.latex import to_latex
from pipeline.store.export import export_table
from pipeline.store.manifest import QuotedEntry
from solvers.problems.instance import Instance
from tests.pipeline.report.made_up import composed, instance, make_study, printed

INSTANCES = [instance(n + 1, jobs=2 + n // 4) for n in range(8)]
OURS = np.array([1010, 1020, 1005, 1040, 1000, 1015, 1030, 1025])
THEIRS = OURS + np.array([3, 9, -1, 14, 6, 22, 11, 17])


def by_instance(figures, instances=INSTANCES, **keys):
    figures = {each.digest: float(f) for each, f in zip(instances, figures, strict=False)}
    return QuotedEntry(name="IG", file="t.csv", source="Ruiz 2007", figures=figures, **keys)


def report_with(folder, quote, instances=INSTANCES):
    return composed(make_study(folder, {"ours": OURS}, instances, quoted=[quote])[1])


def test_values_on_all_instances_are_ranked_and_tested(tmp_path):
    study, store = make_study(tmp_path, {"ours": OURS}, INSTANCES, quoted=[by_instance(THEIRS)])
    report = composed(store)
    summary = report.numbers("arpd")
    assert summary["variant"] == ["ours", "IG (quoted)"]
    assert summary["ARPD"] == pytest.approx([OURS.mean() / 10 - 100, THEIRS.mean() / 10 - 100])
    assert np.isnan([summary["runs"][1], summary["CPU seconds"][1]]).all()
    assert report.numbers("pairs")["p"] == pytest.approx([stats.wilcoxon(OURS, THEIRS).pvalue])
    assert "IG (quoted)" in report.verdict and "neither run nor checked" in printed(study)
    assert "IG from Ruiz 2007" in to_latex(report.tables["arpd-by-class"])
    assert "IG from Ruiz 2007" in report.tables["pairs"].labels["quoted"]
    cells = (str(each) for name in report.tables for each in report.numbers(name).items())
    assert not any("'IG'" in each for each in cells)
    assert len(export_table(study)) == len(OURS)


def test_values_on_some_instances_leave_the_main_comparison_whole(tmp_path):
    report = report_with(tmp_path, by_instance(THEIRS[:6]))
    assert report.numbers("arpd")["ARPD"] == pytest.approx([OURS.mean() / 10 - 100])
    expected = [OURS[:6].mean() / 10 - 100, THEIRS[:6].mean() / 10 - 100]
    assert report.numbers("arpd-with-IG")["ARPD"] == pytest.approx(expected)
    p = stats.wilcoxon(OURS[:6], THEIRS[:6]).pvalue
    assert report.numbers("pairs-with-IG")["p"] == pytest.approx([p])
    assert report.tables["arpd-with-IG"].labels["instances compared"] == "6"


@pytest.mark.parametrize(
    ("quote", "reason"),
    [
        (by_instance(THEIRS, best=True), "the best of several runs"),
        (by_instance(THEIRS / 10 - 100, holds="rpds"), "the references of its RPDs are not known"),
    ],
)
def test_what_cannot_be_paired_is_shown_and_not_tested(tmp_path, quote, reason):
    report = report_with(tmp_path, quote)
    assert "IG" not in report.verdict and reason in report.warnings
    assert not any(name.startswith(("pairs", "t-tests")) for name in report.tables)
    (name,) = (each for each in report.tables if each.startswith("published"))
    figures = [*quote.figures.values()]
    assert report.numbers(name)["IG (quoted)"] == pytest.approx([*figures, np.mean(figures)])


def test_classes_stand_beside_ours_and_a_missing_one_gives_no_total(tmp_path):
    quote = QuotedEntry(name="IG", file="t", holds="rpds", by=["jobs"], figures={"2": 0.1, "3": 4})
    report = report_with(tmp_path / "a", quote)
    assert report.numbers("arpd-by-class")["IG (quoted)"] == pytest.approx([0.1, 4, 2.05])
    assert report.tables["arpd-by-class"].columns[-1].bold is None
    report = report_with(tmp_path / "b", quote.model_copy(update={"figures": {"3": 4}}))
    found = report.numbers("arpd-by-class")["IG (quoted)"]
    assert found == pytest.approx([np.nan, 4, np.nan], nan_ok=True)
    beside = report.numbers("published-rpds-by-class")
    assert beside["ours"] == pytest.approx([OURS[4:].mean() / 10 - 100] * 2)


def test_a_quoted_value_is_never_the_reference(tmp_path):
    instances = [replace(each, best_known=None) for each in INSTANCES]
    report = report_with(tmp_path, by_instance(OURS * 0.9), instances)
    assert report.numbers("arpd")["ARPD"] == pytest.approx([-10, 0])


def test_an_index_spans_the_quoted_values_too(tmp_path):
    fields = ({"problem": "flowshop", "times": [[n]], "due": [0]} for n in (1, 2))
    instances = [
        replace(Instance.from_dict(each | {"objective": "tardiness"}), name=str(each))
        for each in fields
    ]
    quoted = [by_instance([500, 0], instances)]
    study, store = make_study(tmp_path, {"a": [100, 10], "b": [200, 40]}, instances, quoted=quoted)
    found = composed(store).numbers("rdi-by-instance")
    assert [found["a"], found["b"], found["IG (quoted)"]] == [[0, 25], [25, 100], [100, 0]]
    assert export_table(study)["rdi"].to_pylist() == [0, 25, 25, 100]
