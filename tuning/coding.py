"""Configurations in Optuna's form: one parameter for each active dimension.

Tied parameters are one choice, named after all of them, between labels such as "200, 50".
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from tuning.dimensions import Axis, Choice
from tuning.space import Option, Params, Space


def distribution_of(axis: Axis) -> BaseDistribution:
    if isinstance(axis, Choice):
        if len(axis.names) == 1:
            return CategoricalDistribution([option[0] for option in axis.options])
        return CategoricalDistribution([*map(axis.label, range(len(axis.options)))])
    if axis.whole:
        return IntDistribution(int(axis.low), int(axis.high), axis.log)
    return FloatDistribution(axis.low, axis.high, axis.log)


def encode(space: Space, params: Params) -> tuple[dict[str, Any], dict[str, BaseDistribution]]:
    """The values and distributions of the active dimensions on which the parameters lie."""
    values: dict[str, Any] = {}
    distributions = {}
    for axis in space.axes(params):
        if axis and axis.locate(params) is not None:
            option = tuple(params[name] for name in axis.names)
            values[axis.name], distributions[axis.name] = option[0], distribution_of(axis)
            if isinstance(axis, Choice) and len(option) > 1:
                values[axis.name] = axis.label(axis.options.index(option))
    return values, distributions


def suggested(space: Space, trial: optuna.Trial) -> Params:
    """Ask a trial for each dimension that turns out to be active. Real values are rounded."""

    def choose(column: int, axis: Axis) -> Option:
        if axis.empty:
            return None
        distribution = distribution_of(axis)
        if isinstance(axis, Choice):
            assert isinstance(distribution, CategoricalDistribution)
            choice = trial.suggest_categorical(axis.name, distribution.choices)
            return axis.options[int(distribution.to_internal_repr(choice))]
        number: float = (
            trial.suggest_int(axis.name, int(axis.low), int(axis.high), log=axis.log)
            if axis.whole
            else trial.suggest_float(axis.name, axis.low, axis.high, log=axis.log)
        )
        if (unit := axis.locate({axis.name: number})) is None:
            raise ValueError(f"{axis.name} must be from {axis.low} to {axis.high}, not {number}")
        return (number,) if axis.whole else axis.values(unit)

    return space.build(choose)


@contextmanager
def quiet() -> Iterator[None]:
    """Optuna would log every trial, and every parameter that a sampler draws by itself."""
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)
