"""A study's list of live files. Replacing it is the one step that changes what readers see."""

import json
from dataclasses import dataclass
from pathlib import Path

from pipeline.store import disk
from pipeline.store.parts import Part, flaw, newest, parts_in
from pipeline.store.version import FORMAT, require_known

LISTING = "files.json"
CURRENT, SUPERSEDED = SHELVES = "runs", "superseded"


@dataclass(frozen=True)
class Listing:
    study: str
    writes: int  # the highest number that a file has had
    #: For each shelf, which is a folder of that name, its files from oldest to newest.
    parts: dict[str, list[Part]]

    def with_parts(self, shelf: str, parts: list[Part]) -> "Listing":
        writes = max([self.writes, *(part.last for part in parts)])
        return Listing(self.study, writes, self.parts | {shelf: sorted(parts)})


def read_listing(folder: Path) -> Listing | None:
    """None if the list is missing or damaged."""
    if (data := disk.read_sealed(folder / LISTING)) is None:
        return None
    found = json.loads(data)
    require_known(found["format"], folder)
    parts = {shelf: [*filter(None, map(Part.named, found[shelf]))] for shelf in SHELVES}
    return Listing(found["study"], found["writes"], parts)


def write_listing(folder: Path, listing: Listing) -> None:
    names = {shelf: [part.name for part in parts] for shelf, parts in listing.parts.items()}
    content = {"format": FORMAT, "study": listing.study, "writes": listing.writes, **names}
    disk.write_bytes(folder / LISTING, disk.seal(content))


def listing_from_names(folder: Path, study: str) -> Listing:
    """What the intact files themselves say, for when the list cannot be relied on."""
    listing = Listing(study, 0, {})
    for shelf in SHELVES:
        intact = [part for part in parts_in(folder / shelf) if not flaw(folder / shelf, part)]
        listing = listing.with_parts(shelf, newest(intact))
    return listing
