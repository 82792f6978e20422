"""What the terminal says. The page shows the same sentences."""

import re
from dataclasses import replace

import numpy as np
import pytest
import yaml
from scipy import stats

from pipeline.report.tuned import settings_yaml
from pipeline.tracking.summaries import summarise
from solvers.api import generate
from solvers.sets.taillard import taillard_instance
from tests.pipeline.report.made_up import (
    FAILED,
    instance,
    make_study,
    printed,
    results_of,
    run,
    tuning,
)

TEN = np.arange(1010, 1020)
STEPS = np.array([3, 9, 4, 7, 1, 8, 2, 6, 5, 10])


@pytest.fixture
def said(tmp_path):
    def say(results, *args, **keys):
        text = printed(make_study(tmp_path, results, *args, **keys)[0])
        assert not re.search(r"\b(nan|inf|None)\b", text)
        return text

    return say


def test_arpd_weighs_instances_and_not_runs(tmp_path):
    study, _ = make_study(tmp_path, {"a": [[1010, 1020, 1030], [1100, FAILED, None]]})
    assert results_of(study).average.tolist() == pytest.approx([(2 + 10) / 2])
    assert "On 1 compared instance, the mean of a rests on fewer than the 3 seeds" in printed(study)


def test_tuning_runs_move_the_reference_but_are_not_averaged(tmp_path):
    made = instance(1, best_known=None)
    study, _ = make_study(tmp_path, {"a": [1100]}, [made], extra=[run("a", made, 9, 1000, "tune")])
    assert results_of(study).average.tolist() == [10]
    assert "above the best makespan that this study found" in printed(study)


def test_a_clear_winner(said):
    text = said({"worse": TEN + STEPS, "better": TEN})
    assert "better is best, with an ARPD of 1.450% on 10 instances, 0.550 points below" in text
    assert "significantly better than worse (Wilcoxon test, p = 0.0020)" in text


def test_the_verdict_names_what_is_not_significant(said):
    text = said({"a": TEN, "b": TEN + STEPS - 5, "c": TEN + 50, "d": TEN + 45 + STEPS})
    assert "No variant is clearly best. a has the lowest ARPD" in text
    assert "a is not significantly different from b." in text
    assert "It is significantly better than c and d" in text
    assert "There is no significant difference between c and d." in text


@pytest.mark.parametrize(("taken", "told"), [(1.2, False), (3.0, True)])
def test_a_lead_that_took_more_time_is_called_so(said, taken, told):
    slow = [{"makespan": int(each), "cpu_seconds": taken} for each in TEN]
    text = said({"slow": slow, "quick": TEN + STEPS})
    assert (
        "a run of slow took 3.000 CPU seconds on average, and one of quick 1.000" in text
    ) == told
    assert ("not equal" in text) == told


def test_a_short_time_does_not_read_as_zero(said):
    assert "0.00012" in said({"a": [{"makespan": 1010, "cpu_seconds": 0.000123}]})


def test_the_lowest_arpd_may_lose_instance_by_instance(said):
    text = said({"lucky": [1001] * 19 + [1000], "steady": [1000] * 19 + [1500]})
    assert "No variant is clearly best. lucky has the lowest ARPD" in text
    assert "lucky is significantly worse than steady instance by instance" in text


def test_equal_means_of_different_seeds_tie(said):
    instances = [instance(number, best_known=977 + number) for number in range(1, 31)]
    seeds = {"a": [1001, 1002, 1012], "b": [1005] * 3, "c": [1012, 1002, 1001]}
    text = said({name: [each] * 30 for name, each in seeds.items()}, instances)
    assert "a, b and c tie on every instance" in text


@pytest.mark.parametrize(
    ("results", "sentence"),
    [
        ({"a": TEN}, "With one variant there is nothing to compare it with."),
        ({"a": [[1001] * 30], "b": [[1002] * 30]}, "One instance cannot show"),
        ({"a": TEN, "b": TEN + 1}, "With one seed, nothing can be said about the spread"),
        ({"a": TEN[:5], "b": TEN[:5] + 9}, "2 variants takes at least 6 instances"),
        ({"a": TEN, "b": TEN[::-1]}, "a and b share the lowest ARPD"),
        ({"a": [FAILED], "b": [None]}, "nothing can be concluded"),
    ],
)
def test_what_cannot_be_concluded_is_said(said, results, sentence):
    assert sentence in said(results)


def test_only_instances_that_all_finished_are_compared(said):
    text = said({"a": [1010, 1010, 1900], "b": [1020, 1020, FAILED], "c": [FAILED] * 3})
    assert "a has the lowest ARPD, 1.000% on 2 instances" in text
    assert "1 of 3 instances, because not every variant has a result there (i3)" in text
    assert "Left out of the comparison: c (no finished run)" in text
    assert re.search(r"3 runs of c failed.*KeyError: 'rho'", text)


def test_a_variant_with_no_instance_in_common_is_left_out(said):
    text = said({"c": [None, None, 1000], "a": [1010, 1010], "b": [1020, 1020]})
    assert "c (no finished instance in common with the others)" in text
    assert "1.000% on 2 instances" in text
    assert "4 of 9 comparison runs are missing" in text


def test_a_reference_of_zero(said):
    instances = [instance(0, best_known=0), instance(1)]
    text = said({"a": [0, 1010], "b": [[0, 5], 1020]}, instances)
    assert "the lowest ARDI, 25.000 on 2 instances" in text and "Left out" not in text


def test_a_running_study_is_provisional(tmp_path):
    study, store = make_study(tmp_path, {"a": [1010, None]}, state="running")
    assert "The study was interrupted: 1 of 2 comparison runs is missing" in printed(study)
    with store.writer("study", print):
        assert "The study is still running" in printed(study)


def test_a_damaged_file_is_named(tmp_path):
    study, _ = make_study(tmp_path, {"a": [1010]})
    (path,) = study.read(lambda snapshot: snapshot.paths)
    path.unlink()
    assert f"{path.name} is missing, so its runs are left out" in printed(study)


def test_budgets_overruns_and_cpu_models(said):
    slow = {"makespan": 1010, "cpu_seconds": 3.0, "cpu_model": "CPU B"}
    own = {"own": {"budget": {"seconds": 5}, "own_budget": True}}
    results = {"slow": [slow, 1010], "fair": [1020] * 2, "own": [slow] * 2}
    text = said(
        results, [instance(n, jobs=4) for n in (1, 2)], own, budget={"ms_per_operation": 250}
    )
    assert "own has its own budget, 5 s, where the study's is 250 ms per operation" in text
    assert "slow overran its time in 1 run" in text and "3.000 CPU seconds of its 1 s" in text
    assert text.count("overran") == 1
    assert "2 CPU models" in text and "On 2 of the 2 pairs of an instance and a seed" in text


def test_cpu_models_that_all_variants_share_favour_none(said):
    results = [{"makespan": 1010, "cpu_model": "CPU B"}, 1020]
    text = said({"a": results, "b": results})
    assert "2 CPU models" in text and "all variants had the same model" in text


def test_cpu_models_do_not_matter_without_a_clock(said):
    planned, outcome = run("a", instance(2), 1, {"makespan": 1010, "cpu_model": "CPU B"})
    assert "CPU B" not in said(
        {"a": [1010, None]}, extra=[(planned._replace(timed=False), outcome)]
    )


def test_only_a_makespan_below_the_best_known_is_news(said):
    text = said({"a": [[999, 998], [1000, 1000]]})
    assert re.findall("New best-known makespan on (.*), where", text) == ["i1: 998"]
    assert "where 1000 is the study's `best_known`" in text


@pytest.mark.parametrize(
    ("given", "found", "words"),
    [
        (1300, 1286, "1286 beats the study's `best_known` of 1300"),
        (1300, 1278, "That is no record: 1278 is published."),
        (1300, 1277, "New best-known makespan on mine: 1277, where 1278 is the best published"),
        (1278, 1277, "New best-known makespan on mine: 1277, where 1278 is the best published"),
        (1270, 1269, "New best-known makespan on mine: 1269, where 1270 is the study's"),
    ],
)
def test_a_record_must_beat_what_is_published_for_those_numbers(said, given, found, words):
    """Taillard gives 1278 for his first instance."""
    text = said({"a": [found]}, [replace(taillard_instance(1), name="mine", best_known=given)])
    assert words in text
    assert ("New best-known" in text) == (found < 1278)


@pytest.mark.parametrize(("name", "news"), [("old/VFR10_5_2_Gap", False), ("ta001", True)])
def test_a_name_stands_in_only_where_the_published_numbers_are_unknown(said, name, news):
    (made,) = generate("flowshop", jobs=10 if "VFR" in name else 20, machines=5)
    text = said({"a": [5000]}, [replace(made, name=name, best_known=6000)])
    assert ("New best-known" in text, "no record" in text) == (news, not news)


@pytest.mark.parametrize(
    ("results", "known", "headline"),
    [
        ({"a": [1010, 1020]}, None, "2 instances, so its ARPD is always 0."),
        ({"a": [1010, 1020], "b": [FAILED] * 2}, None, "2 instances, so its ARPD is always 0."),
        ({"a": [[1010, 1030]] * 2}, None, "2 instances, so its ARPD shows only how far its seeds"),
        ({"a": [1010, 1020]}, 1000, "1 of 2 instances. On the other 1 its ARPD is 2.000%."),
    ],
)
def test_a_variant_that_is_its_own_reference_is_called_so(said, results, known, headline):
    text = said(results, [instance(1, None), instance(2, known)])
    assert f"a is its own reference on {headline}" in text
    assert "the best makespan that a itself found" in text
    assert "ARPD of" not in text


@pytest.mark.parametrize(("known", "tag"), [(None, "its own runs"), (1000, None)])
def test_mlflow_tags_a_variant_that_is_its_own_reference(tmp_path, known, tag):
    study, _ = make_study(tmp_path, {"a": [1000]}, [instance(1, known)])
    (record,) = study.read(lambda runs: summarise("study", study.manifest, runs)).values()
    assert record.tags.get("reference") == tag


def test_reaching_the_best_known_values_is_no_own_reference(said):
    text = said({"a": [1000, 1000]})
    assert "a has an ARPD of 0.000% on 2 instances." in text
    assert "own reference" not in text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (-STEPS, "Tuning beat the defaults:"),
        (STEPS - 6, "Tuning did not beat the defaults significantly:"),
        (STEPS - 5, "Tuning did not beat the defaults:"),
        (STEPS, "Tuning did not beat the defaults, it did worse:"),
    ],
)
def test_tuned_against_default(said, change, words):
    text = said({"plain": TEN, "tuned": TEN + change}, variants={"tuned": tuning("plain")})
    low, high = stats.ttest_1samp(change / 10 * np.sign(change.mean()), 0).confidence_interval()
    assert words in text
    assert f"(95% t interval {low:.3f} to {high:.3f})" in text


def test_tunings_that_prove_nothing(said):
    variants = {
        "same": tuning("plain") | {"params": {}},
        "busy": tuning("plain", tuned=None) | {"params": None},
        "leaky": tuning("plain", overlap=["i1"]),
    }
    text = said({"plain": TEN, "same": TEN, "busy": [], "leaky": TEN}, variants=variants)
    assert "Tuning found nothing better than the defaults: same has the settings of plain" in text
    assert "The tuning of busy has not finished" in text
    assert "They tie on each." in text
    assert "leaky was tuned on 1 of the test instances (i1)" in text


def test_the_printed_settings_paste_into_a_study_file(said):
    text = said({"plain": TEN, "tuned": TEN - STEPS}, variants={"tuned": tuning("plain")})
    pasted = text[text.index("# Tuned settings") :]
    assert yaml.safe_load(pasted) == {"params": {"rho": 1e-06, "ants": 5, "case": "no"}}
    assert re.search(r"rho: \S+ +# importance 75%", pasted)


def test_settings_keep_awkward_values_and_shared_importances():
    params = {"a": 200, "b": 50, "text": "1e3", "lines": "x\n# y: [", "on": True}
    entry = tuning("plain")["tuning"]
    entry.tuned = replace(entry.tuned, params=params, importances={"a,b": 1.0})
    text = settings_yaml(entry.tuned)
    assert yaml.safe_load(text) == {"params": params}
    assert text.count("importance 100% together") == 2


def test_names_are_not_markup_or_escape_codes(said):
    text = said({"[bold]a[/red]:smile:": TEN, "b\x1b[2J": TEN + 1})
    assert text.count("[bold]a[/red]:smile:") >= 2
    assert "\x1b" not in text
