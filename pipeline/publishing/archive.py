"""Packs a study with its code, data and runs into one zip file, and checks that it is whole."""

import tempfile
from pathlib import Path

from pipeline.publishing.checking import check_archive
from pipeline.publishing.folder import README, STORE, STUDY, Folder
from pipeline.publishing.kept import KeptStudy
from pipeline.publishing.paths import is_absolute, texts_in
from pipeline.publishing.readme import on_needs, on_paths, on_the_check, readme
from pipeline.publishing.rewriting import fill_folder
from pipeline.publishing.store_copy import copy_study, save_manifest
from pipeline.publishing.study_text import keys_as_run, text_for
from pipeline.store import disk
from pipeline.store.output_file import require_output_file, writing_to
from pipeline.store.store import Store
from pipeline.study.archived import KEY
from pipeline.study.plan import Note


def write_archive(store: Store, name: str, output: Path, note: Note) -> None:
    """The file appears whole or not at all."""
    require_output_file(output, (".zip",), store.path / "studies")
    kept = KeptStudy(store, name)
    with tempfile.TemporaryDirectory(prefix="shoplab-") as scratch:
        folder = Folder(Path(scratch).resolve() / "archive")
        remarks = _fill(folder, kept)
        with writing_to(output), disk.replacing(output) as draft:
            folder.pack(draft, disk.file_name(name).partition(".")[0])
    for remark in remarks:
        note(remark)


def _fill(folder: Folder, kept: KeptStudy) -> list[str]:
    """Returns what its maker should know."""
    manifest, study = kept.manifest, copy_study(kept, folder.path / STORE)
    written = keys_as_run(manifest)
    data = fill_folder(folder, kept, written)
    text = text_for(data, manifest.text)
    (folder.path / STUDY).write_bytes(text.encode("utf-8", "backslashreplace"))
    if any(map(is_absolute, texts_in(written))):  # else the report keeps the text that was run
        save_manifest(study, manifest.model_copy(update={"text": text}))
    findings = check_archive(folder.path)
    remarks = [*on_the_check(findings, manifest.state == "finished"), *on_needs(kept)]
    page = readme(manifest.name, (folder.path / KEY).is_dir(), remarks)
    (folder.path / README).write_bytes(page.encode("utf-8", "backslashreplace"))
    return [*remarks, *on_paths(kept, data)]
