"""Imports a user's search, problem or objective from the copy of its files."""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import reduce
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from solvers.errors import InputError, suggest
from solvers.external.bundle import locate
from solvers.external.loading import PREFIX, Layout, OwnPackage
from solvers.external.source import Source
from solvers.external.tracebacks import explain, note_places
from solvers.external.workspace import Workspace
from solvers.faults import MachineFault, own_work


@dataclass
class Unpacked:
    """A source's files, ready for import in this process."""

    package: OwnPackage
    workspace: Workspace
    main: str  # the module that holds the function
    libraries: dict[str, str]  # with their versions on this machine

    def import_main(self) -> ModuleType:
        with self.package.active():
            return self.package.module(self.main)

    @contextmanager
    def for_one_run(self) -> Iterator[None]:
        try:
            with self.package.active(for_one_run=True):
                yield
        finally:
            self.workspace.restore()


_unpacked: dict[str, Unpacked] = {}


def find_attribute(source: Source, is_candidate: Callable[[object], bool]) -> object:
    """What the source names. If there is no such thing, a candidate's name is suggested."""
    where, attribute = source.target
    try:
        module = unpack(source).import_main()
    except (Exception, SystemExit) as error:
        if isinstance(error, MachineFault) or (source.written_at and isinstance(error, InputError)):
            raise
        where = f"the copy of {source.name}" if source.written_at else where
        raise InputError(f"{where} cannot be imported. {_in_brief(error)}") from None
    try:
        return reduce(getattr, attribute.split("."), module)
    except AttributeError:
        hint = suggest(
            attribute, [name for name, each in vars(module).items() if is_candidate(each)]
        )
        raise InputError(f"{where} has no function {attribute!r}. {hint}") from None


def find_function(source: Source) -> Callable[..., Any]:
    if not callable(found := find_attribute(source, callable)):
        raise InputError(f"{source.name} is not a function.")
    return found


def surroundings_of(source: Source) -> AbstractContextManager[None]:
    return unpack(source).package.active()


def folder_of(source: Source) -> Path:
    return unpack(source).workspace.base


def folders_added(source: Source) -> list[str]:
    """The folders outside its own files that a search puts on sys.path as it is imported."""
    unpacked = unpack(source)
    with suppress(Exception, SystemExit):  # loading it will name the cause
        unpacked.import_main()
    folders = map(os.path.realpath, [*unpacked.package.before, *unpacked.package.after])
    return [each for each in folders if not Path(each).is_relative_to(unpacked.workspace.root)]


def unpack(source: Source) -> Unpacked:
    name = PREFIX + source.fingerprint
    if name not in _unpacked:
        workspace, where = Workspace(source.bundle), source.target[0]
        base, places = workspace.base, list(source.places)
        folder, main = base, where
        if source.kind == "file":
            folder, main = locate(where, base).parent, PurePosixPath(where).stem.replace(".", "_")
            places.append((main, where))
        versions, stamp = _libraries(source)
        # What Numba caches has our compiled code in it, and that of libraries.
        cached_tree = source.bundle.unpack(f"{source.build}-{stamp}")
        parts = {part for file in source.bundle.files for part in PurePosixPath(file.path).parts}
        layout = Layout(
            tree=str(workspace.tree),
            cached_tree=str(cached_tree),
            folder=str(folder),
            names=sorted({part.partition(".")[0] for part in parts} | dict(places).keys()),
            places=[(top, os.path.normpath(base / place)) for top, place in places],
            libraries=None if source.libraries is None else [top for top, *_ in source.libraries],
        )
        _unpacked[name] = Unpacked(OwnPackage(name, layout), workspace, main, versions)
        with own_work("copy a solver's files", workspace.setting):
            _unpacked[name].package.write_stub()
    note_places(_unpacked[name].package.layout.cached_tree, source.written_at)
    return _unpacked[name]


def _libraries(source: Source) -> tuple[dict[str, str], str]:
    """Their versions on this machine, and a hash that changes whenever one is installed anew."""
    versions, stamp = {}, hashlib.sha256()
    for name in source.versions:
        with suppress(PackageNotFoundError):
            installed = distribution(name)
            versions[name] = installed.version
            stamp.update(f"{name} {installed.version} {installed.read_text('RECORD')}".encode())
    return versions, stamp.hexdigest()[:8]


def _in_brief(error: BaseException) -> str:
    """The cause and its place, since bad input shows no traceback."""
    cause, *trace = explain(error).splitlines()
    places = [line.strip() for line in trace if line.startswith('  File "')]
    own = [place for place in places if not place.startswith('File "/')]
    return f"{own[-1]}: {cause}" if own else cause
