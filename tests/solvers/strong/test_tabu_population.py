"""First schedules, children, survivors and the plan, on shops small enough to work out on paper."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from solvers.engine.shop import NEVER
from solvers.strong.tabu.graph import graph_of, link
from solvers.strong.tabu.plan import FITTED, plan_for, progress
from solvers.strong.tabu.population import Member, child_of, distance, member_of, survivors
from solvers.strong.tabu.starts import first_schedule, flow_of
from tests.solvers import reference
from tests.solvers.algorithms.running import flow_shop, within_run
from tests.solvers.strong.test_tabu_moves import classic_shop, job_shop


def graph_for(instance):
    return graph_of(instance.shop, instance.features)


def with_run(step):
    """For steps that only draw numbers from their run, or ask it whether to go on."""
    return within_run(flow_shop([[1, 2], [2, 1]]), step)


def limits(seconds=np.inf, iterations=NEVER, evaluations=NEVER, done=(0, 0)):
    return SimpleNamespace(
        max_seconds=seconds,
        max_iterations=iterations,
        max_evaluations=evaluations,
        iterations=done[0],
        evaluations=done[1],
    )


@pytest.mark.parametrize(("stages", "strength"), [(1, 0), (2, 0.75), (20, 1)])
def test_the_strength_of_the_flow_tells_random_routes_from_stages(stages, strength):
    flow = flow_of(graph_for(classic_shop(100, 20, stages, 99)))
    assert flow.strength == pytest.approx(strength, abs=0.03)


def test_a_flow_shop_of_two_machines_starts_in_johnsons_order():
    times = [(6, 2), (1, 7), (5, 4), (3, 5)]
    graph = graph_for(job_shop([[[[0, a]], [[1, b]]] for a, b in times], machines=2))
    order, option = with_run(lambda run: first_schedule(graph, run, flow_of(graph), 0.5, 0))
    assert [each // 2 for each in order if each % 2 == 0] == [1, 3, 2, 0]
    graph.order[:], graph.option[:] = order, option
    assert link(graph) == 1 + 7 + 5 + 4 + 2


@pytest.mark.parametrize("jobs", [[[[[0, 0]]]], [[[[0, 0]], [[1, 0]]], [[[1, 0]]]]])
def test_a_shop_without_work_has_no_slope(jobs):
    assert not flow_of(graph_for(job_shop(jobs, machines=2))).slope.any()


@pytest.mark.parametrize("high", [1, 99])
def test_a_child_has_each_job_from_one_parent_and_keeps_its_steps_in_order(high):
    graph = graph_for(reference.random_instance("flexible_jobshop", 1, 12, 5, 0, high))
    jobs = [range(*ends) for ends in pairwise(graph.first_operation)]

    def family(run):
        starts = (first_schedule(graph, run, flow_of(graph), 1, 5) for _ in range(2))
        parents = [member_of(graph, *start) for start in starts]
        return parents, child_of(graph, run, *parents)

    parents, (order, option) = with_run(family)
    assert sorted(order) == list(range(len(order)))
    for job in jobs:
        assert [each for each in order if each in job] == list(job)
        assert any((option[job] == parent.option[job]).all() for parent in parents)
    assert all((option != parent.option).any() for parent in parents)


def test_ranks_describe_the_same_schedule_even_with_times_of_zero():
    for seed in range(10):
        graph = graph_for(reference.random_instance("flexible_jobshop", seed, 6, 3, 0, 1))
        order, option = np.arange(len(graph.order), dtype=np.uint32), graph.first_option[:-1]
        member, before = member_of(graph, order, option), graph.before.copy()
        graph.order[member.rank] = order
        assert link(graph) == member.makespan
        assert (graph.before == before).all()


def test_distance_counts_places_on_machines():
    graph = graph_for(job_shop([[[[0, 2]]], [[[0, 3]]], [[[0, 4], [1, 4]]]], machines=2))

    def member(order, option):
        return member_of(graph, np.uint32(order), np.uint32(option))

    first = member([0, 1, 2], [0, 1, 2])
    assert distance(first, first) == 0
    assert distance(first, member([2, 0, 1], [0, 1, 2])) == 1 + 1 + 2
    assert distance(first, member([0, 1, 2], [0, 1, 3])) == 4


@pytest.mark.parametrize(
    ("apart", "expected"), [(1, [10, 11, 12]), (3, [10, 12, 14]), (50, [10, 14, 13])]
)
def test_survivors_are_the_best_that_are_far_enough_apart_or_else_the_farthest(apart, expected):
    points = {13: 6, 11: 1, 14: 20, 10: 0, 12: 4}  # by makespan: a place on a line
    candidates = [Member(m, np.zeros(1), np.zeros(1), np.array([x])) for m, x in points.items()]
    chosen = with_run(lambda run: survivors(run, candidates, 3, apart))
    assert [member.makespan for member in chosen] == expected


def test_the_plan_scales_from_the_reference_budget():
    graph = graph_for(classic_shop(40, 10, 1, 99))
    settings = FITTED._replace(population=10, patience=1000, tenure=2, crowding=3)
    assert plan_for(graph, limits(iterations=4_000_000), settings) == (10, 1000, 14)
    assert plan_for(graph, limits(iterations=64_000_000), settings) == (20, 4000, 14)
    assert plan_for(graph, limits(iterations=1), settings) == (2, 200, 14)
    assert plan_for(graph, limits(), settings) == (32, 10_000, 14)


def test_progress_is_counted_work_against_the_tightest_limit():
    graph, done = graph_for(classic_shop(4, 4, 1, 99)), (100, 3000)
    assert progress(graph, limits(iterations=400, done=done)) == 0.25
    assert progress(graph, limits(iterations=400, evaluations=6000, done=done)) == 0.5
    short, long = (progress(graph, limits(seconds=each, done=done)) for each in (1, 2))
    assert short == 2 * long > 0
