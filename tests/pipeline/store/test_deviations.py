"""Deviations are computed in SQL for stored runs, and in Python for results and in tuners."""

import random
import sys
from dataclasses import replace
from statistics import fmean
from types import SimpleNamespace

import pytest

from pipeline.store.trials import measured_scores
from solvers.objectives.flow_time import FLOW_TIME
from solvers.result import Result
from tests.pipeline.report.made_up import instance
from tests.pipeline.store.made_up import row, write
from tuning.costs import CostScale

PENALTY = sys.float_info.max


def number(rng):
    """Often one of a few, so that zeros and ties are common."""
    wide = rng.uniform(-1, 1) * 10 ** rng.randint(-6, 15)
    return rng.choice([0, 0, -7, 7, 0.25, rng.randint(-2000, 2000), wide])


def result_rpd(value, best_known):
    made = instance(1, best_known)
    return Result(made, "ig", {}, 1, None, None, 0, 0, 0, [], None, value=value).rpd


def stored_rpds(store, pairs, scale):
    """Each pair of a value and a best-known one is the only run on its instance."""
    rows = [
        row(seed, instance=f"i{seed}", value=value, best_known=best_known, scale=scale)
        for seed, (value, best_known) in enumerate(pairs)
    ]
    return write(store, rows).query("SELECT rpd FROM runs ORDER BY seed")["rpd"].to_pylist()


@pytest.mark.parametrize("scale", ["rpd", "rdi", "auto"])
def test_a_result_and_its_stored_run_have_the_same_rpd(store, scale):
    rng = random.Random(1)
    pairs = [(number(rng), number(rng)) for _ in range(600)]
    pairs += [(0, 0), (-7, -7), (7, 0), (7, -7), (0, 7), (PENALTY, 7)]
    for (value, known), stored in zip(pairs, stored_rpds(store, pairs, scale), strict=True):
        if value == known <= 0 and scale != "rpd":
            # Else a mean of the column would count the runs that reached it, and skip the others.
            assert (result_rpd(value, known), stored) == (0, None)
        else:
            assert result_rpd(value, known) == stored, (value, known)


def test_without_a_best_known_value_only_a_stored_run_has_an_rpd(store):
    """Its reference is the best run on its instance, of which a lone result knows nothing."""
    rng = random.Random(2)
    runs = [(f"i{rng.randrange(100)}", number(rng)) for _ in range(300)]
    rows = [row(seed, instance=name, value=value) for seed, (name, value) in enumerate(runs)]
    found = write(store, rows).query("SELECT rpd FROM runs ORDER BY seed")["rpd"].to_pylist()
    lowest = dict(sorted(runs, key=lambda run: -run[1]))
    assert found == [result_rpd(value, lowest[name]) for name, value in runs]
    assert {result_rpd(value, None) for _, value in runs} == {None}


def test_a_comparison_and_a_tuner_have_the_same_rdi(store):
    rng, costs = random.Random(3), CostScale(replace(FLOW_TIME, scale="rdi"))
    runs = [(rng.randrange(100), number(rng)) for _ in range(300)]
    for run in runs:
        costs.take_in(*run)
    rows = [
        row(seed, instance=f"i{at}", value=value, scale="rdi")
        for seed, (at, value) in enumerate(runs)
    ]
    found = write(store, rows).query("SELECT rdi FROM runs ORDER BY seed")["rdi"].to_pylist()
    assert found == pytest.approx([costs.of(*run) for run in runs], abs=1e-9)


@pytest.mark.parametrize(
    ("declared", "decimals", "draw", "scale"),
    [
        ("auto", 0, lambda rng: rng.randint(1000, 2000), "rpd"),
        ("rpd", 0, lambda rng: rng.randint(0, 3), "rpd"),
        ("rpd", 2, lambda rng: rng.randint(0, 3) / 100, "rpd"),
        ("rpd", 0, number, "rdi"),
        ("rdi", 0, lambda rng: rng.choice([0, 0, 0, 0, 5]), "rdi"),
        ("auto", 0, lambda rng: rng.choice([number(rng), PENALTY, -PENALTY]), "rdi"),
    ],
)
def test_the_store_and_a_tuner_score_trials_alike(store, declared, decimals, draw, scale):
    """Each trial, trial 0 included, lacks some of the seeds."""
    rng, costs = random.Random(4), CostScale(replace(FLOW_TIME, scale=declared, decimals=decimals))
    values = {(t, seed): draw(rng) for t in range(8) for seed in rng.sample(range(30), 20)}
    rows = []
    for at, ((trial, seed), value) in enumerate(values.items()):
        costs.take_in(seed % 10, value)
        tuning = {"phase": "tune", "trial": trial, "seed": seed, "decimals": decimals}
        rows.append(row(at, instance=f"i{seed % 10}", value=value, **tuning))
    assert costs.name == scale

    manifest = SimpleNamespace(tunings={"a": SimpleNamespace(scale=scale)})
    measured = write(store, rows).read(lambda snapshot: measured_scores(snapshot, manifest))
    for trial in range(8):
        gaps = [
            costs.of(seed % 10, value) - costs.of(seed % 10, values[0, seed])
            for (own, seed), value in values.items()
            if own == trial and (0, seed) in values
        ]
        expected = costs.score(fmean(gaps)), len(gaps)
        assert measured["a", trial] == pytest.approx(expected, abs=1e-8)
