"""What every built-in solver promises, on every problem that it fits."""

import random
from functools import cache
from importlib.util import find_spec

import pytest

from solvers.catalog import built_in_solver, require_fit, solver_names
from solvers.engine.budget import Budget
from solvers.engine.solver import Replay
from solvers.errors import InputError
from solvers.problems.registry import PROBLEMS
from solvers.solve import run_solver
from tests.solvers import reference
from tests.solvers.shorthand import FLOW_SHOPS, check, problems_of

PAIRS = [(name, problem) for name in solver_names() for problem in problems_of(name)]
#: Enough for a population to be made and moved, and independent of the machine.
WORK = Budget(evaluations=3000)
#: CPU seconds past a time limit that mean a search has missed it, however busy the machine.
GRACE = 1.0

every_pair = pytest.mark.parametrize(("name", "problem"), PAIRS)


@cache
def sample(problem):
    """Large enough that a short search does not end at its lower bound."""
    return reference.random_instance(problem, 1, jobs=12, machines=6, low=1, high=99)


@cache
def edge_cases(problem):
    return [(instance, reference.optimum(instance)) for instance in reference.edge_cases(problem)]


def solve(name, instance, budget, seed=1, params=None, **options):
    if name == "cpsat" and not find_spec("ortools"):
        pytest.skip("needs ortools")
    solver = built_in_solver(name)
    result = run_solver(instance, solver, solver.resolve(params or {}), budget, seed, **options)
    assert check(instance, result.schedule) == result.makespan >= instance.lower_bound
    return result


def outcome(result):
    """All of a result that does not depend on the clock."""
    form = result.to_dict()
    del form["cpu_seconds"]
    form.pop("caveats", None)
    return form, [point[1:] for point in result.curve]


def extremes(parameter):
    """The ends of the valid range, or every choice."""
    if parameter.choices is not None:
        return parameter.choices
    if parameter.name == "workers":  # hundreds of threads would take minutes on two cores
        return 1, 3
    largest = 2**60 - 1 if parameter.kind is int else 1e307
    low, high = parameter.declared.low, parameter.declared.high
    return -largest if low is None else low, largest if high is None else high


def accepted(solver, params):
    try:
        return solver.resolve(params)
    except InputError as error:
        assert " needs " in str(error)  # only a constraint may refuse a declared value
        return None


@every_pair
def test_the_schedule_is_whole_and_its_makespan_is_right(name, problem):
    instance = sample(problem)
    result = solve(name, instance, WORK)
    form = result.to_dict()
    assert len(form["operations"]) == instance.operations
    assert max(operation["end"] for operation in form["operations"]) == result.makespan
    makespans = [makespan for *_, makespan in result.curve]
    assert makespans == sorted(set(makespans), reverse=True)
    assert makespans[-1] == result.makespan


@every_pair
def test_makespans_are_right_where_many_moments_coincide(name, problem):
    for seed in range(8):
        instance = reference.random_instance(problem, seed, 4 + seed, 2 + seed % 3, high=3)
        solve(name, instance, Budget(evaluations=500), seed)


@every_pair
def test_the_same_seed_gives_the_same_result(name, problem):
    first = solve(name, sample(problem), WORK, seed=7)
    solve(name, sample(problem), WORK, seed=8)  # leaves other things in memory
    assert outcome(solve(name, sample(problem), WORK, seed=7)) == outcome(first)


@every_pair
@pytest.mark.parametrize("unit", ["iterations", "evaluations"])
def test_a_counted_budget_is_kept_however_small(name, problem, unit):
    for limit in (1, 2, 5) if unit == "iterations" else (1, 2, 13, 60, 100, 700):
        result = solve(name, sample(problem), Budget(**{unit: limit}))
        assert getattr(result, unit) <= limit


@every_pair
def test_the_first_limit_reached_stops_the_run(name, problem):
    result = solve(name, sample(problem), Budget(seconds=1e6, iterations=10**9, evaluations=200))
    assert result.evaluations <= 200


@every_pair
@pytest.mark.parametrize(
    "budget", [Budget(seconds=1e-9), Budget(seconds=2e-4), Budget(ms_per_operation=0.2)], ids=str
)
def test_a_timed_run_stops_and_replays_exactly(name, problem, budget):
    instance = sample(problem)
    result = solve(name, instance, budget)
    assert result.cpu_seconds < budget.seconds_for(instance.operations) + GRACE
    if built_in_solver(name).replays:
        replay = Replay(result.cut, result.value)
        assert outcome(solve(name, instance, budget, replay=replay)) == outcome(result)


@every_pair
def test_edge_cases_give_feasible_schedules(name, problem):
    for instance, optimum in edge_cases(problem):
        for budget in (Budget(evaluations=1), Budget(iterations=4), WORK):
            result = solve(name, instance, budget)
            assert reference.is_feasible(instance, result.to_dict()), instance.name
            assert result.lower_bound <= optimum <= result.makespan, instance.name


@every_pair
def test_extreme_parameters_give_a_schedule(name, problem):
    solver = built_in_solver(name)
    ends = {key: extremes(parameter) for key, parameter in solver.parameters.items()}
    rng = random.Random(problem)
    alone = [{key: value} for key, values in ends.items() for value in values]
    together = [{key: rng.choice(values) for key, values in ends.items()} for _ in range(8)]
    for params in alone + together:
        if accepted(solver, params):
            assert solve(name, sample(problem), WORK, params=params).evaluations <= WORK.evaluations


@pytest.mark.parametrize("name", solver_names())
def test_search_ranges_hold_only_valid_values(name):
    solver = built_in_solver(name)
    for parameter in solver.parameters.values():
        for value in parameter.declared.search or ():
            assert parameter.validate(value) == value
        for other, values in (parameter.declared.when or {}).items():
            assert [solver.parameters[other].validate(value) for value in values] == list(values)


@pytest.mark.parametrize("name", solver_names())
def test_a_solver_refuses_other_problems_and_names_those_that_fit(name):
    solver = built_in_solver(name)
    for problem in PROBLEMS:
        if problem not in problems_of(name):
            with pytest.raises(InputError, match="These do: ") as refusal:
                require_fit(solver, sample(problem))
            named = str(refusal.value).partition("These do: ")[2].rstrip(".").split(", ")
            assert named == [other for other, fits in PAIRS if fits == problem]


def test_every_sequence_search_fits_all_four_flow_shops():
    names = "neh ig aca acs mmas m-mmas paco em tabu aso pso ica sa"
    assert {(name, problem) for name in names.split() for problem in FLOW_SHOPS} <= set(PAIRS)
