"""From the files of a user's search to a Solver."""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import reduce
from importlib.metadata import PackageNotFoundError, distribution
from inspect import signature
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import TypeGuard

from solvers.engine.solver import Solver
from solvers.errors import InputError, suggest
from solvers.external.bundle import locate
from solvers.external.loading import PREFIX, Layout, OwnPackage
from solvers.external.source import Source
from solvers.external.tracebacks import explain
from solvers.external.workspace import Workspace


@dataclass
class _Unpacked:
    """A search's files, ready for import in this process."""

    package: OwnPackage
    workspace: Workspace
    main: str  # the module that holds the search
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


_unpacked: dict[str, _Unpacked] = {}


def load_search(source: Source) -> Solver:
    (where, attribute), unpacked = source.target, _unpack(source)
    try:
        module = unpacked.import_main()
    except (Exception, SystemExit) as error:
        raise InputError(f"{where} cannot be imported. {_in_brief(error)}") from None
    try:
        found = reduce(getattr, attribute.split("."), module)
    except AttributeError:
        own = [name for name, value in vars(module).items() if _is_search(value)]
        hint = suggest(attribute, own)
        raise InputError(f"{where} has no function {attribute!r}. {hint}") from None
    if not _is_search(found):
        raise InputError(f"{source.name} must be a function of (shop, run) or (shop, run, params).")
    solver = found if isinstance(found, Solver) else Solver(found)
    try:
        solver.parameters  # noqa: B018 (reading them checks their declaration)
    except (NameError, TypeError, InputError) as error:
        raise InputError(f"{source.name} declares its parameters wrongly: {error}") from None
    unpacked.workspace.settle()  # what the import wrote is there for every run

    def prepare() -> None:
        assert solver.prepare
        with unpacked.package.active():
            solver.prepare()
        unpacked.workspace.settle()

    return replace(
        solver,
        description=(solver.search.__doc__ or module.__doc__ or "").strip(),
        prepare=solver.prepare and prepare,
        libraries=tuple(unpacked.libraries.items()),
        surroundings=unpacked.for_one_run,
    )


def folder_of(source: Source) -> Path:
    return _unpack(source).workspace.base


def folders_added(source: Source) -> list[str]:
    """The folders outside its own files that a search puts on sys.path as it is imported."""
    unpacked = _unpack(source)
    with suppress(Exception, SystemExit):  # loading it will name the cause
        unpacked.import_main()
    folders = map(os.path.realpath, [*unpacked.package.before, *unpacked.package.after])
    return [each for each in folders if not Path(each).is_relative_to(unpacked.workspace.root)]


def _unpack(source: Source) -> _Unpacked:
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
        _unpacked[name] = _Unpacked(OwnPackage(name, layout), workspace, main, versions)
        _unpacked[name].package.write_stub()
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


def _is_search(value: object) -> TypeGuard[Solver | Callable[..., object]]:
    function = value.search if isinstance(value, Solver) else value
    if not callable(function) or isinstance(function, type):
        return False
    try:
        declared = signature(getattr(function, "py_func", function))
        declared.bind(*range(3 if len(declared.parameters) > 2 else 2))
    except (TypeError, ValueError):
        return False
    return True


def _in_brief(error: BaseException) -> str:
    """The cause and its place, since bad input shows no traceback."""
    cause, *trace = explain(error).splitlines()
    places = [line.strip() for line in trace if line.startswith('  File "')]
    own = [place for place in places if not place.startswith('File "/')]
    return f"{own[-1]}: {cause}" if own else cause
