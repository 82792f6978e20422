"""The built-in objectives against plain Python, and what they add to an instance."""

import random

import numpy as np
import pytest

from solvers.api import generate
from solvers.errors import InputError
from solvers.objectives.registry import OBJECTIVES
from solvers.problems.formulation import Formulation
from solvers.problems.instance import Instance
from solvers.problems.registry import PROBLEMS, built_in_problem
from solvers.verify import verify
from tests.solvers import reference
from tests.solvers.algorithms.running import within_run
from tests.solvers.problems.test_checker import some_schedule

FLOW = {"problem": "flowshop", "times": [[3, 2], [1, 4]]}
DATED = FLOW | {"due": [4, 10], "weights": [2, 3]}


def test_the_reference_knows_every_objective():
    assert tuple(OBJECTIVES) == reference.OBJECTIVES


@pytest.mark.parametrize(
    ("objective", "value"), list(zip(OBJECTIVES, [9, 14, 37, 1, 2], strict=True))
)
def test_a_worked_example(objective, value):
    """The jobs end at 5 and 9."""
    instance = Instance.from_dict(DATED | {"objective": objective})
    form = reference.decode(instance, [0, 1])
    assert verify(instance, form).value == reference.value(instance, form) == value


def test_flow_time_counts_from_ready_and_tardiness_does_not():
    data = {"problem": "hybrid_flowshop", "times": [[3]], "machines": [1], "ready": [10]}
    form = {"operations": [{"job": 0, "step": 0, "start": 12}]}
    instances = [
        Instance.from_dict(data | {"due": [4], "objective": objective})
        for objective in ("flow_time", "weighted_flow_time", "tardiness")
    ]
    assert [verify(each, form).value for each in instances] == [5, 5, 11]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_checker_agrees_with_plain_python_up_to_the_largest_numbers(problem):
    rng = random.Random(1)
    for objective in OBJECTIVES:
        usual = [reference.random_instance(problem, s, 5, 3, objective=objective) for s in range(5)]
        for instance in usual + reference.edge_cases(problem, objective):
            form = some_schedule(instance, rng)
            found = verify(instance, form)
            expected = reference.value(instance, form), form["makespan"]
            assert (found.value, found.makespan) == expected, (objective, instance.name)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_run_agrees_with_plain_python_up_to_the_largest_numbers(objective):
    for instance in reference.edge_cases("hybrid_flowshop", objective):
        parts = [list(range(instance.jobs))[start:][::-1] for start in range(instance.jobs + 1)]
        scores = within_run(instance, lambda run, parts=parts: list(map(run.evaluate, parts[::-1])))
        assert scores == [reference.score(instance, part) for part in parts[::-1]], instance.name


def test_a_sum_that_could_reach_2_to_the_53_is_refused():
    def weighing(weight):
        data = {"problem": "flowshop", "times": [[2**26]], "weights": [weight]}
        return Instance.from_dict(data | {"objective": "weighted_flow_time"})

    assert weighing(2**27 - 1).lower_bound == 2**53 - 2**26
    with pytest.raises(InputError, match=r"could reach 2\^53"):
        weighing(2**27)


@pytest.mark.parametrize(
    ("form", "message"),
    [
        (FLOW | {"objective": "tardiness"}, "no due dates, which tardiness needs"),
        (FLOW | {"objective": "tardyness"}, "Did you mean 'tardiness'"),
        (FLOW | {"due": [1]}, "one entry for each job, so 2"),
        (FLOW | {"weights": [1, -1]}, r"weights\[1\] must be from 0"),
    ],
)
def test_a_fault_is_named(form, message):
    with pytest.raises(InputError, match=message):
        Instance.from_dict(form)


@pytest.mark.parametrize(
    ("objective", "counted"),
    [
        ("makespan", []),
        ("flow_time", []),
        ("weighted_flow_time", ["weights"]),
        ("tardiness", ["due"]),
        ("weighted_tardiness", ["due", "weights"]),
    ],
)
def test_due_dates_and_weights_enter_the_digest_only_when_used(objective, counted):
    def digest(**changes):
        return Instance.from_dict(DATED | {"objective": objective} | changes).digest

    assert [key for key in ("due", "weights") if digest(**{key: [7, 7]}) != digest()] == counted


def test_each_problem_objective_and_count_of_factories_is_its_own_instance_of_one_data_set():
    forms = [DATED | {"problem": f"{word}flowshop"} for word in ("", "no_wait_", "blocking_")]
    forms += [DATED | {"problem": "distributed_flowshop", "factories": n} for n in (1, 2, 3)]
    made = [Instance.from_dict(form | {"objective": o}) for form in forms for o in OBJECTIVES]
    assert len({each.digest for each in made}) == 30
    assert {each.data_set for each in made} == {Instance.from_dict(FLOW).digest}
    assert all(Instance.from_dict(each.to_dict()).digest == each.digest for each in made)


def test_a_flow_shop_is_read_as_another_only_if_no_field_is_lost_or_missing():
    def read_as(problem, form):
        return Formulation(built_in_problem(problem)).apply(Instance.from_dict(form))

    blocking = read_as("blocking_flowshop", DATED | {"best_known": 7})
    assert blocking.to_dict() == DATED | {"name": "instance", "problem": "blocking_flowshop"}
    with pytest.raises(InputError, match="how many factories"):
        read_as("distributed_flowshop", FLOW)
    with pytest.raises(InputError, match="has no `factories`"):
        read_as("flowshop", FLOW | {"problem": "distributed_flowshop", "factories": 2})


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(
    ("settings", "low", "high"),
    [
        ({"tardiness_factor": 0.2, "due_range": 1}, 0.3, 1.3),
        ({"tardiness_factor": 0.6, "due_range": 0.2}, 0.3, 0.5),
        ({"tardiness_factor": 0.4}, 0.3, 0.9),
        ({"tardiness_factor": 1, "due_range": 1}, 0, 0.5),
    ],
)
def test_due_dates_follow_the_tardiness_factor_and_range(problem, settings, low, high):
    instances = generate(problem, jobs=40, count=5, **settings)
    shares = np.concatenate([each.extras["due"] / each.lower_bound for each in instances])
    assert (shares.min(), shares.max()) == pytest.approx((low, high), abs=0.03)
    assert np.median(shares) == pytest.approx(1 - settings["tardiness_factor"], abs=0.12)


def test_due_dates_and_weights_leave_the_other_numbers_alone():
    (plain,), (dated,) = (
        generate("flowshop"),
        generate("flowshop", tardiness_factor=0, weights="2..3"),
    )
    assert (dated.digest, set(dated.extras["weights"])) == (plain.digest, {2, 3})
    assert dated.factors.keys() - plain.factors.keys() == {"tardiness_factor", "weights"}
    with pytest.raises(InputError, match="needs a tardiness_factor"):
        generate("flowshop", due_range=0.2)
