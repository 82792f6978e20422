"""Starts one of our modules in a new Python, whatever the user's own files are called."""

import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
#: A solvers.py or pipeline.py on $PYTHONPATH must not hide ours, and -P keeps out the rest.
_START = (
    "import sys; sys.path.insert(0, sys.argv[1]); import pipeline, shoplab, solvers; "
    "del sys.path[0]; from {module} import main; main(*sys.argv[2:])"
)


def python_command(module: str, *arguments: object) -> list[str]:
    start = _START.format(module=module)
    return [sys.executable, "-P", "-c", start, str(ROOT), *map(str, arguments)]
