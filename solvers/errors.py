"""The errors that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and what would work."""


class InvalidSchedule(ValueError):
    """A schedule breaks a rule of its problem. The message names the rule and where."""


class OwnCodeFailed(InputError):
    """A user's problem or objective gave no usable value. The message names the user's line."""

    @classmethod
    def unsteady(cls, origin: str, first: object, second: object) -> "OwnCodeFailed":
        return cls(
            f"{origin} gave {first}, and then {second} for the same schedule. It must depend on "
            "its arguments alone, and use no random numbers, clock or memory of earlier calls."
        )


def suggest(word: object, options: Iterable[str]) -> str:
    """A sentence that offers the option nearest to a word, in any case, or else lists them."""
    known = list(options)
    by_lower_case = {option.casefold(): option for option in reversed(known)}
    if near := get_close_matches(str(word).casefold(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[near[0]]!r}?"
    if not known:
        return "There are none."
    return f"Choose from: {', '.join(known[:30])}{', ...' if len(known) > 30 else ''}."
