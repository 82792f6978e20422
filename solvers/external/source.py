"""Where a solver comes from, in a form that needs no shared disk."""

import hashlib
import io
import json
import sysconfig
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, reduce
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec
from inspect import signature
from pathlib import Path
from typing import Literal, TypeGuard

from solvers.catalog import built_in_solver, module_of, solver_names
from solvers.engine.budget import Budget
from solvers.engine.decoding import DECODERS
from solvers.engine.parameters import Value
from solvers.engine.solver import DEFAULT_BUDGET, Solver
from solvers.engine.source_hash import source_hash, with_imports
from solvers.errors import InputError, suggest
from solvers.external.bundle import Bundle, File, locate, relative_name
from solvers.external.command import check_placeholders, read_command
from solvers.external.imports import imported_names, with_local_imports
from solvers.external.tracebacks import explain
from solvers.revisions import ENGINE_REVISION, FIRST_REVISION

ENTRY_POINTS = "shoplab.solvers"
#: The code that takes part in every run.
_ENGINE = ("solvers.engine.run", "solvers.problems.bounds", *DECODERS)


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

    @property
    def built_in(self) -> bool:
        return self.kind == "built-in"

    @cached_property
    def fingerprint(self) -> str:
        """Its part of each run's key: a revision, or a hash of the user's files."""
        if self.built_in:
            return built_in_solver(self.name).fingerprint
        ours = FIRST_REVISION if self.kind == "program" else ENGINE_REVISION
        if self._borrowed:
            ours += source_hash(*self._borrowed, *_ENGINE)
        return _hash(self.kind, self.target, self.installed, self.bundle.digest, ours)

    @cached_property
    def build(self) -> str:
        """Changes with any edit to the code that a run executes, ours included."""
        own = [module_of(self.name)] if self.built_in else []
        return _hash(self.fingerprint, source_hash(*own, *_ENGINE))

    @cached_property
    def _borrowed(self) -> list[str]:
        """The modules of `solvers` that the user's code imports and that no revision covers."""
        python = [file.content for file in self.bundle.files if file.path.endswith(".py")]
        names = {name for code in python for level, name in imported_names(code) if not level}
        ours = {name for name in names if name.startswith("solvers.")}
        ours |= {name.rpartition(".")[0] for name in ours}
        return sorted(with_imports(*ours) - with_imports(*_ENGINE))

    def folder(self) -> Path:
        """This machine's copy of the study's folder, with the solver's files in it."""
        return self.bundle.unpack(self.build)  # what Numba caches there has our code in it too

    def load(self) -> Solver:
        if self.built_in:
            return built_in_solver(self.name)
        if self.kind == "program":
            from solvers.external.program import Program

            program = Program(self.target, self.folder(), self.bundle, dict(self.copies))
            solver = Solver(program, replays=False, description=" ".join(self.target))
        else:
            solver = self._import()
        return replace(solver, name=self.name, fingerprint=self.fingerprint, built_in=False)

    def _import(self) -> Solver:
        from solvers.external.loading import OwnPackage

        where, attribute = self.target
        base = self.folder()
        tree = [base, *base.parents][self.bundle.depth]
        try:
            if self.kind == "file":
                path = locate(where, base)
                module = OwnPackage(self.fingerprint, path.parent, tree).file(path)
            else:
                module = OwnPackage(self.fingerprint, base, tree).module(where)
        except (Exception, SystemExit) as error:
            raise InputError(f"{where} cannot be imported. {_in_brief(error)}") from None
        try:
            found = reduce(getattr, attribute.split("."), module)
        except AttributeError:
            own = [name for name, value in vars(module).items() if _is_search(value)]
            hint = suggest(attribute, own)
            raise InputError(f"{where} has no function {attribute!r}. {hint}") from None
        if not _is_search(found):
            raise InputError(
                f"{self.name} must be a function of (shop, run) or (shop, run, params)."
            )
        solver = found if isinstance(found, Solver) else Solver(found)
        try:
            solver.parameters  # noqa: B018 (reading them checks their declaration)
        except (NameError, TypeError, InputError) as error:
            raise InputError(f"{self.name} declares its parameters wrongly: {error}") from None
        return replace(solver, description=(solver.search.__doc__ or module.__doc__ or "").strip())

    def to_bytes(self) -> bytes:
        """A zip archive: source.json, and the files by their numbers there."""
        described = {name: getattr(self, name) for name in _DESCRIBED}
        described["files"] = [(file.path, file.executable) for file in self.bundle.files]
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            archive.writestr(zipfile.ZipInfo("source.json"), json.dumps(described))
            for number, file in enumerate(self.bundle.files):
                archive.writestr(zipfile.ZipInfo(str(number)), file.content)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Source":
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                described = json.loads(archive.read("source.json"))
                files = tuple(
                    File(path, archive.read(str(number)), executable)
                    for number, (path, executable) in enumerate(described["files"])
                )
        except (zipfile.BadZipFile, KeyError, ValueError) as error:
            raise InputError(f"the stored copy of the solver is damaged: {error}.") from None
        name, kind, target, installed, copies = (described[name] for name in _DESCRIBED)
        return cls(name, kind, tuple(target), Bundle(files), installed, tuple(map(tuple, copies)))


_DESCRIBED = ("name", "kind", "target", "installed", "copies")


def _hash(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def all_solver_names() -> list[str]:
    return sorted({*solver_names(), *_registered()})


def find_solver(name: str, *, base: Path, files: Sequence[str] = ()) -> Source:
    """A built-in solver, one that a package registers, or "file.py:function"."""
    extra = [locate(each, base) for each in files]
    if name in solver_names():
        if files:
            raise InputError(f"{name} is built in, and takes no `files`.")
        return Source(name, "built-in")
    file, colon, function = name.rpartition(":")
    if name.endswith(".py"):
        raise InputError(f"name the function too, as in {name}:search.")
    if colon and file.endswith(".py"):
        path = locate(file, base)
        if not path.is_file():
            near = suggest(path.name, sorted(each.name for each in path.parent.glob("*.py")))
            raise InputError(f"there is no file {path}. {near}")
        bundle = _with_imports([path, *extra], path.parent, base)
        return Source(name, "file", (relative_name(path, base), function), bundle)
    if name not in _registered():
        hint = (
            "Your own is written file.py:function." if colon else suggest(name, all_solver_names())
        )
        raise InputError(f"there is no solver {name!r}. {hint}")
    return _from_package(_registered()[name], Bundle.read(extra, base))


def find_program(command: Sequence[str], *, base: Path, files: Sequence[str] = ()) -> Source:
    """A program, with every file that its command names."""
    read = read_command(command, base)
    paths = [*read.files, *(locate(each, base) for each in files)]
    for script in read.files:
        if script.suffix == ".py":
            paths += with_local_imports([script], script.parent)
    name = " ".join(Path(word).name for word in read.words[:2] if not set(word) & set("{ -\n"))
    bundle = Bundle.read(paths, base)
    name = name or Path(read.words[0]).name
    return Source(name, "program", read.words, bundle, read.installed, read.copies)


def require_placeholders(
    source: Source, params: Mapping[str, Value], budget: Budget | None
) -> None:
    """Refuse a command with a {name} that these parameters and this budget leave unfilled."""
    if source.kind == "program":
        check_placeholders(source.target, params, budget or DEFAULT_BUDGET)


@cache
def _registered() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=ENTRY_POINTS)}


def _from_package(point: EntryPoint, extra: Bundle) -> Source:
    """The whole top-level package is hashed and shipped, so only the driver needs it installed."""
    top = point.module.partition(".")[0]
    spec = find_spec(top)
    places = spec and list(spec.submodule_search_locations or filter(None, [spec.origin]))
    if not places or not point.attr:
        raise InputError(
            f"the entry point {point.name} = {point.value!r} must name an installed "
            "module and a function in it, as in my_package.search:search."
        )
    files = set(extra.files)
    installs = {Path(sysconfig.get_path(each)).resolve() for each in ("purelib", "platlib")}
    for place in map(Path, places):
        folder = place.parent
        if folder.resolve() in installs or folder.name.endswith("-packages"):
            files.update(Bundle.read([place], folder).files)
        else:  # installed as editable: the modules beside it are the user's too
            files.update(_with_imports([place], folder, folder).files)
    return Source(point.name, "package", (point.module, point.attr), Bundle(tuple(sorted(files))))


def _with_imports(paths: list[Path], folder: Path, base: Path) -> Bundle:
    named = [locate(file.path, base) for file in Bundle.read(paths, base).files]
    return Bundle.read(with_local_imports(named, folder), base)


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
