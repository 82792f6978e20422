"""Random instances, as each problem's paper makes them."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.errors import InputError, suggest
from solvers.problems.arrays import shown
from solvers.problems.distributions import Range, Streams
from solvers.problems.instance import Instance, instance_from
from solvers.problems.limits import Size
from solvers.problems.protocol import Form, Problem
from solvers.problems.registry import plain_flow_shop
from solvers.problems.settings import JOB_SETTINGS, Setting

MAX_INSTANCES = 100_000
#: In all the instances of one request together.
MAX_NUMBERS = 250_000_000

_SIZE = ("jobs", "machines")
_FROM_BASE = (*_SIZE, "times")
#: For these, [1, 99] is most likely meant as a range.
_DURATIONS = ("times", "setups", "transport", "ready", "weights")
_BASE = ("base", "none", "Flow shops to take the processing times from, such as ta001..ta010.")
_USUAL_DUE_RANGE = 0.6


def describe_settings(problem: Problem) -> list[tuple[str, str, str]]:
    """Each setting's name, default and meaning."""
    rows = [(name, each.default, each.help) for name, each in problem.settings.items()]
    return [*rows, _BASE] if problem.takes_a_base else rows


def generate(problem: Problem, settings: Form) -> list[Instance]:
    """`count` instances for each combination of the settings that are given as lists.

    The setting `base` holds instances, not their names.
    """
    count, plans, _ = _plan(problem, settings)
    return [
        _instance(problem, values, base, number)
        for base, values in plans
        for number in range(1, count + 1)
    ]


def generated_size(problem: Problem, settings: Form) -> Size:
    """Of what `generate` would make, without making it."""
    count, plans, numbers = _plan(problem, settings)
    return Size(count * len(plans), numbers)


def _plan(problem: Problem, settings: Form) -> tuple[int, list[tuple[Instance | None, Form]], int]:
    """The count, each combination's base and settings, and about how many numbers that makes."""
    declared = problem.settings
    given = _known_settings(problem, settings)
    bases: Sequence[Instance | None] = [None]
    if "base" in given:
        bases = _bases(given)
        declared = {name: each for name, each in declared.items() if name not in _FROM_BASE}
    levels = {
        name: _levels(name, each, given.get(name, each.default)) for name, each in declared.items()
    }
    count, *others = levels.pop("count")
    if others:
        raise InputError("count must be one number, not a list.")
    if (total := count * len(bases) * math.prod(map(len, levels.values()))) > MAX_INSTANCES:
        raise InputError(f"that makes {total:,} instances: the limit is {MAX_INSTANCES:,}.")
    plans: list[tuple[Instance | None, Form]] = [
        (base, _size_of(base) | dict(zip(levels, combination, strict=True)))
        for base in bases
        for combination in itertools.product(*levels.values())
    ]
    numbers = count * sum(problem.generated_numbers(values) for _, values in plans)
    if numbers > MAX_NUMBERS:
        raise InputError(
            f"those instances hold {numbers:,} numbers: the limit is {MAX_NUMBERS:,}. "
            "Make fewer or smaller ones."
        )
    return count, plans, numbers


def _known_settings(problem: Problem, settings: Form) -> dict[str, Any]:
    given = dict(settings)
    if problem.stage_word == "stage" and "stages" in given:
        if "machines" in given:
            raise InputError(
                "`machines` and `stages` both give the number of stages. "
                "For the machines in each stage, write `machines_per_stage`."
            )
        given["machines"] = given.pop("stages")
    known = [name for name, _, _ in describe_settings(problem)]
    for name in given:
        if name not in known:
            raise InputError(f"{problem.name} has no setting {shown(name)}. {suggest(name, known)}")
    return given


def _levels(name: str, setting: Setting, value: Any) -> list[Any]:
    if isinstance(value, str) and "," in value:
        value = value.strip("[] ").split(",")
    many = isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim)
    values = value if many else [value]
    if not 0 < len(values) <= MAX_INSTANCES:
        raise InputError(f"{name} needs from 1 to {MAX_INSTANCES:,} values, not {len(values):,}.")
    parsed = [setting.parse(v.strip() if isinstance(v, str) else v, name) for v in values]
    if len(set(parsed)) < len(parsed):
        raise InputError(f"{name} lists a value twice: {shown(values)}.")
    constants = all(str(each).strip().isdecimal() for each in values)
    if name in _DURATIONS and len(values) == 2 and constants and isinstance(parsed[0], Range):
        low, high = sorted(each.low for each in parsed)
        raise InputError(
            f"{name}: a list makes an instance for each value. Write the range as {low}..{high}, "
            f"or two constants as [{low}..{low}, {high}..{high}]."
        )
    return parsed


def _bases(given: Form) -> list[Instance]:
    for name in _FROM_BASE:
        if name in given:
            raise InputError(f"{name} comes from the instances in `base`. Remove one of the two.")
    if not given["base"]:
        raise InputError("base names no instance.")
    plain = plain_flow_shop()
    for base in given["base"]:
        if base.definition is not plain:
            raise InputError(
                f"base: {base.name} is a {base.problem}, but a {plain.name} is needed."
            )
    return list(given["base"])


def _size_of(base: Instance | None) -> dict[str, int]:
    return {"jobs": base.jobs, "machines": base.machines} if base else {}


def _instance(problem: Problem, values: Form, base: Instance | None, number: int) -> Instance:
    size = "x".join(str(values[name]) for name in _SIZE if name in values)
    tail, settings = f"s{values['seed']}-{number}", problem.settings
    streams = Streams(f"{base.digest if base else size}-{tail}", values.get("jobs", 0))
    fields = problem.draw(values, streams)
    added = {name for name, setting in settings.items() if setting is JOB_SETTINGS.get(name)}
    factors = {
        name: _level(value)
        for name, value in values.items()
        if value is not None or name not in added
    }
    changed = [
        f"{name}={factors[name]}"
        for name, setting in settings.items()
        if name in factors and name not in (*_SIZE, "seed")
        if str(factors[name]) != setting.default
    ]
    word = problem.name.rpartition(":")[2].removesuffix("_flowshop").removesuffix("_jobshop")
    name = "-".join(filter(None, [*((base.name, word) if base else (word, size)), *changed, tail]))
    factors["replicate"] = f"{base.name if base else size}-{tail}"
    if base:
        factors["base"] = base.name
        labels = {"job_names": base.job_names, "machine_names": base.machine_names}
        fields |= {"times": base.shop.times, **base.extras, **labels}
    instance = instance_from({"name": name, "factors": factors, **fields}, problem)
    return _with_job_fields(instance, values, streams) if added else instance


def _level(value: Range | float | None) -> str | float:
    return value.level if isinstance(value, Range) else "none" if value is None else value


def _with_job_fields(instance: Instance, values: Form, streams: Streams) -> Instance:
    """Due dates as Potts and Van Wassenhove (1982) draw them, around a bound on the makespan."""
    factor, spread, extras = values["tardiness_factor"], values["due_range"], dict(instance.extras)
    if factor is None and spread is not None:
        raise InputError("due_range needs a tardiness_factor beside it, such as 0.4.")
    if factor is not None:
        assert instance.lower_bound is not None
        half = (_USUAL_DUE_RANGE if spread is None else spread) / 2
        low, high = (round(instance.lower_bound * (1 - factor + side)) for side in (-half, half))
        extras["due"] = streams.draw("due", Range(low, high), instance.jobs).clip(0, 2**53 - 1)
    if values["weights"]:
        extras["weights"] = streams.draw("weights", values["weights"], instance.jobs)
    return replace(instance, extras=extras)
