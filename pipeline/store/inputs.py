"""What a study read when it was planned, beyond the instances and sources that the store has."""

import hashlib
import json
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pipeline.store import disk

_FILE, _INDEX = "inputs.zip", "inputs.json"
_DAMAGE = (OSError, zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError)


@dataclass(frozen=True)
class Inputs:
    #: By their paths from the study's folder.
    files: dict[str, bytes] = field(default_factory=dict, repr=False)
    #: By what the study calls a reader, a sampler or a table: its file, then those it imports.
    named: dict[str, list[str]] = field(default_factory=dict)
    #: By digest, the name and content of an instance's file, where a program takes it as it is.
    originals: dict[str, tuple[str, bytes]] = field(default_factory=dict, repr=False)
    #: By variant, the winner that it takes from another study, in its JSON form.
    winners: dict[str, dict[str, Any]] = field(default_factory=dict)


def write_inputs(folder: Path, inputs: Inputs, text: str) -> None:
    """`text` is the study file that they belong to. Does nothing if they are there already."""
    contents: dict[str, bytes] = {}

    def member(content: bytes) -> str:
        contents[name := hashlib.sha256(content).hexdigest()] = content
        return name

    index = {
        "text": _hash_of(text),
        "files": {path: member(content) for path, content in inputs.files.items()},
        "named": inputs.named,
        "originals": {key: [name, member(raw)] for key, (name, raw) in inputs.originals.items()},
        "winners": inputs.winners,
    }
    contents[_INDEX] = json.dumps(index).encode()
    with suppress(*_DAMAGE), zipfile.ZipFile(folder / _FILE) as kept:
        if kept.read(_INDEX) == contents[_INDEX] and kept.testzip() is None:
            return
    with disk.replacing(folder / _FILE) as draft, zipfile.ZipFile(draft, "w") as kept:
        for name, content in contents.items():
            kept.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=1)


def read_inputs(folder: Path, text: str) -> Inputs:
    """Empty if they are missing, as in format 1, or damaged, or belong to another study file."""
    with suppress(*_DAMAGE), zipfile.ZipFile(folder / _FILE) as kept:
        if (index := json.loads(kept.read(_INDEX)))["text"] == _hash_of(text):
            return Inputs(
                {path: kept.read(member) for path, member in index["files"].items()},
                index["named"],
                {key: (name, kept.read(raw)) for key, (name, raw) in index["originals"].items()},
                index["winners"],
            )
    return Inputs()


def _hash_of(text: str) -> str:
    return disk.short_hash(text.encode("utf-8", "backslashreplace"))
