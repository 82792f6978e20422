import math

import numpy as np
import pytest

from solvers.steps.chance import anneal_accepts, other_than, roulette
from tests.solvers import reference
from tests.solvers.algorithms.running import within_run

SHOP = reference.random_instance("flowshop", 1)


@pytest.mark.parametrize(
    ("weights", "shares"), [([0.0, 1, 0, 3, 99], [0, 2, 0, 6]), ([0.0, 0, 0, 0, 99], [2, 2, 2, 2])]
)
def test_roulette_shares_draws_by_weight(weights, shares):
    chosen = [roulette(np.array(weights), 4, draw / 8) for draw in range(8)]
    assert list(np.bincount(chosen)) == shares


@pytest.mark.parametrize(("count", "taken", "others"), [(4, 2, {0, 1, 3}), (1, 0, {0})])
def test_other_than_draws_all_the_others(count, taken, others):
    assert (
        within_run(SHOP, lambda run: {other_than(run, count, taken) for _ in range(99)}) == others
    )


@pytest.mark.parametrize(
    ("worsening", "temperature", "chance"),
    [(0.0, 0.0, 1), (1.0, 0.0, 0), (3.0, 2.0, math.exp(-1.5))],
)
def test_the_metropolis_rule(worsening, temperature, chance):
    answers = within_run(
        SHOP, lambda run: [anneal_accepts(run, worsening, temperature) for _ in range(4000)]
    )
    assert np.mean(answers) == pytest.approx(chance, abs=0.03)
