"""The compiled decoders against plain Python."""

import random
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.errors import InvalidSchedule
from solvers.problems.flexible_jobshop.decoder import fill_starts
from solvers.problems.instance import Instance
from tests.solvers import reference
from tests.solvers.shorthand import FLOW_SHOPS, decode, schedule_to_dict

SEEDS = st.integers(0, 9999)
#: Many ties, the usual times, and more than 32 bits hold.
HIGHS = st.sampled_from([1, 3, 99, 2**44])
DIRT = -(2**40)


def check_flow_shop(instance, order):
    """The schedule, the ends of each beginning, and the scans of a job into three of them."""
    shop, decoder = instance.shop, import_module(f"solvers.problems.{instance.problem}.decoder")
    expected = reference.decode(instance, order)
    form = schedule_to_dict(instance, decode(instance, order))
    assert form["operations"] == expected["operations"]
    assert form.get("transports") == expected.get("transports")

    memory = np.full(decoder.scratch_size(shop) + 64, DIRT)
    scratch = memory[:-64]
    for length in range(len(order) + 1):
        part = np.array(order[:length], np.int64)
        expected, completions = reference.decode(instance, part), np.full(shop.jobs, DIRT)
        ends = {each["job"]: each["end"] for each in expected["operations"]}
        scratch[:] = DIRT if length % 2 else -DIRT
        assert decoder.complete(shop, scratch, part, completions) == 0
        assert completions[part].tolist() == [ends[job] for job in part]
        assert decoder.makespan(shop, scratch, part) == expected["makespan"]
        if hasattr(decoder, "scan") and length in (0, len(order) // 2, len(order) - 1):
            job, makespans = order[length], np.empty(length + 1, np.int64)
            scratch[:] = -DIRT
            best = decoder.scan(shop, scratch, part, job, makespans)
            each = [
                reference.makespan(instance, np.insert(part, position, job))
                for position in range(length + 1)
            ]
            assert (makespans.tolist(), best) == (each, each.index(min(each)))
    assert (memory[-64:] == DIRT).all()


def check_job_shop(instance, seed):
    rng, jobs = random.Random(seed), instance.to_dict()["jobs"]
    order = [job for job, steps in enumerate(jobs) for _ in steps]
    rng.shuffle(order)
    machines = [rng.choice(choices)[0] for steps in jobs for choices in steps]
    starts = np.empty(len(order), np.int64)
    makespan = fill_starts(instance.shop, np.array(order), np.array(machines), starts)
    expected = reference.decode_job_shop(instance, order, machines)
    assert makespan == expected["makespan"]
    assert starts.tolist() == [each["start"] for each in expected["operations"]]


def shuffled(instance, seed):
    return random.Random(seed).sample(range(instance.jobs), instance.jobs)


@pytest.mark.parametrize("problem", FLOW_SHOPS)
@given(SEEDS, st.integers(1, 8), st.integers(1, 4), HIGHS)
def test_a_flow_shop(problem, seed, jobs, machines, high):
    instance = reference.random_instance(problem, seed, jobs, machines, high=high)
    check_flow_shop(instance, shuffled(instance, seed))


@pytest.mark.parametrize("problem", FLOW_SHOPS)
def test_a_flow_shops_edge_cases(problem):
    for instance in reference.edge_cases(problem):
        for seed in range(3):
            check_flow_shop(instance, shuffled(instance, seed))


@given(SEEDS, st.sampled_from([15, 16, 17, 34]), st.lists(st.integers(1, 6), max_size=2), HIGHS)
def test_transporters_that_run_short_and_overtake_one_another(seed, jobs, fleets, high):
    options = {"high": high, "transporters": fleets}
    instance = reference.random_instance(
        "transport_flowshop", seed, jobs, len(fleets) + 1, **options
    )
    instance.shop.transport[:] *= 5
    check_flow_shop(instance, shuffled(instance, seed))


def test_transporters_that_return_at_the_same_moment_are_both_waited_for():
    instance = Instance.from_dict(
        {
            "problem": "transport_flowshop",
            "times": [[1, 1]] * 4,
            "transport": [[9], [8], [1], [20]],
            "return_times": [0],
            "transporters": [2],
        }
    )
    assert reference.makespan(instance, range(4)) == 31  # the last job leaves at 10, not at 4
    check_flow_shop(instance, [0, 1, 2, 3])


@given(SEEDS, st.sets(st.sampled_from(["setups", "ready", "max_wait"])), HIGHS)
def test_a_hybrid_flow_shop_with_any_of_its_options(seed, absent, high):
    options = dict.fromkeys(absent) | {"counts": [3, 1, 9, 2], "high": high}
    instance = reference.random_instance("hybrid_flowshop", seed, 7, 4, **options)
    check_flow_shop(instance, shuffled(instance, seed))


@given(SEEDS, st.integers(1, 9), HIGHS)
def test_any_number_of_factories(seed, factories, high):
    options = {"high": high, "factories": factories}
    instance = reference.random_instance("distributed_flowshop", seed, 7, 3, **options)
    check_flow_shop(instance, shuffled(instance, seed))


@given(SEEDS, st.integers(1, 6), st.integers(1, 4), HIGHS)
def test_a_job_shop(seed, jobs, machines, high):
    check_job_shop(
        reference.random_instance("flexible_jobshop", seed, jobs, machines, 0, high), seed
    )


def test_a_job_shops_edge_cases():
    for instance in reference.edge_cases("flexible_jobshop"):
        check_job_shop(instance, 1)


@pytest.mark.parametrize("order", [[0, 1], [0, 1, 1], [0, 1, 3], [-1, 0, 1], [0, 1, 2, 2]])
def test_only_a_permutation_of_the_jobs_is_decoded(order):
    with pytest.raises(InvalidSchedule, match="each job from 0 to 2 once"):
        decode(reference.random_instance("flowshop", 1, 3), np.array(order))


def test_a_job_shop_has_no_sequence():
    with pytest.raises(InvalidSchedule, match="needs operations"):
        decode(reference.random_instance("flexible_jobshop", 1, 3), np.arange(3))
