"""Tables and charts that go into a paper as they are."""

import re
import subprocess

import numpy as np
import pytest

from pipeline.report.charts import places_of
from pipeline.report.latex import to_latex
from pipeline.report.spreadsheet import write_csv
from pipeline.study.loading import load_plan
from solvers.drawing.canvas import drawn
from solvers.errors import InputError
from tests.pipeline.report.made_up import FAILED, composed, instance, make_study, read_csv

TEN = ["NEH", "IG-RS", "ants-tuned", "ants-default", "M-MMAS", "PACO", "SA", "beam", "HGA", "auto"]
SIZES = [instance(n + 1, jobs=2 + n // 2) for n in range(24)]


def study_of(folder, names, instances=SIZES, **keys):
    rng = np.random.default_rng(1)
    results = {
        name: rng.integers(1000, 1030, (len(instances), 2)) + 7 * place
        for place, name in enumerate(names)
    }
    return composed(make_study(folder, results, instances, **keys)[1])


@pytest.mark.parametrize(
    ("second", "state", "warning"),
    [
        ([1100, 1100, 1100], "finished", None),
        ([1100, None, 1100], "interrupted", "interrupted: 1 of 6 comparison runs is missing"),
        ([1100, FAILED, 1100], "finished", "1 run of the comparison failed"),
    ],
)
def test_files_carry_the_warning_the_reference_and_the_size(tmp_path, second, state, warning):
    report = composed(make_study(tmp_path, {"a": [1050] * 3, "b": second}, state=state)[1])
    size = 2 if warning else 3
    for name, table in report.tables.items():
        write_csv(table, tmp_path / "t.csv")
        row, latex = read_csv(tmp_path / "t.csv")[-1], to_latex(table)
        assert ("Warning:" in latex) == ("warning" in row) == bool(warning)
        assert not warning or (warning in latex and warning in row["warning"])
        if name in ("arpd", "pairs", "rpd-by-instance", "ARPD against time"):
            assert f"has {size} instances" in latex and "best-known" in latex
            assert row["instances compared"] == str(size)
            assert "best-known" in row["measured against"]
    assert {bool(chart.warning) for chart in report.charts.values()} == {bool(warning)}


def test_ten_variants_by_twelve_classes_fit_one_float(tmp_path, program):
    report = study_of(tmp_path / "ten", TEN)
    main = to_latex(report.tables["arpd-by-class"])
    assert report.tables["arpd-by-class"].length == 13
    assert main.count(r"\begin{table}") == main.count(r"\toprule") == 1
    small = study_of(tmp_path / "two", ["a-rather-long-name", "another-long-name"], SIZES[:8])
    one_row = [to_latex(each) for each in small.tables.values() if each.length == 1]
    assert one_row and all(each.count(r"\begin{table}") == 1 for each in one_row)
    body = "\\clearpage\n".join([*map(to_latex, report.tables.values()), *one_row])
    (tmp_path / "all.tex").write_text(
        f"\\documentclass{{article}}\\usepackage{{booktabs}}\\begin{{document}}{body}\\end{{document}}"
    )
    command = [program("pdflatex"), "-halt-on-error", "-no-shell-escape", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, input=b"", capture_output=True, timeout=300)
    assert done.returncode == 0, done.stdout[-2000:]
    assert re.findall(rb"Float too large.*|Overfull \\hbox.*", done.stdout) == []


def test_the_convergence_table_has_every_variant_and_ends_with_the_budget(tmp_path):
    moments = np.unique(np.geomspace(1, 2990, 200).astype(int)).tolist()
    results = {
        name: [
            {
                "makespan": 1001 + place,
                "evaluations": 3000,
                "curve_evaluations": moments,
                "curve_seconds": [each / 3000 for each in moments],
                "curve_value": list(range(1000 + place + len(moments), 1000 + place, -1)),
            }
        ]
        for place, name in enumerate("abcdef")
    }
    report = composed(make_study(tmp_path, results, budget={"evaluations": 3000})[1])
    table = report.tables["ARPD against evaluations"]
    x, *variants = table.columns
    assert [each.header for each in variants] == list("abcdef") and not table.cut
    assert x.values[-3:] == [1000, 2000, 3000] and max(table.in_full[1].values) == 3000
    expected = [(1 + sum(each > at for each in moments)) / 10 for at in x.values]
    assert variants[0].values == pytest.approx(expected)


def test_a_sensitivity_plot_spaces_its_levels_by_value(tmp_path):
    instances = [instance(count, None, transporters=count) for count in (1, 2, 8)]
    report = composed(make_study(tmp_path, {"a": [130, 110, 100]}, instances)[1])
    with drawn(report.charts["sensitivity-a"].draw) as figure:
        assert list(figure.axes[0].get_xticks()) == [1, 2, 8]
        points = [line.get_xydata() for line in figure.axes[0].lines]
    assert points[0] == pytest.approx(np.array([[1, 30], [2, 10], [8, 0]]))


@pytest.mark.parametrize(
    ("levels", "places"),
    [
        ("0.001 0.01 1", [-3, -2, 0]),
        ("small 2 8", [0, 1, 2]),
        ("8 2 1", [0, 1, 2]),
        ("-1e308 0 1e308", [0, 1, 2]),
        ("0 1e-320 1e-310", [0, 1, 2]),
    ],
)
def test_other_levels_are_spaced_by_their_logarithms_or_evenly(levels, places):
    assert places_of(levels.split()).at == pytest.approx(places)


def test_labels_and_order_change_no_number_and_no_verdict(tmp_path):
    settings = {
        "labels": {"a": "IG & co", "jobs": "n"},
        "order": ["c", "b"],
        "levels": {"jobs": {3: "large", 2: "small"}},
    }
    plain = study_of(tmp_path / "plain", "abc", SIZES[:4])
    named = study_of(tmp_path / "named", "abc", SIZES[:4], report=settings)
    before, after = plain.numbers("arpd-by-class"), named.numbers("arpd-by-class")
    assert list(after) == ["n", "instances", "c", "b", "IG & co"]
    assert after["n"] == ["large", "small", "all"]
    assert after["IG & co"] == [before["a"][at] for at in (1, 0, 2)]
    assert named.numbers("arpd")["ARPD"] == plain.numbers("arpd")["ARPD"][::-1]
    assert named.verdict == re.sub(r"\ba\b(?= has| and|,|\.| \()", "IG & co", plain.verdict)
    gantt = next(each for name, each in named.charts.items() if name.startswith("gantt"))
    assert "by IG & co with seed" in gantt.caption
    assert r"IG \& co" in to_latex(named.tables["pairs"])


def test_the_main_tables_have_the_chosen_columns(tmp_path):
    results = {"a": [[1010, 1030], [1000, 1080]], "b": [[1100, 1100], [1200, 1300]]}
    report = {"columns": ["best", "ARPD", "worst", "value"]}
    found = composed(make_study(tmp_path, results, SIZES[1:3], report=report)[1])
    assert found.numbers("arpd") == {
        "variant": ["a", "b"],
        "best of seeds": [0.5, 15],
        "ARPD": [3, 17.5],
        "worst of seeds": [5.5, 20],
        "mean makespan": [1030, 1175],
    }
    by_class = found.numbers("arpd-by-class")
    assert list(by_class)[2:6] == ["a best", "a ARPD", "a worst", "a mean makespan"]
    assert by_class["b worst"] == [10, 30, 20]


@pytest.mark.parametrize(
    ("report", "message"),
    [
        ({"order": ["nehh"]}, "order: .* Did you mean 'neh'"),
        ({"labels": {"nehh": "NEH"}}, "labels: .* Did you mean 'neh'"),
        ({"labels": {"neh": "ig"}}, "2 variants or factors would be called 'ig'"),
        ({"levels": {"jobs": [50]}}, "no instance has jobs '50'"),
        ({"levels": {"machines": {5: "few", 10: "few"}}}, "2 levels would be called 'few'"),
        ({"columns": ["median"]}, "report.columns"),
    ],
)
def test_bad_settings_are_refused_before_any_run(report, message):
    study = {"name": "s", "instances": ["ta001", "ta011"], "variants": {"neh": "neh", "ig": "ig"}}
    with pytest.raises(InputError, match=message):
        load_plan(study | {"report": report})
