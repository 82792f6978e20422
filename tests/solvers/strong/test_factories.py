"""The search for distributed flow shops, and schedules given as a sequence for each factory."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shoplab
from solvers.engine.budget import Budget
from solvers.strong.scans import factories
from solvers.strong.timed_sequence import TimedSequence
from tests.solvers import reference
from tests.solvers.algorithms.running import solve, within_run

SEEDS = st.integers(0, 9999)


def sample(seed, jobs, machines, count, low=0, high=99):
    problem = "distributed_flowshop"
    return reference.random_instance(problem, seed, jobs, machines, low, high, factories=count)


def makespan(instance, sequences):
    return reference.value(instance, reference.decode_factories(instance, sequences))


@pytest.mark.parametrize(
    ("high", "kind"), [(1680, np.uint16), (2**27, np.int64), (2**53 // 105, np.int64)]
)
def test_every_job_is_scored_at_its_best_position_in_a_factory(high, kind):
    instance, own = sample(1, 35, 3, 2, high * 9 // 10, high), list(range(33))
    scan = within_run(instance, lambda run: factories.open_scan(instance.shop, run))
    assert scan.fits.dtype == kind
    factories.load(scan, np.array([*range(35), 33, 2]))
    first = scan.orders[0], scan.heads[0], scan.counts[0]
    factories.fill_fits(TimedSequence(scan.times, None, None, None, *first), *scan[5:7])
    for job in 33, 34:
        tries = ([*own[:place], job, *own[place:]] for place in range(34))
        assert scan.fits[job] == min(makespan(instance, [each]) for each in tries)


@pytest.mark.parametrize("count", [1, 2, 3, 9])
def test_it_finds_the_optimum_over_all_assignments(count):
    for seed in range(3):
        instance = sample(seed, 5, 3, count)
        assert solve("auto", instance, Budget(iterations=200)).value == reference.optimum(instance)


@given(SEEDS, st.integers(4, 8), st.integers(1, 4), st.sampled_from([2, 99]))
def test_a_sequence_for_each_factory_is_a_schedule(seed, jobs, count, high):
    instance, rng = sample(seed, jobs, 3, count, high=high), np.random.default_rng(seed)
    cuts = np.sort(rng.integers(0, jobs + 1, count - 1))
    sequences = [part.tolist() for part in np.split(rng.permutation(jobs), cuts)]
    assert shoplab.verify(instance, {"sequences": sequences}) == makespan(instance, sequences)


@pytest.mark.parametrize(
    ("sequences", "said"),
    [
        ([[0], [1], [2]], "3 lists, but there are 2 factories"),
        ([[0, 1], [1]], "sequences must hold each job from 0 to 2 once, but lacks job 2"),
        ([[1, 2], [3]], "counts from 1"),
        ([[0], [1]], "one entry for each job"),
        ([0, 1], r"sequences\[0\] must be a list"),
        ([[0], [1, "2"]], r"sequences\[1\]\[1\] must be a whole number"),
        ("0 1 2", "sequences must be a list"),
    ],
)
def test_wrong_sequences_are_refused_with_the_cause(sequences, said):
    with pytest.raises(shoplab.InvalidSchedule, match=said):
        shoplab.verify(sample(1, 3, 2, 2), {"sequences": sequences})
