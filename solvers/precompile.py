"""Compiles the built-in solvers ahead of their first use.

Numba keeps compiled code by CPU model, so another kind of CPU still compiles its own, once.
"""

import sys
from collections.abc import Iterable

from solvers.catalog import built_in_solver, require_fit, samples
from solvers.engine.budget import Budget
from solvers.engine.features import Feature
from solvers.engine.seeding import seed_global_generators
from solvers.errors import InputError
from solvers.solve import run_solver

#: Enough for a search of several phases to reach its later ones.
_BUDGET = Budget(seconds=0.3)
_BRIEF = Budget(seconds=0.02)


def precompile(names: Iterable[str]) -> None:
    """Run each solver briefly on each problem and objective that it fits."""
    seed_global_generators(0)
    for solver in [built_in_solver(name) for name in names]:
        print(f"Compiling {solver.name}.", file=sys.stderr)
        for instance in filter(solver.fits, samples()):
            try:
                require_fit(solver, instance)
            except InputError as error:  # it needs an extra that is not installed
                print(f"Left out: {error}", file=sys.stderr)
                break
            budget = _BUDGET if Feature.MAKESPAN in instance.features else _BRIEF
            run_solver(instance, solver, solver.resolve({}), budget, 1)
