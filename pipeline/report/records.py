"""Checked values below an instance's best-known value, checked against the published bounds."""

from typing import Any

from pipeline.store.measure import Measure
from pipeline.store.snapshot import Snapshot
from pipeline.store.store import Store
from solvers.sets.stored import stored_record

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
    records, news, lesser = [], [], []
    for row in snapshot.query(_BELOW).to_pylist():
        name, number = row["instance"], float if measure.decimals else int
        value, given = number(row["value"]), number(row["best_known"])
        by = f"({row['variant']}, run {row['run_id'][:12]})"
        entry = row["instance_digest"], name, row["problem"], measure.objective
        record = stored_record(*entry, (row["jobs"], row["machines"]), store.instance)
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
