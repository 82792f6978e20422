"""The {placeholders} in a program's command."""

import json
import re
import shlex
import zlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from solvers.engine.budget import Budget
from solvers.engine.parameters import Value
from solvers.engine.solver import Request
from solvers.errors import InputError, suggest
from solvers.external.conventions import USUAL, Conventions
from solvers.problems.instance import Instance

_PLAIN = r"[^\W\d]\w*"
_RESERVED = ("instance", "seed", "seconds", "iterations", "evaluations")
#: These came later, so a parameter of the same name goes first.
_LATER = ("milliseconds", "jobs", "machines", "name", "params", "instance_id", "configuration_id")
OWN_NAMES = (*_RESERVED, *_LATER)
_COUNTS = ("iterations", "evaluations")

#: What a placeholder becomes: part of a word, or any number of words.
Filling = str | list[str]


def odd_names(words: Iterable[str], parameters: Iterable[str]) -> tuple[str, ...]:
    """See Conventions.odd_names."""
    text = "\0".join(words)
    named = {name for name in parameters if f"{{{name}}}" in text}
    return tuple(sorted(name for name in named if not re.fullmatch(_PLAIN, name)))


class Template:
    """{name} is filled in, {{name}} gives {name}, and all other braces are ordinary text."""

    def __init__(self, words: Sequence[str], conventions: Conventions = USUAL) -> None:
        self.words, self.conventions = words, conventions
        name = "|".join([_PLAIN, *map(re.escape, conventions.odd_names)])
        self._placeholder = re.compile(rf"\{{(\{{(?:{name})\}})\}}|\{{({name})\}}")

    @cached_property
    def names(self) -> list[str]:
        words = *self.words, self.conventions.file
        found = (match[2] for word in words for match in self._placeholder.finditer(word))
        return list(dict.fromkeys(filter(None, found)))

    def check(self, parameters: Collection[str], budget: Budget) -> None:
        """Refuse a placeholder that these parameters and this budget leave unfilled."""
        for name in set(parameters).intersection(_RESERVED):
            raise InputError(f"a parameter cannot be called {name!r}: shoplab fills in {{{name}}}.")
        lacking = [name for name in _COUNTS if not getattr(budget, name)]
        lacking += [] if budget.timed else ["seconds", "milliseconds"]
        for name in (name for name in self.names if name not in parameters):
            if name in lacking:
                limit = budget if budget.to_dict() else "not given"
                raise InputError(f"the command has {{{name}}}, but the budget is {limit}.")
            if name not in OWN_NAMES:
                hint = suggest(name, [*parameters, *OWN_NAMES])
                raise InputError(
                    f"the command has {{{name}}}, which is not in `params`. {hint} "
                    f"For the text itself, write {{{{{name}}}}}."
                )

    def require(self, instance: Instance, parameters: Collection[str]) -> None:
        """Refuse an instance that the command cannot be filled in for."""
        sizes = [name for name in ("jobs", "machines") if name in self.names]
        for name in set(sizes).difference(parameters) if instance.definition.opaque else ():
            raise InputError(f"shoplab does not read an opaque instance, so it has no {{{name}}}.")
        inside = Template([word for word in self.words if word != "{instance}"]).names
        if instance.original and instance.original.arguments and "instance" in inside:
            raise InputError(
                f"{instance.name} has `arguments`, so {{instance}} must be a word by itself."
            )

    def untold_limits(self, budget: Budget) -> str:
        """The placeholders for the budget's counts that it lacks. Time needs none: we see it."""
        counts = [name for name in _COUNTS if getattr(budget, name)]
        return " or ".join(f"{{{name}}}" for name in counts if name not in self.names)

    def fillings(self, request: Request, budget: Budget, file: Path) -> dict[str, Filling]:
        instance, params = request.instance, request.params
        found: dict[str, Filling] = {
            "instance": str(file),
            "seed": str(request.seed),
            "jobs": str(instance.jobs),
            "machines": str(instance.machines),
            "name": instance.name,
            "instance_id": _number_for(instance.digest),
            "configuration_id": _number_for(json.dumps(dict(params), sort_keys=True)),
            "params": self._switches(params) if "params" in self.names else [],
            **{name: str(getattr(budget, name)) for name in _COUNTS},
        }
        if (original := instance.original) and original.arguments:
            found["instance"] = [*[str(file)] * bool(original.name), *original.arguments]
        if budget.timed:
            seconds = budget.seconds_for(instance.operations)
            found["seconds"] = np.format_float_positional(seconds, precision=9, trim="-")
            found["milliseconds"] = str(max(1, round(1000 * seconds)))
        return found | {name: _as_word(value) for name, value in params.items()}

    def fill(self, word: str, fillings: Mapping[str, Filling]) -> list[str]:
        """Several words within a longer one are quoted, since that is a line for a shell."""

        def text(match: re.Match[str]) -> str:
            filling = match[1] or fillings[match[2]]
            return filling if isinstance(filling, str) else shlex.join(filling)

        alone = self._placeholder.fullmatch(word)
        if alone and isinstance(words := fillings.get(alone[2]), list):
            return words
        return [self._placeholder.sub(text, word)]

    def _switches(self, params: Mapping[str, Value]) -> list[str]:
        switches, words = dict(self.conventions.switches), []
        for name in dict.fromkeys([*(name for name in switches if name in params), *params]):
            value = params[name]
            real = isinstance(value, float)
            text = np.format_float_positional(float(value), trim="-") if real else _as_word(value)
            words += _split(switches[name] + text) if name in switches else [f"--{name}", text]
        return words


def _split(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError:  # a lone quote groups nothing
        return text.split()


def _number_for(text: str) -> str:
    """It fits a 32-bit integer."""
    return str(1 + zlib.crc32(text.encode()) % (2**31 - 1))


def _as_word(value: Value) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
