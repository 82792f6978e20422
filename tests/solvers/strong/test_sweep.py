"""The insertion scans against plain Python."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.engine.budget import Budget
from solvers.problems.instance import Instance
from solvers.strong import timed_sequence
from solvers.strong.sweeps import gap_sweep, plain_sweep
from solvers.strong.sweeps import sweeper as sweeping
from solvers.strong.sweeps.sweeper import LANES, open_sweeper
from solvers.strong.timed_sequence import assign, start_sequence, take_out
from tests.solvers import reference
from tests.solvers.algorithms.running import flow_shop, solve, within_run

PLAIN = ("flowshop", "blocking_flowshop")
WITH_GAPS = ("setup_flowshop", "transport_flowshop")


def sample(problem, seed, jobs, machines, high=99):
    """With transporters enough that none is ever waited for."""
    plenty = {"transporters": [jobs] * (machines - 1)} if problem == "transport_flowshop" else {}
    return reference.random_instance(problem, seed, jobs, machines, high=high, **plenty)


def opened(instance):
    def open_both(run):
        timed = start_sequence(instance.shop, run)
        return timed, open_sweeper(timed, run)

    return within_run(instance, open_both)


def with_job_at(rest, job, position):
    return [*rest[:position], job, *rest[position:]]


def order_of(timed):
    return timed.order[: timed.counts[-1]].tolist()


def moved(order, source, target):
    return with_job_at(order[:source] + order[source + 1 :], order[source], target)


def check_gap_sweeps(instance, timed, lanes):
    order = order_of(timed)
    enough, swept = reference.makespan(instance, order) + 1, []
    for batch in range(gap_sweep.count_batches(lanes, timed)):
        if gap_sweep.fill_lanes(lanes, timed, batch, LANES):
            gap_sweep.sweep(lanes, timed, enough)
            used = np.flatnonzero(lanes.numbers)
            swept += lanes.numbers[used].tolist()
            for lane in used[:: max(1, len(used) // 3)]:
                source = int(lanes.numbers[lane]) - 1
                others = [p for p in range(len(order)) if p != source]
                expected = [reference.makespan(instance, moved(order, source, p)) for p in others]
                assert lanes.makespans[1:, lane][others].tolist() == expected
                assert lanes.makespans[0, lane] == min(*expected, enough)
    assert sorted(swept) == list(range(1, len(order) + 1))


def scores_in(lanes, length):
    """By source and target, counted from 0 at the front."""
    scores = {}
    for end, (first, used) in enumerate(lanes.stretches.tolist()):
        for lane in range(used):
            for number in range(first + lane + 1, length + 1):
                move = (length - n if end else n - 1 for n in (first + lane, number))
                scores[tuple(move)] = int(lanes.makespans[end, number, lane])
    return scores


def check_plain_sweeps(instance, timed, lanes, most=2 * LANES, every=1):
    """Checks every so many scores, and each batch's move. Returns the moves that were scored."""
    order, saved, swept = order_of(timed), timed.order.copy(), []
    makespan = reference.makespan(instance, order)
    for batch in range(plain_sweep.count_batches(lanes, timed)):
        counted = plain_sweep.fill_lanes(lanes, timed, batch, most)
        after = plain_sweep.make_best_move(lanes, timed, makespan, 37 * batch % len(order))
        scores = scores_in(lanes, len(order))
        assert counted == len(scores)
        for move, score in list(scores.items())[::every]:
            assert score == reference.makespan(instance, moved(order, *move))
        assert after == min(makespan, *scores.values())
        assert after == reference.makespan(instance, order_of(timed))
        timed.order[:], timed.counts[:2] = saved, 0
        swept += scores
    return swept


def shuffled(instance, missing=0):
    timed, lanes = opened(instance)
    assign(timed, np.random.default_rng(instance.jobs).permutation(instance.jobs))
    for _ in range(missing):
        take_out(timed, 5)
    return timed, lanes


@pytest.mark.parametrize("problem", WITH_GAPS)
@pytest.mark.parametrize(("jobs", "machines", "missing"), [(9, 4, 0), (32, 7, 0), (37, 3, 2)])
def test_a_sweep_with_gaps_scores_every_move_rightly(problem, jobs, machines, missing):
    instance = sample(problem, 3, jobs, machines)
    check_gap_sweeps(instance, *shuffled(instance, missing))


@pytest.mark.parametrize("problem", PLAIN)
@pytest.mark.parametrize(
    ("jobs", "machines"), [(2, 3), (3, 1), (9, 17), (18, 8), (19, 9), (34, 2), (35, 3), (70, 4)]
)
def test_a_plain_sweep_scores_each_move_once_and_rightly(problem, jobs, machines):
    instance = sample(problem, 3, jobs + 1, machines)
    timed, lanes = opened(instance)
    take_out(timed, 1)
    swept = check_plain_sweeps(instance, timed, lanes, every=1 + jobs * jobs // 200)
    assert len(set(swept)) == len(swept)
    mirrored_swaps = {(target, source) for source, target in swept if abs(source - target) == 1}
    assert {*swept, *mirrored_swaps} == set(permutations(range(jobs), 2))


@pytest.mark.parametrize("problem", PLAIN)
@pytest.mark.parametrize("most", [1, 16, 17, 33])
def test_a_sweep_that_the_budget_cuts_short_is_right(problem, most):
    instance = sample(problem, 3, 52, 3)
    check_plain_sweeps(instance, *opened(instance), most, every=7)


def at_the_edge(problem):
    """The longest times that leave the lanes narrow. Some jobs are far longer than the others."""
    times = np.random.default_rng(1).integers(1, 100, (9, 3)) * np.repeat([1, 1, 4], 3)[:, None]
    for scale in range(1, 99):
        instance = Instance.from_dict({"problem": problem, "times": (times * scale).tolist()})
        if opened(instance)[1].heads.dtype != np.uint16:
            return Instance.from_dict({"problem": problem, "times": (times * (scale - 1)).tolist()})
    raise AssertionError("the lanes never widen")


@pytest.mark.parametrize("problem", PLAIN)
def test_no_lane_overflows_in_the_longest_sequences_that_are_swept(problem):
    instance, rng = at_the_edge(problem), np.random.default_rng(1)
    timed, lanes = opened(instance)
    orders = [rng.permutation(instance.jobs) for _ in range(200)]
    makespans = [reference.makespan(instance, order) for order in orders]
    allowed = [k for k in np.argsort(makespans) if makespans[k] <= lanes.ceiling]
    for k in allowed[-3:]:
        assign(timed, orders[k])
        check_plain_sweeps(instance, timed, lanes)


@pytest.mark.parametrize("problem", PLAIN)
def test_a_sequence_too_long_for_the_lanes_is_still_timed_rightly(problem):
    times = [[1, 1500]] * 30 + [[1500, 1]] * 30
    instance = Instance.from_dict({"problem": problem, "times": times})
    timed, _ = opened(instance)
    lanes, order = plain_sweep.open_lanes(timed, np.uint16, 60_000), list(range(60))[::-1]
    assign(timed, np.array(order))
    assert plain_sweep.makespan_of(lanes, timed) == reference.makespan(instance, order) > 2**16
    least = min(reference.makespan(instance, moved(order, 0, target)) for target in range(60))
    assert plain_sweep.insert_best(lanes, timed, take_out(timed, 0)) == least


def test_lanes_with_gaps_are_right_at_the_edge_of_their_type():
    form, kinds = sample("setup_flowshop", 1, 12, 5).to_dict(), []
    for scale in range(10, 56, 2):
        scaled = {key: (np.array(form[key]) * scale).tolist() for key in ("times", "setups")}
        instance = Instance.from_dict(form | scaled)
        timed, lanes = opened(instance)
        kinds.append(lanes.heads.dtype)
        if len(set(kinds)) > 1:
            break
        check_gap_sweeps(instance, timed, lanes)
    assert (kinds[0], kinds[-1]) == (np.uint16, np.uint32)


def test_the_largest_public_size_runs_in_narrow_lanes():
    _, lanes = opened(flow_shop(np.random.default_rng(1).integers(1, 100, (800, 60)).tolist()))
    assert lanes.heads.dtype == np.uint16


@pytest.mark.slow
def test_wider_lanes_give_the_same_result(monkeypatch):
    instance, results = sample("flowshop", 1, 40, 8), []
    for kind in sweeping.LANE_TYPES:
        monkeypatch.setattr(sweeping, "LANE_TYPES", [kind])
        result = solve("ig", instance, Budget(iterations=50))
        results.append((result.schedule.sequence.tolist(), result.evaluations))
    assert results[0] == results[1] == results[2]


@given(
    st.sampled_from(PLAIN + WITH_GAPS), st.integers(0, 999), st.integers(1, 7), st.integers(2, 4)
)
def test_insertion_finds_the_best_position(problem, seed, jobs, machines):
    instance = sample(problem, seed, jobs, machines, high=9)
    timed, _ = opened(instance)
    assign(timed, np.arange(jobs))
    job = take_out(timed, seed % jobs)
    rest = timed.order[: jobs - 1].tolist()
    least = min(reference.makespan(instance, with_job_at(rest, job, p)) for p in range(jobs))
    found = timed_sequence.insert_best(timed, job)
    assert found == least == reference.makespan(instance, timed.order)


@pytest.mark.parametrize("problem", PLAIN)
@pytest.mark.parametrize("machines", [1, 7, 8, 9, 20])
def test_insertion_in_lanes_breaks_ties_as_the_scalar_one_does(problem, machines):
    instance, rng = sample(problem, 2, 12, machines, high=4), np.random.default_rng(1)
    timed, other = opened(instance)[0], opened(instance)[0]
    lanes = plain_sweep.open_lanes(timed, np.uint16, 1000)
    for position in rng.integers(0, 12, 30):
        job, _ = take_out(timed, position), take_out(other, position)
        assert plain_sweep.makespan_of(lanes, timed) == reference.makespan(
            instance, order_of(timed)
        )
        assert plain_sweep.insert_best(lanes, timed, job) == timed_sequence.insert_best(other, job)
        assert order_of(timed) == order_of(other)
