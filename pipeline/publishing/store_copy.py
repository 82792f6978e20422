"""Copies one study, with its own instances and sources, into a store of its own."""

import shutil
from pathlib import Path

from pipeline.publishing.kept import KeptStudy
from pipeline.store import disk
from pipeline.store.listing import CURRENT, SUPERSEDED, Listing, write_listing
from pipeline.store.manifest import Manifest
from pipeline.store.parts import Part
from pipeline.store.snapshot import Snapshot
from pipeline.store.store import Store
from pipeline.store.study import MANIFESTS, StoredStudy
from solvers.errors import InputError


def copy_study(kept: KeptStudy, path: Path) -> StoredStudy:
    """Superseded runs stay behind, and with them the earlier versions of the user's code."""
    name, store = kept.study.name, Store(path, create=True)
    copy = StoredStudy(name, store.path / kept.study.folder.relative_to(kept.store.path))

    def copy_runs(snapshot: Snapshot) -> list[Part]:
        for damage in snapshot.damage:
            raise InputError(
                f"{damage}. Run the study again to redo its runs, and archive it then."
            )
        (copy.folder / CURRENT).mkdir(parents=True, exist_ok=True)
        for file in snapshot.paths:
            shutil.copyfile(file, copy.folder / CURRENT / file.name)
        return [*filter(None, (Part.named(file.name) for file in snapshot.paths))]

    _require_at_rest(kept)
    parts = kept.study.read(copy_runs)
    write_listing(copy.folder, Listing(name, 0, {SUPERSEDED: []}).with_parts(CURRENT, parts))
    for tuning in kept.manifest.tuning_entries:
        if (journal := kept.study.journal(tuning)).is_file():
            disk.write_bytes(copy.journal(tuning), journal.read_bytes())
    _require_at_rest(kept)
    for entry in kept.instances:
        store.put_instance_form(entry.digest, kept.form(entry))
    solvers = {kept.variants[variant].code: source for variant, source in kept.solvers.items()}
    for code, source in (kept.own_code | solvers).items():
        store.put_source(code, source.to_bytes())
    save_manifest(copy, kept.manifest)
    return copy


def save_manifest(study: StoredStudy, manifest: Manifest) -> None:
    """With only the keys that it had, so that one of format 1 stays as it was."""
    sealed = disk.seal(manifest.model_dump(mode="json", exclude_unset=True))
    for name in MANIFESTS:
        disk.write_bytes(study.folder / name, sealed)
    text = manifest.text.encode("utf-8", "backslashreplace")
    disk.write_bytes(study.documents / "study.yaml", text)


def _require_at_rest(kept: KeptStudy) -> None:
    """A driver saves a new manifest before it adds any run."""
    now = kept.study.manifest
    if kept.study.is_running or now.updated_at != kept.manifest.updated_at:
        raise InputError(
            f"the study {now.name!r} is running. Wait for it or stop it, and archive it then."
        )
