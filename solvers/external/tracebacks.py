"""Words for what went wrong in a user's code."""

import re
import traceback
from collections.abc import Iterable
from pathlib import Path

import solvers
from solvers.cache import cache_folder
from solvers.errors import InvalidSchedule, OwnCodeFailed
from solvers.external.workspace import PREFIX

_OUR_FOLDER = Path(solvers.__file__).parents[1]
_PLUMBING = (
    "<frozen importlib",
    *(
        str(_OUR_FOLDER / part)
        for part in ("pipeline", "solvers/external", "solvers/solve.py", "solvers/engine/search")
    ),
)
_LONGEST = 4000
#: By the name of its tree and its file: where a captured function was written, and on which line.
_written_at: dict[tuple[str, str], tuple[str, int]] = {}


class ProgramFailed(RuntimeError):
    """A program crashed, hung or printed no schedule. The message says all that is known."""


def explain(error: BaseException) -> str:
    """The cause on the first line, then the traceback with the user's own file names."""
    if isinstance(error, InvalidSchedule):
        return f"Invalid schedule: {error}"[:_LONGEST]
    if isinstance(error, ProgramFailed | OwnCodeFailed):
        return str(error)
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(_PLUMBING)]
    cause = f"{type(error).__name__}: {report}".strip().splitlines()[0].rstrip(":")[:500]
    if isinstance(error, FileNotFoundError):
        cause += " (a solver runs from a copy of its code: list its other files under `files`)"
    if isinstance(error, ModuleNotFoundError):
        cause += " (install it, or list its file under `files`)"
    trace = "".join(report.format()).rstrip()
    if len(trace) > _LONGEST:
        trace = f"{trace[: _LONGEST // 2]}\n...\n{trace[-_LONGEST // 2 :]}"
    text = as_written(f"{cause}\n{trace}")
    return re.sub("\x1b\\[[0-9;]*m", "", text).encode(errors="replace").decode()


def note_places(tree: str, written_at: Iterable[tuple[str, str, int]]) -> None:
    _written_at.update({(Path(tree).name, file): (at, line) for file, at, line in written_at})


def _as_in_its_script(found: re.Match[str]) -> str:
    if not (place := _written_at.get((found["tree"], found["file"]))):
        return found[0]
    return f"{place[0]}{found['between']}{place[1] + int(found['line']) - 1}"


def as_written(text: str) -> str:
    """Without the folder and the package name under which we keep a copy of the user's files."""
    folder = (
        rf"(?:{re.escape(str(cache_folder()))}|(?<![^\s\"(])[^\s\"(]*)/sources/(?P<tree>[\w-]+)"
    )
    captured = r'/(_/)*(?P<file>def \w+)(?P<between>"?, line | \()(?P<line>\d+)'
    text = re.sub(folder + captured, _as_in_its_script, text)
    cached = re.escape(str(cache_folder() / "sources")) + r"/[\w-]+"
    private = rf"/[^\s\"']*{PREFIX}\w+/files"
    return re.sub(rf"({cached}|{private})/(_/)*|shoplab_own_\w+\.", "", text)
