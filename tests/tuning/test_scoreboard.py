import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.objectives.makespan import MAKESPAN
from tests.tuning.toys import TOY
from tuning.cells import Cells, Rota
from tuning.entrant import Entrant
from tuning.model import Model
from tuning.reading import read_space
from tuning.scoreboard import Levels, Scoreboard
from tuning.settings import TuneSettings


def levels_of(trials, cells, noise, seed):
    """Trial 0 meets every cell, and each of the others two."""
    rng, board = np.random.default_rng(seed), Scoreboard(MAKESPAN, Cells(cells, 1))
    (rota := Rota(rng)).open_more(cells)
    truth, difficulty = rng.normal(0, 0.2, trials), rng.uniform(500, 2000, cells)
    entrants = [Entrant(number, {}, None) for number in range(trials)]
    for entrant, level in zip(entrants, truth, strict=True):
        for cell in rota.deal(entrant.number, 2 if entrant.number else cells):
            board.take(
                entrant, cell, np.exp((level + difficulty[cell] + rng.normal(0, noise)) / 100)
            )
    return board.levels(entrants), truth


@given(trials=st.integers(1, 30), cells=st.integers(1, 30), seed=st.integers(0, 99))
def test_without_noise_trials_that_met_other_cells_are_placed_exactly(trials, cells, seed):
    levels, truth = levels_of(trials, cells, 0, seed)
    assert levels.costs - levels.costs[0] == pytest.approx(truth - truth[0], abs=1e-3)


def test_the_noise_of_one_run_is_recovered():
    assert levels_of(400, 20, 1.5, 0)[0].noise == pytest.approx(1.5, rel=0.15)


def test_the_models_gradient_is_that_of_its_log_posterior():
    space, rng = read_space(TOY, {}, TuneSettings()), np.random.default_rng(0)
    entrants = [Entrant(n, {}, point) for n, point in enumerate(space.snap(rng.random((20, 5))))]
    model = Model(space.dimensions)
    model.update(Levels(entrants, rng.random(20), np.full(20, 2.0), 0.2), [], turns=3)
    gradient, scales = model._gradient(), model._scales

    def log_posterior(step):
        model._scales = scales + step
        model._decompose()
        prior = (((model._scales - model._centres) / model._widths) ** 2).sum()
        fit = model._evidence.values @ model._weights
        return -(fit + prior) / 2 - np.log(model._factor.diagonal()).sum()

    steps = 1e-5 * np.eye(len(scales))
    slopes = [(log_posterior(step) - log_posterior(-step)) / 2e-5 for step in steps]
    assert gradient == pytest.approx(slopes, abs=1e-4)
