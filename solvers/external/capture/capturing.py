"""From a function object to the files that stand for it."""

from typing import NamedTuple

from solvers.errors import InputError
from solvers.external.bundle import MAX_BYTES, MAX_FILES, File
from solvers.external.capture.references import References
from solvers.external.capture.script import Script
from solvers.external.capture.values import write

#: The script's file, and the function's name in it.
TARGET = ("shoplab_captured.py", "captured")


class Captured(NamedTuple):
    files: tuple[File, ...]
    imports: set[str]
    written_at: tuple[tuple[str, str, int], ...]  # see Source


def capture(function: object, name: str) -> Captured:
    script = Script(write, References())
    try:
        with script.through(name):
            expression = script.value(function)
        script.finish()
    except RecursionError:
        raise script.refusal("is nested too deeply to be sent to workers.") from None
    script.lines.append(f"{TARGET[1]} = {expression}")
    files = script.files | {TARGET[0]: script.text().encode()}
    if sum(map(len, files.values())) > MAX_BYTES or len(files) > MAX_FILES:
        raise InputError(
            f"{name} uses more than {MAX_BYTES >> 20} MB, or {MAX_FILES:,} arrays and functions, "
            "which is too much to send to workers. Install large data on each node."
        )
    return Captured(
        tuple(File(path, content, False) for path, content in files.items()),
        script.imports,
        tuple((file, *place) for file, place in script.written_at.items()),
    )
