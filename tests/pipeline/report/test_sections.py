"""The numbers in the tables, against plain computations."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from pipeline.report.blocks import Chart, Table
from pipeline.report.checking import check_factors
from pipeline.report.factors import Factors
from pipeline.report.sections.arpd import arpd_section
from pipeline.report.sections.convergence import EVALUATIONS, SECONDS, read_curves
from pipeline.report.sections.interactions import interaction_section
from pipeline.report.sections.sensitivity import sensitivity_section
from pipeline.report.sections.significance import significance_section
from pipeline.report.sections.variance import variance_section
from pipeline.report.settings import ReportSettings, Sensitivity
from pipeline.study.loading import load_plan
from solvers.errors import InputError
from tests.pipeline.report.made_up import entry, instance, make_study, results_of


def table(section, name):
    (found,) = (each for each in section.blocks if isinstance(each, Table) and each.name == name)
    return {column.header: list(column.values) for column in found.columns}


def factors_of(results, **settings):
    return Factors(results.instances, ReportSettings(**settings))


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """RPD by variant, instance and seed; the first six instances have 10 jobs, the others 2."""
    rpd = np.random.default_rng(1).integers(0, 30, (4, 12, 3)) + 10 * np.arange(4)[:, None, None]
    instances = [instance(n + 1, 100, jobs=10 if n < 6 else 2) for n in range(12)]
    grids = [{"size": size, "heat": heat} for size in (2, 10) for heat in (0.5, 1.0)]
    variants = {name: {"family": "ig", "grid": g} for name, g in zip("abcd", grids, strict=True)}
    makespans = dict(zip("abcd", 100 + rpd, strict=True))
    results = results_of(
        make_study(tmp_path_factory.mktemp("s"), makespans, instances, variants)[0]
    )
    return rpd, results, factors_of(results)


def test_arpd_tables(sample):
    rpd, results, factors = sample
    section = arpd_section(results, factors)
    assert table(section, "arpd")["ARPD"] == pytest.approx(rpd.mean(axis=(1, 2)))
    assert table(section, "arpd-by-class")["jobs"] == ["2", "10", "all"]
    for name, cells in {
        "arpd": rpd[1].mean(axis=1),
        "best": rpd[1].min(axis=1),
        "deviation": rpd[1].std(axis=1, ddof=1),
    }.items():
        expected = [cells[6:].mean(), cells[:6].mean(), cells.mean()]
        assert table(section, f"{name}-by-class")["b"] == pytest.approx(expected)
    assert table(section, "rpd-by-instance")["c"] == pytest.approx(rpd[2].mean(axis=1))
    assert table(section, "makespan-by-class")["b"][0] == pytest.approx(100 + rpd[1, 6:].mean())
    for kind, over in ("best", np.min), ("mean", np.mean), ("worst", np.max):
        found = table(section, "makespan-by-instance")[f"c {kind}"]
        assert found == pytest.approx(100 + over(rpd[2], axis=1))


def test_pairs_count_instances(sample):
    rpd, results, _ = sample
    first = {key: each[0] for key, each in table(significance_section(results), "pairs").items()}
    lead = rpd[1].sum(axis=1) - rpd[0].sum(axis=1)
    assert (first["A"], first["B"]) == ("a", "b")
    assert (first["wins"], first["losses"]) == ((lead > 0).sum(), (lead < 0).sum())
    assert first["95% from"] < first["lead of A"] == pytest.approx(lead.mean() / 3)


def test_t_tests_are_paired_within_a_class(sample):
    rpd, results, factors = sample
    tests = table(variance_section(results, factors), "t-tests")
    row = list(zip(tests["jobs"], tests["A"], tests["B"], strict=True)).index(("10", "b", "d"))
    expected = stats.ttest_rel(rpd[3, :6].mean(axis=1), rpd[1, :6].mean(axis=1))
    assert (tests["t"][row], tests["p"][row]) == pytest.approx(tuple(expected))
    assert min(tests["Holm p"]) == pytest.approx(12 * min(tests["p"]))


def test_classes_won_and_a_class_of_one(tmp_path):
    leads = {2: [10, 11, 12, 13], 3: [3, 9, 5, 13], 4: [-9, 2, -3, 1], 5: [-50, -51, -53], 6: [99]}
    p = [stats.ttest_1samp(leads[jobs], 0).pvalue for jobs in (2, 3, 4, 5)]
    assert max(p[0], p[3]) < 0.05 / 4 and 0.05 / 2 < p[1] < 0.05 < p[2]
    cases = [(jobs, lead) for jobs, each in leads.items() for lead in each]
    instances = [instance(n + 1, jobs=jobs) for n, (jobs, _) in enumerate(cases)]
    makespans = {"a": [1100] * len(cases), "b": [1100 + lead for _, lead in cases]}
    makespans["b"][-1] += 100
    results = results_of(make_study(tmp_path, makespans, instances)[0])
    section = variance_section(results, factors_of(results))
    assert table(section, "t-tests")["p"] == pytest.approx(p)
    won = [each for (each,) in table(section, "classes-won").values()]
    assert won == ["a", "b", 2, 2, 1, 2, 1, 1]


def test_t_tests_against_the_best_are_corrected_for_all_pairs(tmp_path):
    makespans = 1000 + np.random.default_rng(2).integers(0, 30, (8, 10))
    makespans[3] -= 40
    results = results_of(make_study(tmp_path, dict(zip("abcdefgh", makespans, strict=True)))[0])
    tests = table(variance_section(results, factors_of(results, classes=[])), "t-tests")
    assert tests["A"] == ["d"] * 7
    assert min(tests["Holm p"]) == pytest.approx(28 * min(tests["p"]))


def test_interactions_over_factors_and_parameters(sample):
    rpd, results, factors = sample
    section = interaction_section(results, factors)
    assert table(section, "ARPD by jobs")["a"] == pytest.approx(
        [rpd[0, 6:].mean(), rpd[0, :6].mean()]
    )
    by_size = table(section, "ARPD of ig by size")
    assert by_size["size"] == ["2", "10"]
    assert by_size["heat 1"] == pytest.approx([rpd[1].mean(), rpd[3].mean()])
    blocks = interaction_section(results, factors_of(results, factors=["heat", "machines"])).blocks
    assert [each.title for each in blocks if isinstance(each, Chart)] == ["ARPD of ig by heat"]
    assert "no plot over machines" in blocks[0]


def test_sensitivity_pairs_instances_and_drops_incomplete_sets(tmp_path):
    makespans = {
        (1, "x"): [150, 120, 100],
        (1, "y"): [260, 200, 200],
        (1, "z"): [None, 900, 300],
        (2, "x"): [400, 300, 100],
    }
    cases = [
        (*key, *each)
        for key, row in makespans.items()
        for each in zip((1, 2, 10), row, strict=True)
    ]
    instances = [
        instance(number, None, theta=theta, replicate=replicate, transporters=count)
        for number, (theta, replicate, count, _) in enumerate(cases)
    ]
    results = results_of(make_study(tmp_path, {"a": [case[3] for case in cases]}, instances)[0])
    found = table(sensitivity_section(results, factors_of(results)), "sensitivity")
    assert found["theta"] == ["1"] * 3 + ["2"] * 3
    assert found["a"] == pytest.approx([40, 10, 0, 300, 200, 0])
    named = Sensitivity(factor="transporters", reference=1.0, lines="theta")
    found = table(
        sensitivity_section(results, factors_of(results, sensitivity=named)), "sensitivity"
    )
    assert found["a"][3:] == pytest.approx([0, -25, -75])


def test_sensitivity_refuses_instances_that_cannot_be_paired(sample):
    factors = factors_of(results := sample[1], sensitivity={"factor": "jobs"})
    (sentence,) = sensitivity_section(results, factors).blocks
    assert "cannot be paired" in sentence


@pytest.mark.parametrize("axis", [SECONDS, EVALUATIONS])
def test_curves_equal_step_functions_read_run_by_run(tmp_path, axis):
    rng = np.random.default_rng(3)

    def curve():
        moments = np.sort(rng.integers(1, 3000, rng.integers(1, 6))).tolist()
        levels = np.sort(rng.integers(1000, 1200, len(moments)))[::-1].tolist()
        return {
            "makespan": levels[-1],
            axis.total: 4000,
            axis.curve: moments,
            "curve_value": levels,
        }

    cells = [[curve() for _ in range(seeds)] for seeds in (1, 4, 2, 3)]
    instances = [instance(number, best_known=900 + 20 * number) for number in range(4)]
    study, _ = make_study(tmp_path, {"a": cells, "b": [2000] * 3}, instances)
    line = study.read(lambda snapshot: read_curves(snapshot, results_of(study), axis))[0]

    def at(run, moment):
        steps = zip(run[axis.curve], run["curve_value"], strict=True)
        return min(level for when, level in steps if when <= moment * (1 + 1e-9))

    compared = list(zip(instances, cells[:3], strict=False))
    for moment, arpd in zip(line.x, line.y, strict=True):
        means = [np.mean([at(r, moment) for r in runs]) / i.best_known for i, runs in compared]
        assert arpd == pytest.approx(100 * (np.mean(means) - 1))
    last_to_begin = max(run[axis.curve][0] for _, runs in compared for run in runs)
    assert last_to_begin <= line.x[0] < 1.11 * last_to_begin
    assert len(line.x) > 2
    assert line.y[-1] == pytest.approx(results_of(study).average[0])


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"classes": ["job"]}, "classes: .* no factor 'job'. Did you mean 'jobs'"),
        ({"classes": ["rho"]}, "classes: "),
        ({"factors": ["rho", "thet"]}, "factors: .*'theta'"),
        ({"sensitivity": {"factor": "theta", "reference": 3}}, "sensitivity.reference: .*1, 2"),
        ({"sensitivity": {"factor": "theta", "lines": "theta"}}, "sensitivity.lines: "),
    ],
)
def test_a_report_section_is_checked(section, message):
    instances = [entry(instance(theta, theta=theta)) for theta in (1, 2)]
    with pytest.raises(InputError, match=f"^{message}"):
        check_factors(ReportSettings(**section), instances, ["rho"])


def test_the_manual_has_every_setting_and_a_valid_example(tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "report.md").read_text()
    keys = [*ReportSettings.model_fields, *Sensitivity.model_fields]
    assert [key for key in keys if f"| `{key}` |" not in manual] == []
    (tmp_path / "a.yaml").write_text(re.search("```yaml\n(.*?)```", manual, re.DOTALL)[1])
    assert [variant.name for variant in load_plan(tmp_path / "a.yaml").variants] == ["aso"]
