"""The papers' algorithms as wholes: their settings, their work, and what they find."""

import pytest

from solvers.api import generate
from solvers.catalog import built_in_solver
from solvers.engine.budget import Budget
from tests.solvers import reference
from tests.solvers.algorithms.running import solve
from tests.solvers.shorthand import FLOW_SHOPS

OWN_ITERATIONS = {
    "aca": 2500,
    "acs": 5000,
    "mmas": 500,
    "m-mmas": 40,
    "paco": 40,
    "em": 2000,
    "tabu": 2000,
    "aso": 400,
    "pso": 400,
    "ica": 200,
    "sa": 10_000,
}
PUBLISHED = {
    "aca": {"ants": 5, "tau0": 1e-6, "q0": 0.97, "beta": 1e-4, "rho": 0.01, "z": 1}
    | {"local_search": 0.02, "heuristic": "c", "update": "best_so_far"},
    "aso": {"alpha": 0.05, "beta": 0.15, "gamma": 0.025, "epsilon": 0.1, "combination": "elitism"},
    "pso": {"c1": 2, "c2": 2, "w": 1, "max_position": 4, "max_velocity": 4},
    "ica": {"decades": 200, "population": 50, "imperialists": 4, "xi": 0.2, "revolution": 0.2},
    "bpso": {"omega": 1, "c1": 1.8, "c2": 2.2, "t": 1, "a": 0.7, "max_velocity": 4},
}
SHOP = reference.random_instance("flowshop", 1, jobs=12, machines=8, low=1, high=99)
LARGER = reference.random_instance("flowshop", 1, jobs=30, machines=10, low=1, high=99)
(JOB_SHOP,) = generate("flexible_jobshop", jobs=10, machines=6, choices=4, count=1, seed=1)


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_defaults_are_the_papers_settings(name):
    assert PUBLISHED[name].items() <= built_in_solver(name).resolve({}).items()


@pytest.mark.parametrize("name", OWN_ITERATIONS)
def test_a_search_stops_by_its_own_rule_unless_given_a_budget(name):
    own = OWN_ITERATIONS[name]
    assert solve(name, SHOP).iterations == own
    assert solve(name, SHOP, Budget(iterations=own + 1)).iterations == own + 1


def test_ica_runs_for_its_decades():
    assert solve("ica", SHOP, decades=7).iterations == 7


@pytest.mark.parametrize(
    ("name", "params", "evaluations"),
    [
        ("aca", {"local_search": 0}, 10 * 5),
        ("aca", {"local_search": 1}, 10 * 5 * (1 + 12 * 12)),
        ("acs", {}, 1 + 10 * 20),
        ("aso", {}, 50 + 10 * (3 * 49 + 1)),
        ("aso", {"combination": "sequential"}, 50 + 10 * 50),
        ("aso", {"combination": "crossover"}, 50 + 10 * 50),
        ("pso", {}, 50 + 10 * 50),
        ("ica", {"imperialists": 1, "revolution": 0}, 50 + 10 * 49),
        ("ica", {"imperialists": 1, "revolution": 1}, 50 + 10 * 2 * 49),
        ("sa", {}, 1 + 10),
    ],
)
def test_ten_iterations_score_as_many_candidates_as_the_method_makes(name, params, evaluations):
    assert solve(name, SHOP, Budget(iterations=10), **params).evaluations == evaluations


@pytest.mark.parametrize("problem", FLOW_SHOPS)
@pytest.mark.parametrize("name", OWN_ITERATIONS)
def test_the_best_of_three_runs_is_the_best_sequence_of_a_tiny_instance(name, problem):
    instance = reference.random_instance(problem, 2, jobs=5, machines=4, low=1, high=99)
    params = {"beta": 0} if name == "acs" else {}  # Palmer's slope all but bars some sequences
    results = [solve(name, instance, Budget(evaluations=5000), s, **params) for s in (1, 2, 3)]
    assert min(result.makespan for result in results) == reference.best_over_sequences(instance)


def test_the_society_improves_on_its_first_members():
    """It gathers in one place so soon that, unlike the others, it does not beat guessing."""
    for seed in range(1, 6):
        first = solve("aso", LARGER, Budget(evaluations=50), seed)
        assert solve("aso", LARGER, Budget(iterations=50), seed).makespan < first.makespan


@pytest.mark.parametrize("name", [name for name in OWN_ITERATIONS if name != "aso"])
def test_a_search_beats_as_many_random_sequences(name):
    budget, seeds = Budget(evaluations=20_000), range(1, 6)
    blind = {"q0": 0, "beta": 0, "rho": 0, "local_search": 0}
    guessed = sum(solve("aca", LARGER, budget, seed, **blind).makespan for seed in seeds)
    assert sum(solve(name, LARGER, budget, seed).makespan for seed in seeds) < guessed


@pytest.mark.parametrize("name", [*OWN_ITERATIONS, "bpso"])
def test_the_seed_and_every_tuned_parameter_change_the_search(name):
    instance = JOB_SHOP if name == "bpso" else LARGER

    def courses(seeds=(1, 2, 3), **params):
        results = [solve(name, instance, Budget(evaluations=30_000), s, **params) for s in seeds]
        return [(each.iterations, [point[1:] for point in each.curve]) for each in results]

    usual = courses()
    assert usual[0] != usual[1]
    solver = built_in_solver(name)
    for key, parameter in solver.parameters.items():
        values = [v for v in parameter.declared.search or () if v != parameter.default]
        assert not values or any(courses(**{key: value}) != usual for value in values), key


@pytest.mark.parametrize("problem", FLOW_SHOPS)
def test_neh_is_the_textbook_heuristic(problem):
    instance = reference.random_instance(problem, 3, jobs=9, machines=4)
    times, sequence = instance.to_dict()["times"], []
    for job in sorted(range(instance.jobs), key=lambda job: -sum(times[job])):
        tries = [sequence[:place] + [job] + sequence[place:] for place in range(len(sequence) + 1)]
        sequence = min(tries, key=lambda order: reference.makespan(instance, order))
    assert solve("neh", instance).to_dict()["sequence"] == sequence
