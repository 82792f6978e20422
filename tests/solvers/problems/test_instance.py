"""The JSON form of an instance: what it keeps, and what it refuses."""

import copy
import json
import random

import numpy as np
import pytest

from solvers.errors import InputError
from solvers.problems.instance import Instance, rpd
from solvers.problems.registry import PROBLEMS
from tests.solvers import reference

FLOW = {"problem": "flowshop", "times": [[3, 2], [1, 4]]}
HYBRID = FLOW | {"problem": "hybrid_flowshop", "machines": [2, 1]}
TRANSPORT = FLOW | {
    "problem": "transport_flowshop",
    "transport": [[1], [2]],
    "return_times": [1],
    "transporters": [1],
}


def job_shop(*jobs):
    return {"problem": "flexible_jobshop", "machines": 2, "jobs": list(jobs)}


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ([FLOW], "must be an object"),
        ({"times": [[1]]}, "`problem` is missing"),
        (FLOW | {"problem": "flow shop"}, "Did you mean 'flowshop'"),
        (FLOW | {"tims": 1}, "Did you mean 'times'"),
        (FLOW | {"setups": []}, "Change `problem`, or remove the field"),
        (FLOW | {"problem": "setup_flowshop"}, "`setups` is missing"),
        (FLOW | {"times": []}, "at least one job"),
        (FLOW | {"times": [1, 2]}, r"times\[0\] must be a list"),
        (FLOW | {"times": [[1, 2], [3]]}, r"times\[1\] needs one entry for each machine, so 2"),
        (FLOW | {"times": [[1, -2]]}, r"times\[0\]\[1\] must be from 0"),
        (FLOW | {"times": [[1.5]]}, "Multiply all times"),
        (FLOW | {"times": [[True]]}, "not true"),
        (FLOW | {"times": [[None]]}, "not null"),
        (FLOW | {"times": [["1"]]}, "not '1'"),
        (FLOW | {"times": [[float("nan")]]}, "not nan"),
        (FLOW | {"times": np.array([[2**63]], np.uint64)}, r"to 2\^53 - 1"),
        (FLOW | {"times": [[2**52], [2**52]]}, r"add up to 2\^53"),
        (FLOW | {"times": [[2**53 - 1]] * 2048}, r"add up to 2\^53"),
        (FLOW | {"times": [[1]] * 100_001}, "the limit is 100,000"),
        (FLOW | {"times": [[1] * 10_000] * 201}, "the limit is 2,000,000"),
        (HYBRID | {"times": [[1, 1]] * 4000, "setups": []}, "the limit is 20,000,000"),
        (FLOW | {"best_known": 5}, "no schedule of instance has a makespan below 7"),
        (FLOW | {"name": "two\nlines"}, "one line of text"),
        (FLOW | {"job_names": ["A"]}, "needs 2 names"),
        (FLOW | {"job_names": ["A", "A"]}, "'A' 2 times"),
        (FLOW | {"factors": {"a": [1]}}, "text or a number"),
        (HYBRID | {"machines": [2, 0]}, r"machines\[1\] must be from 1"),
        (HYBRID | {"max_wait": [[1, 1], [1, 1]]}, "each gap between stages, so 1"),
        (TRANSPORT | {"transporters": [0]}, r"transporters\[0\] must be from 1"),
        (FLOW | {"problem": "distributed_flowshop"}, "`factories` is missing"),
        (FLOW | {"problem": "distributed_flowshop", "factories": 0}, "factories must be from 1"),
        (FLOW | {"problem": "distributed_flowshop", "factories": [2]}, "must be a whole number"),
        (FLOW | {"factories": 2}, "distributed_flowshop can have it"),
        (job_shop([]), r"jobs\[0\] has no step"),
        (job_shop([[]]), "has no machine"),
        (job_shop([[0, 5]]), "a list of such pairs"),
        (job_shop([[[2, 5]]]), "numbered 0 to 1, not 2"),
        (job_shop([[[1, 5], [1, 6]]]), "machine 1 twice"),
    ],
)
def test_a_fault_is_named(form, message):
    with pytest.raises(InputError, match=message):
        Instance.from_dict(form)


def test_the_digest_follows_the_problem_and_its_numbers_alone():
    def digest(form):
        return Instance.from_dict(form).digest

    same = [
        FLOW | {"name": "x", "job_names": ["A", 7], "best_known": 9},
        FLOW | {"times": [[3.0, 2], (1, np.int8(4))]},
        FLOW | {"times": np.array([[3, 1], [2, 4]], np.float32).T},
    ]
    assert set(map(digest, same)) == {digest(FLOW)}
    other = [FLOW, FLOW | {"times": [[3, 2, 1, 4]]}, HYBRID, HYBRID | {"machines": [1, 1]}]
    assert len(set(map(digest, other))) == 4


def test_an_instance_keeps_its_own_copy():
    times = np.array([[3, 2]])
    instance = Instance.from_dict(FLOW | {"times": times})
    times[0, 0] = 9
    assert instance.to_dict()["times"] == [[3, 2]]


ODD = [None, True, -1, 0, 1, 2.5, 1e400, 2**53, 10**50, "", "7", [], [[]], [0], [[0, 1]], {}]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_mutated_form_is_refused_or_survives_a_round_trip(problem):
    rng, kept = random.Random(1), 0
    form = reference.random_instance(problem, 1, jobs=2, job_names=["A", "B"]).to_dict()
    for _ in range(300):
        changed = part = copy.deepcopy(form)
        key = rng.choice(list(form))
        while isinstance(part[key], list) and rng.random() < 0.8:
            part, key = part[key], rng.randrange(len(part[key]))
        part[key] = rng.choice(ODD)
        try:
            instance = Instance.from_dict(changed)
        except InputError:
            continue
        kept += 1
        again = Instance.from_dict(json.loads(json.dumps(instance.to_dict())))
        assert (again.digest, again.lower_bound) == (instance.digest, instance.lower_bound)
    assert 0 < kept < 150


def test_rpd():
    assert [rpd(110, 100), rpd(90, 100), rpd(0, 0), rpd(1, 0)] == [10, -10, 0, None]
