import random

import pytest

from solvers.problems.instance import Instance
from solvers.problems.registry import PROBLEMS
from solvers.sets.resolve import load_instances
from tests.solvers import reference


@pytest.mark.parametrize("problem", PROBLEMS)
def test_never_exceeds_the_optimum_and_often_meets_it(problem):
    rng, instances = random.Random(1), reference.edge_cases(problem)
    for seed in range(100):
        size = rng.choice([(2, 2), (2, 3), (3, 1), (3, 2), (3, 2), (3, 3), (4, 1), (5, 1)])
        size = (3, 2) if size == (3, 3) and problem in PROBLEMS[3:] else size
        low, high = rng.choice([(0, 2), (0, 9), (0, 40), (5, 9)])
        changes = {}
        if seed % 3 == 0 and problem != "flexible_jobshop":  # so that the other fields decide
            changes["times"] = [[rng.randint(0, 1) for _ in range(size[1])] for _ in range(size[0])]
        instances.append(reference.random_instance(problem, seed, *size, low, high, **changes))
    gaps = {each.name: reference.optimum(each) - each.lower_bound for each in instances}
    assert min(gaps.values()) == 0, min(gaps, key=gaps.get)
    assert list(gaps.values()).count(0) > len(gaps) / 3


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


def test_is_valid_and_near_on_taillards_instances(tmp_path):
    ratios = [
        each.lower_bound / each.best_known for each in load_instances("taillard", base=tmp_path)
    ]
    assert max(ratios) <= 1
    assert sum(ratios) / len(ratios) > 0.93
