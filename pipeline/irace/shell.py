"""irace hands its command line to a shell. A study has none, and must split it in the same way."""

import re
import shlex

from pipeline.irace.places import excerpt
from solvers.errors import InputError

_QUOTED = re.compile(r"""\\.|'[^']*'|"((?:[^"\\]|\\.)*)\"""")
_ACTIVE = re.compile(r"[$`|&;<>()*?]|(?<!\S)~")


def split_words(text: str) -> list[str]:
    if not text.replace("\t", " ").isprintable():
        raise InputError(f"{text!r} holds a character that cannot be printed. Remove it.")
    try:
        return shlex.split(text)
    except ValueError:
        raise InputError(f"a quote or a backslash in {excerpt(text)} is left open.") from None


def active_sign(text: str) -> str:
    """The first sign that a shell would act on, such as the $ of a variable. Else empty."""
    bare = _QUOTED.sub(lambda match: "_" + re.sub(r"\\.|[^$`]", "", match[1] or ""), text)
    return match[0] if (match := _ACTIVE.search(bare)) else ""
