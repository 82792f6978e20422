"""Finds all the user's code that some Python files import, wherever it lies."""

import json
import os
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from importlib.machinery import EXTENSION_SUFFIXES, all_suffixes
from pathlib import Path

import solvers
from solvers.external import origins
from solvers.external.bundle import Bundle, files_in, read_bytes, relative_name
from solvers.external.origins import OUR_NAMES, Origin
from solvers.external.syntax import imported_names, short_texts

_OUR_FOLDER = Path(solvers.__file__).resolve().parents[1]


@dataclass
class Imports:
    """Follows imports, and gathers what they lead to."""

    base: Path
    #: Folders that the code itself puts on sys.path.
    first: Sequence[str] = ()
    #: The Python that will run the code, if it is not this one.
    interpreter: str | None = None
    #: Each file. One that was found along sys.path has the name by which it is known there.
    files: dict[Path, str] = field(default_factory=dict)
    #: Of each top-level name that was not found beside the code.
    found: dict[str, Origin] = field(default_factory=dict)
    _taken_whole: set[Path] = field(default_factory=set)

    def follow(self, files: Iterable[Path], folder: Path | None, names: Iterable[str] = ()) -> None:
        """Take these files and modules and all that they import, first looking in `folder`."""
        given, seen = list(files), set[Path]()
        self.files |= dict.fromkeys(given, "")
        waiting, wanted = given.copy(), set(names)
        # A listed file may be imported by a computed name, so note where each such name leads.
        self._look_up({part for file in given for part in self._possible_names(file)}, given)
        while waiting or wanted:
            while waiting:
                if (file := waiting.pop()) not in seen and file.suffix == ".py":
                    seen.add(file)
                    for level, name in imported_names(read_bytes(file)):
                        if level:
                            start = Path(os.path.normpath(file.joinpath(*[".."] * level)))
                            waiting += self._take(_files_of(name, start), like=file)
                        else:
                            wanted.add(name)
            near = {name: self._beside(name, folder) for name in wanted}
            self._look_up({name.partition(".")[0] for name in wanted if not near[name]})
            for name, beside in sorted(near.items()):
                waiting += self._take(beside) if beside else self._take_from_the_path(name)
            wanted = set()

    def bundle(self) -> Bundle:
        return Bundle.read(self.files, self.base, self.files)

    @property
    def places(self) -> tuple[tuple[str, str], ...]:
        """Each top-level name that must lead to a copy of gathered files, with where that lies."""
        return tuple(
            (name, relative_name(Path(place), self.base))
            for name, each in sorted(self.found.items())
            for place in each.places
            if self._files_at([place]) and not self._is_native(each)
        )

    @property
    def libraries(self) -> tuple[tuple[str, str, str], ...]:
        """Each top-level name that is imported where it lies, with any library and version."""
        return tuple(
            (name, each.library, each.version)
            for name, each in sorted(self.found.items())
            if each.library or self._is_native(each)
        )

    def _files_at(self, places: Sequence[str]) -> list[Path]:
        return [file for place in places for file in self.files if file.is_relative_to(place)]

    def _is_native(self, origin: Origin) -> bool:
        """A copy of an extension module may miss its shared libraries, or clash with another."""
        extensions = tuple(EXTENSION_SUFFIXES)
        return any(file.name.endswith(extensions) for file in self._files_at(origin.places))

    def _beside(self, name: str, folder: Path | None) -> list[Path]:
        ours = name.partition(".")[0] in OUR_NAMES and folder and folder.resolve() == _OUR_FOLDER
        return list(_files_of(name, folder)) if folder and not ours else []

    def _take(self, files: Iterable[Path], like: Path | None = None) -> list[Path]:
        taken = list(files)
        for file in taken:
            known_as = ""
            if like and self.files[like]:
                known_as = os.path.normpath(f"{self.files[like]}/{os.path.relpath(file, like)}")
            self.files.setdefault(file, known_as)
        return taken

    def _take_from_the_path(self, name: str) -> list[Path]:
        top, _, rest = name.partition(".")
        taken: list[Path] = []
        for place in map(Path, self.found[top].places):
            # A package goes whole, with its data, unless the study itself lies in it.
            whole = (place / "__init__.py").is_file() and not self.base.is_relative_to(place)
            if place.is_file() or whole:
                files = [] if place in self._taken_whole else list(files_in(place))
                self._taken_whole.add(place)
            else:
                files = [*place.glob("__init__.py"), *_files_of(rest, place)]
            for file in [*files, *(data for each in files for data in _data_of(each))]:
                self.files.setdefault(file, f"<{top}>/{os.path.relpath(file, place)}")
                taken.append(file)
        return taken

    def _possible_names(self, file: Path) -> list[str]:
        inside = Path(relative_name(file, self.base)).with_suffix("").parts
        return [part for part in inside if part.isidentifier()] if file.suffix == ".py" else []

    def _look_up(self, names: set[str], leading_to: Sequence[Path] | None = None) -> None:
        if not (new := sorted(names - self.found.keys())):
            return
        answers = _ask(self.interpreter, new, list(self.first))
        for name, answer in zip(new, answers, strict=True):
            if leading_to is None or any(
                file.is_relative_to(place) for place in answer.places for file in leading_to
            ):
                self.found[name] = answer


def _ask(interpreter: str | None, names: list[str], first: list[str]) -> list[Origin]:
    """An interpreter that cannot answer is taken to find what this one finds."""
    if interpreter:
        script = Path(origins.__file__).read_text(encoding="utf-8")
        try:
            command = [interpreter, "-c", script, json.dumps([names, first])]
            said = subprocess.run(command, input=b"", capture_output=True, check=True, timeout=120)
            answers = json.loads(said.stdout.splitlines()[-1])
            return [Origin(tuple(places), *library) for places, *library in answers]
        except (OSError, subprocess.SubprocessError, ValueError, IndexError):
            pass
    return origins.origins(names, first)


def module_files(stem: Path) -> list[Path]:
    """The source or extension module of this name, and the package's __init__.py."""
    options = [stem / "__init__.py", *(Path(f"{stem}{suffix}") for suffix in all_suffixes())]
    return [option for option in options if option.is_file()]


def _files_of(name: str, folder: Path) -> Iterator[Path]:
    for part in filter(None, name.split(".")):
        if part == "*":
            yield from folder.glob("*.py")
        if part.replace("-", "_").isidentifier():
            folder /= part
            yield from module_files(folder)


def _data_of(module: Path) -> list[Path]:
    """The files that a module names, if it looks for files beside itself."""
    if module.suffix != ".py" or b"__file__" not in (code := read_bytes(module)):
        return []
    names = [text for text in short_texts(code) if not text.startswith("/")]
    folders = [module.parent, *filter(os.path.isdir, (module.parent / name for name in names))]
    paths = (os.path.normpath(folder / name) for folder in folders for name in names)
    return sorted(map(Path, filter(os.path.isfile, paths)))
