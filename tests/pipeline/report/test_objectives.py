"""Studies of other objectives than the makespan: in the export, the verdict and the tables."""

from dataclasses import replace

import pytest

import shoplab
from pipeline.report.blocks import Chart, Table
from pipeline.report.latex import to_latex
from pipeline.report.sections.convergence import SECONDS, read_curves
from pipeline.report.spreadsheet import write_csv
from pipeline.store.export import export_runs, export_table
from pipeline.store.manifest import ObjectiveEntry
from solvers.objectives.flow_time import FLOW_TIME
from tests.pipeline.report.made_up import (
    instance,
    make_study,
    page_of,
    printed,
    read_csv,
    results_of,
)


def study_of(folder, values, best_known=(), checked=True, manifest=(), **declared):
    """`values[variant][instance]` lists the seeds. Each run's curve starts 10 above its value."""
    objective = replace(FLOW_TIME, **declared)
    known = dict(best_known)
    instances = [
        replace(instance(at + 1, known.get(at), size=at % 2, pair=at // 2), criterion=objective)
        for at in range(len(values["a"]))
    ]

    def result(value):
        curve = {"curve_seconds": [0.01, 1.0], "curve_evaluations": [1, 9]}
        found = {"makespan": 50, "value": value, "checked": checked}
        return found | curve | {"curve_value": [value + 10, value]}

    runs = {name: [[*map(result, seeds)] for seeds in cells] for name, cells in values.items()}
    return make_study(folder, runs, instances, **dict(manifest))


def blocks_of(study, store, kind=Table):
    page = page_of(study, store)
    found = (each for section in page.sections[:-1] for each in section.blocks)
    return {each.name: each for each in found if isinstance(each, kind)}


def column(table, header):
    (found,) = (each for each in table.columns if each.header == header)
    return found


#: The indices are a: 0 0 | 0 0 | 0 50 | 25 25 and b: 50 100 | 0 0 | 100 100 | 100 75.
TARDY = {
    "a": [[0, 0], [0, 0], [900, 950], [110, 110]],
    "b": [[2, 4], [0, 0], [1000, 1000], [140, 130]],
}
KNOWN = {2: 1200, 3: 100}  # the first is beaten, and the second is not reached


@pytest.fixture(scope="module")
def tardy(tmp_path_factory):
    settings = {"report": {"sensitivity": {"factor": "size", "reference": "0"}}}
    folder = tmp_path_factory.mktemp("tardy")
    return study_of(folder, TARDY, KNOWN, manifest=settings, name="tardiness", scale="rdi")


def test_the_index_drops_no_instance(tardy):
    rows = export_table(tardy[0]).to_pydict()
    assert rows["rdi"] == [0, 0, 0, 0, 0, 50, 25, 25, 50, 100, 0, 0, 100, 100, 100, 75]
    assert rows["rpd"][:8] == [*[None] * 4, -25, pytest.approx(-125 / 6), 10, 10]
    assert (rows["best"][:8:2], rows["worst"][:8:2]) == ([0, 0, 900, 100], [4, 0, 1000, 140])
    assert results_of(tardy[0]).average.tolist() == [12.5, 65.625]
    text = " ".join(printed(tardy[0]).split())
    assert "lowest ARDI in tardiness, 12.500 on 4 instances" in text and "RPD" not in text
    assert "New best-known tardiness on i3: 900, where 1200 is" in text


def test_every_table_and_chart_names_the_objective_and_the_scale(tardy, tmp_path):
    tables, charts = blocks_of(*tardy), blocks_of(*tardy, Chart)
    assert {"ardi", "rdi-by-instance", "tardiness-by-instance", "pairs"} <= tables.keys()
    for name in tables.keys() - {"new-best"}:
        latex = to_latex(tables[name])
        assert "objective is tardiness, on the scale RDI" in latex and "RPD" not in latex
        write_csv(tables[name], tmp_path / "table.csv")
        row = read_csv(tmp_path / "table.csv")[0]
        assert row["objective"] == "tardiness"
        assert row["scale"] == ("difference" if name == "sensitivity" else "rdi")
    assert all("tardiness" in chart.title + chart.caption for chart in charts.values())


def test_sensitivity_keeps_instances_whose_base_is_zero(tardy):
    table = blocks_of(*tardy)["sensitivity"]
    assert list(column(table, "a").values) == [0, (0 + 110 - 925) / 2]


def test_a_curve_of_the_index_starts_at_100_at_most(tardy):
    study, results = tardy[0], results_of(tardy[0])
    a, b = study.read(lambda snapshot: read_curves(snapshot, results, SECONDS))
    assert list(a.y) == pytest.approx([(100 + 100 + (10 + 60) / 2 + 50) / 4, 12.5])
    assert list(b.y) == pytest.approx([100, 65.625])


@pytest.mark.parametrize("tie", [0, -5])
def test_a_curve_takes_no_percentage_of_a_reference_up_to_zero(tmp_path, tie):
    """All runs end on that reference, so the scale stays the RPD."""
    study, _ = study_of(tmp_path, {"a": [[tie], [100]], "b": [[tie], [120]]})
    a, b = study.read(lambda snapshot: read_curves(snapshot, results_of(study), SECONDS))
    assert (list(a.y), list(b.y)) == ([5, 0], [15, 10])


@pytest.mark.parametrize(
    ("declared", "lowest", "scale"), [("auto", 1, "rpd"), ("auto", 0, "rdi"), ("rpd", -1, "rdi")]
)
def test_the_scale_follows_the_best_values(tmp_path, declared, lowest, scale):
    values = {"a": [[lowest], [100]], "b": [[2], [110]]}
    results = results_of(study_of(tmp_path, values, scale=declared)[0])
    assert results.measure.scale == scale
    assert results.average.tolist() == [0, 55 if scale == "rpd" else 100]


@pytest.mark.parametrize(
    ("decimals", "value", "kind"), [(0, 2**52, "int64"), (4, -0.0125, "double")]
)
def test_values_keep_their_digits(tmp_path, decimals, value, kind):
    study, store = study_of(tmp_path, {"a": [[value]]}, decimals=decimals)
    assert {str(export_table(study)[name].type) for name in ("value", "reference")} == {kind}
    export_runs(study, tmp_path / "runs.csv")
    (row,) = read_csv(tmp_path / "runs.csv")
    assert (row["objective"], row["value"], row["makespan"]) == ("flow_time", str(value), "50")
    assert column(blocks_of(study, store)["flow_time-by-instance"], "a").text(0) == str(value)


@pytest.mark.parametrize(
    ("checked_by", "said"),
    [
        ("own cost", "only what the cost function e.py:f gives"),
        ("own checker", "passed the checker that e.py:f declares"),
        ("own objective", "is what your own function gives"),
    ],
)
def test_the_verdict_says_what_vouches_for_the_values(tmp_path, checked_by, said):
    objective = ObjectiveEntry(name="flow_time", checked_by=checked_by, function="e.py:f")
    study, _ = study_of(tmp_path, {"a": [[5]], "b": [[6]]}, manifest={"objective": objective})
    assert said in printed(study)


@pytest.mark.parametrize(
    ("code", "said"),
    [("", "no record: 14033 is published"), ("c0de", "where 15000 is the study's `best_known`")],
)
def test_a_record_is_one_of_the_same_objective(tmp_path, code, said):
    """14033 is the optimal flow time of ta001. A user's function only shares the name."""
    (ta001,) = shoplab.load_instances("ta001", objective="flow_time")
    runs = {"a": [{"makespan": 1300, "value": 14100}]}
    objective = ObjectiveEntry(name="flow_time", code=code)
    study, _ = make_study(tmp_path, runs, [ta001.with_best_known(15000)], objective=objective)
    assert said in printed(study)


def test_values_taken_on_trust_say_so_and_set_no_record(tmp_path):
    study, store = study_of(tmp_path, {"a": [[5]], "b": [[6]]}, {0: 9}, checked=False)
    assert "were not checked" in printed(study) and "New best" not in printed(study)
    assert "were not checked" in blocks_of(study, store)["arpd"].caption
    assert export_table(study)["checked"].to_pylist() == [False, False]
