"""A study file's YAML, read as people type it.

Numbers follow YAML 1.2, so `1e-6` is one and `no` is not a truth value. Keys, names, paths and the
words of a command stay exactly as typed.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import yaml

from pipeline.scalars import typed
from solvers.errors import InputError

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 200_000  # with aliases expanded

Place = tuple[str | int, ...]

_TEXT_PLACES = re.compile(
    r"name|description|variants\.\*\.(solver|command|files|directory)(\.\d+)?|variants\.\*"
    r"|variants\.\*\.(output\.file|switches\..*|results(\.(path|column|sheet|source))?)"
    r"|report\.(order\.\d+|labels\..*)"
    r"|(variants\.\*\.tune\.)?instances(\.\d+)?(\.(path|base|reader|name|arguments(\.\d+)?))?"
)
#: No-break and other spaces, which come with text that is pasted from a page.
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_BACKSLASHES = (
    "Put a Windows path or a regular expression in single quotes, or write a path with /."
)
_HINTS = {
    "escape": _BACKSLASHES,
    "alias": "Put a pattern that starts with * in quotes.",
    "'\\t'": "YAML does not allow a tab here: use spaces.",
    "another document": "A study file holds one study: remove the second ---.",
    "mapping values": "Check the indentation, and put text that holds ': ' in quotes.",
}


@dataclass
class Document:
    """The data of a study, and where each part of it stands in its file."""

    label: str
    text: str
    data: Any
    lines: dict[Place, int] = field(default_factory=dict)

    @contextmanager
    def at(self, *place: str | int) -> Iterator[None]:
        """Blames this key for any InputError."""
        try:
            yield
        except InputError as error:
            raise self.error(place, str(error)) from None

    def error(self, place: Sequence[str | int], message: str) -> InputError:
        known = (tuple(place[:length]) for length in range(len(place), 0, -1))
        line = next((self.lines[part] for part in known if part in self.lines), None)
        keys = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in place)
        parts = [self.label, line and f"line {line}", keys.removeprefix(".")]
        return InputError(f"{', '.join(str(part) for part in parts if part)}: {message}")


def parse_document(text: str, label: str) -> Document:
    document = Document(label, text, None)
    try:
        root = _compose(_without_tab_indents(text, label))
    except yaml.MarkedYAMLError as error:
        said = ", ".join(part for part in (error.context, error.problem) if part)
        hint = next((hint for sign, hint in _HINTS.items() if sign in said), "")
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{label}{line}: not valid YAML: {said}. {hint}".strip()) from None
    except yaml.YAMLError as error:
        raise InputError(f"{label}: not valid YAML: {str(error).splitlines()[0]}.") from None
    except RecursionError:
        raise InputError(f"{label}: nested more than {MAX_DEPTH} levels deep.") from None
    if root is None:
        raise InputError(f"{label} is empty. `shoplab init` writes a study file to start from.")
    document.data = _Reader(document).value(root, ())
    return document


def _compose(text: str) -> yaml.Node | None:
    """Odd spaces count as spaces between values, and stay as they are within one."""
    plain, root = _ODD_SPACE.sub(" ", text), None
    if plain != text:
        try:
            tokens = list(yaml.scan(plain, yaml.BaseLoader))
            letters = list(plain)
            for token in (each for each in tokens if isinstance(each, yaml.ScalarToken)):
                start, end = token.start_mark.index, token.end_mark.index
                letters[start:end] = re.sub(  # but for its indentation, and the header of a block
                    r"(?m)^[^\S\n]+|\A[|>].*",
                    lambda part: _ODD_SPACE.sub(" ", part[0]),
                    text[start:end],
                )
            root = yaml.compose("".join(letters), yaml.BaseLoader)
        except yaml.YAMLError as error:
            try:  # in a description, a colon before a no-break space is text
                root = yaml.compose(text, yaml.BaseLoader)
            except yaml.YAMLError:
                raise error from None
    composed: yaml.Node | None = root or yaml.compose(text, yaml.BaseLoader)
    return composed


def _without_tab_indents(text: str, label: str) -> str:
    """Tabs alone are as clear as spaces alone. A mixture depends on the editor's tab width."""
    indents = {
        match[0][0]: number
        for number, line in reversed(list(enumerate(text.split("\n"), 1)))
        if (match := re.match(r"[ \t]+(?=[^ \t#])", line))
    }
    if len(indents) > 1:
        tab, space = indents["\t"], indents[" "]
        raise InputError(
            f"{label}, line {tab}: indented with a tab, but line {space} with spaces. Use spaces."
        )
    text = re.sub(r"(?m)^\t+", lambda tabs: "    " * len(tabs[0]), text)
    return re.sub(r"(?m)(?<=[:,-])\t+|(?<![ \t])[ \t]*\t(?=#|$)", " ", text)


class _Reader:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.values = 0

    def value(self, node: yaml.Node, place: Place) -> Any:
        self.document.lines.setdefault(place, node.start_mark.line + 1)
        self.values += 1
        if len(place) > MAX_DEPTH:
            raise self.document.error(place[:2], f"nested more than {MAX_DEPTH} levels deep.")
        if self.values > MAX_VALUES:
            raise self.document.error((), f"holds more than {MAX_VALUES:,} values.")
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item, (*place, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, place)
        return self.scalar(node, place)

    def mapping(self, node: yaml.MappingNode, place: Place, merges: int = 0) -> Any:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key, item in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self.document.error(place, "a key must be plain text.")
            if key.value == "<<":
                for part in item.value if isinstance(item, yaml.SequenceNode) else [item]:
                    self.values += 1
                    too_much = merges > MAX_DEPTH or self.values > MAX_VALUES
                    if not isinstance(part, yaml.MappingNode) or too_much:
                        raise self.document.error(place, "<< needs the alias of a plain mapping.")
                    merged = self.mapping(part, place, merges + 1) | merged
                continue
            here = (*place, key.value)
            first = self.document.lines.get(here)
            self.document.lines[here] = key.start_mark.line + 1
            if key.value in own:
                message = f"this key is repeated; it is also on line {first}. Keep one."
                raise self.document.error(here, message)
            own[key.value] = self.value(item, here)
        if place[2:3] == ("command",) and list(own.values()) == [None]:
            return f"{{{next(iter(own))}}}"  # a placeholder typed without its quotes
        return merged | own

    def scalar(self, node: Any, place: Place) -> Any:
        text: str = node.value
        shape = [*place[:1], "*", *place[2:]] if place[:1] == ("variants",) and place[1:] else place
        if _TEXT_PLACES.fullmatch(".".join(map(str, shape))):
            if node.style == '"' and place != ("description",) and not text.isprintable():
                message = f"in double quotes, a backslash made {text!r} of this. {_BACKSLASHES}"
                raise self.document.error(place, message)
            return text if text or node.style else None
        return text if node.style else typed(text)
