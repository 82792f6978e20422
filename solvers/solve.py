"""One run: a solver on an instance, within a budget, and then the checker."""

import math
from collections.abc import Callable, Mapping

from solvers.caveats import SEARCH_SECONDS, Caveat, Caveats, TimeLimit
from solvers.engine.budget import Budget
from solvers.engine.compiling import watching
from solvers.engine.decoding import decode, decoder_for
from solvers.engine.parameters import Value
from solvers.engine.run import Ending, Run, close_run, open_run
from solvers.engine.shop import NEVER, TRANSPORT_FLOWSHOP, copy_shop
from solvers.engine.solver import Solver
from solvers.engine.stopwatch import Stopwatch
from solvers.errors import InvalidSchedule
from solvers.problems.checker import check
from solvers.problems.instance import Instance
from solvers.problems.schedule import Schedule
from solvers.result import Result


def run_solver(
    instance: Instance,
    solver: Solver,
    params: Mapping[str, Value],
    budget: Budget | None,
    seed: int,
    *,
    replay_cut: int | None = None,
    replay_floor: int = 0,
    opened: Callable[[Run], None] | None = None,
    heard: Callable[[int, int], None] | None = None,
) -> Result:
    """Run with parameters from `solver.resolve`. No budget means the solver's own stopping rule.

    With `replay_cut`, an earlier result's `cut`, the clock is ignored and that run is repeated.
    Makespans below `replay_floor` are those that it found too late.
    `opened` is shown a search's Run, and `heard` a program's counts of bytes and of schedules.
    """
    if not solver.built_in:
        from solvers.external.program import Program
        from solvers.external.seeding import seed_global_generators

        if isinstance(solver.search, Program):
            return solver.search.run(instance, solver.name, params, budget, seed, heard)
        seed_global_generators(seed)
    if solver.prepare:
        solver.prepare()
    replay = -1 if replay_cut is None else replay_cut, replay_floor
    with solver.surroundings():
        return _search(instance, solver, params, budget, seed, replay, opened)


def _search(
    instance: Instance,
    solver: Solver,
    params: Mapping[str, Value],
    budget: Budget | None,
    seed: int,
    replay: tuple[int, int],
    opened: Callable[[Run], None] | None,
) -> Result:
    guarded = not solver.built_in
    shop = copy_shop(instance.shop) if guarded else instance.shop
    limit = budget or solver.own_budget(shop, params)
    seconds = limit.seconds_for(instance.operations)
    # A solver's own stopping rule is no promise of equal time, and a replay has no clock.
    time_limit = TimeLimit(seconds if budget and replay[0] < 0 else math.inf, SEARCH_SECONDS)
    limits = (
        seconds,
        limit.iterations or NEVER,
        limit.evaluations or NEVER,
        budget is not None,
        instance.lower_bound,
        time_limit.deadline,
    )
    watch = Stopwatch(whole_process=solver.threaded or guarded, with_children=guarded)
    run = open_run(
        shop, decoder_for(shop), limits, seed, guarded, watch.clock, watch.origin, replay
    )
    if guarded:
        run.before_each_call = watch.catch_up  # type: ignore[method-assign]
    if opened:
        opened(run)
    arguments = solver.arguments(params)
    with watching(watch):
        watch.start()
        solver.search(shop, run, *arguments)
        cpu_seconds, wall_seconds = watch.read()

    ending = close_run(run)
    if ending.kept == NEVER:
        raise InvalidSchedule("the solver ended without a schedule")
    if not ending.explicit:
        schedule = decode(instance.shop, ending.sequence)
    elif shop.kind == TRANSPORT_FLOWSHOP:
        trips = ending.transporters, ending.departures
        schedule = Schedule(ending.machines, ending.starts, None, *trips)
    else:
        schedule = Schedule(ending.machines, ending.starts)
    makespan = check(instance, schedule)
    if makespan != ending.kept:
        raise InvalidSchedule(
            f"the solver claimed a makespan of {ending.kept}, but it is {makespan}"
        )
    bound = instance.lower_bound if guarded else ending.lower_bound
    if makespan < bound:
        raise InvalidSchedule(f"the makespan {makespan} is below the lower bound {bound}")
    curve = [(seconds, int(work), int(value)) for seconds, work, value in ending.curve.tolist()]
    caveats = time_limit.late(curve[0][0]) | time_limit.overtime(makespan, ending.best)
    if guarded and budget:
        caveats |= _miscounted(budget, ending)
        if not ending.stopped:
            caveats |= time_limit.cut_short(cpu_seconds, wall_seconds)
    work = cpu_seconds, ending.iterations, ending.evaluations
    found = makespan, bound, *work, curve, schedule, ending.cut, caveats
    return Result(instance, solver.name, params, seed, *found)


def _miscounted(budget: Budget, ending: Ending) -> Caveats:
    """What a search scores by itself cannot be seen, but not counting it leaves these traces."""
    if limit := budget.evaluations:
        if ending.offered > ending.announced:
            said = "It offered schedules that it had scored by itself, without `run.spend`."
            return {Caveat.UNCOUNTED: said}
        if ending.offered and ending.announced > 2 * limit:
            said = (
                f"It went on scoring by itself after `run.spend` had refused more than {limit:,}."
            )
            return {Caveat.UNCOUNTED: said}
    if ending.stopped:
        return {}
    if budget.iterations and not ending.iterations and (ending.offered or ending.evaluations > 1):
        return {Caveat.UNCOUNTED: "It never called `run.next_iteration`."}
    if limit and 2 * ending.evaluations < limit:
        said = (
            f"It ended by itself, having counted {ending.evaluations:,} of {limit:,} evaluations."
        )
        return {Caveat.FEW_COUNTED: said}
    return {}
