"""Which parameters matter: their total-effect Sobol indices in the fitted model.

Counting which values the good trials have would mostly show where the sampler looked.
"""

import numpy as np

from tuning.model import Model
from tuning.procedure import Procedure

_LEAST_TRIALS = 5
_SAMPLES = 512


def explain(tuning: Procedure, model: Model | None) -> None:
    """Give a tuning its importances, which sum to 1, or a note on why it has none."""
    if model is None or len(model.estimates) < _LEAST_TRIALS:
        tuning.notes.append(f"Importances need at least {_LEAST_TRIALS} trials with results.")
        return
    if np.ptp(model.evidence.values) < 1e-9:
        tuning.notes.append("All trials tied, so no parameter is more important than another.")
        return
    space = tuning.space
    base, other = np.random.default_rng(0).random((2, _SAMPLES, len(space.dimensions)))
    costs, effects = model.mean(space.snap(base)), {}
    swaps = space.snapper.with_each_column_from(base, other)
    for dimension, moved in zip(space.dimensions, swaps, strict=True):  # Jansen's estimator
        effects[dimension.name] = float(np.mean((model.mean(moved) - costs) ** 2))
    tuning.importances = shares(effects)


def shares(effects: dict[str, float]) -> dict[str, float]:
    """As parts of their sum, largest first; none if they are all zero."""
    total = sum(effects.values())
    ranked = sorted(effects.items(), key=lambda item: -item[1])
    return {name: effect / total for name, effect in ranked} if total > 1e-18 else {}
