"""A share of the budget, as people write it and in sixtieths."""

from fractions import Fraction

from solvers.engine.checkpoints import SIXTIETHS
from solvers.errors import InputError


def sixtieths_of(share: object) -> int:
    """15 for 0.25, "1/4" or "25%"."""
    text = str(share).replace(" ", "")
    try:
        exact = SIXTIETHS * (float(text[:-1]) / 100 if text[-1:] == "%" else _number(text))
    except (ValueError, ZeroDivisionError):
        exact = 0
    if not 0 < exact <= SIXTIETHS:
        raise InputError(
            f"a checkpoint is a share of the budget above 0 and up to 1, such as 0.25 or 1/3, "
            f"not {text[:60]!r}."
        )
    nearest = max(1, round(exact))
    if abs(exact - nearest) > 0.025:  # 0.333 is a third, but 0.33 is not
        raise InputError(
            f"runs keep their best value at every sixtieth of the budget, and {text} is none of "
            f"them. The nearest is {as_share(nearest)}."
        )
    return nearest


def _number(text: str) -> float:
    above, slash, below = text.partition("/")
    return float(above) / (float(below) if slash else 1)


def as_share(sixtieths: int) -> str:
    return str(Fraction(sixtieths, SIXTIETHS))
