"""The runs of several studies as those of one, with other names for variants and instances."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import pyarrow as pa

from pipeline.store.listing import CURRENT, Listing
from pipeline.store.manifest import Manifest
from pipeline.store.snapshot import Snapshot
from pipeline.store.study import StoredStudy

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection, DuckDBPyRelation

T = TypeVar("T")

_RENAMED = """
SELECT {number} AS part, rows.* REPLACE (new_name AS variant,
    coalesce(changed.instance, rows.instance) AS instance,
    if(changed.instance IS NULL, rows.best_known, changed.best_known) AS best_known)
FROM rows_{number} AS rows JOIN names_{number} USING (variant)
    LEFT JOIN changed USING (instance_digest)
WHERE phase = 'compare' OR with_tuning
"""
_REPEATED = """
CREATE TABLE repeated AS SELECT run_id FROM united WHERE phase = 'compare'
QUALIFY row_number() OVER (PARTITION BY variant, instance_digest, seed
    ORDER BY status <> 'ok', part) > 1
"""


@dataclass(frozen=True)
class Member:
    study: StoredStudy
    manifest: Manifest
    #: For each name in its runs' column `variant`, the new one.
    names: Mapping[str, str]
    #: The new names whose tuning runs an earlier member has already.
    tuned_before: frozenset[str] = frozenset()


class _Joined(Snapshot):
    """A run that several studies have counts once: a success, and of those the first study's."""

    def __init__(
        self, parts: Sequence[tuple[Member, Snapshot]], whole: Manifest, resources: ExitStack
    ) -> None:
        super().__init__(
            Path(CURRENT), Listing("", 0, {CURRENT: []}), resources, lambda: whole.quoted
        )
        self._parts, self._whole, self._identity = parts, whole, object()
        self.paths = [path for _, part in parts for path in part.paths]
        self.damage = [each for _, part in parts for each in part.damage]

    @property
    def identity(self) -> Hashable:
        return self._identity

    def stored(self, connection: "DuckDBPyConnection") -> "DuckDBPyRelation":
        connection.register("changed", self._changed_instances())
        for number, (member, part) in enumerate(self._parts):
            part.stored(connection).create_view(f"rows_{number}")
            names = {
                "variant": list(member.names),
                "new_name": list(member.names.values()),
                "with_tuning": [name not in member.tuned_before for name in member.names.values()],
            }
            connection.register(f"names_{number}", pa.table(names))
        parts = (_RENAMED.format(number=number) for number in range(len(self._parts)))
        connection.execute(f"CREATE VIEW united AS {' UNION ALL BY NAME '.join(parts)}")
        connection.execute(_REPEATED)
        return connection.sql(
            "SELECT * EXCLUDE (part) FROM united ANTI JOIN repeated USING (run_id)"
        )

    def _changed_instances(self) -> pa.Table:
        now = {each.digest: each for each in self._whole.instances}
        before = (each for member, _ in self._parts for each in member.manifest.instances)
        changed = {each.digest: now[each.digest] for each in before if each is not now[each.digest]}
        return pa.table(
            {
                "instance_digest": pa.array(changed.keys(), pa.string()),
                "instance": pa.array([each.name for each in changed.values()], pa.string()),
                "best_known": pa.array(
                    [each.best_known for each in changed.values()], pa.float64()
                ),
            }
        )


def read_joined(members: Sequence[Member], whole: Manifest, work: Callable[[Snapshot], T]) -> T:
    """As `StoredStudy.read`. `whole` is the manifest of the joined study."""
    first, *others = members
    if not others and all(old == new for old, new in first.names.items()):
        return first.study.read(work)

    def read(parts: list[tuple[Member, Snapshot]]) -> T:
        if len(parts) < len(members):
            member = members[len(parts)]
            return member.study.read(lambda snapshot: read([*parts, (member, snapshot)]))
        with ExitStack() as resources:
            return work(_Joined(parts, whole, resources))

    return read([])
