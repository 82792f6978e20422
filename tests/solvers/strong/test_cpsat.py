"""cpsat against enumeration, and then as an oracle where enumeration cannot go."""

import math
import sys
from fractions import Fraction
from itertools import pairwise

import pytest

from solvers.api import generate, load_instances
from solvers.catalog import built_in_solver, require_fit
from solvers.engine.budget import Budget
from solvers.engine.shop import INELIGIBLE
from solvers.errors import InputError
from solvers.problems.instance import Instance
from solvers.problems.registry import PROBLEMS
from tests.solvers import reference
from tests.solvers.algorithms.running import solve
from tests.solvers.shorthand import FLOW_SHOPS

pytest.importorskip("ortools")

ENOUGH = Budget(iterations=60_000)

SUMS = reference.OBJECTIVES[1:]

every_problem = pytest.mark.parametrize("problem", PROBLEMS)
#: For the costlier tests. The quick suite has the problems that the papers study.
each_problem_in_time = pytest.mark.parametrize(
    "problem", [*PROBLEMS[:5], *(pytest.param(p, marks=pytest.mark.slow) for p in PROBLEMS[5:])]
)


def proved(instance, **params):
    """CP-SAT's optimum, found without the instance's own lower bound."""
    vars(instance := Instance.from_dict(instance.to_dict()))["least_score"] = 0
    result = solve("cpsat", instance, ENOUGH, **params)
    assert result.lower_bound == result.value, instance.name
    return result


def assert_exact(instance, **params):
    result = proved(instance, **params)
    assert result.value == reference.optimum(instance), instance.name
    assert result.value == reference.value(instance, result.to_dict()), instance.name
    assert reference.is_feasible(instance, result.to_dict()), instance.name


@each_problem_in_time
@pytest.mark.parametrize("high", [1, 3, 30])
def test_optima_equal_those_of_enumeration(problem, high):
    for seed in range(10):
        jobs, machines = (3, 3) if seed % 2 or problem == "flexible_jobshop" else (4, 2)
        instance = reference.random_instance(problem, seed, jobs, machines, high=high)
        assert_exact(instance, method=("tree", "stock")[seed % 3 == 0])


@every_problem
@pytest.mark.parametrize("objective", reference.OBJECTIVES)
@pytest.mark.parametrize(
    "seeds", [range(1), pytest.param(range(1, 13), marks=pytest.mark.slow)], ids=["one", "many"]
)
def test_optima_of_each_objective_equal_those_of_enumeration(problem, objective, seeds):
    for seed in seeds:
        jobs, machines = (3, 3) if seed % 2 else (4, 2)
        options = {"high": (30, 3, 1)[seed % 3], "objective": objective}
        instance = reference.random_instance(problem, seed, jobs, machines, **options)
        assert_exact(instance, method=("tree", "stock")[seed % 4 == 3])


@pytest.mark.slow
@every_problem
@pytest.mark.parametrize("objective", SUMS)
def test_edge_cases_of_sums(problem, objective):
    for instance in reference.edge_cases(problem, objective):
        assert_exact(instance)


def test_the_best_sum_may_end_later_than_the_start_does():
    """The dispatching rule leaves no machine idle, but one should wait for the urgent job."""
    data = {"problem": "flexible_jobshop", "machines": 2, "due": [2, 99], "objective": "tardiness"}
    instance = Instance.from_dict(data | {"jobs": [[[[0, 1]], [[1, 1]]], [[[1, 10]]]]})
    start, best = solve("cpsat", instance, Budget(evaluations=1)), proved(instance)
    assert (start.value, start.makespan, best.value) == (9, 11, 0)
    assert best.makespan >= 12


def test_the_published_optimum_of_a_no_wait_shop_is_proved():
    (instance,) = load_instances("ta001", problem="no_wait_flowshop")
    result = solve("cpsat", instance, Budget(iterations=2000))
    assert (result.value, result.optimal) == (1486, True)


def test_factories_may_be_filled_as_no_sequence_fills_them():
    instance = reference.random_instance("distributed_flowshop", 261, 5, 3, 1, 30)
    assert_exact(instance)
    assert reference.optimum(instance) < reference.best_over_sequences(instance)


@pytest.mark.parametrize(
    ("declared", "asked"),
    [
        (
            '@shoplab.problem(fields={"times": ("job", "machine")})\ndef f(data, sequence):',
            "problem",
        ),
        ("@shoplab.objective\ndef f(data, completions):", "objective"),
    ],
)
def test_a_users_problem_or_objective_is_refused(tmp_path, declared, asked):
    (tmp_path / "own.py").write_text(f"import shoplab\n{declared} return 1\n")
    (instance,) = load_instances("ta001", **{asked: f"{tmp_path / 'own.py'}:f"})
    with pytest.raises(InputError, match=r"cpsat does not solve ta001.* These do: .*sa"):
        require_fit(built_in_solver("cpsat"), instance)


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


@each_problem_in_time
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
        # With transporters or factories, no sequence may decode to the optimum.
        slack = {"transport_flowshop": 1.02, "distributed_flowshop": 1.02}.get(problem, 1)
        assert auto.makespan <= optimum * slack


def test_with_setups_and_waiting_limits_too():
    for instance in generate("hybrid_flowshop", jobs=5, machines=3, machines_per_stage=2, count=4):
        optimum, auto = (
            proved(instance).makespan,
            solve("auto", instance, Budget(evaluations=10**5)),
        )
        assert instance.lower_bound <= optimum <= auto.makespan <= 1.03 * optimum


@each_problem_in_time
@pytest.mark.parametrize("method", ["tree", "lns", "stock"])
@pytest.mark.parametrize(
    "objective", ["makespan", pytest.param("weighted_tardiness", marks=pytest.mark.slow)]
)
def test_a_search_that_is_cut_short_claims_no_false_bound(problem, method, objective):
    instance = reference.random_instance(problem, 5, 5, 3, 1, 50, objective=objective)
    optimum = proved(instance).value
    budgets = [Budget(evaluations=n) for n in (10, 300, 3000)]
    for budget in budgets + [Budget(seconds=s) for s in (0.003, 0.01, 0.03)]:
        result = solve("cpsat", instance, budget, method=method)
        assert result.lower_bound <= optimum <= result.value


@pytest.mark.parametrize("problem", FLOW_SHOPS)
def test_a_flow_shop_starts_from_neh_and_pays_for_it(problem):
    instance = reference.random_instance(problem, 3, jobs=12, machines=6, low=1, high=99)
    for evaluations in (1, 40, 12 * 13 // 2):
        ours, neh = (solve(s, instance, Budget(evaluations=evaluations)) for s in ("cpsat", "neh"))
        assert ours.to_dict()["sequence"] == neh.to_dict()["sequence"]
        assert (ours.evaluations, ours.iterations) == (neh.evaluations, 0)
    longer = solve("cpsat", instance, Budget(evaluations=2000))
    assert longer.makespan <= neh.makespan
    assert neh.evaluations < longer.evaluations <= 2000


def plain_dispatching(instance):
    """The machine and start of each job's operations, by the rule in docs/strong-solvers.md."""
    shop = instance.shop
    rows = [{m: t for m, t in enumerate(row) if t != INELIGIBLE} for row in shop.times.tolist()]
    left = [rows[first:stop] for first, stop in pairwise(shop.first_operation)]
    job_free, machine_free, placed = [0] * shop.jobs, [0] * shop.stages, [[] for _ in left]

    data = instance.to_dict()

    def rank(job, start):
        work = sum(min(times.values()) for times in left[job])
        if instance.objective == "makespan":
            return -work
        time = max(work, data["due"][job] - start) if "tardiness" in instance.objective else work
        weight = data["weights"][job] if "weighted" in instance.objective else 1
        return Fraction(time, weight) if weight else math.inf

    def request(job):
        starts = {machine: max(job_free[job], machine_free[machine]) for machine in left[job][0]}
        machine = min(starts, key=lambda machine: starts[machine] + left[job][0][machine])
        return starts[machine], rank(job, starts[machine]), job, machine

    while any(left):
        start, _, job, machine = min(request(job) for job in range(shop.jobs) if left[job])
        job_free[job] = machine_free[machine] = start + left[job].pop(0)[machine]
        placed[job].append((machine, start))
    return [operation for job in placed for operation in job]


@pytest.mark.parametrize("high", [3, 99])
@pytest.mark.parametrize("objective", reference.OBJECTIVES)
def test_a_job_shop_starts_from_its_dispatching_rule(high, objective):
    for seed in range(10):
        options = {"high": high, "objective": objective}
        instance = reference.random_instance("flexible_jobshop", seed, 8, 5, **options)
        start = solve("cpsat", instance, Budget(evaluations=1)).schedule
        assert list(zip(start.machines, start.starts, strict=True)) == plain_dispatching(instance)


def test_dispatching_that_runs_out_of_time_still_gives_a_schedule():
    (instance,) = generate("flexible_jobshop", jobs=150, machines=20, steps=10)
    budgets = Budget(seconds=1e-9), Budget(evaluations=1)
    hurried, whole = (solve("cpsat", instance, budget) for budget in budgets)
    assert hurried.makespan > whole.makespan


@every_problem
@pytest.mark.parametrize("high", [2, 99])
def test_the_start_is_a_solution_of_the_model(problem, high, monkeypatch):
    """CP-SAT would silently drop a hint that is not."""
    from solvers.strong.exact import solving

    def held_to_the_hint(*arguments, usual=solving._solver):
        solver = usual(*arguments)
        solver.parameters.fix_variables_to_their_hinted_value = True
        return solver

    monkeypatch.setattr(solving, "_solver", held_to_the_hint)
    for seed in range(5):
        objective = reference.OBJECTIVES[seed]
        instance = reference.random_instance(problem, seed, 8, 4, high=high, objective=objective)
        start = Budget(evaluations=1 if problem == "flexible_jobshop" else 8 * 9 // 2)
        assert proved(instance).value == solve("cpsat", instance, start).value


@pytest.mark.parametrize("params", [{}, {"method": "lns"}, {"workers": 2}], ids=str)
def test_counted_runs_repeat(params):
    instance = reference.random_instance("flexible_jobshop", 1, 10, 6, 1, 99)
    first, second = (solve("cpsat", instance, Budget(iterations=20), **params) for _ in range(2))
    assert first.to_dict()["operations"] == second.to_dict()["operations"]
    assert [point[1:] for point in first.curve] == [point[1:] for point in second.curve]
    assert first.makespan < first.curve[0][2]


def test_a_model_too_large_for_memory_is_refused_before_it_is_built():
    (instance,) = generate("flowshop", jobs=800, machines=60)
    with pytest.raises(InputError, match=r"38\.4 million constraints.*max_millions=39"):
        solve("cpsat", instance)
    assert solve("cpsat", instance, Budget(seconds=0.01), max_millions=39).makespan


def test_times_that_overflow_the_model_are_refused():
    times = [[2**41 - stage * job for stage in range(2000)] for job in range(2)]
    data = {"problem": "hybrid_flowshop", "times": times, "machines": [1] * 2000}
    with pytest.raises(InputError, match="coarser unit"):
        proved(Instance.from_dict(data))


def test_without_or_tools_the_message_says_what_to_install(monkeypatch):
    for name in list(sys.modules):
        if name.startswith(("ortools", "solvers.strong.exact.")):
            monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "ortools", None)
    instance = reference.random_instance("flowshop", 1)
    for attempt in (
        lambda: require_fit(built_in_solver("cpsat"), instance),
        lambda: proved(instance),
    ):
        with pytest.raises(InputError, match=r'needs OR-Tools .* pip install "shoplab\[cpsat\]"'):
            attempt()
