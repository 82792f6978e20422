from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.algorithms.sls import in_words
from solvers.catalog import built_in_solver
from solvers.engine.budget import Budget
from solvers.steps.neighbourhoods import Move, make_move
from tests.solvers import reference
from tests.solvers.algorithms.running import solve
from tuning.reading import read_space
from tuning.settings import TuneSettings

SLS = built_in_solver("sls")
SPACE = read_space(SLS, {}, TuneSettings())
SHOP = reference.random_instance("flowshop", 1, jobs=14, machines=8, low=1, high=99)
ANNEALING = {"start": "random", "perturbation": "shift", "strength": 1, "first": "none"}
ANNEALING |= {"acceptance": "annealing", "temperature": 0.2, "cooling": 10}


def course(result):
    return result.iterations, result.schedule.sequence.tolist(), [each[1:] for each in result.curve]


@pytest.mark.parametrize("budget", [Budget(evaluations=9000), Budget(iterations=60)], ids=str)
@pytest.mark.parametrize(
    ("ours", "name", "theirs"),
    [({}, "ig-classic", {}), (ANNEALING, "sa", {"cooling": "geometric"})],
)
def test_it_can_be_another_solver_move_for_move(ours, name, theirs, budget):
    assert course(solve("sls", SHOP, budget, **ours)) == course(solve(name, SHOP, budget, **theirs))


def moved(sequence, source, target, move):
    sequence, (low, high) = list(sequence), sorted((source, target))
    if move == "shift":
        sequence.insert(target, sequence.pop(source))
    elif move == "swap":
        sequence[low], sequence[high] = sequence[high], sequence[low]
    else:
        sequence[low : high + 1] = reversed(sequence[low : high + 1])
    return sequence


@given(move=st.sampled_from(Move), source=st.integers(0, 6), target=st.integers(0, 6))
def test_a_move_does_what_its_name_says_and_can_be_undone(move, source, target):
    make_move(sequence := np.arange(7), source, target, int(move))
    assert sequence.tolist() == moved(range(7), source, target, move.name.lower())
    make_move(sequence, target, source, int(move))
    assert sequence.tolist() == list(range(7))


def makespan(sequence):
    ends = [0] * SHOP.machines
    for job in sequence:
        for machine, time in enumerate(SHOP.shop.times[job].tolist()):
            ends[machine] = max(ends[machine], ends[machine - 1] if machine else 0) + time
    return ends[-1]


@pytest.mark.parametrize("reach", [0.25, 1])
@pytest.mark.parametrize(
    ("first", "second"), [("swap", "none"), ("reverse", "shift"), ("swap", "reverse")]
)
def test_an_iterated_local_search_ends_where_no_move_within_reach_gains(first, second, reach):
    params = {"start": "random", "perturbation": "mixed", "first": first, "second": second}
    result = solve("sls", SHOP, Budget(iterations=3), reach=reach, **params)
    best, places = result.schedule.sequence.tolist(), range(SHOP.jobs)
    for move, source, target in product({first, second} - {"none"}, places, places):
        if abs(source - target) <= reach * SHOP.jobs:
            assert makespan(moved(best, source, target, move)) >= result.makespan == makespan(best)


@given(seed=st.integers(0, 10**6), jobs=st.integers(1, 6), evaluations=st.integers(1, 400))
def test_any_design_keeps_to_its_budget_and_can_be_described(seed, jobs, evaluations):
    params = SPACE.params(SPACE.draw(np.random.default_rng(seed)))
    shop = reference.random_instance("flowshop", seed, jobs=jobs, machines=3, low=0, high=9)
    assert solve("sls", shop, Budget(evaluations=evaluations), **params).evaluations <= evaluations
    assert in_words(params).startswith("This is ") and "{" not in in_words(params)


def test_the_words_name_each_part():
    assert in_words(SLS.resolve(ANNEALING)) == (
        "This is simulated annealing. It starts from a random sequence. Each iteration makes one "
        "random shift. There is no local search. The new sequence is accepted by the Metropolis "
        "rule, at a temperature that falls from 0.2 by a factor of 10 over the run."
    )
    params = {"perturbation": "swap", "second": "reverse", "reach": 0.3, "acceptance": "no_worse"}
    assert in_words(SLS.resolve(params)) == (
        "This is an iterated local search. It starts from the sequence that NEH builds. Each "
        "iteration makes 4 random swaps. The start and each new sequence are improved by shifts "
        "and then by reversals, until that gains nothing. A move reaches over at most 30% of the "
        "sequence. The new sequence is accepted only if it is no worse."
    )
    assert in_words(SLS.resolve({})).startswith("This is an iterated greedy search.")
