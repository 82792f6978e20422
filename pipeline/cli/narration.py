"""Shows what passes between shoplab and a program that is being tried."""

import codecs
from collections import defaultdict
from typing import TextIO

from solvers.engine.solver import Observer

_INPUT_LINES, _WIDTH = 5, 100
#: Of a program's output, so many characters are shown.
_MOST_SHOWN = 200_000
_HEADINGS = {"input": "The instance, as the program gets it", "file": "The end of its result file"}


class Narrator(Observer):
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._heading, self._shown, self._mid_line = "", 0, False
        self._decoders = defaultdict[bool, codecs.IncrementalDecoder](
            lambda: codecs.getincrementaldecoder("utf-8")("replace")
        )

    def told(self, what: str, text: str) -> None:
        if what == "command":
            self._under("Command, run in a copy of the variant's files", f"{text}\n")
        elif what in _HEADINGS:
            lines = text.splitlines()
            few = lines[:_INPUT_LINES] if what == "input" else lines[-_INPUT_LINES:]
            few = [line[:_WIDTH] + " ..." * (len(line) > _WIDTH) for line in few]
            few += ["..."] * (what == "input" and len(lines) > _INPUT_LINES)
            readable = "".join(few).replace("\t", "").isprintable()
            self._under(_HEADINGS[what], "\n".join([*few, ""]) if readable else "(not text)\n")
        else:
            self._under("Understood", f"{what}: {text}\n")

    def printed(self, data: bytes, is_error: bool) -> None:
        if self._shown < _MOST_SHOWN and (text := self._decoders[is_error].decode(data)):
            self._shown += len(text)
            cut = "\n... and more, which is read but not shown.\n" * (self._shown >= _MOST_SHOWN)
            self._under("Its standard error" if is_error else "Its output", text + cut)

    def close(self) -> None:
        if self._heading:
            print("\n" * self._mid_line, file=self._stream, flush=True)

    def _under(self, heading: str, text: str) -> None:
        if heading != self._heading:
            print("\n" * self._mid_line + f"{heading}:", file=self._stream)
            self._heading, self._mid_line = heading, False
        for line in text.splitlines(keepends=True):
            self._stream.write(line if self._mid_line else f"  {line}")
            self._mid_line = not line.endswith(("\n", "\r"))
        self._stream.flush()
