"""`auto` on the flow shops that have a scan: the forward beam, and whole searches."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.engine.budget import Budget
from solvers.strong.beam.forward_weights import FLOW_TIME
from solvers.strong.beam.one_end import forward_round, jobs_of
from solvers.strong.portfolios.flow_methods import METHODS, method_for
from solvers.strong.scans.stretches import exchange_at
from solvers.strong.timed_sequence import assign, empty_sequence
from tests.solvers import reference
from tests.solvers.algorithms.running import solve, within_run
from tests.solvers.cases import CASES, Case

SUMS = reference.OBJECTIVES[1:]
WITH_BEAM = [
    Case("blocking_flowshop", "makespan"),
    *(Case(problem, each) for problem in ("flowshop", "blocking_flowshop") for each in SUMS),
]
WITH_SCAN = [*WITH_BEAM, *(Case(f"{p}_flowshop", "makespan") for p in ("no_wait", "distributed"))]


def beam_value(instance, width):
    def one_round(run):
        jobs = jobs_of(instance.shop, run)
        return forward_round(run, jobs, np.arange(instance.jobs), width, FLOW_TIME)

    return reference.score(instance, within_run(instance, one_round).tolist())


def test_these_and_the_makespans_with_buffers_have_a_method():
    buffered = [Case(f"{p}flowshop", "makespan") for p in ("", "setup_", "transport_")]
    instances = {case: case.instance(1, 5, 3) for case in CASES}
    found = {case for case, each in instances.items() if method_for(each.shop, each.features)}
    assert found == {*WITH_SCAN, *buffered}


@given(st.sampled_from(WITH_BEAM), st.integers(0, 999), st.integers(1, 4), st.integers(1, 4))
def test_a_beam_that_holds_every_sequence_returns_the_best(case, seed, jobs, machines):
    instance = case.instance(seed, jobs, machines, high=99)
    assert beam_value(instance, 24) == reference.best_over_sequences(instance)


@pytest.mark.parametrize("case", WITH_BEAM[:5], ids=str)
def test_wider_beams_do_better_up_to_those_that_sample_their_levels(case):
    instance = case.instance(1, 30, 10, low=1, high=99)
    assert beam_value(instance, 1) > beam_value(instance, 20) > beam_value(instance, 5000)


@pytest.mark.parametrize("case", WITH_SCAN[:-1], ids=str)
def test_it_finds_the_best_of_all_sequences(case):
    instance = case.instance(2, 6, 3, low=1, high=30)
    found = solve("auto", instance, Budget(evaluations=10_000)).value
    assert found == reference.best_over_sequences(instance)


@pytest.mark.parametrize("case", WITH_SCAN, ids=str)
def test_it_beats_the_general_search_that_takes_over_where_it_has_no_room(case, monkeypatch):
    """With fewer evaluations, since each of its own takes much longer."""
    instance, budget = case.instance(1, 70, 10, low=1, high=99), Budget(evaluations=100_000)
    tuned = solve("auto", instance, Budget(evaluations=2_000_000)).value
    for name, method in METHODS.items():
        monkeypatch.setitem(METHODS, name, method._replace(has_room=lambda shop: False))
    assert tuned < solve("auto", instance, budget).value


@pytest.mark.parametrize("case", [WITH_BEAM[0], WITH_BEAM[4]], ids=str)
def test_the_beam_does_not_depend_on_the_units(case):
    instance = case.instance(1, 20, 5, low=1, high=99)
    shop = instance.shop._replace(times=instance.shop.times * 2**20)
    extras = {
        key: values * 2 ** (20 if key == "due" else 9) for key, values in instance.extras.items()
    }
    scaled = replace(instance, shop=shop, extras=extras)
    assert beam_value(scaled, 30) == beam_value(instance, 30) * 2 ** (29 if extras else 20)


@given(st.integers(0, 999), st.integers(1, 9))
def test_an_exchange_lets_two_stretches_at_the_cut_change_places(seed, jobs):
    instance, cut = Case("blocking_flowshop", "makespan").instance(seed, jobs, 3), seed % (jobs + 1)
    timed, order = within_run(instance, lambda run: empty_sequence(instance.shop, run)), range(jobs)
    assign(timed, np.arange(jobs))
    exchange_at(timed, cut, np.empty(jobs + 1, np.int64))
    cuts = (each for each in combinations(range(jobs + 1), 3) if cut in each)
    possible = [[*order[:a], *order[b:c], *order[a:b], *order[c:]] for a, b, c in cuts]
    assert timed.order.tolist() in (possible or [[0]])
