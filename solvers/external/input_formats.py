"""Writes an instance in the format that a program reads. No format has its best-known value."""

import json
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from solvers.engine.features import Feature
from solvers.errors import InputError
from solvers.problems.fields import DESCRIPTIVE, JOB_FIELDS
from solvers.problems.instance import Instance, without_unused
from solvers.problems.protocol import Form

#: A line each. Text is a row of one cell.
Rows = Iterator[Iterable[object]]


def _size(form: Form) -> list[int]:
    return [len(form["times"]), len(form["times"][0])]


def _pairs_of(form: Form) -> Rows:
    for times in form["times"]:
        yield [number for pair in enumerate(times) for number in pair]


def _due_dates_of(form: Form) -> Rows:
    if form.keys() & JOB_FIELDS:
        yield ["Reldue"]
        none = [-1] * len(form["times"])
        yield from zip(none, form.get("due", none), none, form.get("weights", none), strict=True)


def _jobs(form: Form) -> Rows:
    yield _size(form)
    yield from form["times"]


def _machines(form: Form) -> Rows:
    yield _size(form)
    yield from zip(*form["times"], strict=True)


def _taillard(form: Form) -> Rows:
    yield ["number of jobs, number of machines, initial seed, upper bound and lower bound :"]
    yield [*_size(form), 0, 0, 0]
    yield ["processing times :"]
    yield from zip(*form["times"], strict=True)


def _pairs(form: Form) -> Rows:
    yield _size(form)
    yield from _pairs_of(form)
    yield from _due_dates_of(form)


def _distributed(form: Form) -> Rows:
    yield _size(form)
    yield [form["factories"]]
    yield from _pairs_of(form)
    yield from _due_dates_of(form)


def _sdst(form: Form) -> Rows:
    yield _size(form)
    yield from _pairs_of(form)
    yield ["SSD"]
    for machine, setups in enumerate(form["setups"]):
        yield [f"M{machine}"]
        yield from setups
    yield from _due_dates_of(form)


def _row_before_times(field: str) -> Callable[[Form], Rows]:
    def rows(form: Form) -> Rows:
        yield from ([count] for count in _size(form))
        yield form[field]
        yield from form["times"]

    return rows


def _jobshop(form: Form) -> Rows:
    yield [len(form["jobs"]), form["machines"]]
    for steps in form["jobs"]:
        yield [number for (pair,) in steps for number in pair]


def _fjsp(form: Form) -> Rows:
    choices = [len(step) for steps in form["jobs"] for step in steps]
    yield [len(form["jobs"]), form["machines"], f"{sum(choices) / len(choices):.3g}"]
    for steps in form["jobs"]:
        row = [len(steps)]
        for step in steps:
            row += [len(step), *(n for machine, time in step for n in (machine + 1, time))]
        yield row


def _visits_each_machine_once(form: Form) -> bool:
    every = [[machine] for machine in range(form["machines"])]
    return all(sorted([m for m, _ in step] for step in job) == every for job in form["jobs"])


class _Format(NamedTuple):
    rows: Callable[[Form], Rows]
    needs: tuple[str, ...]
    may_have: tuple[str, ...] = ()
    fits: Callable[[Form], bool] = bool


_TEXT_FORMATS = {
    "taillard": _Format(_taillard, ("times",)),
    "pairs": _Format(_pairs, ("times",), JOB_FIELDS),
    "jobs": _Format(_jobs, ("times",)),
    "machines": _Format(_machines, ("times",)),
    "due": _Format(_row_before_times("due"), ("times", "due")),
    "sdst": _Format(_sdst, ("times", "setups"), JOB_FIELDS),
    "hfs": _Format(_row_before_times("machines"), ("times", "machines")),
    "distributed": _Format(_distributed, ("times", "factories"), JOB_FIELDS),
    "jobshop": _Format(_jobshop, ("machines", "jobs"), fits=_visits_each_machine_once),
    "fjsp": _Format(_fjsp, ("machines", "jobs")),
}
INPUT_FORMATS = ("json", "original", *_TEXT_FORMATS)


def gets_the_original(instance: Instance, format: str) -> bool:
    return format == "original" or (instance.definition.opaque and format == "json")


def require_writable(instance: Instance, format: str) -> None:
    """Refuse a format that would leave out some of the instance, and so pose another problem."""
    if gets_the_original(instance, format):
        if instance.original is None:
            raise InputError(
                f"{instance.name} has no file of its own to hand over: it is built in, generated, "
                f"or one of several in a file. {_alternatives(instance)}"
            )
    elif format != "json" and (fault := _misfit(instance, _TEXT_FORMATS[format])):
        raise InputError(
            f"the format {format} cannot hold {instance.name}: {fault}. {_alternatives(instance)}"
        )


def _misfit(instance: Instance, format: _Format) -> str:
    if instance.definition.opaque:
        return "shoplab does not read an opaque instance"
    form = _fields(instance)
    if lost := [key for key in form if key not in (*format.needs, *format.may_have)]:
        return f"it has no place for `{lost[0]}`"
    if absent := [key for key in format.needs if key not in form]:
        return f"it needs `{absent[0]}`"
    if instance.own_problem and not (Feature.TIMES in instance.features and len(form) == 1):
        return "of a problem of your own, it holds only `times` by job and machine"
    return "" if format.fits(form) else "each job must visit each machine once, with no choice"


def _alternatives(instance: Instance) -> str:
    fit = [name for name, each in _TEXT_FORMATS.items() if not _misfit(instance, each)]
    fit += ["json"] * (not instance.definition.opaque) + ["original"] * bool(instance.original)
    return f"For `input`, choose from: {', '.join(fit)}."


def _fields(instance: Instance) -> Form:
    form = instance.definition.write(without_unused(instance))
    at_once = not (instance.own_problem or instance.shop.ready.any())
    return {key: each for key, each in form.items() if not (key == "ready" and at_once)}


@lru_cache(maxsize=16)
def input_file(instance: Instance, format: str) -> tuple[str, bytes]:
    """The file's name and content."""
    require_writable(instance, format)
    if instance.original and gets_the_original(instance, format):
        return instance.original.name or "instance", instance.original.content
    if format == "json":
        form = without_unused(instance).to_dict()
        fields = {key: value for key, value in form.items() if key not in DESCRIPTIVE}
        return "instance.json", json.dumps({"name": instance.name, **fields}).encode()
    rows = _TEXT_FORMATS[format].rows(_fields(instance))
    return "instance.txt", "".join(" ".join(map(str, row)) + "\n" for row in rows).encode()
