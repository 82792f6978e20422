"""A search's view of its run: the budget, random numbers, scoring, and the best so far.

Each method is written once, and works alike from plain Python and from compiled code.
"""

import functools
import time
from typing import Any, NamedTuple, cast

import numpy as np
from numba import types
from numba.experimental import structref
from numba.extending import overload_method

from solvers.engine.compiling import OPTIONS, Function, kernel
from solvers.engine.native import INTS, SHOP, call_makespan, call_scan, read_clock
from solvers.engine.shop import NEVER, Floats, Ints, Shop

_MONOTONIC = time.CLOCK_MONOTONIC
#: The CPU clock is twenty times dearer than the monotonic one, so is read only this often.
_CLOCK_INTERVAL = 2e-4
#: The curve keeps the last improvement of each stretch in which the work done grew by this factor.
_CURVE_RATIO = 1.2
_CURVE_POINTS = 256


class RunType(types.StructRef):  # type: ignore[misc]
    """Numba's type for a Run."""


structref.register(RunType)


def _method(body: Function) -> Function:
    overload_method(RunType, body.__name__, strict=False, jit_options=OPTIONS)(
        functools.wraps(body)(lambda *arguments: body)
    )
    compiled = kernel(body)

    @functools.wraps(body)
    def from_python(run: "Run", *arguments: Any) -> Any:
        run.before_each_call()
        return compiled(run, *map(_as_kernel_argument, arguments))

    return cast(Function, from_python)


def _as_kernel_argument(value: Any) -> Any:
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, float):
        if not value.is_integer():
            raise TypeError(f"expected a whole number, not {value!r}")
        return int(value)
    array = np.asarray(value)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"expected whole numbers, not {array.dtype}")
    return np.require(array.ravel(), np.int64, ["C", "W"])


class Run(structref.StructRefProxy):  # type: ignore[misc]
    """What a search is given beside the shop. Once the budget is spent, scores are NEVER."""

    # For searches to read. An absent limit is infinite (seconds) or NEVER.
    seed: int
    max_seconds: float
    max_iterations: int
    max_evaluations: int
    budgeted: bool  # False when the limits are the solver's own stopping rule
    iterations: int
    evaluations: int
    best: int  # NEVER until there is a schedule
    lower_bound: int
    stopped: bool

    # The engine's own.
    shop: Shop
    guarded: bool  # validate what the search hands in
    scratch: Ints
    makespan_address: int
    scan_address: int
    random_state: np.uint64
    clock: int
    origin: Floats  # [0]: the CPU clock's reading that counts as time 0
    next_reading: float
    checks: int  # how often the budget was asked
    cut: int  # the check at which the clock stopped the run, or in a replay will stop it
    deadline: float  # a schedule found after this CPU time is not kept, unless it is the first
    floor: int  # in a replay, nor is one with a makespan below this
    asked: int  # evaluations, also those that were refused
    asked_here: int  # of those, by `evaluate` and `scan`
    improvements: int
    improvements_here: int
    kept: int  # the makespan of the schedule that is kept
    sequence: Ints
    explicit: bool  # that schedule is in `machines` and `starts`, not in `sequence`
    machines: Ints
    starts: Ints
    transporters: Ints
    departures: Ints
    candidate: Ints
    makespans: Ints
    curve: Floats  # rows of CPU seconds, evaluations, makespan
    points: int
    stretch_end: float

    def before_each_call(self) -> None:
        """Replaced on a run whose clock needs Python's help."""

    def __getattr__(self, name: str) -> Any:
        if name not in _READABLE:
            raise AttributeError(f"a run has no attribute {name!r}")
        return _read(self)[_READABLE.index(name)]

    @_method
    def next_iteration(self) -> bool:
        """Count one more iteration, if the budget has room for it."""
        if self.iterations >= self.max_iterations or self.evaluations >= self.max_evaluations:
            self.stopped = True
        if not self.spend(0):
            return False
        self.iterations += 1
        return True

    @_method
    def spend(self, evaluations: int) -> bool:
        """Count candidates that the search is about to score by itself, if there is room."""
        self.asked += evaluations
        if self.stopped:
            return False
        self.checks += 1
        now = read_clock(_MONOTONIC) if self.next_reading < np.inf else 0.0
        if now >= self.next_reading:
            left = self.max_seconds - (read_clock(self.clock) - self.origin[0])
            self.next_reading = now + min(left, _CLOCK_INTERVAL)
            if left <= 0:
                self.cut = self.checks
        if self.checks == self.cut or self.evaluations + evaluations > self.max_evaluations:
            self.stopped = True
            return False
        self.evaluations += evaluations
        return True

    @_method
    def evaluate(self, sequence: Ints) -> int:
        """The makespan of some or all jobs in this order. The best whole sequence is kept."""
        if self.guarded:
            self._require_distinct_jobs(sequence, 0, False)
        whole = len(sequence) == len(self.sequence)
        self.asked_here += 1
        if not self.spend(1) and not (whole and self.best == NEVER):
            return NEVER  # but however small the budget, the first whole sequence is scored
        makespan = call_makespan(self, sequence)
        if whole and makespan < self.best:
            self.improvements_here += 1
            self.offer(sequence, makespan)
        return makespan

    @_method
    def scan(self, sequence: Ints, job: int) -> Ints:
        """The makespan for each position at which `job` could enter a sequence that lacks it.

        The answer is overwritten by the next scan. The best whole sequence is kept.
        """
        if self.guarded:
            self._require_distinct_jobs(sequence, job, True)
        positions = len(sequence) + 1
        makespans, candidate = self.makespans[:positions], self.candidate[:positions]
        makespans[:] = NEVER
        if self.scan_address == 0:
            candidate[0] = job
            for position in range(1, positions):
                candidate[position] = sequence[position - 1]
            for position in range(positions):
                if position > 0:
                    candidate[position - 1], candidate[position] = candidate[position], job
                makespans[position] = self.evaluate(candidate)
            return makespans
        self.asked_here += positions
        if self.spend(positions):
            best = call_scan(self, sequence, job, makespans)
            if positions == len(self.sequence) and makespans[best] < self.best:
                for position in range(positions - 1):
                    candidate[position + (position >= best)] = sequence[position]
                candidate[best] = job
                self.improvements_here += 1
                self.offer(candidate, makespans[best])
        return makespans

    @_method
    def offer(self, sequence: Ints, makespan: int) -> bool:
        """Keep a whole sequence that the search scored by itself, if it is the best so far."""
        if len(sequence) != len(self.sequence):
            raise ValueError("offer needs a sequence of all the jobs")
        if not self._improve(makespan):
            return False
        if self.kept == makespan:
            self.explicit = False
            _copy(sequence, self.sequence)
        return True

    @_method
    def offer_schedule(self, machines: Ints, starts: Ints, makespan: int) -> bool:
        """Keep a machine and a start for each operation, if that is the best so far."""
        if len(machines) != len(self.machines) or len(starts) != len(self.starts):
            raise ValueError("offer_schedule needs a machine and a start for each operation")
        if not self._improve(makespan):
            return False
        if self.kept == makespan:
            self.explicit = True
            _copy(machines, self.machines)
            _copy(starts, self.starts)
        return True

    @_method
    def offer_trips(self, transporters: Ints, departures: Ints) -> None:
        """Complete the schedule just kept with a transporter and a departure for each trip."""
        if len(transporters) != len(self.transporters) or len(departures) != len(self.departures):
            raise ValueError("offer_trips needs a transporter and a departure for each trip")
        if self.kept == self.best:
            _copy(transporters, self.transporters)
            _copy(departures, self.departures)

    @_method
    def random(self) -> float:
        """A uniform number from 0 up to 1, fixed by the seed (SplitMix64)."""
        self.random_state += np.uint64(0x9E3779B97F4A7C15)
        bits = self.random_state
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53

    @_method
    def below(self, bound: int) -> int:
        """A uniform whole number from 0 to bound - 1."""
        return int(self.random() * bound)

    @_method
    def permutation(self, count: int) -> Ints:
        """0 to count - 1 in a random order."""
        order = np.empty(count, np.int64)
        for item in range(count):
            other = self.below(item + 1)
            order[item] = order[other]
            order[other] = item
        return order

    @_method
    def _raise_bound(self, bound: int) -> None:
        """Record a proof that no makespan is below `bound`."""
        self.lower_bound = max(self.lower_bound, bound)
        if self.best <= self.lower_bound:
            self.stopped = True

    @_method
    def _stop(self) -> None:
        self.stopped = True

    @_method
    def _improve(self, makespan: int) -> bool:
        """A search is not told that it is too late, since the clock must never steer it."""
        if makespan >= self.best:
            return False
        self.best = makespan
        self.improvements += 1
        self._raise_bound(0)
        seconds = max(0.0, read_clock(self.clock) - self.origin[0])
        if self.kept < NEVER and (seconds > self.deadline or makespan < self.floor):
            return True
        self.kept = makespan
        work = self.evaluations + self.checks
        if self.points < 2 or (work >= self.stretch_end and self.points < _CURVE_POINTS):
            self.points += 1
            self.stretch_end = work * _CURVE_RATIO
        curve, row = self.curve, self.points - 1
        curve[row, 0] = seconds
        curve[row, 1] = self.evaluations
        curve[row, 2] = makespan
        return True

    @_method
    def _require_distinct_jobs(self, sequence: Ints, extra: int, with_extra: bool) -> None:
        """Decoders do not check their indices. `extra` is one more job, if `with_extra`."""
        if self.makespan_address == 0:
            raise ValueError("a job shop has no job sequence: use offer_schedule")
        seen = np.zeros(len(self.sequence), np.bool_)
        for position in range(len(sequence) + with_extra):
            job = sequence[position] if position < len(sequence) else extra
            if not 0 <= job < len(seen) or seen[job]:
                raise ValueError("a sequence must hold jobs from 0 to jobs - 1, each at most once")
            seen[job] = True


structref.define_boxing(RunType, Run)

_NUMBA_TYPES = {
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    np.uint64: types.uint64,
    Ints: INTS,
    Floats: types.float64[::1],
    Shop: SHOP,
}
_FIELDS = {name: _NUMBA_TYPES[kind] for name, kind in Run.__annotations__.items()}
RUN = RunType(list((_FIELDS | {"curve": types.float64[:, ::1]}).items()))
_READABLE = tuple(_FIELDS)[: tuple(_FIELDS).index("shop")]


@kernel
def _copy(source: Ints, target: Ints) -> None:
    for index in range(len(target)):
        target[index] = source[index]


@kernel
def _read(run: Run) -> tuple[Any, ...]:
    """The attributes in _READABLE."""
    limits = (run.max_seconds, run.max_iterations, run.max_evaluations, run.budgeted)
    progress = (run.iterations, run.evaluations, run.best, run.lower_bound, run.stopped)
    return (run.seed,) + limits + progress


@kernel
def open_run(
    shop: Shop,
    decoder: tuple[Ints, int, int],
    limits: tuple[float, int, int, bool, int, float],
    seed: int,
    guarded: bool,
    clock: int,
    origin: Floats,
    replay: tuple[int, int],
) -> Run:
    """A fresh run. `replay` is the check to stop at (0: none, -1: obey the clock) and the floor."""
    run: Run = structref.new(RUN)
    run.shop, run.seed, run.guarded = shop, seed, guarded
    run.scratch, run.makespan_address, run.scan_address = decoder
    run.max_seconds, run.max_iterations, run.max_evaluations, run.budgeted = limits[:4]
    run.lower_bound, run.deadline = limits[4:]
    replay_cut, run.floor = replay
    run.iterations = run.evaluations = run.checks = run.points = 0
    run.asked = run.asked_here = run.improvements = run.improvements_here = 0
    run.best = run.kept = NEVER
    run.stopped, run.explicit, run.stretch_end = False, False, 0.0
    run.random_state = np.uint64(seed)
    run.random_state = np.uint64(run.random() * 2.0**53)  # so that near seeds share no stream
    run.clock, run.origin, run.cut = clock, origin, max(replay_cut, 0)
    run.next_reading = 0.0 if replay_cut < 0 and run.max_seconds < np.inf else np.inf
    operations = shop.first_operation[shop.jobs]
    run.sequence = np.empty(shop.jobs, np.int64)
    run.candidate = np.empty(shop.jobs, np.int64)
    run.makespans = np.empty(shop.jobs, np.int64)
    run.machines = np.empty(operations, np.int64)
    run.starts = np.empty(operations, np.int64)
    run.transporters = np.empty(shop.transport.size, np.int64)
    run.departures = np.empty(shop.transport.size, np.int64)
    run.transporters[:] = run.departures[:] = -1
    run.curve = np.empty((_CURVE_POINTS, 3), np.float64)
    return run


class Ending(NamedTuple):
    """A run once its search has returned. Most fields are the Run's own."""

    kept: int
    best: int
    lower_bound: int
    iterations: int
    evaluations: int
    cut: int
    announced: int  # evaluations that the search itself asked `spend` for
    offered: int  # improvements that it had scored by itself
    stopped: bool
    explicit: bool
    sequence: Ints
    machines: Ints
    starts: Ints
    transporters: Ints
    departures: Ints
    curve: Floats


def close_run(run: Run) -> Ending:
    return Ending._make(_ending(run))


@kernel
def _ending(run: Run) -> tuple[Any, ...]:
    cut = run.cut if run.cut == run.checks else 0
    counts = (run.kept, run.best, run.lower_bound, run.iterations, run.evaluations, cut)
    own = (run.asked - run.asked_here, run.improvements - run.improvements_here)
    arrays = (run.sequence, run.machines, run.starts, run.transporters, run.departures)
    return counts + own + (run.stopped, run.explicit) + arrays + (run.curve[: run.points],)
