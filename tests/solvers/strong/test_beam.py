"""The beam search: its proofs against enumeration, and its parts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.engine.budget import Budget
from solvers.strong.beam import rounds
from solvers.strong.beam.shortlist import keep_lowest
from tests.solvers import reference
from tests.solvers.algorithms.running import flow_shop, solve

SEEDS = st.integers(0, 9999)
#: Small times with ties, usual ones, and either side of what single and double precision hold.
RANGES = [(0, 3), (1, 99), (0, 2**20), (2**21, 2**21 + 9), (2**48 - 9, 2**48), (0, 2**48)]


@pytest.mark.parametrize(("low", "high"), RANGES)
def test_it_finds_and_proves_the_optimum(low, high):
    searched = 0
    for seed in range(8):
        instance = reference.random_instance("flowshop", seed, 5 + seed % 2, 4, low, high)
        result = solve("beam", instance, Budget(iterations=20), width=1)
        assert result.makespan == result.lower_bound == reference.optimum(instance)
        searched += result.lower_bound > instance.lower_bound
    assert searched


@given(SEEDS, st.integers(1, 3), st.integers(1, 400))
def test_a_round_that_is_narrow_or_cut_short_claims_no_false_bound(seed, width, evaluations):
    instance = reference.random_instance("flowshop", seed, 5, 5, 1, 99)
    result = solve("beam", instance, Budget(iterations=1, evaluations=evaluations), width=width)
    assert result.lower_bound <= reference.optimum(instance) <= result.makespan


@given(SEEDS)
def test_with_transporters_it_finds_the_best_sequence_and_its_bound_holds_for_any_schedule(seed):
    instance = reference.random_instance("transport_flowshop", seed, 4, 2)
    result = solve("beam", instance, Budget(iterations=9))
    assert result.lower_bound <= reference.optimum(instance)
    assert result.makespan == reference.best_over_sequences(instance)


@given(SEEDS)
def test_with_setups_it_proves_nothing(seed):
    instance = reference.random_instance("setup_flowshop", seed, 6, 3)
    assert solve("beam", instance, Budget(iterations=9)).lower_bound == instance.lower_bound


@pytest.mark.parametrize("problem", ["flowshop", "setup_flowshop", "transport_flowshop"])
def test_one_narrow_round_beats_neh_clearly(problem):
    plenty = {"transporters": [70] * 19} if problem == "transport_flowshop" else {}
    instance = reference.random_instance(problem, 1, 70, 20, 1, 99, **plenty)
    neh = solve("neh", instance).makespan
    assert solve("beam", instance, Budget(iterations=1), width=100).makespan < 0.985 * neh


def test_it_proves_published_optima(data):
    from solvers.sets.resolve import load_instances

    results = [
        solve("beam", instance, Budget(iterations=14))
        for instance in load_instances("ta001..ta004", base=data)
    ]
    assert [(result.makespan, result.optimal) for result in results] == [
        (makespan, True) for makespan in (1278, 1359, 1081, 1293)
    ]


def test_it_ends_when_the_widest_round_gains_nothing(monkeypatch):
    monkeypatch.setattr(rounds, "_MEMORY", 50_000)
    instance = flow_shop(np.random.default_rng(1).integers(1, 100, (30, 20)).tolist())
    result = solve("beam", instance, Budget(iterations=1000), width=10**9)
    assert result.iterations < 20
    assert not result.optimal


@given(st.lists(st.integers(-20, 20) | st.integers(), min_size=2, max_size=40), SEEDS)
def test_the_shortlist_keeps_as_many_as_asked_in_order(numbers, seed):
    given_keys = np.array([number % 1000 for number in numbers], np.float32)
    keys, labels = given_keys.copy(), np.arange(len(numbers), dtype=np.int32)
    keep = 1 + seed % (len(keys) - 1)
    limit = keep_lowest(keys, labels, len(keys), keep)
    assert (np.diff(labels[:keep]) > 0).all()
    assert sorted(given_keys[labels[:keep]]) == sorted(given_keys)[:keep] == sorted(keys[:keep])
    assert keys[:keep].max() <= limit
