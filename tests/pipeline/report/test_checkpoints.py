"""The comparison and the export at a share of the budget."""

import pandas as pd
import pytest

import shoplab
from pipeline.store.shares import sixtieths_of
from solvers.errors import InputError
from tests.pipeline.report.made_up import FAILED, composed, instance, make_study

BUDGET = {"seconds": 6.0}


def curve(values, exact=True):
    """`values` has the best value by the sixtieth of six seconds in which it was found."""
    return {
        "makespan": min(values.values()),
        "cpu_seconds": 6.0,
        "curve_seconds": [at / 10 - 0.01 for at in values],
        "curve_evaluations": list(values),
        "curve_value": list(values.values()),
        "curve_makespan": list(values.values()),
        "curve_sixtieths": list(values) if exact else None,
    }


def exported(store, at):
    shoplab.export("study", store.path.parent / "at.csv", at=at, store=store.path)
    return pd.read_csv(store.path.parent / "at.csv")


@pytest.mark.parametrize(
    ("share", "sixtieths"), [(0.25, 15), ("1/3", 20), (0.333, 20), ("50 %", 30), (1, 60)]
)
def test_a_share_as_people_write_it(share, sixtieths):
    assert sixtieths_of(share) == sixtieths


@pytest.mark.parametrize("share", [0, -0.5, 30, "1/0", "nan", "half", True, None, 0.33, 1e-9])
def test_any_other_share_is_refused(share):
    with pytest.raises(InputError, match=r"share of the budget|nearest is 1/(3|60)"):
        sixtieths_of(share)


def test_the_leader_changes_with_the_share(tmp_path):
    results = {
        "quick": [curve({1: 1100 + n, 20: 1050 + n, 21: 1040 + n}) for n in range(8)],
        "slow": [curve({2: 1300 + n, 45: 1000 + n}) for n in range(8)],
    }
    instances = [instance(n + 1, jobs=2 + n // 4) for n in range(8)]
    variants = {"quick": {"plans_ahead": False}, "slow": {"plans_ahead": True}}
    _, store = make_study(
        tmp_path, results, instances, variants, budget=BUDGET, checkpoints=[15, 20]
    )
    report = composed(store)
    overview = report.numbers("checkpoints")
    assert overview["share of the budget"] == ["1/4", "1/3", "1"]
    assert overview["quick"] == pytest.approx([10.35, 5.35, 4.35])
    assert report.numbers("arpd-by-class-at-1/3")["slow"] == pytest.approx([30.15, 30.55, 30.35])
    assert (report.numbers("pairs-at-1/3")["A"], report.numbers("pairs")["A"]) == (
        ["quick"],
        ["slow"],
    )
    assert "slow plans its search from its whole" in report.tables["pairs-at-1/4"].caption
    rows = exported(store, "1/3")
    assert rows.groupby("variant").rpd.mean().tolist() == pytest.approx([5.35, 30.35])
    assert (rows.makespan == rows.value).all() and rows.exact.all()
    assert set(rows.cpu_seconds) == {2}


def test_a_run_without_a_result_yet_gets_none_and_its_instance_is_left_out(tmp_path):
    early, late = curve({1: 1100}), curve({40: 1000})
    results = {"a": [[early, early], [early, late], [early, FAILED]]}
    _, store = make_study(tmp_path, results, budget=BUDGET, checkpoints=[30])
    report = composed(store)
    assert report.numbers("checkpoints")["instances"] == [2, 3]
    assert "1 run of a had no result yet" in report.tables["arpd-at-1/2"].warning
    rows = exported(store, 0.5)
    assert rows.status.tolist() == ["ok", "ok", "ok", "no result", "ok", "failed"]
    assert (rows.value.isna() == (rows.status != "ok")).all()


def test_older_runs_are_read_from_their_thinned_curves_and_say_so(tmp_path):
    results = {"a": [curve({1: 1200, 10: 1100, 50: 1000}, False), curve({5: 1050}, False)]}
    _, store = make_study(tmp_path, results, budget=BUDGET, checkpoints=[30])
    rows = exported(store, 0.5)
    assert (rows.value.tolist(), rows.exact.tolist()) == ([1100, 1050], [False, True])
    assert "1 run of a" in (warning := composed(store).tables["arpd-at-1/2"].warning)
    assert "thinned curve" in warning


def test_a_share_needs_a_budget_and_a_file(tmp_path):
    _, store = make_study(tmp_path, {"a": [1100]})
    with pytest.raises(InputError, match="a has no budget"):
        exported(store, 0.5)
    with pytest.raises(InputError, match="--at goes with --output alone"):
        shoplab.export("study", schedules=tmp_path / "best", at=0.5, store=store.path)
