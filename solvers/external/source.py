"""Where a solver or a user's function comes from, in a form that needs no shared disk."""

import hashlib
import io
import json
import zipfile
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any, Literal

from solvers.catalog import built_in_solver
from solvers.engine.solver import Solver
from solvers.engine.source_hash import package_hash, with_imports
from solvers.errors import InputError
from solvers.external.bundle import Bundle, File
from solvers.external.conventions import USUAL, Conventions
from solvers.external.syntax import absolute_imports, changes_the_path, imports_by_a_call
from solvers.revisions import ENGINE_REVISION, FIRST_REVISION

#: With what they import, these are the modules that ENGINE_REVISION stands for.
_ENGINE = ("solvers.engine.opening", "solvers.errors")
#: The script of a captured function imports this, which changes no result.
REBUILDING = "solvers.external.capture.rebuilding"


@dataclass(frozen=True)
class Source:
    name: str
    kind: Literal["built-in", "file", "package", "program"]
    #: (file, function), (module, function) or the command's words.
    target: tuple[str, ...] = ()
    bundle: Bundle = field(default=Bundle(), repr=False)
    #: For a program: the hash of an installed executable, which is not shipped.
    installed: str = ""
    #: For a program: the shipped file that stands for each absolute path in the command.
    copies: tuple[tuple[str, str], ...] = ()
    #: The user's top-level modules that lie along sys.path, each with its place in the bundle.
    places: tuple[tuple[str, str], ...] = ()
    #: (top-level name, library, version) of what is not shipped. None where 0.1.0 stored it.
    libraries: tuple[tuple[str, str, str], ...] | None = None
    #: For a captured function: (file, the user's script or cell, first line there). In no key.
    written_at: tuple[tuple[str, str, int], ...] = ()
    conventions: Conventions = USUAL  # for a program

    @property
    def built_in(self) -> bool:
        return self.kind == "built-in"

    @cached_property
    def fingerprint(self) -> str:
        """Its part of each run's key: a revision, or a hash of the user's files."""
        if self.built_in:
            return built_in_solver(self.name).fingerprint
        ours = FIRST_REVISION if self.kind == "program" else ENGINE_REVISION
        if used := self.conventions.used:
            ours += json.dumps(used)
        if self._borrowed:
            ours += package_hash()
        if (
            self.kind != "program"
            and self.changes_the_path
            and any(map(imports_by_a_call, self._python))
        ):
            ours += " own imports"  # under 0.1.0's key, it may have run another solver's modules
        return _hash(self.kind, self.target, self.installed, self.bundle.digest, ours)

    @cached_property
    def build(self) -> str:
        """Changes with any edit to the code that a run executes, ours included."""
        return _hash(self.fingerprint, package_hash())

    @property
    def versions(self) -> dict[str, str]:
        """Of the libraries that it imports, where it was found."""
        return {library: version for _, library, version in self.libraries or () if library}

    @property
    def changes_the_path(self) -> bool:
        return any(map(changes_the_path, self._python))

    @property
    def _python(self) -> list[bytes]:
        return [file.content for file in self.bundle.files if file.path.endswith(".py")]

    @cached_property
    def _borrowed(self) -> list[str]:
        """The modules of `solvers` that the user's code imports and that no revision covers."""
        names = {name for code in self._python for name in absolute_imports(code)}
        ours = {name for name in names if name.startswith("solvers.")}
        ours.discard(f"{REBUILDING}.Rebuilder")
        ours |= {name.rpartition(".")[0] for name in ours}
        return sorted(with_imports(*ours) - with_imports(*_ENGINE))

    def folder(self) -> Path | None:
        """For a user's search: this process's copy of the study's folder, in which it runs."""
        if self.kind in ("built-in", "program"):
            return None
        from solvers.external.own_module import folder_of

        return folder_of(self)

    def load(self) -> Solver:
        if self.built_in:
            return built_in_solver(self.name)
        solver = self._program() if self.kind == "program" else self._search()
        return replace(solver, name=self.name, fingerprint=self.fingerprint, built_in=False)

    def _search(self) -> Solver:
        from solvers.external.own_search import load_search

        return load_search(self)

    def _program(self) -> Solver:
        from solvers.external.program import Program

        places = [(name, PurePosixPath(place)) for name, place in self.places]
        folders = {str(at.parent): None for name, at in places if at.name.split(".")[0] == name}
        return Program(
            self.target,
            self.bundle,
            dict(self.copies),
            tuple(folders),
            self.conventions,
            replays=False,
            description=" ".join(self.target),
            libraries=tuple(self.versions.items()),
        )

    def described(self) -> dict[str, Any]:
        """All but the content of its files, for JSON."""
        described = {name: getattr(self, name) for name in _DESCRIBED}
        described["conventions"] = self.conventions.used
        described["files"] = [(file.path, *file[2:]) for file in self.bundle.files]
        return described

    def to_bytes(self) -> bytes:
        """A zip archive: source.json, and the files by their numbers there."""
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            archive.writestr(zipfile.ZipInfo("source.json"), json.dumps(self.described()))
            for number, file in enumerate(self.bundle.files):
                archive.writestr(zipfile.ZipInfo(str(number)), file.content)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Source":
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                described = json.loads(archive.read("source.json"))
                contents = [archive.read(str(number)) for number in range(len(described["files"]))]
        except (zipfile.BadZipFile, KeyError, ValueError) as error:
            raise InputError(f"the stored copy of the solver is damaged: {error}.") from None
        return cls.from_described(described, contents)

    @classmethod
    def from_described(cls, described: dict[str, Any], contents: list[bytes]) -> "Source":
        listed = zip(described["files"], contents, strict=True)
        files = tuple(File(path, content, *rest) for (path, *rest), content in listed)
        fields = {name: _tuples(described[name]) for name in _DESCRIBED if name in described}
        used = {key: _tuples(each) for key, each in described.get("conventions", {}).items()}
        return cls(bundle=Bundle(files), conventions=Conventions(**used), **fields)


_DESCRIBED = ("name", "kind", "target", "installed", "copies", "places", "libraries", "written_at")


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _hash(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]
