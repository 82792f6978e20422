"""Checked values below an instance's best-known value, checked against the published bounds."""

import re
from contextlib import suppress
from typing import Any

from pipeline.store.measure import Measure
from pipeline.store.snapshot import Snapshot
from pipeline.store.store import Store
from solvers.errors import InputError
from solvers.sets.members import SETS, members
from solvers.sets.published import Record, record_of

_BELOW = """
SELECT instance, instance_digest, problem, jobs, machines, best_known, value, variant, run_id
FROM runs WHERE status = 'ok' AND checked AND value < best_known
QUALIFY row_number() OVER (PARTITION BY instance_digest ORDER BY value, run_id) = 1
ORDER BY instance
"""

Row = dict[str, Any]


def read_records(snapshot: Snapshot, store: Store, measure: Measure) -> tuple[list[Row], list[str]]:
    """The new records, and a sentence for each instance whose `best_known` was beaten.

    That value may come from a user's table, and be worse than the one that shoplab ships.
    """
    sizes = {(member.record.jobs, member.record.machines) for member in members().values()}
    records, news, lesser = [], [], []
    for row in snapshot.query(_BELOW).to_pylist():
        name, number = row["instance"], float if measure.decimals else int
        value, given = number(row["value"]), number(row["best_known"])
        by = f"({row['variant']}, run {row['run_id'][:12]})"
        record = (
            _published(row, store, measure) if (row["jobs"], row["machines"]) in sizes else None
        )
        published = record.upper if record else None
        if published is not None and published <= value:
            lesser.append(
                f"On {name}, {value} beats the study's `best_known` of {given} {by}. That is no "
                f"record: {published} is published."
            )
            continue
        known: float
        if published is not None and published <= given:
            known, source, beaten = (
                published,
                "published",
                "is the best published that shoplab knows",
            )
        else:
            known, source, beaten = given, "the study", "is the study's `best_known`"
        records.append(row | {"best_known": known, "source": source})
        news.append(
            f"New best-known {measure.words} on {name}: {value}, where {known} {beaten} {by}."
        )
    return records, [*news, *lesser]


def _published(row: Row, store: Store, measure: Measure) -> Record | None:
    with suppress(InputError):  # the store may have lost the instance
        if record := record_of(store.instance(row["instance_digest"])):
            return record
    # Many files are known only by their checksum, which no store keeps. Their names stand in.
    member = members().get(re.sub(r"^.*/|_gap$", "", row["instance"].lower()))
    if member is None or member.record.content or measure.objective != Measure().objective:
        return None
    kind = SETS[member.set].problem, member.record.jobs, member.record.machines
    return member.record if kind == (row["problem"], row["jobs"], row["machines"]) else None
