"""The hybrid flow shop's decoders and searches, against plain Python and enumeration."""

import random
from itertools import permutations

import numpy as np
import pytest

from solvers.engine.budget import Budget
from solvers.engine.search import Search
from solvers.problems.instance import Instance
from solvers.solve import run_solver
from solvers.strong.beam.stages import beam_search
from solvers.strong.staged.shop import staged_shop
from solvers.strong.staged.timing import offer
from tests.solvers import reference
from tests.solvers.algorithms.running import solve

PLAIN = {"setups": None, "max_wait": None}
KINDS = {"plain": PLAIN, "setups": {"max_wait": None}, "waits": {"setups": None}, "both": {}}

every_kind = pytest.mark.parametrize("kind", KINDS)
both_ways = pytest.mark.parametrize("mirrored", [False, True])


def hybrid(seed, jobs, stages, kind, **options):
    return reference.random_instance(
        "hybrid_flowshop", seed, jobs, stages, **KINDS[kind], **options
    )


def checked(instance, step):
    """The result of a run that does only `step(run)`, once the checker has passed it."""
    return run_solver(instance, Search(lambda _, run: step(run), built_in=True), {}, Budget(), 1)


def decoded(instance, sequence, mirrored=False):
    staged = staged_shop(instance.shop, instance.features, mirrored)
    return checked(instance, lambda run: offer(staged, run, np.array(sequence)))


def starts_of(result):
    return result.schedule.starts.reshape(result.instance.jobs, -1).tolist()


def first_come_first_served(data, sequence):
    starts, arrivals = [[] for _ in sequence], list(data["ready"])
    for stage, machines in enumerate(data["machines"]):
        free = [0] * machines
        for job in sorted(sequence, key=arrivals.__getitem__) if stage else sequence:
            free.sort()
            starts[job].append(max(free[0], arrivals[job]))
            free[0] = arrivals[job] = starts[job][-1] + data["times"][job][stage]
    return starts


def job_by_job(data, sequence):
    """Each job as early as it can go, on the machines that were busy longest of those in time."""
    times, waits, setups = data["times"], data.get("max_wait"), data.get("setups")
    stages, starts = [[(0, None)] * count for count in data["machines"]], {}
    for job in sequence:
        set_up = [
            [
                free + (setups[s][last][job] if setups and last is not None else 0)
                for free, last in m
            ]
            for s, m in enumerate(stages)
        ]
        own, moment = starts.setdefault(job, []), data["ready"][job]
        for stage, moments in enumerate(set_up):
            own.append(max(moment, min(moments)))
            moment = own[-1] + times[job][stage]
        for gap in reversed(range(len(stages) - 1 if waits else 0)):
            own[gap] = max(own[gap], own[gap + 1] - waits[job][gap] - times[job][gap])
        for stage, machines in enumerate(stages):
            in_time = [m for m, moment in enumerate(set_up[stage]) if moment <= own[stage]]
            chosen = max(in_time, key=lambda m, machines=machines: (machines[m][0], m))
            machines[chosen] = own[stage] + times[job][stage], job
    return [starts[job] for job in sorted(starts)]


@every_kind
def test_decoders_give_the_starts_that_their_rules_say(kind):
    rule = first_come_first_served if kind == "plain" else job_by_job
    for seed in range(20):  # times this varied leave no ties to break
        instance = hybrid(seed, 9, 4, kind, low=1, high=10**9, counts=[1 + seed % 3, 3, 1, 2])
        sequence = random.Random(seed).sample(range(9), 9)
        assert starts_of(decoded(instance, sequence)) == rule(instance.to_dict(), sequence)


@every_kind
def test_backward_decoding_is_forward_decoding_of_the_mirror_image(kind):
    for seed in range(20):
        instance = hybrid(seed, 8, 3, kind, low=1, high=10**9, ready=[0] * 8)
        data = instance.to_dict()
        data["machines"] = data["machines"][::-1]
        for key in {"times", "max_wait"} & set(data):
            data[key] = [row[::-1] for row in data[key]]
        if "setups" in data:
            data["setups"] = np.array(data["setups"])[::-1].transpose(0, 2, 1).tolist()
        backward = decoded(instance, range(8), mirrored=True)
        assert backward.makespan == decoded(Instance.from_dict(data), range(8)).makespan


@every_kind
@both_ways
def test_decoded_schedules_keep_the_rules_where_times_are_zero_or_tie(kind, mirrored):
    for seed in range(20):
        instance = hybrid(seed, 5, 3, kind, high=1 + seed % 3)
        assert reference.is_feasible(instance, decoded(instance, range(5), mirrored).to_dict())


@pytest.mark.parametrize("kind", ["setups", "waits", "both"])
@both_ways
def test_a_beam_that_drops_nothing_finds_the_best_sequence(kind, mirrored):
    for seed in range(4):
        instance = hybrid(seed, 4, 3, kind, low=1, high=10**6)
        staged = staged_shop(instance.shop, instance.features, mirrored)
        result = checked(
            instance, lambda run, staged=staged: beam_search(staged, run, 24, 1.5, 1.0)
        )
        orders = permutations(range(4))
        assert result.makespan == min(decoded(instance, o, mirrored).makespan for o in orders)


@pytest.mark.parametrize("high", [2, 99])
def test_auto_finds_the_optimum_of_tiny_plain_shops(high):
    for seed in range(10):
        instance = hybrid(seed, 4, 2, "plain", high=high)
        assert solve("auto", instance, Budget(iterations=3000)).makespan == reference.optimum(
            instance
        )


def test_auto_changes_the_order_between_stages_where_that_pays():
    times = [[1, 4, 4, 1], [4, 1, 1, 4]]
    data = {"problem": "hybrid_flowshop", "times": times, "machines": [1] * 4}
    instance = Instance.from_dict(data)
    assert (reference.best_over_sequences(instance), reference.optimum(instance)) == (14, 12)
    assert solve("auto", instance, Budget(iterations=3000)).makespan == 12


@every_kind
@pytest.mark.parametrize("name", ["auto", "ig"])
def test_searches_match_the_best_of_all_sequences_both_ways(kind, name):
    for seed in range(3):
        instance = hybrid(seed, 4, 3, kind, low=1, high=99)
        orders = permutations(range(4))
        best = min(decoded(instance, o, way).makespan for o in orders for way in (False, True))
        assert solve(name, instance, Budget(iterations=300)).makespan <= best


@every_kind
def test_a_stage_may_have_more_machines_than_there_are_jobs(kind):
    instance = hybrid(1, 6, 2, kind, low=1, counts=[5000, 2])
    assert reference.is_feasible(instance, solve("auto", instance, Budget(iterations=60)).to_dict())
