"""Which parameters matter: their total-effect Sobol indices in the fitted model.

Counting which values the good trials have would mostly show where the sampler looked.
"""

import numpy as np

from tuning.entrant import Entrant
from tuning.method import Findings, Task

_LEAST_TRIALS = 5
#: Importances are called rough below this many trials, or this many for each dimension.
_ENOUGH, _ENOUGH_EACH = 30, 10
_SAMPLES = 512


def explain(task: Task, winner: Entrant) -> Findings:
    """With importances, which sum to 1, and a note if there are none or they are rough."""
    model, space = task.model, task.space
    if model.trials < _LEAST_TRIALS:
        note = f"Importances need at least {_LEAST_TRIALS} trials with results."
        return Findings(winner, notes=[note])
    if model.tied:
        note = "All trials tied, so no parameter is more important than another."
        return Findings(winner, notes=[note])
    base, other = np.random.default_rng(0).random((2, _SAMPLES, len(space.dimensions)))
    costs, effects = model.mean(space.snap(base)), {}
    swaps = space.snapper.with_each_column_from(base, other)
    for dimension, moved in zip(space.dimensions, swaps, strict=True):  # Jansen's estimator
        effects[dimension.name] = float(np.mean((model.mean(moved) - costs) ** 2))
    findings = Findings(winner, shares(effects))
    trials = sum(each.runs > 0 for each in task.standings.entrants)
    enough = max(_ENOUGH, _ENOUGH_EACH * len(space.dimensions))
    if trials < enough and len(space.dimensions) > 1:
        findings.notes.append(
            f"The importances are rough: {trials} trials are too few for "
            f"{len(space.dimensions)} parameters, which need about {enough}."
        )
    return findings


def shares(effects: dict[str, float]) -> dict[str, float]:
    """As parts of their sum, largest first; none if they are all zero."""
    total = sum(effects.values())
    ranked = sorted(effects.items(), key=lambda item: -item[1])
    return {name: effect / total for name, effect in ranked} if total > 1e-18 else {}
