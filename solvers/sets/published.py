"""Published bounds, found by what an instance holds and never by what it is called."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from solvers.engine.features import Feature
from solvers.engine.shop import INELIGIBLE
from solvers.problems.instance import Instance


class Record(NamedTuple):
    """What the literature says of one instance. tables/README.md credits the sources."""

    name: str
    jobs: int
    machines: int
    lower: int | None
    upper: int | None
    content: str  # see content_key; empty where only the file's checksum is known


def table(name: str) -> Iterator[list[str]]:
    """The rows of a table that ships with the package, without the header."""
    text = files("solvers.sets").joinpath("tables", name).read_text(encoding="utf-8")
    return csv.reader(text.splitlines()[1:])


@cache
def records() -> dict[str, Record]:
    """By name."""
    return {
        name: Record(name, int(jobs), int(machines), _number(lower), _number(upper), content)
        for name, jobs, machines, lower, upper, _, content in table("bounds.csv")
    }


def _number(cell: str) -> int | None:
    return int(cell) if cell else None


@cache
def _by_content() -> dict[str, Record]:
    return {record.content: record for record in records().values() if record.content}


def content_key(instance: Instance) -> str:
    """The digest, without the machines that a job shop declares but never uses."""
    shop = instance.shop
    if (
        Feature.ROUTES in instance.features
        and not (used := (shop.times != INELIGIBLE).any(axis=0)).all()
    ):
        trimmed = shop._replace(times=shop.times[:, used], machines=shop.machines[used])
        return replace(instance, shop=trimmed).digest
    return instance.digest


def record_of(instance: Instance) -> Record | None:
    return _by_content().get(content_key(instance))


def with_record(instance: Instance, record: Record | None) -> Instance:
    """With the record's upper bound as its best-known makespan, unless it has its own."""
    if record is None or instance.best_known is not None:
        return instance
    return replace(instance, best_known=record.upper)
