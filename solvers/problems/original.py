"""An instance's own file, for a program that takes it as it is."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property


@dataclass(frozen=True, eq=False)
class Original:
    name: str  # without its folder; empty for an opaque instance that is only arguments
    content: bytes = field(repr=False)
    #: Words that follow its path in a command.
    arguments: tuple[str, ...] = ()
    #: What tells it from another file with the same content, where that is wanted.
    distinction: str = ""

    @cached_property
    def digest(self) -> bytes:
        """Of all but its name, which like any other is a label."""
        words = ascii([bool(self.name), self.distinction, *self.arguments]).encode()
        return hashlib.sha256(hashlib.sha256(self.content).digest() + words).digest()
