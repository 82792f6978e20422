"""The analysis of variance of a grid's parameters, against statsmodels."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import AnovaRM, anova_lm

from pipeline.report.statistics.factorial import factorial_effects
from tests.pipeline.report.made_up import composed, instance, make_study

LEVELS = {"removed": [8, 2, 4], "heat": [0.5, 1.0], "search": [True, False]}


def grid_study(folder, without=0):
    rng, results, variants, rows = np.random.default_rng(4), {}, {}, []
    for levels in [*product(*LEVELS.values())][without:]:
        grid = dict(zip(LEVELS, levels, strict=True))
        effect = 5 * grid["removed"] + 8 * grid["removed"] * grid["search"]
        makespans = 1000 + effect + 20 * np.arange(7)[:, None] + rng.integers(0, 30, (7, 2))
        results[str(grid)], variants[str(grid)] = makespans, {"family": "ig", "grid": grid}
        rows += [grid | {"i": i, "rpd": m.mean() / 10 - 100} for i, m in enumerate(makespans)]
    instances = [instance(n + 1, jobs=2 + n // 4) for n in range(7)]
    return composed(make_study(folder, results, instances, variants)[1]), pd.DataFrame(rows)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return grid_study(tmp_path_factory.mktemp("grid"))


def test_effects_agree_with_statsmodels(grid):
    report, runs = grid
    ours = pd.DataFrame(report.numbers("anova-ig")).set_index("source")
    pooled = anova_lm(ols("rpd ~ C(removed) * C(heat) * C(search) + C(i)", runs).fit())
    repeated = AnovaRM(runs, "rpd", "i", list(LEVELS)).fit().anova_table
    assert len(ours) == len(pooled) == len(repeated) + 2
    for effect, own in repeated.iterrows():
        row = ours.loc[effect.replace(":", " x ")]
        theirs = pooled.loc[":".join(f"C({each})" for each in effect.split(":"))]
        assert row.tolist() == pytest.approx([*theirs, own["Pr > F"]])
    assert ours.loc["residual"].iloc[:3].tolist() == pytest.approx([*pooled.loc["Residual"]][:3])
    assert "largest F first: search, removed and removed x search." in report.text


def test_each_parameter_has_a_means_plot_with_tukey_intervals(grid):
    report, runs = grid
    assert {f"means-ig-{name}" for name in [*LEVELS, "removed x search"]} <= set(report.charts)
    found = report.numbers("means-ig-removed")
    assert found["removed"] == ["2", "4", "8"]
    assert found["ARPD"] == pytest.approx(runs.groupby("removed").rpd.mean().tolist())
    cells = runs.groupby(["i", "removed"], as_index=False).rpd.mean()
    errors = [
        (ols("rpd ~ C(removed) * C(heat) * C(search) + C(i)", runs).fit(), 28),
        (ols("rpd ~ C(removed) + C(i)", cells).fit(), 7),
    ]
    hsd = max(
        stats.studentized_range.ppf(0.95, 3, fit.df_resid) * np.sqrt(fit.mse_resid / count)
        for fit, count in errors
    )
    assert np.subtract(found["to"], found["from"]) == pytest.approx([hsd] * 3, rel=1e-4)


def test_bold_marks_the_better_value_of_a_parameter(grid):
    columns = grid[0].tables["ARPD of ig by removed"].columns[1:]
    assert [list(each.bold) for each in columns] == [[True, False, False]] * 2


def test_an_incomplete_grid_is_not_analysed(tmp_path):
    report, _ = grid_study(tmp_path, without=1)
    assert "anova-ig" not in report.tables and "Only 11 of its 12 combinations" in report.text


def test_the_effects_of_many_parameters_add_up():
    values = np.random.default_rng(1).normal(size=(4, 2, 3, 2, 2, 2))
    effects = factorial_effects(values)
    between = 4 * ((values.mean(axis=0) - values.mean()) ** 2).sum()
    assert sum(each.squares for each in effects) == pytest.approx(between)
    assert sum(each.freedom for each in effects) == 47
    assert sum(each.own.squares for each in effects) == pytest.approx(effects[0].pooled.squares)


def test_an_effect_that_only_varies_between_instances_raises_few_alarms():
    rng, alarms = np.random.default_rng(2), 0
    for _ in range(400):
        values = rng.normal(size=(10, 2, 3, 3)) + 3 * rng.normal(size=(10, 2, 1, 1))
        alarms += factorial_effects(values)[0].is_significant
    assert alarms / 400 < 0.08
