"""Published bounds. Each belongs to an instance's numbers, its problem and its objective."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from solvers.engine.features import Feature
from solvers.engine.shop import INELIGIBLE
from solvers.problems.instance import Instance

TABLES = Path(__file__).with_name("tables")


class Pair(NamedTuple):
    """A problem and an objective, by their keys. Those of a user's code match no table."""

    problem: str
    objective: str = "makespan"

    @classmethod
    def of(cls, instance: Instance) -> "Pair":
        return cls(instance.definition.key, instance.criterion.key or instance.objective)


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
    return csv.reader((TABLES / name).read_text(encoding="utf-8").splitlines()[1:])


@cache
def pairs() -> list[Pair]:
    """Those that have a table of bounds."""
    return sorted(Pair(*path.stem.split("-")) for path in (TABLES / "bounds").glob("*.csv"))


@cache
def records(pair: Pair) -> dict[str, Record]:
    """By name. Each pair has its own table, so that a command reads only what it needs."""
    rows = table(f"bounds/{pair.problem}-{pair.objective}.csv") if pair in pairs() else ()
    return {
        name: Record(name, int(jobs), int(machines), _number(lower), _number(upper), content)
        for name, jobs, machines, lower, upper, _, content in rows
    }


def _number(cell: str) -> int | None:
    return int(cell) if cell else None


@cache
def by_content(pair: Pair) -> dict[str, Record]:
    return {record.content: record for record in records(pair).values() if record.content}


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


def record_of(instance: Instance, member: str | None = None) -> Record | None:
    """`member` names the benchmark whose numbers the instance is known to have."""
    pair = Pair.of(instance)
    if member in records(pair):
        return records(pair)[member]
    return by_content(pair).get(content_key(instance)) if by_content(pair) else None


def with_record(instance: Instance, record: Record | None) -> Instance:
    """With the record's upper bound as its best-known value, unless it has its own."""
    if record is None or record.upper is None or instance.best_known is not None:
        return instance
    return replace(instance, best_known=record.upper)
