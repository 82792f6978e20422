"""A solver's parameters, declared once as the fields of a NamedTuple.

class AntParams(NamedTuple):
    rho: Annotated[float, Param("Evaporation rate", low=0, high=1, search=(0.001, 0.5))] = 0.01

A field is an int, float, bool or str, or a choice: an IntEnum, whose members users name in lower
case, or a Literal. Validation, `--set`, `shoplab solvers` and the tuning space all follow from it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import IntEnum
from typing import Annotated, Any, Literal, TypeAlias, get_args, get_origin, get_type_hints

from solvers.errors import InputError, suggest

Value: TypeAlias = bool | int | float | str

_LARGEST = 2**60
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Param:
    """What a parameter means, which values are valid, and where tuning should look.

    It annotates a field of the NamedTuple that is a search's third argument:
    `rho: Annotated[float, Param("Evaporation rate", low=0, high=1, search=(0.001, 0.5))] = 0.01`.

    Args:
        help: One line for `shoplab solvers`.
        low: The lowest valid number.
        high: The highest valid number.
        search: Where tuning looks: (low, high) for a number, or some of a choice's options.
            Without it the parameter is not tuned by default.
        log: Tune on a logarithmic scale.
        when: It matters only while each of these other parameters has one of these values, as in
            `{"cooling": ["geometric"]}`.
    """

    help: str = ""
    _: KW_ONLY
    low: float | None = None
    high: float | None = None
    search: Sequence[Value] | None = field(default=None, hash=False)
    log: bool = False
    when: Mapping[str, Sequence[Value]] | None = field(default=None, hash=False)


@dataclass(frozen=True)
class Parameter:
    """One declared parameter, with its values as users write them."""

    name: str
    kind: type  # bool, int, float, str or an IntEnum
    default: Value
    choices: tuple[Value, ...] | None
    declared: Param

    def validate(self, value: object) -> Value:
        """The value in its one canonical form. Text is accepted for any kind, as `--set` gives."""
        if self.choices is not None:
            text = str(value).lower()
            if self.kind is bool:
                text = str(_BOOLEANS.get(text, text)).lower()
            for choice in sorted(self.choices, key=lambda choice: choice != value):
                if str(choice).lower() == text:
                    return choice
            options = [str(choice).lower() for choice in self.choices]
            raise InputError(f"{self.name} cannot be {value!r}. {suggest(value, options)}")
        return str(value) if self.kind is str else self._number(value)

    def _number(self, value: object) -> float:
        low, high = self.declared.low, self.declared.high
        try:
            number = value if type(value) is int else float(str(value))
        except ValueError:
            number = math.nan
        whole = self.kind is int
        valid = abs(number) < (_LARGEST if whole else 1e308) and (not whole or number % 1 == 0)
        if not valid or (low is not None and number < low) or (high is not None and number > high):
            raise InputError(f"{self.name} must be {self.allowed}, not {value!r}.")
        return int(number) if whole else float(number) + 0.0

    @property
    def allowed(self) -> str:
        """The valid values, in words."""
        if self.choices is not None:
            return ", ".join(str(choice).lower() for choice in self.choices)
        low, high = self.declared.low, self.declared.high
        kind = {int: "a whole number", float: "a number", str: "text"}[self.kind]
        if low is not None and high is not None:
            return f"{kind} from {low:,.12g} to {high:,.12g}"
        if low is not None:
            return f"{kind} of at least {low:,.12g}"
        return kind if high is None else f"{kind} of at most {high:,.12g}"

    def for_search(self, value: Value) -> Value:
        """A valid value as the search gets it: an IntEnum's member becomes its plain number."""
        if issubclass(self.kind, IntEnum):
            return next(int(member) for member in self.kind if member.name.lower() == value)
        return value


def read_parameters(declaration: Any) -> dict[str, Parameter]:
    """The parameters that a NamedTuple class declares."""
    parameters = {}
    for name, kind in get_type_hints(declaration, include_extras=True).items():
        if name not in declaration._field_defaults:
            raise InputError(f"{declaration.__name__}.{name} needs a default value.")
        default, declared = declaration._field_defaults[name], Param()
        if get_origin(kind) is Annotated:
            kind, *notes = get_args(kind)
            declared = next((note for note in notes if isinstance(note, Param)), declared)
        choices: tuple[Value, ...] | None = None
        if get_origin(kind) is Literal:
            choices, kind = get_args(kind), type(default)
        elif isinstance(kind, type) and issubclass(kind, IntEnum):
            choices = tuple(member.name.lower() for member in kind)
            default = kind(default).name.lower()
        elif kind is bool:
            choices = (False, True)
        elif kind not in (int, float, str):
            raise InputError(
                f"{declaration.__name__}.{name} must be an int, float, bool, str, Literal or "
                f"IntEnum, not {kind!r}."
            )
        default = Parameter(name, kind, default, choices, declared).validate(default)
        parameters[name] = Parameter(name, kind, default, choices, declared)
    return parameters
