"""Puts a study's folder in order after a crash, damage, or a copy made while it was running."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from pipeline.store import disk
from pipeline.store.listing import (
    CURRENT,
    LISTING,
    SHELVES,
    Listing,
    listing_from_names,
    read_listing,
    write_listing,
)
from pipeline.store.parts import Part, flaw, newest, parts_in

Note = Callable[[str], None]
_CONSEQUENCE = "Its runs count as not stored, and are redone where the study needs them."


def recover(folder: Path, study: str, note: Note) -> Listing:
    """Only for the holder of the study's lock."""
    listed = read_listing(folder)
    for draft in list(folder.rglob(disk.DRAFTS)):
        draft.unlink(missing_ok=True)
    present = {shelf: parts_in(folder / shelf) for shelf in SHELVES}
    damaged = [
        (shelf, part) for shelf in SHELVES for part in present[shelf] if flaw(folder / shelf, part)
    ]
    for shelf, part in damaged:
        set_aside(folder, shelf, part, note)
    if listed is None:
        listing = listing_from_names(folder, study)
        if any(present.values()):
            note(f"{folder / LISTING} was missing or damaged, and is rebuilt from the files.")
    else:
        listing = _reconcile(folder, listed)
        for shelf in SHELVES:
            for part in sorted(set(listed.parts[shelf]) - set(present[shelf])):
                if not any(kept.covers(part) for kept in listing.parts[shelf]):
                    note(f"{folder / shelf / part.name} is missing. {_CONSEQUENCE}")
    write_listing(folder, listing)
    sweep(folder, listing)
    return listing


def _reconcile(folder: Path, listed: Listing) -> Listing:
    present = {shelf: parts_in(folder / shelf) for shelf in SHELVES}
    if any(set(listed.parts[shelf]) - set(present[shelf]) for shelf in SHELVES):
        found = listing_from_names(folder, listed.study)
        return replace(found, writes=max(found.writes, listed.writes))
    # Unlisted files with new numbers hold new runs. All others are left from a rewrite.
    fresh = newest(part for part in present[CURRENT] if part.first > listed.writes)
    return listed.with_parts(CURRENT, listed.parts[CURRENT] + fresh)


def set_aside(folder: Path, shelf: str, part: Part, note: Note) -> None:
    path, kept = folder / shelf / part.name, folder / "damaged" / f"{part.name}.damaged"
    if not path.exists():
        note(f"{path} is missing. {_CONSEQUENCE}")
        return
    kept.parent.mkdir(exist_ok=True)
    path.replace(kept)
    note(f"{path} is damaged, and is set aside in {kept.parent}. {_CONSEQUENCE}")


def sweep(folder: Path, listing: Listing) -> None:
    """Delete the files that the list on disk has left behind."""
    for shelf in SHELVES:
        for part in set(parts_in(folder / shelf)) - set(listing.parts[shelf]):
            (folder / shelf / part.name).unlink(missing_ok=True)
