"""cpsat against enumeration, and then as an oracle where enumeration cannot go."""

import sys

import pytest

from solvers.catalog import built_in_solver, require_fit
from solvers.engine.budget import Budget
from solvers.errors import InputError
from solvers.instances.generate import generate
from solvers.problems.instance import Instance
from solvers.problems.shop import PROBLEMS
from tests.solvers import reference
from tests.solvers.algorithms.running import solve

pytest.importorskip("ortools")

ENOUGH = Budget(iterations=60_000)

every_problem = pytest.mark.parametrize("problem", PROBLEMS)


def proved(instance, **params):
    """CP-SAT's optimum, found without the instance's own lower bound."""
    vars(instance := Instance.from_dict(instance.to_dict()))["lower_bound"] = 0
    result = solve("cpsat", instance, ENOUGH, **params)
    assert result.lower_bound == result.makespan, instance.name
    return result


def assert_exact(instance, **params):
    result = proved(instance, **params)
    assert result.makespan == reference.optimum(instance), instance.name
    assert reference.is_feasible(instance, result.to_dict()), instance.name


@every_problem
@pytest.mark.parametrize("high", [1, 3, 30])
def test_optima_equal_those_of_enumeration(problem, high):
    for seed in range(10):
        jobs, machines = (3, 3) if seed % 2 or problem == "flexible_jobshop" else (4, 2)
        instance = reference.random_instance(problem, seed, jobs, machines, high=high)
        assert_exact(instance, method=("tree", "stock")[seed % 3 == 0])


@pytest.mark.parametrize("absent", [["setups"], ["max_wait"], ["setups", "max_wait", "ready"]])
def test_each_option_of_a_hybrid_shop_may_be_absent(absent):
    for seed in range(8):
        options = dict.fromkeys(absent) | {"high": (2, 30)[seed % 2]}
        assert_exact(reference.random_instance("hybrid_flowshop", seed, 4, 2, **options))


@every_problem
def test_edge_cases(problem):
    for instance in reference.edge_cases(problem):
        assert_exact(instance)


def test_only_a_hybrid_shop_may_change_the_order_between_stages():
    times = [[1, 4, 4, 1], [4, 1, 1, 4]]
    flow = Instance.from_dict({"problem": "flowshop", "times": times})
    hybrid = Instance.from_dict({"problem": "hybrid_flowshop", "times": times, "machines": [1] * 4})
    assert (proved(flow).makespan, proved(hybrid).makespan) == (14, 12)


def test_transporters_may_take_the_jobs_out_of_order():
    options = {"low": 1, "high": 30, "transporters": [2, 2]}
    instance = reference.random_instance("transport_flowshop", 3, 4, 3, **options)
    assert_exact(instance)
    assert reference.optimum(instance) < reference.best_over_sequences(instance)


def test_an_operation_of_no_length_may_not_interrupt_another():
    """The last job would pass the middle stage at 1, while both machines are busy from 0 to 10."""
    times = [[0, 10, 0], [0, 10, 0], [1, 0, 9]]
    data = {"problem": "hybrid_flowshop", "times": times, "machines": [3, 2, 3]}
    assert proved(Instance.from_dict(data)).makespan == 11


@every_problem
def test_lower_bounds_hold_and_auto_is_close_to_the_optimum(problem):
    sizes = {"hybrid_flowshop": (6, 3), "flexible_jobshop": (6, 4)}.get(problem, (7, 4))
    for seed in range(4):
        plain = {"setups": None, "max_wait": None} if problem == "hybrid_flowshop" else {}
        instance = reference.random_instance(problem, seed, *sizes, 1, 50, **plain)
        optimum, auto = (
            proved(instance).makespan,
            solve("auto", instance, Budget(evaluations=10**6)),
        )
        assert instance.lower_bound <= auto.lower_bound <= optimum <= auto.makespan
        # With transporters, no sequence may decode to the optimum.
        assert auto.makespan <= optimum * (1.02 if problem == "transport_flowshop" else 1)


def test_with_setups_and_waiting_limits_too():
    for instance in generate("hybrid_flowshop", jobs=5, machines=3, machines_per_stage=2, count=4):
        optimum, auto = (
            proved(instance).makespan,
            solve("auto", instance, Budget(evaluations=10**5)),
        )
        assert instance.lower_bound <= optimum <= auto.makespan <= 1.03 * optimum


@every_problem
@pytest.mark.parametrize("method", ["tree", "lns", "stock"])
def test_a_search_that_is_cut_short_claims_no_false_bound(problem, method):
    instance = reference.random_instance(problem, 5, 5, 3, 1, 50)
    optimum = proved(instance).makespan
    budgets = [Budget(evaluations=n) for n in (10, 300, 3000)]
    for budget in budgets + [Budget(seconds=s) for s in (0.003, 0.01, 0.03)]:
        result = solve("cpsat", instance, budget, method=method)
        assert result.lower_bound <= optimum <= result.makespan


@pytest.mark.parametrize("params", [{}, {"method": "lns"}, {"workers": 2}], ids=str)
def test_counted_runs_repeat(params):
    instance = reference.random_instance("flexible_jobshop", 1, 10, 6, 1, 99)
    first, second = (solve("cpsat", instance, Budget(iterations=20), **params) for _ in range(2))
    assert first.to_dict()["operations"] == second.to_dict()["operations"]
    assert first.makespan < first.curve[0][2]


def test_a_model_too_large_for_memory_is_refused_before_it_is_built():
    (instance,) = generate("flowshop", jobs=800, machines=60)
    with pytest.raises(InputError, match=r"38\.4 million constraints.*max_millions=39"):
        solve("cpsat", instance)
    assert solve("cpsat", instance, Budget(seconds=0.01), max_millions=39).makespan


def test_times_that_overflow_the_model_are_refused():
    times = [[2**41 - job, 2**41 + job] for job in range(2000)]
    data = {"problem": "hybrid_flowshop", "times": times, "machines": [1, 1]}
    with pytest.raises(InputError, match="coarser unit"):
        proved(Instance.from_dict(data))


def test_without_or_tools_the_message_says_what_to_install(monkeypatch):
    for name in list(sys.modules):
        if name.startswith(("ortools", "solvers.exact.")):
            monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "ortools", None)
    instance = reference.random_instance("flowshop", 1)
    for attempt in (
        lambda: require_fit(built_in_solver("cpsat"), instance),
        lambda: proved(instance),
    ):
        with pytest.raises(InputError, match=r'needs OR-Tools .* pip install "shoplab\[cpsat\]"'):
            attempt()
