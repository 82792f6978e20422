"""From the way a study names a solver to its Source, with all the user's code that it runs."""

import sysconfig
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec
from pathlib import Path

from solvers.catalog import solver_names
from solvers.errors import InputError, suggest
from solvers.external.bundle import Bundle, locate, relative_name
from solvers.external.command import read_command
from solvers.external.conventions import USUAL, Conventions
from solvers.external.imports import Imports
from solvers.external.names import name_of
from solvers.external.origins import Origin
from solvers.external.python_programs import follow_python
from solvers.external.source import Source

ENTRY_POINTS = "shoplab.solvers"
YOUR_OWN = "Your own is written file.py:function."


def all_solver_names() -> list[str]:
    return sorted({*solver_names(), *_registered()})


def find_solver(name: object, *, base: Path, files: Sequence[str] = ()) -> Source:
    """A built-in solver, one that a package registers, "file.py:function", or the function."""
    if isinstance(name, Source):
        if files:
            raise InputError(f"{name.name} is archived with all its files, and takes no `files`.")
        return name
    base = locate(".", base)
    extra = [locate(each, base) for each in files]
    if not isinstance(name, str):
        return find_function_object(name, base, extra)
    if name in solver_names():
        if files:
            raise InputError(f"{name} is built in, and takes no `files`.")
        return Source(name, "built-in")
    if source := find_file(name, base, extra):
        return source
    if name not in _registered():
        hint = YOUR_OWN if ":" in name else suggest(name, all_solver_names())
        raise InputError(f"there is no solver {name!r}. {hint}")
    return _with_its_folders(partial(_from_package, _registered()[name], Bundle.read(extra, base)))


def find_file(name: str, base: Path, extra: Sequence[Path] = ()) -> Source | None:
    """The function that "file.py:function" names. None for a name of another form."""
    file, _, function = name.rpartition(":")
    if name.endswith(".py"):
        raise InputError(f"name the function too, as in {name}:my_function.")
    if not file.endswith(".py"):
        return None
    path = locate(file, base := locate(".", base))
    if not path.is_file():
        near = suggest(path.name, sorted(each.name for each in path.parent.glob("*.py")))
        raise InputError(f"there is no file {path}. {near}")
    return _with_its_folders(partial(_from_file, name, path, function, list(extra), base))


def find_function_object(function: object, base: Path, extra: Sequence[Path] = ()) -> Source:
    """As it is now, with all that it refers to."""
    from solvers.external.capture.capturing import TARGET, capture
    from solvers.external.capture.differences import require_modules_as_written

    name, base = name_of(function), locate(".", base)
    captured = capture(function, name)

    def find(folders: list[str]) -> Source:
        imports = Imports(base, folders)
        imports.follow([], None, captured.imports)
        imports.follow(_listed(list(extra), base), base)
        bundle = Bundle(tuple(sorted(captured.files + imports.bundle().files)))
        source = Source(name, "file", TARGET, bundle, written_at=captured.written_at)
        return replace(source, places=imports.places, libraries=imports.libraries)

    source = _with_its_folders(find)
    require_modules_as_written(source.bundle, base)
    return source


def find_program(
    command: Sequence[str],
    *,
    base: Path,
    files: Sequence[str] = (),
    conventions: Conventions = USUAL,
) -> Source:
    """A program, with every file that its command names, but for the one that it writes."""
    read = read_command(command, base)
    imports = Imports(base := locate(".", base))
    named = _listed([*read.files, *(locate(f, base) for f in files)], base)
    imports.files = {file: "" for file in named if file != locate(conventions.file, base)}
    follow_python(read.words, read.files, imports)
    name = " ".join(Path(word).name for word in read.words[:2] if not set(word) & set("{ -\n"))
    name = name or Path(read.words[0]).name
    found = imports.bundle(), read.installed, read.copies, imports.places, imports.libraries
    return Source(name, "program", read.words, *found, conventions=conventions)


@cache
def _registered() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=ENTRY_POINTS)}


def _with_its_folders(find: Callable[[list[str]], Source]) -> Source:
    """Only an import shows which folders a search puts on sys.path, and what it takes from them."""
    source, folders = find([]), list[str]()
    while source.changes_the_path:
        from solvers.external.own_module import folders_added

        if not (new := [each for each in folders_added(source) if each not in folders]):
            break
        source = find(folders := new + folders)
    return source


def _from_file(
    name: str, path: Path, function: str, extra: list[Path], base: Path, folders: list[str]
) -> Source:
    imports = Imports(base, folders)
    imports.follow(_listed([path, *extra], base), path.parent)
    target, bundle = (relative_name(path, base), function), imports.bundle()
    return Source(name, "file", target, bundle, places=imports.places, libraries=imports.libraries)


def _from_package(point: EntryPoint, extra: Bundle, folders: list[str]) -> Source:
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
    elsewhere, libraries = set[tuple[str, str]](), set[tuple[str, str, str]]()
    installs = {Path(sysconfig.get_path(each)).resolve() for each in ("purelib", "platlib")}
    for place in map(Path, places):
        folder = place.parent
        editable = not (folder.resolve() in installs or folder.name.endswith("-packages"))
        imports = Imports(folder, folders, found={top: Origin()})
        # The modules beside an editable package are the user's too.
        imports.follow(_listed([place], folder), folder if editable else None)
        files.update(imports.bundle().files)
        elsewhere.update(imports.places)
        libraries.update(imports.libraries)
    source = Source(point.name, "package", (point.module, point.attr), Bundle(tuple(sorted(files))))
    return replace(source, places=tuple(sorted(elsewhere)), libraries=tuple(sorted(libraries)))


def _listed(paths: list[Path], base: Path) -> list[Path]:
    """The files that these paths stand for, if they are within the limits."""
    return [locate(file.path, base) for file in Bundle.read(paths, base).files]
