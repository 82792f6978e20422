"""Finds the Optuna sampler that `sampler:` names."""

import hashlib
import inspect
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import optuna
from optuna.samplers import BaseSampler

from solvers.errors import InputError, suggest

#: The default: see tuning.thompson.
OURS = "thompson"
STOCK: dict[str, type[BaseSampler]] = {
    "tpe": optuna.samplers.TPESampler,
    "cmaes": optuna.samplers.CmaEsSampler,
    "gp": optuna.samplers.GPSampler,
    "qmc": optuna.samplers.QMCSampler,
}
#: The package that a sampler needs, which our extra of the sampler's name installs.
_PACKAGES = {"cmaes": "cmaes", "gp": "torch"}


class FoundSampler(NamedTuple):
    kind: type[BaseSampler]

    @property
    def code(self) -> str:
        """A hash of the file that defines it, unless that is Optuna's."""
        with suppress(OSError, TypeError):
            if self.kind.__module__.partition(".")[0] != "optuna":
                return hashlib.sha256(Path(inspect.getfile(self.kind)).read_bytes()).hexdigest()
        return ""

    @property
    def takes_a_seed(self) -> bool:
        arguments = inspect.signature(self.kind).parameters
        return "seed" in arguments or any(a.kind is a.VAR_KEYWORD for a in arguments.values())

    def make(self, seed: int) -> BaseSampler:
        options: dict[str, Any] = {"seed": seed % 2**32} if self.takes_a_seed else {}
        if self.kind is optuna.samplers.QMCSampler:
            options["scramble"] = True  # or every seed would give the same points
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            return self.kind(**options)


def find_sampler(name: str | None, base: Path = Path()) -> FoundSampler | None:
    """One of STOCK, "module:Class" or "file.py:Class", which may lie in `base`. None for ours."""
    if name is None or name == OURS:
        return None
    found = FoundSampler(STOCK.get(name) or _named_class(name, base))
    for extra, package in _PACKAGES.items():
        if issubclass(found.kind, STOCK[extra]) and not find_spec(package):
            raise InputError(f"{name} needs the package {package}: pip install 'shoplab[{extra}]'.")
    try:
        found.make(0)
    except Exception as error:
        raise InputError(
            f"{name} cannot be made from a seed alone ({type(error).__name__}: {error}). "
            "Name a subclass that supplies the other arguments."
        ) from None
    return found


def _named_class(name: str, base: Path) -> type[BaseSampler]:
    where, _, attribute = name.rpartition(":")
    if not (where and attribute):
        hint = suggest(name, [OURS, *STOCK])
        raise InputError(f"there is no sampler {name!r}. {hint} Any other is written module:Class.")
    try:
        module = _from_file(base / where) if where.endswith(".py") else _imported(where, base)
    except (Exception, SystemExit) as error:
        raise InputError(f"{where} cannot be imported ({type(error).__name__}: {error}).") from None
    if not hasattr(module, attribute):
        hint = suggest(attribute, [key for key, each in vars(module).items() if _is_sampler(each)])
        raise InputError(f"{where} has no class {attribute!r}. {hint}")
    kind: type[BaseSampler] = getattr(module, attribute)
    if not _is_sampler(kind):
        raise InputError(f"{name} is not a subclass of optuna.samplers.BaseSampler.")
    return kind


def _is_sampler(found: object) -> bool:
    return isinstance(found, type) and issubclass(found, BaseSampler)


def _imported(module: str, base: Path) -> ModuleType:
    with _importing_from(base):
        return import_module(module)


def _from_file(path: Path) -> ModuleType:
    spec = spec_from_file_location(f"shoplab_sampler_{path.stem}", path.expanduser().absolute())
    assert spec and spec.loader
    module = sys.modules[spec.name] = module_from_spec(spec)
    with _importing_from(path.parent):
        spec.loader.exec_module(module)
    return module


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    sys.path.append(entry := str(folder.absolute()))
    try:
        yield
    finally:
        sys.path.remove(entry)
