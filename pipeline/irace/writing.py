"""YAML for people to read: short lines, comments, and quotes only where they are needed."""

import math
import re
import textwrap
from typing import Any, NamedTuple

import yaml

from pipeline.scalars import typed

WIDTH = 100
_PLAIN = re.compile(r"(--?[A-Za-z]|[A-Za-z_./])[\w./+=-]*", re.ASCII)
_ODD_IN_YAML_1_1 = re.compile(r"yes|no|on|off|\.(inf|nan|[\d_].*)", re.IGNORECASE)


class Commented(NamedTuple):
    value: Any
    comment: str


def comment_lines(text: str, indent: str = "", hanging: str = "") -> list[str]:
    printable = "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in text)
    return textwrap.wrap(
        printable,
        WIDTH,
        initial_indent=f"{indent}# ",
        subsequent_indent=f"{indent}# {hanging}",
        break_long_words=False,
        break_on_hyphens=False,
    )


def block_lines(mapping: dict[str, Any], indent: str = "") -> list[str]:
    """Keys whose values are None or empty are left out."""
    lines = []
    for key, item in mapping.items():
        value, comment = item if isinstance(item, Commented) else (item, "")
        if value is None or value in ([], {}):
            continue
        lines += comment_lines(comment, indent)
        head = f"{indent}{_inline(key)}:"
        if not isinstance(value, dict | list) or _fits(head, value):
            lines.append(f"{head} {_inline(value)}")
        elif isinstance(value, dict):
            lines += [head, *block_lines(value, indent + "  ")]
        elif any(isinstance(each, dict) or " " in str(each) for each in value):
            lines += [head, *(f"{indent}  - {_inline(each)}" for each in value)]
        else:
            lines += [f"{head} [", *_filled(value, indent + "  "), f"{indent}]"]
    return lines


def _fits(head: str, value: dict[str, Any] | list[Any]) -> bool:
    is_section = isinstance(value, dict) and any(
        isinstance(each, Commented | dict) for each in value.values()
    )
    return not is_section and len(head) + len(_inline(value)) < WIDTH


def _filled(values: list[Any], indent: str) -> list[str]:
    lines: list[str] = []
    for word in (f"{_inline(value)}," for value in values):
        if lines and len(lines[-1]) + len(word) < WIDTH:
            lines[-1] += f" {word}"
        else:
            lines.append(indent + word)
    return lines


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_inline(k)}: {_inline(v)}' for k, v in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if not isinstance(value, str):
        return str(value).lower()
    # Plain only if it is text both to us and to an editor that follows YAML 1.1.
    if _PLAIN.fullmatch(value) and typed(value) == value and not _ODD_IN_YAML_1_1.fullmatch(value):
        return value
    style = "'" if value.isprintable() and "\\" in value else '"'
    return yaml.dump(value, default_style=style, allow_unicode=True, width=math.inf).strip()
