"""Runs a search on its clock, and says whether it kept to its budget."""

import math

from solvers.caveats import SEARCH_SECONDS, Caveat, Caveats, TimeLimit
from solvers.engine.budget import Budget
from solvers.engine.compiling import watching
from solvers.engine.opening import Clock, Ending, Limits, close_run, open_run
from solvers.engine.schedule import Schedule
from solvers.engine.search import Search
from solvers.engine.seeding import seed_global_generators
from solvers.engine.shop import NEVER, copy_shop
from solvers.engine.solver import Answer, Request
from solvers.engine.stopwatch import Stopwatch
from solvers.errors import InvalidSchedule


def run_search(search: Search, request: Request) -> Answer:
    instance, guarded = request.instance, not search.built_in
    if guarded:
        seed_global_generators(request.seed)
    if search.prepare:
        search.prepare()
    watch = Stopwatch(whole_process=search.threaded or guarded, with_children=guarded)
    shop = copy_shop(instance.shop) if guarded else instance.shop
    with instance.definition.scoring(instance) as scoring, search.surroundings():
        budget = request.budget or search.own_budget(shop, request.params)
        limits, time_limit = _limits(request, budget)
        run = open_run(
            shop, scoring, limits, Clock(watch.clock, watch.origin), request.seed, guarded
        )
        if guarded:
            run.before_each_call = watch.catch_up  # type: ignore[method-assign]
        run.posed_by(instance, guarded)
        request.observer.opened(run)
        arguments = search.arguments(request.params)
        with watching(watch):
            watch.start()
            search.search(shop, run, *arguments)
            cpu_seconds, wall_seconds = watch.read()

    ending, value_of = close_run(run), instance.criterion.value_of
    if ending.kept == NEVER:
        raise InvalidSchedule("the solver ended without a schedule")
    curve = [(seconds, int(work), int(score)) for seconds, work, score in ending.curve.tolist()]
    caveats = time_limit.late(curve[0][0])
    caveats |= time_limit.overtime(value_of(ending.kept), value_of(ending.best))
    if guarded and request.budget:
        caveats |= _miscounted(request.budget, ending)
        if not ending.stopped:
            caveats |= time_limit.cut_short(cpu_seconds, wall_seconds)
    return Answer(
        schedule=_schedule(request, ending),
        score=ending.kept,
        cpu_seconds=cpu_seconds,
        curve=curve,
        checkpoints={
            sixtieth: (seconds, int(work), value_of(int(score)))
            for sixtieth, (seconds, work, score) in enumerate(ending.checkpoints.tolist(), 1)
            if score < NEVER
        },
        caveats=caveats,
        proved_bound=None if guarded or ending.lower_bound == -NEVER else ending.lower_bound,
        iterations=ending.iterations,
        evaluations=ending.evaluations,
        cut=ending.cut,
        own_claim=guarded and ending.offered > 0,
    )


def _limits(request: Request, budget: Budget) -> tuple[Limits, TimeLimit]:
    instance, replay = request.instance, request.replay
    seconds = budget.seconds_for(instance.operations)
    # A solver's own stopping rule is no promise of equal time, and a replay has no clock.
    time_limit = TimeLimit(seconds if request.budget and not replay else math.inf, SEARCH_SECONDS)
    floor = None if replay is None else replay.floor
    limits = Limits(
        seconds=seconds,
        iterations=budget.iterations or NEVER,
        evaluations=budget.evaluations or NEVER,
        budgeted=request.budget is not None,
        lower_bound=-NEVER if instance.least_score is None else instance.least_score,
        deadline=time_limit.deadline,
        cut=replay.cut if replay else -1,
        floor=-NEVER if floor is None else instance.criterion.score_of(floor),
    )
    return limits, time_limit


def _schedule(request: Request, ending: Ending) -> Schedule:
    if not ending.explicit:
        return request.instance.definition.decode(request.instance, ending.sequence)
    if not len(ending.departures):
        return Schedule(ending.machines, ending.starts)
    return Schedule(ending.machines, ending.starts, None, ending.transporters, ending.departures)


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
