"""Which instances share their processing times."""

from pathlib import Path

import pytest

from solvers.api import generate
from solvers.problems.instance import Instance
from solvers.sets.resolve import load_instances

TIMES = [[3, 5], [4, 1]]


def job_shop(jobs, machines=2):
    return Instance.from_dict({"problem": "flexible_jobshop", "machines": machines, "jobs": jobs})


def count(instances):
    assert len({each.digest for each in instances}) == len(instances)
    return len({each.data_set for each in instances})


def test_the_same_times_are_one_data_set_in_every_problem():
    others = {
        "flowshop": {},
        "setup_flowshop": {"setups": [[[0, 1], [2, 0]]] * 2},
        "transport_flowshop": {"transport": [[1], [2]], "return_times": [1], "transporters": [2]},
        "hybrid_flowshop": {"machines": [2, 1], "ready": [0, 7]},
    }
    shops = [Instance.from_dict({"problem": p, "times": TIMES} | f) for p, f in others.items()]
    shops.append(job_shop([[[[1, 3]], [[0, 5]]], [[[0, 4]], [[1, 1]]]]))
    assert {each.data_set for each in shops} == {shops[0].digest}


def test_other_times_or_another_shape_are_another_data_set():
    tables = [TIMES, [[3, 5], [4, 2]], [[3, 5, 4, 1]], [[3], [5], [4], [1]]]
    shops = [Instance.from_dict({"problem": "flowshop", "times": each}) for each in tables]
    steps = [[[0, time]] for time in (3, 5, 4, 1)]
    shops += [job_shop([steps[:cut], steps[cut:]]) for cut in (1, 3)]
    assert count(shops) == 6


def test_further_machines_leave_a_job_shop_in_its_data_set():
    classic = [[[[0, 3]], [[1, 5]]], [[[1, 4]]]]
    flexible = [[[[0, 3], [2, 3]], [[1, 5]]], [[[0, 9], [1, 4]]]]
    assert count([job_shop(classic), job_shop(classic, 3), job_shop(flexible, 3)]) == 1


def test_the_levels_of_a_generator_are_not_more_data_sets():
    assert count(generate("transport_flowshop", theta=[1, 2], transporters=[1, 2, 3], count=4)) == 4


@pytest.mark.parametrize(
    ("problem", "settings"),
    [
        ("setup_flowshop", {}),
        ("transport_flowshop", {"transporters": [1, 2]}),
        ("flexible_jobshop", {"steps": 5}),
    ],
)
def test_constant_times_do_not_make_independent_draws_one(problem, settings):
    assert count(generate(problem, times=1, count=4, **settings)) == 4


@pytest.mark.parametrize(
    "names", ["ta001 SDST10_ta001 SDST50_ta001 SDST125_ta001", "la01 la01_edata la01_rdata"]
)
def test_public_sets_that_derive_from_others(data, names):
    assert count([load_instances(name, base=Path())[0] for name in names.split()]) == 1
