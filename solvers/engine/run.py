"""A search's view of its run: the budget, random numbers, scoring, and the best so far.

Each method is written once, and works alike from plain Python and from compiled code.
"""

import functools
import sys
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
from numba import types
from numba.experimental import structref
from numba.extending import overload_method
from numpy.typing import NDArray

from solvers.engine.checkpoints import SIXTIETHS
from solvers.engine.compiling import OPTIONS, Function, kernel, tight_kernel
from solvers.engine.lent import define_lent_boxing, register_lent
from solvers.engine.native import (
    INTS,
    SHOP,
    call_complete,
    call_cost,
    call_makespan,
    call_reduce,
    call_scan,
    read_clock,
)
from solvers.engine.shop import NEVER, Floats, Ints, Shop

if TYPE_CHECKING:
    from solvers.problems.instance import Instance

    _Proxy = object  # from a base without types, a run would seem to have any attribute
else:
    _Proxy = structref.StructRefProxy

#: What the methods take. Compiled code passes only `int` and `Ints`.
Whole: TypeAlias = int | np.integer[Any]
Wholes: TypeAlias = Sequence[Whole] | NDArray[np.integer[Any]]

_MONOTONIC = time.CLOCK_MONOTONIC
#: The CPU clock is twenty times dearer than the monotonic one, so is read only this often.
_CLOCK_INTERVAL = 2e-4
#: Linux's coarse monotonic clock is cheaper still, but may tick only every 10 ms. It is used while
#: more than this many seconds are left.
_COARSE, _COARSE_UNTIL = 6 if sys.platform == "linux" else _MONOTONIC, 0.03
#: The curve keeps the last improvement of each stretch in which the work done grew by this factor.
_CURVE_RATIO = 1.2
CURVE_POINTS = 256


class RunType(types.StructRef):  # type: ignore[misc]
    """Numba's type for a Run."""


register_lent(RunType)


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


class Run(_Proxy):
    """What a search is given beside the shop. Once the budget is spent, scores are NEVER.

    A score is the objective's value as a whole number. `offer` and `offer_schedule` call it
    `makespan`, whatever the objective. From plain Python, the methods also take lists and ranges,
    and raise TypeError for numbers that are not whole.

    Attributes:
        seed: The run's seed, for a random generator of the search's own.
        max_seconds: The time limit, or infinity.
        max_iterations: The limit on iterations, or NEVER, which is 2^60.
        max_evaluations: The same for evaluations.
        budgeted: False when the limits are the solver's own stopping rule.
        iterations: So far.
        evaluations: So far.
        best: The lowest score so far. NEVER until there is a schedule.
        lower_bound: On the score. -NEVER if there is none.
        stopped: Whether the budget is spent or the lower bound is reached.
        due: By job. Empty unless the objective uses due dates.
        weights: By job. Empty unless the objective uses weights.
        data: For a search in plain Python: the fields of a user's problem, by name.
    """

    # For searches to read.
    seed: int
    max_seconds: float
    max_iterations: int
    max_evaluations: int
    budgeted: bool
    iterations: int
    evaluations: int
    best: int
    lower_bound: int
    stopped: bool
    due: Ints
    weights: Ints

    if TYPE_CHECKING:  # no fields of the struct: see `posed_by`
        data: Any
        instance: Any

    # The engine's own.
    shop: Shop
    features: int  # of the problem and the objective
    guarded: bool  # validate what the search hands in
    scratch: Ints
    makespan_address: int
    cost_address: int
    scan_address: int
    complete_address: int
    reduce_address: int
    terms: Ints
    needs_all_jobs: bool
    all_jobs: Ints
    padded: Ints
    completions: Ints
    random_state: np.uint64
    clock: int
    origin: Floats  # [0]: the CPU clock's reading that counts as time 0
    pacer: int  # the monotonic clock that says when to read the CPU clock next
    next_reading: float
    checks: int  # how often the budget was asked
    cut: int  # the check at which the clock stopped the run, or in a replay will stop it
    deadline: float  # a schedule found after this CPU time is not kept, unless it is the first
    floor: int  # in a replay, nor is one with a score below this
    asked: int  # evaluations, also those that were refused
    asked_here: int  # of those, by `evaluate` and `scan`
    improvements: int
    improvements_here: int
    kept: int  # the score of the schedule that is kept
    sequence: Ints
    explicit: bool  # that schedule is in `machines` and `starts`, not in `sequence`
    machines: Ints
    starts: Ints
    transporters: Ints
    departures: Ints
    candidate: Ints
    scores: Ints
    curve: Floats  # rows of CPU seconds, evaluations, score
    points: int
    stretch_end: float
    checkpoints: Floats  # the same by sixtieth of the budget; NEVER where it did not improve

    def before_each_call(self) -> None:
        """Replaced on a run whose clock needs Python's help."""

    def posed_by(self, instance: "Instance", guarded: bool) -> None:
        """For plain Python: a user's search gets `data`, and a built-in one `instance`."""
        setattr(self, *(("data", instance.record) if guarded else ("instance", instance)))

    if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

        def __getattr__(self, name: str) -> Any:
            if name not in _READABLE:
                raise AttributeError(f"a run has no attribute {name!r}")
            return _read(self)[_READABLE.index(name)]

    @_method
    def next_iteration(self) -> bool:
        """Count one more iteration, if the budget has room for it.

        Returns:
            False once the budget is spent or the lower bound is reached.
        """
        if self.iterations >= self.max_iterations or self.evaluations >= self.max_evaluations:
            self.stopped = True
        if not self.spend(0):
            return False
        self.iterations += 1
        return True

    @_method
    def spend(self, evaluations: int) -> bool:
        """Count candidates that the search is about to score by itself, if there is room.

        Args:
            evaluations: How many.

        Returns:
            False if the budget has no room for them. The search must then stop.
        """
        self.asked += evaluations
        if self.stopped:
            return False
        self.checks += 1
        now = read_clock(self.pacer) if self.next_reading < np.inf else 0.0
        if now >= self.next_reading:
            left = self.max_seconds - (read_clock(self.clock) - self.origin[0])
            self.next_reading = now + min(left, _CLOCK_INTERVAL)
            self.pacer = _COARSE if left > _COARSE_UNTIL else _MONOTONIC
            if left <= 0:
                self.cut = self.checks
        if self.checks == self.cut or self.evaluations + evaluations > self.max_evaluations:
            self.stopped = True
            return False
        self.evaluations += evaluations
        return True

    @_method
    def evaluate(self, sequence: Wholes) -> int:
        """The score of some or all jobs in this order. The best whole sequence is kept.

        Args:
            sequence: Jobs, counted from 0.

        Returns:
            The score, for one evaluation. 2^60 once the budget is spent, though the first whole
            sequence is always scored.

        Raises:
            ValueError: If a job is unknown or repeated, or the problem is a job shop.
        """
        if self.guarded:
            self._require_distinct_jobs(sequence, 0, False)
        whole = len(sequence) == len(self.sequence)
        self.asked_here += 1
        if not self.spend(1) and not (whole and self.best == NEVER):
            return NEVER  # but however small the budget, the first whole sequence is scored
        if self.makespan_address:
            score = call_makespan(self, sequence)
        elif self.cost_address:
            score = call_cost(self, sequence)
        else:
            score = self._reduce(sequence)
        if score == NEVER:
            self.stopped = True
        elif whole and score < self.best:
            self.improvements_here += 1
            self.offer(sequence, score)
        return score

    @_method
    def scan(self, sequence: Wholes, job: Whole) -> Ints:
        """The score for each position at which `job` could enter a sequence that lacks it.

        The answer is overwritten by the next scan. The best whole sequence is kept.

        Args:
            sequence: Some jobs, counted from 0.
            job: The one to insert.

        Returns:
            `len(sequence) + 1` scores, for one evaluation each. 2^60 once the budget is spent.

        Raises:
            ValueError: If a job is unknown or repeated, or the problem is a job shop.
        """
        if self.guarded:
            self._require_distinct_jobs(sequence, job, True)
        positions = len(sequence) + 1
        scores, candidate = self.scores[:positions], self.candidate[:positions]
        scores[:] = NEVER
        if self.scan_address == 0:
            candidate[0] = job
            for position in range(1, positions):
                candidate[position] = sequence[position - 1]
            for position in range(positions):
                if position > 0:
                    candidate[position - 1], candidate[position] = candidate[position], job
                scores[position] = self.evaluate(candidate)
            return scores
        self.asked_here += positions
        if self.spend(positions):
            best = call_scan(self, sequence, job, scores)
            if positions == len(self.sequence) and scores[best] < self.best:
                for position in range(positions - 1):
                    candidate[position + (position >= best)] = sequence[position]
                candidate[best] = job
                self.improvements_here += 1
                self.offer(candidate, scores[best])
        return scores

    @_method
    def score(self, completions: Wholes) -> int:
        """The score of a schedule in which the jobs end at these times. It counts no work.

        Args:
            completions: A time for each job.

        Returns:
            The objective's score.

        Raises:
            ValueError: If the problem is a user's own, or there is not one time for each job.
        """
        if len(completions) != len(self.all_jobs) or self.reduce_address == 0:
            raise ValueError("score needs a built-in problem, and a completion time for each job")
        score = call_reduce(self, self.all_jobs, completions)
        if score == NEVER:
            self.stopped = True
        return score

    @_method
    def offer(self, sequence: Wholes, makespan: Whole) -> bool:
        """Keep a whole sequence that the search scored by itself, if it is the best so far.

        Args:
            sequence: All jobs, counted from 0.
            makespan: Its score, whatever the objective. The checker confirms the one that is kept.

        Returns:
            Whether it is the best so far.

        Raises:
            ValueError: If the sequence is too short or too long.
        """
        if len(sequence) != len(self.sequence):
            raise ValueError("offer needs a sequence of all the jobs")
        if not self._improve(makespan):
            return False
        if self.kept == makespan:
            self.explicit = False
            _copy(sequence, self.sequence)
        return True

    @_method
    def offer_schedule(self, machines: Wholes, starts: Wholes, makespan: Whole) -> bool:
        """Keep a machine and a start for each operation, if that is the best so far.

        Args:
            machines: By operation, counted within its stage. In a distributed flow shop, factories.
            starts: By operation.
            makespan: Its score, whatever the objective. The checker confirms the one that is kept.

        Returns:
            Whether it is the best so far.

        Raises:
            ValueError: If an array is too short or too long.
        """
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
    def offer_trips(self, transporters: Wholes, departures: Wholes) -> None:
        """Complete the schedule just kept with a transporter and a departure for each trip.

        Args:
            transporters: By trip, which is numbered `job * gaps + gap`.
            departures: By trip.

        Raises:
            ValueError: If an array is too short or too long.
        """
        if len(transporters) != len(self.transporters) or len(departures) != len(self.departures):
            raise ValueError("offer_trips needs a transporter and a departure for each trip")
        if self.kept == self.best:
            _copy(transporters, self.transporters)
            _copy(departures, self.departures)

    @_method
    def random(self) -> float:
        """Draw a number. The seed fixes all draws (SplitMix64).

        Returns:
            A uniform number from 0 up to, but not including, 1.
        """
        self.random_state += np.uint64(0x9E3779B97F4A7C15)
        bits = self.random_state
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53

    @_method
    def below(self, bound: Whole) -> int:
        """Draw a whole number.

        Args:
            bound: How many numbers there are to choose from.

        Returns:
            A uniform one from 0 to bound - 1.
        """
        return int(self.random() * bound)

    @_method
    def permutation(self, count: int) -> Ints:
        """Draw an order.

        Args:
            count: How many items there are.

        Returns:
            A new array with 0 to count - 1 in a random order.
        """
        order = np.empty(count, np.int64)
        for item in range(count):
            other = self.below(item + 1)
            order[item] = order[other]
            order[other] = item
        return order

    @_method
    def _reduce(self, sequence: Wholes) -> int:
        """The decoder gives completion times, and the objective reduces them."""
        jobs = sequence
        if self.needs_all_jobs and len(sequence) < len(self.padded):
            jobs = self.padded
            _pad(sequence, jobs, self.completions)
        call_complete(self, jobs, self.completions)
        return call_reduce(self, jobs, self.completions)

    @_method
    def _raise_bound(self, bound: int) -> None:
        """Record a proof that no score is below `bound`."""
        self.lower_bound = max(self.lower_bound, bound)
        if self.best <= self.lower_bound:
            self.stopped = True

    @_method
    def _stop(self) -> None:
        self.stopped = True

    @_method
    def _improve(self, score: Any) -> bool:
        """A search is not told that it is too late, since the clock must never steer it."""
        if score >= self.best:
            return False
        self.best = score
        self.improvements += 1
        self._raise_bound(-NEVER)
        seconds = max(0.0, read_clock(self.clock) - self.origin[0])
        if self.kept < NEVER and (seconds > self.deadline or score < self.floor):
            return True
        self.kept = score
        work = self.evaluations + self.checks
        if self.points < 2 or (work >= self.stretch_end and self.points < CURVE_POINTS):
            self.points += 1
            self.stretch_end = work * _CURVE_RATIO
        by_time = int(np.ceil(SIXTIETHS * min(seconds / self.max_seconds, 1.0))) - 1
        by_iterations = (SIXTIETHS * self.iterations - 1) // self.max_iterations
        by_evaluations = (SIXTIETHS * self.evaluations - 1) // self.max_evaluations
        sixtieth = min(max(0, by_time, by_iterations, by_evaluations), SIXTIETHS - 1)
        for points, row in (self.curve, self.points - 1), (self.checkpoints, sixtieth):
            points[row, 0] = seconds
            points[row, 1] = self.evaluations
            points[row, 2] = score
        return True

    @_method
    def _require_distinct_jobs(self, sequence: Wholes, extra: Whole, with_extra: bool) -> None:
        """Decoders do not check their indices. `extra` is one more job, if `with_extra`."""
        if not (self.makespan_address or self.cost_address or self.complete_address):
            raise ValueError("a job shop has no job sequence: use offer_schedule")
        seen = np.zeros(len(self.sequence), np.bool_)
        for position in range(len(sequence) + with_extra):
            job = sequence[position] if position < len(sequence) else extra
            if not 0 <= job < len(seen) or seen[job]:
                raise ValueError("a sequence must hold jobs from 0 to jobs - 1, each at most once")
            seen[job] = True


define_lent_boxing(RunType, Run)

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
RUN = RunType(
    list((_FIELDS | dict.fromkeys(["curve", "checkpoints"], types.float64[:, ::1])).items())
)
_READABLE = tuple(_FIELDS)[: tuple(_FIELDS).index("shop")]


@kernel
def _copy(source: Wholes, target: Ints) -> None:
    for index in range(len(target)):
        target[index] = source[index]


@tight_kernel
def _pad(sequence: Wholes, padded: Ints, present: Ints) -> None:
    """Fill `padded` with the sequence and then the other jobs. `present` is only memory."""
    present[:] = 0
    for position, job in enumerate(sequence):
        padded[position], present[job] = job, 1
    length = len(sequence)
    for job in range(len(padded)):
        if not present[job]:
            padded[length] = job
            length += 1


@kernel
def _read(run: Run) -> tuple[Any, ...]:
    """The attributes in _READABLE."""
    limits = (run.max_seconds, run.max_iterations, run.max_evaluations, run.budgeted)
    progress = (run.iterations, run.evaluations, run.best, run.lower_bound, run.stopped)
    return (run.seed,) + limits + progress + (run.due, run.weights)
