"""What the problems' models share: variables with a hint, intervals, and identical resources."""

import heapq
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from ortools.sat.python.cp_model import (
    CpModel,
    IntervalVar,
    IntVar,
    LinearExpr,
    LinearExprT,
    LiteralT,
)

from solvers.engine.schedule import Schedule
from solvers.engine.shop import Ints

#: Turns the values of all variables, by index, into a schedule.
Reader: TypeAlias = Callable[[Ints], Schedule]


class OutOfTime(Exception):
    """The budget ended while the model was being built."""


class Model:
    """Schedules within a horizon. Every variable is hinted, so the search starts from one."""

    def __init__(
        self, lower_bound: int, horizon: int, may_go_on: Callable[[], bool], for_the_makespan: bool
    ) -> None:
        self.cp, self.horizon, self._may_go_on, self._made = CpModel(), horizon, may_go_on, 0
        self.makespan = self.integer(lower_bound, horizon, horizon)
        self.for_the_makespan = for_the_makespan
        #: A model sets this if the search gets nowhere without its linear relaxation.
        self.needs_relaxation = False
        self.completions: list[LinearExprT] = []

    def complete_job(self, end: LinearExprT) -> None:
        """Say when the next job ends. The objective is made from these moments."""
        self.completions.append(end)
        self.require(self.makespan, end)

    def tick(self) -> None:
        """Count a piece of the model, and look at the budget now and then."""
        self._made += 1
        if self._made % 32 == 0 and not self._may_go_on():
            raise OutOfTime

    def integer(self, low: int, high: int, hint: int) -> IntVar:
        self.tick()
        variable = self.cp.new_int_var(int(low), int(high), "")
        self.cp.add_hint(variable, int(hint))
        return variable

    def boolean(self, hint: bool) -> IntVar:
        return self.integer(0, 1, hint)

    def moment(self, hint: int) -> IntVar:
        return self.integer(0, self.horizon, hint)

    def interval(self, start: IntVar, length: int, present: IntVar | None = None) -> IntervalVar:
        self.tick()
        if present is None:
            return self.cp.new_fixed_size_interval_var(start, length, "")
        return self.cp.new_optional_fixed_size_interval_var(start, length, present, "")

    def require(
        self, later: LinearExprT, earlier: LinearExprT, when: LiteralT | None = None
    ) -> None:
        self.tick()
        constraint = self.cp.add(later >= earlier)
        if when is not None:
            constraint.only_enforce_if(when)

    def require_room(
        self, chosen: Sequence[IntVar], lengths: Sequence[int], fixed: int = 0, units: int = 1
    ) -> None:
        """The chosen lengths and a fixed one fit in the makespan of so many units.

        It must follow from the rest of the model, since it is left out where it could overflow.
        """
        if sum(lengths) + units * self.horizon < 2**61:
            self.require(units * self.makespan, LinearExpr.weighted_sum(chosen, lengths) + fixed)


class Activity(NamedTuple):
    """An operation on a machine, or a transporter's round trip."""

    start: IntVar
    length: int
    hint: int  # the unit that the starting schedule gives it

    @property
    def end(self) -> LinearExpr:
        return self.start + self.length


def share(model: Model, activities: Sequence[Activity], units: int) -> None:
    """Let each activity have one of some identical units to itself."""
    if units >= len(activities):
        return
    intervals = [model.interval(activity.start, activity.length) for activity in activities]
    if units == 1:
        model.cp.add_no_overlap(intervals)
        return
    model.cp.add_cumulative(intervals, [1] * len(activities), units)
    if all(activity.length for activity in activities):
        return
    # A cumulative overlooks activities of no length, which still may not interrupt another.
    chosen = [
        [model.boolean(activity.hint == unit) for unit in range(units)] for activity in activities
    ]
    for row in chosen:
        model.cp.add_exactly_one(row)
    for column in zip(*chosen, strict=True):
        pairs = zip(activities, column, strict=True)
        model.cp.add_no_overlap(
            [model.interval(activity.start, activity.length, on) for activity, on in pairs]
        )


def units_of(activities: Sequence[Activity], units: int, values: Ints) -> Ints:
    """In the order of their starts, each activity gets the unit that has been free longest."""
    spans = [
        (values[activity.start.index], activity.length, index)
        for index, activity in enumerate(activities)
    ]
    free = [(0, unit) for unit in range(min(units, len(activities)))]
    chosen = np.empty(len(activities), np.int64)
    for start, length, index in sorted(spans):
        chosen[index] = free[0][1]
        heapq.heapreplace(free, (start + length, free[0][1]))
    return chosen


def chain(
    model: Model, jobs: int, hint: Sequence[Sequence[int]], most: int
) -> dict[tuple[int, int], IntVar]:
    """Put the jobs in at most `most` sequences. The arcs (before, after) use -1 for either end."""
    hinted = {arc for each in hint for arc in pairwise([-1, *each, -1])}
    nodes = range(-1, jobs)
    arcs = {(a, b): model.boolean((a, b) in hinted) for a in nodes for b in nodes if a != b}
    graph = [(before + 1, after + 1, taken) for (before, after), taken in arcs.items()]
    if most == 1:
        model.cp.add_circuit(graph)
    else:
        model.cp.add_multiple_circuit(graph)
        model.cp.add(sum(arcs[-1, job] for job in range(jobs)) <= most)
    return arcs


def chain_reader(arcs: dict[tuple[int, int], IntVar]) -> Callable[[Ints], list[list[int]]]:
    """Gives the sequences that a solution's arcs form."""
    pairs, cells = np.array(list(arcs)), indices(list(arcs.values()))

    def read(values: Ints) -> list[list[int]]:
        taken = pairs[values[cells] == 1].tolist()
        following, sequences = dict(taken), [[after] for before, after in taken if before < 0]
        for sequence in sequences:
            while following[sequence[-1]] >= 0:
                sequence.append(following[sequence[-1]])
        return sequences

    return read


def indices(variables: Sequence[IntVar]) -> Ints:
    return np.array([variable.index for variable in variables], np.int64)
