"""The instances that a study's entry stands for under `problem: opaque`."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from solvers.errors import InputError, suggest
from solvers.files.file import MAX_BYTES
from solvers.files.paths import files_of, named_apart, path_of
from solvers.files.reading import Note
from solvers.files.text import read_bytes
from solvers.problems.arrays import shown
from solvers.problems.instance import Instance
from solvers.problems.labels import printable
from solvers.problems.limits import Size
from solvers.problems.opaque import OPAQUE
from solvers.problems.original import Original
from solvers.sets.best_known import with_best_known

_KEYS = ("path", "arguments", "name", "best_known", "factors")


def opaque_instances(
    entry: Mapping[str, Any], base: Path, note: Note, total: Size
) -> list[Instance]:
    entry = {key: value for key, value in entry.items() if value is not None}
    for key in entry:
        if key not in _KEYS:
            raise InputError(f"an opaque instance has no {shown(key)}. {suggest(key, _KEYS)}")
    arguments = _words(entry.get("arguments", []))

    def instance(path: Path | None) -> Instance:
        file, content = (path.name, read_bytes(path, MAX_BYTES)) if path else ("", b"")
        total.add(Size(1, len(content) // 8))
        # An empty file has nothing but its name to say.
        distinction = file if "name" in entry or not content else ""
        name = printable(f"{path.stem if path else ''} {shlex.join(arguments)}") or "instance"
        labels = {"name": entry.get("name", name), "factors": entry.get("factors")}
        return OPAQUE.instance(Original(file, content, arguments, distinction), labels)

    if "path" in entry:
        if not (paths := files_of(reference := entry["path"], base, note)):
            raise InputError(
                f"there is no file {path_of(reference, base)}. Opaque instances are files, "
                "folders or patterns."
            )
        if paths[1:] and "name" in entry:
            raise InputError(f"one `name` cannot serve {len(paths):,} files.")
        found = named_apart({path: [instance(path)] for path in paths})
    elif arguments:
        found = [instance(None)]
    else:
        raise InputError("an opaque instance needs a `path`, `arguments` or both.")
    if "best_known" in entry:
        return with_best_known(found, entry["best_known"], base, note)
    return found


def _words(given: Any) -> tuple[str, ...]:
    words = given if isinstance(given, list | tuple) else [given]
    for word in words:
        if type(word) not in (str, int, float) or "\0" in str(word):
            raise InputError(f"`arguments` is a list of words, and {shown(word)} is none.")
    return tuple(map(str, words))
