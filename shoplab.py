"""Tune, compare and report shop-scheduling metaheuristics.

The names in `__all__` are the public interface. Each is imported on first use, so `import shoplab`
loads neither Numba, Ray nor MLflow. The packages behind it may change from release to release.
A new name also goes into shoplab.pyi, for editors.
"""

import os
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

__all__ = [
    "Budget",
    "InputError",
    "Instance",
    "InvalidSchedule",
    "Param",
    "Result",
    "Run",
    "Shop",
    "Status",
    "__version__",
    "archive",
    "export",
    "generate",
    "list_sets",
    "list_solvers",
    "load_instances",
    "load_runs",
    "objective",
    "problem",
    "replay",
    "report",
    "run",
    "solve",
    "solver",
    "status",
    "tune",
    "ui",
    "verify",
]

_HOMES = {
    "pipeline.api": "archive export load_runs replay report run status tune ui",
    "pipeline.study.status": "Status",
    "solvers": "__version__",
    "solvers.api": "generate list_sets list_solvers load_instances solve verify",
    "solvers.engine.budget": "Budget",
    "solvers.engine.parameters": "Param",
    "solvers.engine.run": "Run",
    "solvers.external.declarations": "objective problem solver",
    "solvers.errors": "InputError InvalidSchedule",
    "solvers.problems.instance": "Instance",
    "solvers.engine.shop": "Shop",
    "solvers.result": "Result",
}
_PACKAGES = ("solvers", "tuning", "pipeline")
_FOLDER = os.path.dirname(os.path.realpath(__file__))


def _hiding(package: str) -> str | None:
    """The user's file that an import of one of our packages would find first, if any."""
    found = find_spec(package)
    origin = found and found.origin
    ours = os.path.join(_FOLDER, package, "__init__.py")
    return origin if origin and os.path.realpath(origin) != os.path.realpath(ours) else None


def _load(module: str) -> Any:
    layers = _PACKAGES[: _PACKAGES.index(module.partition(".")[0]) + 1]
    for package in layers:
        if path := _hiding(package):
            raise ImportError(
                f"{path} hides shoplab's own package {package!r}. Rename it, or use the "
                "`shoplab` command, which works beside it."
            )
    return import_module(module)


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            globals()[name] = getattr(_load(module), name)
            return globals()[name]
    raise AttributeError(f"module 'shoplab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


def _tracking_store(*arguments: Any, **options: Any) -> Any:
    return _load("pipeline.tracking.plugin").tracking_store(*arguments, **options)


def _model_registry_store(*arguments: Any, **options: Any) -> Any:
    return _load("pipeline.tracking.plugin").model_registry_store(*arguments, **options)


def _main() -> None:
    sys.path.insert(0, _FOLDER)  # ahead of a user's solvers.py on $PYTHONPATH
    for package in _PACKAGES:
        import_module(package)
    del sys.path[0]
    _load("pipeline.cli.main").main()


if __name__ == "__main__":
    _main()
