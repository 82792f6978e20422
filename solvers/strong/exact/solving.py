"""Runs CP-SAT within a run's budget.

CP-SAT limits its wall time, and a run limits CPU time. So it works in a second thread, while this
one watches the budget, hands in each solution, and stops it.
"""

import gc
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue

import numpy as np
from ortools.sat.python import cp_model

from solvers.engine.compiling import kernel
from solvers.engine.run import Run
from solvers.engine.schedule import Schedule
from solvers.engine.shop import NEVER, Ints, Shop
from solvers.errors import InputError
from solvers.problems.modelling import OutOfTime
from solvers.strong.exact.goal import build_model, completions
from solvers.strong.exact.start import starting_schedule

#: To one unit of CP-SAT's deterministic time, which is meant to be about a second.
EVALUATIONS, ITERATIONS = 1_000_000, 1_000
_POLL_SECONDS = 0.004


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self) -> None:
        super().__init__()
        #: Deterministic time and the variables' values; None once the search has ended.
        self.found: SimpleQueue[tuple[float, Ints] | None] = SimpleQueue()

    def on_solution_callback(self) -> None:
        response = self.response_proto
        self.found.put((response.deterministic_time, np.array(list(response.solution), np.int64)))


def solve_exactly(shop: Shop, run: Run, workers: int, method: str) -> None:
    timed = run.max_seconds < np.inf

    def may_go_on() -> bool:
        # Without a clock, do not ask: how often a run was asked must not depend on the load.
        return run.spend(0) if timed else not run.stopped

    hint = starting_schedule(shop, run)
    spent = run.evaluations
    if hint is None or not run.next_iteration():
        return
    collecting = gc.isenabled()
    gc.disable()  # a full collection amid the model's many objects overruns a time limit by 0.1 s
    try:
        model, read = build_model(shop, run, hint, may_go_on)
    except OutOfTime:
        return
    finally:
        if collecting:
            gc.enable()
    solver, collector = _solver(run, workers, method, model.needs_relaxation), _Collector()
    # Several threads report their solutions in an order that varies. Only the answer repeats.
    answer_only = workers > 1 and not timed
    with ThreadPoolExecutor(1) as thread:
        search = thread.submit(solver.solve, model.cp, None if answer_only else collector)
        search.add_done_callback(lambda _: collector.found.put(None))
        try:
            while True:
                with suppress(Empty):
                    if (found := collector.found.get(timeout=_POLL_SECONDS)) is None:
                        break
                    if may_go_on():
                        _count(run, spent, found[0])
                        _offer(run, read(found[1]))
                if not may_go_on():
                    solver.stop_search()
        finally:
            while not search.done():  # an interrupt; a request made before the start is lost
                solver.stop_search()
                with suppress(TimeoutError):
                    search.exception(_POLL_SECONDS)
    if search.result() == cp_model.MODEL_INVALID:
        raise InputError(
            f"cpsat cannot model this instance ({solver.solution_info().splitlines()[0][:120]}). "
            "Its times are too large for 64-bit sums: give them in a coarser unit."
        )
    if search.result() == cp_model.INFEASIBLE:
        raise RuntimeError("CP-SAT calls a model infeasible although it was given a solution")
    answer = solver.response_proto
    _count(run, spent, answer.deterministic_time)
    if answer_only and len(answer.solution):
        _offer(run, read(np.array(list(answer.solution), np.int64)))
    run._raise_bound(answer.inner_objective_lower_bound)


def _solver(run: Run, workers: int, method: str, relaxed: bool) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.random_seed = workers, run.seed % 2**31
    settings.catch_sigint_signal = False
    settings.absolute_gap_limit = 0
    if min(run.max_evaluations, run.max_iterations) < NEVER:
        left = run.max_evaluations - run.evaluations
        settings.max_deterministic_time = min(left / EVALUATIONS, run.max_iterations / ITERATIONS)
    if method != "stock":  # on one core these cost most models more time than they save
        settings.cp_model_probing_level = settings.symmetry_level = 0
        settings.linearization_level = int(relaxed)
    settings.use_lns_only = method == "lns"
    settings.interleave_search = method == "lns" or workers > 1  # threads in a repeatable order
    return solver


def _count(run: Run, spent: int, deterministic_time: float) -> None:
    """Add CP-SAT's own measure of its work to what the start `spent`, as far as the budget goes."""
    evaluations = spent + int(deterministic_time * EVALUATIONS)
    _catch_up(run, int(deterministic_time * ITERATIONS), evaluations)


@kernel
def _catch_up(run: Run, iterations: int, evaluations: int) -> None:
    run.iterations = max(run.iterations, min(iterations, run.max_iterations))
    run.evaluations = max(run.evaluations, min(evaluations, run.max_evaluations))


def _offer(run: Run, schedule: Schedule) -> None:
    score = run.score(completions(run, schedule))
    if schedule.sequence is not None:
        run.offer(schedule.sequence, score)
        return
    better = run.offer_schedule(schedule.machines, schedule.starts, score)
    if better and schedule.transporters is not None and schedule.departures is not None:
        run.offer_trips(schedule.transporters, schedule.departures)
