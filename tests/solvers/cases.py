"""Every problem under every objective, a user's among them, and what a schedule is truly worth."""

import random
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from numba import njit

import shoplab
from solvers.external.formulating import find_objective, find_problem
from solvers.problems.formulation import Formulation
from solvers.problems.instance import instance_from
from solvers.problems.registry import PROBLEMS
from tests.solvers import reference


def changeovers(data, sequence):
    """A user's problem without times. Its costs are negative, and come in quarters."""
    total = -10_000.0
    for position in range(len(sequence)):
        total += position * data.urgency[sequence[position]] / 4
        if position:
            total += data.change[sequence[position - 1], sequence[position]]
    return total


@shoplab.objective(decimals=1)
def evenness(data, completions):
    """A user's objective that may gain from a later end, and is negative for small times."""
    return (int(completions.max()) - int(completions[0])) % 10**9 / 2 - 1000


as_problem = shoplab.problem(fields={"change": ("job", "job"), "urgency": ("job",)}, decimals=2)
OWN_PROBLEMS = {"numba": as_problem(njit(changeovers)), "python": as_problem(changeovers)}
OWN = "own"  # the objective of a user's problem, or else `evenness`


class Case(NamedTuple):
    problem: str
    objective: str

    def __str__(self):
        return "-".join(self)

    def instance(self, seed, jobs, machines, low=0, high=9):
        if self.problem in OWN_PROBLEMS:
            rng = random.Random(seed)
            urgency, *change = [
                [rng.randint(low, high) for _ in range(jobs)] for _ in range(jobs + 1)
            ]
            form = {"name": str(seed), "change": change, "urgency": urgency}
            return instance_from(form, _own_problem(self.problem))
        asked = {} if self.objective in ("makespan", OWN) else {"objective": self.objective}
        return self._posed(
            reference.random_instance(self.problem, seed, jobs, machines, low, high, **asked)
        )

    def edge_cases(self):
        if self.problem in OWN_PROBLEMS:
            return [
                self.instance(1, jobs, 1, 0, high)
                for jobs, high in [(1, 9), (2, 9), (4, 0), (4, 10**12)]
            ]
        objective = None if self.objective in ("makespan", OWN) else self.objective
        return [self._posed(each) for each in reference.edge_cases(self.problem, objective)]

    def value(self, instance, form):
        """Of a schedule in its JSON form, by plain Python that shares nothing with the solvers."""
        if self.problem in OWN_PROBLEMS:
            data, sequence = instance.to_dict(), form["sequence"]
            assert sorted(sequence) == list(range(instance.jobs))
            waits = sum(place * data["urgency"][job] for place, job in enumerate(sequence))
            return sum(data["change"][a][b] for a, b in pairwise(sequence)) + waits / 4 - 10_000
        assert len(form["operations"]) == instance.operations
        if self.objective != OWN:
            return reference.value(instance, form)
        first = max(each["end"] for each in form["operations"] if each["job"] == 0)
        return (max(each["end"] for each in form["operations"]) - first) % 10**9 / 2 - 1000

    def _posed(self, instance):
        if self.objective != OWN:
            return instance
        return Formulation(None, find_objective(evenness, Path())).apply(instance)


@cache
def _own_problem(name):
    return find_problem(OWN_PROBLEMS[name], Path())


CASES = [
    *(
        Case(problem, objective)
        for problem in PROBLEMS
        for objective in (*reference.OBJECTIVES, OWN)
    ),
    *(Case(problem, OWN) for problem in OWN_PROBLEMS),
]
