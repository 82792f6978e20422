"""Tells which objects a worker can import, and by what name."""

import sys
import traceback
import types
from functools import reduce
from importlib import import_module
from inspect import isfunction, ismethod

from solvers.engine.search import Search
from solvers.external.loading import PREFIX
from solvers.external.origins import OUR_NAMES, origin


class References:
    def __init__(self) -> None:
        frames = traceback.walk_stack(sys._getframe())
        self._running = {frame.f_globals.get("__name__") for frame, _ in frames}
        self._users: dict[str, bool] = {}

    def is_users(self, module: str) -> bool:
        if (top := module.partition(".")[0]) not in self._users:
            self._users[top] = bool(origin(top, []).places)
        return self._users[top]

    def can_import(self, name: object) -> bool:
        """False for the script or notebook, and for a module that is running as it is imported."""
        if not isinstance(name, str) or name == "__main__" or name.startswith(PREFIX):
            return False
        spec = getattr(sys.modules.get(name), "__spec__", None)
        plain = all(part.isidentifier() for part in name.split("."))
        return plain and spec is not None and not getattr(spec, "_initializing", False)

    def is_module(self, module: types.ModuleType) -> bool:
        return self.can_import(module.__name__) and sys.modules[module.__name__] is module

    def provides(self, name: object) -> bool:
        """Whether its objects are imported. The user's module that starts a study is a script."""
        return self.can_import(name) and not (name in self._running and self.is_users(str(name)))

    def module_with(self, namespace: dict[str, object]) -> str | None:
        name = namespace.get("__name__")
        found = self.provides(name) and vars(sys.modules[str(name)]) is namespace
        return str(name) if found else None

    def find(self, value: object) -> tuple[str, str] | None:
        """The module, and the dotted name in it, that lead to this very object."""
        named = value.search if isinstance(value, Search) else value
        home = _home_of(named)
        from_script = isfunction(named) and named.__globals__.get("__name__") == "__main__"
        if from_script or not self.provides(home):  # a script's wrapper has another's names
            return None
        names = [getattr(named, each, None) for each in ("__qualname__", "__name__")]
        if self.is_users(home):
            # Its data may have changed since the import, so only its definitions are imported.
            found = not ismethod(value) and _attribute(home, names[0]) is value
            return (home, str(names[0])) if found else None
        parts = home.split(".")
        if parts[0] in OUR_NAMES and getattr(import_module("shoplab"), str(names[1]), 0) is value:
            return "shoplab", str(names[1])
        # The shortest name is the public one, which a new version of the library keeps.
        for module in (".".join(parts[:length]) for length in range(1, len(parts) + 1)):
            for name in names:
                if _attribute(module, name) is value:
                    return module, str(name)
        for holder in sys.modules[home], types:
            for name, each in list(vars(holder).items()):
                if each is value and name != "_":  # the prompt's last result
                    return holder.__name__, name
        return None


def _home_of(value: object) -> str:
    if home := getattr(value, "__module__", None):
        return str(home)
    if (name := getattr(value, "__name__", None)) and not hasattr(value, "__self__"):
        # SciPy's functions do not say. A module is listed after all those that it imports.
        for module in list(sys.modules):
            if module != "__main__" and _attribute(module, name) is value:
                return module
    return type(getattr(value, "__self__", value)).__module__


def _attribute(module: str, name: object) -> object:
    """Asking a package for a name that it lacks could import something, or warn."""
    first, *rest = name.split(".") if isinstance(name, str) else [""]
    found = getattr(sys.modules.get(module), "__dict__", {}).get(first)
    return reduce(lambda holder, part: getattr(holder, part, None), rest, found)
