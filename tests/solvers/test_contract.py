"""What every built-in solver promises, on every problem and objective that it fits.

One quick test runs on all of those. The dearer promises are kept on a covering subset, and among
the slow tests on the rest.
"""

import random
from functools import cache
from importlib.util import find_spec
from itertools import groupby

import pytest

from solvers.api import one_instance
from solvers.catalog import built_in_solver, require_fit, solver_names
from solvers.engine.budget import Budget
from solvers.engine.solver import Replay
from solvers.errors import InputError, OwnCodeFailed
from solvers.solve import run_solver
from tests.solvers import reference
from tests.solvers.cases import CASES, OWN, OWN_PROBLEMS, Case

#: Enough for a population to be made and moved, and independent of the machine.
WORK = Budget(evaluations=2000)
#: The same for a cost in plain Python, and for the quick test.
LITTLE_WORK = Budget(evaluations=400)
#: CPU seconds past a time limit that mean a search has missed it, however busy the machine.
GRACE = 1.0
#: These have other methods for the makespan, so their subset has it on every problem.
BY_OBJECTIVE = ("auto", "ig")


@cache
def sample(case, solver=None):
    """Large enough that a short search does not end at its lower bound."""
    jobs, machines = (7, 3) if solver == "cpsat" else (12, 6)  # whose model is slow to build
    return case.instance(1, jobs, machines, low=1, high=99)


def covering(name):
    """Each problem that the solver fits, with the objectives in rotation."""
    by_problem = groupby(FITS[name], key=lambda case: case.problem)
    alike = [other for other in FITS if FITS[other] == FITS[name]]
    for turn, (_, cases) in enumerate(by_problem, alike.index(name)):
        makespan, *others = cases = list(cases)
        if name in BY_OBJECTIVE and others:
            yield makespan
            cases = others
        yield cases[turn % len(cases)]


FITS = {
    name: [case for case in CASES if built_in_solver(name).fits(sample(case))]
    for name in solver_names()
}
ALL = [(name, case) for name, cases in FITS.items() for case in cases]
COVERING = [(name, case) for name in FITS for case in covering(name)]

on_all = pytest.mark.parametrize(("name", "case"), ALL, ids=str)


def quick_on(subset):
    marked = [pytest.param(*each, marks=() if each in subset else pytest.mark.slow) for each in ALL]
    return pytest.mark.parametrize(("name", "case"), marked, ids=str)


on_a_subset = quick_on(COVERING)


@cache
def edge_cases(case):
    """Each with its optimum, if the reference knows the objective."""
    known = case.objective != OWN
    return [(each, reference.optimum(each) if known else None) for each in case.edge_cases()]


def work_for(case):
    return LITTLE_WORK if case.objective == OWN else WORK


def solve(name, instance, budget, seed=1, params=None, **options):
    """The checker has seen every schedule that this returns."""
    if name == "cpsat" and not find_spec("ortools"):
        pytest.skip("needs ortools")
    solver = built_in_solver(name)
    return run_solver(instance, solver, solver.resolve(params or {}), budget, seed, **options)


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


@on_all
def test_the_schedule_is_whole_and_its_value_is_right(name, case):
    instance = sample(case, name)
    result = solve(name, instance, LITTLE_WORK)
    assert case.value(instance, result.to_dict()) == result.value
    assert result.evaluations <= LITTLE_WORK.evaluations
    values = [value for *_, value in result.curve]
    assert values == sorted(set(values), reverse=True)
    assert values[-1] == result.value


@on_a_subset
def test_values_are_right_where_many_moments_coincide(name, case):
    for seed in range(0, 8, 1 if name in BY_OBJECTIVE else 3):
        instance = case.instance(seed, 4 + seed, 2 + seed % 3, high=3)
        result = solve(name, instance, Budget(evaluations=500), seed)
        assert case.value(instance, result.to_dict()) == result.value


@on_a_subset
def test_the_same_seed_gives_the_same_result(name, case):
    first = solve(name, sample(case, name), work_for(case), seed=7)
    solve(name, sample(case, name), work_for(case), seed=8)  # leaves other things in memory
    assert outcome(solve(name, sample(case, name), work_for(case), seed=7)) == outcome(first)


@on_a_subset
def test_a_counted_budget_is_kept_however_small(name, case):
    for limit in (1, 3):
        assert solve(name, sample(case, name), Budget(iterations=limit)).iterations <= limit
    for limit in (1, 2, 13, 60, 100, 700):
        assert solve(name, sample(case, name), Budget(evaluations=limit)).evaluations <= limit
    first_of_three = Budget(seconds=1e6, iterations=10**9, evaluations=200)
    assert solve(name, sample(case, name), first_of_three).evaluations <= 200


@on_a_subset
def test_a_timed_run_stops_and_replays_exactly(name, case):
    instance = sample(case, name)
    for budget in (Budget(seconds=1e-9), Budget(seconds=2e-4), Budget(ms_per_operation=0.05)):
        result = solve(name, instance, budget)
        assert result.cpu_seconds < budget.seconds_for(instance.operations) + GRACE
        if built_in_solver(name).replays:
            replay = Replay(result.cut, result.value)
            assert outcome(solve(name, instance, budget, replay=replay)) == outcome(result)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "case"), ALL, ids=str)
def test_edge_cases_give_feasible_schedules(name, case):
    for instance, optimum in edge_cases(case):
        for budget in (Budget(evaluations=1), Budget(iterations=4), work_for(case)):
            result = solve(name, instance, budget)
            form = result.to_dict()
            assert case.value(instance, form) == result.value, instance.name
            if case.problem not in OWN_PROBLEMS:
                assert reference.is_feasible(instance, form), instance.name
            if optimum is not None:
                assert result.lower_bound <= optimum <= result.value, instance.name


@on_a_subset
def test_extreme_parameters_give_a_schedule(name, case):
    """Each end is tried on every third problem, or by a solver with several methods on all."""
    solver, work = built_in_solver(name), work_for(case)
    ends = {key: extremes(parameter) for key, parameter in solver.parameters.items()}
    rng = random.Random(str(case))
    alone = [{key: value} for key, values in ends.items() for value in values]
    together = [{key: rng.choice(values) for key, values in ends.items()} for _ in range(2)]
    problems = list(dict.fromkeys(each.problem for each in FITS[name]))
    if name not in BY_OBJECTIVE and len(problems) >= 3:
        alone = alone[problems.index(case.problem) % 3 :: 3]
    for params in alone + together:
        if accepted(solver, params):
            assert (
                solve(name, sample(case, name), work, params=params).evaluations <= work.evaluations
            )


@pytest.mark.parametrize("good_calls", [0, 1, 40, 130])
@pytest.mark.parametrize(
    ("name", "case"),
    [each for each in ALL if each[1] in (Case("flowshop", OWN), Case("flexible_jobshop", OWN))],
    ids=str,
)
def test_a_cost_that_fails_ends_the_run_at_once(name, case, good_calls):
    calls = []

    def brittle(data, completions):
        calls.append(1)
        if len(calls) > good_calls:
            raise ValueError("out of order")
        return int(completions.sum())

    plain = reference.random_instance(case.problem, 1, 20, 3, low=1, objective="tardiness")
    instance = one_instance(plain, objective=brittle)
    with pytest.raises(OwnCodeFailed, match="out of order"):
        solve(name, instance, Budget(evaluations=10**6))
    assert len(calls) <= good_calls + 2


@pytest.mark.parametrize("name", solver_names())
def test_search_ranges_hold_only_valid_values(name):
    solver = built_in_solver(name)
    for parameter in solver.parameters.values():
        for value in parameter.declared.search or ():
            assert parameter.validate(value) == value
        for other, values in (parameter.declared.when or {}).items():
            assert [solver.parameters[other].validate(value) for value in values] == list(values)


@pytest.mark.parametrize("name", solver_names())
def test_a_solver_refuses_what_it_does_not_fit_and_names_those_that_do(name):
    for case in set(CASES) - set(FITS[name]):
        with pytest.raises(InputError, match="These do: ") as refusal:
            require_fit(built_in_solver(name), sample(case))
        named = str(refusal.value).partition("These do: ")[2].rstrip(".").split(", ")
        assert named == [other for other in FITS if case in FITS[other]]


def test_the_general_solvers_fit_all_that_they_should():
    job_shops = [case for case in CASES if case.problem == "flexible_jobshop"]
    names = "neh ig ig-classic aca acs mmas m-mmas paco em tabu aso pso ica sa"
    for name in names.split():
        assert FITS[name] == [case for case in CASES if case not in job_shops]
    assert (FITS["auto"], FITS["bpso"]) == (CASES, job_shops)


def test_the_subset_has_each_flow_shop_under_every_objective():
    objectives = {case.objective for case in CASES}
    assert {case.objective for name, case in COVERING if name == "sa"} == objectives
    assert {case for _, case in COVERING} >= set(FITS["sa"])
