"""Random instances, as each problem's paper makes them."""

import itertools
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from solvers.errors import InputError, suggest
from solvers.problems.arrays import shown
from solvers.problems.distributions import Range, Streams
from solvers.problems.instance import Instance
from solvers.problems.limits import Size, require_size
from solvers.problems.settings import Setting, settings_of

MAX_INSTANCES = 100_000
#: In all the instances of one request together.
MAX_NUMBERS = 250_000_000

_SIZE = ("jobs", "machines")
_FROM_BASE = (*_SIZE, "times")
#: For these, [1, 99] is most likely meant as a range.
_DURATIONS = ("times", "setups", "transport", "ready")
_BASE = ("base", "none", "Flow shops to add the transport data to, such as ta001..ta010.")

Values = Mapping[str, Any]


def describe_settings(problem: str) -> list[tuple[str, str, str]]:
    """Each setting's name, default and meaning."""
    rows = [(name, each.default, each.help) for name, each in settings_of(problem).items()]
    return [*rows, _BASE] if problem == "transport_flowshop" else rows


def generate(problem: str, /, **settings: Any) -> list[Instance]:
    """`count` instances for each combination of the settings that are given as lists."""
    count, plans, _ = _plan(problem, settings)
    return [
        _instance(problem, values, base, number)
        for base, values in plans
        for number in range(1, count + 1)
    ]


def generated_size(problem: str, settings: Values) -> Size:
    """Of what `generate` would make, without making it."""
    count, plans, numbers = _plan(problem, settings)
    return Size(count * len(plans), numbers)


def _plan(problem: str, settings: Values) -> tuple[int, list[tuple[Instance | None, Values]], int]:
    """The count, each combination's base and settings, and about how many numbers that makes."""
    declared = settings_of(problem)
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
    plans: list[tuple[Instance | None, Values]] = [
        (base, _size_of(base) | dict(zip(levels, combination, strict=True)))
        for base in bases
        for combination in itertools.product(*levels.values())
    ]
    if (numbers := count * sum(_numbers(values) for _, values in plans)) > MAX_NUMBERS:
        raise InputError(
            f"those instances hold {numbers:,} numbers: the limit is {MAX_NUMBERS:,}. "
            "Make fewer or smaller ones."
        )
    return count, plans, numbers


def _known_settings(problem: str, settings: Values) -> dict[str, Any]:
    given = dict(settings)
    if problem == "hybrid_flowshop" and "stages" in given:
        if "machines" in given:
            raise InputError(
                "`machines` and `stages` both give the number of stages. "
                "For the machines in each stage, write `machines_per_stage`."
            )
        given["machines"] = given.pop("stages")
    known = [name for name, _, _ in describe_settings(problem)]
    for name in given:
        if name not in known:
            raise InputError(f"{problem} has no setting {shown(name)}. {suggest(name, known)}")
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
    if name in _DURATIONS and len(values) == 2 and all(str(v).strip().isdecimal() for v in values):
        low, high = sorted(each.low for each in parsed)
        raise InputError(
            f"{name}: a list makes an instance for each value. Write the range as {low}..{high}, "
            f"or two constants as [{low}..{low}, {high}..{high}]."
        )
    return parsed


def _bases(given: Values) -> list[Instance]:
    from solvers.sets.resolve import load_instances  # which imports this module

    for name in _FROM_BASE:
        if name in given:
            raise InputError(f"{name} comes from the instances in `base`. Remove one of the two.")
    bases: list[Instance] = []
    for each in given["base"] if isinstance(given["base"], list | tuple) else [given["base"]]:
        if isinstance(each, Instance):
            bases.append(each)
        elif isinstance(each, str | os.PathLike):
            bases += load_instances(os.fspath(each), base=Path())
        else:
            raise InputError(f"base must name instances, as ta001..ta010 does, not {shown(each)}.")
    if not bases:
        raise InputError("base names no instance.")
    for base in bases:
        if base.problem != "flowshop":
            raise InputError(f"base: {base.name} is a {base.problem}, but a flowshop is needed.")
    return bases


def _size_of(base: Instance | None) -> dict[str, int]:
    return {"jobs": base.jobs, "machines": base.machines} if base else {}


def _numbers(values: Values) -> int:
    """Refuse an instance beyond the limits, and return about how many numbers it holds."""
    jobs, machines = values["jobs"], values["machines"]
    operations = jobs * (values["steps"].high if "steps" in values else machines)
    table = operations * (jobs if values.get("setups") else machines if "steps" in values else 2)
    require_size(jobs, machines, operations=operations, table=table)
    return int(table)


def _instance(problem: str, values: Values, base: Instance | None, number: int) -> Instance:
    jobs, machines = values["jobs"], values["machines"]
    size, tail = f"{jobs}x{machines}", f"s{values['seed']}-{number}"
    streams = Streams(f"{base.digest if base else size}-{tail}", jobs)
    fields = (_job_shop if problem == "flexible_jobshop" else _flow_shop)(values, streams, base)

    factors = {name: _level(value) for name, value in values.items()}
    changed = [
        f"{name}={factors[name]}"
        for name, setting in settings_of(problem).items()
        if name in factors and name not in (*_SIZE, "seed")
        if str(factors[name]) != setting.default
    ]
    word = problem.partition("_")[0]
    name = "-".join([*((base.name, word) if base else (word, size)), *changed, tail])
    factors["replicate"] = f"{base.name if base else size}-{tail}"
    if base:
        factors["base"] = base.name
        fields |= {"job_names": base.job_names, "machine_names": base.machine_names}
    return Instance.from_dict({"name": name, "problem": problem, "factors": factors, **fields})


def _level(value: Range | float | None) -> str | float:
    return value.level if isinstance(value, Range) else "none" if value is None else value


def _flow_shop(values: Values, streams: Streams, base: Instance | None) -> dict[str, Any]:
    jobs, stages = values["jobs"], values["machines"]
    shapes = {
        "times": (jobs, stages),
        "machines_per_stage": (stages,),
        "setups": (stages, jobs, jobs),
        "ready": (jobs,),
        "max_wait": (jobs, stages - 1),
        "transport": (jobs, stages - 1),
        "return_times": (stages - 1,),
        "transporters": (stages - 1,),
    }
    fields = {"times": base.shop.times} if base else {}
    for name, shape in shapes.items():
        if among := values.get(name):
            if name in ("transport", "return_times"):
                among = among.stretched(values["theta"])
            fields[name.removesuffix("_per_stage")] = streams.draw(name, among, *shape)
    if "setups" in fields:
        fields["setups"][:, range(jobs), range(jobs)] = 0
    return fields


def _job_shop(values: Values, streams: Streams, _: Instance | None) -> dict[str, Any]:
    machines = values["machines"]
    steps = streams.draw("steps", values["steps"], values["jobs"]).tolist()
    operations = sum(steps)
    times = streams.draw("times", values["times"], operations, machines)
    low, high = (min(end, machines) for end in values["choices"])
    counts = streams.draw("choices", Range(low, high), operations)
    orders = streams.fractions("eligible", operations, machines).argsort(axis=1, kind="stable")
    choices = (
        [[machine, row[machine]] for machine in order[:count]]
        for row, order, count in zip(times, orders, counts, strict=True)
    )
    return {"machines": machines, "jobs": [list(itertools.islice(choices, n)) for n in steps]}
