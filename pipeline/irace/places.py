"""Places in irace's files, and what the user is told about them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from solvers.errors import InputError
from solvers.files.text import read_text

MAX_BYTES = 4_000_000


class Place(NamedTuple):
    path: Path
    line: int = 0

    def __str__(self) -> str:
        return shown(self.path) + (f", line {self.line}" if self.line else "")

    def error(self, message: str) -> InputError:
        return InputError(f"{self}: {message}")

    @contextmanager
    def blamed(self, subject: str = "") -> Iterator[None]:
        """Puts this place, and what is being read there, before the message of an error."""
        try:
            yield
        except InputError as error:
            raise self.error(f"{subject}: {error}" if subject else str(error)) from None
        except RecursionError:
            raise self.error("the expression is too long or nested too deeply.") from None


@dataclass
class Notes:
    #: What must be put right before the study can run.
    faults: list[str] = field(default_factory=list)
    #: What was left out, or is done otherwise than by irace.
    differences: list[str] = field(default_factory=list)

    def fault(self, place: Place, message: str) -> None:
        self.faults.append(f"{place}: {message}")

    def difference(self, place: Place, message: str) -> None:
        if (note := f"{place}: {message}") not in self.differences:
            self.differences.append(note)

    def by_title(self) -> dict[str, list[str]]:
        titled = {"To put right first:": self.faults, "Unlike irace:": self.differences}
        return {title: notes for title, notes in titled.items() if notes}


def shown(path: Path) -> str:
    relative = os.path.relpath(path)
    return str(path) if relative.startswith("../..") else relative


def excerpt(text: str) -> str:
    line = " ".join(text.split())
    return f"`{line if len(line) <= 70 else line[:67] + '...'}`"


def file_text(path: Path) -> str:
    return read_text(path, MAX_BYTES)[0]


def content_lines(path: Path) -> Iterator[tuple[Place, str]]:
    """The lines that hold anything. As in irace, a # starts a comment even within quotes."""
    for number, line in enumerate(file_text(path).split("\n"), 1):
        if content := line.partition("#")[0].strip():
            yield Place(path, number), content
