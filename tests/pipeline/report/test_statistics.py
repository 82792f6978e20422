from functools import cache
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.libqsturng import qsturng
from statsmodels.stats.multitest import multipletests

from pipeline.report.statistics.data_sets import DataSets
from pipeline.report.statistics.means import Intervals, blocked_anova, group_means, paired_t
from pipeline.report.statistics.pairs import MOST_VARIANTS, Pair, alike_groups, decide
from pipeline.report.statistics.ranks import (
    friedman,
    holm,
    instances_needed,
    mean_ranks,
    signed_rank,
)
from pipeline.report.statistics.ties import settle


def test_dust_is_a_tie_even_across_a_rounding_boundary():
    settled = settle(np.array([0.1 + 0.2, 0.3, 5e-10 - 1e-16, 5e-10 + 1e-16, 0.3 + 1e-8, np.nan]))
    assert settled[0] == settled[1] < settled[4]
    assert settled[2] == settled[3]
    assert np.isnan(settled[5])


def test_signed_rank_on_darwins_maize():
    """Fisher's differences in height. The rank sums are 96 and 24."""
    heights = np.array([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75], dtype=float)
    test = signed_rank(heights)
    assert test.p == pytest.approx(stats.wilcoxon(heights, method="exact").pvalue)
    assert test.p == pytest.approx(0.04126, abs=1e-5)
    assert test.effect == pytest.approx((96 - 24) / 120)


@given(st.lists(st.integers(-4, 4), max_size=9))
def test_signed_rank_with_ties_and_dust_equals_enumeration(whole):
    nonzero = np.array([each for each in whole if each])
    ranks = stats.rankdata(np.abs(nonzero))
    sums = [abs(np.dot(signs, ranks)) for signs in product((-1, 1), repeat=len(ranks))]
    expected = np.mean(np.array(sums) >= abs(np.dot(np.sign(nonzero), ranks)))
    offsets = np.arange(len(whole)) * 0.7
    assert signed_rank((np.array(whole) / 10 + offsets) - offsets).p == pytest.approx(expected)


def test_signed_rank_on_many_instances_equals_scipy():
    differences = np.random.default_rng(1).integers(-5, 7, 300).astype(float)
    assert signed_rank(differences).p == pytest.approx(stats.wilcoxon(differences).pvalue)


@pytest.mark.parametrize("seed", range(4))
def test_friedman_with_ties_equals_scipy(seed):
    values = np.random.default_rng(seed).integers(0, 4, (12, 3 + seed)).astype(float)
    assert friedman(values)[:2] == pytest.approx(tuple(stats.friedmanchisquare(*values.T)))


def test_friedman_by_hand():
    """Rank sums 5, 8 and 11 on four instances: 12 / 48 * (25 + 64 + 121) - 48 = 4.5."""
    values = np.array([[1, 2, 3], [10, 30, 20], [0.2, 0.1, 0.3], [7, 8, 9]])
    assert mean_ranks(values) == pytest.approx([5 / 4, 8 / 4, 11 / 4])
    assert friedman(values) == pytest.approx((4.5, np.exp(-4.5 / 2), 4.5 / 8))


def test_t_anova_and_tukey_on_students_sleep_data():
    """Student (1908). The paired t is 4.0621 with p 0.002833 and the interval 0.7001 to 2.4599."""
    first = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0]
    second = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]
    test, anova = paired_t(np.subtract(second, first)), blocked_anova(np.c_[first, second])
    assert (test.t[0], np.sqrt(anova.f[0])) == pytest.approx((4.0621, 4.0621), abs=1e-4)
    assert (test.p[0], anova.p[0]) == pytest.approx((0.002833, 0.002833), abs=1e-6)
    assert (1.58 - test.margin[0], 1.58 + anova.hsd) == pytest.approx((0.7001, 2.4599), abs=1e-4)


def test_holm_by_hand():
    assert holm(np.array([0.01, 0.04, 0.03, 0.005]), 4) == pytest.approx([0.03, 0.06, 0.06, 0.02])


@pytest.mark.parametrize("untested", [0, 3])
def test_holm_equals_statsmodels(untested):
    p = [0.3, 0.001, 0.02, 0.02, 0.0, 0.021, 0.9, 1.0]
    expected = multipletests(p + [1.0] * untested, method="holm")[1][: len(p)]
    assert holm(np.array(p), len(p) + untested) == pytest.approx(expected)


@pytest.mark.parametrize("variants", [2, 3, 6])
def test_the_instances_needed_are_just_enough(variants):
    needed = instances_needed(variants * (variants - 1) // 2)
    for instances in needed - 1, needed:
        decision = decide(np.tile(np.arange(variants, dtype=float), (instances, 1)))
        assert (decision.pairs[0].winner == 0) == (instances == needed)


@pytest.mark.parametrize("variants", [2, 4])
def test_anova_and_tukey_equal_statsmodels(variants):
    rng = np.random.default_rng(2)
    values = rng.normal(size=(9, variants)) + rng.normal(size=(9, 1)) + np.arange(variants) / 2
    instance, variant = np.indices(values.shape).reshape(2, -1)
    frame = pd.DataFrame({"rpd": values.ravel(), "instance": instance, "variant": variant})
    expected = anova_lm(ols("rpd ~ C(variant) + C(instance)", frame).fit())
    anova = blocked_anova(values)
    assert anova.squares == pytest.approx(list(expected["sum_sq"]))
    assert anova.freedom == list(expected["df"])
    assert anova.p == pytest.approx(list(expected["PR(>F)"][:2]))
    error = expected.iloc[2]
    hsd = qsturng(0.95, variants, error["df"]) * np.sqrt(error["mean_sq"] / 9)
    assert anova.hsd == pytest.approx(hsd, rel=2e-3)


def test_anova_needs_a_residual():
    assert blocked_anova(np.array([[0.1, 0.3], [0.7, 0.9], [1.1, 1.3]])) is None


def test_t_tests_by_group_equal_scipy():
    differences = np.array([1.0, 2.5, -0.5, 4.0, 0.1 + 0.2, 0.3, 7.0])
    test = paired_t(differences, np.array([0, 0, 0, 0, 1, 1, 2]))
    expected = stats.ttest_1samp(differences[:4], 0)
    assert (test.t[0], test.p[0]) == pytest.approx((expected.statistic, expected.pvalue))
    assert test.mean[0] + test.margin[0] == pytest.approx(expected.confidence_interval().high)
    assert np.isnan(test.p[1:]).all()


def test_group_means_leave_out_what_is_missing():
    values = np.array([[1, np.nan], [3, 4], [5, np.nan]])
    np.testing.assert_equal(group_means(values, np.array([0, 0, 1])), [[2, 4], [5, np.nan]])


@pytest.mark.parametrize("instances", [3, 10, 2500])
def test_intervals_cover_the_mean(instances):
    intervals, rng = Intervals(instances), np.random.default_rng(3)
    ends = np.array([intervals.around(rng.normal(size=instances)) for _ in range(600)])
    assert 0.92 < np.mean((ends[:, 0] < 0) & (ends[:, 1] > 0)) < 0.98


def test_the_bootstrap_equals_scipy_at_the_expanded_level():
    values = np.random.default_rng(4).exponential(size=15)
    level = 1 - 2 * stats.norm.sf(np.sqrt(15 / 14) * 2.1448)  # t for 14 degrees, from a table
    options = {"confidence_level": level, "method": "percentile", "rng": 1}
    expected = stats.bootstrap([values], np.mean, **options).confidence_interval
    assert Intervals(15).around(values) == pytest.approx(tuple(expected), rel=0.04)


def test_the_bootstrap_is_seeded():
    values = np.random.default_rng(4).exponential(size=12)
    assert Intervals(12).around(values) == Intervals(12).around(values)


def called_different(rng, instances, variants, lead=0.0):
    """Whole makespans on instances of different scale; the variants sorted as the report does."""
    noise = rng.exponential(rng.uniform(1, 8, (instances, 1, 1)), (instances, variants, 3))
    noise[:, 1:] += lead
    rpd = (noise.round() / rng.uniform(5, 50, (instances, 1, 1))).mean(axis=2)
    pairs = decide(rpd[:, np.argsort(rpd.mean(axis=0))]).pairs
    return any(pair.winner is not None for pair in pairs)


@pytest.mark.parametrize(("instances", "variants"), [(12, 2), (60, 2), (20, 3), (30, 6)])
def test_identical_variants_are_called_different_at_most_one_time_in_twenty(instances, variants):
    rng = np.random.default_rng(5)
    false_alarms = sum(called_different(rng, instances, variants) for _ in range(600))
    assert 3 < false_alarms <= stats.binom.ppf(0.99, 600, 0.05)


def alarms(rng, sizes, variants, grouped=True):
    """What each test says of identical variants, on data sets with so many instances each.

    A variant's luck on a data set holds at all its levels, as when both use the same seeds.
    """
    owner = np.repeat(np.arange(len(sizes)), sizes)
    level = np.concatenate([np.arange(size) for size in sizes])
    luck = rng.exponential(rng.uniform(1, 8, (len(sizes), 1)), (len(sizes), variants))
    rpd = (luck[owner] + rng.exponential(2, (len(owner), variants))).round() / 10
    data_sets = DataSets(map(str, owner if grouped else range(len(owner))))
    sample = data_sets.means(rpd)
    lead, anova = sample[:, 1] - sample[:, 0], blocked_anova(sample)
    decision = decide(sample[:, np.argsort(rpd.mean(axis=0))])
    by_class, classes = data_sets.means_by_class(rpd, level % 4)
    p = paired_t(by_class[:, 1] - by_class[:, 0], classes).p
    low, high = intervals_for(len(lead)).around(lead)
    return {
        "verdict": any(pair.winner is not None for pair in decision.pairs),
        **({"Friedman": decision.friedman.p < 0.05} if variants > 2 else {}),
        "analysis of variance": anova.p[0] < 0.05,
        "Tukey": np.ptp(sample.mean(axis=0)) > anova.hsd,
        "t-tests by class": holm(p, len(p)).min() < 0.05,
        "tuned against default": paired_t(lead).p[0] < 0.05,
        "interval of a lead": low > 0 or high < 0,
    }


intervals_for = cache(Intervals)
DESIGNS = {"even": ([32] * 10, 2), "four variants": ([4] * 30, 4), "uneven": ([32, 4, 1] * 5, 3)}


def alarm_rates(design, studies, grouped=True):
    rng = np.random.default_rng(5)
    return pd.DataFrame(alarms(rng, *DESIGNS[design], grouped) for _ in range(studies)).mean()


@pytest.mark.parametrize(
    "design", [pytest.param(each, marks=[pytest.mark.slow] * (each != "even")) for each in DESIGNS]
)
def test_shared_times_raise_no_more_false_alarms_in_any_test(design):
    rates = alarm_rates(design, 400)
    assert rates.between(0.005, stats.binom.ppf(0.999, 400, 0.05) / 400).all(), rates


def test_counting_the_copies_would_raise_them_in_every_test():
    assert (alarm_rates("even", 50, grouped=False) > 0.3).all()


def test_a_real_difference_is_found():
    rng = np.random.default_rng(6)
    assert sum(called_different(rng, 30, 4, lead=4) for _ in range(40)) >= 36


def test_the_correction_counts_the_pairs_that_are_not_tested():
    variants = MOST_VARIANTS + 5
    decision = decide(np.tile(np.arange(variants, dtype=float), (20, 1)))
    assert {pair.second for pair in decision.pairs if pair.first == 0} == set(range(1, variants))
    assert decision.pairs[0].corrected == pytest.approx(variants * (variants - 1) / 2 * 2 / 2**20)


@given(st.lists(st.booleans(), min_size=21, max_size=21), st.permutations(range(7)))
def test_variants_share_a_bar_exactly_if_they_do_not_differ(differ, order):
    pairs = [
        Pair(first, second, 0, 0, 0, 0.0, 0.0, 0.0, first if different else None)
        for (first, second), different in zip(combinations(range(7), 2), differ, strict=True)
    ]
    groups = alike_groups(order, pairs)
    for pair in pairs:
        assert any({*pair[:2]} <= {*group} for group in groups) == (pair.winner is None)
