"""The ant colonies' equations, worked by hand."""

from itertools import product

import numpy as np
import pytest

import shoplab
from solvers.algorithms import aca, acs, mmas, paco
from solvers.engine.budget import Budget
from solvers.steps.guided_ant import follow_trails, lay_within_limits
from tests.solvers import reference
from tests.solvers.algorithms.running import flow_shop, solve, within_run

# Johnson's ratios are 3 and 1/3, and the totals 8 and 24.
TWO_JOBS = flow_shop([[1, 1, 3, 3], [9, 9, 3, 3]])
JOHNSON, SHORT = np.array([0.9, 0.1]), np.array([0.75, 0.25])
SHOP = reference.random_instance("flowshop", 1, jobs=8, machines=8, low=1, high=99)


def heuristic(instance, case):
    return within_run(
        instance, lambda run: aca.heuristic_information(instance.shop, run, int(case))
    )


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("A", JOHNSON),
        ("B", SHORT),
        ("C", [0.75, 0.1]),
        ("D", JOHNSON * SHORT),
        ("E", [0.825, 0.175]),
        ("F", [0.9, 0.25]),
    ],
)
def test_the_six_cases_of_equation_8(case, expected):
    assert heuristic(TWO_JOBS, aca.Case[case]) == pytest.approx(expected)


def test_a_greedy_ant_takes_the_largest_product_of_trail_and_heuristic():
    trails, appeal = np.array([[1.0, 1, 5], [1, 3, 9], [1, 1, 1]]), np.array([1.0, 0.5, 0.25])
    assert list(within_run(SHOP, lambda run: aca.construct(run, trails, appeal, 1.0))) == [2, 1, 0]


def test_other_ants_draw_in_proportion_to_that_product():
    trails, appeal = np.array([[1.0, 6], [1, 1]]), np.array([1.0, 0.5])
    firsts = within_run(
        SHOP, lambda run: [aca.construct(run, trails, appeal, 0.0)[0] for _ in range(4000)]
    )
    assert np.mean(firsts) == pytest.approx(0.75, abs=0.03)


def plain_colony(instance, random, iterations, update, tau0, sampling, one_move):
    """Section III in plain Python, drawing its random numbers in the same order."""
    jobs = range(instance.jobs)
    eta = heuristic(instance, aca.Case.C)
    trails, found = dict.fromkeys(product(jobs, jobs), tau0), []

    def makespan(order):
        return reference.makespan(instance, order)

    def moves(order, job):
        rest = [other for other in order if other != job]
        return [rest[:place] + [job] + rest[place:] for place in jobs]

    def ant():
        order, left = [], list(jobs)
        for position in jobs:
            weights = [trails[position, job] * eta[job] ** 1e-4 for job in left]
            greedy, draw = random() < 0.8, random() * sum(weights)
            place = np.argmax(weights) if greedy else np.searchsorted(np.cumsum(weights), draw)
            order.append(left.pop(place))
        if sampling == "job":
            tried = [job for job in order if random() < 0.2]
        else:
            tried = jobs if random() < 0.2 else []
        if one_move:
            created = [each for job in tried for each in moves(order, job)]
            return min([order, *created], key=makespan)
        for job in tried:
            order = min([order, *moves(order, job)], key=makespan)
        return order

    for _ in range(iterations):
        found += [ant() for _ in range(5)]
        best = min(found if update == "best_so_far" else found[-5:], key=makespan)
        for edge in enumerate(best):
            trails[edge] = 0.7 * trails[edge] + 0.3 * instance.operations / makespan(best)
    return min(found, key=makespan)


@pytest.mark.parametrize("update", ["best_so_far", "iteration_best"])
@pytest.mark.parametrize("tau0", [1e-6, 0.01])
@pytest.mark.parametrize(
    ("sampling", "moves", "one_move"),
    [
        ("ant", "auto", False),
        ("ant", "each", False),
        ("ant", "one", True),
        ("job", "auto", True),
        ("job", "each", False),
        ("job", "one", True),
    ],
)
def test_the_colony_follows_its_plain_description(update, tau0, sampling, moves, one_move):
    instance = reference.random_instance("flowshop", 2, jobs=12, machines=5, low=1, high=99)
    params = {"q0": 0.8, "rho": 0.3, "local_search": 0.2, "update": update, "tau0": tau0}
    expected = within_run(
        instance,
        lambda run: plain_colony(instance, run.random, 6, update, tau0, sampling, one_move),
    )
    result = solve("aca", instance, Budget(iterations=6), sampling=sampling, moves=moves, **params)
    assert list(result.schedule.sequence) == expected


def test_the_best_of_five_is_near_the_papers_on_twenty_jobs():
    """Table II gives 0.184, 0.792 and 0.852 for these classes."""
    instances = shoplab.load_instances("ta001..ta030")
    best = [min(shoplab.solve(each, "aca", seed=s).rpd for s in range(1, 6)) for each in instances]
    assert np.mean(best) == pytest.approx((0.184 + 0.792 + 0.852) / 3, abs=0.35)


def test_palmers_slopes_start_at_one():
    # -3 - 1 + 3 + 9 = 8 and -27 - 9 + 3 + 9 = -24
    assert list(acs.slopes(TWO_JOBS.shop)) == [33, 1]


def test_summed_trails_bring_forward_a_job_that_was_passed_over():
    trails, best = np.array([[5.0, 4, 0], [0, 1, 2], [0, 0, 0]]), np.arange(3)

    def walk(summed, candidates=5):
        step = lambda run: follow_trails(run, trails, best, candidates, 0.0, 1.0, summed)  # noqa: E731
        return list(within_run(SHOP, step))

    assert walk(summed=False) == [0, 2, 1]
    assert walk(summed=True) == [0, 1, 2]
    assert walk(summed=False, candidates=1) == [0, 1, 2]


def test_max_min_trails_stay_within_their_limits():
    trails = np.array([[10.0, 2], [4, 6]])
    lay_within_limits(trails, np.arange(2), 6.0, 0.5, 10.0, 5.0)
    assert trails.tolist() == [[10, 2], [2, 9]]


def test_the_local_search_of_mmas_ends_in_a_local_optimum():
    sequence = np.arange(8)
    makespan = within_run(SHOP, lambda run: mmas.descend(run, sequence, run.evaluate(sequence)))
    assert makespan == reference.makespan(SHOP, sequence)
    for job in sequence:
        rest = [other for other in sequence if other != job]
        tries = [rest[:place] + [job] + rest[place:] for place in range(8)]
        assert min(reference.makespan(SHOP, order) for order in tries) == makespan


def test_paco_starts_with_trails_that_fall_off_from_the_seed():
    trails = paco.first_trails(np.arange(8)[::-1].copy(), 2.0)
    assert list(2 * trails[:, 7]) == [1, 1, 0.5, 0.5, 0.25, 0.25, 0.25, 0.25]


def test_paco_lays_trail_beside_a_job_and_most_near_its_best_position():
    trails = np.ones((4, 4))
    paco.lay(trails, np.array([1, 0, 2, 3]), 10.0, np.arange(4), 0.5)
    assert trails[:, 0] == pytest.approx([0.6, 0.5 + 0.1 / 2**0.5, 0.5 + 0.1 / 3**0.5, 0.5])
