"""The generators' settings, each declared once, with its paper's value as the default."""

from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

from solvers.errors import InputError, suggest
from solvers.problems.arrays import shown, whole_number
from solvers.problems.distributions import Range, parse_number, parse_range


class Setting(NamedTuple):
    default: str
    help: str
    parse: Callable[[Any, str], Any]  # from the value and the setting's name


def _count(value: Any, name: str) -> int:
    return whole_number(parse_number(value), name, 1)


def _seed(value: Any, name: str) -> int:
    return whole_number(parse_number(value), name)


def _factor(value: Any, name: str) -> float:
    number: Any = parse_number(value)
    if isinstance(number, bool) or not isinstance(number, Real) or not 0 < _plain(number) <= 1e9:
        raise InputError(f"{name} must be a number above 0 and at most 1e9, not {shown(value)}.")
    return _plain(number)


def _plain(number: Any) -> float:
    """2 for 2.0, so that both give the same name and factor."""
    return int(number) if number % 1 == 0 else float(number)


def _optional(value: Any, name: str) -> Range | None:
    if value is None or value is False or str(value).lower() in ("none", "no", "off", "null"):
        return None
    return parse_range(value, name, 0)


_times = partial(parse_range, least=0)
_counts = partial(parse_range, least=1)
_fleet = partial(parse_range, least=1, up_to_jobs=True)


def _common(jobs: int, machines: int, times: str, word: str = "machines") -> dict[str, Setting]:
    return {
        "jobs": Setting(str(jobs), "How many jobs.", _count),
        "machines": Setting(str(machines), f"How many {word}.", _count),
        "count": Setting("1", "How many instances for each combination of settings.", _count),
        "seed": Setting("1", "Another seed gives other instances.", _seed),
        "times": Setting(times, "Processing times.", _times),
    }


SETTINGS = {
    "flowshop": _common(20, 5, "1..99"),
    "setup_flowshop": {
        **_common(20, 5, "1..99"),
        "setups": Setting("1..9", "Setup times.", _times),
    },
    "transport_flowshop": {
        **_common(20, 5, "1..99"),
        "transport": Setting("1..35", "Times of loaded trips.", _times),
        "return_times": Setting("6", "Each gap's time for the empty return.", _times),
        "transporters": Setting("1..jobs", "Transporters in each gap.", _fleet),
        "theta": Setting("1", "Multiplies the upper ends of transport and return_times.", _factor),
    },
    "hybrid_flowshop": {
        **_common(30, 4, "20..100", "stages; also called `stages`"),
        "machines_per_stage": Setting("4", "Machines in each stage, such as 1..10.", _counts),
        "setups": Setting("10..40", "Setup times, or none.", _optional),
        "max_wait": Setting("0..20", "Waiting limits, or none.", _optional),
        "ready": Setting("0..50", "Ready times, or none.", _optional),
    },
    "flexible_jobshop": {
        **_common(10, 6, "1..20"),
        "steps": Setting("5..7", "Steps in each job.", _counts),
        "choices": Setting("1..3", "Machines that can do each step; at most all.", _counts),
    },
}


def settings_of(problem: object) -> dict[str, Setting]:
    if not isinstance(problem, str) or problem not in SETTINGS:
        raise InputError(f"there is no problem {shown(problem)}. {suggest(problem, SETTINGS)}")
    return SETTINGS[problem]
