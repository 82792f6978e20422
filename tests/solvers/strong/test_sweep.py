"""The insertion scans against plain Python."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.engine.budget import Budget
from solvers.strong.greedy import sweep as sweeping
from solvers.strong.greedy.one_order import fill_lanes
from solvers.strong.greedy.sweep import LANES, open_sweeper, sweep
from solvers.strong.timed_sequence import assign, insert_best, start_sequence, take_out
from tests.solvers import reference
from tests.solvers.algorithms.running import flow_shop, solve, within_run

PROBLEMS = ("flowshop", "setup_flowshop", "transport_flowshop")


def sample(problem, seed, jobs, machines, high=99):
    """With transporters enough that none is ever waited for."""
    plenty = {"transporters": [jobs] * (machines - 1)} if problem == "transport_flowshop" else {}
    return reference.random_instance(problem, seed, jobs, machines, high=high, **plenty)


def opened(instance):
    def open_both(run):
        timed = start_sequence(instance.shop, run)
        return timed, None if run.stopped else open_sweeper(timed, run)

    return within_run(instance, open_both)


def with_job_at(rest, job, position):
    return [*rest[:position], job, *rest[position:]]


def check_sweeps(instance, timed, lanes):
    order = timed.order[: timed.counts[-1]].tolist()
    enough, swept = reference.makespan(instance, order) + 1, []
    batches = -(-instance.jobs // LANES)
    for batch in range(batches):
        if fill_lanes(timed, lanes, batch, batches, LANES):
            sweep(timed, lanes, batch, enough)
            used = np.flatnonzero(lanes.numbers)
            swept += lanes.numbers[used].tolist()
            for lane in used[:: max(1, len(used) // 3)]:
                source, rest = int(lanes.numbers[lane]) - 1, order.copy()
                job, others = rest.pop(source), [p for p in range(len(order)) if p != source]
                expected = [reference.makespan(instance, with_job_at(rest, job, p)) for p in others]
                assert lanes.makespans[1:, lane][others].tolist() == expected
                assert lanes.makespans[0, lane] == min(*expected, enough)
    assert sorted(swept) == list(range(1, len(order) + 1))


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(("jobs", "machines", "missing"), [(9, 4, 0), (32, 7, 0), (37, 3, 2)])
def test_a_sweep_scores_every_move_rightly(problem, jobs, machines, missing):
    instance = sample(problem, 3, jobs, machines)
    timed, lanes = opened(instance)
    assign(timed, np.random.default_rng(jobs).permutation(jobs))
    for _ in range(missing):
        take_out(timed, 5)
    check_sweeps(instance, timed, lanes)


def test_lanes_stay_narrow_while_no_makespan_can_overflow_and_are_right_at_the_edge():
    times = np.random.default_rng(1).integers(1, 100, (12, 5))
    kinds = []
    for scale in range(36, 56):
        instance = flow_shop((times * scale).tolist())
        timed, lanes = opened(instance)
        kinds.append(lanes.heads.dtype)
        if len(set(kinds)) > 1:
            break
        check_sweeps(instance, timed, lanes)
    assert (kinds[0], kinds[-1]) == (np.uint16, np.uint32)


def test_the_largest_public_size_runs_in_narrow_lanes():
    _, lanes = opened(flow_shop(np.random.default_rng(1).integers(1, 100, (800, 60)).tolist()))
    assert lanes.heads.dtype == np.uint16


def test_wider_lanes_give_the_same_result(monkeypatch):
    instance, results = sample("flowshop", 1, 40, 8), []
    for kind in sweeping.LANE_TYPES:
        monkeypatch.setattr(sweeping, "LANE_TYPES", [kind])
        result = solve("ig", instance, Budget(iterations=50))
        results.append((result.schedule.sequence.tolist(), result.evaluations))
    assert results[0] == results[1] == results[2]


@given(st.sampled_from(PROBLEMS), st.integers(0, 999), st.integers(1, 7), st.integers(2, 4))
def test_insertion_finds_the_best_position(problem, seed, jobs, machines):
    instance = sample(problem, seed, jobs, machines, high=9)
    timed, _ = opened(instance)
    assign(timed, np.arange(jobs))
    job = take_out(timed, seed % jobs)
    rest = timed.order[: jobs - 1].tolist()
    least = min(reference.makespan(instance, with_job_at(rest, job, p)) for p in range(jobs))
    assert insert_best(timed, job) == least == reference.makespan(instance, timed.order)
