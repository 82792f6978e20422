import random

import pytest

from solvers.problems.instance import Instance
from solvers.problems.registry import PROBLEMS
from solvers.sets.resolve import load_instances
from tests.solvers import reference

#: Enumeration of these takes long.
COSTLY = ("hybrid_flowshop", "flexible_jobshop")


def gaps_to_the_optimum(problem, count, objective=None):
    rng, instances = random.Random(1), reference.edge_cases(problem, objective)
    for seed in range(count):
        size = rng.choice([(2, 2), (2, 3), (3, 1), (3, 2), (3, 2), (3, 3), (4, 1), (5, 1)])
        size = (3, 2) if size == (3, 3) and problem in COSTLY else size
        low, high = rng.choice([(0, 2), (0, 9), (0, 40), (5, 9)])
        changes = {"objective": objective} if objective else {}
        if seed % 3 == 0 and problem != "flexible_jobshop":  # so that the other fields decide
            changes["times"] = [[rng.randint(0, 1) for _ in range(size[1])] for _ in range(size[0])]
        instances.append(reference.random_instance(problem, seed, *size, low, high, **changes))
    return {each.name: reference.optimum(each) - each.lower_bound for each in instances}


@pytest.mark.parametrize("problem", PROBLEMS)
def test_never_exceeds_the_optimum_and_often_meets_it(problem):
    gaps = gaps_to_the_optimum(problem, 100)
    assert min(gaps.values()) == 0, min(gaps, key=gaps.get)
    assert list(gaps.values()).count(0) > len(gaps) / 3


@pytest.mark.parametrize("count", [6, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_never_exceeds_the_optimum_of_a_sum(problem, count):
    for objective in reference.OBJECTIVES[1:]:
        gaps = gaps_to_the_optimum(problem, count, objective)
        assert min(gaps.values()) == 0, (objective, min(gaps, key=gaps.get))


def test_on_one_machine_it_is_the_least_weighted_flow_time():
    asked = {"objective": "weighted_flow_time"}
    made = [reference.random_instance("flowshop", seed, 5, 1, **asked) for seed in range(5)]
    for instance in made:
        assert instance.lower_bound == reference.optimum(instance)


@pytest.mark.parametrize(
    ("fields", "bound"),
    [
        # The job with the least head also has the least tail, but cannot be both first and last.
        ({"problem": "flowshop", "times": [[1, 20, 1], [5, 20, 5]]}, 46),
        ({"problem": "setup_flowshop", "times": [[1]] * 3, "setups": [[[7] * 3] * 3]}, 17),
        (
            {"problem": "transport_flowshop", "times": [[1, 1]] * 3, "transport": [[10]] * 3}
            | {"return_times": [5], "transporters": [1]},
            42,
        ),
        (
            {
                "problem": "hybrid_flowshop",
                "times": [[5]] * 4,
                "machines": [2],
                "ready": [0, 4, 4, 4],
            },
            12,
        ),
        # With buffers these take 12.
        ({"problem": "blocking_flowshop", "times": [[1, 5], [1, 5], [9, 1]]}, 16),
        # With blocking these take 17.
        ({"problem": "no_wait_flowshop", "times": [[5, 1, 1], [5, 5, 5], [5, 1, 1]]}, 21),
        ({"problem": "distributed_flowshop", "times": [[1, 5]] * 4, "factories": 2}, 11),
        # Four operations share two of the machines.
        (
            {
                "problem": "flexible_jobshop",
                "machines": 3,
                "jobs": [[[[0, 5], [1, 5]]]] * 4 + [[[[2, 1]]]],
            },
            10,
        ),
        (
            {
                "problem": "flexible_jobshop",
                "machines": 3,
                "jobs": [[[[m, 2]], [[2, 9]]] for m in (0, 1)],
            },
            20,
        ),
    ],
)
def test_counts_each_kind_of_resource(fields, bound):
    assert Instance.from_dict(fields).lower_bound == bound


def test_a_no_wait_shop_with_too_many_pairs_of_jobs_still_has_a_bound():
    instance = Instance.from_dict({"problem": "no_wait_flowshop", "times": [[2, 3]] * 100_000})
    assert instance.lower_bound == 300_002


def test_is_valid_and_near_on_taillards_instances(tmp_path):
    ratios = [
        each.lower_bound / each.best_known for each in load_instances("taillard", base=tmp_path)
    ]
    assert max(ratios) <= 1
    assert sum(ratios) / len(ratios) > 0.93
