"""Writes the store's copies of instances, solvers and winners, for `{archived: PATH}` to name."""

import json
from collections.abc import Sequence
from pathlib import PurePosixPath

from pipeline.publishing.folder import Folder
from pipeline.publishing.kept import KeptStudy
from pipeline.store.manifest import InstanceEntry
from pipeline.study.archived import KEY, code_folder, instance_line, source_files
from solvers.external.source import Source


class Copies:
    """Each is written once, however often it is asked for."""

    def __init__(self, kept: KeptStudy, folder: Folder) -> None:
        self._kept, self._folder = kept, folder
        self._places: dict[object, str] = {}
        #: The files of those that were asked for.
        self.used: set[str] = set()

    def instances(self, entries: Sequence[InstanceEntry]) -> dict[str, str]:
        kept = self._kept
        place = self._place(tuple(map(repr, entries)), "instances", ".jsonl")
        lines = (instance_line(kept.form(e), kept.inputs.originals.get(e.digest)) for e in entries)
        self._add(place, b"".join(lines))
        for code, source in kept.own_code.items():
            self._add_source(f"{KEY}/{code_folder(code)}", source)
        return {KEY: place}

    def solver(self, source: Source) -> dict[str, str]:
        self._add_source(place := self._place(source, "solver"), source)
        return {KEY: place}

    def winner(self, variant: str) -> dict[str, str]:
        text = json.dumps(self._kept.inputs.winners[variant], indent=1) + "\n"
        self._add(place := self._place(text, "winner", ".json"), text.encode())
        return {KEY: place}

    def moved(self, name: str) -> str:
        """The new path of a table or script, which keeps the files that it imports beside it."""
        inputs, place = self._kept.inputs, self._place(name, "files")
        first = PurePosixPath(inputs.named[name][0])
        for path in map(PurePosixPath, inputs.named[name]):
            if path.is_relative_to(first.parent):
                inner = path.relative_to(first.parent)
                if ".." not in inner.parts:
                    self._add(f"{place}/{inner}", inputs.files[str(path)])
        return f"{place}/{first.name}"

    def _place(self, key: object, stem: str, suffix: str = "") -> str:
        return self._places.setdefault((stem, key), self._folder.unused_name(stem, suffix))

    def _add_source(self, place: str, source: Source) -> None:
        for path, content, executable in source_files(source):
            self._add(f"{place}/{path}", content, executable)

    def _add(self, name: str, content: bytes, executable: bool = False) -> None:
        self._folder.add(name, content, executable)
        self.used.add(name)
