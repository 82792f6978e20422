"""Finds the schedules and the values in a program's output."""

import json
import math
import re
from abc import ABC, abstractmethod
from bisect import bisect_left
from contextlib import suppress
from functools import lru_cache
from itertools import accumulate, groupby
from operator import itemgetter
from typing import Any, NamedTuple

import regex

from solvers.errors import InputError, InvalidSchedule
from solvers.external.conventions import Conventions
from solvers.external.tracebacks import ProgramFailed
from solvers.external.transcript import Timed
from solvers.problems.instance import Instance

#: A pattern gets so many CPU seconds, and so many more for each character of output.
MATCHING_SECONDS, _SECONDS_A_CHARACTER = 2.0, 5e-7
#: The library spells out each counted repeat, so nested ones could fill the memory.
_MOST_REPEATS = 200_000
_JSON_VALUE = r'^\s*\{.*"value"\s*:\s*([^\s,}]+)'


class Findings(NamedTuple):
    """All that the program gave, in order and as it wrote them. What it repeats stands once."""

    schedules: list[Timed]
    values: list[Timed]
    times: list[Timed]


class Reader(ABC):
    notices_half_a_line = False

    @abstractmethod
    def is_wanted(self, lines: str) -> bool:
        """Whether these must be kept."""

    @abstractmethod
    def find(self, pieces: list[Timed]) -> Findings:
        """Raises NothingFound unless there is all that an answer needs."""

    @abstractmethod
    def form_of(self, schedule: str, instance: Instance) -> dict[str, Any]:
        """The JSON form of one of the schedules that it found."""


class NothingFound(Exception):
    """The message says what was looked for."""


def reader_for(conventions: Conventions, instance: Instance) -> Reader:
    if conventions.sequence or conventions.value:
        return Patterns(conventions)
    return JsonValues(Conventions(value=_JSON_VALUE)) if instance.definition.opaque else JsonLines()


class JsonLines(Reader):
    notices_half_a_line = True

    def is_wanted(self, lines: str) -> bool:
        return _may_be_schedule(lines) and any(map(read_schedule, reversed(lines.split("\n"))))

    def find(self, pieces: list[Timed]) -> Findings:
        if read_schedule(whole := "".join(piece.text for piece in pieces)):  # as a file may hold it
            return Findings([Timed(pieces[-1].seconds, whole)], [], [])
        lines = ((line, seconds) for seconds, text in pieces for line in text.split("\n") if line)
        firsts = (Timed(next(same)[1], line) for line, same in groupby(lines, itemgetter(0)))
        if found := [line for line in firsts if read_schedule(line.text)]:
            return Findings(found, [], [])
        raise NothingFound(
            "It has no line of JSON with `sequence` or `operations`. For any other output, give "
            "the variant an `output`."
        )

    def form_of(self, schedule: str, instance: Instance) -> dict[str, Any]:
        return read_schedule(schedule) or {}


def _may_be_schedule(text: str) -> bool:
    return '"sequence"' in text or '"operations"' in text


def read_schedule(text: str) -> dict[str, Any] | None:
    """The object that this is, if it is JSON with `sequence` or `operations`."""
    with suppress(ValueError, RecursionError):
        if _may_be_schedule(text) and isinstance(data := json.loads(text), dict):
            # A log line may well hold a count of operations.
            return data if "sequence" in data or isinstance(data.get("operations"), list) else None
    return None


class Patterns(Reader):
    """They are matched once the program has ended, so one may span lines."""

    def __init__(self, conventions: Conventions) -> None:
        self._patterns = {key: getattr(conventions, key) for key in ("sequence", "value", "time")}

    def is_wanted(self, lines: str) -> bool:
        return True

    def find(self, pieces: list[Timed]) -> Findings:
        text = "".join(piece.text for piece in pieces)
        ends = list(accumulate(len(piece.text) for piece in pieces))
        found = []
        for key, pattern in self._patterns.items():
            matches = _matches(pattern, text, key) if pattern else []
            if pattern and not matches:
                raise NothingFound(self._nothing_matches(key))
            found.append([Timed(pieces[bisect_left(ends, at)].seconds, it) for at, it in matches])
        return Findings(*found)

    def _nothing_matches(self, key: str) -> str:
        return f"Nothing in it matches output.{key}, '{self._patterns[key]}'."

    def form_of(self, schedule: str, instance: Instance) -> dict[str, Any]:
        jobs, count = [int(each[:18]) for each in re.findall(r"[0-9]+", schedule)], instance.jobs
        first = int(0 not in jobs)
        if sorted(jobs) != list(range(first, first + count)):
            lacking = min(set(range(first, first + count)).difference(jobs), default=None)
            fault = f"lacks {lacking}" if len(jobs) == count else f"has {len(jobs):,} numbers"
            raise InvalidSchedule(
                f"output.sequence must hold each of the {count:,} jobs once, from 0 or from 1, but "
                f"{fault}: {schedule[:200]!r}"
            )
        return {"sequence": [job - first for job in jobs]}


class JsonValues(Patterns):
    """What stands in for the lines of JSON where there is no schedule."""

    def _nothing_matches(self, key: str) -> str:
        return "It has no line of JSON with `value`. For any other output, give `output.value`."


@lru_cache(maxsize=64)
def compiled(pattern: str) -> regex.Pattern[str]:
    """Raises InputError unless it is a regular expression with one group."""
    counts = (int(count[:9]) for count in re.findall(r"\{\s*([0-9]+)", pattern))
    if math.prod(filter(None, counts)) > _MOST_REPEATS:
        raise InputError("its counted repeats are too large. Write + in place of {n}.")
    try:
        found = regex.compile(pattern, regex.MULTILINE)
    except (regex.error, RecursionError, OverflowError, ValueError) as error:
        raise InputError(f"'{pattern}' is not a regular expression: {error}.") from None
    if found.groups != 1:
        raise InputError(
            f"'{pattern}' has {found.groups} groups, and needs one: put ( ) around what is wanted, "
            r"as in 'Cmax = (\d+)'. Write any other group as (?: ), and a parenthesis as \(."
        )
    return found


def _matches(pattern: str, text: str, key: str) -> list[tuple[int, str]]:
    """Where each group ends, and what it holds."""
    seconds = MATCHING_SECONDS + _SECONDS_A_CHARACTER * len(text)
    with suppress(TimeoutError, MemoryError):
        matches = compiled(pattern).finditer(text, timeout=seconds)  # for all of them together
        real = (match for match in matches if match[0] and match[1] is not None)
        return [(next(same).end(1), group) for group, same in groupby(real, itemgetter(1))]
    raise ProgramFailed(
        f"The pattern output.{key}, '{pattern}', was given up after {seconds:.0f} s on the "
        "program's output. Begin it with fixed text, and put no repeat inside a repeat."
    )
