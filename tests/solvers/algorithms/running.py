"""Runs a built-in solver, or opens a run for trying one of its steps."""

from solvers.catalog import built_in_solver
from solvers.engine.budget import Budget
from solvers.engine.search import Search
from solvers.problems.instance import Instance
from solvers.solve import run_solver


def solve(name, instance, budget=None, seed=1, **params):
    solver = built_in_solver(name)
    return run_solver(instance, solver, solver.resolve(params), budget, seed)


def params_of(name, **params):
    """Parameters as the solver's kernels take them."""
    solver = built_in_solver(name)
    return solver.arguments(solver.resolve(params))[0]


def flow_shop(times):
    return Instance.from_dict({"problem": "flowshop", "times": times})


def within_run(instance, step, seed=1):
    """What `step(run)` returns, in a run with no limit."""
    returned = []

    def search(shop, run):
        returned.append(step(run))
        run.evaluate(list(range(shop.jobs)))

    run_solver(instance, Search(search, built_in=True), {}, Budget(), seed)
    return returned[0]
