"""What a Run promises a search: budgets, the best so far, the curve, replay and random numbers."""

import time
from collections import Counter

import numba
import numpy as np
import pytest
from numba import njit
from scipy.stats import chisquare

from solvers.engine.budget import Budget
from solvers.engine.search import Search
from solvers.engine.shop import NEVER
from solvers.engine.solver import Replay
from solvers.errors import InvalidSchedule
from solvers.solve import run_solver
from tests.solvers import reference
from tests.solvers.algorithms.running import flow_shop, within_run
from tests.solvers.shorthand import FLOW_SHOPS

SAMPLE = reference.random_instance("flowshop", 1, 12, 6, 1, 99)
JOBS = list(range(12))


def run_search(search, budget, instance=SAMPLE, seed=1, **options):
    """As a user's own search is run, with its arguments checked."""
    return run_solver(instance, Search(search), {}, budget, seed, **options)


def sampling(shop, run):
    run.evaluate(run.permutation(shop.jobs))
    while run.next_iteration():
        run.evaluate(run.permutation(shop.jobs))


def outcome(result):
    counts = result.iterations, result.evaluations, result.cut
    return result.schedule.sequence.tolist(), counts, [point[1:] for point in result.curve]


@pytest.mark.parametrize(
    ("budget", "iterations", "evaluations"),
    [
        (Budget(iterations=7), 7, 8),
        (Budget(evaluations=7), 6, 7),
        (Budget(evaluations=1), 0, 1),
        (Budget(iterations=3, evaluations=99, seconds=1e6), 3, 4),
        (Budget(iterations=99, evaluations=3, seconds=1e6), 2, 3),
    ],
    ids=str,
)
def test_the_first_counted_limit_stops_the_run_exactly(budget, iterations, evaluations):
    result = run_search(sampling, budget)
    assert (result.iterations, result.evaluations, result.cut) == (iterations, evaluations, 0)


def test_a_search_reads_its_limits_and_progress():
    def search(shop, run):
        assert (run.seed, run.max_seconds, run.max_iterations) == (5, 72_000, NEVER)
        assert (run.max_evaluations, run.budgeted, run.best) == (9, True, NEVER)
        run.next_iteration()
        assert run.evaluate(JOBS) == run.best == reference.makespan(SAMPLE, JOBS)
        assert run.spend(3)
        assert (run.iterations, run.evaluations, run.stopped) == (1, 4, False)
        assert run.lower_bound == SAMPLE.lower_bound
        with pytest.raises(AttributeError, match="no attribute 'scratch'"):
            _ = run.scratch

    run_search(search, Budget(ms_per_operation=1e6, evaluations=9), seed=5)


@pytest.mark.parametrize("problem", FLOW_SHOPS)
def test_a_scan_counts_each_position_and_keeps_the_best_whole_sequence(problem):
    instance = reference.random_instance(problem, 2, 12, 6, 1, 99)
    orders = [[*JOBS[:position], 11, *JOBS[position:11]] for position in range(12)]
    expected = [reference.makespan(instance, order) for order in orders]

    def search(shop, run):
        run.scan([0, 1], 2)
        assert run.best == NEVER
        assert run.scan(JOBS[:11], 11).tolist() == expected

    result = run_search(search, Budget(), instance)
    assert result.evaluations == 3 + 12
    assert result.schedule.sequence.tolist() == orders[expected.index(min(expected))]


def test_once_the_budget_is_spent_only_the_first_whole_sequence_is_scored():
    def search(shop, run):
        assert run.scan([0, 1], 2).tolist() == [NEVER] * 3
        assert run.stopped
        assert not run.spend(0)
        assert not run.next_iteration()
        assert run.evaluate([0]) == NEVER
        assert run.evaluate(JOBS) == reference.makespan(SAMPLE, JOBS)
        assert run.evaluate(JOBS[::-1]) == NEVER

    assert run_search(search, Budget(evaluations=2)).schedule.sequence.tolist() == JOBS


def test_the_clock_stops_a_run_once_it_has_used_its_time():
    result = run_search(sampling, Budget(seconds=0.02))
    assert result.cut > 0
    assert result.cpu_seconds >= 0.02


def test_sleep_is_not_cpu_time():
    def search(shop, run):
        time.sleep(0.3)
        sampling(shop, run)

    assert run_search(search, Budget(seconds=0.25, iterations=3)).iterations == 3


def test_compiling_counts_against_no_budget():
    def search(shop, run):
        start = time.thread_time()
        numba.njit(lambda values: values.sum())(shop.times)
        spent.append(time.thread_time() - start)
        run.evaluate(JOBS)

    spent = []
    assert run_search(search, Budget()).cpu_seconds < spent[0] / 2


@pytest.mark.parametrize("seconds", [1e-9, 0.001, 0.02])
def test_a_timed_run_replays_exactly_on_a_slower_machine(seconds):
    def slower(shop, run):
        end = time.process_time() + 2 * seconds
        while time.process_time() < end:
            pass
        sampling(shop, run)

    first = run_search(sampling, Budget(seconds=seconds))
    again = run_search(slower, Budget(seconds=seconds), replay=Replay(first.cut))
    assert outcome(again) == outcome(first)


def test_a_run_that_the_clock_did_not_stop_replays_without_one():
    budget = Budget(seconds=1e-9, iterations=20)
    assert run_search(sampling, budget, replay=Replay(0)).iterations == 20


def test_a_run_stops_at_the_lower_bound():
    instance = flow_shop([[5, 1], [1, 5], [3, 3]])
    result = run_search(sampling, Budget(iterations=10**6), instance)
    assert (result.makespan, result.optimal) == (reference.optimum(instance), True)
    assert result.curve[-1][1] == result.evaluations < 100


def test_the_curve_holds_true_improvements_from_the_first_to_the_last():
    scores = []

    def search(shop, run):
        while run.next_iteration():
            scores.append(run.evaluate(run.permutation(shop.jobs)))

    result = run_search(search, Budget(iterations=500))
    records = [(k + 1, v) for k, v in enumerate(scores) if v < min(scores[:k], default=NEVER)]
    seconds, points = [p[0] for p in result.curve], [p[1:] for p in result.curve]
    assert set(points) <= set(records)
    assert (points[0], points[-1]) == (records[0], records[-1])
    assert len(points) > 2
    assert seconds == sorted(seconds)
    assert 0 <= seconds[0] <= seconds[-1] <= result.cpu_seconds


def test_a_curve_of_very_many_improvements_is_thinned_and_keeps_its_end():
    makespan = reference.makespan(SAMPLE, JOBS)

    def search(shop, run):
        for excess in range(3000, -1, -1):
            run.spend(1)
            assert run.offer(JOBS, makespan + excess)
        assert not run.offer(JOBS[::-1], makespan)

    curve = run_search(search, Budget()).curve
    assert 20 < len(curve) < 60
    assert curve[-1][1:] == (3001, makespan)


def test_random_numbers_follow_the_seed_and_are_uniform():
    def draws(seed):
        return within_run(SAMPLE, lambda run: [run.random() for _ in range(50)], seed)

    assert draws(1) == draws(1)
    assert len({*draws(0), *draws(1), *draws(2), *draws(2**63 - 1)}) == 200
    for draw in (lambda run: run.below(6), lambda run: tuple(run.permutation(3))):
        counts = within_run(SAMPLE, lambda run, draw=draw: Counter(draw(run) for _ in range(1200)))
        assert len(counts) == 6
        assert chisquare(list(counts.values())).pvalue > 0.001


@pytest.mark.parametrize(
    ("misuse", "error", "message"),
    [
        (lambda run: run.evaluate([0, 0]), ValueError, "each at most once"),
        (lambda run: run.evaluate([12]), ValueError, "from 0 to jobs - 1"),
        (lambda run: run.evaluate([-1]), ValueError, "from 0 to jobs - 1"),
        (lambda run: run.evaluate([0.5]), TypeError, "whole numbers"),
        (lambda run: run.scan([0, 1], 1), ValueError, "each at most once"),
        (lambda run: run.scan([0, 1], 12), ValueError, "from 0 to jobs - 1"),
        (lambda run: run.scan(JOBS, -1), ValueError, "from 0 to jobs - 1"),
        (lambda run: run.spend(1.5), TypeError, "whole number"),
        (lambda run: run.offer([0], 1), ValueError, "all the jobs"),
        (lambda run: run.offer_schedule([0], [0], 1), ValueError, "each operation"),
        (lambda run: run.offer_trips([0], [0]), ValueError, "each trip"),
        (lambda run: run.offer([0] * 12, 1), InvalidSchedule, "each job from 0 to 11 once"),
        (lambda run: run.offer(JOBS, 1), InvalidSchedule, "claimed a makespan of 1"),
        (lambda run: None, InvalidSchedule, "without a schedule"),
    ],
)
def test_misuse_is_refused_with_its_cause(misuse, error, message):
    with pytest.raises(error, match=message):
        run_search(lambda shop, run: misuse(run), Budget())


def test_a_job_shop_takes_schedules_and_no_sequence():
    instance = reference.random_instance("flexible_jobshop", 1, 2, 2, 1, 9)
    machines = [choices[0][0] for steps in instance.to_dict()["jobs"] for choices in steps]
    expected = reference.decode_job_shop(instance, [0, 1, 0, 1], machines)
    starts = [each["start"] for each in expected["operations"]]

    def search(shop, run):
        with pytest.raises(ValueError, match="use offer_schedule"):
            run.evaluate([0, 1])
        run.offer_schedule(machines, np.array(starts, np.int32), expected["makespan"])

    assert run_search(search, Budget(), instance).to_dict()["operations"] == expected["operations"]


def test_a_run_has_one_reference_for_each_proxy_however_it_is_used():
    returned = njit(lambda run: run)

    def search(shop, run):
        run.evaluate(JOBS)
        with pytest.raises(ValueError, match="each at most once"):
            run.evaluate([0, 0])
        assert run._meminfo.refcount == 1
        twin = returned(run)
        assert (twin.best, run._meminfo.refcount) == (run.best, 2)
        del twin
        assert run._meminfo.refcount == 1

    run_search(search, Budget(evaluations=9))
