"""Values below an instance's best-known value, set against the published bounds."""

from typing import Any

from pipeline.report.results import Results
from pipeline.store.manifest import ObjectiveEntry
from pipeline.store.snapshot import Snapshot
from pipeline.store.store import Store
from solvers.sets.published import Record
from solvers.sets.stored import stored_record

_BELOW = """
SELECT instance, instance_digest, problem, jobs, machines, best_known, value, variant, run_id
FROM runs WHERE status = 'ok' AND checked AND value < best_known
QUALIFY row_number() OVER (PARTITION BY instance_digest ORDER BY value, run_id) = 1
ORDER BY instance
"""

Row = dict[str, Any]


def read_records(snapshot: Snapshot, store: Store, results: Results) -> tuple[list[Row], list[str]]:
    """The new records, and a sentence for each instance whose `best_known` was beaten.

    That value may come from a user's table, and be worse than the one that shoplab ships.
    """
    measure = results.measure
    found, news, lesser = [], [], []
    for row in snapshot.query(_BELOW).to_pylist():
        name, number = row["instance"], float if measure.decimals else int
        value, given = number(row["value"]), number(row["best_known"])
        by = f"({row['variant']}, run {row['run_id'][:12]})"
        record = _published(row, store, results.manifest.objective)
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
        found.append(row | {"best_known": known, "source": source})
        news.append(
            f"New best-known {measure.words} on {name}: {value}, where {known} {beaten} {by}."
        )
    return found, [*news, *lesser]


def _published(row: Row, store: Store, objective: ObjectiveEntry) -> Record | None:
    if objective.code:  # a user's function may have any name
        return None
    entry = row["instance_digest"], row["instance"], row["problem"], objective.name
    return stored_record(*entry, (row["jobs"], row["machines"]), store.instance)
