"""One run: a solver on an instance, within a budget, and then the checker."""

import resource
import time
from collections.abc import Callable, Mapping

import numpy as np

from solvers.engine.budget import Budget
from solvers.engine.compiling import Watcher, watching
from solvers.engine.decoding import decode, decoder_for
from solvers.engine.parameters import Value
from solvers.engine.run import Run, close_run, open_run
from solvers.engine.solver import Solver
from solvers.errors import InvalidSchedule
from solvers.problems.checker import check
from solvers.problems.instance import Instance
from solvers.problems.schedule import Schedule
from solvers.problems.shop import NEVER, TRANSPORT_FLOWSHOP, copy_shop
from solvers.result import Result


class _Stopwatch(Watcher):
    """CPU time without the compiler's, which it leaves out by moving its origin."""

    def __init__(self, whole_process: bool) -> None:
        self.clock = (
            time.CLOCK_PROCESS_CPUTIME_ID if whole_process else time.CLOCK_THREAD_CPUTIME_ID
        )
        self.origin = np.zeros(1)

    def start(self) -> None:
        self.origin[0] = time.clock_gettime(self.clock)

    def resumed(self, cpu_seconds: float) -> None:
        self.origin[0] += cpu_seconds

    def read(self) -> float:
        return max(0.0, time.clock_gettime(self.clock) - float(self.origin[0]))


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_solver(
    instance: Instance,
    solver: Solver,
    params: Mapping[str, Value],
    budget: Budget | None,
    seed: int,
    *,
    replay_cut: int | None = None,
    opened: Callable[[Run], None] | None = None,
    heard: Callable[[int, int], None] | None = None,
) -> Result:
    """Run with parameters from `solver.resolve`. No budget means the solver's own stopping rule.

    With `replay_cut`, an earlier result's `cut`, the clock is ignored and that run is repeated.
    `opened` is shown a search's Run, and `heard` a program's counts of bytes and of schedules.
    """
    if not solver.built_in:
        from solvers.external.program import Program
        from solvers.external.seeding import seed_global_generators

        if isinstance(solver.search, Program):
            limit = budget or solver.own_budget(instance.shop, params)
            return solver.search.run(instance, solver.name, params, limit, seed, heard)
        seed_global_generators(seed)
    if solver.prepare:
        solver.prepare()
    shop = instance.shop if solver.built_in else copy_shop(instance.shop)
    limit = budget or solver.own_budget(shop, params)
    limits = (
        limit.seconds_for(instance.operations),
        limit.iterations or NEVER,
        limit.evaluations or NEVER,
        budget is not None,
        instance.lower_bound,
    )
    watch = _Stopwatch(whole_process=solver.threaded or not solver.built_in)
    cut = -1 if replay_cut is None else replay_cut
    guarded = not solver.built_in
    run = open_run(shop, decoder_for(shop), limits, seed, guarded, watch.clock, watch.origin, cut)
    if opened:
        opened(run)
    arguments = solver.arguments(params)
    delegated = _children_cpu_seconds() if guarded else 0.0
    with watching(watch):
        watch.start()
        solver.search(shop, run, *arguments)
        cpu_seconds = watch.read()
    if guarded:  # the budget cannot see child processes, but the report must
        cpu_seconds += _children_cpu_seconds() - delegated

    (claimed, bound, iterations, evaluations, cut, explicit), arrays, curve = close_run(run)
    sequence, machines, starts, *trips = arrays
    if claimed == NEVER:
        raise InvalidSchedule("the solver ended without a schedule")
    if not explicit:
        schedule = decode(instance.shop, sequence)
    elif shop.kind == TRANSPORT_FLOWSHOP:
        schedule = Schedule(machines, starts, None, *trips)
    else:
        schedule = Schedule(machines, starts)
    makespan = check(instance, schedule)
    if makespan != claimed:
        raise InvalidSchedule(f"the solver claimed a makespan of {claimed}, but it is {makespan}")
    bound = bound if solver.built_in else instance.lower_bound
    if makespan < bound:
        raise InvalidSchedule(f"the makespan {makespan} is below the lower bound {bound}")
    points = [(seconds, int(work), int(value)) for seconds, work, value in curve.tolist()]
    work = cpu_seconds, iterations, evaluations
    return Result(
        instance, solver.name, params, seed, makespan, bound, *work, points, schedule, cut
    )
