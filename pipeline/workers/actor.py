"""The Ray actor. It travels by value and imports nothing of ours until it has checked the node."""

import hashlib
import os
import pickle
import platform
import re
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def release(root: Path) -> str:
    """The version in this folder, and a hash of the code that driver and workers must share."""
    stated = re.search(r'__version__ = "(.*)"', (root / "solvers/__init__.py").read_text("utf-8"))
    shared = [*sorted(root.glob("pipeline/workers/*.py")), root / "pipeline/store/rows.py"]
    hashed = hashlib.sha256(b"".join(path.read_bytes() for path in shared if path.exists()))
    return f"{stated[1] if stated else 'unknown'} (build {hashed.hexdigest()[:8]})"


class Worker:
    def start(self, expected: str, root: str | None, settings: bytes) -> dict[str, Any]:
        """Its `host` and Ray `node`, and then its `cpu_model` and `cores`, or why it is `unusable`.

        `root` is shoplab's folder on a private Ray. A cluster's node has its own.
        """
        import ray

        place = {"host": platform.node(), "node": ray.get_runtime_context().get_node_id()}
        if root is None:
            spec = find_spec("shoplab")
            if spec is None or spec.origin is None:
                return place | {"unusable": f"shoplab is not installed for {sys.executable}"}
            root = os.path.dirname(spec.origin)  # noqa: PTH120
        if (found := release(Path(root))) != expected:
            versions = f"it has shoplab {found}, and the driver has {expected}"
            return place | {"unusable": f"{versions}. Install the same version on every node"}
        sys.path.insert(0, root)  # ahead of a solvers.py or pipeline.py in a job's working folder
        machine, private, supervisor = (
            import_module(f"pipeline.workers.{name}")
            for name in ("machine", "private", "supervisor")
        )
        self._supervisor = supervisor.Supervisor(private.on_this_node(pickle.loads(settings)))
        self._supervisor.await_runner()
        return place | {"cpu_model": machine.cpu_model(), "cores": machine.physical_cores()}

    def exchange(self, request: bytes) -> Any:
        return pickle.dumps(self._supervisor.exchange(pickle.loads(request)))
