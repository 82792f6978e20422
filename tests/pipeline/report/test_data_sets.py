"""Reports of instances that share their times, against SciPy and statsmodels on plain means."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import AnovaRM, anova_lm
from statsmodels.stats.libqsturng import qsturng
from statsmodels.stats.multitest import multipletests

from pipeline.report.blocks import Table
from pipeline.report.latex import to_latex
from solvers.api import generate
from tests.pipeline.report.made_up import (
    as_first_released,
    at_level,
    entry,
    instance,
    make_study,
    page_of,
    printed,
    tuning,
)

SIZES = {"even": [4] * 12, "uneven": [8, 2, 1] * 4}


def tables_of(page):
    return {b.name: b for each in page.sections for b in each.blocks if isinstance(b, Table)}


def frame(page, name):
    return pd.DataFrame({each.header: each.values for each in tables_of(page)[name].columns})


@pytest.fixture(scope="module", params=SIZES)
def case(request, tmp_path_factory):
    """The RPD by data set and level, the page, and the study."""
    rng, sizes = np.random.default_rng(1), SIZES[request.param]
    cases = [(n, level) for n, size in enumerate(sizes, 1) for level in range(1, size + 1)]
    luck = rng.integers(0, 3000, (len(sizes), 3)).repeat(sizes, axis=0)
    above = luck + rng.integers(0, 1000, luck.shape) + [0, 1000, 2500]
    index = pd.MultiIndex.from_tuples(cases, names=["data_set", "level"])
    above = pd.DataFrame(above, index, list("abc"))
    study, store = make_study(
        tmp_path_factory.mktemp("shared"),
        {name: (100_000 + above[name]).tolist() for name in above},
        [at_level(*each, best_known=100_000) for each in cases],
        {"a": tuning("b")},
        report={"classes": ["level"]},
    )
    return above / 1000, page_of(study, store), (study, store)


def test_rank_tests(case):
    rpd, page, _ = case
    means, pairs = rpd.groupby("data_set").mean(), frame(page, "pairs")
    leads = [means[second] - means[first] for first, second in zip(pairs.A, pairs.B, strict=True)]
    p = [stats.wilcoxon(lead).pvalue for lead in leads]
    assert list(pairs.p) == pytest.approx(p)
    assert list(pairs["Holm p"]) == pytest.approx(multipletests(p, method="holm")[1])
    assert list(pairs.wins) == [(lead > 0).sum() for lead in leads]
    assert list(pairs["lead of A"]) == pytest.approx([lead.mean() for lead in leads])
    (method,) = (each.blocks[0] for each in page.sections if each.name == "significance")
    assert f"chi-squared {stats.friedmanchisquare(*means.to_numpy().T)[0]:.2f} on 2" in method


def test_analysis_of_variance_and_tukey(case):
    rpd, page, _ = case
    long = rpd.reset_index().melt(["data_set", "level"], var_name="variant", value_name="rpd")
    repeated = AnovaRM(long, "rpd", "data_set", ["variant"], aggregate_func="mean").fit()
    found = frame(page, "anova")
    assert (found.F[0], found.p[0]) == pytest.approx(tuple(repeated.anova_table.iloc[0, [0, 3]]))
    means = long.groupby(["data_set", "variant"], as_index=False).rpd.mean()
    error = anova_lm(ols("rpd ~ C(variant) + C(data_set)", means).fit()).iloc[2]
    hsd = qsturng(0.95, 3, error["df"]) * np.sqrt(error["mean_sq"] / 12)
    tukey = frame(page, "tukey")
    assert list(tukey["to"] - tukey["from"]) == pytest.approx([hsd] * 3, rel=2e-3)
    centres = means.groupby("variant").rpd.mean()
    assert list((tukey["to"] + tukey["from"]) / 2) == pytest.approx(list(centres))


def test_t_tests_take_each_data_set_once_in_a_class(case):
    rpd, page, (study, store) = case
    tests = frame(page, "t-tests").set_index(["level", "A", "B"])
    level = rpd.xs(2, level="level")
    assert tests.p["2", "a", "c"] == pytest.approx(stats.ttest_rel(level.c, level.a).pvalue)
    assert "do not confirm each other" in tables_of(page)["classes-won"].caption

    whole = frame(page_of(study, store, report={"classes": []}), "t-tests").iloc[0]
    means = rpd.groupby("data_set").mean()
    assert (whole["instances"], whole["data sets"]) == (len(rpd), 12)
    assert whole.p == pytest.approx(stats.ttest_rel(means.b, means.a).pvalue)


def test_intervals_resample_data_sets_and_arpd_stays_the_mean_of_the_instances(case):
    rpd, page, _ = case
    means, arpd = rpd.groupby("data_set").mean(), frame(page, "arpd")
    assert list(arpd.ARPD) == pytest.approx(list(rpd.mean()))
    assert list(arpd.get("balanced ARPD", arpd.ARPD)) == pytest.approx(list(means.mean()))
    level = 1 - 2 * stats.norm.sf(np.sqrt(12 / 11) * 2.2010)  # t for 11 degrees, from a table
    options = {"confidence_level": level, "method": "percentile", "rng": 1}
    for row, values in (arpd.iloc[0], means.a), (frame(page, "pairs").iloc[0], means.b - means.a):
        low, high = stats.bootstrap([values], np.mean, **options).confidence_interval
        assert (row["95% from"], row["95% to"]) == pytest.approx((low, high), abs=(high - low) / 20)


def test_tuned_against_default(case):
    rpd, page, _ = case
    means, (found,) = rpd.groupby("data_set").mean(), frame(page, "tuned-against-default").iloc
    expected = stats.ttest_rel(means.b, means.a).confidence_interval()
    assert (found["95% from"], found["95% to"]) == pytest.approx(tuple(expected))


def test_the_page_the_terminal_and_the_exported_tables_say_so(case):
    rpd, page, (study, _) = case
    size = f"{len(rpd)} instances, which are 12 data sets"
    assert size in page.facts
    assert size in page.verdict[0]
    assert size in printed(study)
    for name in "arpd", "pairs", "anova", "tukey", "t-tests", "tuned-against-default":
        assert size in to_latex(tables_of(page)[name])


def levels(data_sets, count):
    return [at_level(n + 1, level + 1) for n in range(data_sets) for level in range(count)]


@pytest.mark.parametrize(
    ("data_sets", "sentence"),
    [
        (1, "One data set cannot show that any difference is significant"),
        (5, "with 5 data sets none could be: comparing 2 variants takes at least 6 data sets"),
        (6, "a is significantly better than b (Wilcoxon test, p = 0.0312)"),
    ],
)
def test_levels_do_not_make_up_for_too_few_data_sets(tmp_path, data_sets, sentence):
    made = levels(data_sets, 8)
    results = {"a": [1000] * len(made), "b": range(1001, 1001 + len(made))}
    assert sentence in " ".join(page_of(*make_study(tmp_path, results, made)).verdict)


@pytest.fixture
def old(tmp_path):
    """A study as release 0.1.0 stored it, tuned on the times of a test instance."""
    made, training = levels(6, 3), [at_level(2, 9), at_level(77, 1)]
    results = {"a": [1000] * 18, "b": range(1001, 1019)}
    variants = {"a": tuning("b", instances=list(map(entry, training)))}
    study, store = make_study(tmp_path, results, made, variants)
    for each in training:
        store.put_instance(each)
    before = printed(study), page_of(study, store).verdict
    as_first_released(store)
    return study, store, before


def test_an_old_manifest_gives_the_same_report_and_is_not_written_to(old):
    study, store, before = old
    files = {path: path.read_bytes() for path in store.path.rglob("*") if path.is_file()}
    assert (printed(study), page_of(study, store).verdict) == before
    assert "p = 0.0312" in before[0]
    assert "a was tuned on 1 instance with the processing times of a test instance" in before[0]
    assert "The times of some test instances were used in tuning" in before[1][-1]
    assert {path: path.read_bytes() for path in store.path.rglob("*") if path.is_file()} == files


def test_an_old_store_that_lost_an_instance_says_so(old):
    study, store, _ = old
    next(store.path.glob(f"instances/{at_level(3, 2).digest}.*")).unlink()
    assert "The store has lost the numbers of 1 instance (i3-2)" in printed(study)


@pytest.mark.parametrize(
    ("problem", "settings", "warned"),
    [
        ("flowshop", {"times": ["1..50", "1..99"]}, True),
        ("flexible_jobshop", {"choices": ["1..2", "1..3"]}, True),
        ("flowshop", {"seed": [1, 2], "jobs": [5, 6]}, False),
        ("setup_flowshop", {"setups": ["1..9", "1..49"]}, False),
    ],
)
def test_other_times_from_the_same_draws_get_a_warning(tmp_path, problem, settings, warned):
    made = [replace(each, best_known=1000) for each in generate(problem, count=2, **settings)]
    text = printed(make_study(tmp_path, {"a": [1010] * len(made)}, made)[0])
    assert ("generated from the same random numbers" in text) == warned


def test_without_shared_times_nothing_is_said_of_data_sets(tmp_path):
    results = {"a": range(1001, 1009), "b": range(1020, 1004, -2)}
    page = page_of(*make_study(tmp_path, results, [instance(n + 1) for n in range(8)]))
    texts = [*page.facts, *page.verdict, *map(to_latex, tables_of(page).values())]
    assert [text for text in texts if "data set" in text] == []
