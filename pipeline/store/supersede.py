"""Takes runs out of a study's current files and into its superseded ones."""

from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.store.compaction import Unreadable
from pipeline.store.listing import CURRENT, SUPERSEDED, Listing
from pipeline.store.parts import Draft, Part, flaw, reading, row_groups, write_draft


def split_off(folder: Path, listing: Listing, run_ids: Collection[str]) -> Listing:
    """Write the new files, and return the list that makes them live. Nothing is deleted."""
    leaving = pa.array(run_ids, pa.string())
    untouched: list[Part] = []
    drafts: list[tuple[str, Draft]] = []
    try:
        for part in listing.parts[CURRENT]:
            if flaw(folder / CURRENT, part):
                raise Unreadable(part)
            path = folder / CURRENT / part.name
            with reading(path) as reader:
                goes = pc.is_in(reader.read(["run_id"])["run_id"], leaving).to_numpy()
            if not goes.any():
                untouched.append(part)
                continue
            number = listing.writes + len(drafts) + 1
            drafts.append((SUPERSEDED, write_draft(folder, _rows(path, goes), number, number, 0)))
            if not goes.all():
                rest = write_draft(
                    folder, _rows(path, ~goes), part.first, part.last, part.level + 1
                )
                drafts.append((CURRENT, rest))
        listing = listing.with_parts(CURRENT, untouched)
        for shelf, draft in drafts:
            listing = listing.with_parts(
                shelf, [*listing.parts[shelf], draft.place(folder / shelf)]
            )
    finally:
        for _, draft in drafts:
            draft.path.unlink(missing_ok=True)
    return listing


def _rows(path: Path, chosen: NDArray[np.bool_]) -> Iterator[pa.Table]:
    start = 0
    for table in row_groups(path):
        yield table.filter(chosen[start : start + len(table)])
        start += len(table)
