"""The generators: the papers' distributions, their settings, and what a seed fixes."""

import hashlib

import numpy as np
import pytest

from solvers.api import generate
from solvers.errors import InputError
from solvers.problems.instance import Instance
from solvers.problems.registry import PROBLEMS
from solvers.sets.resolve import instances_from_entry
from solvers.sets.taillard import taillard_instance


def drawn(instances, field):
    parts = [getattr(each.shop, field) for each in instances]
    if field == "setups":
        parts = [part[:, ~np.eye(part.shape[1], dtype=bool)] for part in parts]
    return np.concatenate([part.ravel() for part in parts])


@pytest.mark.parametrize(
    ("problem", "settings", "ranges"),
    [
        ("flowshop", {}, {"times": (1, 99)}),
        ("setup_flowshop", {}, {"times": (1, 99), "setups": (1, 9)}),
        (
            "transport_flowshop",
            {},
            {"transport": (1, 35), "return_times": (6, 6), "transporters": (1, 20)},
        ),
        (
            "transport_flowshop",
            {"transport": "1..50", "return_times": "1..5", "theta": 4, "transporters": 3},
            {"transport": (1, 200), "return_times": (1, 20), "transporters": (3, 3)},
        ),
        (
            "hybrid_flowshop",
            {},
            {"times": (20, 100), "setups": (10, 40), "max_wait": (0, 20), "ready": (0, 50)},
        ),
        ("hybrid_flowshop", {"machines_per_stage": "1..10"}, {"machines": (1, 10)}),
    ],
)
def test_each_field_is_uniform_over_its_range(problem, settings, ranges):
    instances = generate(problem, count=60, **settings)
    for field, (low, high) in ranges.items():
        values = drawn(instances, field)
        assert (values.min(), values.max()) == (low, high), field
        counts, bins = np.bincount(values - low), high - low + 1
        chi_square = ((counts - counts.mean()) ** 2).sum() / counts.mean()
        assert chi_square < bins + 5 * (2 * bins) ** 0.5, field


def test_job_shops_have_their_steps_and_choices():
    jobs = [
        job for each in generate("flexible_jobshop", count=10) for job in each.to_dict()["jobs"]
    ]
    steps = [step for job in jobs for step in job]
    assert (set(map(len, jobs)), set(map(len, steps))) == ({5, 6, 7}, {1, 2, 3})
    machines, times = zip(*(choice for step in steps for choice in step), strict=True)
    assert (set(machines), set(times)) == (set(range(6)), set(range(1, 21)))


def test_the_numbers_depend_on_no_library():
    raw = hashlib.shake_128(b"2x3-s7-1/times").digest(48)
    bits = [int.from_bytes(raw[at : at + 8], "little") >> 11 for at in range(0, 48, 8)]
    (instance,) = generate("flowshop", jobs=2, machines=3, seed=7)
    assert instance.shop.times.ravel().tolist() == [1 + (99 * each >> 53) for each in bits]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_seed_fixes_each_instance_whatever_else_is_asked_for(problem):
    many = generate(problem, jobs=[4, 5], seed=[1, 2], count=3)
    assert len({each.digest for each in many}) == len({each.name for each in many}) == 12
    few = generate(problem, jobs="5", seed=2.0, count=2)
    assert [each.to_dict() for each in few] == [each.to_dict() for each in many[9:11]]
    assert Instance.from_dict(few[0].to_dict()).digest == few[0].digest


@pytest.mark.parametrize("problem", PROBLEMS)
def test_one_job_on_one_machine(problem):
    (instance,) = generate(problem, jobs=1, machines=1, times=0)
    assert (instance.jobs, instance.machines, instance.shop.times.max()) == (1, 1, 0)


def test_one_setting_changes_only_its_own_field():
    one, eight = generate("transport_flowshop", transporters=[1, 8])
    assert one.to_dict()["transport"] == eight.to_dict()["transport"]
    assert one.to_dict()["times"] == eight.to_dict()["times"]
    assert (one.factors["transporters"], eight.factors["transporters"]) == (1, 8)
    (plain,) = generate("hybrid_flowshop", stages=2, setups="none", max_wait=False, ready=None)
    assert plain.to_dict().keys().isdisjoint({"setups", "max_wait"})
    assert (plain.machines, plain.shop.ready.any()) == (2, False)


def test_transport_data_is_added_to_existing_instances(tmp_path):
    (tmp_path / "plant.csv").write_text("Job,Saw,Drill\nGear,5,6\nNut,7,8\n")
    entry = {"generate": "transport_flowshop", "base": ["ta001..ta002", "plant.csv"]}
    first, second, own = instances_from_entry(entry, base=tmp_path)
    assert np.array_equal(first.shop.times, taillard_instance(1).shop.times)
    assert not np.array_equal(first.shop.transport, second.shop.transport)
    assert (first.problem, first.best_known) == ("transport_flowshop", None)
    assert (own.job_names, own.shop.transport.shape) == (("Gear", "Nut"), (2, 1))
    assert generate("transport_flowshop", base="ta001")[0].digest == first.digest


@pytest.mark.parametrize(
    ("problem", "settings", "message"),
    [
        ("flow_shop", {}, "Did you mean 'flowshop'"),
        ("flowshop", {"job": 5}, "Did you mean 'jobs'"),
        ("flowshop", {"jobs": 0}, "jobs must be from 1"),
        ("flowshop", {"jobs": True}, "whole number"),
        ("flowshop", {"jobs": [5, 5]}, "twice"),
        ("flowshop", {"count": [1, 2]}, "one number"),
        ("flowshop", {"times": "9..1"}, "Write 1..9"),
        ("flowshop", {"times": "1-99"}, "range like 1..99"),
        ("flowshop", {"times": [1, 99]}, "range as 1..99"),
        ("flowshop", {"times": 2**52}, r"add up to 2\^53"),
        ("flowshop", {"jobs": 10**9}, "limit"),
        ("flowshop", {"count": 10**9}, "limit"),
        ("setup_flowshop", {"jobs": 500, "machines": 20, "count": 1000}, "limit"),
        ("hybrid_flowshop", {"stages": 2, "machines": 3}, "machines_per_stage"),
        ("transport_flowshop", {"theta": float("nan")}, "above 0"),
        ("transport_flowshop", {"base": "ta001", "jobs": 5}, "comes from the instances"),
        ("transport_flowshop", {"base": generate("setup_flowshop")}, "a flowshop is needed"),
    ],
)
def test_bad_settings_are_named(problem, settings, message):
    with pytest.raises(InputError, match=message):
        generate(problem, **settings)
