"""The script that rebuilds a function, while it is being written."""

import keyword
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from solvers.errors import InputError
from solvers.external.capture.references import References
from solvers.external.source import REBUILDING

#: Python's words, and the names that the script itself uses.
_RESERVED = (
    *keyword.kwlist,
    *("shoplab", "captured", "imports", "complex", "float", "frozenset", "set", "setattr", "vars"),
)


class Script:
    """In its text, `shoplab` is a Rebuilder, and `captured` is the function."""

    def __init__(self, write: Callable[["Script", Any], str], references: References) -> None:
        self.references = references
        self.lines: list[str] = []
        self.files: dict[str, bytes] = {}
        #: For the file of each function: where the user wrote it, and on which line.
        self.written_at: dict[str, tuple[str, int]] = {}
        #: Dotted names, whose last part need not be a module.
        self.imports: set[str] = set()
        #: The globals that have been given a value, each with the variable of its namespace.
        self.bound: set[tuple[str, str]] = set()
        #: The globals that some function assigns, and those that only such a function could give.
        self.assigned: set[tuple[str, str]] = set()
        self.undefined: dict[tuple[str, str], InputError] = {}
        #: Of the Numba functions that declare them, by variable.
        self.signatures: dict[str, str] = {}
        #: By the id of the array that owns their memory.
        self.arrays: dict[int, list[Any]] = {}
        self._write = write
        #: By id. It holds each object too, so that no other can get that id.
        self._known: dict[int, tuple[str, object]] = {}
        self._taken = Counter(name.lower() for name in _RESERVED)
        self._waiting: deque[tuple[tuple[str, ...], Callable[[], None]]] = deque()
        self._trail: tuple[str, ...] = ()

    def value(self, value: object) -> str:
        """An expression for it. The statements that this needs are added."""
        return self.variable_of(value) or self._write(self, value)

    def call(self, function: str, /, *arguments: object, **options: object) -> str:
        written = [*map(self.value, arguments)]
        for name, value in options.items():
            plain = name.isidentifier() and not keyword.iskeyword(name)
            text = self.value(value)
            written.append(f"{name}={text}" if plain else f"**{{{name!r}: {text}}}")
        return f"{function}({', '.join(written)})"

    def module(self, name: str) -> str:
        self.imports.add(name)
        return f"shoplab.module({name!r})"

    def variable_of(self, value: object) -> str | None:
        return self._known.get(id(value), (None,))[0]

    def new_name(self, wanted: str) -> str:
        """Also as a file's name it is new, where case does not count."""
        name = stem = re.sub(r"\W|^(?=\d)|^__", "_", wanted.strip("<>"), flags=re.ASCII) or "_"
        while self._taken[name.lower()]:
            self._taken[stem.lower()] += 1
            name = f"{stem}_{self._taken[stem.lower()]}"
        self._taken[name.lower()] += 1
        return name

    def assign(self, value: object, name: str, expression: str) -> str:
        """From now on, this variable stands for the object."""
        self.lines.append(f"{name} = {expression}")
        self._known[id(value)] = name, value
        return name

    def later(self, step: Callable[[], None]) -> None:
        """For what may lead back to an object that is not made yet."""
        self._waiting.append((self._trail, step))

    def finish(self) -> None:
        while self._waiting:
            self._trail, step = self._waiting.popleft()
            step()
        for name, refusal in self.undefined.items():
            if name not in self.assigned:
                raise refusal
        if self.signatures:
            listed = ", ".join(f"{name}: {each}" for name, each in self.signatures.items())
            self.lines.append(f"shoplab.compile({{{listed}}})")

    def written_alone(self, value: object) -> tuple[object, ...]:
        """The same in every process, whatever has been written so far."""
        alone = Script(self._write, self.references)
        alone._trail = self._trail
        expression = alone.value(value)
        return expression, alone.lines, sorted(alone.files.items())

    def text(self) -> str:
        imports = []
        for name in sorted(self.imports):
            parent, _, last = name.rpartition(".")
            imports.append(f"from {parent} import {last}" if parent else f"import {last}")
        return "\n".join(
            [
                f"from {REBUILDING} import Rebuilder",
                "def imports():  # never called: it tells which modules the code needs",
                *(f"    {line}" for line in imports or ["pass"]),
                "shoplab = Rebuilder()",
                *self.lines,
                "",
            ]
        )

    @contextmanager
    def through(self, name: str) -> Iterator[None]:
        """Notes by which names the function reaches what is written meanwhile."""
        before = self._trail
        self._trail += (name,)
        yield
        self._trail = before

    def refusal(self, fault: str) -> InputError:
        first, *rest = self._trail
        uses = "".join(f" uses {name}, which" for name in rest)
        return InputError(f"{first}{uses} {fault}")
