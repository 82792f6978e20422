"""A checkpoint is the run with that share of the budget, unless its solver says otherwise."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.api import one_instance
from solvers.catalog import built_in_solver, solver_names
from solvers.engine.budget import Budget
from solvers.engine.checkpoints import by_time, merged
from solvers.solve import run_solver
from tests.solvers.test_contract import FITS


def at(result, sixtieths):
    return min((p[2] for k, p in result.checkpoints.items() if k <= sixtieths), default=None)


@pytest.mark.parametrize(("key", "whole"), [("iterations", 30), ("evaluations", 30_000)])
@pytest.mark.parametrize("name", solver_names())
def test_a_checkpoint_is_the_shorter_run(name, key, whole):
    solver, instance = built_in_solver(name), FITS[name][0].instance(1, 15, 8, low=1, high=99)
    params = solver.resolve({})
    if solver.plans_ahead(instance.features, params, Budget(**{key: whole})):
        assert name in ("auto", "beam", "cpsat", "path-tabu", "sa")
        return
    result = run_solver(instance, solver, params, Budget(**{key: whole}), 3)
    assert at(result, 60) == result.value
    for sixtieths in 2, 6, 20, 40:
        shorter = run_solver(instance, solver, params, Budget(**{key: whole * sixtieths // 60}), 3)
        assert at(result, sixtieths) == shorter.value


def test_a_local_search_under_way_counts_only_in_the_shorter_run():
    solver, instance = built_in_solver("ig"), one_instance("ta041")
    result, shorter = (
        run_solver(instance, solver, solver.resolve({}), Budget(evaluations=budget), 1)
        for budget in (30_000, 10_000)
    )
    assert at(result, 20) > shorter.value >= at(result, 40)


def test_under_a_time_limit_each_point_lies_in_its_sixtieth():
    solver = built_in_solver("ig-classic")
    result = run_solver(one_instance("ta051"), solver, solver.resolve({}), Budget(seconds=0.06), 1)
    assert len(result.checkpoints) > 1 and at(result, 60) == result.value
    for sixtieth, (seconds, _, _) in result.checkpoints.items():
        assert sixtieth - 1 <= 1000 * seconds and (1000 * seconds <= sixtieth or sixtieth == 60)


@given(st.lists(st.integers(0, 699), min_size=1), st.integers(1, 9))
def test_a_thinned_curve_with_its_checkpoints_gives_the_best_at_each_sixtieth(tenths, step):
    every = [(each / 10, 0, 1000 - n) for n, each in enumerate(sorted(tenths))]
    curve, marks = merged(every[::step], by_time(every, 60))
    assert set(every[::step]) <= set(curve) and curve == sorted(curve, key=lambda p: -p[2])
    for second in range(1, 60):
        kept = [point for point, mark in zip(curve, marks, strict=True) if mark <= second]
        assert kept[-1:] == [point for point in every if point[0] <= second][-1:]
