"""Numbers and lists as they appear in sentences."""

import math
from collections.abc import Sequence

from pipeline.scalars import as_typed

#: What a run of each phase is called.
RUN_OF = {"tune": "tuning run", "ablation": "ablation run", "compare": "run"}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    """`a, b and c`, or `a, b and 12 more`."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def points(value: float) -> str:
    """An RPD or a difference of two, which never reads as zero unless it is."""
    return f"{value:.1e}" if 0 < abs(value) < 0.0005 else f"{value + 0.0:.3f}"


def seconds(value: float) -> str:
    """Milliseconds, or two digits of what is less than ten of them."""
    decimals = 1 - math.floor(math.log10(value)) if 0 < value < 0.01 else 3
    return f"{value:.{decimals}f}"


def p_value(p: float) -> str:
    if p < 0.0001:
        return "< 0.0001"
    return f"{p:.4f}" if p < 0.1 else f"{p:.2f}"


def p_is(p: float) -> str:
    return f"p {p_value(p)}" if p < 0.0001 else f"p = {p_value(p)}"


def spelled(value: object) -> str:
    """A parameter's value or a factor's level, as a study file would have it, to 12 digits."""
    return f"{value:.12g}" if isinstance(value, float) else as_typed(value)
