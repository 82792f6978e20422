"""The generators' settings, each declared once, with its paper's value as the default."""

from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

from solvers.errors import InputError
from solvers.problems.arrays import shown, whole_number
from solvers.problems.distributions import Range, parse_number, parse_range


class Setting(NamedTuple):
    default: str
    help: str
    parse: Callable[[Any, str], Any]  # from the value and the setting's name


def parse_count(value: Any, name: str) -> int:
    return whole_number(parse_number(value), name, 1)


def parse_seed(value: Any, name: str) -> int:
    return whole_number(parse_number(value), name)


def parse_factor(value: Any, name: str) -> float:
    number: Any = parse_number(value)
    if isinstance(number, bool) or not isinstance(number, Real) or not 0 < _plain(number) <= 1e9:
        raise InputError(f"{name} must be a number above 0 and at most 1e9, not {shown(value)}.")
    return _plain(number)


def _plain(number: Any) -> float:
    """2 for 2.0, so that both give the same name and factor."""
    return int(number) if number % 1 == 0 else float(number)


def _is_none(value: Any) -> bool:
    return value is None or value is False or str(value).lower() in ("none", "no", "off", "null")


def parse_optional(value: Any, name: str) -> Range | None:
    return None if _is_none(value) else parse_range(value, name, 0)


parse_times = partial(parse_range, least=0)
parse_counts = partial(parse_range, least=1)


def parse_share(value: Any, name: str) -> float | None:
    number: Any = parse_number(value)
    if _is_none(value):
        return None
    if isinstance(number, bool) or not isinstance(number, Real) or not 0 <= _plain(number) <= 2:
        raise InputError(f"{name} must be a number from 0 to 2, or none, not {shown(value)}.")
    return _plain(number)


#: Every generator has these.
REPEATS = {
    "count": Setting("1", "How many instances for each combination of settings.", parse_count),
    "seed": Setting("1", "Another seed gives other instances.", parse_seed),
}
#: Every built-in one has these too. They enter an instance's name and factors only when given.
JOB_SETTINGS = {
    "tardiness_factor": Setting(
        "none", "Makes due dates: the higher, such as 0.2 to 0.6, the earlier.", parse_share
    ),
    "due_range": Setting(
        "none", "How widely due dates spread; 0.6 if only the factor is given.", parse_share
    ),
    "weights": Setting("none", "Weights of the jobs, such as 1..9.", parse_optional),
}


def common_settings(
    jobs: int, machines: int, times: str, word: str = "machines"
) -> dict[str, Setting]:
    return {
        "jobs": Setting(str(jobs), "How many jobs.", parse_count),
        "machines": Setting(str(machines), f"How many {word}.", parse_count),
        **REPEATS,
        "times": Setting(times, "Processing times.", parse_times),
        **JOB_SETTINGS,
    }
