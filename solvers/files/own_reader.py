"""A user's `reader: file.py:function`, from the path of a file to the JSON form."""

import importlib
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from functools import partial
from inspect import isfunction
from pathlib import Path
from types import ModuleType
from typing import Any

from solvers.errors import InputError, OwnCodeFailed, suggest
from solvers.external.names import name_of
from solvers.external.own_code import OwnCode
from solvers.files.paths import path_of
from solvers.files.reading import Reader
from solvers.files.text import read_bytes
from solvers.problems.arrays import shown
from solvers.problems.protocol import Form

_MAX_BYTES = 10_000_000
_MODULE = "shoplab_reader"


@contextmanager
def own_reader(name: object, base: Path) -> Iterator[Reader]:
    """The function itself, or as its file has it now: then nothing stays imported afterwards."""
    if callable(name):
        yield Reader(name_of(name), partial(_read_with, name))
        return
    file, _, attribute = name.rpartition(":") if isinstance(name, str) else ("", "", "")
    if not file.endswith(".py") or not attribute.isidentifier():
        raise InputError(f"reader must be like layouts.py:read, not {shown(name)}.")
    script = path_of(file, base).absolute()
    source = read_bytes(script, _MAX_BYTES)
    with _imports_from(script.parent):
        module = sys.modules[_MODULE] = ModuleType(_MODULE)
        module.__file__ = str(script)
        with _users_code(script, f"the reader {file} cannot be imported"):
            # Not imported, as Python's compiled copy would hide an edit within the same second.
            exec(compile(source, script, "exec", dont_inherit=True), vars(module))
        function = getattr(module, attribute, None)
        if not callable(function):
            own = [key for key, value in vars(module).items() if isfunction(value)]
            raise InputError(f"{file} has no function {attribute!r}. {suggest(attribute, own)}")

        def read(path: Path) -> list[Form]:
            with _users_code(script, f"the reader {name} failed"):
                made = function(path.absolute())
                made = list(made) if isinstance(made, Iterator) else made
            return forms_in(made, str(name))

        yield Reader(str(name), read)


def _read_with(function: Callable[..., Any], path: Path) -> list[Form]:
    try:
        with redirect_stdout(sys.stderr):
            made = OwnCode(function).call(function, path.absolute())
    except OwnCodeFailed as failure:
        raise InputError(f"the reader {failure}") from None
    return forms_in(made, name_of(function))


def forms_in(made: Any, reader: str) -> list[Form]:
    forms = list(made) if isinstance(made, list | tuple) else [made]
    if not forms or not all(isinstance(form, Mapping) for form in forms):
        raise InputError(
            f'the reader {reader} must return a dict such as {{"problem": "flowshop", '
            f'"times": [[3, 2]]}}, or a list of them, not {shown(made)}.'
        )
    return forms


@contextmanager
def _imports_from(folder: Path) -> Iterator[None]:
    """Another reader may have other modules of the same names beside it."""
    before, writing = set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True
    search_path = sys.path[1:]
    importlib.invalidate_caches()
    try:
        yield
    finally:
        added = [Path(each).absolute() for each in sys.path if each not in search_path]
        new = set(sys.modules) - before
        own = {name for name in new if "." not in name and _lies_in(name, [folder, *added])}
        for name in new:
            if name == _MODULE or name.partition(".")[0] in own:
                del sys.modules[name]
        sys.path[:], sys.dont_write_bytecode = search_path, writing


def _lies_in(name: str, folders: list[Path]) -> bool:
    spec: Any = getattr(sys.modules[name], "__spec__", None)
    places = spec and (spec.submodule_search_locations or [spec.origin or ""])
    return any(Path(place).absolute().parent in folders for place in places or [])


@contextmanager
def _users_code(script: Path, failure: str) -> Iterator[None]:
    """Bad input shows no traceback, so the message names the user's last line."""
    try:
        with redirect_stdout(sys.stderr):  # results alone go to standard output
            yield
    except (Exception, SystemExit) as error:
        places = [
            (each.filename, each.lineno) for each in traceback.extract_tb(error.__traceback__)
        ]
        cause = str(error)
        if isinstance(error, SyntaxError):
            places, cause = [*places, (error.filename or "", error.lineno)], error.msg
        own = [
            f" in {Path(file).relative_to(script.parent)}, line {line}"
            for file, line in places
            if Path(file).is_relative_to(script.parent)
            and file != __file__
            and "-packages" not in str(Path(file).relative_to(script.parent))
        ]
        where = own[-1] if own else ""
        raise InputError(f"{failure}{where}: {type(error).__name__}: {cause[:500]}") from None
